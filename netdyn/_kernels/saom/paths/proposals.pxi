# What the moves on a sample path share.


cdef enum:
    GUESS_BOUND = 4  # a guess at a ratio is trusted up to this factor; more saved no time


cdef inline bint accepts(Path* path, double ratio) noexcept nogil:
    return uniform(&path.rng) < ratio


cdef inline double within(double ratio, double bound) noexcept nogil:
    """Clip a ratio to the range from 1 / bound to bound."""
    return min(ratio, bound) if ratio * bound > 1 else 1 / bound


cdef inline double between(Path* path, double begin, double end) noexcept nogil:
    return begin + (end - begin) * uniform(&path.rng)


cdef inline double far_from(Path* path, double time, double begin, double end) noexcept nogil:
    """A new time, mostly about half way round the interval as if that were a circle.

    The proposal is symmetric, and alters more of the order than a uniform one. A quarter of the
    draws are uniform all the same, since a constraint may allow only short moves.
    """
    cdef double width = 1 if accepts(path, 0.25) else 0.4
    time += (end - begin) * (0.5 + width * (uniform(&path.rng) - 0.5))
    return time if time < end else time - (end - begin)


cdef inline double weight(const Step* step) noexcept nogil:
    return step.weights.choice * step.weights.rate


cdef inline double reversal_odds(const Step* step) noexcept nogil:
    """The weight of undoing a change, as a share of the ego's options before it. A guess."""
    return within(step.weights.stay * step.weights.stay / step.weights.choice, 1e6)


cdef inline double persistence(const Step* step) noexcept nogil:
    """What a change does to the probability of its ego's other choices. A guess."""
    return within(1 / (1 - step.weights.choice + reversal_odds(step)), 20)


cdef inline double time_of(const Path* path, int index, double otherwise) noexcept nogil:
    return path.steps[index].time if index >= 0 else otherwise


cdef inline int index_of_end(const Path* path, double end) noexcept nogil:
    """The number of steps before the end of a stretch."""
    return path.size if end == 1 else index_at(path, end)


cdef inline bint ends_freely(const Path* path, const Step* step, double end) noexcept nogil:
    """Whether the step's value may be anything at `end`, which is that of its stretch."""
    return end < 1 or contains(&path.unknowns[step.variable].free, step.ego, max(step.alter, 0))


cdef inline int possible_egos(const Model* model, const Step* step) noexcept nogil:
    return 2 if is_edge(model, step) else 1


cdef inline void draw_ego(const Model* model, Path* path, Step* step) noexcept nogil:
    """Give the change of an undirected tie to either of its ends, with equal chances."""
    if is_edge(model, step) and uniform(&path.rng) < 0.5:
        step.ego, step.alter = step.alter, step.ego


cdef inline Step reverse_of(const Model* model, const Step* step) noexcept nogil:
    cdef Step reverse = step[0]
    if model.variables[step.variable].kind.directions == 2:
        reverse.sign = -step.sign
    return reverse


cdef inline void weigh(Model* model, Path* path, Step* step) noexcept nogil:
    total_rate(model, path)
    weigh_choices(model, path, step)
    read_weights(model, path, step)
