# Actors who come and go, as fixed steps of a sample path.
#
# An event overwrites ties: a leaver's go, and a joiner brings those recorded at the start. So the
# events cut a tie's history into stretches, each of which but the last may end at either value.
# No move reaches from one stretch into the next.


cdef inline bint is_event(const Step* step) noexcept nogil:
    """Whether the step is an event, whose number in `Model.events` then stands in `alter`."""
    return step.variable < 0


cdef void go_to_start(Model* model, Path* path) noexcept nogil:
    """Put the state where a simulation begins."""
    cdef int i
    set_state(model, False)
    path.overwritten.logging = False
    for i in range(model.actors):
        if not (model.present[i] or model.keeps_absent):
            set_presence(model, &path.overwritten, i, False)
    path.overwritten.logging = True
    path.cursor = path.overwritten.log_size = 0


cdef void pass_event(Model* model, Path* path, const Step* step, int direction) noexcept nogil:
    """Let the actor come or go or, with direction -1, restore what that overwrote."""
    cdef Run* stack = &path.overwritten
    cdef const Change* change
    cdef Step undo
    path.rates_are_stale = True
    if direction > 0:
        record(model, stack, step, <int64_t> model.present[step.ego], False)
        set_presence(model, stack, step.ego, model.events[step.alter].present)
        return
    while stack.log_size:
        stack.log_size -= 1
        change = &stack.log[stack.log_size]
        undo.variable, undo.ego, undo.alter = change.variable, change.ego, change.alter
        if is_event(&undo):
            model.present[undo.ego] = change.value
            note_change(model.changing, undo.ego, -1)
            return
        undo.sign = 1
        make_change(model, &undo, -1)


cdef bint is_present_after(const Model* model, int actor, int event) noexcept nogil:
    cdef int k
    for k in range(event, -1, -1):
        if model.events[k].actor == actor:
            return model.events[k].present
    return model.present_at_start[actor] != 0


cdef bint overwrites(const Model* model, int number, const Step* step) noexcept nogil:
    """Whether the event sets the step's value, as `ties_follow_presence` does."""
    cdef const Event* event = &model.events[number]
    cdef const Variable* variable = &model.variables[step.variable]
    cdef bint is_one_mode = variable.network.graph.is_one_mode
    if variable.receivers == 0:
        return False
    if not (event.actor == step.ego or (is_one_mode and event.actor == step.alter)):
        return False
    if not event.present:
        return True
    if not contains(&variable.network.start.out, step.ego, step.alter):
        return False
    cdef int other = step.alter if event.actor == step.ego else step.ego
    return not is_one_mode or is_present_after(model, other, number)


cdef inline double stretch_begin(const Model* model, const Step* step) noexcept nogil:
    """The last time before the step at which an event sets its value, or 0."""
    cdef int k
    for k in range(model.event_count - 1, -1, -1):
        if model.events[k].time < step.time and overwrites(model, k, step):
            return model.events[k].time
    return 0


cdef inline double stretch_end(const Model* model, const Step* step) noexcept nogil:
    """The first time after the step at which an event sets its value, or 1."""
    cdef int k
    for k in range(model.event_count):
        if model.events[k].time > step.time and overwrites(model, k, step):
            return model.events[k].time
    return 1
