# An actor's options in a ministep, and their probabilities.


cdef WeighFunction softmax = best_weigh()


cdef void factor_changes(Variable* variable, const Factor* factor, double* row) noexcept nogil:
    cdef Ego* ego = &variable.ego
    if factor.kernel.changes != NULL:
        factor.kernel.changes(factor, ego, row)
        return
    # A user's behaviour effect that only has a statistic.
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
    if variable.receivers == 0:  # a formula need not be finite beyond the ends of the scale
        for c in range(size):
            row[c] = row[c] if variable.options.multiplicity[c] else 0
    if term.role == OBJECTIVE:
        return
    # A role multiplies the value by a + b * x_ij. For TOGGLE, that cancels the sign.
    cdef double a = 1, b = -2
    if term.role == CREATION:
        b = -1
    elif term.role == MAINTENANCE:
        a, b = 0, 1
    elif term.role == DISSOLUTION:
        a, b = 0, -1
    for c in range(size):
        row[c] *= a + b * tie[c]


cdef void close_forbidden(Variable* variable) noexcept nogil:
    """Take away the toggles that a constraint forbids."""
    cdef Options* options = &variable.options
    cdef const double* allowed = options.rows + options.terms * options.stride
    cdef double no_change = options.multiplicity[variable.no_change]
    cdef int c
    for c in range(variable.ego.size):
        options.multiplicity[c] *= allowed[c]
    options.multiplicity[variable.no_change] = no_change


cdef inline void fill_options(Model* model, Variable* variable) noexcept nogil:
    """Compute the change statistics of the options that are listed."""
    cdef Options* options = &variable.options
    cdef int k
    compute_rows(variable.instructions, variable.instruction_count, &model.context, &variable.ego)
    for k in range(variable.choice_term_count):
        if not variable.choice_terms[k].has_instructions:
            fill_term(variable, &variable.choice_terms[k], options.rows + k * options.stride)
    if variable.allowed != NULL:
        close_forbidden(variable)


cdef void weigh_options(Model* model, Variable* variable, int i) noexcept nogil:
    """Fill in `variable.options` for actor i."""
    variable.kind.list_options(model, variable, i)
    fill_options(model, variable)
    softmax(&variable.options)


cdef inline bint has_options(Model* model, const Options* options) noexcept nogil:
    """If no option is allowed, nothing happens. A weight that is not finite ends the simulation."""
    if not options.total >= 0:
        model.status = model.status or OVERFLOW
    return options.total > 0


cdef void choose_alone(
    Model* model, Variable* variable, Step* step, double u, double* score
) noexcept nogil:
    """The rule of Snijders (2001): the ego picks one of all its options, by a multinomial logit."""
    cdef Options* options = &variable.options
    cdef double sign
    cdef int k, option
    if variable.envelope != NULL:
        choose_by_rejection(model, variable, step, u, score)
        return
    weigh_options(model, variable, step.ego)
    step.sign = 0
    if has_options(model, options):
        option = pick(options, u)
        sign = options.sign[option]
        for k in range(options.terms):
            score[k] += sign * options.rows[k * options.stride + option] - options.expected[k]
        variable.kind.describe(variable, option, u, step)
        if model.has_controls:
            score[options.terms] = innovation(variable, step)
