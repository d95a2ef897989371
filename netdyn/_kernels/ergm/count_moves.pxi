# The updates of a valued network, whose reference measure gives a count y the weight 1 / y!.
#
# A toggle sets a count to 0, or from 0 to a draw from an approximation of its distribution given
# all other counts. So it can cross the valley between 0 and a mode in the thousands.


cdef struct Laplace:
    # A distribution on 1, 2, ... whose log probability falls by `decay` a step from the mode.
    int64_t mode
    double decay


cdef double MOST_DECAY = 3  # so that the neighbours of a mode are still proposed now and then
cdef double LEAST_DECAY_FROM_ONE = 0.05  # where the probabilities hardly fall, if at all
# The share of new counts that are drawn near the old one. These steps do not rely on the
# approximation, which knows only one mode, but need about three times as long where it is good.
cdef double WALKING_SHARE = 0.3


cdef int64_t draw_count(Laplace law, Rng* rng) noexcept nogil:
    cdef double upward = 1 / (1 + exp(-law.decay))
    cdef int64_t distance
    while True:
        distance = <int64_t> (-log(uniform(rng)) / law.decay)
        if uniform(rng) < upward:
            return law.mode + distance
        if distance < law.mode - 1:
            return law.mode - 1 - distance


cdef inline double log_chance(Laplace law, int64_t count) noexcept nogil:
    cdef double fall = -expm1(-law.decay)
    cdef double total = (2 - fall - exp(-law.decay * law.mode)) / fall
    return -law.decay * llabs(count - law.mode) - log(total)


cdef inline Laplace around(int64_t count) noexcept nogil:
    """Steps of about two standard deviations of a Poisson count."""
    return Laplace(count, 0.7 / sqrt(count))


cdef double count_gain(const State* state, int64_t old, int64_t new) noexcept nogil:
    """What the gathered summands and the reference add to the log probability."""
    cdef const Summand* summands = state.counts.summands
    cdef double gain = log_factorial(old) - log_factorial(new)
    cdef int64_t k
    for k in range(state.counts.summand_count):
        gain += state.coefficients[summands[k].column] * summand_change(&summands[k], old, new)
    return gain


cdef double rise_at(const State* state, int64_t y) noexcept nogil:
    """The log odds of y + 1 against y, without the jumps at the ends of ranges."""
    cdef const Summand* summands = state.counts.summands
    cdef double rise = -log(y + 1)
    cdef int64_t k
    for k in range(state.counts.summand_count):
        if summands[k].source.function != IN_RANGE:
            rise += state.coefficients[summands[k].column] * summand_change(&summands[k], y, y + 1)
    return rise


cdef Laplace approximation(const State* state) noexcept nogil:
    """Find a mode of the gathered pair's count by bisection, and its width from the curvature.

    It must not depend on the present count, or the way back would have another approximation.
    """
    cdef int64_t middle, low = state.counts.typical, high = low
    cdef double rise, at_low = rise_at(state, low), at_high = at_low
    while at_high >= 0:
        if high > 2 * state.counts.most:
            return around(high)
        low, at_low, high = high, at_high, 2 * high
        at_high = rise_at(state, high)
    while not at_low >= 0:
        if low == 1:
            rise = at_high if high == 2 else rise_at(state, 2)
            return Laplace(1, min(-rise, MOST_DECAY) if -rise > LEAST_DECAY_FROM_ONE
                           else LEAST_DECAY_FROM_ONE)
        high, at_high, low = low, at_low, low // 2
        at_low = rise_at(state, low)
    while high - low > sqrt(low):
        middle = (low + high) // 2
        rise = rise_at(state, middle)
        if rise >= 0:
            low, at_low = middle, rise
        else:
            high, at_high = middle, rise
    cdef double curvature = (at_low - at_high) / (high - low)
    if not 1e-12 < curvature < INFINITY:  # rounding, or parameters too large to compute with
        return around(high)
    return Laplace(low + 1 + <int64_t> (at_low / curvature), min(1.2 * sqrt(curvature), MOST_DECAY))


cdef bint try_count(
    Chain* chain, int i, int j, int64_t old, int64_t new, double log_factor, bint is_gibbs
) noexcept nogil:
    """Change the gathered count, perhaps. The factor has all that its summands do not."""
    cdef State* state = chain.state
    if new == old:
        return False
    if not accepts(chain, exp(log_factor + count_gain(state, old, new)), is_gibbs):
        return False
    if new > state.counts.most:
        state.status[0] = OVERFLOW
        return False
    change_count(state, i, j, old, new)
    return True


cdef double propose_toggle(Chain* chain, int i, int j, int64_t* old, int64_t* new) noexcept nogil:
    """Gather and weigh a pair, and propose its count. Returns the factor for `try_count`."""
    old[0] = gather_summands(chain.state, i, j)
    cdef Laplace law = approximation(chain.state)
    new[0] = 0 if old[0] else draw_count(law, &chain.rng)
    cdef double odds = weigh_tie(chain.state, i, j, old[0] > 0) - log_chance(law, old[0] + new[0])
    return -odds if old[0] else odds


cdef bint toggle_count(Chain* chain, int i, int j, double log_factor, bint is_gibbs) noexcept nogil:
    """Do as `try_flip`, in a valued network."""
    cdef int64_t old = 0, new = 0
    log_factor += propose_toggle(chain, i, j, &old, &new)
    return try_count(chain, i, j, old, new, log_factor, is_gibbs)


cdef bint toggle_both_counts(Chain* chain, int i, int j, double log_factor) noexcept nogil:
    """Draw both counts of an empty pair, the second given the first, or set both to 0."""
    cdef State* state = chain.state
    cdef int64_t old = 0, new = 0
    if is_present(chain, i, j):  # the way back retraces the two draws
        i, j = j, i
    log_factor += propose_toggle(chain, i, j, &old, &new)
    if new > state.counts.most:
        return False
    log_factor += count_gain(state, old, new)
    change_count(state, i, j, old, new)
    if toggle_count(chain, j, i, log_factor, False):
        return True
    gather_summands(state, i, j)
    weigh_tie(state, i, j, new > 0)
    change_count(state, i, j, new, old)
    return False


cdef bint update_count(Chain* chain) noexcept nogil:
    """Propose another count, but not 0, for a random tie."""
    if chain.state.tie_count == 0:
        return False
    cdef Tie tie = random_tie(chain)
    cdef int64_t old = gather_summands(chain.state, tie.ego, tie.alter)
    cdef bint walks = uniform(&chain.rng) < WALKING_SHARE
    cdef Laplace forth = around(old) if walks else approximation(chain.state)
    cdef int64_t new = draw_count(forth, &chain.rng)
    cdef double factor = log_chance(around(new) if walks else forth, old) - log_chance(forth, new)
    return try_count(chain, tie.ego, tie.alter, old, new, factor, False)
