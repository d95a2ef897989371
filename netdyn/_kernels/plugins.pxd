from .arena cimport Arena
from .factor cimport Factor
from .model cimport Model, Variable


cdef int connect(
    Factor* factor, spec, bint is_rate, Variable* owner, Model* model, Arena arena, list errors
) except -1
