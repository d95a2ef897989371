"""The Markov process: ministeps from a period's start until its end."""

from libc.math cimport INFINITY, log
from libc.stdlib cimport llabs, realloc

from .choice cimport alter_of, weigh_options
from .classes cimport Classes, note_change
from .graph cimport Graph, Pairs, contains, has_tie, load, toggle
from .model cimport (
    DONE, EVERYONE, NOBODY, OUT_OF_MEMORY, OVERFLOW, STUCK, TOO_MANY_STEPS,
    Behavior, Network, Options, Variable, choice_column, pick, set_behavior,
)
from .rates cimport (
    credit_actor, finish_rates, pick_actor, pick_variable, start_rates, update_rates,
)
from .rng cimport uniform
from .watch cimport poll


cdef void set_state(Model* model, bint observed_end) noexcept nogil:
    cdef Network* network
    cdef Behavior* behavior
    cdef int i, k
    for k in range(model.size):
        if model.variables[k].is_network:
            network = &model.variables[k].network
            if not load(&network.graph, &network.end if observed_end else &network.start):
                model.status = OUT_OF_MEMORY
        else:
            behavior = &model.variables[k].behavior
            for i in range(model.variables[k].actors):
                set_behavior(behavior, i, behavior.end[i] if observed_end else behavior.start[i])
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
    Model* model, Run* run, int variable, int i, int j, int64_t value, bint chosen
) noexcept nogil:
    cdef Change* larger
    if run.log_size == run.log_capacity:
        larger = <Change*> realloc(run.log, (2 * run.log_capacity + 1024) * sizeof(Change))
        if larger == NULL:
            model.status = OUT_OF_MEMORY
            return
        run.log = larger
        run.log_capacity = 2 * run.log_capacity + 1024
    run.log[run.log_size] = Change(run.time, run.draw, variable, i, j, <int32_t> value, chosen)
    run.log_size += 1


cdef inline int change_tie(
    Model* model, Run* run, int variable, int i, int j, bint chosen
) noexcept nogil:
    cdef int value = toggle(&model.variables[variable].network.graph, i, j)
    note_change(model.changing, i, j)
    if value < 0:
        model.status = OUT_OF_MEMORY
    elif run.logging:
        record(model, run, variable, i, j, value, chosen)
    return value


cdef void set_presence(Model* model, Run* run, int i, bint present) noexcept nogil:
    """A leaver's ties go. A joiner brings the ties recorded at the start, to those present."""
    cdef Graph* graph
    cdef const Pairs* pairs
    cdef int64_t m
    cdef int k
    model.present[i] = present
    note_change(model.changing, i, -1)
    for k in range(model.size):
        if not model.variables[k].is_network:
            continue
        graph = &model.variables[k].network.graph
        if not present:
            while graph.out.size[i]:
                change_tie(model, run, k, i, graph.out.of[i][0], False)
            while graph.into.size[i]:
                change_tie(model, run, k, graph.into.of[i][0], i, False)
            continue
        pairs = &model.variables[k].network.start.out
        for m in range(pairs.first[i], pairs.first[i + 1]):
            if model.present[pairs.actor[m]] and not has_tie(graph, i, pairs.actor[m]):
                change_tie(model, run, k, i, pairs.actor[m], False)
        pairs = &model.variables[k].network.start.into
        for m in range(pairs.first[i], pairs.first[i + 1]):
            if model.present[pairs.actor[m]] and not has_tie(graph, pairs.actor[m], i):
                change_tie(model, run, k, pairs.actor[m], i, False)


cdef inline void update_all_rates(Model* model, Run* run, int i, int j) noexcept nogil:
    cdef int k
    for k in range(model.size):
        if model.variables[k].modelled and (i < 0 or model.variables[k].rates.reach != NOBODY):
            update_rates(model, &model.variables[k], i, j, run.time, run.score)


cdef inline int ministep(Model* model, Run* run, int index, int i, double u) noexcept nogil:
    """Let actor i choose. Returns the change in the distance from the start, if it is needed."""
    cdef Variable* variable = &model.variables[index]
    cdef Options* options = &variable.options
    weigh_options(model, variable, i)
    if options.total == 0:  # no option is allowed, so nothing happens
        return 0
    if not options.total > 0:
        model.status = model.status or OVERFLOW
        return 0
    cdef int j, k, value, option = pick(options, u)
    cdef double* score = run.score + choice_column(variable)
    cdef double sign = options.sign[option]
    for k in range(options.terms):
        score[k] += sign * options.rows[k * options.stride + option] - options.expected[k]
    if sign == 0:
        return 0

    if variable.is_network:
        j = alter_of(variable, option, u)
        value = change_tie(model, run, index, i, j, True)
        update_all_rates(model, run, i, j)
        if run.distance < 0 or contains(&variable.network.held, i, j):
            return 0
        return 2 * (value != contains(&variable.network.base.out, i, j)) - 1

    cdef Behavior* behavior = &variable.behavior
    cdef int64_t before = llabs(behavior.value[i] - behavior.start[i])
    set_behavior(behavior, i, behavior.value[i] + <int> sign)
    note_change(model.changing, i, -1)
    if run.logging:
        record(model, run, index, i, -1, behavior.value[i], True)
    update_all_rates(model, run, i, -1)
    return <int> (llabs(behavior.value[i] - behavior.start[i]) - before) if behavior.known[i] else 0


cdef int simulate(Model* model, Run* run) except -1 nogil:
    """Run one period and add its score to `run.score`. `model.status` says how it ended."""
    cdef double end = 1 if run.distance < 0 else INFINITY
    cdef double total, horizon, u
    cdef int64_t distance = 0
    cdef int i, k, event = 0
    cdef bint steady = model.event_count == 0
    cdef int64_t work = 1  # a rate may have to be found anew for everyone
    run.time = 0
    run.steps = 0
    set_state(model, False)
    for i in range(0 if model.keeps_absent else model.actors):
        if not model.present[i]:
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
            set_presence(model, run, model.events[event].actor, model.events[event].present)
            update_all_rates(model, run, -1, -1)
            event += 1
            continue
        u = uniform(&run.rng) * total
        k = pick_variable(model, &u)
        i = pick_actor(&model.variables[k], u)
        credit_actor(&model.variables[k], i, run.score)
        distance += ministep(model, run, k, i, uniform(&run.rng))
        run.steps += 1
        poll(&run.watch, (32 + model.variables[k].options.size) * work, &model.status)

    for k in range(model.size):
        if model.variables[k].modelled:
            finish_rates(&model.variables[k], run.time, run.score)
    return 0
