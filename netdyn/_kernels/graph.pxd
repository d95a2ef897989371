from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from .arena cimport Arena


cdef extern from "small.h" nogil:
    enum:
        SMALL_BLOCK "ND_SMALL_BLOCK"
        SMALL_ACTORS "ND_SMALL_ACTORS"
    void add_rows "nd_add_rows"(const uint8_t*, int, const int32_t*, int64_t, uint8_t*)
    void widen "nd_widen"(const uint8_t* cells, int size, double* out)
    void gather "nd_gather"(const uint8_t* cells, const int32_t* at, int size, double* out)
    uint64_t nonzero_bytes "nd_nonzero_bytes"(const uint8_t* cells, int block)


cdef extern from "bits.h" nogil:
    int bit_count "nd_bit_count"(uint64_t word)
    int lowest_bit "nd_lowest_bit"(uint64_t word)


cdef struct Lists:
    # One growing, unordered list of actors for each actor.
    int count
    int width  # a list longer than this has moved out of `block`
    int32_t* block
    int32_t** of
    int64_t* size
    int64_t* capacity
    uint8_t* cells  # in a small graph, the same as a matrix; else NULL
    uint8_t* places  # and where each actor stands in a list
    int stride  # of their rows


cdef struct Pairs:
    # A fixed set of pairs in compressed rows, each row sorted.
    const int64_t* first
    const int32_t* actor
    const uint8_t* cells  # as in `Lists`, but only for a snapshot
    int stride


cdef struct Snapshot:
    # A fixed graph, ready to be copied into a Graph.
    Pairs out
    Pairs into
    const int64_t* mutual


cdef struct Graph:
    int senders
    int receivers
    Lists out
    Lists into
    int64_t* mutual  # reciprocated degrees
    double* matrix  # only kept for users' effects, else NULL


cdef int make_lists(Lists* lists, Arena arena, int count, int width) except -1
cdef void free_lists(Lists* lists) noexcept nogil
cdef bint reserve(Lists* lists, int i, int64_t size) noexcept nogil
cdef int make_pairs(Pairs* pairs, Arena arena, rows) except -1
cdef int make_snapshot(Snapshot* snapshot, Arena arena, spec) except -1
cdef int make_graph(Graph* graph, Arena arena, int senders, int receivers, bint dense) except -1
cdef void free_graph(Graph* graph) noexcept nogil
cdef bint load(Graph* graph, const Snapshot* snapshot) noexcept nogil


cdef inline bint append(Lists* lists, int i, int j) noexcept nogil:
    """False if memory ran out."""
    cdef int64_t size = lists.size[i]
    if size == lists.capacity[i] and not reserve(lists, i, size + 1):
        return False
    lists.of[i][size] = j
    lists.size[i] = size + 1
    return True


cdef inline int position(const Lists* lists, int i, int j) noexcept nogil:
    """Where j is in i's list, or -1. No early exit: the lists are short and branches dear."""
    cdef const int32_t* actors = lists.of[i]
    cdef int k, found = -1
    for k in range(<int> lists.size[i]):
        found = k if actors[k] == j else found
    return found


cdef inline void discard(Lists* lists, int i, int at) noexcept nogil:
    lists.size[i] -= 1
    lists.of[i][at] = lists.of[i][lists.size[i]]


cdef inline bint has_tie(const Graph* graph, int i, int j) noexcept nogil:
    if graph.out.cells != NULL:
        return graph.out.cells[i * graph.out.stride + j]
    return position(&graph.out, i, j) >= 0


cdef inline bint is_in_list(const Graph* graph, const Lists* lists, int i, int j) noexcept nogil:
    """Whether j is in i's list, on either side of the graph. A hub's list is not searched."""
    cdef const Lists* opposite = &graph.into if lists == &graph.out else &graph.out
    if lists.size[i] < opposite.size[j]:
        return position(lists, i, j) >= 0
    return position(opposite, j, i) >= 0


cdef inline void flip_small(Lists* lists, int i, int j, int present) noexcept nogil:
    """`append` or `discard` without a branch."""
    cdef int32_t* actors = lists.of[i]
    cdef uint8_t* places = lists.places + i * lists.stride
    cdef int size = <int> lists.size[i]
    cdef int at = size + ((places[j] - size) & -present)
    actors[size] = j
    cdef int last = actors[size - present]
    actors[at] = last
    lists.size[i] = size + 1 - 2 * present
    lists.cells[i * lists.stride + j] = 1 - present
    places[last] = at


cdef inline int toggle(Graph* graph, int i, int j) noexcept nogil:
    """Flip the tie i -> j and return its new value, or -1 if memory ran out."""
    cdef int at, present
    cdef int step = has_tie(graph, j, i)
    if graph.out.cells != NULL:
        present = graph.out.cells[i * graph.out.stride + j]
        flip_small(&graph.out, i, j, present)
        flip_small(&graph.into, j, i, present)
    else:
        at = position(&graph.out, i, j)
        present = at >= 0
        if present:
            discard(&graph.out, i, at)
            discard(&graph.into, j, position(&graph.into, j, i))
        elif not (append(&graph.out, i, j) and append(&graph.into, j, i)):
            return -1
    step *= 1 - 2 * present
    graph.mutual[i] += step
    graph.mutual[j] += step
    if graph.matrix != NULL:
        graph.matrix[<int64_t> i * graph.receivers + j] = 1 - present
    return 1 - present


cdef inline bint contains(const Pairs* pairs, int i, int j) noexcept nogil:
    cdef const int32_t* low = pairs.actor + pairs.first[i]
    cdef int64_t half, size = pairs.first[i + 1] - pairs.first[i]
    if pairs.cells != NULL:
        return pairs.cells[i * pairs.stride + j]
    if size == 0:
        return False
    while size > 1:
        half = size >> 1
        low += half if low[half] <= j else 0
        size -= half
    return low[0] == j
