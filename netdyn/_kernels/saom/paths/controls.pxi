# Control variates for the number of ministeps, which the sampler gets from its own randomness.
#
# A sweep renews most of the pairs that cancel and of the steps that change nothing. How many it
# leaves is largely chance: how many proposals came, which options they drew, and which were
# accepted. Each outcome minus its expectation has mean 0, whatever it is weighted by. So the
# guesses below bear on how much of the noise is explained, and never on what is estimated.


cdef enum:  # a variable's control variates
    FROM_PROPOSALS = 0  # the number of proposed insertions
    FROM_OUTCOMES = 1  # their options, and the acceptances of insertions and deletions, in steps
    CONTROLS = 2


cdef inline void add_term(Path* path, int variable, int kind, double term) noexcept nogil:
    cdef Control* control = &path.controls[CONTROLS * variable + kind]
    control.total += term
    control.squares += term * term


cdef inline double proposal_weight(double time) noexcept nogil:
    """A late proposal counts for less, since it leaves less time for the reversal."""
    return 1 - 0.5 * time


cdef inline void expect_proposals(
    const Model* model, Path* path, double per_step, double begin, double end
) noexcept nogil:
    """Subtract the expected weight of the proposals between two times."""
    cdef double exposure = per_step * (end - begin) * proposal_weight(0.5 * (begin + end))
    cdef int k
    for k in range(model.size):
        path.controls[CONTROLS * k + FROM_PROPOSALS].total -= (
            exposure * model.variables[k].rates.total
        )


cdef inline double guess_of_pair(double choice, double stay, double turns) noexcept nogil:
    """A guess at the ratio of a pair that begins with this choice, and has so many turns to end.

    It is `reversal_odds` times the sum of the powers of `persistence` over the ego's turns, where
    1 / (1 + 0.7 x) stands for (1 - exp(-x)) / x.
    """
    cdef double square = stay * stay, fading = max(square - choice * choice, 0)
    return square * turns / (choice * (1 - choice) + square + 0.7 * fading * turns + 1e-300)


cdef void note_proposal(
    const Model* model, Path* path, const Step* step, double per_step
) noexcept nogil:
    """Add the terms of a step that was just drawn, where each ministep has `per_step` proposals."""
    cdef const Variable* variable = &model.variables[step.variable]
    cdef const Options* options = &variable.options
    add_term(path, step.variable, FROM_PROPOSALS, proposal_weight(step.time))
    if not options.total > 0:
        return
    cdef double share, steps, term = 0, scale = 1 / options.total, thinning = 1 / per_step
    cdef double stay = within(step.weights.stay, 1e6), turns = step.weights.rate * (1 - step.time)
    cdef int c, drawn = option_of(variable, step)
    for c in range(options.size):
        share = options.weight[c] * scale
        steps = guess_of_pair(share / max(options.multiplicity[c], 1), stay, turns)
        steps = thinning if c == variable.no_change else 2 * min(steps * thinning, 1)
        term += steps * ((c == drawn) - share)
    add_term(path, step.variable, FROM_OUTCOMES, term)


cdef inline bint accepts_steps(Path* path, int variable, double ratio, double steps) noexcept nogil:
    """Do as `accepts`, for a move that is expected to add this many steps if it passes."""
    cdef bint accepted = accepts(path, ratio)
    if 0 < ratio < 1:
        add_term(path, variable, FROM_OUTCOMES, steps * (accepted - ratio))
    return accepted


cdef inline bint passes_guess(
    Path* path, int variable, double guess, double clipped, double steps
) noexcept nogil:
    """Whether a move passes its first stage, on the clipped guess. The second may still refuse."""
    if guess < clipped:
        steps *= guess / clipped
    return accepts_steps(path, variable, clipped, steps)
