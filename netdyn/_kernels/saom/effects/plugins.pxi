# Kernel functions that call a user's effect: compiled code directly, Python under the GIL.


cdef double user_statistic(const Factor* factor, Ego* ego) noexcept nogil:
    return factor.code.out[0] if call_user(factor.code, STATISTIC, ego.i) else 0


cdef inline void user_row(const Factor* factor, int method, Ego* ego, double* row) noexcept nogil:
    cdef const double* out = factor.code.out
    cdef int c
    if not call_user(factor.code, method, ego.i):
        fill(ego, row, 0)
        return
    for c in range(ego.size):
        row[c] = out[ego.alters[c]]


cdef void user_changes(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    user_row(factor, CHANGES, ego, row)


cdef void user_tie_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    user_row(factor, TIE_VALUES, ego, row)


cdef void changes_by_toggling(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    """Try each toggle. The graph is dense, so toggling allocates nothing."""
    cdef double now = user_statistic(factor, ego)
    cdef int c, j
    for c in range(ego.size):
        j = ego.alters[c]
        row[c] = 0
        if is_alter(ego, c):
            toggle_tie(ego.graph, ego.i, j)
            row[c] = (user_statistic(factor, ego) - now) * (1 - 2 * ego.tie[c])
            toggle_tie(ego.graph, ego.i, j)


cdef void user_steps(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    row[DOWN] = row[UP] = 0
    if call_user(factor.code, CHANGES, ego.i):
        row[DOWN], row[UP] = -factor.code.out[0], factor.code.out[1]


cdef void user_rates(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    if not call_user(factor.code, CHANGES, 0):
        memset(factor.code.out, 0, factor.code.row_size * sizeof(double))
    memcpy(row, factor.code.out, factor.code.row_size * sizeof(double))


cdef dict live_arrays(const Factor* factor, plugin, Model* model, Arena arena):
    cdef Variable* other
    cdef tuple by_actor = (model.actors,)
    arrays = {} if factor.graph == NULL else graph_arrays(factor.graph, &factor.graph.into, arena)
    if factor.z != NULL:
        arrays["z"] = arena.view(factor.z, np.float64, by_actor)
    covariates = []
    for values in plugin.covariates:
        if isinstance(values, int):
            other = &model.variables[<int> values]
            if other.receivers:
                values = graph_arrays(&other.network.graph, &other.network.graph.into, arena)["x"]
            else:
                values = arena.view(other.behavior.z, np.float64, by_actor)
        covariates.append(values)
    arrays["covariates"] = tuple(covariates)
    return arrays


cdef int connect(
    Factor* factor, spec, bint is_rate, Variable* owner, Model* model, Arena arena, list errors
) except -1:
    """Give a factor the kernel functions that call `spec.plugin`. Failures go to `errors`."""
    cdef bint is_of_ties = owner.receivers > 0 and not is_rate
    cdef int size = owner.senders if is_rate else owner.receivers if is_of_ties else 2
    if spec.network >= 0:
        factor.graph = &model.variables[<int> spec.network].network.graph
    factor.z, factor.counted = owner.behavior.z, <double*> arena.hold(spec.counted, np.float64)
    arrays = live_arrays(factor, spec.plugin, model, arena)
    factor.code = connect_user(spec.plugin, arrays, size, &model.status, arena, errors)
    factor.code.ignores_ego = is_of_ties and factor.graph.is_one_mode
    factor.kernel.statistic = user_statistic
    if factor.code.defines[TIE_VALUES]:
        factor.kernel.tie_values = user_tie_values
    if is_of_ties:
        factor.kernel.changes = (
            user_changes if factor.code.defines[CHANGES] else changes_by_toggling
        )
    elif factor.code.defines[CHANGES]:
        factor.kernel.changes = user_rates if is_rate else user_steps
    return 0
