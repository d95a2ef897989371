# The Markov process: ministeps from a period's start until its end.


cdef struct Change:  # spec.CHANGE
    double time
    int32_t draw, variable, ego, alter, value, chosen


cdef struct Run:
    # One simulation's settings and results.
    Rng rng
    int draw  # its number in the batch
    int64_t distance  # stop after this many net changes; -1: stop at time 1
    int64_t max_steps  # beyond which it has run away
    Watch watch
    double* score  # by column
    double time
    int64_t steps  # the ministeps so far
    bint logging  # whether changes go to the log, which serves the whole batch
    Change* log
    int64_t log_size, log_capacity


cdef void set_state(Model* model, bint observed_end) noexcept nogil:
    """Put every variable at the period's start, or at its observed end."""
    cdef int i, k
    for k in range(model.size):
        model.variables[k].kind.reset(model, &model.variables[k], observed_end)
    for i in range(model.actors):
        model.present[i] = model.present_at_start[i]
    cdef Classes* classes = model.changing
    while classes != NULL:
        classes.all_stale = True
        classes = classes.next
    model.counted = model.present_at_end
    if observed_end and model.keeps_absent:
        model.counted = model.everyone


cdef void record(
    Model* model, Run* run, const Step* step, int64_t value, bint chosen
) noexcept nogil:
    cdef Change* larger
    if run.log_size == run.log_capacity:
        larger = <Change*> realloc(run.log, (2 * run.log_capacity + 1024) * sizeof(Change))
        if larger == NULL:
            model.status = OUT_OF_MEMORY
            return
        run.log = larger
        run.log_capacity = 2 * run.log_capacity + 1024
    run.log[run.log_size] = Change(
        run.time, run.draw, step.variable, step.ego, step.alter, <int32_t> value, chosen
    )
    run.log_size += 1


cdef void set_presence(Model* model, Run* run, int i, bint present) noexcept nogil:
    """Let actor i come or go, with the changes that this calls for."""
    cdef Variable* variable
    cdef Step step
    cdef int64_t value
    cdef int k
    model.present[i] = present
    note_change(model.changing, i, -1)
    for k in range(model.size):
        variable, step.variable, step.sign = &model.variables[k], k, 1
        while model.status == DONE and variable.kind.follow_presence(model, variable, i, &step):
            value = make_change(model, &step, 1)
            if run.logging:
                record(model, run, &step, value, False)


cdef inline void update_all_rates(Model* model, Run* run, int i, int j) noexcept nogil:
    cdef int k
    for k in range(model.size):
        if model.variables[k].modelled and (i < 0 or model.variables[k].rates.reach != NOBODY):
            update_rates(model, &model.variables[k], i, j, run.time, run.score)


cdef void handle_event(Model* model, Run* run, const Event* event) noexcept nogil:
    cdef Variable* variable
    cdef int k
    if event.variable < 0:
        set_presence(model, run, event.actor, event.present)
    else:
        variable = &model.variables[event.variable]
        variable.kind.advance(model, variable, run, event.stage)
        for k in range(model.size):  # their bounds may read the values that have just moved
            if model.variables[k].envelope != NULL:
                model.variables[k].classes.all_stale = True
    update_all_rates(model, run, -1, -1)


cdef inline int ministep(
    Model* model, Run* run, int index, int i, double u, int64_t distance
) noexcept nogil:
    """Let actor i choose. Returns the change in the distance from the start, if it is needed."""
    cdef Variable* variable = &model.variables[index]
    cdef double* score = variable.increments - variable.column if model.has_controls else run.score
    cdef Step step
    step.variable, step.ego = index, i
    score_opportunity(variable, i, score)
    variable.kind.choose(model, variable, &step, u, score + choice_column(variable))
    if model.has_controls:
        keep_increments(
            variable, distance / <double> run.distance if run.distance > 0 else run.time, run.score
        )
    if step.sign == 0:
        return 0
    cdef int64_t value = make_change(model, &step, 1)
    if run.logging:
        record(model, run, &step, value, True)
    update_all_rates(model, run, step.ego, step.alter)
    return variable.kind.distance_added(variable, &step, value) if run.distance >= 0 else 0


cdef int simulate(Model* model, Run* run) except -1 nogil:
    """Run one period and add its score to `run.score`. `model.status` says how it ended."""
    cdef double end = 1 if run.distance < 0 else INFINITY
    cdef double total, horizon, u
    cdef int64_t distance = 0
    cdef int i, k, event = 0
    cdef bint steady = model.event_count == 0  # whether the total rate stays as it is
    cdef int64_t work = 1  # a rate may have to be found anew for everyone
    run.time = 0
    run.steps = 0
    set_state(model, False)
    for i in range(model.actors):
        if not (model.present[i] or model.keeps_absent):
            set_presence(model, run, i, False)
    for k in range(model.size):
        if model.variables[k].modelled:
            start_rates(model, &model.variables[k])
            steady &= model.variables[k].rates.reach == NOBODY
            work = model.actors if model.variables[k].rates.reach == EVERYONE else work

    while model.status == DONE and (run.distance < 0 or distance < run.distance):
        total = 0
        for k in range(model.size):
            total += model.variables[k].rates.total
        if not total < INFINITY:
            model.status = OVERFLOW
            break
        if run.steps >= run.max_steps or (steady and end == 1 and total > 2 * run.max_steps):
            model.status = TOO_MANY_STEPS
            break
        # Always three draws a step: runs on common random numbers then stay in step.
        run.time -= log(uniform(&run.rng)) / total
        horizon = model.events[event].time if event < model.event_count else end
        if not run.time < horizon:
            if horizon == INFINITY:
                model.status = STUCK
                break
            run.time = horizon
            if event == model.event_count:
                break
            handle_event(model, run, &model.events[event])
            event += 1
            continue
        u = uniform(&run.rng) * total
        k = pick_variable(model, &u)
        i = pick_actor(&model.variables[k], u)
        distance += ministep(model, run, k, i, uniform(&run.rng), distance)
        run.steps += 1
        poll(&run.watch, (32 + model.variables[k].options.size) * work, &model.status)

    for k in range(model.size):
        if model.variables[k].modelled:
            finish_rates(&model.variables[k], run.time, run.score)
    return 0
