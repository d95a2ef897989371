# The statistics of a valued network. The chain's graph has the pairs whose count is not 0.
#
# With all other counts held, the statistics are sums of simple functions of one pair's count y.
# `gather_summands` lists those once, and they can then be evaluated at many y.


cdef struct CountPart:
    # `spec.Counting` explains its input.
    Part part
    int function, combine, affect
    double power, low, high
    double* sums  # by group, for `SQUARED_SUMS`


cdef enum Form:
    ALONE  # function(y)
    WITH_OTHER  # function(y, other)
    IN_SUM  # (other + function(y)) ** 2, less its value at 0
    CLOSING  # affect(y, rest)
    IN_PATH  # affect(closing, combine(rest, function(y, other)))


cdef struct Summand:
    const CountPart* source
    Form form
    int column
    double scale
    double other, rest, closing
    double* sum  # the one that `other` belongs to, for `IN_SUM`


cdef struct Counts:
    # `spec.CountRange` explains its input.
    int64_t typical, most
    CountTable table
    CountPart* parts
    int part_count
    Summand* summands  # of the pair that was last gathered
    int64_t summand_count
    double* sums  # those of all parts
    int64_t sum_count
    int32_t* middles  # scratch for the actors on two-paths


cdef enum:
    TABLED_FACTORIALS = 256  # most counts are smaller, and lgamma is slow

cdef double[TABLED_FACTORIALS] LOG_FACTORIALS
for _count in range(TABLED_FACTORIALS):
    LOG_FACTORIALS[_count] = lgamma(_count + 1)


cdef Counts* make_counts(model, dict places, Arena arena) except NULL:
    cdef Counts* counts = <Counts*> arena.zeros(1, sizeof(Counts))
    cdef CountPart* own
    cdef int64_t room = 0, sums = 0, n = model.space.actors
    specs = [part for part in model.parts if part.counting is not None]
    counts.typical, counts.most = model.space.counts
    counts.parts = <CountPart*> arena.zeros(len(specs), sizeof(CountPart))
    counts.part_count = len(specs)
    counts.sum_count = n * sum([spec.kind == SQUARED_SUMS for spec in specs]) + 1
    counts.sums = arena.row(counts.sum_count)
    for k, spec in enumerate(specs):
        own = &counts.parts[k]
        make_part(&own.part, spec, arena)
        own.part.subgraph = places[spec.subgraph]
        own.function, own.power, own.low, own.high, own.combine, own.affect = spec.counting
        room += 2 * n if spec.kind == PATH_WEIGHTS else 2
        if spec.kind == SQUARED_SUMS:
            own.sums = counts.sums + sums
            sums += n
    counts.summands = <Summand*> arena.zeros(room, sizeof(Summand))
    counts.middles = <int32_t*> arena.zeros(n + 1, sizeof(int32_t))
    if not resize_table(&counts.table, 64):
        raise MemoryError("not enough memory for this chain")
    return counts


cdef void clear_counts(Counts* counts) noexcept nogil:
    memset(counts.table.slots, 0, (counts.table.mask + 1) * sizeof(Slot))
    memset(counts.sums, 0, counts.sum_count * sizeof(double))
    counts.table.used = 0


cdef inline int64_t pair_key(const Space* space, int64_t i, int64_t j) noexcept nogil:
    return i * space.actors + j if space.directed or i < j else j * space.actors + i


cdef inline int64_t count_of(const State* state, int i, int j) noexcept nogil:
    return slot_of(&state.counts.table, pair_key(state.space, i, j)).count


cdef inline double log_factorial(double y) noexcept nogil:
    return LOG_FACTORIALS[<int> y] if y < <int> TABLED_FACTORIALS else lgamma(y + 1)


cdef inline double of_one(const CountPart* source, double y) noexcept nogil:
    if source.function == IN_RANGE:
        return source.low <= y <= source.high
    if source.function == LOG_FACTORIAL:
        return log_factorial(y)
    if source.power == 1:
        return y
    if source.power == 2:
        return y * y
    return sqrt(y) if source.power == 0.5 else pow(y, source.power)


cdef inline double of_two(int function, double a, double b) noexcept nogil:
    if function == MINIMUM:
        return min(a, b)
    elif function == MAXIMUM:
        return max(a, b)
    elif function == TOTAL:
        return a + b
    elif function == GEOMETRIC_MEAN:
        return sqrt(a * b)
    elif function == PRODUCT:
        return a * b
    return -fabs(a - b)


cdef inline double summand_at(const Summand* summand, double y) noexcept nogil:
    cdef const CountPart* source = summand.source
    cdef double value
    if summand.form == ALONE:
        return of_one(source, y)
    elif summand.form == WITH_OTHER:
        return of_two(source.function, y, summand.other)
    elif summand.form == IN_SUM:
        value = of_one(source, y)
        return value * (value + 2 * summand.other)
    elif summand.form == CLOSING:
        return of_two(source.affect, y, summand.rest)
    value = of_two(source.combine, summand.rest, of_two(source.function, y, summand.other))
    return of_two(source.affect, summand.closing, value)


cdef inline double summand_change(const Summand* summand, double old, double new) noexcept nogil:
    return summand.scale * (summand_at(summand, new) - summand_at(summand, old))


cdef inline Summand* add_summand(Counts* counts, const Summand* shared, Form form) noexcept nogil:
    """Add a summand with the source, column and scale of `shared`."""
    cdef Summand* summand = &counts.summands[counts.summand_count]
    counts.summand_count += 1
    summand[0] = shared[0]
    summand.form = form
    return summand


