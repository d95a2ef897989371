# The updates of an ERGM chain: section 5 of Snijders (2002), and moves for sparse graphs.


cdef inline bint accepts(Chain* chain, double ratio, bint is_gibbs) noexcept nogil:
    if is_gibbs:
        return uniform(&chain.rng) * (1 + 1 / ratio) < 1
    return ratio >= 1 or uniform(&chain.rng) < ratio


cdef inline bint keeps_bounds(const Chain* chain, int i, int j, int extra) noexcept nogil:
    """Whether the pair's ends have degrees that are allowed, with `extra` more ties."""
    cdef const int64_t* bound = chain.space.degrees
    cdef const Subgraph* x = chain.state.subgraphs
    cdef int64_t n = chain.space.actors
    return bound == NULL or (
        bound[i] <= x.out.lists.size[i] + extra <= bound[n + i]
        and bound[2 * n + j] <= x.into.lists.size[j] + extra <= bound[3 * n + j]
    )


cdef inline bint is_present(const Chain* chain, int i, int j) noexcept nogil:
    return is_tied(chain.state.subgraphs, i, j)


cdef inline void commit(Chain* chain, int i, int j, bint present) noexcept nogil:
    change_tie(chain.state, i, j, present)
    if chain.complement != NULL:
        weigh_tie(chain.complement, i, j, not present)
        change_tie(chain.complement, i, j, not present)


cdef inline double flip_and_weigh(Chain* chain, int i, int j) noexcept nogil:
    """Flip a tie. Returns the change in the log probability."""
    cdef bint present = is_present(chain, i, j)
    cdef double odds = weigh_tie(chain.state, i, j, present)
    commit(chain, i, j, present)
    return -odds if present else odds


cdef inline bint try_flip(
    Chain* chain, int i, int j, bint present, double factor, bint is_gibbs, double gain=0
) noexcept nogil:
    """Flip a free tie, perhaps. `factor` is the ratio of the proposals, back over forth."""
    if chain.state.counts != NULL:
        return toggle_count(chain, i, j, log(factor), is_gibbs)
    if not keeps_bounds(chain, i, j, -1 if present else 1):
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
    return try_flip(chain, i, j, is_present(chain, i, j), 1, is_gibbs)


cdef inline bint next_pair(Chain* chain, bint is_gibbs) noexcept nogil:
    cdef int i = 1, j = 0
    cdef int64_t n = chain.space.actors
    cdef int64_t slots = chain.space.slots if chain.space.is_listed else n * (n - 1)
    while True:
        pair_at(chain.space, chain.cursor, &i, &j)
        chain.cursor = (chain.cursor + 1) % slots
        if chain.space.directed or i < j:
            return try_pair(chain, i, j, is_gibbs)


cdef inline bint tie_or_no_tie(Chain* chain, const Update* update) noexcept nogil:
    cdef int i = 0, j = 0
    if not propose_change(chain, update, &i, &j):
        return False
    cdef bint present = is_present(chain, i, j)
    cdef int64_t others = chain.state.tie_count - present
    cdef double chance = chance_of(chain, update, i, j, others) * (others + 1)
    return try_flip(chain, i, j, present, chance if present else 1 / chance, False)


cdef bint mutual_or_null(Chain* chain, const Update* update) noexcept nogil:
    """Do as `tie_or_no_tie`, with both ties of a pair at once."""
    cdef int i = 0, j = 0
    if not (chain.space.directed and propose_change(chain, update, &i, &j)):
        return False
    cdef bint present = is_present(chain, i, j)
    if is_present(chain, j, i) != present or not is_free(chain.space, j, i):
        return False
    cdef int extra = -1 if present else 1
    if not (keeps_bounds(chain, i, j, extra) and keeps_bounds(chain, j, i, extra)):
        return False
    cdef int64_t others = chain.state.tie_count - 2 * present
    cdef double chance = chance_of(chain, update, i, j, others) * (others + 2)
    if chain.state.counts != NULL:
        return toggle_both_counts(chain, i, j, log(chance if present else 1 / chance))
    if try_flip(chain, j, i, present, chance if present else 1 / chance, False,
                flip_and_weigh(chain, i, j)):
        return True
    flip_and_weigh(chain, i, j)
    return False


