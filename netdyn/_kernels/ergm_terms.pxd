from .arena cimport Arena
from .ergm_state cimport Part, State


cdef int make_parts(State* state, specs, Arena arena, list errors) except -1
cdef double weigh_tie(State* state, int i, int j, bint present) noexcept nogil
cdef void change_tie(State* state, int i, int j, bint present) noexcept nogil
cdef void refresh_plugins(State* state) noexcept nogil
