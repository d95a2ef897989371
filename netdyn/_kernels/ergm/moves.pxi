# The updates of an ERGM chain: section 5 of Snijders (2002), and moves for sparse graphs.


cdef struct Update:
    # `spec.Update` explains its input.
    int move
    bint is_gibbs
    double threshold  # the sum of the shares up to this one
    double closure, reciprocation
    int64_t proposed, accepted  # in the current run


cdef struct Chain:
    State* state
    State* complement  # kept up to date if there are inversion steps, else NULL
    const Space* space
    Update* updates
    int update_count
    int64_t cursor  # of a cycle through the pairs
    double* penalty  # on the log probability, by the number of ties; only for flips of one tie
    double growth  # of the penalty wherever the chain is, at each step
    Rng rng


cdef inline void pair_at(const Space* space, int64_t slot, int* i, int* j) noexcept nogil:
    if space.is_listed:
        i[0], j[0] = space.open_ego[slot], space.open.actor[slot]
    else:
        i[0], j[0] = <int> (slot // (space.actors - 1)), <int> (slot % (space.actors - 1))
        j[0] += j[0] >= i[0]


cdef inline int64_t below(Chain* chain, int64_t limit) noexcept nogil:
    return min(<int64_t> (uniform(&chain.rng) * limit), limit - 1)


cdef inline int other_than(Chain* chain, int limit, int taken) noexcept nogil:
    cdef int k = <int> below(chain, limit - 1)
    return k + (k >= taken)


cdef inline void random_pair(Chain* chain, int* i, int* j) noexcept nogil:
    if chain.space.is_listed:
        pair_at(chain.space, below(chain, chain.space.slots), i, j)
    else:
        i[0] = <int> below(chain, chain.space.actors)
        j[0] = other_than(chain, chain.space.actors, i[0])


cdef inline bint accepts(Chain* chain, double ratio, bint is_gibbs) noexcept nogil:
    if is_gibbs:
        return uniform(&chain.rng) * (1 + 1 / ratio) < 1
    return ratio >= 1 or uniform(&chain.rng) < ratio


cdef inline bint has_room(const Chain* chain, int i, int j, int extra) noexcept nogil:
    """Whether the degrees allow `extra` more ties at the pair's ends."""
    cdef const int64_t* degree = chain.state.out.lists.size
    cdef int limit = chain.space.max_degree - extra
    return degree[i] <= limit and (chain.space.directed or degree[j] <= limit)


cdef inline void commit(Chain* chain, int i, int j, bint present) noexcept nogil:
    change_tie(chain.state, i, j, present)
    if chain.complement != NULL:
        weigh_tie(chain.complement, i, j, not present)
        change_tie(chain.complement, i, j, not present)


cdef inline double flip_and_weigh(Chain* chain, int i, int j) noexcept nogil:
    """Flip a tie. Returns the change in the log probability."""
    cdef bint present = is_tied(chain.state, i, j)
    cdef double odds = weigh_tie(chain.state, i, j, present)
    commit(chain, i, j, present)
    return -odds if present else odds


cdef inline bint try_flip(
    Chain* chain, int i, int j, bint present, double factor, bint is_gibbs, double gain=0
) noexcept nogil:
    """Flip a free tie, perhaps. `factor` is the ratio of the proposals, back over forth."""
    if not (present or has_room(chain, i, j, 1)):
        return False
    cdef double odds = weigh_tie(chain.state, i, j, present)
    cdef const double* penalty = chain.penalty
    if penalty != NULL:
        penalty += <int64_t> chain.state.statistics[chain.state.columns] - present
        odds -= penalty[1] - penalty[0]
    if not accepts(chain, factor * exp(gain + (-odds if present else odds)), is_gibbs):
        return False
    commit(chain, i, j, present)
    return True


cdef inline bint try_pair(Chain* chain, int i, int j, bint is_gibbs) noexcept nogil:
    if i == j or not is_free(chain.space, i, j):
        return False
    return try_flip(chain, i, j, is_tied(chain.state, i, j), 1, is_gibbs)


cdef inline bint next_pair(Chain* chain, bint is_gibbs) noexcept nogil:
    cdef int i = 1, j = 0
    while True:
        pair_at(chain.space, chain.cursor, &i, &j)
        chain.cursor = (chain.cursor + 1) % chain.space.slots
        if chain.space.directed or i < j:
            return try_pair(chain, i, j, is_gibbs)


cdef inline int neighbor(const Chain* chain, int h, int k) noexcept nogil:
    cdef const Lists* out = chain.state.out.lists
    return out.of[h][k] if k < out.size[h] else chain.state.into.lists.of[h][k - out.size[h]]


cdef inline int neighbor_count(const Chain* chain, int h) noexcept nogil:
    """One who is tied in both directions counts twice."""
    cdef int64_t received = chain.state.into.lists.size[h] if chain.space.directed else 0
    return <int> (chain.state.out.lists.size[h] + received)


cdef inline bint propose_tie(Chain* chain, const Update* update, int* i, int* j) noexcept nogil:
    """A pair for a new tie. False if the one drawn cannot get one."""
    cdef const Lists* out = chain.state.out.lists
    cdef double u = uniform(&chain.rng)
    cdef int h, size, first
    if u < update.closure:
        h = <int> below(chain, chain.space.actors)
        size = neighbor_count(chain, h)
        if size < 2:
            return False
        first = <int> below(chain, size)
        i[0], j[0] = neighbor(chain, h, first), neighbor(chain, h, other_than(chain, size, first))
    elif u < update.closure + update.reciprocation:
        j[0] = <int> below(chain, chain.space.actors)
        if out.size[j[0]] == 0:
            return False
        i[0] = out.of[j[0]][below(chain, out.size[j[0]])]
    else:
        random_pair(chain, i, j)
    return (
        i[0] != j[0] and not is_tied(chain.state, i[0], j[0]) and is_free(chain.space, i[0], j[0])
    )


cdef inline double through(Chain* chain, const Side* a, int i, const Side* b, int j) noexcept nogil:
    """The sum, over shared neighbours, of the chance to draw i and j from their neighbours."""
    cdef double size, total = 0
    cdef int k
    for k in range(list_shared(a, i, b, j, chain.state.found)):
        size = neighbor_count(chain, chain.state.found[k])
        total += 1 / (size * (size - 1))
    return total


cdef inline double chance_of(Chain* chain, const Update* update, int i, int j) noexcept nogil:
    """The probability that `propose_tie` draws this pair, whatever its own tie is."""
    cdef State* state = chain.state
    cdef double near = 0
    if update.closure:
        near = through(chain, &state.out, i, &state.out, j)
        if chain.space.directed:
            near += through(chain, &state.out, i, &state.into, j)
            near += through(chain, &state.into, i, &state.out, j)
            near += through(chain, &state.into, i, &state.into, j)
        near *= update.closure
    if update.reciprocation and is_tied(state, j, i):
        near += update.reciprocation / state.out.lists.size[j]
    near /= chain.space.actors
    near += (1 - update.closure - update.reciprocation) / chain.space.slots
    return near if chain.space.directed else 2 * near


cdef inline bint propose_change(Chain* chain, const Update* update, int* i, int* j) noexcept nogil:
    """Draw a tie or, as often, an empty pair. False if there is none to change."""
    cdef State* state = chain.state
    cdef double u = 2 * uniform(&chain.rng)
    cdef Tie tie
    if u >= 1:
        return propose_tie(chain, update, i, j)
    if state.tie_count == 0:
        return False
    tie = state.ties[min(<int64_t> (u * state.tie_count), state.tie_count - 1)]
    i[0], j[0] = tie.ego, tie.alter
    return True


cdef inline bint tie_or_no_tie(Chain* chain, const Update* update) noexcept nogil:
    cdef int i = 0, j = 0
    if not propose_change(chain, update, &i, &j):
        return False
    cdef bint present = is_tied(chain.state, i, j)
    cdef double chance = chance_of(chain, update, i, j) * (chain.state.tie_count + 1 - present)
    return try_flip(chain, i, j, present, chance if present else 1 / chance, False)


cdef bint mutual_or_null(Chain* chain, const Update* update) noexcept nogil:
    """Do as `tie_or_no_tie`, with both ties of a pair at once."""
    cdef State* state = chain.state
    cdef int i = 0, j = 0
    if not (chain.space.directed and propose_change(chain, update, &i, &j)):
        return False
    cdef bint present = is_tied(state, i, j)
    if is_tied(state, j, i) != present or not is_free(chain.space, j, i):
        return False
    if not (present or (has_room(chain, i, j, 1) and has_room(chain, j, i, 1))):
        return False
    cdef double chance = chance_of(chain, update, i, j) * (state.tie_count + 2 - 2 * present)
    if try_flip(chain, j, i, present, chance if present else 1 / chance, False,
                flip_and_weigh(chain, i, j)):
        return True
    flip_and_weigh(chain, i, j)
    return False


cdef bint update_group(Chain* chain, Tie* pairs, int size) noexcept nogil:
    """Draw up to three ties together, by (18). A Gray code reaches each value with one flip."""
    cdef double log_weight[8]
    cdef double now = 0, top = 0, total = 0
    cdef int k, step, code = 0, count = 0
    for k in range(size):
        if is_free(chain.space, pairs[k].ego, pairs[k].alter):
            pairs[count] = pairs[k]
            count += 1
    log_weight[0] = 0
    for step in range(1, 1 << count):
        k = 0 if step & 1 else 1 if step & 2 else 2
        now += flip_and_weigh(chain, pairs[k].ego, pairs[k].alter)
        code ^= 1 << k
        log_weight[code] = now
        for k in range(count):
            if not has_room(chain, pairs[k].ego, pairs[k].alter, 0):
                log_weight[code] = -1e300
        top = max(top, log_weight[code])
    for step in range(1 << count):
        total += exp(log_weight[step] - top)
        log_weight[step] = total
    total *= uniform(&chain.rng)
    step = 0
    while step < (1 << count) - 1 and log_weight[step] < total:
        step += 1
    for k in range(count):
        if (code ^ step) >> k & 1:
            flip_and_weigh(chain, pairs[k].ego, pairs[k].alter)
    return step != 0


cdef bint update_dyad(Chain* chain) noexcept nogil:
    cdef Tie pairs[2]
    cdef int i, j
    random_pair(chain, &i, &j)
    pairs[0], pairs[1] = Tie(i, j), Tie(j, i)
    return update_group(chain, pairs, 2 if chain.space.directed else 1)


cdef bint update_triplet(Chain* chain) noexcept nogil:
    """Draw the ties of a triplet that is transitive in two of three cases, and else cyclic."""
    cdef Tie pairs[3]
    cdef int i, j, h
    random_pair(chain, &i, &j)
    pairs[0] = Tie(i, j)
    if chain.space.actors == 2:
        return update_group(chain, pairs, 1)
    h = other_than(chain, chain.space.actors - 1, min(i, j))
    h += h >= max(i, j)
    pairs[1], pairs[2] = Tie(j, h), Tie(i, h)
    if below(chain, 3) == 0:
        pairs[2] = Tie(h, i)
    return update_group(chain, pairs, 3)


cdef bint swap(Chain* chain, bint is_gibbs) noexcept nogil:
    """Move a tie to an empty pair: section 5.5, without the draws of two equal pairs."""
    cdef State* state = chain.state
    cdef int i, j
    random_pair(chain, &i, &j)
    if state.tie_count == 0 or is_tied(state, i, j) or not is_free(chain.space, i, j):
        return False
    cdef Tie old = state.ties[below(chain, state.tie_count)]
    cdef double gain = flip_and_weigh(chain, old.ego, old.alter)
    if has_room(chain, i, j, 1):
        if accepts(chain, exp(gain + weigh_tie(state, i, j, False)), is_gibbs):
            commit(chain, i, j, False)
            return True
    flip_and_weigh(chain, old.ego, old.alter)
    return False


cdef double log_odds_of_inversion(const Chain* chain) noexcept nogil:
    cdef const State* state = chain.state
    cdef double odds = 0
    cdef int k
    for k in range(state.columns + 1):
        odds += state.coefficients[k] * (chain.complement.statistics[k] - state.statistics[k])
    return odds


cdef inline bint invert(Chain* chain, bint is_gibbs) noexcept nogil:
    """Go to the complement of the graph, with the probability (20) or (21)."""
    if not accepts(chain, exp(log_odds_of_inversion(chain)), is_gibbs):
        return False
    chain.state, chain.complement = chain.complement, chain.state
    return True


cdef inline bint take_step(Chain* chain, const Update* update) noexcept nogil:
    cdef int i, j, move = update.move
    if move == TIE_NO_TIE:
        return tie_or_no_tie(chain, update)
    elif move == MUTUAL_OR_NULL:
        return mutual_or_null(chain, update)
    elif move == RANDOM_PAIR:
        random_pair(chain, &i, &j)
        return try_pair(chain, i, j, update.is_gibbs)
    elif move == NEXT_PAIR:
        return next_pair(chain, update.is_gibbs)
    elif move == DYAD:
        return update_dyad(chain)
    elif move == TRIPLET:
        return update_triplet(chain)
    elif move == SWAP:
        return swap(chain, update.is_gibbs)
    return invert(chain, update.is_gibbs)


cdef void take_steps(Chain* chain, int64_t steps) noexcept nogil:
    cdef const int* status = chain.state.status
    cdef Update* update
    cdef double u
    cdef int k
    while steps > 0 and status[0] == DONE and chain.space.slots > 0:
        steps -= 1
        update = chain.updates
        if chain.update_count > 1:
            u = uniform(&chain.rng)
            for k in range(chain.update_count - 1):
                update += u > chain.updates[k].threshold
        update.proposed += 1
        update.accepted += take_step(chain, update)
        if chain.growth:
            chain.penalty[<int64_t> chain.state.statistics[chain.state.columns]] += chain.growth
