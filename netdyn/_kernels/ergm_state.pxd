# The state of an ERGM chain. `ergm_spec.py` describes its input.

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from .arena cimport Arena
from .factor cimport Callback
from .graph cimport Graph, Lists, Pairs, contains
from .partners cimport Side, is_listed


cdef enum:  # Kind
    CONSTANT = 0
    MUTUAL = 1
    EGO_DEGREE = 2
    ALTER_DEGREE = 3
    ISOLATES = 4
    TWO_PATHS = 5
    TRIANGLES = 6
    EDGEWISE = 7
    DYADWISE = 8
    EGO_LEVEL = 9
    ALTER_LEVEL = 10
    MATCH = 11
    MIXING = 12
    EGO_VALUE = 13
    ALTER_VALUE = 14
    DISTANCE = 15
    PAIR_VALUE = 16
    PLUGIN = 17


cdef struct Part:
    int kind
    int option
    double power
    const double* table
    const int32_t* levels
    const int32_t* columns
    Pairs pairs
    Callback compiled[2]  # a user's statistic and change
    const int64_t* slots
    bint has_change
    PyObject* caller
    # The latest change statistic: what the tie adds, and to which column.
    int column
    double value


cdef struct Space:
    int actors
    bint directed
    bint has_frozen
    Pairs frozen
    bint is_listed  # only the `open` pairs may change
    Pairs open
    const int32_t* open_ego
    int64_t slots  # the ordered pairs from which proposals are drawn
    int max_degree


cdef struct Tie:
    int32_t ego, alter


cdef struct State:
    Graph graph  # if undirected, only its `out` is used, for both sides
    Side out, into
    const Space* space
    Part* parts
    int part_count
    int columns  # then come the number of ties, and a cell for what no column wants
    double* statistics
    const double* coefficients
    Tie* ties  # those that may change, each undirected one once
    int64_t tie_count, tie_capacity
    Lists places  # parallel to `graph.out`: each tie's place in `ties`, or -1
    int32_t* found
    int* status


cdef int make_space(Space* space, spec, Arena arena) except -1
cdef int make_state(State* state, const Space* space, int columns, bint dense, Arena arena) except -1
cdef void free_state(State* state) noexcept nogil
cdef void flip(State* state, int i, int j) noexcept nogil
cdef list read_order(State* state)
cdef int write_order(State* state, list arrays) except -1


cdef inline bint is_tied(const State* state, int i, int j) noexcept nogil:
    return is_listed(&state.out, i, j)


cdef inline bint is_free(const Space* space, int i, int j) noexcept nogil:
    if space.is_listed:
        return contains(&space.open, i, j)
    return not (space.has_frozen and contains(&space.frozen, i, j))
