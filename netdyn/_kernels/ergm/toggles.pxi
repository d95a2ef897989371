# Weighs the toggle of one pair, through all subgraphs and parts, and carries it out.


cdef bint follows(const Subgraph* x, const Subgraph* parent, int i, int j) noexcept nogil:
    """Whether a subgraph has the toggle that its parent has."""
    cdef double total = 0
    cdef int k, column = 0
    if x.rule == ONE_NETWORK:
        return 0 <= i - x.first < x.graph.senders
    if x.rule != CHOSEN_PAIRS:
        return is_tied(parent, j, i) == (x.rule == BOTH_WAYS)
    for k in range(x.test_count):
        total += product(&x.test[k], i, j, &column)
    return (x.low <= total <= x.high) != x.is_outside


cdef inline void pass_down(State* state, int source, int i, int j, bint present) noexcept nogil:
    """Find what a toggle in one subgraph does in those that are derived from it."""
    cdef Subgraph* x
    cdef int k
    for k in range(source):
        state.subgraphs[k].sign = 0
    state.subgraphs[source].sign, state.subgraphs[source].present = 1, present
    for k in range(source + 1, state.subgraph_count):
        x = &state.subgraphs[k]
        x.sign = 0
        if state.subgraphs[x.parent].sign and follows(x, &state.subgraphs[x.parent], i, j):
            x.present = is_tied(x, i - x.first, j - x.first)
            x.sign = 1 if x.present == present else -1


cdef double weigh_tie(State* state, int i, int j, bint present, int source=0) noexcept nogil:
    """Return the log odds of the tie, given all others, and keep its change statistics."""
    cdef double value, odds = state.coefficients[state.columns]
    cdef Part* part
    cdef Subgraph* x
    cdef int column
    cdef int64_t k
    if not state.space.directed:
        i, j = min(i, j), max(i, j)
    pass_down(state, source, i, j, present)
    state.change_count = 0
    for k in range(state.part_count):
        part = &state.parts[k]
        x, column = &state.subgraphs[part.subgraph], part.column
        if x.sign == 0:
            continue
        value = part.scale * x.sign
        if part.factor != NULL:
            value *= product(part.factor, i, j, &column)
        if part.kind < MUTUAL:
            value *= pair_value(part, i, j, &column)
        elif value != 0:
            state.scale, state.offset = value, column
            value *= change(state, x, part, i, j)
        state.changes[state.change_count] = Change(column, value)
        state.change_count += 1
    for k in range(state.change_count):
        odds += state.coefficients[state.changes[k].column] * state.changes[k].value
    return odds


cdef void change_tie(State* state, int i, int j, bint present) noexcept nogil:
    """Flip the tie that was last weighed."""
    cdef double sign = -1 if present else 1
    cdef Subgraph* x
    cdef int64_t k
    for k in range(state.change_count):
        state.statistics[state.changes[k].column] += sign * state.changes[k].value
    state.statistics[state.columns] += sign * state.subgraphs.sign
    for k in range(state.builtin_count, state.part_count):
        x = &state.subgraphs[state.parts[k].subgraph]
        state.parts[k].value += sign * x.sign * state.parts[k].gain
    for k in range(state.subgraph_count):
        x = &state.subgraphs[k]
        if x.sign:
            flip(state, x, i - x.first, j - x.first, x.present)


cdef void add_plugins(State* state) noexcept nogil:
    """Add users' statistics to those of the built-in terms."""
    cdef Part* part
    cdef int k
    for k in range(state.builtin_count, state.part_count):
        part = &state.parts[k]
        part.value = ask_user(part, STATISTIC, 0)
        state.statistics[part.column] += part.scale * part.value
