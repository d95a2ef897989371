from .ego cimport Ego
from .factor cimport Factor
from .model cimport Model, Term, Variable
from .nearby cimport far_member


cdef void factor_changes(Variable* variable, const Factor* factor, double* row) noexcept nogil
cdef void weigh_options(Model* model, Variable* variable, int i) noexcept nogil


cdef inline int alter_of(const Variable* variable, int option, double u) noexcept nogil:
    """Whom a network's option means. `u` is the random number that picked it."""
    if option < variable.class_options:
        return far_member(&variable.ego, variable.classes, option, u)
    return variable.ego.alters[option]


cdef inline int option_for(const Variable* variable, int j) noexcept nogil:
    """The option of a network that covers alter j."""
    cdef int option = variable.ego.cell[j]
    return option if option >= 0 else variable.classes.of[j]
