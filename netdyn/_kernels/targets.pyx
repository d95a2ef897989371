"""The moment statistics of a period, from its simulated or observed end state.

They are cross-lagged: while one variable's statistics are computed, the others are at the
period's start. This overwrites the state.
"""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs

from .choice cimport factor_changes
from .ego cimport Ego, count_list, view_some
from .factor cimport Factor
from .graph cimport Lists, Pairs, Snapshot, append, contains, has_tie, load, toggle
from .model cimport (
    BEHAVIOR_DIFFERENCE, CREATION, DISSOLUTION, END_STATE, END_TIE_VALUES, OUT_OF_MEMORY,
    START_CHANGES, START_TIE_VALUES, TOGGLE, Behavior, Network, choice_column,
)


cdef void factor_row(
    Variable* variable, const Factor* factor, bint changes, double* row
) noexcept nogil:
    """Tie values or changes. In a target, a missing covariate takes the tie out."""
    cdef Ego* ego = &variable.ego
    cdef int c
    if changes or factor.kernel.tie_values == NULL:
        factor_changes(variable, factor, row)
    else:
        factor.kernel.tie_values(factor, ego, row)
    if factor.v_known == NULL or ego.start == NULL:
        return
    for c in range(ego.size):
        if (factor.reads_ego and not factor.v_known[ego.i]) or (
            factor.reads_alter and not factor.v_known[ego.alters[c]]
        ):
            row[c] = factor.if_unknown


cdef double sum_over_alters(Variable* variable, const Term* term, bint changes) noexcept nogil:
    cdef double* row = variable.options.rows
    cdef double total = 0
    cdef int c, k
    factor_row(variable, &term.factors[0], changes, row)
    for k in range(1, term.size):
        factor_row(variable, &term.factors[k], changes, variable.product)
        for c in range(variable.ego.size):
            row[c] *= variable.product[c]
    for c in range(variable.ego.size):
        total += row[c]
    return total


cdef inline void view_list(Variable* variable, const Lists* lists, int i) noexcept nogil:
    view_some(&variable.ego, i, lists.of[i], <int> lists.size[i], variable.needs)


cdef void view_own_ties(Variable* variable, int i) noexcept nogil:
    view_list(variable, &variable.network.graph.out, i)


cdef double actor_statistic(Variable* variable, const Term* term) noexcept nogil:
    """s_i of a network term, after `view_own_ties`."""
    cdef Ego* ego = &variable.ego
    cdef const Factor* main = &term.factors[0]
    if main.kernel.statistic == NULL or term.size - term.weights > 1:
        return sum_over_alters(variable, term, False) if ego.size else 0
    cdef double value = main.kernel.statistic(main, ego)
    cdef bint isolated = ego.size == 0
    cdef int32_t anyone = (ego.i + 1) % variable.actors
    cdef int k
    if term.weights and isolated:  # the weights are the same for any alter, but need one
        view_some(ego, ego.i, &anyone, 1, variable.needs)
    for k in range(1, term.size):
        factor_row(variable, &term.factors[k], False, variable.product)
        value *= variable.product[0]
    if term.weights and isolated:
        view_own_ties(variable, ego.i)
    return value


cdef double rate_value(Variable* variable, const Term* term, int i) noexcept nogil:
    cdef double value = 1
    cdef int k
    variable.ego.i = i
    for k in range(term.size):
        value *= term.factors[k].kernel.statistic(&term.factors[k], &variable.ego)
    return value


cdef void rate_values(Variable* variable, const Term* term, double* values) noexcept nogil:
    cdef const Factor* factor
    cdef int i, k
    for i in range(variable.actors):
        values[i] = 1
    for k in range(term.size):
        factor = &term.factors[k]
        if factor.kernel.changes != NULL:
            factor.kernel.changes(factor, &variable.ego, variable.product)
        else:
            for i in range(variable.actors):
                variable.ego.i = i
                variable.product[i] = factor.kernel.statistic(factor, &variable.ego)
        for i in range(variable.actors):
            values[i] *= variable.product[i]


cdef inline int64_t changes_by(const Variable* variable, int i) noexcept nogil:
    if variable.is_network:
        return variable.network.gained.size[i] + variable.network.lost.size[i]
    if not variable.behavior.known[i]:
        return 0
    return llabs(variable.behavior.value[i] - variable.behavior.start[i])


