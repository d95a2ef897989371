# Metropolis-Hastings moves on a sample path.
#
# They are those of section 3.3 in Snijders, Koskinen and Schweinberger (2010). Insertions and
# deletions go through time in order. At each instant the proposal is a step, with the process's own
# intensity times a factor, or else none, whatever is there now. So one sweep renews nearly every
# step that can be renewed, where proposals at random would repeat some and miss others.
#
# A move is accepted in two stages: first on a guess at its ratio, which is cheap, and only then on
# the rest of the exact ratio. The guess only bears on the speed.


cdef enum:
    MOVES = CHANGE_START + 1
    # Changes that cancel are permuted this many times less often, since `renew` gives most of them
    # new times anyway.
    PAIRED_RARITY = 6


cdef struct Schedule:
    # One sweep. It must not depend on the current path.
    double pairs  # proposals for each ministep, as are the next two
    double singles
    double permutations
    int starts  # proposals for missing start values
    bint with_span  # if not, a factor drops out of a ratio, which the tests must notice.
    int64_t proposed[6]  # by Move
    int64_t accepted[6]
    int64_t max_steps  # beyond which the path has run away
    int64_t weighed  # at the last look at `watch`
    Watch watch


cdef void draw_step(Model* model, Path* path, Step* step) noexcept nogil:
    """Draw an ego and its choice as the process would now, so that their probability cancels."""
    cdef double u = total_rate(model, path) * uniform(&path.rng)
    step.variable = pick_variable(model, &u)
    cdef const Variable* variable = &model.variables[step.variable]
    step.ego = pick_actor(variable, u)
    weigh_choices(model, path, step)
    cdef int option = variable.no_change
    if variable.options.total > 0:
        u = uniform(&path.rng)
        option = pick(&variable.options, u)
    variable.kind.describe(variable, option, u, step)
    read_weights(model, path, step)


cdef inline int steps_of(
    const Path* path, int variable, int ego, int first, int stop
) noexcept nogil:
    cdef int k, count = 0
    for k in range(first, stop):
        count += (path.steps[k].ego == ego) & (path.steps[k].variable == variable)
    return count


cdef inline int own_steps(
    const Model* model, const Path* path, const Step* like, int first, int stop
) noexcept nogil:
    """The number of steps in this range by those who can make the given change."""
    cdef int count = steps_of(path, like.variable, like.ego, first, stop)
    if is_edge(model, like):
        count += steps_of(path, like.variable, like.alter, first, stop)
    return count


cdef inline bint cancels(const Model* model, const Path* path, int index, int other) noexcept nogil:
    """Whether a change undoes another of the same value, whose index is -1 if there is none."""
    return other >= 0 and path.steps[other].sign == reverse_of(model, &path.steps[index]).sign


cdef bint permute(Model* model, Path* path, int index, int before, int after) noexcept nogil:
    """Give one change a new time, which permutes the steps between the two times cyclically.

    It stays between the same value's neighbouring changes, `before` and `after`.
    """
    cdef Step old = path.steps[index]
    cdef Step new = old
    cdef double begin = max(time_of(path, before, 0), stretch_begin(model, &old))
    cdef double end = min(time_of(path, after, 1), stretch_end(model, &old))
    new.time = far_from(path, old.time, begin, end)
    draw_ego(model, path, &new)
    cdef int place = index_at(path, new.time)
    cdef bint is_later = place > index
    cdef int gained = own_steps(model, path, &old, place, index)
    gained -= own_steps(model, path, &old, index + 1, place)
    seek(model, path, place)
    if is_later:
        apply(model, path, &old, -1)
    weigh(model, path, &new)
    cdef double ratio = weight(&new) / weight(&old)
    cdef double guess = ratio * pow(persistence(&old) * persistence(&new), 0.5 * gained)
    guess = within(guess, GUESS_BOUND)
    if not accepts(path, guess):
        if is_later:
            apply(model, path, &old, 1)
        return False

    if is_later:
        ratio *= reweigh(model, path, &old, index + 1, old.time, new.time)
        path.cursor = index
    else:
        apply(model, path, &old, 1)
        ratio *= reweigh(model, path, &old, index, new.time, old.time)
        path.cursor = index + 1
    if not accepts(path, ratio / guess):
        return False
    adopt_revisions(path)
    remove(path, index)
    insert(path, place - is_later, &new)
    return True


