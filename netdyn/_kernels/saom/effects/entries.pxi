# Computes one entry of a formula. A sum runs over lists of neighbours, so no matrix is ever built.

cdef extern from "compiler.h":
    ctypedef double double_in_place "ND_ALWAYS_INLINE double"

cdef enum:
    INDICES = 32  # spec.MOST_INDICES


cdef struct Context:
    int32_t index[INDICES]  # the actors for whom the indices stand: the ego, the alter, and others
    int64_t version  # rises whenever the state changes, which outdates the sums that are kept


cdef struct Kept:
    # A sum that has been computed.
    int64_t version
    int64_t key  # the actors for whom its free indices stood
    double value


cdef struct Node:
    # One operation. `spec.Node` explains its input.
    int op
    int at[3]
    Node* args[3]
    double constants[5]
    const double* values  # a vector or a table
    Relation relation
    # The rest serves reductions.
    Walks routes  # to the actors over whom it runs; none: over all
    int size  # the number of all
    ActorSet* found  # collects those; NULL if they are just one list of neighbours
    int free_count  # how many indices it has besides its own
    bint is_static  # it holds throughout the period
    bint keeps_each  # `kept` has an entry for each actor of its last index, and not just the latest
    Kept* kept
    # A sum that counts shared partners has a second list beside its route. Else this is NULL.
    const Lists* other_rows
    int other_index  # of the actor whose list that is


cdef inline double hashed(double a, double b) noexcept nogil:
    """Return a whole number that stands for both. It has 40 bits, so that sums are exact."""
    return <double> <int64_t> (mix(mix(bits_of(a) + 1) ^ bits_of(b)) >> 24)


cdef inline uint64_t bits_of(double value) noexcept nogil:
    cdef uint64_t bits
    value += 0.0  # turns -0 into 0
    memcpy(&bits, &value, sizeof(double))
    return bits


cdef inline double function_of(int op, double a, double b) noexcept nogil:
    """Apply a function of one number or two. Here 0 times or divided by anything is 0."""
    if op == EQUAL:
        return a == b
    elif op == NOT_EQUAL:
        return a != b
    elif op == LESS:
        return a < b
    elif op == LESS_EQUAL:
        return a <= b
    elif op == GUARDED_PRODUCT:
        return 0 if a == 0 or b == 0 else a * b
    elif op == DIVIDE:
        return 0 if a == 0 else a / b
    elif op == MINIMUM:
        return a if a < b or a != a else b
    elif op == MAXIMUM:
        return a if a > b or a != a else b
    elif op == SIGN:
        return 1 if a > 0 else -1 if a < 0 else a
    elif op == SQRT:
        return sqrt(a)
    elif op == LOG:
        return log(a)
    elif op == LOG1P:
        return log1p(a)
    elif op == EXP:
        return exp(a)
    elif op == FLOOR:
        return floor(a)
    elif op == POWER:
        return pow(a, b)
    return hashed(a, b)


cdef inline double look_up(const Node* table, double count) noexcept nogil:
    return table.values[<int> (count + table.constants[0])]


cdef inline int count_in_lists(
    const int32_t* actors, int64_t size, const int32_t* others, int other_size
) noexcept nogil:
    """Count the actors in both lists. Going over the second's whole width avoids branches."""
    cdef int64_t k
    cdef int m, count = 0
    for k in range(size):
        for m in range(SPARSE_WIDTH):
            count += (others[m] == actors[k]) & (m < other_size)
    return count


cdef inline const int32_t* on_routes(
    const Node* node, const Context* context, int64_t* size
) noexcept nogil:
    """Return the actors over whom a reduction runs, or NULL for all, and set their number."""
    cdef const Walk* route = node.routes.of
    cdef int k
    if node.found != NULL:
        clear_actors(node.found)
        for k in range(node.routes.count):
            follow(route[k].links, route[k].length, context.index[route[k].start], node.found)
        size[0] = node.found.size
        return node.found.actors
    size[0] = node.size
    return neighbors(route.links, context.index[route.start], size) if node.routes.count else NULL