cdef void rate_targets(Variable* variable, double* out) noexcept nogil:
    cdef double* values = variable.rates.values
    cdef int i, k
    for k in range(variable.rate_term_count):
        rate_values(variable, &variable.rate_terms[k], values)
        for i in range(variable.actors):
            out[variable.column + 1 + k] += values[i] * changes_by(variable, i)


cdef inline bint counts(const Model* model, const Network* network, int i, int j) noexcept nogil:
    return model.counted[i] and model.counted[j] and not contains(&network.held, i, j)


cdef void list_siena_changes(Model* model, Network* network) noexcept nogil:
    cdef Lists* lists
    cdef bint fits = True
    cdef int64_t k
    cdef int i, j
    for i in range(network.graph.senders):
        network.also_gained.size[i] = network.also_lost.size[i] = 0
        for k in range(network.guessed.first[i], network.guessed.first[i + 1]):
            j = network.guessed.actor[k]
            if model.counted[i] and model.counted[j] and not has_tie(&network.graph, i, j):
                fits &= append(&network.also_lost, i, j)
        for k in range(network.imposed.first[i], network.imposed.first[i + 1]):
            j = network.imposed.actor[k]
            lists = &network.also_gained if contains(&network.base.out, i, j) else &network.also_lost
            fits &= append(lists, i, j)
    if not fits:
        model.status = OUT_OF_MEMORY


cdef void list_changes(Model* model, Variable* variable) noexcept nogil:
    """Compare the graph with the start, skipping the pairs that do not count."""
    cdef Network* network = &variable.network
    cdef const Pairs* base = &network.base.out
    cdef Lists* out = &network.graph.out
    cdef Ego* ego = &variable.ego
    cdef bint fits = True
    cdef int64_t k
    cdef int i, j
    for i in range(network.graph.senders):
        network.gained.size[i] = network.lost.size[i] = 0
        count_list(ego, out, i, 1)
        for k in range(base.first[i], base.first[i + 1]):
            j = base.actor[k]
            if ego.count[j] == 0 and counts(model, network, i, j):
                fits &= append(&network.lost, i, j)
            ego.count[j] = 0
        for k in range(out.size[i]):
            j = out.of[i][k]
            if ego.count[j] and counts(model, network, i, j):
                fits &= append(&network.gained, i, j)
            ego.count[j] = 0
    if not fits:
        model.status = OUT_OF_MEMORY


cdef inline void restore(Model* model, Network* network, const Snapshot* snapshot) noexcept nogil:
    if not load(&network.graph, snapshot):
        model.status = OUT_OF_MEMORY


cdef void toggle_all(Model* model, Network* network, const Lists* lists) noexcept nogil:
    cdef int64_t k
    cdef int i
    for i in range(lists.count):
        for k in range(lists.size[i]):
            if toggle(&network.graph, i, lists.of[i][k]) < 0:
                model.status = OUT_OF_MEMORY


cdef inline bint has_target(const Variable* variable, int target) noexcept nogil:
    cdef int k
    for k in range(variable.choice_term_count):
        if variable.choice_terms[k].target == target:
            return True
    return False


cdef void changed_tie_targets(Variable* variable, int target, double* out) noexcept nogil:
    cdef const Lists* lists
    cdef const Term* term
    cdef double sign = -1 if target == START_TIE_VALUES else 1
    cdef int i, k, kind
    if not has_target(variable, target):
        return
    cdef Network* network = &variable.network
    cdef const Lists* kinds[4]
    kinds[:] = [&network.lost, &network.gained, &network.also_lost, &network.also_gained]
    for kind in range(2 if target == START_CHANGES else 4):
        lists = kinds[kind]
        for i in range(lists.count):
            if lists.size[i] == 0:
                continue
            view_list(variable, lists, i)
            for k in range(variable.choice_term_count):
                term = &variable.choice_terms[k]
                if term.target == target and (
                    term.role == TOGGLE or kind % 2 == (term.role == CREATION)
                ):
                    out[k] += sign * sum_over_alters(variable, term, target == START_CHANGES)


cdef void network_targets(Model* model, Variable* variable, double* out) noexcept nogil:
    cdef Network* network = &variable.network
    cdef double* choices = out + choice_column(variable)
    cdef int i, k
    if variable.rate_term_count or has_target(variable, START_CHANGES):
        restore(model, network, &network.lagged)
        rate_targets(variable, out)
        changed_tie_targets(variable, START_CHANGES, choices)
    if has_target(variable, START_TIE_VALUES):
        restore(model, network, &network.known)
        changed_tie_targets(variable, START_TIE_VALUES, choices)
    restore(model, network, &network.base)
    toggle_all(model, network, &network.lost)
    toggle_all(model, network, &network.gained)
    for i in range(network.graph.senders):
        view_own_ties(variable, i)
        for k in range(variable.choice_term_count):
            if variable.choice_terms[k].target == END_STATE:
                choices[k] += actor_statistic(variable, &variable.choice_terms[k])
    changed_tie_targets(variable, END_TIE_VALUES, choices)


