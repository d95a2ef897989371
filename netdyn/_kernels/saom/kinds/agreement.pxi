# The rules by which two actors decide on an undirected tie.


cdef inline double next_uniform(double u) noexcept nogil:
    """A second random number, from the low digits of the first, so that all steps draw alike."""
    return (<long long> (mix(bits_of(u)) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline double logistic(double value) noexcept nogil:
    return 1 / (1 + exp(-value))


cdef double tie_utility(Model* model, Variable* variable, int i, int32_t j, int end) noexcept nogil:
    """Return what the tie with j is worth to i, and keep its terms in `of_pair[end]`."""
    cdef double* terms = variable.of_pair[end]
    cdef double utility = 0
    cdef int k
    view_some(&variable.ego, i, &j, 1)
    for k in range(variable.choice_term_count):
        fill_term(variable, &variable.choice_terms[k], terms + k)
        utility += variable.options.beta[k] * terms[k]
    if utility - utility != 0:
        model.status = model.status or OVERFLOW
    return utility


cdef inline void add_terms(
    const Variable* variable, int end, double weight, double* score
) noexcept nogil:
    cdef int k
    for k in range(variable.choice_term_count):
        score[k] += weight * variable.of_pair[end][k]


cdef bint decides_for_tie(
    Model* model, Variable* variable, int i, int j, double u, double* score
) noexcept nogil:
    """Whether i wants the tie with j or, under the joint rule, the sum of their utilities does."""
    cdef bint is_joint = variable.agreement == PAIR_JOINT
    cdef double utility = tie_utility(model, variable, i, j, 0)
    if is_joint:
        utility += tie_utility(model, variable, j, i, 1)
    cdef double chance = logistic(utility)
    add_terms(variable, 0, (u < chance) - chance, score)
    if is_joint:
        add_terms(variable, 1, (u < chance) - chance, score)
    return u < chance


cdef bint both_want_tie(
    Model* model, Variable* variable, int i, int j, double u, double* score
) noexcept nogil:
    """Whether i and j each want the tie. The score is that of the outcome, not of the two votes."""
    cdef double refuses = logistic(-tie_utility(model, variable, i, j, 0))
    cdef double other_refuses = logistic(-tie_utility(model, variable, j, i, 1))
    cdef double fails = refuses + (1 - refuses) * other_refuses
    cdef bint is_wanted = u >= fails
    cdef double weight = 1 if is_wanted else (fails - 1) / fails
    add_terms(variable, 0, weight * refuses, score)
    add_terms(variable, 1, weight * other_refuses, score)
    return is_wanted


cdef void choose_and_confirm(
    Model* model, Variable* variable, Step* step, double u, double* score
) noexcept nogil:
    """The ego picks one of all its options, and a new tie then needs the alter's consent."""
    choose_alone(model, variable, step, u, score)
    if step.sign and not has_tie(&variable.network.graph, step.ego, step.alter):
        step.sign = decides_for_tie(model, variable, step.alter, step.ego, next_uniform(u), score)


cdef void choose_as_pair(
    Model* model, Variable* variable, Step* step, double u, double* score
) noexcept nogil:
    """The ego meets an alter, who is drawn by the rates too, and their tie is decided anew."""
    cdef int i = step.ego, j = pick_actor(variable, u)
    cdef bint is_tied = has_tie(&variable.network.graph, i, j)
    score_opportunity(variable, j, score - choice_column(variable))
    step.alter, step.sign = j, 0
    if i == j or not (variable.may_decrease if is_tied else variable.may_increase):
        return
    if is_frozen(&variable.network, i, j):
        return
    if variable.allowed != NULL and not entry_at(variable.allowed, &model.context, i, j):
        return
    if variable.agreement == PAIR_CONFIRMED:
        step.sign = is_tied != both_want_tie(model, variable, i, j, next_uniform(u), score)
    else:
        step.sign = is_tied != decides_for_tie(model, variable, i, j, next_uniform(u), score)
