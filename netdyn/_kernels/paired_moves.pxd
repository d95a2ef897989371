from .model cimport Model
from .path cimport Path, Step


cdef bint insert_pair(Model* model, Path* path, Step* first, double pace, bint with_span) noexcept nogil
cdef bint delete_pair(Model* model, Path* path, int low, double pace, bint with_span) noexcept nogil
