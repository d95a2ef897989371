# What a checkpoint keeps of a state besides its set of ties: their orders, and rounded sums.


cdef object read_lists(const Lists* lists):
    cdef int64_t i, size = 0
    cells = np.empty(np.asarray(<int64_t[:lists.count]> lists.size).sum(), np.int32)
    cdef int32_t* first = <int32_t*> address(cells)
    for i in range(lists.count):
        memcpy(first + size, lists.of[i], lists.size[i] * sizeof(int32_t))
        size += lists.size[i]
    return cells


cdef object write_lists(Lists* lists, cells):
    """Fill the lists from the first cells, and return the others."""
    cdef const int32_t[::1] values = cells
    cdef int64_t i, k, m = 0
    if values.shape[0] < np.asarray(<int64_t[:lists.count]> lists.size).sum():
        raise ValueError("not the state of this chain")
    for i in range(lists.count):
        for k in range(lists.size[i]):
            lists.of[i][k] = values[m]
            m += 1
    return cells[m:]


cdef list read_order(State* state):
    cdef int k
    ties, out, into = np.empty((state.tie_count, 2), np.int32), [], []
    if state.tie_count:
        memcpy(address(ties), state.ties, ties.nbytes)
    for k in range(state.subgraph_count):
        out.append(read_lists(&state.subgraphs[k].graph.out))
        into.append(read_lists(&state.subgraphs[k].graph.into))
    lists = [np.concatenate(out), np.concatenate(into), read_lists(&state.places)]
    return [*lists, ties, np.array(<double[:state.columns + 2]> state.statistics)]


cdef int write_order(State* state, list arrays) except -1:
    """The state must have the same ties already."""
    cdef int k
    out, into, places, ties, statistics = arrays
    for k in range(state.subgraph_count):
        out = write_lists(&state.subgraphs[k].graph.out, out)
        into = write_lists(&state.subgraphs[k].graph.into, into)
    places = write_lists(&state.places, places)
    if out.size or into.size or places.size or ties.nbytes != state.tie_count * sizeof(Tie):
        raise ValueError("not the state of this chain")
    if state.tie_count:
        memcpy(state.ties, address(ties), ties.nbytes)
    np.copyto(np.asarray(<double[:state.columns + 2]> state.statistics), statistics)
    return 0
