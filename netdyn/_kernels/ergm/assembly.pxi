# Builds the state of a chain from a `spec.GraphModel`.


cdef int make_part(Part* part, spec, Arena arena) except -1:
    part.kind, part.option, part.power = spec.kind, spec.option, spec.power
    part.column, part.scale = spec.column, spec.scale
    part.table = <double*> arena.hold(spec.table, np.float64)
    part.levels = <int32_t*> arena.hold(spec.levels, np.int32)
    part.alter_levels = <int32_t*> arena.hold(spec.alter_levels, np.int32)
    part.columns = <int32_t*> arena.hold(spec.columns, np.int32)
    if spec.pairs is not None:
        make_pairs(&part.pairs, arena, spec.pairs)
    if spec.factor is not None:
        part.factor = make_parts([spec.factor], arena)
    return 0


cdef Part* make_parts(specs, Arena arena) except NULL:
    cdef Part* parts = <Part*> arena.zeros(len(specs), sizeof(Part))
    cdef int k
    for k, spec in enumerate(specs):
        make_part(&parts[k], spec, arena)
    return parts


cdef dict number_subgraphs(model):
    """Return the place of each distinct subgraph, after its parent. None is the whole graph."""
    places = {None: 0}
    for part in model.parts:
        for subgraph in reversed(list(part.subgraphs())):
            places.setdefault(subgraph, len(places))
    return places


cdef int make_subgraphs(State* state, model, dict places, Arena arena) except -1:
    cdef Subgraph* x
    dense = {part.subgraph for part in model.parts if part.plugin is not None}
    state.subgraphs = <Subgraph*> arena.zeros(len(places), sizeof(Subgraph))
    state.subgraph_count = len(places)
    for spec, place in places.items():
        x, actors, directed = &state.subgraphs[place], state.space.actors, state.space.directed
        if spec is not None:
            x.rule, x.parent, x.is_outside = spec.rule, places[spec.parent], spec.is_outside
            x.test, x.test_count = make_parts(spec.test, arena), len(spec.test)
            x.low, x.high = spec.between
            directed = state.subgraphs[x.parent].directed and x.rule not in (BOTH_WAYS, EITHER_WAY)
            if x.rule == ONE_NETWORK:
                x.first, actors = spec.actors.start, len(spec.actors)
        make_subgraph(x, actors, directed, spec in dense, arena)
    return 0


cdef int make_state(State* state, model, dict places, Arena arena, list errors) except -1:
    """The state must have its `space` and `status` already."""
    cdef Part* part
    cdef Subgraph* x
    cdef int64_t room = 0, n = state.space.actors
    make_subgraphs(state, model, places, arena)
    specs = sorted([spec for spec in model.parts if spec.counting is None], key=has_plugin)
    state.parts, state.part_count = make_parts(specs, arena), len(specs)
    for k, spec in enumerate(specs):
        part = &state.parts[k]
        part.subgraph = places[spec.subgraph]
        # A tie changes the counts of fewer than 2n units, and each leaves a column for another.
        room += 4 * n + 4 if part.kind > MUTUAL and part.columns != NULL else 1
        if spec.plugin is None:
            state.builtin_count += 1
        else:
            x = &state.subgraphs[part.subgraph]
            arrays = graph_arrays(&x.graph, x.into.lists, arena)
            part.code = connect_user(spec.plugin, arrays, 0, state.status, arena, errors)
    state.columns = model.empty.size
    state.statistics = arena.row(state.columns + 2)
    state.changes = <Change*> arena.zeros(room, sizeof(Change))
    state.found = <int32_t*> arena.zeros(n + 1, sizeof(int32_t))
    make_lists(&state.places, arena, <int> n, 8)
    if model.space.counts is not None:
        state.counts = make_counts(model, places, arena)
    return 0


def has_plugin(part):
    return part.plugin is not None
