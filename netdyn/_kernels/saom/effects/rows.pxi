# Computes the change statistics of a network's formulas, for all of the ego's candidates at once.


cdef extern from "compiler.h":
    ctypedef double* OutRow "double* __restrict"  # it overlaps no other row


cdef struct Instruction:
    # `spec.Instruction` explains its input.
    int op
    const double* rows[3]
    double* out
    double constants[5]
    const Node* node
    const Node* other_node
    Relation relation


cdef inline void each_candidate(
    const Node* node, Context* context, const Ego* ego, int size, OutRow out
) noexcept nogil:
    cdef const int32_t* alters = ego.alters
    cdef const double* values = node.values
    cdef const int64_t* degrees
    cdef int c
    if node.op == VECTOR and ego.everyone:
        memcpy(out, values, ego.size * sizeof(double))
    elif node.op == VECTOR:
        for c in range(size):
            out[c] = values[alters[c]]
    elif node.op == DEGREE and node.relation.lists != NULL:
        degrees = node.relation.lists.size
        if ego.everyone:
            for c in range(size):
                out[c] = <int32_t> degrees[c]
        else:
            for c in range(size):
                out[c] = <int32_t> degrees[alters[c]]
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


cdef inline void spread_from(
    const Instruction* step, Context* context, const Ego* ego, int h, double weight
) noexcept nogil:
    """Add a multiple of h's row in the instruction's matrix, times its node if it has one."""
    cdef int64_t k, size
    if step.node == NULL:
        add_row_of(&step.relation, h, weight, ego, step.out)
        return
    cdef const int32_t* actors = neighbors(&step.relation, h, &size)
    context.index[<int> step.constants[0]] = h
    for k in range(size):
        if ego.cell[actors[k]] >= 0:
            context.index[1] = actors[k]
            step.out[ego.cell[actors[k]]] += function_of(
                GUARDED_PRODUCT, weight, entry(step.node, context)
            )


cdef void spread_weights(const Instruction* step, Context* context, const Ego* ego) noexcept nogil:
    """Multiply a row of weights, which are 0 for far alters, by a matrix."""
    cdef const double* weights = step.rows[0]
    cdef int c, m, count = 0
    memset(step.out, 0, ego.size * sizeof(double))
    for c in range(ego.size):  # a branch on each weight would be unpredictable
        ego.listed[count] = c
        count += weights[c] != 0
    for m in range(count):
        c = ego.listed[m]
        if ego.cell[ego.alters[c]] == c:  # neither padding nor a class
            spread_from(step, context, ego, ego.alters[c], weights[c])


cdef inline bint is_small(const Relation* relation) noexcept nogil:
    return relation.lists != NULL and relation.lists.cells != NULL


cdef inline void count_walks(const Instruction* step, const Ego* ego) noexcept nogil:
    """Count the walks from the ego to each candidate: one or two steps, and then the matrix."""
    cdef const Walk* walk = step.other_node.routes.of
    cdef const Lists* last = step.relation.lists
    cdef const Lists* middle = walk.links[walk.length - 1].lists
    cdef uint8_t ways[SMALL_ACTORS]
    cdef uint16_t totals[SMALL_ACTORS]
    cdef int64_t k, m, size, further = 1
    cdef const int32_t* nodes = neighbors(walk.links, ego.i, &size)
    cdef const int32_t* ends
    if is_small(&step.relation) and walk.length == 1:
        add_rows(last.cells, last.stride, nodes, size, ways)
        for k in range(ego.size):
            step.out[k] = ways[ego.alters[k]]
    elif is_small(&step.relation) and is_small(&walk.links[1]):
        add_rows(middle.cells, middle.stride, nodes, size, ways)
        add_weighted_rows(last.cells, last.stride, ways, last.count, ego.graph.receivers, totals)
        for k in range(ego.size):
            step.out[k] = totals[ego.alters[k]]
    else:
        memset(step.out, 0, ego.size * sizeof(double))
        for k in range(size):
            ends = nodes + k if walk.length == 1 else neighbors(&walk.links[1], nodes[k], &further)
            for m in range(further):
                add_row_of(&step.relation, ends[m], 1, ego, step.out)


cdef void spread_other_mode(
    const Instruction* step, Context* context, const Ego* ego
) noexcept nogil:
    """Do the same with weights of nodes that are no candidates, which a `WEIGHTS` node gives."""
    cdef const Node* weights = step.other_node
    if weights.args[0] == NULL:
        count_walks(step, ego)
        return
    cdef int64_t k, size
    cdef const int32_t* nodes = on_routes(weights, context, &size)
    cdef double weight
    memset(step.out, 0, ego.size * sizeof(double))
    for k in range(size):
        context.index[weights.at[0]] = nodes[k]
        weight = entry(weights.args[0], context)
        if weight != 0:
            spread_from(step, context, ego, nodes[k], weight)


