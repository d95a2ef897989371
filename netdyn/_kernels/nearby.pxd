from .classes cimport Classes
from .ego cimport Ego


cdef bint view_nearby(Ego* ego, Classes* classes, int i, int needs, double* count) noexcept nogil
cdef int far_member(const Ego* ego, const Classes* classes, int c, double u) noexcept nogil