cdef bint is_excluded(const Model* model, const Path* path, const Step* change) noexcept nogil:
    """Whether this change of the start would break a constraint, or fill up an edge's other end."""
    cdef const Unknowns* unknowns = &path.unknowns[change.variable]
    cdef const Network* own = &model.variables[change.variable].network
    cdef const Graph* other
    cdef const Exclusion* rule
    cdef int k, i = change.ego, j = change.alter
    if own.graph.is_undirected and not has_tie(&own.graph, i, j):
        if own.graph.out.size[j] >= own.max_degree:
            return True
    for k in range(unknowns.exclusion_count):
        rule = &unknowns.exclusions[k]
        other = &model.variables[rule.other].network.graph
        if has_tie(&own.graph, i, j) == rule.value:
            continue
        if has_tie(other, i, j) == rule.other_value:
            return True
        if own.graph.is_undirected and has_tie(other, j, i) == rule.other_value:
            return True
    return False


cdef bint change_start(Model* model, Path* path) noexcept nogil:
    """Alter a missing start value: until a new step, until its first step, or throughout."""
    cdef Step change = path.missing[<int> (uniform(&path.rng) * path.missing_count)]
    cdef double limit = stretch_end(model, &change), end = limit
    cdef int first = occurrence(model, path, &change, 0, 1), goal = index_of_end(path, limit)
    if first >= goal:
        first = -1
    cdef double kind = 3 * uniform(&path.rng)
    cdef bint inserts = kind < 1, deletes = 1 <= kind < 2
    cdef const Variable* variable = &model.variables[change.variable]
    cdef const double* log_prior = path.unknowns[change.variable].log_prior
    cdef double gain = variable.kind.directions * possible_egos(model, &change)
    if variable.kind.directions == 2 and uniform(&path.rng) < 0.5:
        change.sign = -1
    if inserts:
        draw_ego(model, path, &change)
        end = between(path, 0, time_of(path, first, limit))
        goal = index_at(path, end)
        gain *= time_of(path, first, limit)
    elif deletes and first >= 0:
        change, goal, end = path.steps[first], first, path.steps[first].time
        gain *= min(time_of(path, occurrence(model, path, &change, first + 1, 1), 1), limit)
        gain = 1 / (gain * weight(&change))
    elif not deletes and first < 0 and ends_freely(path, &change, limit):
        gain = 1
    else:
        return False
    seek(model, path, 0)
    if is_excluded(model, path, &change):
        return False
    if not accepts(path, variable.kind.start_odds(variable, &change, log_prior)):
        return False
    apply(model, path, &change, 1)
    gain *= reweigh(model, path, &change, goal, 0, end)
    cdef Step step = reverse_of(model, &change)
    if inserts:
        step.time = end
        weigh(model, path, &step)
        gain *= weight(&step)
    if not accepts(path, gain):
        apply(model, path, &change, -1)
        return False
    adopt_revisions(path)
    if inserts:
        insert(path, goal, &step)
    elif deletes:
        remove(path, goal)
    else:
        adopt_last_total(model, path)
    return True


cdef inline bint tally(Schedule* schedule, int move, bint accepted) noexcept nogil:
    schedule.proposed[move] += 1
    schedule.accepted[move] += accepted
    return accepted


