"""A directed graph that changes one tie at a time, in memory that grows with its ties."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

cdef int SPARSE_WIDTH = 16


cdef int make_lists(Lists* lists, Arena arena, int count, int width) except -1:
    lists.width = width
    lists.block = <int32_t*> arena.zeros(<Py_ssize_t> count * width, sizeof(int32_t))
    lists.of = <int32_t**> arena.zeros(count, sizeof(int32_t*))
    lists.size = <int64_t*> arena.zeros(count, sizeof(int64_t))
    lists.capacity = <int64_t*> arena.zeros(count, sizeof(int64_t))
    cdef int i
    for i in range(count):
        lists.of[i] = lists.block + <Py_ssize_t> i * width
        lists.capacity[i] = width
    lists.count = count
    return 0


cdef void free_lists(Lists* lists) noexcept nogil:
    cdef int i
    for i in range(lists.count):
        if lists.capacity[i] > lists.width:
            free(lists.of[i])
    lists.count = 0


cdef bint reserve(Lists* lists, int i, int64_t size) noexcept nogil:
    """Make room in one list. Lists never shrink, so simulations soon stop allocating."""
    if size <= lists.capacity[i]:
        return True
    cdef int32_t* larger = <int32_t*> malloc(2 * size * sizeof(int32_t))
    if larger == NULL:
        return False
    memcpy(larger, lists.of[i], lists.size[i] * sizeof(int32_t))
    if lists.capacity[i] > lists.width:
        free(lists.of[i])
    lists.of[i] = larger
    lists.capacity[i] = 2 * size
    return True


cdef int make_pairs(Pairs* pairs, Arena arena, rows) except -1:
    pairs.first = <int64_t*> arena.hold(rows.first, np.int64)
    pairs.actor = <int32_t*> arena.hold(rows.actor, np.int32)
    return 0


cdef int small_stride(int senders, int receivers) noexcept:
    """The length of a row of bytes, or 0 if the graph is too large to keep those."""
    cdef int size = max(senders, receivers)
    return (size + SMALL_BLOCK - 1) // SMALL_BLOCK * SMALL_BLOCK if size <= SMALL_ACTORS else 0


cdef int make_side(Pairs* pairs, Arena arena, rows, int stride) except -1:
    make_pairs(pairs, arena, rows)
    if stride:
        cells = np.zeros((len(rows.first) - 1, stride), np.uint8)
        cells[np.repeat(np.arange(len(cells)), np.diff(rows.first)), rows.actor] = 1
        pairs.cells = <uint8_t*> arena.hold(cells, np.uint8)
        pairs.stride = stride
    return 0


cdef int make_snapshot(Snapshot* snapshot, Arena arena, spec) except -1:
    cdef int stride = small_stride(len(spec.out.first) - 1, len(spec.into.first) - 1)
    make_side(&snapshot.out, arena, spec.out, stride)
    make_side(&snapshot.into, arena, spec.into, stride)
    snapshot.mutual = <int64_t*> arena.hold(spec.mutual, np.int64)
    return 0


cdef int make_graph(Graph* graph, Arena arena, int senders, int receivers, bint dense) except -1:
    """A dense graph also keeps its matrix, and its lists stay in their blocks."""
    graph.senders = senders
    graph.receivers = receivers
    cdef int stride = small_stride(senders, receivers)
    make_lists(&graph.out, arena, senders, receivers if dense or stride else SPARSE_WIDTH)
    make_lists(&graph.into, arena, receivers, senders if dense or stride else SPARSE_WIDTH)
    graph.mutual = <int64_t*> arena.zeros(senders, sizeof(int64_t))
    graph.out.stride = graph.into.stride = stride
    if stride:
        graph.out.cells = <uint8_t*> arena.zeros(senders, stride)
        graph.out.places = <uint8_t*> arena.zeros(senders, stride)
        graph.into.cells = <uint8_t*> arena.zeros(receivers, stride)
        graph.into.places = <uint8_t*> arena.zeros(receivers, stride)
    if dense:
        graph.matrix = <double*> arena.zeros(<Py_ssize_t> senders * receivers, sizeof(double))
    return 0


cdef void free_graph(Graph* graph) noexcept nogil:
    free_lists(&graph.out)
    free_lists(&graph.into)


cdef bint copy_rows(Lists* lists, const Pairs* pairs) noexcept nogil:
    cdef int i
    cdef int64_t k, size
    cdef const int32_t* actors
    for i in range(lists.count):
        size, actors = pairs.first[i + 1] - pairs.first[i], pairs.actor + pairs.first[i]
        if lists.cells != NULL:
            for k in range(size):
                lists.of[i][k] = actors[k]
                lists.places[i * lists.stride + actors[k]] = <uint8_t> k
        elif reserve(lists, i, size):
            memcpy(lists.of[i], actors, size * sizeof(int32_t))
        else:
            return False
        lists.size[i] = size
    if lists.cells != NULL:
        memcpy(lists.cells, pairs.cells, lists.count * lists.stride)
    return True


cdef void paint(Graph* graph, double value) noexcept nogil:
    cdef int64_t i, k
    if graph.matrix != NULL:
        for i in range(graph.senders):
            for k in range(graph.out.size[i]):
                graph.matrix[i * graph.receivers + graph.out.of[i][k]] = value


cdef bint load(Graph* graph, const Snapshot* snapshot) noexcept nogil:
    """False if memory ran out.

    Copying, unlike undoing changes, also restores the order of the lists. So sums over them
    round alike whatever a thread simulated before.
    """
    paint(graph, 0)
    if not (copy_rows(&graph.out, &snapshot.out) and copy_rows(&graph.into, &snapshot.into)):
        return False
    memcpy(graph.mutual, snapshot.mutual, graph.senders * sizeof(int64_t))
    paint(graph, 1)
    return True
