"""Metropolis-Hastings moves on a sample path.

They are those of section 3.3 in Snijders, Koskinen and Schweinberger (2010). Insertions and
deletions work through windows of time in turn, so that the cursor has little way to go. A move
is accepted in two stages: first for the steps that it adds or removes, which is cheap, and only
then for its effect on the steps between.
"""

from libc.math cimport M_LN2, log

from .graph cimport contains, has_tie
from .model cimport DONE, STAY, UP, Options, Variable, pick
from .path cimport (
    Step, adopt_revisions, apply, index_at, insert, make_room, occurrence, read_weights, remove,
    reweigh, seek, total_rate, weigh_choices,
)
from .rates cimport pick_actor, pick_variable
from .rng cimport uniform


cdef struct Window:
    double begin, end
    int first  # its first step
    int stays, changes


cdef inline bint accepts(Path* path, double log_ratio) noexcept nogil:
    return log_ratio >= 0 or log(uniform(&path.rng)) < log_ratio


cdef inline double between(Path* path, double begin, double end) noexcept nogil:
    return begin + (end - begin) * uniform(&path.rng)


cdef inline double log_weight(const Step* step) noexcept nogil:
    return step.weights.choice + log(step.weights.rate)


cdef inline double time_of(const Path* path, int index, double otherwise) noexcept nogil:
    return path.steps[index].time if index >= 0 else otherwise


cdef inline bint ends_freely(const Path* path, const Step* step) noexcept nogil:
    return contains(&path.unknowns[step.variable].free, step.ego, max(step.alter, 0))


cdef inline Step reverse_of(const Step* step) noexcept nogil:
    cdef Step reverse = step[0]
    if step.alter < 0:
        reverse.sign = -step.sign
    return reverse


cdef inline void weigh(Model* model, Path* path, Step* step) noexcept nogil:
    total_rate(model, path)
    weigh_choices(model, path, step)
    read_weights(model, path, step)


cdef void survey(const Path* path, Window* window) noexcept nogil:
    cdef int k = index_at(path, window.begin)
    window.first = k
    window.stays = 0
    while k < path.size and path.steps[k].time < window.end:
        window.stays += path.steps[k].sign == 0
        k += 1
    window.changes = k - window.first - window.stays


cdef int random_step(Path* path, const Window* window, bint changes) noexcept nogil:
    """One of the window's changes, or of its steps without one; -1 if there is none."""
    cdef int count = window.changes if changes else window.stays
    cdef int k = window.first, left = <int> (uniform(&path.rng) * count)
    if count == 0:
        return -1
    while True:
        if (path.steps[k].sign != 0) == changes:
            if left == 0:
                return k
            left -= 1
        k += 1


cdef bint random_ego(Model* model, Path* path, const Window* window, Step* step) noexcept nogil:
    """A step without change, at a random time and by an actor drawn as the process would."""
    step.time = between(path, window.begin, window.end)
    seek(model, path, index_at(path, step.time))
    cdef double u = total_rate(model, path) * uniform(&path.rng)
    if not u > 0 or model.status != DONE:
        return False
    step.variable = pick_variable(model, &u)
    step.ego = pick_actor(&model.variables[step.variable], u)
    step.alter = step.ego if model.variables[step.variable].is_network else -1
    step.sign = 0
    weigh_choices(model, path, step)
    return model.status == DONE


cdef inline double log_odds_of_place(const Window* window, const Step* step, int count) noexcept nogil:
    """Of inserting this step, against picking it for deletion from `count`."""
    return log(step.weights.total * (window.end - window.begin) / count)


cdef bint insert_single(Model* model, Path* path, const Window* window) noexcept nogil:
    cdef Step step
    if not random_ego(model, path, window, &step):
        return False
    read_weights(model, path, &step)
    if not accepts(path, log_odds_of_place(window, &step, window.stays + 1) + step.weights.choice):
        return False
    insert(path, path.cursor, &step)
    return True


cdef bint delete_single(Path* path, const Window* window) noexcept nogil:
    cdef int index = random_step(path, window, False)
    if index < 0:
        return False
    cdef const Step* step = &path.steps[index]
    if not accepts(path, -log_odds_of_place(window, step, window.stays) - step.weights.choice):
        return False
    remove(path, index)
    path.cursor -= path.cursor > index
    return True


