# The probability of a sample path, and how a proposal alters it.
#
# With its times, a path has the density exp(-integral of the total rate) times the product of its
# steps' rates and choice probabilities. For constant rates that is the Poisson form (16) of
# Snijders, Koskinen and Schweinberger (2010), with times that say nothing. For other rates it is
# still exact.


# A sample path: the ministeps of one period, with their times. The model's state is the one at
# the path's cursor, just before step number `cursor`.


cdef struct Revision:
    # New weights for a step, which hold if the proposal is accepted.
    int index
    Weights weights


cdef struct Exclusion:  # spec.Exclusion
    int32_t value, other, other_value


cdef struct Unknowns:
    # What one variable's waves leave open.
    Pairs free  # the pairs, or (actor, 0), that may end anyhow
    const double* log_prior  # of a missing start value, from the lowest value up
    const int32_t* reach  # by the variable that changes
    int neighborhood  # the network in which NEIGHBORS are found
    const Exclusion* exclusions  # which a missing start value must respect
    int exclusion_count


cdef struct Control:
    # A control variate. Each of its terms has mean 0, given all that happened before.
    double total
    double squares  # of the terms; this has the same mean as the square of `total`


cdef struct Path:
    Step* steps  # in order of time, with the events among them
    int size, capacity
    int cursor  # the steps before it have been made in the model's state
    double end_total  # everyone's rate after the last step
    Revision* revisions  # what the current proposal would alter
    int revised  # their number
    double* times  # scratch, a cell for each step
    bint rates_vary  # with the state
    bint rates_are_stale  # the state has changed since they were computed
    Unknowns* unknowns  # by variable
    const Step* missing  # the values that are unknown at the start
    int missing_count
    Run overwritten  # its log is a stack of what the events before the cursor have changed
    double* scratch  # takes scores that nobody needs
    Graph* small  # the graph whose steps `pass_unaffected` can take, or NULL
    int small_variable  # and its variable
    Control* controls  # by variable, `CONTROLS` each: the current draw's control variates
    int64_t weighed  # a measure of the work done
    Rng rng


cdef inline void apply(Model* model, Path* path, const Step* step, int direction) noexcept nogil:
    """Make the step's change in the state, or with direction -1 take it back."""
    if step.sign != 0:
        path.rates_are_stale |= path.rates_vary
        make_change(model, step, direction)
    elif is_event(step):
        pass_event(model, path, step, direction)


cdef inline int index_at(const Path* path, double time) noexcept nogil:
    """The number of steps before this time."""
    cdef int half, low = 0, size = path.size
    while size > 0:
        half = size >> 1
        if path.steps[low + half].time < time:
            low += half + 1
            size -= half + 1
        else:
            size = half
    return low


cdef inline bint is_edge(const Model* model, const Step* step) noexcept nogil:
    """Whether the step changes an undirected tie, which either of its ends can do."""
    return model.variables[step.variable].network.graph.is_undirected


cdef inline bint changes_same_value(
    const Model* model, const Step* step, const Step* like
) noexcept nogil:
    if step.variable != like.variable or step.sign == 0:
        return False
    if step.ego == like.ego and step.alter == like.alter:
        return True
    return step.ego == like.alter and step.alter == like.ego and is_edge(model, like)


cdef inline int occurrence(
    const Model* model, const Path* path, const Step* like, int index, int direction
) noexcept nogil:
    """The first change of the same value from `index` on, in this direction; else -1."""
    cdef const Step* step
    cdef int both = like.ego + like.alter  # a quick first test, which holds for (j, i) too
    while 0 <= index < path.size:
        step = &path.steps[index]
        if step.ego + step.alter == both and changes_same_value(model, step, like):
            return index
        index += direction
    return -1


cdef bint make_room(Model* model, Path* path, int more) noexcept nogil:
    if path.size + more <= path.capacity:
        return True
    cdef int capacity = 2 * (path.size + more)
    cdef Step* steps = <Step*> realloc(path.steps, capacity * sizeof(Step))
    if steps != NULL:
        path.steps = steps
    cdef Revision* revisions = <Revision*> realloc(path.revisions, capacity * sizeof(Revision))
    if revisions != NULL:
        path.revisions = revisions
    cdef double* times = <double*> realloc(path.times, capacity * sizeof(double))
    if times != NULL:
        path.times = times
    if steps == NULL or revisions == NULL or times == NULL:
        model.status = OUT_OF_MEMORY
        return False
    path.capacity = capacity
    return True


cdef void insert(Path* path, int index, const Step* step) noexcept nogil:
    memmove(path.steps + index + 1, path.steps + index, (path.size - index) * sizeof(Step))
    path.steps[index] = step[0]
    path.size += 1


