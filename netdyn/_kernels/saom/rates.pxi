# Actors' rates, kept in a tree of partial sums, and their part of the score.
#
# The score is (A.4) of Schweinberger and Snijders (2007), with the basic rate on the log scale.
# An actor's waiting time enters it whenever that actor's rate is about to change.
#
# Where pairs meet, two actors are drawn one after the other, so the total is the square of the sum.
# If they are the same actor, nothing happens.


cdef inline void set_total(Rates* rates, double of_actors) noexcept nogil:
    rates.of_actors = of_actors
    rates.total = of_actors * of_actors if rates.by_pairs else of_actors


cdef inline double waiting_time(Rates* rates, double time) noexcept nogil:
    """The time so far, weighted for pairs by the rates of an actor's partners in both orders."""
    if not rates.by_pairs:
        return time
    rates.clock += 2 * rates.of_actors * (time - rates.clock_time)
    rates.clock_time = time
    return rates.clock


cdef inline int pick_variable(const Model* model, double* u) noexcept nogil:
    """The variable at `u` within the total rate. `u` becomes a share of that variable's rate."""
    cdef int k, last = 0
    for k in range(model.size):
        if model.variables[k].rates.total > 0:
            last = k
            if u[0] < model.variables[k].rates.total:
                break
            u[0] -= model.variables[k].rates.total
    u[0] /= model.variables[last].rates.total
    return last


cdef inline int pick_actor(const Variable* variable, double u) noexcept nogil:
    """The actor at share u of the variable's rate."""
    cdef int node = 1
    cdef const double* tree = variable.rates.tree
    cdef bint right
    if variable.rates.uniform:
        return min(<int> (u * variable.senders), variable.senders - 1)
    u *= tree[1]
    while node < variable.rates.leaves:
        node *= 2
        right = (u >= tree[node]) & (tree[node + 1] > 0)
        u -= right * tree[node]
        node += right
    return node - variable.rates.leaves


cdef inline double rate_of(const Model* model, const Variable* variable, int i) noexcept nogil:
    if variable.rates.uniform:
        return model.coefficients[variable.column]
    return variable.rates.tree[variable.rates.leaves + i]


cdef inline void score_opportunity(const Variable* variable, int i, double* score) noexcept nogil:
    """Add to the score that actor i got an opportunity."""
    cdef int k
    if variable.rates.uniform:
        score[variable.column] += 1
        return
    for k in range(variable.rates.width):
        score[variable.column + k] += variable.rates.gradient[i * variable.rates.width + k]


cdef inline void score_waiting(
    Variable* variable, int i, double time, double* score
) noexcept nogil:
    cdef Rates* rates = &variable.rates
    cdef double exposure = rates.tree[rates.leaves + i] * (time - rates.since[i])
    cdef int k
    for k in range(rates.width):
        score[variable.column + k] -= exposure * rates.gradient[i * rates.width + k]
    rates.since[i] = time


cdef double objective_factor(
    Model* model, Variable* variable, int i, double* gradient
) noexcept nogil:
    """The sum of exp(f_i) over the networks that i can bring about."""
    cdef const double* beta = model.coefficients + choice_column(variable)
    cdef double level = 0
    cdef int k
    for k in range(variable.choice_term_count):
        gradient[k] = actor_statistic(variable, &variable.choice_terms[k], i)
        level += beta[k] * gradient[k]
    weigh_options(model, variable, i)
    if variable.options.total == 0:
        return 0
    for k in range(variable.choice_term_count):
        gradient[k] += variable.options.expected[k]
    return exp(level + variable.options.shift) * variable.options.total