cdef bint insert_at(Model* model, Path* path, Schedule* schedule, double time) noexcept nogil:
    cdef Step step
    step.time = time
    draw_step(model, path, &step)
    if model.status != DONE:
        return False
    cdef double per_step = max(schedule.pairs, schedule.singles)
    cdef double intensity = schedule.pairs if step.sign else schedule.singles
    note_proposal(model, path, &step, per_step)
    if not accepts_steps(path, step.variable, intensity / per_step, 1):  # about one, of either kind
        return False
    if step.sign:
        return tally(
            schedule, INSERT_PAIR, insert_pair(model, path, &step, intensity, schedule.with_span)
        )
    if not tally(schedule, INSERT_SINGLE, accepts(path, 1 / intensity)):
        return False
    insert(path, path.cursor, &step)
    return True


cdef bint delete_next(Model* model, Path* path, Schedule* schedule) noexcept nogil:
    cdef bint accepted
    if is_event(&path.steps[path.cursor]):
        return False
    if path.steps[path.cursor].sign:
        accepted = delete_pair(model, path, path.cursor, schedule.pairs, schedule.with_span)
        return tally(schedule, DELETE_PAIR, accepted)
    if not tally(schedule, DELETE_SINGLE, accepts(path, schedule.singles)):
        return False
    remove(path, path.cursor)
    return True


cdef inline int poll_schedule(Model* model, Path* path, Schedule* schedule) except -1 nogil:
    cdef int64_t weighed = path.weighed - schedule.weighed
    schedule.weighed = path.weighed
    return poll(&schedule.watch, path.size + weighed * (32 + model.actors), &model.status)


cdef int renew(Model* model, Path* path, Schedule* schedule) except -1 nogil:
    """Go through time, proposing to delete each step that is met and to insert others."""
    cdef double until, intensity, wait, time = 0, per_step = max(schedule.pairs, schedule.singles)
    cdef int index = 0
    while model.status == DONE and make_room(model, path, 2):
        seek(model, path, index)
        intensity = per_step * total_rate(model, path)
        if max(path.size, intensity / 1000) > schedule.max_steps:
            model.status = model.status or TOO_MANY_STEPS
            break
        until = path.steps[index].time if index < path.size else 1
        wait = -log(uniform(&path.rng)) / intensity
        expect_proposals(model, path, per_step, time, min(until, time + wait))
        time += wait
        if time < until:
            index += insert_at(model, path, schedule, time)
        elif index < path.size:
            time = until
            index += not delete_next(model, path, schedule)
        else:
            break
        poll_schedule(model, path, schedule)
    return 0


cdef int shuffle(Model* model, Path* path, Schedule* schedule, double share) except -1 nogil:
    """Permute a share of the changes, each once and in random order."""
    cdef double* times = path.times
    cdef int k, place, before, after, count = 0
    cdef bint is_paired
    for k in range(path.size):
        if path.steps[k].sign and accepts(path, share):
            place = <int> (uniform(&path.rng) * (count + 1))
            times[count] = times[place]
            times[place] = path.steps[k].time
            count += 1
    for k in range(count):
        place = index_at(path, times[k])
        if model.status != DONE or not path.steps[place].sign:
            continue
        before = occurrence(model, path, &path.steps[place], place - 1, -1)
        after = occurrence(model, path, &path.steps[place], place + 1, 1)
        # No permutation alters whether a change cancels, so the choice may depend on that.
        is_paired = cancels(model, path, place, before) or cancels(model, path, place, after)
        if not is_paired or accepts(path, 1.0 / PAIRED_RARITY):
            tally(schedule, PERMUTE, permute(model, path, place, before, after))
        poll_schedule(model, path, schedule)
    return 0


cdef int sweep(Model* model, Path* path, Schedule* schedule) except -1 nogil:
    cdef int k, rounds = <int> ceil(schedule.permutations)
    renew(model, path, schedule)
    for k in range(rounds):
        shuffle(model, path, schedule, schedule.permutations / rounds)
    for k in range(schedule.starts if path.missing_count else 0):
        if model.status == DONE and make_room(model, path, 1):
            tally(schedule, CHANGE_START, change_start(model, path))
            poll_schedule(model, path, schedule)
    return 0
