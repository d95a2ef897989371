# The graph of an ERGM chain, with a list of its ties from which to draw one.


cdef struct Part:
    # `spec.Part` explains its input.
    int kind
    int option
    double power
    const double* table
    const int32_t* levels
    const int32_t* columns
    Pairs pairs
    UserCode* code  # of a user's term
    int column  # to which the tie that was last weighed adds
    double value  # and how much: its change statistic


cdef struct Space:
    # The graphs that a chain may visit.
    int actors
    bint directed
    bint has_frozen
    Pairs frozen  # the pairs that cannot change
    bint is_listed  # only the `open` pairs may change
    Pairs open
    const int32_t* open_ego  # the sender of each open pair
    int64_t slots  # the number of ordered pairs from which proposals are drawn
    int max_degree


cdef struct Tie:
    int32_t ego, alter


cdef struct State:
    Graph graph  # if undirected, only its `out` is used, for both sides
    Side out, into
    const Space* space
    Part* parts
    int part_count
    int columns  # of statistics; then come the number of ties, and a cell for what no column wants
    double* statistics
    const double* coefficients
    Tie* ties  # those that may change, each undirected one once
    int64_t tie_count, tie_capacity
    Lists places  # parallel to `graph.out`: each tie's place in `ties`, or -1
    int32_t* found  # scratch for a list of shared partners
    int* status  # the chain's


cdef inline bint is_tied(const State* state, int i, int j) noexcept nogil:
    return is_listed(&state.out, i, j)


cdef inline bint is_free(const Space* space, int i, int j) noexcept nogil:
    if space.is_listed:
        return contains(&space.open, i, j)
    return not (space.has_frozen and contains(&space.frozen, i, j))


cdef int MOST_ACTORS_AS_BITS = 8192  # 8 MB for each side


cdef int make_space(Space* space, spec, Arena arena) except -1:
    space.actors, space.directed, space.max_degree = spec.actors, spec.directed, spec.max_degree
    space.has_frozen = spec.frozen.actor.size > 0
    make_pairs(&space.frozen, arena, spec.frozen)
    space.is_listed = spec.open is not None
    space.slots = spec.actors * (spec.actors - 1)
    if space.is_listed:
        make_pairs(&space.open, arena, spec.open)
        egos = np.repeat(np.arange(spec.actors), np.diff(spec.open.first))
        space.open_ego = <int32_t*> arena.hold(egos, np.int32)
        space.slots = egos.size
    return 0


cdef int make_side(Side* side, Lists* lists, Arena arena) except -1:
    side.lists = lists
    if lists.count <= MOST_ACTORS_AS_BITS:
        side.words = (lists.count + 63) // 64
        side.bits = <uint64_t*> arena.zeros(lists.count * side.words, sizeof(uint64_t))
    return 0


cdef int make_state(
    State* state, const Space* space, int columns, bint dense, Arena arena
) except -1:
    cdef int n = space.actors
    state.space, state.columns = space, columns
    make_graph(&state.graph, arena, n, n, dense)
    make_lists(&state.places, arena, n, 8)
    make_side(&state.out, &state.graph.out, arena)
    if space.directed:
        make_side(&state.into, &state.graph.into, arena)
    else:
        state.into = state.out
    state.statistics = arena.row(columns + 2)
    state.found = <int32_t*> arena.zeros(n + 1, sizeof(int32_t))
    return 0


cdef void free_state(State* state) noexcept nogil:
    free_graph(&state.graph)
    free_lists(&state.places)
    free(state.ties)


cdef inline int enlist(State* state, int i, int j) noexcept nogil:
    """The new tie's place, or -1 if it cannot change."""
    cdef Tie* larger
    if not is_free(state.space, i, j):
        return -1
    if state.tie_count == state.tie_capacity:
        larger = <Tie*> realloc(state.ties, (2 * state.tie_capacity + 64) * sizeof(Tie))
        if larger == NULL:
            state.status[0] = OUT_OF_MEMORY
            return -1
        state.ties, state.tie_capacity = larger, 2 * state.tie_capacity + 64
    state.ties[state.tie_count] = Tie(i, j)
    state.tie_count += 1
    return <int> state.tie_count - 1


