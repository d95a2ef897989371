from .ego cimport Ego
from .factor cimport Factor
from .model cimport Model, Term, Variable


cdef void factor_changes(Variable* variable, const Factor* factor, double* row) noexcept nogil
cdef void weigh_options(Model* model, Variable* variable, int i) noexcept nogil
