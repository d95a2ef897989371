# The big updates of section 5.3 of Snijders (2002): of the whole graph, or of a row or column.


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


cdef double flip_line(Chain* chain, int h, int move) noexcept nogil:
    """Flip an actor's ties that may change. Returns the change in the log probability."""
    cdef const Space* space = chain.space
    cdef int k, first = 0, end = space.actors
    cdef double gain = 0
    if space.alters != NULL:
        first, end = space.alters[2 * h], space.alters[2 * h + 1]
    # With two modes, the first has the rows. An undirected actor has one line, which is both.
    cdef bint has_row = move != INVERT_COLUMN and end > h
    cdef bint has_column = move != INVERT_ROW and first <= h and (space.directed or not has_row)
    for k in range(first, end):
        if k != h and has_row and is_free(space, h, k):
            gain += flip_and_weigh(chain, h, k)
        if k != h and has_column and is_free(space, k, h):
            gain += flip_and_weigh(chain, k, h)
    return gain


cdef bint invert_line(Chain* chain, int move, bint is_gibbs) noexcept nogil:
    """Propose the complement of a random actor's row, of its column, or of both."""
    cdef int k, h = <int> below(&chain.rng, chain.space.actors)
    cdef double gain = flip_line(chain, h, move)
    cdef bint is_allowed = True
    if chain.space.degrees != NULL:
        for k in range(chain.space.actors):
            is_allowed &= keeps_bounds(chain, k, k, 0)
    if is_allowed and accepts(chain, exp(gain), is_gibbs):
        return True
    flip_line(chain, h, move)
    return False