cdef double behavior_statistic(Variable* variable, const Term* term, int i) noexcept nogil:
    """s_i of the first factor, times the slopes of the others, which are linear in z_i."""
    cdef Behavior* behavior = &variable.behavior
    cdef const Factor* factor
    cdef double z = behavior.z[i], value, neighbour
    cdef double step = 1 if z + behavior.center < behavior.highest - 0.5 else -1
    cdef int k
    for k in range(term.size):
        if term.factors[k].v_known != NULL and not term.factors[k].v_known[i]:
            return 0
    variable.ego.i = i
    value = term.factors[0].kernel.statistic(&term.factors[0], &variable.ego)
    for k in range(1, term.size):
        factor = &term.factors[k]
        behavior.z[i] = z + step
        neighbour = factor.kernel.statistic(factor, &variable.ego)
        behavior.z[i] = z
        value *= step * (neighbour - factor.kernel.statistic(factor, &variable.ego))
    return value


cdef void add_behavior_statistics(Variable* variable, bint at_end, double* out) noexcept nogil:
    cdef Behavior* behavior = &variable.behavior
    cdef const int64_t* values = behavior.start
    cdef const Term* term
    cdef int64_t step
    cdef double sign
    cdef int i, k
    if at_end:
        values = behavior.value
    for i in range(variable.actors):
        behavior.z[i] = (values[i] - behavior.center) * behavior.known[i]
    for i in range(variable.actors):
        if not behavior.known[i]:
            continue
        step = behavior.value[i] - behavior.start[i]
        for k in range(variable.choice_term_count):
            term = &variable.choice_terms[k]
            if term.target == END_STATE:
                sign = at_end
            else:
                sign = step > 0 if term.role == CREATION else step < 0
                sign *= (1 if at_end else -1) * (-1 if term.role == DISSOLUTION else 1)
            if sign:
                out[k] += sign * behavior_statistic(variable, term, i)


cdef void behavior_targets(Model* model, Variable* variable, double* out) noexcept nogil:
    cdef int k
    if variable.rate_term_count:
        for k in range(model.size):
            if model.variables[k].is_network:
                restore(model, &model.variables[k].network, &model.variables[k].network.known)
        rate_targets(variable, out)
        for k in range(model.size):
            lag(model, &model.variables[k])
    if has_target(variable, BEHAVIOR_DIFFERENCE):
        add_behavior_statistics(variable, False, out + choice_column(variable))
    add_behavior_statistics(variable, True, out + choice_column(variable))


cdef void lag(Model* model, Variable* variable) noexcept nogil:
    """Show effects the period's start. A behaviour's `value` still holds its end."""
    cdef int i
    if variable.is_network:
        restore(model, &variable.network, &variable.network.lagged)
    else:
        for i in range(variable.actors):
            variable.behavior.z[i] = variable.behavior.start[i] - variable.behavior.center


cdef void compute_targets(Model* model, double* out) noexcept nogil:
    """Add each column's statistic to `out`."""
    cdef Variable* variable
    cdef int i, k
    for k in range(model.size):
        variable = &model.variables[k]
        if variable.modelled:
            if variable.is_network:
                list_changes(model, variable)
                if has_target(variable, START_TIE_VALUES) or has_target(variable, END_TIE_VALUES):
                    list_siena_changes(model, &variable.network)
            for i in range(variable.actors):
                if not (variable.is_network or model.counted[i]):
                    variable.behavior.value[i] = variable.behavior.start[i]
                out[variable.column] += changes_by(variable, i)
        if model.size > 1 or not variable.is_network:
            lag(model, variable)
    for k in range(model.size):
        variable = &model.variables[k]
        if not variable.modelled:
            continue
        variable.ego.start = &variable.network.start  # also marks that a target is under way
        if variable.is_network:
            variable.ego.unobserved = &variable.network.unobserved
            network_targets(model, variable, out)
        else:
            behavior_targets(model, variable, out)
        variable.ego.start = NULL
        variable.ego.unobserved = NULL
        if k + 1 < model.size:
            lag(model, variable)
