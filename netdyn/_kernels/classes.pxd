# Actors in classes by all that a model can see of a far alter. `spec.Classes` says what that is.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from .arena cimport Arena
from .graph cimport Graph, Lists, Pairs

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
    Trait* traits
    int trait_count
    Hub hubs[8]
    int hub_count
    const double* present  # NULL if everyone can always be chosen

    Pairs singled  # alters that are near whatever the ties
    const int64_t* peer_group  # NULL, or each actor's row in `peers`, who are near too
    Pairs peers
    int64_t most_near  # beyond this, scoring everyone is quicker

    int count  # no class is empty
    int64_t* keys
    Lists members
    uint64_t* masks  # in a small graph, the same as two words of bits a class; else NULL
    int32_t* of  # by actor: the class
    int32_t* place  # and the place among its members

    # Changes are only noted, since a sample path makes many between two looks at the classes.
    bint all_stale
    int32_t* stale
    int stale_count
    uint8_t* is_stale
    Classes* next  # of a model's that have changing traits


cdef int make_classes(Classes* classes, spec, Graph* graph, Arena arena) except -1
cdef bint refresh(Classes* classes) noexcept nogil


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
