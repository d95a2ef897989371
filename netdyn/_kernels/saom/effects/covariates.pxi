# Kernel functions of covariate effects on a network.


cdef void ego_value(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    fill(ego, row, factor.v[ego.i])


cdef void alter_value(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    memcpy(row, at_alters(ego, factor.v), ego.size * sizeof(double))


cdef void difference(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* v = at_alters(ego, factor.v)
    cdef double own = factor.v[ego.i]
    cdef int c
    for c in range(ego.size):
        row[c] = v[c] - own


cdef void distance(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    """constants[0] + constants[1] |v_i - v_j|, which covers similarity too."""
    cdef const double* v = at_alters(ego, factor.v)
    cdef double own = factor.v[ego.i], offset = factor.constants[0], slope = factor.constants[1]
    cdef int c
    for c in range(ego.size):
        row[c] = offset + slope * fabs(v[c] - own)


cdef void same(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* v = at_alters(ego, factor.v)
    cdef double own = factor.v[ego.i]
    cdef int c
    for c in range(ego.size):
        row[c] = 1.0 if v[c] == own else 0.0


cdef void higher(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* v = at_alters(ego, factor.v)
    cdef double own = factor.v[ego.i]
    cdef int c
    for c in range(ego.size):
        row[c] = 0.5 * ((own > v[c]) + (own >= v[c]))


cdef inline void pair_row(
    const Factor* factor, const Ego* ego, const double* values, double* row
) noexcept nogil:
    cdef int64_t k
    fill(ego, row, factor.constants[0])
    for k in range(factor.pairs.first[ego.i], factor.pairs.first[ego.i + 1]):
        row[ego.cell[factor.pairs.actor[k]]] = values[k]


cdef void dyadic(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef bint for_target = ego.start != NULL
    pair_row(factor, ego, factor.pair_target_values if for_target else factor.pair_values, row)


register("ego", ego_value)
register("alter", alter_value)
register("difference", difference)
register("distance", distance)
register("same", same)
register("higher", higher)
register("dyadic", dyadic)
