# The ego's view of its near alters, with one candidate for each class of the others.
#
# Candidate c is class c, as far as there are classes. The ego and its near alters follow, and then
# the ego again, up to a whole block. With two modes the ego is no candidate, and node 0 pads.


cdef inline const Lists* first_step(const Graph* graph, int kind) noexcept nogil:
    return &graph.out if kind == FORWARD or kind == SHARED_TARGET else &graph.into


cdef inline const Lists* second_step(const Graph* graph, int kind) noexcept nogil:
    return &graph.out if kind == FORWARD or kind == SHARED_SOURCE else &graph.into


cdef inline int filler(const Ego* ego) noexcept nogil:
    """The node in a cell that stands for nobody."""
    return ego.i if ego.graph.is_one_mode else 0


cdef inline void pad(Ego* ego, int size, double* count) noexcept nogil:
    cdef int c
    for c in range(size, size + 3):
        ego.picked[c] = filler(ego)
        count[c] = 0
    ego.size = padded(size)


cdef void_with_vectors view_small(
    Ego* ego, Classes* classes, int needs, double* count
) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef int i = ego.i, stride = graph.out.stride, size = classes.count, c, j, kind, block
    cdef const uint8_t* ties = graph.out.cells + i * stride
    cdef const uint8_t* backs = graph.into.cells + i * stride
    cdef const Lists* first
    cdef uint8_t totals[4][SMALL_ACTORS]
    cdef uint64_t near[2]
    cdef uint64_t word
    cdef int32_t* picked = ego.picked
    cdef int32_t* cell = ego.cell
    cdef int64_t k
    near[1] = 0
    for block in range(stride // SMALL_BLOCK):
        near[block] = nonzero_bytes(ties, block) | nonzero_bytes(backs, block)
    for kind in range(PATH_KINDS):
        if needs >> kind & 1:
            first = first_step(graph, kind)
            add_rows(
                second_step(graph, kind).cells, stride, first.of[i], first.size[i], totals[kind]
            )
            for block in range(stride // SMALL_BLOCK):
                near[block] |= nonzero_bytes(totals[kind], block)
    for k in range(classes.always_near.first[i], classes.always_near.first[i + 1]):
        j = classes.always_near.actor[k]
        near[j >> 6] |= <uint64_t> 1 << (j & 63)
    for k in range(classes.walked.size):
        j = classes.walked.actors[k]
        near[j >> 6] |= <uint64_t> 1 << (j & 63)
    near[0] |= <uint64_t> (i < 64) << (i & 63)
    near[1] |= <uint64_t> (i >= 64) << (i & 63)

    for c in range(size):
        picked[c] = i  # until the rows are filled: the ego's own cells are all 0
        j = bit_count(classes.masks[2 * c] & ~near[0])
        count[c] = j + bit_count(classes.masks[2 * c + 1] & ~near[1]) if stride > SMALL_BLOCK else j
    for block in range(stride // SMALL_BLOCK):
        word = near[block]
        while word:
            j = block * SMALL_BLOCK + lowest_bit(word)
            word &= word - 1
            picked[size], cell[j], count[size] = j, size, 1
            size += 1
    pad(ego, size, count)
    gather(ties, picked, ego.size, ego.tie)
    gather(backs, picked, ego.size, ego.back)
    for kind in range(PATH_KINDS):
        if needs >> kind & 1:
            j, totals[kind][i] = totals[kind][i], 0
            gather(totals[kind], picked, ego.size, ego.paths[kind])
            ego.paths[kind][cell[i]] = j
    for c in range(classes.count):  # a member who is far stands for the class
        if classes.masks[2 * c] & ~near[0]:
            picked[c] = lowest_bit(classes.masks[2 * c] & ~near[0])
        elif count[c]:
            picked[c] = SMALL_BLOCK + lowest_bit(classes.masks[2 * c + 1] & ~near[1])


cdef inline bint is_hub(const Classes* classes, const Lists* lists, int h) noexcept nogil:
    cdef int k
    for k in range(classes.hub_count):
        if classes.hubs[k].actor == h and classes.hubs[k].lists == lists:
            return True
    return False


cdef inline int add_near(
    Ego* ego, int size, const int32_t* actors, int64_t length, double* row
) noexcept nogil:
    """Count these actors in the row, and give those who lack one a cell. Returns the new size."""
    cdef int32_t* picked = ego.picked
    cdef int32_t* cell = ego.cell
    cdef int64_t k
    cdef int c, j, is_new
    for k in range(length):
        j = actors[k]
        c = cell[j]
        is_new = c >> 31  # all ones or 0: a branch here would be unpredictable
        c += (size + 1) & is_new
        picked[size], cell[j] = j, c
        size -= is_new
        row[c] += 1
    return size


cdef inline int add_row(Ego* ego, int size, const Pairs* pairs, int64_t row) noexcept nogil:
    cdef int64_t first = pairs.first[row]
    return add_near(ego, size, pairs.actor + first, pairs.first[row + 1] - first, ego.spare)


cdef inline int list_near(
    Ego* ego, const Classes* classes, int needs, int size, int64_t most_work
) noexcept nogil:
    """Add the near alters to `size` candidates, and fill the shared rows. Returns the new size.

    If that would take more work, it adds nobody and returns -1.
    """
    cdef Graph* graph = ego.graph
    cdef const Lists* first
    cdef const Lists* second
    cdef int32_t i = ego.i
    cdef int h, kind, given = size
    cdef int64_t k
    memset(ego.tie, 0, ego.written * sizeof(double))
    memset(ego.back, 0, ego.written * sizeof(double))
    for kind in range(PATH_KINDS):
        if needs >> kind & 1:
            memset(ego.paths[kind], 0, ego.written * sizeof(double))
    ego.written = 0
    size = add_near(ego, size, &i, graph.is_one_mode, ego.spare)
    size = add_near(ego, size, graph.out.of[i], graph.out.size[i], ego.tie)
    if graph.is_one_mode and not graph.is_undirected:
        size = add_near(ego, size, graph.into.of[i], graph.into.size[i], ego.back)
    size = add_row(ego, size, &classes.always_near, i)
    size = add_near(ego, size, classes.walked.actors, classes.walked.size, ego.spare)
    most_work -= size - given
    for kind in range(PATH_KINDS):
        if needs >> kind & 1:
            first, second = first_step(graph, kind), second_step(graph, kind)
            for k in range(first.size[i]):
                h = first.of[i][k]
                if not is_hub(classes, second, h):
                    most_work -= second.size[h]
                    if most_work < 0:
                        break
                    size = add_near(ego, size, second.of[h], second.size[h], ego.paths[kind])
    if most_work >= 0:
        return size
    for h in range(given, size):
        ego.cell[ego.picked[h]] = -1
    ego.written = size
    return -1


cdef inline bint view_large(Ego* ego, Classes* classes, int needs, double* count) noexcept nogil:
    cdef Graph* graph = ego.graph
    cdef const Lists* first
    cdef const Lists* second
    cdef const int32_t* members
    cdef int c, kind, i = ego.i
    cdef int32_t* near = ego.listed  # by class
    cdef int64_t k
    cdef int size = list_near(ego, classes, needs, classes.count, graph.receivers)
    if size < 0:  # scoring everyone is then quicker
        return False
    memset(near, 0, classes.count * sizeof(int32_t))
    for c in range(classes.count, size):
        count[c] = 1
        near[classes.of[ego.picked[c]]] += 1
    for c in range(classes.count):
        count[c] = classes.members.size[c] - near[c]
        # A member who is far stands for the class, so effects need not know of classes.
        members = classes.members.of[c]
        if count[c]:
            while ego.cell[members[0]] >= 0:
                members += 1
            ego.cell[members[0]] = c
        ego.picked[c] = members[0] if count[c] else filler(ego)
    pad(ego, size, count)

    for kind in range(PATH_KINDS):
        if classes.hub_count and needs >> kind & 1:
            first, second = first_step(graph, kind), second_step(graph, kind)
            for k in range(first.size[i]):
                if is_hub(classes, second, first.of[i][k]):
                    probe(ego, second, first.of[i][k], 1, ego.paths[kind])
    return True


cdef inline void begin_view(Ego* ego, Classes* classes, int i) noexcept nogil:
    forget_picked(ego)
    ego.i = i
    ego.size = 0
    ego.everyone = False
    ego.alters = ego.picked
    ego.cell = ego.picked_cell
    if classes.near_walks.count:
        clear_actors(&classes.walked)
        follow_all(&classes.near_walks, i, &classes.walked)


cdef bint view_nearby(Ego* ego, Classes* classes, int i, int needs, double* count) noexcept nogil:
    """`count` gets how many actors each candidate stands for. False if too many are near."""
    begin_view(ego, classes, i)
    needs |= classes.needs
    if ego.graph.out.cells != NULL and ego.graph.is_one_mode:
        view_small(ego, classes, needs, count)
    elif not view_large(ego, classes, needs, count):
        return False
    return True


cdef int far_member(const Ego* ego, const Classes* classes, int c, double u) noexcept nogil:
    """A random one of those whom class c stands for. The low digits of `u` seed the draw."""
    cdef uint64_t state
    cdef int j
    memcpy(&state, &u, sizeof(double))
    while True:
        state += 0x9E3779B97F4A7C15ULL
        j = classes.members.of[c][(mix(state) >> 24) * classes.members.size[c] >> 40]
        if ego.cell[j] < 0 or ego.cell[j] == c:
            return j
