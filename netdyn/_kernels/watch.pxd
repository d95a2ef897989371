# Lets Ctrl-C, or another thread, stop a kernel that does not hold the GIL.

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .model cimport CANCELLED


cdef struct Watch:
    const int* cancelled
    int64_t work  # since the last look, in units of some ten nanoseconds


cdef inline int poll(Watch* watch, int64_t work, int* status) except -1 nogil:
    watch.work += work
    if watch.work < 1 << 21:
        return 0
    watch.work = 0
    if watch.cancelled != NULL and watch.cancelled[0]:
        status[0] = CANCELLED
    with gil:
        return PyErr_CheckSignals()
