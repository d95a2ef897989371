# Control variates: sums over the ministeps whose mean is known to be 0.
#
# A ministep's increments are its scores and one innovation: whether the step leads back toward the
# start, minus the probability of that. They are summed within slices of the period, since late
# steps bear more on the end state than early ones. So are their products, whose mean is the
# covariance of those sums, and is far steadier than the covariance between simulations.


cdef inline int increment_count(const Variable* variable) noexcept nogil:
    return 1 + variable.rate_term_count + variable.choice_term_count + 1


cdef inline int slice_size(const Variable* variable) noexcept nogil:
    """The sums, and then the lower triangle of their products."""
    return increment_count(variable) * (increment_count(variable) + 3) // 2


cdef inline double innovation(const Variable* variable, const Step* step) noexcept nogil:
    """For the choice that the ego has just made among all its options."""
    cdef bint goes_back = False
    cdef double weight = variable.kind.weight_back(variable, step, &goes_back)
    return goes_back - weight / variable.options.total


cdef void_with_vectors add_increments(
    const double* increments, int count, OutRow block
) noexcept nogil:
    """Add to `count + 1` padded rows: the products, and last the increments themselves."""
    cdef int a, b, width = padded(count)
    cdef double factor
    for a in range(count + 1):
        factor = increments[a] if a < count else 1
        if factor != 0:
            for b in range(0, padded(a + 1) if a < count else width, 4):
                block[b] += factor * increments[b]
                block[b + 1] += factor * increments[b + 1]
                block[b + 2] += factor * increments[b + 2]
                block[b + 3] += factor * increments[b + 3]
        block += width


cdef inline double* slice_block(const Variable* variable, int number) noexcept nogil:
    cdef int count = increment_count(variable)
    return variable.slices + number * (count + 1) * padded(count)


cdef inline void keep_increments(Variable* variable, double progress, double* score) noexcept nogil:
    """Add a ministep's increments to the score, and to the slice for this share of the period."""
    cdef int k, count = increment_count(variable)
    for k in range(count - 1):
        score[variable.column + k] += variable.increments[k]
    # A step's bearing on the end state rises about as the cube of its time.
    k = <int> (progress * progress * progress * SLICES)
    add_increments(variable.increments, count, slice_block(variable, max(min(k, SLICES - 1), 0)))
    memset(variable.increments, 0, count * sizeof(double))


cdef void collect_controls(Model* model, double* out) noexcept nogil:
    """Write each modelled variable's slices to `out`, and clear them."""
    cdef const Variable* variable
    cdef double* block
    cdef int a, k, number, count
    for k in range(model.size):
        variable = &model.variables[k]
        count = increment_count(variable)
        for number in range(SLICES if variable.modelled else 0):
            block = slice_block(variable, number)
            memcpy(out, block + count * padded(count), count * sizeof(double))
            out += count
            for a in range(count):
                memcpy(out, block + a * padded(count), (a + 1) * sizeof(double))
                out += a + 1
            memset(block, 0, (count + 1) * padded(count) * sizeof(double))
