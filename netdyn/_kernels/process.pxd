from libc.stdint cimport int32_t, int64_t

from .model cimport Model
from .rng cimport Rng
from .watch cimport Watch


cdef struct Change:  # spec.CHANGE
    double time
    int32_t draw, variable, ego, alter, value, chosen


cdef struct Run:
    # One simulation's settings and results.
    Rng rng
    int draw
    int64_t distance  # stop after this many net changes; -1: stop at time 1
    int64_t max_steps
    Watch watch
    double* score
    double time
    int64_t steps
    bint logging
    Change* log
    int64_t log_size, log_capacity


cdef void set_state(Model* model, bint observed_end) noexcept nogil
cdef int simulate(Model* model, Run* run) except -1 nogil
