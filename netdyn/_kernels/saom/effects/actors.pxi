# Kernel functions that give one number for one actor: effects on rates and on behaviour.
#
# A behaviour effect is its statistic alone; `choice.pxi` derives the changes from it.


# factor.constants[0]: whose ties to the ego count
cdef enum:
    OUT = 0
    IN = 1
    RECIPROCATED = 2


cdef double covariate(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.v[ego.i] + factor.constants[0]


cdef double degree(const Factor* factor, Ego* ego) noexcept nogil:
    cdef Graph* graph = factor.graph
    if factor.constants[0] == OUT:
        return factor.table[graph.out.size[ego.i]]
    if factor.constants[0] == IN:
        return factor.table[graph.into.size[ego.i]]
    return factor.table[graph.mutual[ego.i]]


cdef double linear_shape(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.z[ego.i]


cdef double quadratic_shape(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.z[ego.i] * factor.z[ego.i]


cdef double effect_from(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.z[ego.i] * factor.v[ego.i]


cdef double behavior_degree(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.z[ego.i] * degree(factor, ego)


cdef struct Alters:
    double count, known, total, distance


cdef inline Alters survey(const Factor* factor, Ego* ego) noexcept nogil:
    """Sums over the ego's alters. In a target, those with a missing behaviour add nothing."""
    cdef Graph* graph = factor.graph
    cdef const Lists* lists = &graph.into if factor.constants[0] == IN else &graph.out
    cdef Alters alters = Alters(0, 0, 0, 0)
    cdef int64_t k
    cdef int j
    for k in range(lists.size[ego.i]):
        j = lists.of[ego.i][k]
        if factor.constants[0] == RECIPROCATED and not has_tie(graph, j, ego.i):
            continue
        alters.count += 1
        if ego.start == NULL or factor.z_known[j]:
            alters.known += 1
            alters.total += factor.z[j]
            alters.distance += fabs(factor.z[j] - factor.z[ego.i])
    return alters


cdef double alter_behavior(const Factor* factor, Ego* ego) noexcept nogil:
    """constants[1] asks for the average."""
    cdef Alters alters = survey(factor, ego)
    # As in RSiena, an out-alter with a missing value counts as average; other alters drop out.
    cdef double count = alters.count if factor.constants[0] == OUT else alters.known
    if factor.constants[1] and count > 0:
        return factor.z[ego.i] * alters.total / count
    return factor.z[ego.i] * alters.total


cdef double behavior_similarity(const Factor* factor, Ego* ego) noexcept nogil:
    """constants[1] asks for the average; [2] is the range and [3] the mean similarity."""
    cdef Alters alters = survey(factor, ego)
    cdef double total = alters.known * (1 - factor.constants[3])
    total -= alters.distance / factor.constants[2]
    return total / alters.known if factor.constants[1] and alters.known > 0 else total


cdef void siena_total_similarity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    """RSiena 1.6.2 charges each step, up or down, the mean similarity for every alter."""
    cdef Lists* out = &factor.graph.out
    cdef double gap, charge = out.size[ego.i] * factor.constants[3]
    cdef int64_t k
    row[0], row[1] = charge, -charge
    for k in range(out.size[ego.i]):
        gap = factor.z[out.of[ego.i][k]] - factor.z[ego.i]
        row[0] += (fabs(gap + 1) - fabs(gap)) / factor.constants[2]
        row[1] += (fabs(gap) - fabs(gap - 1)) / factor.constants[2]


register("covariate", NULL, 0, NULL, covariate)
register("degree", NULL, 0, NULL, degree)
register("linear_shape", NULL, 0, NULL, linear_shape)
register("quadratic_shape", NULL, 0, NULL, quadratic_shape)
register("effect_from", NULL, 0, NULL, effect_from)
register("behavior_degree", NULL, 0, NULL, behavior_degree)
register("alter_behavior", NULL, 0, NULL, alter_behavior)
register("behavior_similarity", NULL, 0, NULL, behavior_similarity)
register("siena_total_similarity", siena_total_similarity, 0, NULL, behavior_similarity)
