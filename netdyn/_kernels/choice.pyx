"""An actor's options in a ministep, and their probabilities."""

from libc.stdint cimport int64_t

from .arena cimport padded
from .classes cimport Classes, refresh
from .ego cimport fill, view_everyone
from .graph cimport Pairs
from .model cimport (
    CREATION, DISSOLUTION, DOWN, MAINTENANCE, OBJECTIVE, OUT_OF_MEMORY, STAY, UP,
    Behavior, Options, WeighFunction, best_weigh,
)
from .nearby cimport view_nearby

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
    if term.factors.kernel.changes != NULL:  # the usual case, without a call between
        term.factors.kernel.changes(term.factors, &variable.ego, row)
    else:
        factor_changes(variable, term.factors, row)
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


cdef inline void view_alters(Model* model, Variable* variable, int i) noexcept nogil:
    """Set the candidates, and the number of actors that each stands for."""
    cdef Classes* classes = variable.classes
    cdef Ego* ego = &variable.ego
    cdef double* count = variable.options.multiplicity
    cdef int c
    if classes != NULL:
        if (classes.all_stale or classes.stale_count) and not refresh(classes):
            model.status = OUT_OF_MEMORY
        elif view_nearby(ego, classes, i, variable.needs, count):
            variable.class_options = classes.count
            return
    variable.class_options = 0
    view_everyone(ego, i, variable.needs)
    fill(ego, count, 1)
    for c in range(ego.size, padded(ego.size)):
        count[c] = 0


cdef inline void list_tie_options(Model* model, Variable* variable, int i) noexcept nogil:
    """An option toggles the tie to its candidate; the ego's own place stands for no change."""
    cdef Ego* ego = &variable.ego
    view_alters(model, variable, i)
    cdef const double* tie = ego.tie
    cdef double* sign = variable.options.sign
    cdef double* multiplicity = variable.options.multiplicity
    cdef bint has_room = ego.graph.out.size[i] < variable.network.max_degree
    cdef double create = variable.may_increase and has_room
    cdef double dissolve = variable.may_decrease
    cdef const Pairs* frozen = &variable.network.frozen
    cdef int64_t k
    cdef int c, size = ego.size
    variable.options.size = padded(size)
    for c in range(size):
        sign[c] = 1 - 2 * tie[c]
    for c in range(0 if create and dissolve else size):
        multiplicity[c] *= create + (dissolve - create) * tie[c]
    for c in range(0 if model.all_choosable else size):
        multiplicity[c] *= model.present[ego.alters[c]]
    for k in range(frozen.first[i], frozen.first[i + 1]):
        multiplicity[ego.cell[frozen.actor[k]]] = 0
    sign[ego.cell[i]] = 0
    multiplicity[ego.cell[i]] = variable.allow_no_change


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