cdef inline double_in_place reduce_entries(const Node* node, Context* context) noexcept nogil:
    """Return the sum or the largest of the node's argument, over the actors on its routes."""
    cdef int32_t* own = &context.index[node.at[0]]
    cdef int32_t outer = own[0]  # an enclosing sum may use the same place
    cdef int64_t k, size
    cdef const int32_t* actors = on_routes(node, context, &size)
    cdef const Lists* others = node.other_rows
    if others != NULL and others.width == SPARSE_WIDTH:
        k = context.index[node.other_index]
        if others.size[k] <= SPARSE_WIDTH:
            return count_in_lists(actors, size, others.of[k], <int> others.size[k])
    cdef double value, result = 0 if node.op == SUM else -INFINITY
    for k in range(size):
        own[0] = <int32_t> k if actors == NULL else actors[k]
        value = entry(node.args[0], context)
        result = result + value if node.op == SUM else function_of(MAXIMUM, result, value)
    own[0] = outer
    return result


cdef double reduction(const Node* node, Context* context) noexcept nogil:
    """Return the value that is kept, after computing it if it is for other actors or outdated."""
    cdef int64_t key = context.index[node.at[1]] if node.free_count else 0
    cdef int64_t last = context.index[node.at[2]] if node.free_count > 1 else key
    key = key << 32 | last
    cdef int64_t version = 1 if node.is_static else context.version
    cdef Kept* kept = node.kept + last if node.keeps_each else node.kept
    if node.free_count > 2 or kept.key != key or kept.version != version:
        kept[0] = Kept(version, key, reduce_entries(node, context))
    return kept.value


cdef inline double vector_value(const Node* node, const Context* context) noexcept nogil:
    return node.values[context.index[node.at[0]]]


cdef inline double combined(const Node* node, double a, double b) noexcept nogil:
    """Return a linear combination or, unless the node is `LINEAR`, its scaled absolute value."""
    a = node.constants[1] * a + node.constants[2] * b + node.constants[0]
    return a if node.op == LINEAR else node.constants[4] * fabs(a) + node.constants[3]


cdef inline double count_in_both(const Node* node, const Context* context) noexcept nogil:
    """Count the actors in two rows of bytes, which takes a few vector instructions."""
    cdef const Lists* rows = node.relation.lists
    cdef const uint8_t* a = rows.cells + context.index[node.at[1]] * rows.stride
    cdef const uint8_t* b = node.other_rows.cells + context.index[node.other_index] * rows.stride
    return count_common(a, b, rows.stride)


cdef double operation(const Node* node, Context* context) noexcept nogil:
    cdef int op = node.op
    cdef double a, b
    cdef int64_t size
    if op == NUMBER:
        return node.constants[0]
    elif op == PAIR:
        return fixed_value(&node.relation, context.index[node.at[0]], context.index[node.at[1]])
    elif op == DEGREE:
        neighbors(&node.relation, context.index[node.at[0]], &size)
        return size
    elif op == SAME:
        return context.index[node.at[0]] == context.index[node.at[1]]
    elif op == SIZE:
        return node.size
    a = entry(node.args[0], context)
    if op == PRODUCT:
        return 0 if a == 0 else function_of(GUARDED_PRODUCT, a, entry(node.args[1], context))
    elif op == WHERE:
        return entry(node.args[1 if a else 2], context)
    elif op == TABLE:
        return look_up(node, a)
    b = 0 if node.args[1] == NULL else entry(node.args[1], context)
    return combined(node, a, b) if op == LINEAR or op == ABSOLUTE else function_of(op, a, b)


cdef inline double_in_place entry(const Node* node, Context* context) noexcept nogil:
    """Return the node's value for the actors in `context.index`. The usual leaves need no call."""
    if node.op == VECTOR:
        return vector_value(node, context)
    if node.op == PAIR and node.relation.graph != NULL:
        return has_tie(node.relation.graph, context.index[node.at[0]], context.index[node.at[1]])
    if node.op == DEGREE and node.relation.lists != NULL:
        return node.relation.lists.size[context.index[node.at[0]]]
    if node.op == DISTANCE:
        return combined(
            node, vector_value(node.args[0], context), vector_value(node.args[1], context)
        )
    if node.op == SHARED:
        return count_in_both(node, context)
    if node.op == SUM or node.op == LARGEST:
        return reduction(node, context)
    return operation(node, context)


cdef inline double entry_at(const Node* node, Context* context, int ego, int alter) noexcept nogil:
    context.index[0], context.index[1] = ego, alter
    return entry(node, context)
