# The change statistics of ERGM terms. `spec.Kind` lists them, and `netdyn.terms` has the formulas.


cdef inline double compare(const Part* part, double difference) noexcept nogil:
    if part.option == WITHIN:
        return fabs(difference) <= part.power
    if part.option == ABSOLUTE:
        difference = fabs(difference)
    elif part.option == POSITIVE_PART:
        difference = max(difference, 0.0)
    elif part.option == NEGATIVE_PART:
        difference = min(difference, 0.0)
    if part.power == 1:
        return difference
    if part.power == 0:
        return <int> (difference > 0) - <int> (difference < 0)
    return difference * difference if part.power == 2 else pow(difference, part.power)


cdef inline double_in_place pair_value(const Part* part, int i, int j, int* column) noexcept nogil:
    """The value of a part that ignores other ties. Its own column is added to `column`."""
    cdef int own, kind = part.kind
    cdef int64_t place
    if kind == CONSTANT:
        return 1
    elif kind == EGO_LEVEL:
        own = part.columns[part.levels[i]]
    elif kind == ALTER_LEVEL:
        own = part.columns[part.levels[j]]
    elif kind == MATCH:
        own = part.columns[part.levels[i]]
        column[0] += max(own, 0)
        return (own >= 0) & (part.levels[i] == part.levels[j])
    elif kind == MIXING:
        own = part.columns[part.levels[i] * part.option + part.alter_levels[j]]
    elif kind == EGO_VALUE:
        return part.table[i]
    elif kind == ALTER_VALUE:
        return part.table[j]
    elif kind == DIFFERENCE:
        return compare(part, part.table[i] - part.table[j])
    else:
        place = locate(&part.pairs, i, j)
        return part.table[place] if place >= 0 else 0
    column[0] += max(own, 0)
    return own >= 0


cdef double product(const Part* part, int i, int j, int* column) noexcept nogil:
    """The value of a part that ignores other ties, with its scale and its factors."""
    cdef double value = 1
    while part != NULL:
        value *= part.scale * pair_value(part, i, j, column)
        part = part.factor
    return value


cdef inline void record(State* state, int column, double value) noexcept nogil:
    """Note a change in one of the current part's columns, if it is one."""
    if column >= 0:
        state.changes[state.change_count] = Change(state.offset + column, state.scale * value)
        state.change_count += 1


cdef inline double new_unit(State* state, const Part* part, int count) noexcept nogil:
    """What a new unit with this count is worth. A part without a table records it instead."""
    if part.table != NULL:
        return part.table[count]
    record(state, part.columns[count], 1)
    return 0


cdef inline double moved(
    State* state, const Part* part, int old, int new, double units
) noexcept nogil:
    """The gain as some units go from one count to another, or 0 if that is recorded."""
    if part.table != NULL:
        return units * (part.table[new] - part.table[old])
    record(state, part.columns[new], units)
    record(state, part.columns[old], -units)
    return 0


cdef inline double one_more(State* state, const Part* part, int count) noexcept nogil:
    return moved(state, part, count, count + 1, 1)


cdef inline double degree(
    State* state, const Part* part, const Lists* lists, int i, int j, int present
) noexcept nogil:
    """The gain as i's list gets j."""
    cdef int k, count = 0
    if part.levels == NULL:
        return one_more(state, part, <int> lists.size[i] - present)
    for k in range(lists.size[i]):
        count += part.levels[lists.of[i][k]] == part.levels[j]
    return one_more(state, part, count - present)


cdef inline double_in_place gains_to(
    State* state, const Part* part, int count, const Side* a, int i, const Side* b, int present
) noexcept nogil:
    """One more partner for each pair of i and one of `state.found`."""
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += one_more(state, part, count_shared(a, i, b, state.found[k]) - present)
    return total


