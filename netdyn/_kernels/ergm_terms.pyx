"""The change statistics of ERGM terms. The formulas are in `netdyn.terms`."""

from cpython.ref cimport PyObject
from libc.math cimport fabs, isfinite, pow
from libc.stdint cimport int32_t, int64_t

import numpy as np

from .ergm_state cimport (
    ALTER_DEGREE, ALTER_LEVEL, ALTER_VALUE, CONSTANT, DISTANCE, DYADWISE, EDGEWISE, EGO_DEGREE,
    EGO_LEVEL, EGO_VALUE, ISOLATES, MATCH, MIXING, MUTUAL, PAIR_VALUE, PLUGIN, TRIANGLES,
    TWO_PATHS, flip, is_tied,
)
from .factor cimport Callback
from .graph cimport Lists, Pairs, make_pairs
from .model cimport PLUGIN_FAILED
from .partners cimport Side, count_shared, list_shared

cdef enum:  # a partner h of the pair (a, b)
    TWO_PATH = 0  # a -> h -> b
    REVERSE_PATH = 1  # a <- h <- b
    SHARED_TARGET = 2  # a -> h <- b
    SHARED_SOURCE = 3  # a <- h -> b

cdef enum:
    STATISTIC = 0
    CHANGE = 1


cdef class Caller:
    """The Python side of a user's term in one state."""

    cdef object plugin
    cdef dict arrays
    cdef list functions, errors

    cdef bint call(self, int method, int64_t pair, double* out) noexcept:
        try:
            outcome = self.functions[method](pair)
            if isinstance(outcome, float) or (
                np.ndim(outcome) == 0 and np.asarray(outcome).dtype.kind in "biuf"
            ):
                out[0] = outcome
                if isfinite(out[0]):
                    return True
        except BaseException as error:
            outcome = error
        self.fail(method, pair, outcome)
        return False

    cdef void fail(self, int method, int64_t pair, outcome) noexcept:
        try:
            self.errors.append(self.plugin.error(self.arrays, method, pair, outcome))
        except BaseException as error:
            self.errors.append(error)


cdef double call(State* state, Part* part, int method, int64_t pair) noexcept nogil:
    cdef double value = 0
    if state.status[0]:
        return 0
    if part.slots == NULL:
        with gil:
            if (<Caller> part.caller).call(method, pair, &value):
                return value
    elif part.compiled[method](part.slots, pair, &value) == 0 and isfinite(value):
        return value
    else:
        with gil:
            (<Caller> part.caller).fail(method, pair, None)
    state.status[0] = PLUGIN_FAILED
    return 0


cdef double plugin_change(State* state, Part* part, int i, int j, bint present) noexcept nogil:
    if part.has_change:
        return call(state, part, CHANGE, <int64_t> i * state.space.actors + j)
    flip(state, i, j)
    cdef double gain = call(state, part, STATISTIC, 0) - state.statistics[part.columns[0]]
    flip(state, i, j)
    return -gain if present else gain


cdef void refresh_plugins(State* state) noexcept nogil:
    cdef int k
    for k in range(state.part_count):
        if state.parts[k].kind == PLUGIN:
            state.statistics[state.parts[k].column] = call(state, &state.parts[k], STATISTIC, 0)


cdef int connect(Part* part, plugin, State* state, Arena arena, list errors) except -1:
    cdef Caller caller = Caller()
    cdef tuple row = (state.space.actors,)
    arena.held.append(caller)
    caller.plugin, caller.errors = plugin, errors
    caller.arrays = {
        "x": arena.view(state.graph.matrix, np.float64, row * 2),
        "out_lists": arena.view(state.out.lists.block, np.int32, row * 2),
        "in_lists": arena.view(state.into.lists.block, np.int32, row * 2),
        "outdegree": arena.view(state.out.lists.size, np.int64, row),
        "indegree": arena.view(state.into.lists.size, np.int64, row),
    }
    caller.functions, slots = plugin.bind(caller.arrays)
    part.caller = <PyObject*> caller
    part.has_change = caller.functions[CHANGE] is not None
    part.slots = <int64_t*> arena.hold(slots, np.int64)
    if slots is not None:
        part.compiled[STATISTIC] = <Callback> <size_t> caller.functions[STATISTIC]
        part.compiled[CHANGE] = <Callback> <size_t> (caller.functions[CHANGE] or 0)
    return 0


cdef int make_parts(State* state, specs, Arena arena, list errors) except -1:
    state.part_count = len(specs)
    cdef Part* part = <Part*> arena.zeros(len(specs), sizeof(Part))
    state.parts = part
    for spec in specs:
        part.kind, part.option, part.power = spec.kind, spec.option, spec.power
        part.column = spec.column
        part.table = <double*> arena.hold(spec.table, np.float64)
        part.levels = <int32_t*> arena.hold(spec.levels, np.int32)
        own = np.zeros(1, int) if spec.columns is None else spec.columns
        columns = np.where(own < 0, state.columns + 1, own + spec.column)
        part.columns = <int32_t*> arena.hold(columns, np.int32)
        if spec.pairs is not None:
            make_pairs(&part.pairs, arena, spec.pairs)
        if spec.plugin is not None:
            connect(part, spec.plugin, state, arena, errors)
        part += 1
    return 0


cdef inline double gain_of(const double* worth, int partners) noexcept nogil:
    return worth[partners + 1] - worth[partners]


cdef inline double gains_to(
    State* state, const double* worth, int count, const Side* a, int i, const Side* b, int present
) noexcept nogil:
    """One more partner for each pair of i and one of `state.found`."""
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += gain_of(worth, count_shared(a, i, b, state.found[k]) - present)
    return total


