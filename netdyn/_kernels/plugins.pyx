"""Kernel functions that call a user's effect: compiled code directly, Python under the GIL."""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_CheckBuffer, PyObject_GetBuffer,
)
from cpython.ref cimport PyObject
from libc.math cimport isfinite
from libc.stdint cimport int64_t
from libc.string cimport strcmp

import numpy as np

from .ego cimport Ego, fill
from .factor cimport Callback
from .graph cimport Graph, toggle
from .model cimport DOWN, PLUGIN_FAILED, UP

cdef enum:
    STATISTIC = 0
    CHANGES = 1
    TIE_VALUES = 2

METHODS = ("statistic", "changes", "tie_values")


cdef struct Hooks:
    Callback compiled[3]
    const int64_t* state
    PyObject* caller
    double* out
    int size  # of a row that the user returns
    bint skips_ego
    int* status


cdef class Caller:
    """The Python side of one factor in one simulator."""

    cdef Hooks hooks
    cdef object plugin
    cdef dict arrays
    cdef tuple functions
    cdef list errors

    cdef bint copy_buffer(self, value, int size) except -1:
        """The usual case, a row of doubles, without NumPy's overhead."""
        cdef Py_buffer view
        cdef int c
        if not PyObject_CheckBuffer(value):
            return False
        PyObject_GetBuffer(value, &view, PyBUF_RECORDS_RO)
        cdef bint fits = view.ndim == 1 and view.shape[0] == size and strcmp(view.format, "d") == 0
        if fits:
            for c in range(size):
                self.hooks.out[c] = (<double*> (<char*> view.buf + c * view.strides[0]))[0]
        PyBuffer_Release(&view)
        return fits

    cdef bint store(self, int method, value) except -1:
        if method == STATISTIC and isinstance(value, float):
            self.hooks.out[0] = value
            return True
        if method != STATISTIC and self.copy_buffer(value, self.hooks.size):
            return True
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            return False
        if method != STATISTIC:
            return self.copy_buffer(array.astype(np.float64), self.hooks.size)
        if array.ndim == 0:
            self.hooks.out[0] = array
        return array.ndim == 0

    cdef void call(self, int method, int i) noexcept:
        try:
            outcome = self.functions[method](i)
            if self.store(method, outcome) and is_finite(&self.hooks, method, i):
                return
        except BaseException as error:
            outcome = error
        self.fail(method, i, outcome)

    cdef void fail(self, int method, int i, outcome) noexcept:
        self.hooks.status[0] = PLUGIN_FAILED
        try:
            self.errors.append(self.plugin.error(self.arrays, METHODS[method], i, outcome))
        except BaseException as error:
            self.errors.append(error)


cdef inline bint is_finite(Hooks* hooks, int method, int i) noexcept nogil:
    cdef int c
    cdef bint finite = True
    if method == STATISTIC:
        return isfinite(hooks.out[0])
    if hooks.skips_ego:
        hooks.out[i] = 0
    for c in range(hooks.size):
        finite &= hooks.out[c] - hooks.out[c] == 0
    return finite


cdef bint call(Hooks* hooks, int method, int i) noexcept nogil:
    """Leave the method's result in `hooks.out`. After one failure nothing more is called."""
    if hooks.status[0]:
        return False
    if hooks.state == NULL:
        with gil:
            (<Caller> hooks.caller).call(method, i)
    elif hooks.compiled[method](hooks.state, i, hooks.out) or not is_finite(hooks, method, i):
        with gil:
            (<Caller> hooks.caller).fail(method, i, None)
    return not hooks.status[0]


cdef double statistic(const Factor* factor, Ego* ego) noexcept nogil:
    cdef Hooks* hooks = <Hooks*> factor.plugin
    return hooks.out[0] if call(hooks, STATISTIC, ego.i) else 0