cdef double path_strength(
    State* state, const Subgraph* x, const CountPart* source, int i, int j, int left_out
) noexcept nogil:
    """Combine the strengths of the two-paths from i to j, but for that through `left_out`."""
    cdef int32_t* middles = state.counts.middles
    cdef double strength, total = 0
    cdef int k, h
    for k in range(list_shared(&x.out, i, &x.into, j, middles)):
        h = middles[k]
        if h != left_out:
            strength = of_two(source.function, count_of(state, i, h), count_of(state, h, j))
            total = of_two(source.combine, total, strength)
    return total


cdef void gather_paths(
    State* state, const Subgraph* x, const Summand* shared, int i, int j
) noexcept nogil:
    """The pair closes some two-paths, and is the first or the second step of others."""
    cdef const CountPart* source = shared.source
    cdef bint is_cyclic = source.part.option
    cdef Summand* summand = add_summand(state.counts, shared, CLOSING)
    cdef int k, h
    if is_cyclic:
        summand.rest = path_strength(state, x, source, j, i, -1)
    else:
        summand.rest = path_strength(state, x, source, i, j, -1)
    for k in range(list_shared(&x.into if is_cyclic else &x.out, i, &x.out, j, state.found)):
        h, summand = state.found[k], add_summand(state.counts, shared, IN_PATH)  # i -> j -> h
        summand.other = count_of(state, j, h)
        summand.rest = path_strength(state, x, source, i, h, j)
        summand.closing = count_of(state, h, i) if is_cyclic else count_of(state, i, h)
    for k in range(list_shared(&x.into, i, &x.out if is_cyclic else &x.into, j, state.found)):
        h, summand = state.found[k], add_summand(state.counts, shared, IN_PATH)  # h -> i -> j
        summand.other = count_of(state, h, i)
        summand.rest = path_strength(state, x, source, h, j, i)
        summand.closing = count_of(state, j, h) if is_cyclic else count_of(state, h, j)


cdef inline void gather_sum(
    Counts* counts, const Summand* shared, int actor, int64_t count
) noexcept nogil:
    cdef const CountPart* source = shared.source
    cdef Summand* summand = add_summand(counts, shared, IN_SUM)
    summand.scale *= source.part.table[actor]
    summand.sum = &source.sums[source.part.levels[actor]]
    summand.other = summand.sum[0] - of_one(source, count)


cdef int64_t gather_summands(State* state, int i, int j) noexcept nogil:
    """List the summands in which this pair's count appears, and return that count."""
    cdef Counts* counts = state.counts
    cdef int64_t count = count_of(state, i, j)
    cdef const Part* part
    cdef const Subgraph* x
    cdef Summand shared
    cdef int k
    if not state.space.directed:
        i, j = min(i, j), max(i, j)
    pass_down(state, 0, i, j, count > 0)
    memset(&shared, 0, sizeof(Summand))
    counts.summand_count = 0
    for k in range(counts.part_count):
        shared.source, part = &counts.parts[k], &counts.parts[k].part
        x, shared.column, shared.scale = &state.subgraphs[part.subgraph], part.column, part.scale
        if x.sign == 0:
            continue
        if part.kind < MUTUAL:
            shared.scale = product(part, i, j, &shared.column)
            if shared.scale != 0:
                add_summand(counts, &shared, ALONE)
        elif part.kind == MUTUAL:
            shared.other = count_of(state, j, i) if is_tied(x, j, i) else 0
            add_summand(counts, &shared, WITH_OTHER)
        elif part.kind == PATH_WEIGHTS:
            gather_paths(state, x, &shared, i, j)
        else:
            if part.option & 1:
                gather_sum(counts, &shared, i, count)
            if part.option & 2:
                gather_sum(counts, &shared, j, count)
    return count


cdef void change_count(State* state, int i, int j, int64_t old, int64_t new) noexcept nogil:
    """Change the count that was last gathered. A tie that comes or goes must be weighed too."""
    cdef Counts* counts = state.counts
    cdef const Summand* summand
    cdef int64_t k
    if not store_count(&counts.table, pair_key(state.space, i, j), new):
        state.status[0] = OUT_OF_MEMORY
        return
    for k in range(counts.summand_count):
        summand = &counts.summands[k]
        state.statistics[summand.column] += summand_change(summand, old, new)
        if summand.form == IN_SUM:
            summand.sum[0] = summand.other + of_one(summand.source, new)
    if old == 0 or new == 0:
        change_tie(state, i, j, old > 0)


cdef void load_count(State* state, int64_t key) noexcept nogil:
    """Give a pair the count that its key has."""
    cdef int64_t n = state.space.actors, old
    cdef int i = <int> (key // n % n), j = <int> (key % n)
    if state.space.directed or i < j:
        old = gather_summands(state, i, j)
        if old == 0:
            weigh_tie(state, i, j, False)
        change_count(state, i, j, old, key // (n * n) + 1)


cdef void add_count_changes(State* state, int64_t key, double* row, bint gathers) noexcept nogil:
    """Add what the statistics gain as the pair's count rises by 1 to that of the key."""
    cdef int64_t k, n = state.space.actors, count = key // (n * n) + 1
    cdef int i = <int> (key // n % n), j = <int> (key % n)
    cdef const Summand* summands = state.counts.summands
    if gathers:
        gather_summands(state, i, j)
    for k in range(state.counts.summand_count):
        row[summands[k].column] += summand_change(&summands[k], count - 1, count)
    if count == 1:
        weigh_tie(state, i, j, is_tied(state.subgraphs, i, j))
        for k in range(state.change_count):
            row[state.changes[k].column] += state.changes[k].value
