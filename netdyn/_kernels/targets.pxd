from .model cimport Model, Term, Variable


cdef void view_own_ties(Variable* variable, int i) noexcept nogil
cdef double actor_statistic(Variable* variable, const Term* term) noexcept nogil
cdef void rate_values(Variable* variable, const Term* term, double* values) noexcept nogil
cdef double rate_value(Variable* variable, const Term* term, int i) noexcept nogil
cdef void compute_targets(Model* model, double* out) noexcept nogil
