"""What effects share in a ministep: the ego's ties and two-step counts, for each candidate."""

from libc.string cimport memset

from .graph cimport has_tie


cdef int make_ego(Ego* ego, Arena arena, Graph* graph, int actors) except -1:
    cdef int k
    cdef int cells = max(actors, 3)  # a behaviour has three options, however few the actors
    ego.graph = graph
    ego.tie = arena.row(cells)
    ego.back = arena.row(cells)
    ego.spare = arena.row(cells)
    for k in range(PATH_KINDS):
        ego.paths[k] = arena.row(cells)
    ego.count = <int32_t*> arena.zeros(actors, sizeof(int32_t))
    ego.identity = <int32_t*> arena.zeros(actors, sizeof(int32_t))
    ego.picked = <int32_t*> arena.zeros(actors, sizeof(int32_t))
    ego.picked_cell = <int32_t*> arena.zeros(actors, sizeof(int32_t))
    for k in range(actors):
        ego.identity[k] = k
        ego.picked_cell[k] = -1
    ego.everyone = True
    return 0


cdef inline double* cleared(const Ego* ego, double* row) noexcept nogil:
    memset(row, 0, ego.size * sizeof(double))
    return row


cdef inline void count_paths(
    Ego* ego, const Lists* first, const Lists* second, int kind
) noexcept nogil:
    cdef double* row = cleared(ego, ego.paths[kind])
    cdef const int32_t* middle = first.of[ego.i]
    cdef int64_t k
    for k in range(first.size[ego.i]):
        spread(ego, second, middle[k], 1, row)


cdef void count_mutual_paths(Ego* ego) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef double* row = cleared(ego, ego.paths[MUTUAL])
    cdef int64_t k, m
    cdef int h, j
    for k in range(graph.out.size[ego.i]):
        h = graph.out.of[ego.i][k]
        if has_tie(graph, h, ego.i):
            count_list(ego, &graph.into, h, 1)
            for m in range(graph.out.size[h]):
                j = graph.out.of[h][m]
                row[ego.cell[j]] += ego.count[j]
            count_list(ego, &graph.into, h, -1)


cdef inline void count_shared(Ego* ego, int needs) noexcept nogil:
    cdef Graph* graph = ego.graph
    spread(ego, &graph.out, ego.i, 1, cleared(ego, ego.tie))
    spread(ego, &graph.into, ego.i, 1, cleared(ego, ego.back))
    if needs & (1 << FORWARD):
        count_paths(ego, &graph.out, &graph.out, FORWARD)
    if needs & (1 << SHARED_TARGET):
        count_paths(ego, &graph.out, &graph.into, SHARED_TARGET)
    if needs & (1 << SHARED_SOURCE):
        count_paths(ego, &graph.into, &graph.out, SHARED_SOURCE)
    if needs & (1 << BACKWARD):
        count_paths(ego, &graph.into, &graph.into, BACKWARD)
    if needs & (1 << MUTUAL):
        count_mutual_paths(ego)


cdef inline void forget_picked(Ego* ego) noexcept nogil:
    cdef int c
    if not ego.everyone:
        for c in range(ego.size):
            ego.picked_cell[ego.picked[c]] = -1


cdef void view_everyone(Ego* ego, int i, int needs) noexcept nogil:
    forget_picked(ego)
    ego.i = i
    ego.everyone = True
    ego.size = ego.graph.receivers
    ego.alters = ego.cell = ego.identity
    count_shared(ego, needs)


cdef void view_some(Ego* ego, int i, const int32_t* alters, int size, int needs) noexcept nogil:
    """The list is copied, so it may be one of the graph's own."""
    cdef int c
    forget_picked(ego)
    for c in range(size):
        ego.picked[c] = alters[c]
        ego.picked_cell[alters[c]] = c
    ego.i = i
    ego.everyone = False
    ego.size = size
    ego.alters = ego.picked
    ego.cell = ego.picked_cell
    count_shared(ego, needs)