cdef inline void alter_row(const Factor* factor, int method, Ego* ego, double* row) noexcept nogil:
    cdef Hooks* hooks = <Hooks*> factor.plugin
    cdef int c
    if not call(hooks, method, ego.i):
        fill(ego, row, 0)
        return
    for c in range(ego.size):
        row[c] = hooks.out[ego.alters[c]]


cdef void changes(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    alter_row(factor, CHANGES, ego, row)


cdef void tie_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    alter_row(factor, TIE_VALUES, ego, row)


cdef void derived_changes(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    """Try each toggle. The graph is dense, so toggling allocates nothing."""
    cdef double now = statistic(factor, ego)
    cdef int c, j
    for c in range(ego.size):
        j = ego.alters[c]
        row[c] = 0
        if j != ego.i:
            toggle(ego.graph, ego.i, j)
            row[c] = (statistic(factor, ego) - now) * (1 - 2 * ego.tie[c])
            toggle(ego.graph, ego.i, j)


cdef void step_changes(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Hooks* hooks = <Hooks*> factor.plugin
    row[DOWN] = row[UP] = 0
    if call(hooks, CHANGES, ego.i):
        row[DOWN], row[UP] = -hooks.out[0], hooks.out[1]


cdef void rate_row(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef Hooks* hooks = <Hooks*> factor.plugin
    cdef bint fine = call(hooks, CHANGES, 0)
    cdef int i
    for i in range(hooks.size):
        row[i] = hooks.out[i] if fine else 0


cdef dict live_arrays(const Factor* factor, plugin, Model* model, Arena arena):
    cdef Graph* graph = factor.graph
    cdef tuple by_actor = (model.actors,)
    arrays = {}
    if graph != NULL:
        shape = (graph.senders, graph.receivers)
        arrays["x"] = arena.view(graph.matrix, np.float64, shape)
        arrays["out_lists"] = arena.view(graph.out.block, np.int32, shape)
        arrays["in_lists"] = arena.view(graph.into.block, np.int32, shape[::-1])
        arrays["outdegree"] = arena.view(graph.out.size, np.int64, shape[:1])
        arrays["indegree"] = arena.view(graph.into.size, np.int64, shape[1:])
    if factor.z != NULL:
        arrays["z"] = arena.view(factor.z, np.float64, by_actor)
    covariates = []
    for values in plugin.covariates:
        if isinstance(values, int):
            values = arena.view(model.variables[<int> values].behavior.z, np.float64, by_actor)
        covariates.append(values)
    arrays["covariates"] = tuple(covariates)
    return arrays


cdef int connect(
    Factor* factor, spec, bint is_rate, Variable* owner, Model* model, Arena arena, list errors
) except -1:
    """Give a factor the kernel functions that call `spec.plugin`. Failures go to `errors`."""
    cdef Caller caller = Caller()
    cdef Hooks* hooks = &caller.hooks
    arena.held.append(caller)
    caller.plugin = spec.plugin
    caller.errors = errors
    caller.arrays = live_arrays(factor, spec.plugin, model, arena)
    methods, state = spec.plugin.bind(caller.arrays)
    caller.functions = tuple([methods.get(name) for name in METHODS])
    hooks.state = <int64_t*> arena.hold(state, np.int64)
    if state is not None:
        for k, name in enumerate(METHODS):
            hooks.compiled[<int> k] = <Callback> <size_t> methods.get(name, 0)
    hooks.caller = <PyObject*> caller
    hooks.status = &model.status
    hooks.skips_ego = owner.is_network and not is_rate
    hooks.size = model.actors if owner.is_network or is_rate else 2
    hooks.out = arena.row(hooks.size)

    factor.plugin = hooks
    factor.kernel.statistic = statistic
    if "tie_values" in methods:
        factor.kernel.tie_values = tie_values
    if "changes" not in methods:
        if hooks.skips_ego:
            factor.kernel.changes = derived_changes
    elif is_rate:
        factor.kernel.changes = rate_row
    elif owner.is_network:
        factor.kernel.changes = changes
    else:
        factor.kernel.changes = step_changes
    return 0