cdef inline double edgewise(State* state, const Part* part, int i, int j, int present) noexcept nogil:
    """The tie's own partners, and the ties for which it makes i or j a partner."""
    cdef const Side* out = &state.out
    cdef const Side* into = &state.into
    cdef const double* worth = part.table
    cdef int32_t* found = state.found
    cdef double total
    cdef int count
    if not state.space.directed or part.option == REVERSE_PATH:
        count = list_shared(into, i, out, j, found)
        total = worth[count] + gains_to(state, worth, count, out, i, into, present)
        return total + gains_to(state, worth, count, into, j, out, present)
    if part.option == SHARED_SOURCE:  # the same as SHARED_TARGET with every tie reversed
        out, into, i, j = into, out, j, i
    count = list_shared(out, i, into, j, found)
    if part.option == TWO_PATH:
        total = worth[count]
        count = list_shared(out, i, out, j, found)
        total += gains_to(state, worth, count, out, i, into, present)
        count = list_shared(into, i, into, j, found)
        return total + gains_to(state, worth, count, into, j, out, present)
    total = worth[count_shared(out, i, out, j)]
    total += gains_to(state, worth, count, out, i, out, present)
    count = list_shared(into, i, into, j, found)
    return total + gains_to(state, worth, count, out, i, out, present)


cdef inline double gains_among(
    const double* worth, const Lists* lists, int j, const Side* a, int i, const Side* b, int present
) noexcept nogil:
    """One more partner for each pair of i and another in j's list."""
    cdef double total = 0
    cdef int k
    for k in range(lists.size[j]):
        if lists.of[j][k] != i:
            total += gain_of(worth, count_shared(a, i, b, lists.of[j][k]) - present)
    return total


cdef double dyadwise(State* state, const Part* part, int i, int j, int present) noexcept nogil:
    cdef const Side* out = &state.out
    cdef const Side* into = &state.into
    if state.space.directed and part.option == SHARED_TARGET:
        return 2 * gains_among(part.table, into.lists, j, out, i, out, present)
    if state.space.directed and part.option == SHARED_SOURCE:
        return 2 * gains_among(part.table, out.lists, i, into, j, into, present)
    return gains_among(part.table, out.lists, j, out, i, into, present) + gains_among(
        part.table, into.lists, i, into, j, out, present
    )


cdef inline double triangles(State* state, int option, int i, int j) noexcept nogil:
    cdef const Side* out = &state.out
    cdef const Side* into = &state.into
    cdef int total = 0
    if option & 1:
        total = count_shared(out, i, into, j) + count_shared(out, i, out, j)
        total += count_shared(into, i, into, j)
    return total + count_shared(into, i, out, j) if option & 2 else total


cdef inline bint is_alone(const State* state, int i, int present) noexcept nogil:
    cdef int64_t received = state.into.lists.size[i] if state.space.directed else 0
    return state.out.lists.size[i] + received == present


cdef inline double pair_value(const Part* part, int i, int j) noexcept nogil:
    cdef int64_t half, low = part.pairs.first[i], size = part.pairs.first[i + 1] - low
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        low += half if part.pairs.actor[low + half] <= j else 0
        size -= half
    return part.table[low] if part.pairs.actor[low] == j else 0


cdef inline double change(State* state, Part* part, int i, int j, int present) noexcept nogil:
    cdef int kind = part.kind
    if kind == CONSTANT:
        return 1
    elif kind == MUTUAL:
        return is_tied(state, j, i)
    elif kind == EGO_DEGREE:
        return part.table[state.out.lists.size[i] - present]
    elif kind == ALTER_DEGREE:
        return part.table[state.into.lists.size[j] - present]
    elif kind == ISOLATES:
        return -is_alone(state, i, present) - is_alone(state, j, present)
    elif kind == TWO_PATHS:
        return (
            state.into.lists.size[i] + state.out.lists.size[j]
            - (0 if part.option else 2 * is_tied(state, j, i))
        )
    elif kind == TRIANGLES:
        return triangles(state, part.option, i, j)
    elif kind == EDGEWISE:
        return edgewise(state, part, i, j, present)
    elif kind == DYADWISE:
        return dyadwise(state, part, i, j, present)
    elif kind == EGO_LEVEL:
        part.column = part.columns[part.levels[i]]
        return 1
    elif kind == ALTER_LEVEL:
        part.column = part.columns[part.levels[j]]
        return 1
    elif kind == MATCH:
        part.column = part.columns[part.levels[i]]
        return part.levels[i] == part.levels[j]
    elif kind == MIXING:
        part.column = part.columns[part.levels[i] * part.option + part.levels[j]]
        return 1
    elif kind == EGO_VALUE:
        return part.table[i]
    elif kind == ALTER_VALUE:
        return part.table[j]
    elif kind == DISTANCE:
        if part.power == 1:
            return fabs(part.table[i] - part.table[j])
        return pow(fabs(part.table[i] - part.table[j]), part.power)
    elif kind == PAIR_VALUE:
        return pair_value(part, i, j)
    return plugin_change(state, part, i, j, present)


cdef double weigh_tie(State* state, int i, int j, bint present) noexcept nogil:
    """The log odds of the tie, given all others. Each part keeps its change statistic."""
    cdef double odds = state.coefficients[state.columns]
    cdef Part* part
    cdef int k
    for k in range(state.part_count):
        part = &state.parts[k]
        part.value = change(state, part, i, j, present)
        odds += state.coefficients[part.column] * part.value
    return odds


cdef void change_tie(State* state, int i, int j, bint present) noexcept nogil:
    """Flip the tie that was last weighed."""
    cdef double sign = -1 if present else 1
    cdef int k
    for k in range(state.part_count):
        state.statistics[state.parts[k].column] += sign * state.parts[k].value
    state.statistics[state.columns] += sign
    flip(state, i, j)