cdef void remove(Path* path, int index) noexcept nogil:
    path.size -= 1
    memmove(path.steps + index, path.steps + index + 1, (path.size - index) * sizeof(Step))


cdef void seek(Model* model, Path* path, int index) noexcept nogil:
    """Move the cursor, and the state with it."""
    cdef int k = path.cursor, stop = index, direction = 1
    if index < path.cursor:
        k, stop, direction = k - 1, index - 1, -1
    while k != stop:
        k = pass_unaffected(model, path, k, stop, direction, NULL)
        if k != stop:
            apply(model, path, &path.steps[k], direction)
            k += direction
    path.cursor = index


cdef double total_rate(Model* model, Path* path) noexcept nogil:
    """Bring the actors' rates up to date, and return their sum."""
    cdef double total = 0
    cdef int k
    for k in range(model.size):
        if path.rates_are_stale and model.variables[k].modelled:
            start_rates(model, &model.variables[k])
        total += model.variables[k].rates.total
    path.rates_are_stale = False
    if not total < INFINITY:
        model.status = model.status or OVERFLOW
    return total


cdef inline void follow_rates(
    Model* model, Path* path, const Step* step, double* score
) noexcept nogil:
    """Bring up to date the rates that one step has altered, and score the waits until then."""
    cdef int k, i = -1 if is_event(step) else step.ego
    path.rates_are_stale = False
    for k in range(model.size):
        if model.variables[k].modelled and (i < 0 or model.variables[k].rates.reach != NOBODY):
            update_rates(model, &model.variables[k], i, step.alter, step.time, score)


cdef inline void advance(Model* model, Path* path, const Step* step, int direction) noexcept nogil:
    """Do as `apply`, and keep the rates up to date if they vary with the state."""
    apply(model, path, step, direction)
    if path.rates_are_stale and path.rates_vary:
        follow_rates(model, path, step, path.scratch)


cdef inline int option_of(const Variable* variable, const Step* step) noexcept nogil:
    return variable.kind.option_of(variable, step) if step.sign else variable.no_change


cdef void weigh_choices(Model* model, Path* path, const Step* step) noexcept nogil:
    """Fill in the options of the step's ego."""
    cdef Variable* variable = &model.variables[step.variable]
    weigh_options(model, variable, step.ego)
    path.weighed += 1
    if not variable.options.total >= 0:
        model.status = model.status or OVERFLOW


cdef inline void read_choice(Model* model, const Step* step, Weights* weights) noexcept nogil:
    cdef const Variable* variable = &model.variables[step.variable]
    cdef const Options* options = &variable.options
    cdef int option = option_of(variable, step)
    if options.total == 0:  # no option is allowed, so nothing happens
        weights.choice, weights.stay = step.sign == 0, 1
        return
    weights.stay = 1 / options.total
    cdef double members = max(options.multiplicity[option], 1) if step.sign else 1
    weights.choice = options.weight[option] / members * weights.stay
    if options.shift != 0:
        weights.stay *= exp(-options.shift)


cdef void read_weights(Model* model, Path* path, Step* step) noexcept nogil:
    """The weights of a step taken now. Call `total_rate`, then `weigh_choices`, first."""
    step.weights.total = total_rate(model, path)
    step.weights.rate = rate_of(model, &model.variables[step.variable], step.ego)
    read_choice(model, step, &step.weights)


cdef inline bint touches(const Graph* graph, int k, int i) noexcept nogil:
    return i >= 0 and (has_tie(graph, k, i) | has_tie(graph, i, k))


cdef inline bint is_affected(
    Model* model, Path* path, const Step* step, const Step* change
) noexcept nogil:
    if is_event(step):
        return False
    cdef const Unknowns* unknowns = &path.unknowns[step.variable]
    cdef int reach = unknowns.reach[change.variable]
    cdef const Graph* graph
    if reach == NO_EGO or reach == EVERY_EGO:
        return reach == EVERY_EGO
    if step.ego == change.ego or reach == SENDER:
        return step.ego == change.ego
    cdef bint has_one_mode = model.variables[change.variable].network.graph.is_one_mode
    cdef int other_actor = change.alter if has_one_mode else -1
    if step.ego == other_actor or reach == BOTH_ENDS:
        return step.ego == other_actor
    graph = &model.variables[unknowns.neighborhood].network.graph
    if not graph.is_one_mode:  # the change is then toward a node of the same second mode
        return has_tie(graph, step.ego, change.alter)
    return touches(graph, step.ego, change.ego) | touches(graph, step.ego, other_actor)


