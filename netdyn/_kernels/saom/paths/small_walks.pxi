# A quick way along a path, for the usual case of a small directed network with constant rates.
#
# Most steps that a proposal passes need nothing but their toggle. A loop that does only that takes
# two thirds of the time of `apply` and `revise`.


cdef void find_small_graph(Model* model, Path* path) noexcept nogil:
    """Set `path.small` to the first network whose changes call for nothing but `toggle_small`."""
    cdef Graph* graph
    cdef int k
    if path.rates_vary or model.changing != NULL:
        return
    for k in range(model.size):
        graph = &model.variables[k].network.graph
        if model.variables[k].modelled and graph.out.cells != NULL and graph.matrix == NULL:
            if graph.is_one_mode and not graph.is_undirected:
                path.small, path.small_variable = graph, k
                return


cdef inline void toggle_small(Graph* graph, int i, int j) noexcept nogil:
    """Do as `toggle`, for a small graph with one mode and no matrix of doubles."""
    cdef int present = graph.out.cells[i * graph.out.stride + j]
    cdef int gained = graph.into.cells[i * graph.out.stride + j] * (1 - 2 * present)
    flip_small(&graph.out, i, j, present)
    flip_small(&graph.into, j, i, present)
    graph.mutual[i] += gained
    graph.mutual[j] += gained


cdef inline bint is_next_to(const Graph* graph, int k, int i, int j) noexcept nogil:
    """Whether k is i or j, or is tied to either in a small graph."""
    cdef const uint8_t* ties = graph.out.cells + k * graph.out.stride
    cdef const uint8_t* backs = graph.into.cells + k * graph.out.stride
    return ties[i] | ties[j] | backs[i] | backs[j] | (k == i) | (k == j)


cdef int pass_unaffected(
    Model* model, Path* path, int index, int stop, int direction, const Step* change
) noexcept nogil:
    """Take steps from `index` toward `stop`, and return the index of the first that is left.

    It halts at a step outside `path.small`, and at one that `change` may affect if that is given.
    """
    if path.small == NULL:
        return index
    cdef int i = -1, j = -1, variable = path.small_variable
    cdef const Unknowns* unknowns = &path.unknowns[variable]
    cdef int reach = NO_EGO if change == NULL else unknowns.reach[change.variable]
    if reach == EVERY_EGO:
        return index
    if reach == NEIGHBORS and not change.variable == unknowns.neighborhood == variable:
        return index
    if reach != NO_EGO:
        i, j = change.ego, change.ego if reach == SENDER else change.alter
    cdef Graph graph = path.small[0]  # a local copy spares the compiler reloading its pointers
    cdef const Step* step = path.steps + index
    cdef const Step* last = path.steps + stop
    graph.into.stride = graph.out.stride
    model.context.version += 1
    while step != last and step.variable == variable:
        if reach == NEIGHBORS:
            if is_next_to(&graph, step.ego, i, j):
                break
            if direction < 0 and (step.alter == i or step.alter == j):
                break  # the step may have dissolved the tie by which its ego was a neighbour
        elif step.ego == i or step.ego == j:
            break
        if step.sign:
            toggle_small(&graph, step.ego, step.alter)
        step += direction
    return <int> (step - path.steps)
