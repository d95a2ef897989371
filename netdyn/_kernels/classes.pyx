"""Keeps the classes of far alters up to date."""

import numpy as np

from .graph cimport append, discard, is_in_list, make_lists, make_pairs


cdef int make_classes(Classes* classes, spec, Graph* graph, Arena arena) except -1:
    """All but the traits and `present`, which point into the model's state."""
    cdef int k, n = graph.receivers
    classes.graph = graph
    classes.kinds = <int64_t*> arena.hold(spec.kinds, np.int64)
    for k, (actor, incoming) in enumerate(spec.hubs[:MOST_HUBS]):
        classes.hubs[k].lists = &graph.into if <bint> incoming else &graph.out
        classes.hubs[k].actor = actor
        classes.hub_count = k + 1
    make_pairs(&classes.singled, arena, spec.singled)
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


cdef inline bint join(Classes* classes, int j, int64_t key) noexcept nogil:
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


cdef inline void leave(Classes* classes, int j) noexcept nogil:
    cdef Lists* members = &classes.members
    cdef int k, c = classes.of[j], last = classes.count - 1
    classes.place[members.of[c][members.size[c] - 1]] = classes.place[j]
    discard(members, c, classes.place[j])
    flip_mask(classes, c, j)
    if members.size[c]:
        return
    for k in range(0 if classes.masks == NULL else 2):
        classes.masks[2 * c + k] = classes.masks[2 * last + k]
    classes.count = last
    classes.keys[c] = classes.keys[last]
    members.size[c] = members.size[last]
    members.of[c], members.of[last] = members.of[last], members.of[c]
    members.capacity[c], members.capacity[last] = members.capacity[last], members.capacity[c]
    for k in range(members.size[c]):
        classes.of[members.of[c][k]] = c


cdef bint refresh(Classes* classes) noexcept nogil:
    """False if memory ran out."""
    cdef int j
    cdef int64_t key
    if classes.all_stale:
        classes.count = 0
        for j in range(classes.graph.receivers):
            if not join(classes, j, key_of(classes, j)):
                return False
        classes.all_stale = False
    while classes.stale_count:
        classes.stale_count -= 1
        j = classes.stale[classes.stale_count]
        classes.is_stale[j] = 0
        key = key_of(classes, j)
        if key != classes.keys[classes.of[j]]:
            leave(classes, j)
            if not join(classes, j, key):
                classes.all_stale = True
                return False
    return True
