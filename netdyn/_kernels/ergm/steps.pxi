# Chooses the update for each step of a chain.


cdef inline bint take_step(Chain* chain, const Update* update) noexcept nogil:
    cdef int i, j, move = update.move
    if move == TIE_NO_TIE:
        return tie_or_no_tie(chain, update)
    elif move == MUTUAL_OR_NULL:
        return mutual_or_null(chain, update)
    elif move == RANDOM_PAIR:
        random_pair(chain.space, &chain.rng, &i, &j)
        return try_pair(chain, i, j, update.is_gibbs)
    elif move == NEXT_PAIR:
        return next_pair(chain, update.is_gibbs)
    elif move == DYAD:
        return update_dyad(chain, update.is_gibbs)
    elif move == TRIPLET:
        return update_triplet(chain, update.is_gibbs)
    elif move == SWAP:
        return swap(chain, update.is_gibbs)
    elif move == INVERSION:
        return invert(chain, update.is_gibbs)
    elif move == NEW_COUNT:
        return update_count(chain)
    elif move in (INVERT_ROW, INVERT_COLUMN, INVERT_ACTOR):
        return invert_line(chain, move, update.is_gibbs)
    return rewire(chain, move)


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
