# Keeps the classes of far alters up to date.


# Actors in classes by all that a model can see of a far alter. `spec.Classes` says what that is.


cdef enum:
    MOST_HUBS = 8


cdef struct Trait:
    # A degree or a behaviour, which changes.
    const int64_t* values
    int64_t stride  # in the key


cdef struct Hub:
    # A list so long that being in it is a trait, and does not make an actor near.
    const Lists* lists
    int actor


cdef struct Classes:
    Graph* graph
    const int64_t* kinds  # each actor's part of the key that never changes
    Trait* traits  # its parts that do
    int trait_count
    Hub hubs[8]
    int hub_count
    const double* present  # NULL if everyone can always be chosen

    Pairs always_near  # alters that are near whatever the ties
    const int64_t* peer_group  # NULL, or each actor's row in `peers`, who are near too
    Pairs peers
    int64_t most_near  # beyond this, scoring everyone is quicker

    int count  # no class is empty
    int64_t* keys  # by class
    Lists members  # by class
    uint64_t* masks  # in a small graph, the same as two words of bits a class; else NULL
    int32_t* of  # by actor: the class
    int32_t* place  # and the place among its members

    # Changes are only noted, since a sample path makes many between two looks at the classes.
    bint all_stale  # every key must be found anew
    int32_t* stale  # or just those of these actors
    int stale_count
    uint8_t* is_stale
    Classes* next  # of a model's that have changing traits


cdef inline void note_actor(Classes* classes, int i) noexcept nogil:
    classes.stale[classes.stale_count] = i
    classes.stale_count += 1 - classes.is_stale[i]
    classes.is_stale[i] = 1


cdef inline void note_change(Classes* classes, int i, int j) noexcept nogil:
    """Actor i changed a tie to j or, if j is -1, something of its own."""
    while classes != NULL:
        note_actor(classes, i)
        note_actor(classes, j if j >= 0 else i)
        classes = classes.next


cdef int make_classes(Classes* classes, spec, Graph* graph, Arena arena) except -1:
    """All but the traits and `present`, which point into the model's state."""
    cdef int k, n = graph.receivers
    classes.graph = graph
    classes.kinds = <int64_t*> arena.hold(spec.kinds, np.int64)
    for k, (actor, incoming) in enumerate(spec.hubs[:MOST_HUBS]):
        classes.hubs[k].lists = &graph.into if <bint> incoming else &graph.out
        classes.hubs[k].actor = actor
        classes.hub_count = k + 1
    make_pairs(&classes.always_near, arena, spec.always_near)
    if spec.peers is not None:
        classes.peer_group = <int64_t*> arena.hold(spec.peer_group, np.int64)
        make_pairs(&classes.peers, arena, spec.peers)
    classes.most_near = spec.most_near
    classes.keys = <int64_t*> arena.zeros(n + 1, sizeof(int64_t))
    make_lists(&classes.members, arena, n + 1, 2)
    if graph.out.cells != NULL:
        classes.masks = <uint64_t*> arena.zeros(2 * n + 2, sizeof(uint64_t))
    classes.of = <int32_t*> arena.zeros(n, sizeof(int32_t))
    classes.place = <int32_t*> arena.zeros(n, sizeof(int32_t))
    classes.stale = <int32_t*> arena.zeros(n + 1, sizeof(int32_t))
    classes.is_stale = <uint8_t*> arena.zeros(n, 1)
    classes.all_stale = True
    return 0


cdef inline int64_t key_of(const Classes* classes, int j) noexcept nogil:
    cdef int64_t key = classes.kinds[j]
    cdef int k
    for k in range(classes.trait_count):
        key += classes.traits[k].values[j] * classes.traits[k].stride
    for k in range(classes.hub_count):
        key = 2 * key + is_in_list(classes.graph, classes.hubs[k].lists, classes.hubs[k].actor, j)
    if classes.present != NULL:
        key = 2 * key + (classes.present[j] != 0)
    return key


cdef inline void flip_mask(Classes* classes, int c, int j) noexcept nogil:
    if classes.masks != NULL:
        classes.masks[2 * c + (j >> 6)] ^= <uint64_t> 1 << (j & 63)


cdef inline bint join_class(Classes* classes, int j, int64_t key) noexcept nogil:
    # A search costs less than the scoring of the classes that follows it.
    cdef int c = 0
    classes.keys[classes.count] = key
    while classes.keys[c] != key:
        c += 1
    if c == classes.count:
        classes.count += 1
        classes.members.size[c] = 0
        if classes.masks != NULL:
            classes.masks[2 * c] = classes.masks[2 * c + 1] = 0
    flip_mask(classes, c, j)
    classes.of[j] = c
    classes.place[j] = <int32_t> classes.members.size[c]
    return append(&classes.members, c, j)


cdef inline void leave_class(Classes* classes, int j) noexcept nogil:
    cdef Lists* members = &classes.members
    cdef int k, c = classes.of[j], last = classes.count - 1
    classes.place[members.of[c][members.size[c] - 1]] = classes.place[j]
    discard(members, c, classes.place[j])
    flip_mask(classes, c, j)
    if members.size[c]:
        return
    if classes.masks != NULL:
        memmove(classes.masks + 2 * c, classes.masks + 2 * last, 2 * sizeof(uint64_t))
    classes.count = last
    classes.keys[c] = classes.keys[last]
    members.size[c] = members.size[last]
    members.of[c], members.of[last] = members.of[last], members.of[c]
    members.capacity[c], members.capacity[last] = members.capacity[last], members.capacity[c]
    for k in range(members.size[c]):
        classes.of[members.of[c][k]] = c


cdef bint refresh(Classes* classes) noexcept nogil:
    """Move the actors whose traits have changed to their classes. False if memory ran out."""
    cdef int j
    cdef int64_t key
    if classes.all_stale:
        classes.count = 0
        for j in range(classes.graph.receivers):
            if not join_class(classes, j, key_of(classes, j)):
                return False
        classes.all_stale = False
    while classes.stale_count:
        classes.stale_count -= 1
        j = classes.stale[classes.stale_count]
        classes.is_stale[j] = 0
        key = key_of(classes, j)
        if key != classes.keys[classes.of[j]]:
            leave_class(classes, j)
            if not join_class(classes, j, key):
                classes.all_stale = True
                return False
    return True
