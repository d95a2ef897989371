# The graph of an ERGM chain, the subgraphs that follow it, and a list of ties from which to draw.


cdef struct Part:
    # `spec.Part` explains its input.
    int kind
    int option
    int column
    int subgraph  # its place in `State.subgraphs`
    double power, scale
    const double* table
    const int32_t* levels
    const int32_t* alter_levels
    const int32_t* columns
    Part* factor
    Pairs pairs
    UserCode* code  # of a user's term
    double value, gain  # that term's statistic, and what the tie that was last weighed adds to it


cdef struct Subgraph:
    # `spec.Subgraph` explains its input. The first one is the chain's own graph.
    Graph graph  # if undirected, only its `out` is used, for both sides
    Side out, into
    bint directed
    int rule
    int parent
    int first  # the chain's number for its actor 0
    Part* test
    int test_count
    double low, high
    bint is_outside
    # For the pair that was last weighed:
    int sign  # what the chain's tie does to the tie here: 1 makes it, -1 breaks it, 0 neither
    int present


cdef struct Tie:
    int32_t ego, alter


cdef struct Change:
    int column
    double value


cdef struct State:
    Subgraph* subgraphs  # a parent comes before its children
    int subgraph_count
    const Space* space
    Part* parts  # users' terms come last
    int part_count, builtin_count
    int columns  # of statistics; then comes the number of ties
    double* statistics
    const double* coefficients
    Change* changes  # the change statistics of the pair that was last weighed
    int64_t change_count
    double scale  # what the factors make of the part that is being weighed
    int offset  # and its first column
    Tie* ties  # those that may change, each undirected one once
    int64_t tie_count, tie_capacity
    Lists places  # parallel to the graph's `out`: each tie's place in `ties`, or -1
    int32_t* found  # scratch for a list of shared partners
    int* status  # the chain's
    Counts* counts  # NULL if the ties are binary


cdef inline bint is_tied(const Subgraph* x, int i, int j) noexcept nogil:
    return is_listed(&x.out, i, j)


cdef int MOST_ACTORS_AS_BITS = 8192  # 8 MB for each side


cdef int make_side(Side* side, Lists* lists, Arena arena) except -1:
    side.lists = lists
    side.merged = <uint64_t*> arena.zeros(lists.count, sizeof(uint64_t))
    if lists.count <= MOST_ACTORS_AS_BITS:
        side.words = (lists.count + 63) // 64
        side.bits = <uint64_t*> arena.zeros(lists.count * side.words, sizeof(uint64_t))
    return 0


cdef int make_subgraph(Subgraph* x, int actors, bint directed, bint dense, Arena arena) except -1:
    x.directed = directed
    make_graph(&x.graph, arena, actors, actors, dense)
    make_side(&x.out, &x.graph.out, arena)
    if directed:
        make_side(&x.into, &x.graph.into, arena)
    else:
        x.into = x.out
    return 0


cdef void free_state(State* state) noexcept nogil:
    cdef int k
    for k in range(state.subgraph_count):
        free_graph(&state.subgraphs[k].graph)
    free_lists(&state.places)
    free(state.ties)
    if state.counts != NULL:
        free(state.counts.table.slots)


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
    state.places.of[last.ego][position(state.subgraphs.out.lists, last.ego, last.alter)] = place


cdef inline void flip_side(
    State* state, Side* side, int i, int j, bint present, bint is_listing
) noexcept nogil:
    """Add or remove j in i's list. The chain's own lists of ties have `places` beside them."""
    cdef bint has_places = side.lists == state.subgraphs.out.lists
    cdef int at
    if present:
        at = place_in_row(side, i, j)
        if has_places:
            unlist(state, state.places.of[i][at])
            discard(&state.places, i, at)
        discard(side.lists, i, at)
    elif has_places and not append(&state.places, i, enlist(state, i, j) if is_listing else -1):
        state.status[0] = OUT_OF_MEMORY
    elif not append(side.lists, i, j):
        state.status[0] = OUT_OF_MEMORY
    else:
        side.merged[i] |= <uint64_t> 1 << (j & 63)
    flip_bit(side, i, j)


cdef void flip(State* state, Subgraph* x, int i, int j, bint present) noexcept nogil:
    """Make or break a tie of one subgraph. The statistics are the caller's business."""
    if state.status[0] == OUT_OF_MEMORY:
        return
    flip_side(state, &x.out, i, j, present, x.directed or i < j)
    flip_side(state, &x.into, j, i, present, j < i)
    if x.graph.matrix != NULL:
        x.graph.matrix[<int64_t> i * x.graph.senders + j] = not present
        if not x.directed:
            x.graph.matrix[<int64_t> j * x.graph.senders + i] = not present


cdef void clear(State* state) noexcept nogil:
    """Break every tie of every subgraph."""
    cdef Subgraph* x
    cdef int i, k
    for k in range(state.subgraph_count):
        x = &state.subgraphs[k]
        for i in range(x.graph.senders):
            while x.out.lists.size[i] and state.status[0] == DONE:
                flip(state, x, i, x.out.lists.of[i][0], True)