cdef bint flip_some(Chain* chain, const Tie* pairs, int count) noexcept nogil:
    """Propose to flip one or more of these ties, with each such set as likely."""
    cdef int k, chosen = 1 + <int> below(&chain.rng, (1 << count) - 1)
    cdef double gain = 0
    cdef bint is_allowed = True
    for k in range(count):
        if chosen >> k & 1:
            gain += flip_and_weigh(chain, pairs[k].ego, pairs[k].alter)
    for k in range(count):
        is_allowed &= keeps_bounds(chain, pairs[k].ego, pairs[k].alter, 0)
    if is_allowed and accepts(chain, exp(gain), False):
        return True
    for k in range(count):
        if chosen >> k & 1:
            flip_and_weigh(chain, pairs[k].ego, pairs[k].alter)
    return False


cdef bint update_group(Chain* chain, Tie* pairs, int size, bint is_gibbs) noexcept nogil:
    """Draw up to three ties together, by (18). A Gray code reaches each value with one flip."""
    cdef double log_weight[8]
    cdef double now = 0, top = 0, total = 0
    cdef int k, step, code = 0, count = 0
    for k in range(size):
        if is_free(chain.space, pairs[k].ego, pairs[k].alter):
            pairs[count] = pairs[k]
            count += 1
    if not is_gibbs:
        return count > 0 and flip_some(chain, pairs, count)
    log_weight[0] = 0
    for step in range(1, 1 << count):
        k = 0 if step & 1 else 1 if step & 2 else 2
        now += flip_and_weigh(chain, pairs[k].ego, pairs[k].alter)
        code ^= 1 << k
        log_weight[code] = now
        for k in range(count):
            if not keeps_bounds(chain, pairs[k].ego, pairs[k].alter, 0):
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


cdef bint update_dyad(Chain* chain, bint is_gibbs) noexcept nogil:
    cdef Tie pairs[2]
    cdef int i, j
    random_pair(chain.space, &chain.rng, &i, &j)
    pairs[0], pairs[1] = Tie(i, j), Tie(j, i)
    return update_group(chain, pairs, 2 if chain.space.directed else 1, is_gibbs)


cdef bint update_triplet(Chain* chain, bint is_gibbs) noexcept nogil:
    """Draw the ties of a triplet that is transitive in two of three cases, and else cyclic."""
    cdef Tie pairs[3]
    cdef int i, j, h
    random_pair(chain.space, &chain.rng, &i, &j)
    pairs[0] = Tie(i, j)
    if chain.space.actors == 2:
        return update_group(chain, pairs, 1, is_gibbs)
    h = other_than(&chain.rng, chain.space.actors - 1, min(i, j))
    h += h >= max(i, j)
    pairs[1], pairs[2] = Tie(j, h), Tie(i, h)
    if below(&chain.rng, 3) == 0:
        pairs[2] = Tie(h, i)
    return update_group(chain, pairs, 3, is_gibbs)


cdef bint keeps_bounds_after(const Chain* chain, Tie new, Tie old) noexcept nogil:
    """Whether all degrees are allowed once the `new` tie replaces the `old`, which is gone."""
    cdef const int64_t* bound = chain.space.degrees
    cdef const Subgraph* x = chain.state.subgraphs
    if bound == NULL:
        return True
    cdef bint ego_gains = old.ego == new.ego or (not x.directed and old.ego == new.alter)
    cdef bint alter_gains = old.alter == new.alter or (not x.directed and old.alter == new.ego)
    return (
        keeps_bounds(chain, new.ego, new.alter, 1)
        and x.out.lists.size[old.ego] + ego_gains >= bound[old.ego]
        and x.into.lists.size[old.alter] + alter_gains >= bound[2 * chain.space.actors + old.alter]
    )


cdef bint swap(Chain* chain, bint is_gibbs) noexcept nogil:
    """Move a tie to an empty pair: section 5.5, without the draws of two equal pairs."""
    cdef State* state = chain.state
    cdef int i, j
    random_pair(chain.space, &chain.rng, &i, &j)
    if state.tie_count == 0 or is_present(chain, i, j) or not is_free(chain.space, i, j):
        return False
    cdef Tie old = random_tie(chain)
    cdef double gain = flip_and_weigh(chain, old.ego, old.alter)
    if keeps_bounds_after(chain, Tie(i, j), old):
        if accepts(chain, exp(gain + weigh_tie(state, i, j, False)), is_gibbs):
            commit(chain, i, j, False)
            return True
    flip_and_weigh(chain, old.ego, old.alter)
    return False
