# Computes the change statistics of a network's formulas, for all of the ego's candidates at once.


cdef struct Instruction:
    # `spec.Instruction` explains its input.
    int op
    const double* rows[3]
    double* out
    double constants[3]
    const Node* node
    Relation relation


cdef inline void each_candidate(const Node* node, Context* context, const Ego* ego, double* out) noexcept nogil:
    cdef const int32_t* alters = ego.alters
    cdef const double* values = node.values
    cdef const int64_t* degrees
    cdef int c
    if node.op == VECTOR:
        for c in range(ego.size):
            out[c] = values[alters[c]]
    elif node.op == DEGREE and node.relation.lists != NULL:
        degrees = node.relation.lists.size
        for c in range(ego.size):
            out[c] = degrees[alters[c]]
    else:
        for c in range(ego.size):
            context.index[1] = alters[c]
            out[c] = entry(node, context)


cdef inline void add_row_of(
    const Relation* relation, int h, double weight, const Ego* ego, double* out
) noexcept nogil:
    """Add a multiple of h's row in a matrix."""
    cdef int64_t k, size
    cdef const int32_t* actors = neighbors(relation, h, &size)
    cdef const int32_t* cell = ego.cell
    if relation.values == NULL:
        for k in range(size):
            out[cell[actors[k]]] += weight
    else:
        for k in range(size):
            out[cell[actors[k]]] += weight * relation.values[relation.pairs.first[h] + k]


cdef void spread_weights(const Instruction* step, Context* context, const Ego* ego) noexcept nogil:
    """Multiply a row of weights, which are 0 for far alters, by a matrix."""
    cdef const double* weights = step.rows[0]
    cdef const int32_t* actors
    cdef int64_t k, size
    cdef int c, h
    memset(step.out, 0, ego.size * sizeof(double))
    for c in range(ego.size):
        h = ego.alters[c]
        if weights[c] == 0 or ego.cell[h] != c:  # the latter is padding, or a class
            continue
        if step.node == NULL:
            add_row_of(&step.relation, h, weights[c], ego, step.out)
            continue
        actors = neighbors(&step.relation, h, &size)
        context.index[<int> step.constants[0]] = h
        for k in range(size):
            if ego.cell[actors[k]] >= 0:
                context.index[1] = actors[k]
                step.out[ego.cell[actors[k]]] += function_of(
                    GUARDED_PRODUCT, weights[c], entry(step.node, context)
                )


cdef inline void apply_to_rows(
    int op, const double* a, const double* b, double number, int size, double* out
) noexcept nogil:
    """With a constant `op`, the compiler makes a vectorised loop of this."""
    cdef int c
    if b == NULL:
        for c in range(size):
            out[c] = function_of(op, a[c], number)
    else:
        for c in range(size):
            out[c] = function_of(op, a[c], b[c])


cdef void compute_rows(
    const Instruction* steps, int count, Context* context, const Ego* ego
) noexcept nogil:
    cdef const Instruction* step
    cdef const double* a
    cdef const double* b
    cdef const double* other
    cdef double* out
    cdef double number, p, q
    cdef int c, k, op, size = ego.size
    context.index[0] = ego.i
    for k in range(count):
        step = steps + k
        op, a, b, out = step.op, step.rows[0], step.rows[1], step.out
        if op == EACH:
            each_candidate(step.node, context, ego, out)
            continue
        elif op == SPREAD:
            spread_weights(step, context, ego)
            continue
        elif op == TABLE:
            for c in range(size):
                out[c] = look_up(step.node, a[c])
            continue
        number = 0 if step.node == NULL else entry(step.node, context)
        if op == LINEAR:
            p, q = step.constants[1], step.constants[2]
            number = step.constants[0] + q * number
            if b == NULL:
                for c in range(size):
                    out[c] = p * a[c] + number
            else:
                for c in range(size):
                    out[c] = p * a[c] + q * b[c] + number
        elif op == PRODUCT:
            if b == NULL:
                for c in range(size):
                    out[c] = a[c] * number
            else:
                for c in range(size):
                    out[c] = a[c] * b[c]
        elif op == FILL:
            fill(ego, out, number)
        elif op == WHERE:
            other = step.rows[2]
            for c in range(size):
                p, q = b[c], other[c]
                out[c] = p if a[c] != 0 else q
        elif op == PAIR:
            memset(out, 0, size * sizeof(double))
            add_row_of(&step.relation, ego.i, 1, ego, out)
        elif op == CLEAN:
            for c in range(size):
                out[c] = a[c] if ego.alters[c] != ego.i else 0
        elif op == EQUAL:
            apply_to_rows(EQUAL, a, b, number, size, out)
        elif op == LESS:
            apply_to_rows(LESS, a, b, number, size, out)
        elif op == ABSOLUTE:
            apply_to_rows(ABSOLUTE, a, NULL, 0, size, out)
        else:
            apply_to_rows(op, a, b, number, size, out)
