from .arena cimport Arena
from .model cimport Model


cdef int assemble(Model* model, period, Arena arena, list errors) except -1
cdef void release(Model* model) noexcept nogil
