from libc.stdint cimport uint64_t

from .arena cimport Arena
from .model cimport Model


cdef class Engine:
    cdef Model model
    cdef Arena arena
    cdef list errors
    cdef uint64_t index

    cdef int begin(self, coefficients) except -1
    cdef int raise_failure(self) except -1
