# Keeps the classes of far alters up to date.


# Actors in classes by all that a model can see of a far alter. `spec.Classes` says what that is.


cdef enum:
    MOST_HUBS = 8


cdef struct Hub:
    # A list so long that being in it is a trait, and does not make an actor near.
    const Lists* lists
    int actor


cdef struct Classes:
    Graph* graph
    Context* context
    Node** traits  # of the alter
    int trait_count
    Hub hubs[8]
    int hub_count
    const double* present  # NULL if everyone can always be chosen

    Pairs always_near  # alters that are near whatever the ties
    int needs  # a bit for each SharedRow whose paths make an alter near
    Walks near_walks  # other walks that do
    ActorSet walked  # those at their ends

    int count  # no class is empty
    uint64_t* keys  # by class
    Lists members  # by class
    uint64_t* masks  # in a small graph, the same as two words of bits a class; else NULL
    int32_t* of  # by actor: the class
    int32_t* place  # and the place among its members

    # Changes are only noted, since a sample path makes many between two looks at the classes.
    bint all_stale  # every key must be found anew
    ActorSet stale  # or just those of these nodes, some of which may be of another mode
    Walks stale_walks  # from an actor in a change, to others whose traits it may alter
    Classes* next  # of a model's that have changing traits


cdef inline void note_change(Classes* classes, int i, int j) noexcept nogil:
    """Actor i changed a tie to j or, if j is -1, something of its own."""
    while classes != NULL:
        add_actor(&classes.stale, i)
        add_actor(&classes.stale, j if j >= 0 else i)
        classes = classes.next


cdef int make_classes(
    Classes* classes, spec, Graph* graph, int most_nodes, Arena arena
) except -1:
    """All but the traits, the walks and `present`, which point into the model."""
    cdef int k, n = graph.receivers
    classes.graph = graph
    classes.needs = spec.needs
    for k, (actor, incoming) in enumerate(spec.hubs[:MOST_HUBS]):
        classes.hubs[k].lists = &graph.into if <bint> incoming else &graph.out
        classes.hubs[k].actor = actor
        classes.hub_count = k + 1
    make_pairs(&classes.always_near, arena, spec.always_near)
    classes.keys = <uint64_t*> arena.zeros(n + 1, sizeof(uint64_t))
    make_lists(&classes.members, arena, n + 1, 2)
    if graph.out.cells != NULL:
        classes.masks = <uint64_t*> arena.zeros(2 * n + 2, sizeof(uint64_t))
    classes.of = <int32_t*> arena.zeros(n, sizeof(int32_t))
    classes.place = <int32_t*> arena.zeros(n, sizeof(int32_t))
    make_actor_set(&classes.stale, arena, most_nodes)
    make_actor_set(&classes.walked, arena, n)
    classes.all_stale = True
    return 0


cdef inline uint64_t key_of(const Classes* classes, int j) noexcept nogil:
    """Return a hash of the traits. Two of 1,000 classes get the same with a chance below 1e-10."""
    cdef uint64_t key = 0
    cdef int k
    for k in range(classes.trait_count):
        key = mix(key + bits_of(entry_at(classes.traits[k], classes.context, 0, j)) + 1)
    for k in range(classes.hub_count):
        key = 2 * key + is_in_list(classes.graph, classes.hubs[k].lists, classes.hubs[k].actor, j)
    if classes.present != NULL:
        key = 2 * key + (classes.present[j] != 0)
    return key


cdef inline void flip_mask(Classes* classes, int c, int j) noexcept nogil:
    if classes.masks != NULL:
        classes.masks[2 * c + (j >> 6)] ^= <uint64_t> 1 << (j & 63)


cdef inline bint join_class(Classes* classes, int j, uint64_t key) noexcept nogil:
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
    cdef uint64_t key
    if classes.all_stale:
        classes.count = 0
        for j in range(classes.graph.receivers):
            if not join_class(classes, j, key_of(classes, j)):
                return False
        classes.all_stale = False
    if classes.stale_walks.count:
        for j in range(classes.stale.size):
            follow_all(&classes.stale_walks, classes.stale.actors[j], &classes.stale)
    while classes.stale.size:
        classes.stale.size -= 1
        j = classes.stale.actors[classes.stale.size]
        classes.stale.has[j] = 0
        if j >= classes.graph.receivers:
            continue
        key = key_of(classes, j)
        if key != classes.keys[classes.of[j]]:
            leave_class(classes, j)
            if not join_class(classes, j, key):
                classes.all_stale = True
                return False
    return True