cdef inline double revise(
    Model* model, Path* path, int index, const Step* change, double begin
) noexcept nogil:
    """Weigh one step again in the altered state. Returns the density's factor."""
    cdef const Step* step = &path.steps[index]
    cdef bint affected = is_affected(model, path, step, change)
    if not (affected or path.rates_vary):
        return 1
    cdef Revision* revision = &path.revisions[path.revised]
    cdef double gain = 1
    path.revised += 1
    revision.index = index
    revision.weights = step.weights
    if affected:
        weigh_choices(model, path, step)
        read_choice(model, step, &revision.weights)
        gain = revision.weights.choice / step.weights.choice
    if path.rates_vary:
        revision.weights.total = total_rate(model, path)
        if not is_event(step):
            revision.weights.rate = rate_of(model, &model.variables[step.variable], step.ego)
        if index > 0:
            begin = max(begin, path.steps[index - 1].time)
        gain *= exp((step.weights.total - revision.weights.total) * (step.time - begin))
        gain *= revision.weights.rate / step.weights.rate
    return gain


cdef inline double last_gap(
    Model* model, Path* path, double begin, double end
) noexcept nogil:
    """The density's factor for the wait between the step before the cursor and `end`."""
    if not path.rates_vary:
        return 1
    cdef int index = path.cursor
    cdef double before = path.steps[index].weights.total if index < path.size else path.end_total
    if index > 0:
        begin = max(begin, path.steps[index - 1].time)
    return exp((before - total_rate(model, path)) * (end - begin))


cdef double reweigh(
    Model* model, Path* path, const Step* change, int goal, double begin, double end
) noexcept nogil:
    """The factor by which the density would change if one value differed from `begin` to `end`.

    The cursor stands at one end of that spell, with the value already altered, and moves to
    `goal` at the other. Only the steps whose ego is within reach are weighed again.
    """
    cdef double gain = 1
    cdef int k
    path.revised = 0
    total_rate(model, path)
    if goal < path.cursor:
        gain *= last_gap(model, path, begin, end)
        k = pass_unaffected(model, path, path.cursor - 1, goal - 1, -1, change)
        while k >= goal:
            advance(model, path, &path.steps[k], -1)
            gain *= revise(model, path, k, change, begin)
            k = pass_unaffected(model, path, k - 1, goal - 1, -1, change)
        path.cursor = goal
        return gain
    k = pass_unaffected(model, path, path.cursor, goal, 1, change)
    while k < goal:
        gain *= revise(model, path, k, change, begin)
        advance(model, path, &path.steps[k], 1)
        k = pass_unaffected(model, path, k + 1, goal, 1, change)
    path.cursor = goal
    return gain * last_gap(model, path, begin, end)


cdef void adopt_revisions(Path* path) noexcept nogil:
    cdef int k
    for k in range(path.revised):
        path.steps[path.revisions[k].index].weights = path.revisions[k].weights


cdef inline void adopt_last_total(Model* model, Path* path) noexcept nogil:
    """Note the total rate before the cursor, after a change that lasts to its stretch's end."""
    if path.cursor < path.size:
        path.steps[path.cursor].weights.total = total_rate(model, path)
    else:
        path.end_total = total_rate(model, path)


cdef inline void score_choice(Variable* variable, const Step* step, double* score) noexcept nogil:
    cdef Options* options = &variable.options
    cdef int k, option = option_of(variable, step)
    if options.total > 0:
        for k in range(options.terms):
            score[k] += options.sign[option] * options.rows[k * options.stride + option]
            score[k] -= options.expected[k]


cdef double evaluate(Model* model, Path* path, double* score, Watch* watch) except? -1 nogil:
    """Weigh every step afresh. Adds the score, and returns the log probability."""
    cdef double density = 0, time = 0
    cdef Variable* variable
    cdef Step* step
    cdef int k, work
    seek(model, path, 0)
    path.rates_are_stale = True
    total_rate(model, path)
    for k in range(model.size):
        model.variables[k].options.skips_expected = False
    for k in range(path.size):
        step = &path.steps[k]
        if is_event(step):
            step.weights = Weights(1, 1, 1, total_rate(model, path))
            work = model.actors
        else:
            variable = &model.variables[step.variable]
            weigh_choices(model, path, step)
            read_weights(model, path, step)
            score_choice(variable, step, score + choice_column(variable))
            score_opportunity(variable, step.ego, score)
            work = variable.options.size
        density += log(step.weights.choice * step.weights.rate)
        density -= step.weights.total * (step.time - time)
        time = step.time
        apply(model, path, step, 1)
        if path.rates_are_stale:
            follow_rates(model, path, step, score)
        path.cursor += 1
        poll(watch, 32 + work, &model.status)
        if model.status == CANCELLED:
            break
    path.end_total = total_rate(model, path)
    for k in range(model.size):
        variable = &model.variables[k]
        variable.options.skips_expected = not variable.rates.by_objective
        if variable.modelled:
            finish_rates(variable, 1, score)
    return density - path.end_total * (1 - time) - lgamma(path.size - model.event_count + 1)
