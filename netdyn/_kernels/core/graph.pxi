# A directed graph that changes one tie at a time, in memory that grows with its ties.


cdef extern from "small.h" nogil:
    enum:
        SMALL_BLOCK "ND_SMALL_BLOCK"
        SMALL_ACTORS "ND_SMALL_ACTORS"
    void add_rows "nd_add_rows"(const uint8_t*, int, const int32_t*, int64_t, uint8_t*)
    void add_weighted_rows "nd_add_weighted_rows"(
        const uint8_t* matrix, int stride, const uint8_t* weights, int count, int width, uint16_t*
    )
    void widen "nd_widen"(const uint8_t* cells, int size, double* out)
    void gather "nd_gather"(const uint8_t* cells, const int32_t* at, int size, double* out)
    int count_common "nd_count_common"(const uint8_t* a, const uint8_t* b, int stride)
    uint64_t nonzero_bytes "nd_nonzero_bytes"(const uint8_t* cells, int block)


cdef extern from "bits.h" nogil:
    int bit_count "nd_bit_count"(uint64_t word)
    int lowest_bit "nd_lowest_bit"(uint64_t word)


cdef struct Lists:
    # One growing, unordered list of actors for each actor.
    int count  # of lists
    int width  # a list longer than this has moved out of `block`
    int32_t* block  # count x width
    int32_t** of  # by actor: the list, its length, and its room
    int64_t* size
    int64_t* capacity
    uint8_t* cells  # in a small graph, the same as a matrix; else NULL
    uint8_t* places  # and where each actor stands in a list
    int stride  # of their rows


cdef struct Pairs:
    # A fixed set of pairs in compressed rows, each row sorted.
    const int64_t* first  # where each row begins in `actor`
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
    bint is_one_mode  # the receivers are the senders
    bint is_undirected  # `toggle_tie` then keeps both cells of an edge equal
    Lists out  # by sender
    Lists into  # by receiver
    int64_t* mutual  # reciprocated degrees
    double* matrix  # only kept for users' effects, else NULL


cdef inline bint append(Lists* lists, int i, int j) noexcept nogil:
    """False if memory ran out."""
    cdef int64_t size = lists.size[i]
    if size == lists.capacity[i] and not reserve(lists, i, size + 1):
        return False
    lists.of[i][size] = j
    lists.size[i] = size + 1
    return True


cdef inline int position(const Lists* lists, int i, int j) noexcept nogil:
    """Where j is in i's list, or -1. The lists are so short that an early exit costs time."""
    cdef const int32_t* actors = lists.of[i]
    cdef int k, found = -1
    for k in range(<int> lists.size[i]):
        found = k if actors[k] == j else found
    return found


cdef inline void discard(Lists* lists, int i, int at) noexcept nogil:
    """Remove the actor at this position, and put the last one there."""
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
    """Do `discard` if j is present and else `append`, with masks in place of a branch."""
    cdef int32_t* actors = lists.of[i]
    cdef uint8_t* places = lists.places + i * lists.stride
    cdef int size = <int> lists.size[i]
    cdef int at = size + ((places[j] - size) & -present)
    cdef int last = j + ((actors[size - present] - j) & -present)
    actors[at] = last
    lists.size[i] = size + 1 - 2 * present
    lists.cells[i * lists.stride + j] = 1 - present
    places[last] = at


cdef inline int toggle(Graph* graph, int i, int j) noexcept nogil:
    """Flip the tie i -> j and return its new value, or -1 if memory ran out."""
    cdef int at, present
    cdef bint is_returned = graph.is_one_mode and has_tie(graph, j, i)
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
    if graph.is_one_mode:  # adding 0 is quicker than a branch on `is_returned`
        graph.mutual[i] += is_returned * (1 - 2 * present)
        graph.mutual[j] += is_returned * (1 - 2 * present)
    if graph.matrix != NULL:
        graph.matrix[<int64_t> i * graph.receivers + j] = 1 - present
    return 1 - present


cdef inline int toggle_tie(Graph* graph, int i, int j) noexcept nogil:
    """Do as `toggle`, but in both directions if the graph is undirected."""
    if graph.is_undirected and toggle(graph, j, i) < 0:
        return -1
    return toggle(graph, i, j)


cdef inline int64_t locate(const Pairs* pairs, int i, int j) noexcept nogil:
    """Return the place of a pair in `pairs.actor`, or -1."""
    cdef int64_t half, low = pairs.first[i], size = pairs.first[i + 1] - low
    if size == 0:
        return -1
    while size > 1:
        half = size >> 1
        low += half if pairs.actor[low + half] <= j else 0
        size -= half
    return low if pairs.actor[low] == j else -1


cdef inline bint contains(const Pairs* pairs, int i, int j) noexcept nogil:
    if pairs.cells != NULL:
        return pairs.cells[i * pairs.stride + j]
    return locate(pairs, i, j) >= 0


cdef enum:
    SPARSE_WIDTH = 16  # one cache line, which holds most actors' ties


cdef int make_lists(Lists* lists, Arena arena, int count, int width) except -1:
    lists.width = width
    lists.block = <int32_t*> arena.zeros(<Py_ssize_t> count * width, sizeof(int32_t))
    lists.of = <int32_t**> arena.zeros(count, sizeof(int32_t*))
    lists.size = <int64_t*> arena.zeros(padded(count), sizeof(int64_t))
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


cdef int make_snapshot_side(Pairs* pairs, Arena arena, rows, int stride) except -1:
    make_pairs(pairs, arena, rows)
    if stride:
        cells = np.zeros((len(rows.first) - 1, stride), np.uint8)
        cells[np.repeat(np.arange(len(cells)), np.diff(rows.first)), rows.actor] = 1
        pairs.cells = <uint8_t*> arena.hold(cells, np.uint8)
        pairs.stride = stride
    return 0


cdef inline int make_snapshot(Snapshot* snapshot, Arena arena, spec) except -1:
    cdef int stride = small_stride(len(spec.out.first) - 1, len(spec.into.first) - 1)
    make_snapshot_side(&snapshot.out, arena, spec.out, stride)
    make_snapshot_side(&snapshot.into, arena, spec.into, stride)
    snapshot.mutual = <int64_t*> arena.hold(spec.mutual, np.int64)
    return 0


cdef int make_graph(Graph* graph, Arena arena, int senders, int receivers, bint dense) except -1:
    """A dense graph also keeps its matrix, and its lists stay in their blocks."""
    graph.senders = senders
    graph.receivers = receivers
    graph.is_one_mode = True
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


cdef void fill_matrix(Graph* graph, double value) noexcept nogil:
    cdef int64_t i, k
    if graph.matrix != NULL:
        for i in range(graph.senders):
            for k in range(graph.out.size[i]):
                graph.matrix[i * graph.receivers + graph.out.of[i][k]] = value


cdef inline bint load(Graph* graph, const Snapshot* snapshot) noexcept nogil:
    """False if memory ran out.

    Copying, unlike undoing changes, also restores the order of the lists. So sums over them
    round alike whatever a thread simulated before.
    """
    fill_matrix(graph, 0)
    if not (copy_rows(&graph.out, &snapshot.out) and copy_rows(&graph.into, &snapshot.into)):
        return False
    memcpy(graph.mutual, snapshot.mutual, graph.senders * sizeof(int64_t))
    fill_matrix(graph, 1)
    return True
