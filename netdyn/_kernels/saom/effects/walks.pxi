# Matrices as lists of neighbours, and walks along them.


cdef struct Relation:
    # The rows of a matrix or of its transpose. `spec.Relation` explains the sorts.
    int count  # of rows
    const Graph* graph  # of a network that changes; else NULL
    const Lists* lists  # that network's rows or columns
    Pairs pairs  # the rows of a fixed matrix
    const double* values  # parallel to `pairs.actor`; NULL if all are 1
    const int64_t* group  # NULL, or each actor's row in `pairs`, which its peers share


cdef struct Walk:
    int start  # in a sum: the place of the index at which it begins
    int length
    Relation* links


cdef struct Walks:
    int count
    Walk* of


cdef struct ActorSet:
    int32_t* actors  # in the order in which they came, with a spare cell
    int size
    uint8_t* has  # by actor


cdef int make_actor_set(ActorSet* found, Arena arena, int actors) except -1:
    found.actors = <int32_t*> arena.zeros(actors + 1, sizeof(int32_t))
    found.has = <uint8_t*> arena.zeros(actors, 1)
    return 0


cdef inline void add_actor(ActorSet* found, int i) noexcept nogil:
    found.actors[found.size] = i
    found.size += 1 - found.has[i]
    found.has[i] = 1


cdef inline void clear_actors(ActorSet* found) noexcept nogil:
    cdef int k
    for k in range(found.size):
        found.has[found.actors[k]] = 0
    found.size = 0


cdef inline const int32_t* neighbors(
    const Relation* relation, int64_t i, int64_t* size
) noexcept nogil:
    """Return the actors in i's row, and set their number."""
    if relation.lists != NULL:
        size[0] = relation.lists.size[i]
        return relation.lists.of[i]
    if relation.group != NULL:
        i = relation.group[i]
    size[0] = relation.pairs.first[i + 1] - relation.pairs.first[i]
    return relation.pairs.actor + relation.pairs.first[i]


cdef inline double fixed_value(const Relation* relation, int i, int j) noexcept nogil:
    """Return an entry of a fixed matrix that is not transposed."""
    if relation.group != NULL:
        return relation.group[i] == relation.group[j]
    cdef int64_t place = locate(&relation.pairs, i, j)
    if place < 0:
        return 0
    return 1 if relation.values == NULL else relation.values[place]


cdef void follow(const Relation* links, int length, int i, ActorSet* found) noexcept nogil:
    """Add those at the end of every walk from i along these links."""
    cdef int64_t k, size
    if length == 0:
        add_actor(found, i)
        return
    cdef const int32_t* actors = neighbors(links, i, &size)
    if length == 1:
        for k in range(size):
            add_actor(found, actors[k])
    else:
        for k in range(size):
            follow(links + 1, length - 1, actors[k], found)


cdef inline void follow_all(const Walks* walks, int i, ActorSet* found) noexcept nogil:
    """Follow the walks from i, whose node set is not known. A wrong guess only adds nodes."""
    cdef int k
    for k in range(walks.count):
        if i < walks.of[k].links.count:
            follow(walks.of[k].links, walks.of[k].length, i, found)
