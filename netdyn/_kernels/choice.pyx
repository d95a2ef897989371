"""An actor's options in a ministep, and their probabilities."""

from libc.stdint cimport int64_t

from .ego cimport view_everyone
from .graph cimport Pairs
from .model cimport (
    CREATION, DISSOLUTION, DOWN, MAINTENANCE, OBJECTIVE, STAY, UP,
    Behavior, Options, WeighFunction, best_weigh,
)

cdef WeighFunction weigh = best_weigh()


cdef void factor_changes(Variable* variable, const Factor* factor, double* row) noexcept nogil:
    cdef Ego* ego = &variable.ego
    if factor.kernel.changes != NULL:
        factor.kernel.changes(factor, ego, row)
        return
    # A behaviour effect that only has a statistic.
    cdef double z = factor.z[ego.i], now = factor.kernel.statistic(factor, ego)
    row[DOWN] = row[UP] = 0
    if variable.behavior.lowest + 0.5 < z + variable.behavior.center:
        factor.z[ego.i] = z - 1
        row[DOWN] = now - factor.kernel.statistic(factor, ego)
    if variable.behavior.highest - 0.5 > z + variable.behavior.center:
        factor.z[ego.i] = z + 1
        row[UP] = factor.kernel.statistic(factor, ego) - now
    factor.z[ego.i] = z


cdef inline void fill_term(Variable* variable, const Term* term, double* row) noexcept nogil:
    """The term's value for each option, before the option's sign is applied."""
    cdef int c, k, size = variable.ego.size
    cdef const double* tie = variable.ego.tie
    cdef double* other = variable.product
    factor_changes(variable, &term.factors[0], row)
    for k in range(1, term.size):
        factor_changes(variable, &term.factors[k], other)
        for c in range(size):
            row[c] *= other[c]
    if term.role == OBJECTIVE:
        return
    # Each role is a + b * x_ij.
    cdef double a = 1, b = -2
    if term.role == CREATION:
        b = -1
    elif term.role == MAINTENANCE:
        a, b = 0, 1
    elif term.role == DISSOLUTION:
        a, b = 0, -1
    for c in range(size):
        row[c] *= a + b * tie[c]


cdef inline void list_tie_options(Model* model, Variable* variable, int i) noexcept nogil:
    """Option j toggles the tie to j; the ego's own place stands for no change."""
    cdef Ego* ego = &variable.ego
    view_everyone(ego, i, variable.needs)
    cdef const double* tie = ego.tie
    cdef const double* choosable = model.everyone if model.keeps_absent else model.present
    cdef double* sign = variable.options.sign
    cdef double* multiplicity = variable.options.multiplicity
    cdef bint has_room = ego.graph.out.size[i] < variable.network.max_degree
    cdef double create = variable.may_increase and has_room
    cdef double dissolve = variable.may_decrease
    cdef const Pairs* frozen = &variable.network.frozen
    cdef int64_t k
    cdef int c
    for c in range(ego.size):
        sign[c] = 1 - 2 * tie[c]
    for c in range(ego.size):
        multiplicity[c] = choosable[c] * (create + (dissolve - create) * tie[c])
    for k in range(frozen.first[i], frozen.first[i + 1]):
        multiplicity[frozen.actor[k]] = 0
    sign[i] = 0
    multiplicity[i] = variable.allow_no_change


cdef inline void list_step_options(Variable* variable, int i) noexcept nogil:
    """A step down is like dissolving a tie and a step up like creating one."""
    cdef Behavior* behavior = &variable.behavior
    cdef Options* options = &variable.options
    variable.ego.i = i
    variable.ego.size = 2
    variable.ego.tie[DOWN] = 1
    options.sign[DOWN] = -1
    options.sign[UP] = 1
    options.multiplicity[DOWN] = variable.may_decrease and behavior.value[i] > behavior.lowest
    options.multiplicity[UP] = variable.may_increase and behavior.value[i] < behavior.highest
    options.multiplicity[STAY] = variable.allow_no_change


cdef void weigh_options(Model* model, Variable* variable, int i) noexcept nogil:
    """Fill in `variable.options` for actor i."""
    cdef Options* options = &variable.options
    cdef int k
    if variable.is_network:
        list_tie_options(model, variable, i)
    else:
        list_step_options(variable, i)
    for k in range(variable.choice_term_count):
        fill_term(variable, &variable.choice_terms[k], options.rows + k * options.stride)
    weigh(options)
