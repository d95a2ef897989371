# An upper bound on the weights of far alters, from which they are proposed in logarithmic time.
#
# The bound is a factor of the ego's times one of the alter's own. The alters' factors stand in a
# tree of partial sums. `spec.Envelope` explains the nodes.


cdef enum:
    MOST_HEAVY = 8  # alters whose own weight is so large that they are always scored
    HEAVY_SHARE = 16  # such an alter has more than one part in so many of all the weight


cdef struct Part:
    # What one choice term adds to a bound.
    int term
    const Node* low
    const Node* high  # for an alter's own part, both are that part


cdef struct Range:
    const Node* trait
    double* low  # the values of two nodes; a range only widens during a simulation
    double* high


cdef struct Envelope:
    Part* own
    int own_count
    Part* rest
    int rest_count
    Range* ranges
    int range_count
    const Node* allowed
    int leaves  # a power of two
    double* tree  # the alters' own weights start at `leaves`
    # With blocks, each has a subtree of its own. Else these are NULL, and alter j has the place j.
    const int32_t* place  # by alter: its place among the leaves
    const int32_t* alter_at  # the reverse
    const int32_t* root  # by ego: the top node of its block's subtree
    double shift  # those are relative to exp(shift)
    int32_t heavy[MOST_HEAVY]  # their leaves are 0: proposals of them would all be rejected
    int heavy_count
    int64_t cost_of_all  # of scoring every alter
    int64_t savings  # against that, so far in this simulation


cdef inline double own_utility(
    Envelope* envelope, Context* context, const double* beta, int j
) noexcept nogil:
    """Return the part of a tie's utility that is j's own, and widen the ranges to j's traits."""
    cdef double value, utility = 0
    cdef int k
    context.index[1] = j
    for k in range(envelope.range_count):
        value = entry(envelope.ranges[k].trait, context)
        envelope.ranges[k].low[0] = function_of(MINIMUM, value, envelope.ranges[k].low[0])
        envelope.ranges[k].high[0] = function_of(MAXIMUM, value, envelope.ranges[k].high[0])
    for k in range(envelope.own_count):
        utility += beta[envelope.own[k].term] * entry(envelope.own[k].low, context)
    return utility


cdef inline int leaf_of(const Envelope* envelope, int j) noexcept nogil:
    return envelope.leaves + (j if envelope.place == NULL else envelope.place[j])


cdef inline int root_of(const Envelope* envelope, int i) noexcept nogil:
    """Return the node under which are all alters whom i can choose."""
    return 1 if envelope.root == NULL else envelope.root[i]


cdef inline void set_leaf(Envelope* envelope, int j, double weight) noexcept nogil:
    cdef double* tree = envelope.tree
    cdef int node = leaf_of(envelope, j)
    while node:
        tree[node] = weight
        weight += tree[node ^ 1]
        node >>= 1


cdef inline bint is_heavy(const Envelope* envelope, int j) noexcept nogil:
    cdef int k
    for k in range(envelope.heavy_count):
        if envelope.heavy[k] == j:
            return True
    return False


cdef void build_envelope(Envelope* envelope, const Classes* classes, const double* beta) noexcept nogil:
    cdef double* tree = envelope.tree
    cdef int j, k, n = classes.graph.receivers
    for k in range(envelope.range_count):
        envelope.ranges[k].low[0], envelope.ranges[k].high[0] = INFINITY, -INFINITY
    envelope.shift, envelope.heavy_count, envelope.savings = -INFINITY, 0, 0
    for j in range(n):
        tree[leaf_of(envelope, j)] = own_utility(envelope, classes.context, beta, j)
        envelope.shift = max(envelope.shift, tree[leaf_of(envelope, j)])
    for j in range(n):
        tree[leaf_of(envelope, j)] = exp(tree[leaf_of(envelope, j)] - envelope.shift)
    for k in range(envelope.leaves - 1, 0, -1):
        envelope.tree[k] = envelope.tree[2 * k] + envelope.tree[2 * k + 1]
    while envelope.heavy_count < MOST_HEAVY:
        j = 0
        for k in range(n):
            j = k if tree[leaf_of(envelope, k)] > tree[leaf_of(envelope, j)] else j
        if not tree[leaf_of(envelope, j)] * HEAVY_SHARE > envelope.tree[1]:
            break
        envelope.heavy[envelope.heavy_count] = j
        envelope.heavy_count += 1
        set_leaf(envelope, j, 0)


cdef void refresh_envelope(Envelope* envelope, Classes* classes, const double* beta) noexcept nogil:
    """Weigh again the alters whose traits may have changed."""
    cdef ActorSet* stale = &classes.stale
    cdef double weight
    cdef int j, k
    if classes.all_stale:
        build_envelope(envelope, classes, beta)
        classes.all_stale = False
        clear_actors(stale)
    for k in range(stale.size if classes.stale_walks.count else 0):
        follow_all(&classes.stale_walks, stale.actors[k], stale)
    for k in range(stale.size):
        j = stale.actors[k]
        if j < classes.graph.receivers and not is_heavy(envelope, j):
            weight = exp(own_utility(envelope, classes.context, beta, j) - envelope.shift)
            if weight != envelope.tree[leaf_of(envelope, j)]:
                set_leaf(envelope, j, weight)
    clear_actors(stale)


cdef inline double highest_rest(
    const Envelope* envelope, Context* context, const double* beta, int i
) noexcept nogil:
    """Return the most that a far alter's utility for i can exceed its own part."""
    cdef const Node* node
    cdef double weight, top = 0
    cdef int k
    context.index[0] = i
    for k in range(envelope.rest_count):
        weight = beta[envelope.rest[k].term]
        node = envelope.rest[k].high if weight > 0 else envelope.rest[k].low
        if node != NULL and weight != 0:
            top += weight * (node.constants[0] if node.op == NUMBER else entry(node, context))
    return top


cdef inline void propose(
    const Envelope* envelope, int root, Rng* rng, int count, double* shares, int32_t* alters
) noexcept nogil:
    """Draw alters by their own weights. Going down the tree together hides the memory's delay."""
    cdef const double* tree = envelope.tree
    cdef int m, node, level = root
    cdef bint right
    for m in range(count):
        shares[m], alters[m] = uniform(rng) * tree[root], root
    while level < envelope.leaves:
        level *= 2
        for m in range(count):
            node = 2 * alters[m]
            right = (shares[m] >= tree[node]) & (tree[node + 1] > 0)
            shares[m] -= right * tree[node]
            alters[m] = node + right
    for m in range(count):
        alters[m] -= envelope.leaves
        if envelope.alter_at != NULL:
            alters[m] = envelope.alter_at[alters[m]]
