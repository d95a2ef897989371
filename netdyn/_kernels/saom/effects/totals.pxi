# Kernel functions of effects that count over the whole network, alike for every actor.


# factor.constants weigh ties, mutual dyads, transitive triplets and three-cycles.


cdef void subgraphs(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* weight = &factor.constants[0]
    cdef double triplets
    cdef int c
    for c in range(ego.size):
        triplets = ego.paths[FORWARD][c] + ego.paths[SHARED_TARGET][c] + ego.paths[SHARED_SOURCE][c]
        row[c] = (
            weight[0]
            + weight[1] * ego.back[c]
            + weight[2] * triplets
            + weight[3] * ego.paths[BACKWARD][c]
        )


cdef double closed_two_paths(Ego* ego, const Lists* closing) noexcept nogil:
    """How many paths i -> h -> j have j in i's `closing` list."""
    cdef Graph* graph = ego.graph
    cdef int64_t k, m, total = 0
    cdef int i, h
    for i in range(graph.senders):
        count_list(ego, closing, i, 1)
        for k in range(graph.out.size[i]):
            h = graph.out.of[i][k]
            for m in range(graph.out.size[h]):
                total += ego.count[graph.out.of[h][m]]
        count_list(ego, closing, i, -1)
    return total


cdef double subgraph_count(const Factor* factor, Ego* ego) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef const double* weight = &factor.constants[0]
    cdef double total = 0
    cdef int i
    for i in range(graph.senders):
        total += weight[0] * graph.out.size[i] + weight[1] * graph.mutual[i] / 2.0
    if weight[2]:
        total += weight[2] * closed_two_paths(ego, &graph.out)
    if weight[3]:
        total += weight[3] * closed_two_paths(ego, &graph.into) / 3.0
    return total


register(
    "subgraphs",
    subgraphs,
    1 << FORWARD | 1 << SHARED_TARGET | 1 << SHARED_SOURCE | 1 << BACKWARD,
    NULL,
    subgraph_count,
)