cdef inline void unlist(State* state, int place) noexcept nogil:
    if place < 0:
        return
    state.tie_count -= 1
    cdef Tie last = state.ties[state.tie_count]
    state.ties[place] = last
    state.places.of[last.ego][position(&state.graph.out, last.ego, last.alter)] = place


cdef inline void flip_half(State* state, int i, int j, bint present) noexcept nogil:
    """One direction of an undirected tie, which is listed under its lower end."""
    cdef int at
    if present:
        at = position(&state.graph.out, i, j)
        unlist(state, state.places.of[i][at])
        discard(&state.graph.out, i, at)
        discard(&state.places, i, at)
    elif not (
        append(&state.places, i, enlist(state, i, j) if i < j else -1)
        and append(&state.graph.out, i, j)
    ):
        state.status[0] = OUT_OF_MEMORY
    flip_bit(&state.out, i, j)
    if state.graph.matrix != NULL:
        state.graph.matrix[<int64_t> i * state.space.actors + j] = not present


cdef void flip(State* state, int i, int j) noexcept nogil:
    """Make or break a tie. The statistics are the caller's business."""
    cdef bint present = is_tied(state, i, j)
    cdef int at
    if state.status[0] == OUT_OF_MEMORY:
        return
    if not state.space.directed:
        flip_half(state, i, j, present)
        flip_half(state, j, i, present)
        return
    if present:
        at = position(&state.graph.out, i, j)
        unlist(state, state.places.of[i][at])
        discard(&state.places, i, at)
    elif not append(&state.places, i, enlist(state, i, j)):
        state.status[0] = OUT_OF_MEMORY
    if toggle(&state.graph, i, j) < 0:
        state.status[0] = OUT_OF_MEMORY
    flip_bit(&state.out, i, j)
    flip_bit(&state.into, j, i)


cdef object read_lists(const Lists* lists):
    cdef int64_t i, size = 0
    cells = np.empty(np.asarray(<int64_t[:lists.count]> lists.size).sum(), np.int32)
    cdef int32_t* first = <int32_t*> address(cells)
    for i in range(lists.count):
        memcpy(first + size, lists.of[i], lists.size[i] * sizeof(int32_t))
        size += lists.size[i]
    return cells


cdef int write_lists(Lists* lists, const int32_t[::1] cells, bint has_places) except -1:
    cdef int64_t i, k, m = 0
    if cells.shape[0] != np.asarray(<int64_t[:lists.count]> lists.size).sum():
        raise ValueError("not the state of this chain")
    for i in range(lists.count):
        for k in range(lists.size[i]):
            lists.of[i][k] = cells[m]
            if has_places:
                lists.places[i * lists.stride + cells[m]] = <uint8_t> k
            m += 1
    return 0


cdef list read_order(State* state):
    """What a state has besides its set of ties: their orders, and sums as they were rounded."""
    ties = np.empty((state.tie_count, 2), np.int32)
    if state.tie_count:
        memcpy(address(ties), state.ties, ties.nbytes)
    lists = [read_lists(&state.graph.out), read_lists(&state.graph.into), read_lists(&state.places)]
    return [*lists, ties, np.array(<double[:state.columns + 2]> state.statistics)]


cdef int write_order(State* state, list arrays) except -1:
    """The state must have the same ties already."""
    out, into, places, ties, statistics = arrays
    cdef bint has_places = state.space.directed and state.graph.out.places != NULL
    write_lists(&state.graph.out, out, has_places)
    write_lists(&state.graph.into, into, has_places)
    write_lists(&state.places, places, False)
    if ties.nbytes != state.tie_count * sizeof(Tie):
        raise ValueError("not the state of this chain")
    if state.tie_count:
        memcpy(state.ties, address(ties), ties.nbytes)
    np.copyto(np.asarray(<double[:state.columns + 2]> state.statistics), statistics)
    return 0