cdef void set_rate(Model* model, Variable* variable, int i) noexcept nogil:
    """Set one leaf of the tree, from `rates.values`."""
    cdef Rates* rates = &variable.rates
    cdef const double* alpha = model.coefficients + variable.column + 1
    cdef double* gradient = rates.gradient + i * rates.width + 1
    cdef double value, rising, falling, exponent = 0, linear = 0
    cdef int k
    rates.gradient[i * rates.width] = 1
    for k in range(variable.rate_term_count):
        value = rates.values[k * variable.senders + i]
        if variable.rate_terms[k].role == LINEAR_RATE:
            value /= variable.senders - 1
            rising, falling = value * rates.growth[k], (1 - value) / rates.growth[k]
            linear += rising + falling
            gradient[k] = rising - falling
        else:
            exponent += alpha[k] * value
            gradient[k] = value
    value = model.coefficients[variable.column] * model.present[i]
    if variable.kind.is_finished != NULL and variable.kind.is_finished(variable, i):
        value = 0
    elif exponent != 0:
        value *= exp(exponent)
    if rates.linear_terms:
        value *= linear / rates.linear_terms
        for k in range(variable.rate_term_count):
            if variable.rate_terms[k].role == LINEAR_RATE:
                gradient[k] /= linear
    if rates.by_objective:
        value *= objective_factor(model, variable, i, gradient + variable.rate_term_count)
    rates.tree[rates.leaves + i] = value


cdef void set_all(Model* model, Variable* variable) noexcept nogil:
    cdef Rates* rates = &variable.rates
    cdef int k
    for k in range(variable.rate_term_count):
        rate_values(variable, &variable.rate_terms[k], rates.values + k * variable.senders)
    for k in range(variable.senders):
        set_rate(model, variable, k)
    for k in range(rates.leaves - 1, 0, -1):
        rates.tree[k] = rates.tree[2 * k] + rates.tree[2 * k + 1]
    set_total(rates, rates.tree[1])


cdef void set_one(
    Model* model, Variable* variable, int i, double time, double* score
) noexcept nogil:
    cdef Rates* rates = &variable.rates
    cdef int k
    score_waiting(variable, i, time, score)
    for k in range(variable.rate_term_count):
        rates.values[k * variable.senders + i] = rate_value(variable, &variable.rate_terms[k], i)
    set_rate(model, variable, i)
    k = (rates.leaves + i) >> 1
    while k:
        rates.tree[k] = rates.tree[2 * k] + rates.tree[2 * k + 1]
        k >>= 1
    set_total(rates, rates.tree[1])


cdef void start_rates(Model* model, Variable* variable) noexcept nogil:
    cdef int k
    variable.rates.clock = variable.rates.clock_time = 0
    if variable.kind.advance != NULL:  # it has no ministeps, so its total stays 0
        return
    if variable.rates.uniform:
        set_total(&variable.rates, model.coefficients[variable.column] * variable.senders)
        return
    for k in range(variable.rate_term_count):
        variable.rates.growth[k] = exp(model.coefficients[variable.column + 1 + k])
    for k in range(variable.senders):
        variable.rates.since[k] = 0
    set_all(model, variable)


cdef void update_rates(
    Model* model, Variable* variable, int i, int j, double time, double* score
) noexcept nogil:
    """After actor i changed something about j (-1: about nobody else). i = -1: anyone did."""
    cdef ActorSet* reached = &variable.rates.reached
    cdef int k
    if variable.rates.uniform:
        return
    if i < 0 or variable.rates.reach == EVERYONE:
        finish_rates(variable, time, score)
        set_all(model, variable)
    elif variable.rates.reach != NOBODY:
        add_actor(reached, i)
        follow_all(&variable.rates.walks, i, reached)
        if j >= 0:
            add_actor(reached, j)
            follow_all(&variable.rates.walks, j, reached)
        time = waiting_time(&variable.rates, time)
        for k in range(reached.size):
            if reached.actors[k] < variable.senders:  # else it is a node of a second mode
                set_one(model, variable, reached.actors[k], time, score)
        clear_actors(reached)


cdef void finish_rates(Variable* variable, double time, double* score) noexcept nogil:
    cdef int i
    time = waiting_time(&variable.rates, time)
    if variable.rates.uniform:
        score[variable.column] -= variable.rates.of_actors * time
        return
    for i in range(variable.senders):
        score_waiting(variable, i, time, score)
