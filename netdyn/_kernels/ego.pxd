from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from .arena cimport Arena
from .graph cimport SMALL_BLOCK, Graph, Lists, Pairs, Snapshot, is_in_list


# Counts of third actors h between the ego i and a candidate j.
cdef enum:
    FORWARD = 0  # i -> h -> j
    SHARED_TARGET = 1  # i -> h <- j
    SHARED_SOURCE = 2  # i <- h -> j
    BACKWARD = 3  # i <- h <- j
    MUTUAL = 4  # i <-> h <-> j
    PATH_KINDS = 5


cdef struct Ego:
    # One actor's view of some candidate alters: everyone, those of `nearby.pyx`, or a few.
    # A "row" has one cell for each candidate, and a spare one at index -1.
    Graph* graph
    int i
    int size
    bint everyone  # then candidate c is actor c, the ego included
    const int32_t* alters
    int32_t* cell  # each actor's place in a row, or -1
    double* tie  # row: x_ij
    double* back  # row: x_ji
    double* paths[5]  # rows, filled only where the model needs them
    double* spare  # a row for the effect being computed
    int32_t* count  # by actor; all zero between uses
    int32_t* identity
    int32_t* picked
    int32_t* picked_cell
    # Set while targets are computed, else NULL.
    const Pairs* unobserved
    const Snapshot* start


cdef int make_ego(Ego* ego, Arena arena, Graph* graph, int actors, int cells) except -1
cdef void view_everyone(Ego* ego, int i, int needs) noexcept nogil
cdef void view_some(Ego* ego, int i, const int32_t* alters, int size, int needs) noexcept nogil
cdef void count_mutual_paths(Ego* ego) noexcept nogil


cdef inline void forget_picked(Ego* ego) noexcept nogil:
    cdef const int32_t* picked = ego.picked
    cdef int32_t* cell = ego.picked_cell
    cdef int c
    if ego.everyone:
        return
    if ego.graph.out.stride == SMALL_BLOCK:  # a few vector stores
        memset(cell, -1, SMALL_BLOCK * sizeof(int32_t))
        return
    for c in range(ego.size):
        cell[picked[c]] = -1


cdef inline void fill(const Ego* ego, double* row, double value) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = value


cdef inline void probe(
    const Ego* ego, const Lists* lists, int h, double amount, double* row
) noexcept nogil:
    """`spread` for a list that is much longer than the row."""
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
    if lists.size[h] > 16 * ego.size:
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


cdef inline const double* at_alters(Ego* ego, const double* by_actor) noexcept nogil:
    """The candidates' values, side by side. This may use `ego.spare`."""
    cdef int c
    if ego.everyone:
        return by_actor
    for c in range(ego.size):
        ego.spare[c] = by_actor[ego.alters[c]]
    return ego.spare
