# The moment statistics of a period, from its simulated or observed end state.
#
# They are cross-lagged: while one variable's statistics are computed, the others are at the
# period's start. This overwrites the state.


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
    cdef int32_t anyone = (ego.i + 1) % variable.receivers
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
    for i in range(variable.senders):
        values[i] = 1
    for k in range(term.size):
        factor = &term.factors[k]
        if factor.kernel.changes != NULL:
            factor.kernel.changes(factor, &variable.ego, variable.product)
        else:
            for i in range(variable.senders):
                variable.ego.i = i
                variable.product[i] = factor.kernel.statistic(factor, &variable.ego)
        for i in range(variable.senders):
            values[i] *= variable.product[i]


cdef void rate_targets(Variable* variable, double* out) noexcept nogil:
    """Add each rate term's values, weighted by the actors' numbers of changes."""
    cdef double* values = variable.rates.values
    cdef int i, k
    for k in range(variable.rate_term_count):
        rate_values(variable, &variable.rate_terms[k], values)
        for i in range(variable.senders):
            out[variable.column + 1 + k] += values[i] * variable.changes[i]


cdef inline bint has_target(const Variable* variable, int target) noexcept nogil:
    cdef int k
    for k in range(variable.choice_term_count):
        if variable.choice_terms[k].target == target:
            return True
    return False


cdef void show_all_starts(Model* model, bint ignores_end) noexcept nogil:
    cdef int k
    for k in range(model.size):
        model.variables[k].kind.show_start(model, &model.variables[k], ignores_end)


cdef void compute_targets(Model* model, double* out) noexcept nogil:
    """Add each column's statistic to `out`."""
    cdef Variable* variable
    cdef int i, k
    for k in range(model.size):
        variable = &model.variables[k]
        if variable.modelled:
            variable.kind.count_changes(model, variable)
            for i in range(variable.senders):
                out[variable.column] += variable.changes[i]
    if model.size > 1:
        show_all_starts(model, False)
    for k in range(model.size):
        variable = &model.variables[k]
        if variable.modelled:
            variable.ego.start = &variable.network.start  # also marks that a target is under way
            variable.kind.add_targets(model, variable, out)
            variable.ego.start, variable.ego.unobserved = NULL, NULL
            if k + 1 < model.size:
                variable.kind.show_start(model, variable, False)
