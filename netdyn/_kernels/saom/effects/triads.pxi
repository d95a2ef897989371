# Kernel functions of effects on ties, dyads and triads.
#
# Each fills `row` for the ego's candidates. The formulas are in `netdyn.effects`.


cdef inline void copy_row(const Ego* ego, const double* source, double* row) noexcept nogil:
    # Rows are padded to whole blocks, and too short to repay a call of memcpy.
    cdef int c
    for c in range(0, ego.size, 4):
        memcpy(row + c, source + c, 4 * sizeof(double))


cdef void density(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    fill(ego, row, 1)


cdef void reciprocity(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    copy_row(ego, ego.back, row)


cdef void forward_paths(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    copy_row(ego, ego.paths[FORWARD], row)


cdef void transitive_triplets(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* closing = ego.paths[FORWARD]
    cdef const double* opening = ego.paths[SHARED_TARGET]
    cdef int c
    for c in range(ego.size):
        row[c] = closing[c] + opening[c]


cdef void mediated_triplets(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    copy_row(ego, ego.paths[SHARED_SOURCE], row)


cdef void three_cycles(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    copy_row(ego, ego.paths[BACKWARD], row)


cdef void reciprocated_triplet_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = ego.back[c] * ego.paths[FORWARD][c]


cdef void reciprocated_triplets(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t k
    cdef int h
    reciprocated_triplet_values(factor, ego, row)
    for k in range(graph.out.size[ego.i]):
        h = graph.out.of[ego.i][k]
        if has_tie(graph, h, ego.i):
            spread(ego, &graph.into, h, 1, row)


cdef void same_triplet_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = ego.paths[FORWARD][c] * (factor.v[ego.alters[c]] == factor.v[ego.i])


cdef void same_triplets(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t k
    cdef int h
    same_triplet_values(factor, ego, row)
    for k in range(graph.out.size[ego.i]):
        h = graph.out.of[ego.i][k]
        if factor.v[h] == factor.v[ego.i]:
            spread(ego, &graph.into, h, 1, row)


cdef inline void count_two_paths(Ego* ego, int amount) noexcept nogil:
    """Two-paths to every actor, candidate or not, in `ego.count`. Undo with the opposite sign."""
    cdef Graph* graph = ego.graph
    cdef int64_t k
    for k in range(graph.out.size[ego.i]):
        count_list(ego, &graph.out, graph.out.of[ego.i][k], amount)


cdef inline void credit_sole_route(Ego* ego, int h, double* row) noexcept nogil:
    """Add 1 for each alter j whose tie i -> j -> h is, or would be, the only two-path to h."""
    cdef Graph* graph = ego.graph
    cdef int64_t m
    cdef int c
    if ego.count[h] <= 1:
        for m in range(graph.into.size[h]):
            c = ego.cell[graph.into.of[h][m]]
            row[c] += ego.tie[c] == ego.count[h]


cdef void transitive_tie_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = ego.paths[FORWARD][c] > 0


cdef void transitive_ties(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t k
    transitive_tie_values(factor, ego, row)
    count_two_paths(ego, 1)
    for k in range(graph.out.size[ego.i]):
        credit_sole_route(ego, graph.out.of[ego.i][k], row)
    count_two_paths(ego, -1)


cdef void indirect_relations(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t m
    cdef int c, j, sole, found
    count_two_paths(ego, 1)
    # The ego and its alters cannot be indirect relations: lift them out of reach.
    count_list(ego, &graph.out, ego.i, 2)
    ego.count[ego.i] += 2
    for c in range(ego.size):
        j = ego.alters[c]
        sole = <int> ego.tie[c]
        found = 0
        for m in range(graph.out.size[j]):
            found += ego.count[graph.out.of[j][m]] == sole
        row[c] = found - (ego.paths[FORWARD][c] > 0)
    ego.count[ego.i] -= 2
    count_list(ego, &graph.out, ego.i, -2)
    count_two_paths(ego, -1)


cdef inline bint is_unobserved(const Ego* ego, int i, int j) noexcept nogil:
    return ego.unobserved != NULL and contains(ego.unobserved, i, j)


cdef double indirect_relation_count(const Factor* factor, Ego* ego) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t k, m
    cdef int h, j, total = 0
    count_list(ego, &graph.out, ego.i, 1)
    for k in range(graph.out.size[ego.i]):
        h = graph.out.of[ego.i][k]
        for m in range(graph.out.size[h]):
            j = graph.out.of[h][m]
            if ego.count[j] == 0 and j != ego.i and not is_unobserved(ego, ego.i, j):
                total += 1
            ego.count[j] += 1
    count_two_paths(ego, -1)
    count_list(ego, &graph.out, ego.i, -1)
    return total


cdef void betweenness(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef double indegree = ego.graph.into.size[ego.i]
    cdef int c
    for c in range(ego.size):
        row[c] = indegree - ego.back[c] - ego.paths[SHARED_SOURCE][c]


cdef void betweenness_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int64_t k
    cdef int c, h, j
    betweenness(factor, ego, row)
    if ego.unobserved == NULL:
        return
    # A tie h -> j that nobody observed is not known to be absent.
    for k in range(graph.into.size[ego.i]):
        h = graph.into.of[ego.i][k]
        for c in range(ego.size):
            j = ego.alters[c]
            row[c] -= is_unobserved(ego, h, j) and not has_tie(graph, h, j)


cdef void balance(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef double centre = (graph.receivers - 2) * factor.constants[0]
    cdef double outdegree = graph.out.size[ego.i]
    cdef int c
    for c in range(ego.size):
        row[c] = (
            centre
            - (graph.out.size[ego.alters[c]] - ego.back[c])
            - 2 * (outdegree - ego.tie[c])
            + 2 * (ego.paths[SHARED_TARGET][c] + ego.paths[FORWARD][c])
        )


cdef double unobserved_balance(const Factor* factor, Ego* ego, int j) noexcept nogil:
    """The part of the balance with j that rests on a missing tie of either actor."""
    cdef const Pairs* missing = ego.unobserved
    cdef double total = 0
    cdef int64_t k
    cdef int h, side, actor
    for side in range(2):
        actor = j if side else ego.i
        for k in range(missing.first[actor], missing.first[actor + 1]):
            h = missing.actor[k]
            if h != ego.i and h != j and not (side and contains(missing, ego.i, h)):
                total += factor.constants[0]
                total -= has_tie(ego.graph, ego.i, h) != has_tie(ego.graph, j, h)
    return total


cdef void balance_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int c
    for c in range(ego.size):
        row[c] = (
            (graph.receivers - 2) * factor.constants[0]
            - (graph.out.size[ego.alters[c]] - ego.back[c])
            - (graph.out.size[ego.i] - ego.tie[c])
            + 2 * ego.paths[SHARED_TARGET][c]
        )
        if ego.unobserved != NULL:
            row[c] -= unobserved_balance(factor, ego, ego.alters[c])


cdef void shared_partners(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const double* partners = ego.paths[<int> factor.constants[0]]
    cdef const double* table = factor.table
    cdef int c
    for c in range(ego.size):
        row[c] = table[<int> partners[c]]


cdef int BY_FRIENDS = 1 << FORWARD | 1 << SHARED_TARGET

register("density", density)
register("reciprocity", reciprocity)
register("transitive_triplets", transitive_triplets, BY_FRIENDS, forward_paths)
register("mediated_triplets", mediated_triplets, 1 << SHARED_SOURCE)
register("three_cycles", three_cycles, 1 << BACKWARD)
register("reciprocated_triplets", reciprocated_triplets, BY_FRIENDS, reciprocated_triplet_values)
register("same_triplets", same_triplets, BY_FRIENDS, same_triplet_values)
register("transitive_ties", transitive_ties, BY_FRIENDS, transitive_tie_values)
register("indirect_relations", indirect_relations, 1 << FORWARD, NULL, indirect_relation_count)
register("betweenness", betweenness, 1 << SHARED_SOURCE, betweenness_values)
register("balance", balance, BY_FRIENDS, balance_values)
register(f"shared_partners_{<int> MUTUAL}", shared_partners, 1 << MUTUAL | BY_FRIENDS)
for kind in (FORWARD, SHARED_TARGET, SHARED_SOURCE, BACKWARD):
    register(f"shared_partners_{kind}", shared_partners, 1 << <int> kind)