cdef bint draw_change(Model* model, Path* path, Step* step) noexcept nogil:
    """Let the ego choose, so that the choice's probability cancels. False if nothing changes."""
    cdef Options* options = &model.variables[step.variable].options
    if options.total == 0:
        return False
    cdef int option = pick(options, uniform(&path.rng))
    if step.alter >= 0:
        step.alter, step.sign = option, option != step.ego
    else:
        step.sign = 0 if option == STAY else 1 if option == UP else -1
    read_weights(model, path, step)
    return step.sign != 0


cdef bint insert_pair(
    Model* model, Path* path, const Window* window, double span_power
) noexcept nogil:
    """A change and its reversal. A value that is missing at the end may go without the latter."""
    cdef Step first, second
    if not (random_ego(model, path, window, &first) and draw_change(model, path, &first)):
        return False
    cdef int low = path.cursor, later = occurrence(path, &first, low, 1)
    cdef bint may_stay = later < 0 and ends_freely(path, &first)
    cdef bint stays = may_stay and uniform(&path.rng) < 0.5
    cdef double limit = time_of(path, later, 1)
    second = reverse_of(&first)
    second.time = 1 if stays else between(path, first.time, limit)
    cdef int high = index_at(path, second.time)
    cdef int count = window.changes + 1 + (second.time < window.end)
    cdef double odds = log_odds_of_place(window, &first, count) + may_stay * M_LN2
    seek(model, path, high)
    apply(model, path, &first, 1)
    cdef double end_total = total_rate(model, path)
    if not stays:
        weigh(model, path, &second)
        odds += log_weight(&second) + span_power * log(limit - first.time)
    cdef bint accepted = accepts(path, odds)
    accepted = accepted and accepts(path, reweigh(model, path, &first, low, first.time, second.time))
    apply(model, path, &first, -1)
    if accepted:
        adopt_revisions(path)
        if stays:
            path.end_total = end_total
        else:
            insert(path, high, &second)
        insert(path, low, &first)
    return accepted


cdef bint delete_last(Model* model, Path* path, const Window* window, int index) noexcept nogil:
    """The last change of a value that is missing at the end."""
    cdef Step step = path.steps[index]
    if not accepts(path, -log_odds_of_place(window, &step, window.changes) - M_LN2):
        return False
    seek(model, path, path.size)
    apply(model, path, &step, -1)
    cdef double end_total = total_rate(model, path)
    cdef bint accepted = accepts(path, reweigh(model, path, &step, index + 1, step.time, 1))
    path.cursor = index
    if accepted:
        adopt_revisions(path)
        remove(path, index)
        path.end_total = end_total
    return accepted


cdef bint delete_pair(
    Model* model, Path* path, const Window* window, double span_power
) noexcept nogil:
    cdef int low = random_step(path, window, True)
    if low < 0:
        return False
    cdef Step first = path.steps[low]
    cdef int high = occurrence(path, &first, low + 1, 1)
    if high < 0:
        return ends_freely(path, &first) and delete_last(model, path, window, low)
    cdef const Step* second = &path.steps[high]
    if second.sign != reverse_of(&first).sign:
        return False
    cdef int later = occurrence(path, &first, high + 1, 1)
    cdef double odds = log_odds_of_place(window, &first, window.changes) + log_weight(second)
    odds += span_power * log(time_of(path, later, 1) - first.time)
    if not accepts(path, -odds - (later < 0 and ends_freely(path, &first)) * M_LN2):
        return False
    seek(model, path, low)
    path.cursor += 1  # past the first step, without making it
    cdef bint accepted = accepts(path, reweigh(model, path, &first, high, first.time, second.time))
    path.cursor = high + 1
    if accepted:
        adopt_revisions(path)
        remove(path, high)
        remove(path, low)
        path.cursor -= 2
    return accepted


cdef bint permute(Model* model, Path* path, int index) noexcept nogil:
    """Give one change a new time, which permutes the steps between the two times cyclically."""
    cdef Step old = path.steps[index]
    cdef Step new = old
    new.time = between(
        path,
        time_of(path, occurrence(path, &old, index - 1, -1), 0),
        time_of(path, occurrence(path, &old, index + 1, 1), 1),
    )
    cdef int place = index_at(path, new.time)
    cdef bint is_later = place > index
    seek(model, path, place)
    if is_later:
        apply(model, path, &old, -1)
    weigh(model, path, &new)
    if not accepts(path, log_weight(&new) - log_weight(&old)):
        if is_later:
            apply(model, path, &old, 1)
        return False
    cdef double gain
    if is_later:
        gain = reweigh(model, path, &old, index + 1, old.time, new.time)
        path.cursor = index
    else:
        apply(model, path, &old, 1)
        gain = reweigh(model, path, &old, index, new.time, old.time)
        path.cursor = index + 1
    if not accepts(path, gain):
        return False
    adopt_revisions(path)
    remove(path, index)
    insert(path, place - is_later, &new)
    return True


