from libc.stdint cimport int64_t

from .model cimport Model
from .path cimport Path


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
    int windows
    int pairs  # proposals in each window, as is `singles`
    int singles
    int permutations
    int starts
    double span_power  # 1. With 0 a factor drops out of a ratio, which the tests must notice.
    int64_t proposed[6]
    int64_t accepted[6]


cdef void sweep(Model* model, Path* path, Schedule* schedule) noexcept nogil