cdef double_cloned edgewise(
    State* state, const Subgraph* x, const Part* part, int i, int j, int present
) noexcept nogil:
    """The tie's own partners, and the ties for which it makes i or j a partner."""
    cdef const Side* out = &x.out
    cdef const Side* into = &x.into
    cdef int32_t* found = state.found
    cdef double total
    cdef int count
    if not x.directed or part.option == REVERSE_PATH:
        count = list_shared(into, i, out, j, found)
        total = new_unit(state, part, count) + gains_to(state, part, count, out, i, into, present)
        return total + gains_to(state, part, count, into, j, out, present)
    if part.option == RECIPROCATED:
        total = new_unit(state, part, count_reciprocated(x, i, j))
        if is_tied(x, j, i):
            total += reciprocated_gains(state, x, part, i, j, present)
            total += reciprocated_gains(state, x, part, j, i, present)
        return total
    if part.option == SHARED_SOURCE:  # the same as SHARED_TARGET with every tie reversed
        out, into, i, j = into, out, j, i
    count = list_shared(out, i, into, j, found)
    if part.option == TWO_PATH:
        total = new_unit(state, part, count)
        count = list_shared(out, i, out, j, found)
        total += gains_to(state, part, count, out, i, into, present)
        count = list_shared(into, i, into, j, found)
        return total + gains_to(state, part, count, into, j, out, present)
    total = new_unit(state, part, count_shared(out, i, out, j))
    total += gains_to(state, part, count, out, i, out, present)
    count = list_shared(into, i, into, j, found)
    return total + gains_to(state, part, count, out, i, out, present)


cdef int count_reciprocated(const Subgraph* x, int i, int j) noexcept nogil:
    """The number of those who have a mutual tie with both."""
    cdef int k, h, count = 0
    for k in range(x.out.lists.size[i]):
        h = x.out.lists.of[i][k]
        count += is_tied(x, h, i) and is_tied(x, h, j) and is_tied(x, j, h)
    return count


cdef double reciprocated_gains(
    State* state, const Subgraph* x, const Part* part, int i, int j, int present
) noexcept nogil:
    """As i and j become mutual, j is a partner for the ties between i and j's mutual alters."""
    cdef double total = 0
    cdef int k, h, ties, count
    for k in range(x.out.lists.size[j]):
        h = x.out.lists.of[j][k]
        ties = <int> is_tied(x, i, h) + <int> is_tied(x, h, i)
        if h != i and ties and is_tied(x, h, j):
            count = count_reciprocated(x, i, h) - present
            total += moved(state, part, count, count + 1, ties)
    return total


cdef inline double_in_place gains_among(
    State* state, const Part* part, const Side* a, int i, const Side* b, const Lists* lists, int j,
    int present, double units
) noexcept nogil:
    """One more partner for each pair of i and another in j's list."""
    cdef double total = 0
    cdef int k, h, count
    for k in range(lists.size[j]):
        h = lists.of[j][k]
        if h != i and (part.levels == NULL or part.levels[h] == part.levels[i]):
            count = count_shared(a, i, b, h) - present
            total += moved(state, part, count, count + 1, units)
    return total


cdef double_cloned dyadwise(
    State* state, const Subgraph* x, const Part* part, int i, int j, int present
) noexcept nogil:
    cdef const Side* out = &x.out
    cdef const Side* into = &x.into
    cdef double total, orders = 2 if x.directed else 1  # in which a pair is counted
    if part.option == SHARED_TARGET:
        return gains_among(state, part, out, i, out, into.lists, j, present, orders)
    if part.option == SHARED_SOURCE:
        return gains_among(state, part, into, j, into, out.lists, i, present, orders)
    total = gains_among(state, part, out, i, into, out.lists, j, present, 1)
    return total + gains_among(state, part, into, j, out, into.lists, i, present, 1)


cdef inline double triangles(const Subgraph* x, int option, int i, int j) noexcept nogil:
    cdef const Side* out = &x.out
    cdef const Side* into = &x.into
    cdef int total = 0
    if option & 1:
        total = count_shared(out, i, into, j) + count_shared(out, i, out, j)
        total += count_shared(into, i, into, j)
    return total + count_shared(into, i, out, j) if option & 2 else total


cdef double triads(State* state, const Subgraph* x, const Part* part, int i, int j) noexcept nogil:
    """The bits of a triad's code are, from the lowest, the ties ij, ji, ih, hi, jh and hj."""
    cdef int own = 1 if x.directed else 3
    cdef int back = 2 * (x.directed and is_tied(x, j, i))
    cdef int side, k, h, end, code, unconnected = part.levels[i] - 2
    cdef const Lists* lists
    cdef double total = 0
    for side in range(4):
        lists, end = x.into.lists if side & 1 else x.out.lists, j if side & 2 else i
        for k in range(lists.size[end]):
            h = lists.of[end][k]
            code = is_tied(x, i, h) + 2 * is_tied(x, h, i) + 4 * is_tied(x, j, h)
            code += 8 * is_tied(x, h, j)
            if h != i and h != j and lowest_bit(code) == side:  # else an earlier list had h
                unconnected -= 1
                total += moved(state, part, 4 * code + back, 4 * code + back + own, 1)
    return total + moved(state, part, back, back + own, unconnected)