cdef double log_prior_gain(Model* model, Path* path, const Step* change) noexcept nogil:
    """From making this change to a start value. The cursor is at the start."""
    cdef Variable* variable = &model.variables[change.variable]
    cdef const double* log_prior = path.unknowns[change.variable].log_prior
    if variable.is_network:
        if has_tie(&variable.network.graph, change.ego, change.alter):
            return log_prior[0] - log_prior[1]
        if variable.network.graph.out.size[change.ego] >= variable.network.max_degree:
            return log(0)
        return log_prior[1] - log_prior[0]
    cdef Py_ssize_t value = variable.behavior.value[change.ego]
    if not variable.behavior.lowest <= value + change.sign <= variable.behavior.highest:
        return log(0)
    value -= variable.behavior.lowest
    return log_prior[value + change.sign] - log_prior[value]


cdef bint change_start(Model* model, Path* path) noexcept nogil:
    """Alter a missing start value: until a new step, until its first step, or throughout."""
    cdef Step change = path.missing[<int> (uniform(&path.rng) * path.missing_count)]
    cdef int first = occurrence(path, &change, 0, 1), goal = path.size
    cdef double kind = 3 * uniform(&path.rng)
    cdef bint inserts = kind < 1, deletes = 1 <= kind < 2
    cdef double end = 1, gain = (change.alter < 0) * M_LN2  # a behaviour can go two ways
    if change.alter < 0 and uniform(&path.rng) < 0.5:
        change.sign = -1
    if inserts:
        end = between(path, 0, time_of(path, first, 1))
        goal = index_at(path, end)
        gain += log(time_of(path, first, 1))
    elif deletes and first >= 0:
        change, goal, end = path.steps[first], first, path.steps[first].time
        gain += log(time_of(path, occurrence(path, &change, first + 1, 1), 1))
        gain = -gain - log_weight(&change)
    elif not deletes and first < 0 and ends_freely(path, &change):
        gain = 0
    else:
        return False
    seek(model, path, 0)
    if not accepts(path, log_prior_gain(model, path, &change)):
        return False
    apply(model, path, &change, 1)
    gain += reweigh(model, path, &change, goal, 0, end)
    cdef Step step = reverse_of(&change)
    if inserts:
        step.time = end
        weigh(model, path, &step)
        gain += log_weight(&step)
    if not accepts(path, gain):
        apply(model, path, &change, -1)
        return False
    adopt_revisions(path)
    if inserts:
        insert(path, goal, &step)
    elif deletes:
        remove(path, goal)
    else:
        path.end_total = total_rate(model, path)
    return True


cdef inline void tally(Schedule* schedule, int move, bint accepted) noexcept nogil:
    schedule.proposed[move] += 1
    schedule.accepted[move] += accepted


cdef void work_window(Model* model, Path* path, Schedule* schedule, Window* window) noexcept nogil:
    cdef int k
    cdef bint inserts, accepted = True
    for k in range(schedule.singles + schedule.pairs):
        if model.status != DONE or not make_room(model, path, 2):
            return
        if accepted:
            survey(path, window)
        inserts = uniform(&path.rng) < 0.5
        if k < schedule.singles:
            accepted = insert_single(model, path, window) if inserts else delete_single(path, window)
            tally(schedule, INSERT_SINGLE if inserts else DELETE_SINGLE, accepted)
        elif inserts:
            accepted = insert_pair(model, path, window, schedule.span_power)
            tally(schedule, INSERT_PAIR, accepted)
        else:
            accepted = delete_pair(model, path, window, schedule.span_power)
            tally(schedule, DELETE_PAIR, accepted)


cdef void sweep(Model* model, Path* path, Schedule* schedule) noexcept nogil:
    cdef Window window
    cdef int k, index
    for k in range(schedule.windows):
        window.begin, window.end = k / <double> schedule.windows, (k + 1.0) / schedule.windows
        work_window(model, path, schedule, &window)
    for k in range(schedule.permutations if path.size else 0):
        index = <int> (uniform(&path.rng) * path.size)
        if model.status == DONE and path.steps[index].sign != 0:
            tally(schedule, PERMUTE, permute(model, path, index))
    for k in range(schedule.starts if path.missing_count else 0):
        if model.status == DONE and make_room(model, path, 1):
            tally(schedule, CHANGE_START, change_start(model, path))
