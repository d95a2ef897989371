# Kernel functions of effects on degrees. `factor.table` holds f(0), f(1), ... of a degree.


# factor.constants[0]: which degrees a target uses
cdef enum:
    AT_END = 0
    AT_START = 1
    AT_BOTH = 2


cdef void indegree_popularity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const int64_t* indegree = ego.graph.into.size
    cdef int c
    for c in range(ego.size):
        row[c] = factor.table[indegree[ego.alters[c]] + 1 - <int> ego.tie[c]]


cdef void outdegree_popularity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const int64_t* outdegree = ego.graph.out.size
    cdef int c
    for c in range(ego.size):
        row[c] = factor.table[outdegree[ego.alters[c]]]


cdef inline bint lags(const Factor* factor, const Ego* ego) noexcept nogil:
    return factor.constants[0] != AT_END and ego.start != NULL


cdef inline double lagged(
    const Factor* factor, const Pairs* start, const int64_t* degree, int j
) noexcept nogil:
    cdef int64_t later = degree[j] if factor.constants[0] == AT_BOTH else 0
    return factor.target_table[start.first[j + 1] - start.first[j] + later]


cdef void outdegree_popularity_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int c
    if not lags(factor, ego):
        outdegree_popularity(factor, ego, row)
        return
    for c in range(ego.size):
        row[c] = lagged(factor, &ego.start.out, ego.graph.out.size, ego.alters[c])


cdef void indegree_activity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    fill(ego, row, factor.table[ego.graph.into.size[ego.i]])


cdef void indegree_activity_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    if lags(factor, ego):
        fill(ego, row, lagged(factor, &ego.start.into, ego.graph.into.size, ego.i))
    else:
        indegree_activity(factor, ego, row)


cdef inline void by_tie(const Ego* ego, double absent, double present, double* row) noexcept nogil:
    cdef const double* tie = ego.tie
    cdef int c
    for c in range(ego.size):
        row[c] = tie[c] * present + (1 - tie[c]) * absent


cdef void outdegree_function(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int64_t degree = ego.graph.out.size[ego.i]
    cdef const double* f = factor.table + degree
    by_tie(ego, f[1] - f[0], f[0] - factor.table[degree - 1] if degree else 0, row)


cdef double outdegree_function_value(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.table[ego.graph.out.size[ego.i]]


cdef void outdegree_function_shares(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int64_t degree = ego.graph.out.size[ego.i]
    cdef const double* f = factor.table + degree
    by_tie(ego, f[1] / (degree + 1), f[0] / degree if degree else 0, row)


cdef void reciprocal_activity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int64_t degree, mutual
    cdef int c, tie, back
    for c in range(ego.size):
        tie = <int> ego.tie[c]
        back = <int> ego.back[c]
        degree = ego.graph.out.size[ego.i] - tie
        mutual = ego.graph.mutual[ego.i] - tie * back
        row[c] = (degree + 1) * factor.table[mutual + back] - degree * factor.table[mutual]


cdef void reciprocal_activity_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = factor.table[ego.graph.mutual[ego.i] + <int> (ego.back[c] * (1 - ego.tie[c]))]


cdef void isolate(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int64_t degree = ego.graph.out.size[ego.i]
    if ego.graph.into.size[ego.i] > 0 or degree > 1:
        fill(ego, row, 0)
    else:
        by_tie(ego, degree - 1, -1, row)


cdef double isolate_value(const Factor* factor, Ego* ego) noexcept nogil:
    return ego.graph.out.size[ego.i] == 0 and ego.graph.into.size[ego.i] == 0


# Assortativity: constants[0] and [1] are 1 where the ego's and the alter's degree is the out-degree.

cdef inline double alter_degree(const Factor* factor, Ego* ego, int j, int tie) noexcept nogil:
    """f of j's degree once the ego has a tie to j."""
    if factor.constants[1]:
        return factor.table[ego.graph.out.size[j]]
    return factor.table[ego.graph.into.size[j] + 1 - tie]


cdef void assortativity_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t own
    cdef int c, tie
    for c in range(ego.size):
        tie = <int> ego.tie[c]
        own = graph.out.size[ego.i] + 1 - tie if factor.constants[0] else graph.into.size[ego.i]
        row[c] = factor.table[own] * alter_degree(factor, ego, ego.alters[c], tie)


cdef void assortativity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef const double* f
    cdef double others = 0
    cdef int64_t k
    cdef int c, tie
    assortativity_values(factor, ego, row)
    if not factor.constants[0]:
        return
    # A tie also raises the ego's out-degree, and so the value of its other ties.
    for k in range(graph.out.size[ego.i]):
        others += alter_degree(factor, ego, graph.out.of[ego.i][k], 1)
    for c in range(ego.size):
        tie = <int> ego.tie[c]
        f = factor.table + graph.out.size[ego.i] - tie
        row[c] += (f[1] - f[0]) * (others - tie * alter_degree(factor, ego, ego.alters[c], 1))


register("indegree_popularity", indegree_popularity)
register("outdegree_popularity", outdegree_popularity, 0, outdegree_popularity_values)
register("indegree_activity", indegree_activity, 0, indegree_activity_values)
register(
    "outdegree_function", outdegree_function, 0, outdegree_function_shares, outdegree_function_value
)
register("reciprocal_activity", reciprocal_activity, 0, reciprocal_activity_values)
register("isolate", isolate, 0, NULL, isolate_value)
register("assortativity", assortativity, 0, assortativity_values)
