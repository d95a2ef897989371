# The change statistics of ERGM terms. The formulas are in `netdyn.terms`.


cdef enum:  # a partner h of the pair (a, b)
    TWO_PATH = 0  # a -> h -> b
    REVERSE_PATH = 1  # a <- h <- b
    SHARED_TARGET = 2  # a -> h <- b
    SHARED_SOURCE = 3  # a <- h -> b


cdef inline double ask_user(Part* part, int method, int64_t pair) noexcept nogil:
    return part.code.out[0] if call_user(part.code, method, pair) else 0


cdef double plugin_change(State* state, Part* part, int i, int j, bint present) noexcept nogil:
    if part.code.defines[CHANGES]:
        return ask_user(part, CHANGES, <int64_t> i * state.space.actors + j)
    flip(state, i, j)
    cdef double gain = ask_user(part, STATISTIC, 0) - state.statistics[part.columns[0]]
    flip(state, i, j)
    return -gain if present else gain


cdef void refresh_plugins(State* state) noexcept nogil:
    cdef int k
    for k in range(state.part_count):
        if state.parts[k].kind == PLUGIN:
            state.statistics[state.parts[k].column] = ask_user(&state.parts[k], STATISTIC, 0)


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
            arrays = graph_arrays(&state.graph, state.into.lists, arena)
            part.code = connect_user(spec.plugin, arrays, 0, state.status, arena, errors)
        part += 1
    return 0


cdef inline double gain_of(const double* table, int partners) noexcept nogil:
    return table[partners + 1] - table[partners]


cdef inline double gains_to(
    State* state, const double* table, int count, const Side* a, int i, const Side* b, int present
) noexcept nogil:
    """One more partner for each pair of i and one of `state.found`."""
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += gain_of(table, count_shared(a, i, b, state.found[k]) - present)
    return total


cdef inline double edgewise(
    State* state, const Part* part, int i, int j, int present
) noexcept nogil:
    """The tie's own partners, and the ties for which it makes i or j a partner."""
    cdef const Side* out = &state.out
    cdef const Side* into = &state.into
    cdef const double* table = part.table
    cdef int32_t* found = state.found
    cdef double total
    cdef int count
    if not state.space.directed or part.option == REVERSE_PATH:
        count = list_shared(into, i, out, j, found)
        total = table[count] + gains_to(state, table, count, out, i, into, present)
        return total + gains_to(state, table, count, into, j, out, present)
    if part.option == SHARED_SOURCE:  # the same as SHARED_TARGET with every tie reversed
        out, into, i, j = into, out, j, i
    count = list_shared(out, i, into, j, found)
    if part.option == TWO_PATH:
        total = table[count]
        count = list_shared(out, i, out, j, found)
        total += gains_to(state, table, count, out, i, into, present)
        count = list_shared(into, i, into, j, found)
        return total + gains_to(state, table, count, into, j, out, present)
    total = table[count_shared(out, i, out, j)]
    total += gains_to(state, table, count, out, i, out, present)
    count = list_shared(into, i, into, j, found)
    return total + gains_to(state, table, count, out, i, out, present)


cdef inline double gains_among(
    const double* table, const Lists* lists, int j, const Side* a, int i, const Side* b, int present
) noexcept nogil:
    """One more partner for each pair of i and another in j's list."""
    cdef double total = 0
    cdef int k
    for k in range(lists.size[j]):
        if lists.of[j][k] != i:
            total += gain_of(table, count_shared(a, i, b, lists.of[j][k]) - present)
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
    cdef int64_t place = locate(&part.pairs, i, j)
    return part.table[place] if place >= 0 else 0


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
