# A sample path: the ministeps of one period, with their times. The model's state is the one at
# the path's cursor, just before step number `cursor`.

from libc.stdint cimport int32_t, int64_t

from .classes cimport note_change
from .graph cimport Pairs, toggle
from .model cimport OUT_OF_MEMORY, Behavior, Model, set_behavior
from .rng cimport Rng
from .watch cimport Watch


cdef enum:  # Reach: the egos whose choices a change by i, toward j, can alter
    NO_EGO = 0
    SENDER = 1  # i
    BOTH_ENDS = 2  # i and j
    NEIGHBORS = 3  # those two, and whoever is tied to either
    EVERY_EGO = 4


cdef struct Weights:
    double choice  # the probability of the ego's option
    double stay  # that of an option with a utility of 0
    double rate  # the ego's
    double total  # everyone's, just before the step


cdef struct Step:
    double time
    int32_t variable
    int32_t ego
    int32_t alter  # -1 for a behaviour
    int32_t sign  # 0: no change. A toggle is 1, and a behaviour's step is -1 or 1.
    Weights weights


cdef struct Revision:
    int index
    Weights weights


cdef struct Unknowns:
    # What one variable's waves leave open.
    Pairs free  # the pairs, or (actor, 0), that may end anyhow
    const double* log_prior  # of a missing start value, from the lowest value up
    const int32_t* reach  # by the variable that changes
    int neighborhood  # the network in which NEIGHBORS are found


cdef struct Path:
    Step* steps
    int size
    int capacity
    int cursor
    double end_total  # everyone's rate after the last step
    Revision* revisions  # what the current proposal would alter
    int revised
    double* times  # scratch, a cell for each step
    bint rates_vary
    bint rates_are_stale
    Unknowns* unknowns  # by variable
    const Step* missing  # the values that are unknown at the start
    int missing_count
    double* scratch  # takes scores that nobody needs
    int64_t weighed  # a measure of the work done
    Rng rng


cdef bint make_room(Model* model, Path* path, int more) noexcept nogil
cdef void insert(Path* path, int index, const Step* step) noexcept nogil
cdef void remove(Path* path, int index) noexcept nogil
cdef void seek(Model* model, Path* path, int index) noexcept nogil
cdef double total_rate(Model* model, Path* path) noexcept nogil
cdef void weigh_choices(Model* model, Path* path, const Step* step) noexcept nogil
cdef void read_weights(Model* model, Path* path, Step* step) noexcept nogil
cdef double reweigh(
    Model* model, Path* path, const Step* change, int goal, double begin, double end
) noexcept nogil
cdef void adopt_revisions(Path* path) noexcept nogil
cdef double evaluate(Model* model, Path* path, double* score, Watch* watch) except? -1 nogil


cdef inline void apply(Model* model, Path* path, const Step* step, int direction) noexcept nogil:
    """Make the step's change in the state, or with direction -1 take it back."""
    cdef Behavior* behavior
    if step.sign == 0:
        return
    path.rates_are_stale = path.rates_vary
    note_change(model.changing, step.ego, step.alter)
    if step.alter < 0:
        behavior = &model.variables[step.variable].behavior
        set_behavior(behavior, step.ego, behavior.value[step.ego] + direction * step.sign)
    elif toggle(&model.variables[step.variable].network.graph, step.ego, step.alter) < 0:
        model.status = OUT_OF_MEMORY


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


cdef inline int occurrence(
    const Path* path, const Step* like, int index, int direction
) noexcept nogil:
    """The first change of the same value from `index` on, in this direction; else -1."""
    cdef const Step* step
    while 0 <= index < path.size:
        step = &path.steps[index]
        if step.ego == like.ego and step.alter == like.alter:
            if step.variable == like.variable and step.sign != 0:
                return index
        index += direction
    return -1
