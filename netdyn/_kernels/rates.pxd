from .model cimport Model, Variable


cdef void start_rates(Model* model, Variable* variable) noexcept nogil
cdef void update_rates(
    Model* model, Variable* variable, int i, int j, double time, double* score
) noexcept nogil
cdef void finish_rates(Variable* variable, double time, double* score) noexcept nogil


cdef inline int pick_actor(const Variable* variable, double u, double* score) noexcept nogil:
    """The actor at share u of the variable's rate. Adds the event to the score."""
    cdef int k, node = 1
    cdef const double* tree = variable.rates.tree
    cdef bint right
    if variable.rates.uniform:
        score[variable.column] += 1
        return min(<int> (u * variable.actors), variable.actors - 1)
    u *= tree[1]
    while node < variable.rates.leaves:
        node *= 2
        right = (u >= tree[node]) & (tree[node + 1] > 0)
        u -= right * tree[node]
        node += right
    node -= variable.rates.leaves
    for k in range(variable.rates.width):
        score[variable.column + k] += variable.rates.gradient[node * variable.rates.width + k]
    return node
