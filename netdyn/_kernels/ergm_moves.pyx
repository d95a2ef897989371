"""The updates of an ERGM chain: section 5 of Snijders (2002), and moves for sparse graphs."""

from libc.math cimport exp

from .ergm_state cimport Tie, is_free, is_tied
from .ergm_terms cimport change_tie, weigh_tie
from .graph cimport Lists
from .model cimport DONE
from .rng cimport uniform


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


cdef inline double force(Chain* chain, int i, int j) noexcept nogil:
    """Flip a tie. Returns the change in the log probability."""
    cdef bint present = is_tied(chain.state, i, j)
    cdef double odds = weigh_tie(chain.state, i, j, present)
    commit(chain, i, j, present)
    return -odds if present else odds


cdef inline bint offer(
    Chain* chain, int i, int j, bint present, double factor, bint is_gibbs
) noexcept nogil:
    """Flip a free tie, perhaps. `factor` is the ratio of the proposals, back over forth."""
    if not (present or has_room(chain, i, j, 1)):
        return False
    cdef double odds = weigh_tie(chain.state, i, j, present)
    cdef const double* penalty = chain.penalty
    if penalty != NULL:
        penalty += <int64_t> chain.state.statistics[chain.state.columns] - present
        odds -= penalty[1] - penalty[0]
    if not accepts(chain, factor * exp(-odds if present else odds), is_gibbs):
        return False
    commit(chain, i, j, present)
    return True


cdef inline bint offer_pair(Chain* chain, int i, int j, bint is_gibbs) noexcept nogil:
    if i == j or not is_free(chain.space, i, j):
        return False
    return offer(chain, i, j, is_tied(chain.state, i, j), 1, is_gibbs)


cdef inline bint next_pair(Chain* chain, bint is_gibbs) noexcept nogil:
    cdef int i = 1, j = 0
    while True:
        pair_at(chain.space, chain.cursor, &i, &j)
        chain.cursor = (chain.cursor + 1) % chain.space.slots
        if chain.space.directed or i < j:
            return offer_pair(chain, i, j, is_gibbs)


cdef inline bint tie_or_no_tie(Chain* chain) noexcept nogil:
    cdef State* state = chain.state
    cdef double pairs = chain.space.slots if chain.space.directed else 0.5 * chain.space.slots
    cdef double u = 2 * uniform(&chain.rng)
    cdef Tie tie
    cdef int i, j
    if u < 1:
        if state.tie_count == 0:
            return False
        tie = state.ties[min(<int64_t> (u * state.tie_count), state.tie_count - 1)]
        return offer(chain, tie.ego, tie.alter, True, state.tie_count / pairs, False)
    random_pair(chain, &i, &j)
    if is_tied(state, i, j) or not is_free(chain.space, i, j):
        return False
    return offer(chain, i, j, False, pairs / (state.tie_count + 1), False)


cdef inline int neighbor(const Chain* chain, int h, int k) noexcept nogil:
    cdef const Lists* out = chain.state.out.lists
    return out.of[h][k] if k < out.size[h] else chain.state.into.lists.of[h][k - out.size[h]]


cdef inline bint close_triad(Chain* chain) noexcept nogil:
    """The pair is drawn from a third actor's ties, which it leaves as they are: no factor."""
    cdef int h = <int> below(chain, chain.space.actors)
    cdef int size = <int> chain.state.out.lists.size[h]
    if chain.space.directed:
        size += <int> chain.state.into.lists.size[h]
    if size < 2:
        return False
    cdef int first = <int> below(chain, size), second = other_than(chain, size, first)
    return offer_pair(chain, neighbor(chain, h, first), neighbor(chain, h, second), False)


cdef inline bint reciprocate(Chain* chain) noexcept nogil:
    cdef const Lists* out = chain.state.out.lists
    cdef int j = <int> below(chain, chain.space.actors)
    if out.size[j] == 0 or not chain.space.directed:
        return False
    return offer_pair(chain, out.of[j][below(chain, out.size[j])], j, False)


cdef bint update_group(Chain* chain, Tie* pairs, int size) noexcept nogil:
    """(18). A Gray code visits each of the group's values with one flip."""
    cdef double energy[8]
    cdef double now = 0, top = 0, total = 0
    cdef int k, step, code = 0, count = 0
    for k in range(size):
        if is_free(chain.space, pairs[k].ego, pairs[k].alter):
            pairs[count] = pairs[k]
            count += 1
    energy[0] = 0
    for step in range(1, 1 << count):
        k = 0 if step & 1 else 1 if step & 2 else 2
        now += force(chain, pairs[k].ego, pairs[k].alter)
        code ^= 1 << k
        energy[code] = now
        for k in range(count):
            if not has_room(chain, pairs[k].ego, pairs[k].alter, 0):
                energy[code] = -1e300
        top = max(top, energy[code])
    for step in range(1 << count):
        total += exp(energy[step] - top)
        energy[step] = total
    total *= uniform(&chain.rng)
    step = 0
    while step < (1 << count) - 1 and energy[step] < total:
        step += 1
    for k in range(count):
        if (code ^ step) >> k & 1:
            force(chain, pairs[k].ego, pairs[k].alter)
    return step != 0


cdef bint update_dyad(Chain* chain) noexcept nogil:
    cdef Tie pairs[2]
    cdef int i, j
    random_pair(chain, &i, &j)
    pairs[0], pairs[1] = Tie(i, j), Tie(j, i)
    return update_group(chain, pairs, 2 if chain.space.directed else 1)


cdef bint update_triplet(Chain* chain) noexcept nogil:
    """Transitive in two of three cases, and else cyclic."""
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
    cdef double gain = force(chain, old.ego, old.alter)
    if has_room(chain, i, j, 1):
        if accepts(chain, exp(gain + weigh_tie(state, i, j, False)), is_gibbs):
            commit(chain, i, j, False)
            return True
    force(chain, old.ego, old.alter)
    return False


cdef double log_odds_of_inversion(const Chain* chain) noexcept nogil:
    cdef const State* state = chain.state
    cdef double odds = 0
    cdef int k
    for k in range(state.columns + 1):
        odds += state.coefficients[k] * (chain.complement.statistics[k] - state.statistics[k])
    return odds


cdef inline bint invert(Chain* chain, bint is_gibbs) noexcept nogil:
    """(20) or (21)."""
    if not accepts(chain, exp(log_odds_of_inversion(chain)), is_gibbs):
        return False
    chain.state, chain.complement = chain.complement, chain.state
    return True


cdef inline bint take_step(Chain* chain, const Update* update) noexcept nogil:
    cdef int i, j, move = update.move
    if move == TIE_NO_TIE:
        return tie_or_no_tie(chain)
    elif move == CLOSURE:
        return close_triad(chain)
    elif move == RECIPROCATION:
        return reciprocate(chain)
    elif move == RANDOM_PAIR:
        random_pair(chain, &i, &j)
        return offer_pair(chain, i, j, update.is_gibbs)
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
