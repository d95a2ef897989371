# What effects share in a ministep: the ego's ties and two-step counts, for each candidate.


cdef extern from "compiler.h":
    ctypedef void void_with_vectors "ND_VECTORISED void"


cdef enum:
    PATH_KINDS = BACKWARD + 1
    SHARED_ROWS = BACK + 1


cdef struct Ego:
    # One actor's view of some candidate alters: everyone, those of `nearby.pxi`, or a few.
    # A "row" has one cell for each candidate, and a spare one at index -1.
    Graph* graph
    int i  # the ego
    int size  # the number of candidates
    bint everyone  # then candidate c is actor c, the ego included
    const int32_t* alters  # by candidate
    int32_t* cell  # each actor's place in a row, or -1
    double* tie  # row: x_ij
    double* back  # row: x_ji
    double* paths[4]  # rows by SharedRow, filled only where the model needs them
    double* spare  # a row for anyone to use
    int32_t* listed  # a list of candidates for anyone to use
    int32_t* count  # by actor; all zero between uses
    int32_t* identity  # `alters` and `cell` when everyone is a candidate
    int32_t* picked  # and otherwise
    int32_t* picked_cell
    int written  # beyond this cell, earlier views have left the shared rows at 0
    int proposals  # how many of the first candidates are far alters, which have no `cell`
    bint in_target  # whether targets are being computed


cdef inline void forget_picked(Ego* ego) noexcept nogil:
    cdef const int32_t* picked = ego.picked
    cdef int32_t* cell = ego.picked_cell
    cdef int c
    ego.proposals, ego.written = 0, max(ego.written, ego.size + 16)  # as `widen` may write
    if ego.everyone:
        return
    if ego.graph.out.stride == SMALL_BLOCK:  # a few vector stores
        memset(cell, -1, SMALL_BLOCK * sizeof(int32_t))
        return
    for c in range(ego.size):
        cell[picked[c]] = -1


cdef inline bint is_alter(const Ego* ego, int c) noexcept nogil:
    """Whether the candidate is neither the ego itself nor there only to pad the row."""
    if ego.graph.is_one_mode:
        return ego.alters[c] != ego.i
    return ego.cell[ego.alters[c]] == c or (c < ego.proposals and ego.cell[ego.alters[c]] < 0)


cdef inline void fill(const Ego* ego, double* row, double value) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = value


cdef inline void probe(
    const Ego* ego, const Lists* lists, int h, double amount, double* row
) noexcept nogil:
    """Do as `spread`, for a list that is much longer than the row."""
    cdef int c
    for c in range(ego.size):
        row[c] += amount * is_in_list(ego.graph, lists, h, ego.alters[c])


cdef inline void spread(
    const Ego* ego, const Lists* lists, int h, double amount, double* row
) noexcept nogil:
    """Add to the cell of every candidate in h's list."""
    cdef const int32_t* actors = lists.of[h]
    cdef const int32_t* cell = ego.cell
    cdef int64_t k
    if lists.size[h] > 16 * ego.size:  # about the cost of a search, in additions
        probe(ego, lists, h, amount, row)
        return
    for k in range(lists.size[h]):
        row[cell[actors[k]]] += amount


cdef inline void count_list(Ego* ego, const Lists* lists, int h, int amount) noexcept nogil:
    """Add to `ego.count` for every actor in h's list."""
    cdef const int32_t* actors = lists.of[h]
    cdef int64_t k
    for k in range(lists.size[h]):
        ego.count[actors[k]] += amount


cdef int make_ego(Ego* ego, Arena arena, Graph* graph, int actors, int cells) except -1:
    cdef int k
    cells += 16  # room for `widen`, and for a behaviour's three options
    ego.graph = graph
    ego.tie = arena.row(cells)
    ego.back = arena.row(cells)
    ego.spare = arena.row(cells)
    for k in range(PATH_KINDS):
        ego.paths[k] = arena.row(cells)
    ego.count = <int32_t*> arena.zeros(actors, sizeof(int32_t))
    ego.identity = <int32_t*> arena.zeros(padded(actors), sizeof(int32_t))
    ego.listed = <int32_t*> arena.zeros(cells, sizeof(int32_t))
    ego.picked = <int32_t*> arena.zeros(cells, sizeof(int32_t))
    ego.picked_cell = <int32_t*> arena.zeros(max(actors, SMALL_ACTORS), sizeof(int32_t))
    for k in range(actors):
        ego.identity[k] = k
        ego.picked_cell[k] = -1
    ego.everyone = True
    return 0


cdef inline double* cleared(const Ego* ego, double* row) noexcept nogil:
    memset(row, 0, ego.size * sizeof(double))
    return row


cdef inline void from_cells(const Ego* ego, const uint8_t* by_actor, double* row) noexcept nogil:
    cdef int c
    if ego.everyone:
        widen(by_actor, ego.size, row)
    else:
        for c in range(ego.size):
            row[c] = by_actor[ego.alters[c]]


cdef inline void mark_neighbors(Ego* ego, const Lists* lists, double* row) noexcept nogil:
    if lists.cells != NULL:
        from_cells(ego, lists.cells + ego.i * lists.stride, row)
    else:
        spread(ego, lists, ego.i, 1, cleared(ego, row))


cdef inline void count_paths(
    Ego* ego, const Lists* first, const Lists* second, int kind
) noexcept nogil:
    cdef const int32_t* middle = first.of[ego.i]
    cdef uint8_t total[SMALL_ACTORS]
    cdef int64_t k
    if second.cells != NULL:
        add_rows(second.cells, second.stride, middle, first.size[ego.i], total)
        from_cells(ego, total, ego.paths[kind])
        return
    cdef double* row = cleared(ego, ego.paths[kind])
    for k in range(first.size[ego.i]):
        spread(ego, second, middle[k], 1, row)


cdef inline void count_shared(Ego* ego, int needs) noexcept nogil:
    cdef Graph* graph = ego.graph
    mark_neighbors(ego, &graph.out, ego.tie)
    if graph.is_one_mode:
        mark_neighbors(ego, &graph.into, ego.back)
    if needs & (1 << FORWARD):
        count_paths(ego, &graph.out, &graph.out, FORWARD)
    if needs & (1 << SHARED_TARGET):
        count_paths(ego, &graph.out, &graph.into, SHARED_TARGET)
    if needs & (1 << SHARED_SOURCE):
        count_paths(ego, &graph.into, &graph.out, SHARED_SOURCE)
    if needs & (1 << BACKWARD):
        count_paths(ego, &graph.into, &graph.into, BACKWARD)


cdef void_with_vectors view_everyone(Ego* ego, int i, int needs) noexcept nogil:
    forget_picked(ego)
    ego.i = i
    ego.everyone = True
    ego.size = ego.graph.receivers
    ego.alters = ego.cell = ego.identity
    count_shared(ego, needs)


cdef void view_some(Ego* ego, int i, const int32_t* alters, int size) noexcept nogil:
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
    mark_neighbors(ego, &ego.graph.out, ego.tie)