cdef double count_paths(const Subgraph* x, int32_t* path, int length, int lacking) noexcept nogil:
    """The ways to go on from a path's last actor to its first, in `lacking` ties and no loop."""
    cdef int k, m, h, last = path[length - 1]
    cdef double total = 0
    if lacking == 1:
        return is_tied(x, last, path[0])
    if lacking == 2:
        total = count_shared(&x.out, last, &x.into, path[0])
        for m in range(1, length - 1):
            total -= is_tied(x, last, path[m]) and is_tied(x, path[m], path[0])
        return total
    for k in range(x.out.lists.size[last]):
        h = path[length] = x.out.lists.of[last][k]
        m = 0
        while path[m] != h:
            m += 1
        if m == length:
            total += count_paths(x, path, length + 1, lacking - 1)
    return total


cdef inline double trails_from(const Lists* lists, int i, int j) noexcept nogil:
    """The paths of two ties that begin at i, and do not begin with j."""
    cdef double total = 0
    cdef int k
    for k in range(lists.size[i]):
        if lists.of[i][k] != j:
            total += lists.size[lists.of[i][k]] - 1
    return total


cdef void mixed_stars(
    State* state, const Part* part, const Lists* lists, int centre, int end
) noexcept nogil:
    cdef const int32_t* columns = part.columns + part.levels[end] * <int> part.power
    cdef int k
    for k in range(lists.size[centre]):
        if lists.of[centre][k] != end:
            record(state, columns[part.levels[lists.of[centre][k]]], 1)


cdef inline bint is_alone(const Subgraph* x, int i, int present) noexcept nogil:
    cdef int64_t received = x.into.lists.size[i] if x.directed else 0
    return x.out.lists.size[i] + received == present


cdef inline double ask_user(Part* part, int method, int64_t pair) noexcept nogil:
    return part.code.out[0] if call_user(part.code, method, pair) else 0


cdef double plugin_change(State* state, Subgraph* x, Part* part, int i, int j) noexcept nogil:
    i, j = i - x.first, j - x.first
    if part.code.defines[CHANGES]:
        part.gain = ask_user(part, CHANGES, <int64_t> i * x.graph.senders + j)
        return part.gain
    flip(state, x, i, j, x.present)
    part.gain = (ask_user(part, STATISTIC, 0) - part.value) * (-1 if x.present else 1)
    flip(state, x, i, j, not x.present)
    return part.gain


cdef double rare_change(State* state, Subgraph* x, Part* part, int i, int j) noexcept nogil:
    """The kinds that are kept out of `change`, so that its code stays small."""
    cdef const Lists* out = x.out.lists
    cdef int kind = part.kind, present = x.present
    if kind == ISOLATES:
        return -<int> is_alone(x, i, present) - <int> is_alone(x, j, present)
    elif kind == TWO_PATHS:
        return x.into.lists.size[i] + out.size[j] - (0 if part.option else 2 * is_tied(x, j, i))
    elif kind == TRIANGLES:
        return triangles(x, part.option, i, j)
    elif kind == DYADWISE:
        return dyadwise(state, x, part, i, j, present)
    elif kind == TRIADS:
        return triads(state, x, part, i, j)
    elif kind == CYCLES:
        if part.option > x.graph.senders:
            return 0
        state.found[0], state.found[1] = i, j
        return count_paths(x, state.found, 2, part.option - 1)
    elif kind == THREE_TRAILS:
        return (
            (out.size[i] - present) * (out.size[j] - present)
            + trails_from(out, i, j) + trails_from(out, j, i)
        )
    elif kind == MIXED_STARS:
        if part.option:
            mixed_stars(state, part, x.into.lists, j, i)
        else:
            mixed_stars(state, part, out, i, j)
        return 0
    return plugin_change(state, x, part, i, j)


cdef inline double change(State* state, Subgraph* x, Part* part, int i, int j) noexcept nogil:
    """What the tie adds to the first column of a part that depends on other ties."""
    if part.kind == EDGEWISE:
        return edgewise(state, x, part, i, j, x.present)
    elif part.kind == EGO_DEGREE:
        return degree(state, part, x.out.lists, i, j, x.present)
    elif part.kind == ALTER_DEGREE:
        return degree(state, part, x.into.lists, j, i, x.present)
    elif part.kind == MUTUAL:
        return is_tied(x, j, i)
    return rare_change(state, x, part, i, j)
