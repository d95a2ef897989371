from .model cimport Model, Variable


cdef void start_rates(Model* model, Variable* variable) noexcept nogil
cdef void update_rates(
    Model* model, Variable* variable, int i, int j, double time, double* score
) noexcept nogil
cdef void finish_rates(Variable* variable, double time, double* score) noexcept nogil


cdef inline int pick_variable(const Model* model, double* u) noexcept nogil:
    """The variable at `u` within the total rate. `u` becomes a share of that variable's rate."""
    cdef int k, last = 0
    for k in range(model.size):
        if model.variables[k].rates.total > 0:
            last = k
            if u[0] < model.variables[k].rates.total:
                break
            u[0] -= model.variables[k].rates.total
    u[0] /= model.variables[last].rates.total
    return last


cdef inline int pick_actor(const Variable* variable, double u) noexcept nogil:
    """The actor at share u of the variable's rate."""
    cdef int node = 1
    cdef const double* tree = variable.rates.tree
    cdef bint right
    if variable.rates.uniform:
        return min(<int> (u * variable.actors), variable.actors - 1)
    u *= tree[1]
    while node < variable.rates.leaves:
        node *= 2
        right = (u >= tree[node]) & (tree[node + 1] > 0)
        u -= right * tree[node]
        node += right
    return node - variable.rates.leaves


cdef inline double rate_of(const Model* model, const Variable* variable, int i) noexcept nogil:
    if variable.rates.uniform:
        return model.coefficients[variable.column]
    return variable.rates.tree[variable.rates.leaves + i]


cdef inline void credit_actor(const Variable* variable, int i, double* score) noexcept nogil:
    """Add to the score that actor i got an opportunity."""
    cdef int k
    if variable.rates.uniform:
        score[variable.column] += 1
        return
    for k in range(variable.rates.width):
        score[variable.column + k] += variable.rates.gradient[i * variable.rates.width + k]
