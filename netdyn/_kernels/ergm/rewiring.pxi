# Updates that keep degrees. Each is proposed as often as the one that undoes it.


cdef bint replace_ties(Chain* chain, const Tie* old, const Tie* new, int count) noexcept nogil:
    """Propose to break some ties, and to make as many."""
    cdef double gain = 0
    cdef bint is_allowed = True
    cdef int k
    for k in range(count):
        if new[k].ego == new[k].alter or is_present(chain, new[k].ego, new[k].alter):
            return False
        if not is_free(chain.space, new[k].ego, new[k].alter):
            return False
        if not is_free(chain.space, old[k].ego, old[k].alter):
            return False
    for k in range(count):
        gain += flip_and_weigh(chain, old[k].ego, old[k].alter)
        gain += flip_and_weigh(chain, new[k].ego, new[k].alter)
    for k in range(count):
        is_allowed &= keeps_bounds(chain, old[k].ego, old[k].alter, 0)
        is_allowed &= keeps_bounds(chain, new[k].ego, new[k].alter, 0)
    if is_allowed and accepts(chain, exp(gain), False):
        return True
    for k in range(count):
        flip_and_weigh(chain, new[k].ego, new[k].alter)
        flip_and_weigh(chain, old[k].ego, old[k].alter)
    return False


cdef inline Tie random_oriented_tie(Chain* chain) noexcept nogil:
    """Either end of an undirected tie may be its ego, unless they are of two modes."""
    cdef Tie tie = random_tie(chain)
    cdef const int32_t* alters = chain.space.alters
    cdef bint has_two_modes = alters != NULL and alters[2 * tie.ego] > tie.ego
    if chain.space.directed or has_two_modes or below(&chain.rng, 2):
        return tie
    return Tie(tie.alter, tie.ego)


cdef bint rewire(Chain* chain, int move) noexcept nogil:
    cdef const Lists* out = chain.state.subgraphs.out.lists
    cdef Tie old[3]
    cdef Tie new[3]
    if chain.state.tie_count == 0:
        return False
    old[0] = random_oriented_tie(chain)
    cdef int h, i = old[0].ego, j = old[0].alter
    if move == NEW_RECEIVER:
        new[0] = Tie(i, random_alter(chain.space, &chain.rng, i))
        return replace_ties(chain, old, new, 1)
    if move == NEW_SENDER:
        new[0] = Tie(random_alter(chain.space, &chain.rng, j), j)
        return replace_ties(chain, old, new, 1)
    if move == EXCHANGE:
        old[1] = random_oriented_tie(chain)
        new[0], new[1] = Tie(i, old[1].alter), Tie(old[1].ego, j)
        return replace_ties(chain, old, new, 2)
    # Exchanges cannot reverse a cycle of three (Rao, Jana and Bandyopadhyay, 1996).
    if not chain.space.directed or out.size[j] == 0:
        return False
    h = out.of[j][below(&chain.rng, out.size[j])]
    old[1], old[2] = Tie(j, h), Tie(h, i)
    new[0], new[1], new[2] = Tie(j, i), Tie(h, j), Tie(i, h)
    return is_present(chain, h, i) and replace_ties(chain, old, new, 3)