cdef void compute_at_ties(const Instruction* step, Context* context, const Ego* ego) noexcept nogil:
    cdef const int32_t* ties = ego.graph.out.of[ego.i]
    cdef const int32_t* actors
    cdef int64_t k, m, size
    cdef double total
    cdef int c
    for k in range(ego.graph.out.size[ego.i]):
        if step.op == EACH_TIE:
            total = entry_at(step.node, context, ego.i, ties[k])
        else:
            actors, total = neighbors(&step.relation, ties[k], &size), 0
            for m in range(size):
                c = ego.cell[actors[m]]
                total += step.rows[0][c] if c >= 0 else 0
        step.out[ego.cell[ties[k]]] = total


cdef inline double finished(int op, double value, const double* table, double scale) noexcept nogil:
    if op == TABLE:
        return table[<int> value]
    return scale * fabs(value) if op == ABSOLUTE else value


cdef inline void combine(
    int op, const Instruction* step, double number, const double* table, int size, OutRow out
) noexcept nogil:
    """Compute a linear combination, and then its absolute value or its entry in a table.

    Here and below, a constant `op` lets the compiler make a vectorised loop.
    """
    cdef const double* a = step.rows[0]
    cdef const double* b = step.rows[1]
    cdef double p = step.constants[1], q = step.constants[2]
    cdef double offset = step.constants[3], scale = step.constants[4]
    cdef int c
    number = step.constants[0] + q * number
    if b == NULL:
        for c in range(size):
            out[c] = finished(op, p * a[c] + number, table, scale) + offset
    else:
        for c in range(size):
            out[c] = finished(op, p * a[c] + q * b[c] + number, table, scale) + offset


cdef inline void apply_to_rows(
    int op, const double* a, const double* b, double number, int size, OutRow out
) noexcept nogil:
    cdef int c
    if b == NULL:
        for c in range(size):
            out[c] = a[c] * number if op == PRODUCT else function_of(op, a[c], number)
    else:
        for c in range(size):
            out[c] = a[c] * b[c] if op == PRODUCT else function_of(op, a[c], b[c])


cdef inline void choose_rows(
    const Instruction* step, double yes, double no, int size, OutRow out
) noexcept nogil:
    """The two branches are both rows, or both numbers."""
    cdef const double* test = step.rows[0]
    cdef const double* a = step.rows[1]
    cdef const double* b = step.rows[2]
    cdef int c
    if a == NULL:
        for c in range(size):
            out[c] = yes if test[c] != 0 else no
    else:
        for c in range(size):
            yes, no = a[c], b[c]
            out[c] = yes if test[c] != 0 else no


cdef void_with_vectors compute_rows(
    const Instruction* steps, int count, Context* context, const Ego* ego
) noexcept nogil:
    cdef const Instruction* step
    cdef const double* a
    cdef const double* b
    cdef double* out
    cdef double number
    cdef int c, k, op, size = padded(ego.size)
    context.index[0] = ego.i
    for k in range(count):
        step = steps + k
        op, a, b, out = step.op, step.rows[0], step.rows[1], step.out
        if op == EACH:
            each_candidate(step.node, context, ego, size, out)
            continue
        elif op == SPREAD and a == NULL:
            spread_other_mode(step, context, ego)
            continue
        elif op == SPREAD:
            spread_weights(step, context, ego)
            continue
        elif op == EACH_TIE or op == GATHER:
            compute_at_ties(step, context, ego)
            continue
        number = 0 if step.node == NULL else entry(step.node, context)
        if op == LINEAR:
            combine(LINEAR, step, number, NULL, size, out)
        elif op == ABSOLUTE:
            combine(ABSOLUTE, step, number, NULL, size, out)
        elif op == TABLE:
            a = step.other_node.values + <int> step.other_node.constants[0]
            combine(TABLE, step, number, a, size, out)
        elif op == FILL:
            for c in range(size):
                out[c] = number
        elif op == WHERE:
            choose_rows(
                step, number, 0 if b != NULL else entry(step.other_node, context), size, out
            )
        elif op == PAIR:
            memset(out, 0, size * sizeof(double))
            add_row_of(&step.relation, ego.i, 1, ego, out)
        elif op == CLEAN:
            for c in range(size):
                out[c] = a[c] if c < ego.size and is_alter(ego, c) else 0
        elif op == PRODUCT:
            apply_to_rows(PRODUCT, a, b, number, size, out)
        elif op == EQUAL:
            apply_to_rows(EQUAL, a, b, number, size, out)
        elif op == LESS:
            apply_to_rows(LESS, a, b, number, size, out)
        else:
            apply_to_rows(op, a, b, number, size, out)
