# The two ways in which a kernel without the GIL turns to Python: to see whether it should stop,
# and to call a user's effect or term.

cdef enum:
    WORK_BETWEEN_POLLS = 1 << 21  # a unit takes some ten nanoseconds, so this is 20 ms


cdef struct Watch:
    const int* cancelled  # another thread sets it to stop the kernel; may be NULL
    int64_t work  # since the last poll


cdef inline int poll(Watch* watch, int64_t work, int* status) except -1 nogil:
    """Count work, and now and then look for Ctrl-C or a cancellation."""
    watch.work += work
    if watch.work < WORK_BETWEEN_POLLS:
        return 0
    watch.work = 0
    if watch.cancelled != NULL and watch.cancelled[0]:
        status[0] = CANCELLED
    with gil:
        return PyErr_CheckSignals()


# A compiled method: (addresses of the state, ego or pair, output) -> 0, or 1 if it failed.
ctypedef int (*Callback)(const int64_t* state, int64_t argument, double* out) noexcept nogil


cdef struct UserCode:
    bint defines[3]  # by Method
    Callback compiled[3]
    const int64_t* state  # the first argument of the compiled methods; NULL in plain Python
    PyObject* caller
    double* out  # the latest result
    int row_size  # of what CHANGES and TIE_VALUES return; 0 for a single number
    bint ignores_ego  # the row's entry for the ego may hold anything, and is set to 0
    int* status  # the kernel's


cdef class Caller:
    """The Python side of one `spec.Plugin` in one kernel."""

    cdef UserCode code
    cdef object plugin
    cdef dict arrays
    cdef list functions, errors

    cdef bint copy_row(self, value) except -1:
        """Store a row of doubles without NumPy's overhead. False if it is anything else."""
        cdef Py_buffer view
        cdef int c, size = self.code.row_size
        if not PyObject_CheckBuffer(value):
            return False
        PyObject_GetBuffer(value, &view, PyBUF_RECORDS_RO)
        cdef bint fits = view.ndim == 1 and view.shape[0] == size and strcmp(view.format, "d") == 0
        if fits:
            for c in range(size):
                self.code.out[c] = (<double*> (<char*> view.buf + c * view.strides[0]))[0]
        PyBuffer_Release(&view)
        return fits

    cdef bint store(self, int method, value) except -1:
        """Put a result in `code.out`. False if it has the wrong type or shape."""
        cdef bint is_row = method != STATISTIC and self.code.row_size > 0
        if is_row and self.copy_row(value):
            return True
        if is_row or not isinstance(value, float):
            value = np.asarray(value)
            if value.dtype.kind not in "biuf" or value.ndim != is_row:
                return False
        if is_row:
            return self.copy_row(value.astype(np.float64))
        self.code.out[0] = value
        return True

    cdef void call(self, int method, int64_t argument) noexcept:
        try:
            outcome = self.functions[method](argument)
            if self.store(method, outcome) and gave_finite(&self.code, method, argument):
                return
        except BaseException as error:
            outcome = error
        self.fail(method, argument, outcome)

    cdef void fail(self, int method, int64_t argument, outcome) noexcept:
        self.code.status[0] = PLUGIN_FAILED
        try:
            self.errors.append(self.plugin.error(self.arrays, method, argument, outcome))
        except BaseException as error:
            self.errors.append(error)


cdef inline bint gave_finite(UserCode* code, int method, int64_t ego) noexcept nogil:
    cdef int c
    cdef bint finite = True
    if method != STATISTIC and code.ignores_ego:
        code.out[ego] = 0
    for c in range(1 if method == STATISTIC else max(code.row_size, 1)):
        finite &= code.out[c] - code.out[c] == 0  # unlike isfinite, this vectorises
    return finite


cdef bint call_user(UserCode* code, int method, int64_t argument) noexcept nogil:
    """Leave the method's result in `code.out`. After one failure nothing more is called."""
    if code.status[0] != DONE:
        return False
    if code.state == NULL:
        with gil:
            (<Caller> code.caller).call(method, argument)
    elif code.compiled[method](code.state, argument, code.out) or not gave_finite(
        code, method, argument
    ):
        with gil:
            (<Caller> code.caller).fail(method, argument, None)
    return code.status[0] == DONE


cdef dict graph_arrays(const Graph* graph, const Lists* into, Arena arena):
    """Return views of a graph that keeps its matrix, by their names in a user's `State`."""
    shape = (graph.senders, graph.receivers)
    return {
        "x": arena.view(graph.matrix, np.float64, shape),
        "out_lists": arena.view(graph.out.block, np.int32, shape),
        "in_lists": arena.view(into.block, np.int32, shape[::-1]),
        "outdegree": arena.view(graph.out.size, np.int64, shape[:1]),
        "indegree": arena.view(into.size, np.int64, shape[1:]),
    }


cdef UserCode* connect_user(
    plugin, dict arrays, int row_size, int* status, Arena arena, list errors
) except NULL:
    """Bind a `spec.Plugin` to a kernel's live arrays. Its failures go to `errors`."""
    cdef Caller caller = Caller()
    cdef UserCode* code = &caller.code
    cdef int method
    arena.owned.append(caller)
    caller.plugin, caller.arrays, caller.errors = plugin, arrays, errors
    caller.functions, state = plugin.bind(arrays)
    code.state = <int64_t*> arena.hold(state, np.int64)
    for method, function in enumerate(caller.functions):
        code.defines[method] = function is not None
        if state is not None:
            code.compiled[method] = <Callback> <size_t> (function or 0)
    code.caller, code.status = <PyObject*> caller, status
    code.row_size, code.out = row_size, arena.row(row_size)
    return code
