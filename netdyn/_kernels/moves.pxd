from libc.stdint cimport int64_t

from .model cimport Model
from .path cimport Path
from .watch cimport Watch


cdef enum:  # Move
    INSERT_PAIR = 0
    DELETE_PAIR = 1
    INSERT_SINGLE = 2
    DELETE_SINGLE = 3
    PERMUTE = 4
    CHANGE_START = 5
    MOVES = 6


cdef struct Schedule:
    # One sweep. It must not depend on the current path.
    double pairs  # proposals for each ministep, as are the next two
    double singles
    double permutations
    int starts
    bint with_span  # if not, a factor drops out of a ratio, which the tests must notice.
    int64_t proposed[6]
    int64_t accepted[6]
    int64_t max_steps
    int64_t weighed  # at the last look at `watch`
    Watch watch


cdef int sweep(Model* model, Path* path, Schedule* schedule) except -1 nogil
