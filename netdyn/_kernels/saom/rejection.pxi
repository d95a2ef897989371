# A ministep that scores the near alters, and draws among the far ones by rejection.
#
# A round of rejection stops at the near options with their share of the weight. Otherwise it proposes
# a far alter from the envelope, and accepts with the ratio of that alter's weight to its bound. So
# the choice has the model's distribution. The proposals of several rounds are drawn at once, and are
# the first candidates, so that the instructions score them together with the near alters.
#
# The score needs the expected change statistics. They come from further proposals, which are
# independent of the choice, so the score keeps its mean of 0 and its covariance with any outcome.


cdef enum:
    FOR_SCORE = 8  # proposals, which in a school's model give about two that would be accepted
    PROPOSALS = FOR_SCORE + 4
    BATCH_COST = 40  # what a batch costs besides its candidates, in alters when all are scored
    MOST_WASTE = 8  # a simulation gives up once rejections have cost as much as so many ministeps


cdef struct Batch:
    Options near  # the options after the proposals
    double goes_far  # the chance that a round goes to the envelope
    double accepts[PROPOSALS]  # the chance that it then accepts each proposal


cdef bint view_proposals(Model* model, Variable* variable, int i, Rng* rng) noexcept nogil:
    """Make proposals the first candidates, each with the inverse of its own weight as its count."""
    cdef Envelope* envelope = variable.envelope
    cdef Ego* ego = &variable.ego
    cdef double* count = variable.options.multiplicity
    cdef int32_t proposed[PROPOSALS]
    cdef int c, j
    propose(envelope, root_of(envelope, i), rng, PROPOSALS, count, proposed)
    begin_view(ego, variable.classes, i)
    cdef const Pairs* start = &variable.network.start.out  # near, since the innovation weighs them
    cdef int size = list_near(
        ego, variable.classes, variable.classes.needs, PROPOSALS, envelope.cost_of_all
    )
    if size < 0:
        return False
    size = add_near(ego, size, envelope.heavy, envelope.heavy_count, ego.spare)
    size = add_row(ego, size, start, i)
    for c in range(PROPOSALS):
        j = proposed[c]
        count[c] = 1 / envelope.tree[leaf_of(envelope, j)] if ego.cell[j] < 0 else 0
        ego.picked[c] = j if count[c] or not ego.graph.is_one_mode else i
    for c in range(PROPOSALS, size):
        count[c] = not is_between(&variable.network.frozen_blocks, i, ego.picked[c])
    pad(ego, size, count)
    variable.class_options = ego.proposals = PROPOSALS
    return True


cdef bint weigh_batch(
    Model* model, Variable* variable, int i, double top, Rng* rng, Batch* batch
) noexcept nogil:
    """False if too many are near, or if a weight is beyond the range of numbers."""
    cdef Options* options = &variable.options
    cdef Options* near = &batch.near
    cdef int c
    if not view_proposals(model, variable, i, rng):
        return False
    open_toggles(model, variable, i)
    fill_options(model, variable)
    cdef Options far = options[0]
    far.size, far.skips_expected = PROPOSALS, True
    softmax(&far)
    near[0] = options[0]
    near.size -= PROPOSALS
    near.rows += PROPOSALS
    near.sign += PROPOSALS
    near.multiplicity += PROPOSALS
    near.weight += PROPOSALS
    softmax(near)
    cdef double bound = exp(top - near.shift)
    cdef double scale = 1 / bound if far.shift == near.shift else exp(far.shift - top)
    bound *= variable.envelope.tree[root_of(variable.envelope, i)]
    batch.goes_far = bound / (near.total + bound)
    for c in range(PROPOSALS):
        batch.accepts[c] = far.weight[c] * scale if bound and far.total else 0
    if not (near.total > 0 and far.total >= 0 and batch.goes_far < 1):
        return False
    return bound == 0 or scale < INFINITY


cdef bint estimate_expected(Variable* variable, const Batch* batch, Rng* rng) noexcept nogil:
    """Set the options' expected statistics and total weight, unless all rounds are rejected.

    They are averaged over the outcomes of the rounds, and over which proposal comes first.
    """
    cdef Options* options = &variable.options
    cdef double weights[FOR_SCORE]
    cdef double goes_on[FOR_SCORE]
    cdef double reached = 0, all_fail = 1, near = 0, total = 0, value
    cdef int k, m
    for m in range(FOR_SCORE):
        goes_on[m] = batch.goes_far * (1 - batch.accepts[m])
        reached = 1 + goes_on[m] * reached if m else 1
        all_fail *= goes_on[m]
    if uniform(rng) < all_fail:
        return False
    for m in range(FOR_SCORE):  # `reached` sums, over all first proposals, the chance to get to m
        near += reached * (1 - batch.goes_far)
        weights[m] = reached * batch.goes_far * batch.accepts[m]
        total += weights[m]
        reached = 1 + goes_on[m] * reached - all_fail
    total += near
    for k in range(options.terms):
        value = near * options.expected[k]
        for m in range(FOR_SCORE):
            value += weights[m] * options.rows[k * options.stride + m]
        options.expected[k] = value / total
    options.total = batch.near.total * total / near
    return True


cdef int draw_option(const Batch* batch, double u, Rng* rng) noexcept nogil:
    """Return the option at which the rounds stop, or -1 if they reject all their proposals."""
    cdef int c
    for c in range(FOR_SCORE, PROPOSALS):
        if u >= batch.goes_far:
            return PROPOSALS + pick(&batch.near, (u - batch.goes_far) / (1 - batch.goes_far))
        if u < batch.goes_far * batch.accepts[c]:
            return c
        u = uniform(rng)
    return -1


cdef inline void take_option(Variable* variable, int option, Step* step, double* score) noexcept nogil:
    cdef const Options* options = &variable.options
    cdef int k
    step.sign = option != variable.no_change
    step.alter = variable.ego.alters[option] if step.sign else step.ego
    for k in range(options.terms):
        score[k] += options.sign[option] * options.rows[k * options.stride + option]


cdef inline void subtract_expected(const Options* options, double* score) noexcept nogil:
    cdef int k
    for k in range(options.terms):
        score[k] -= options.expected[k]


cdef void choose_by_rejection(
    Model* model, Variable* variable, Step* step, double u, double* score
) noexcept nogil:
    """Where rejections cost more than scoring every alter, that does whatever is left to do."""
    cdef Envelope* envelope = variable.envelope
    cdef Options* options = &variable.options
    cdef bint needs_choice = True, needs_score = True
    cdef int option, i = step.ego
    cdef int64_t work = 0, budget = envelope.cost_of_all
    cdef double top = -INFINITY
    cdef Batch batch
    cdef Rng rng
    seed(&rng, bits_of(u), 0, 0)
    if variable.classes.all_stale or variable.classes.stale.size:
        refresh_envelope(envelope, variable.classes, options.beta)
    if may_create(variable, i) and entry_at(envelope.allowed, &model.context, i, 0) != 0:
        top = envelope.shift + highest_rest(envelope, &model.context, options.beta, i)
    # Beside those of another block, the weights in the ego's may be too small to be precise.
    cdef double far_weight = envelope.tree[root_of(envelope, i)]
    if envelope.savings < -MOST_WASTE * budget or not 1e-100 < far_weight < INFINITY:
        budget = 0
    while work < budget and weigh_batch(model, variable, i, top, &rng, &batch):
        work += BATCH_COST + 2 * options.size
        if needs_choice:
            option = draw_option(&batch, u, &rng)
            if option >= 0:
                needs_choice = False
                take_option(variable, option, step, score)
            u = uniform(&rng)
        if needs_score and estimate_expected(variable, &batch, &rng):
            needs_score = False
            subtract_expected(options, score)
        if not (needs_choice or needs_score):
            envelope.savings += budget - work
            break
    else:
        envelope.savings -= work
        weigh_options(model, variable, i)
        if not has_options(model, options):
            step.sign = 0
            return
        if needs_choice:
            take_option(variable, pick(options, u), step, score)
        if needs_score:
            subtract_expected(options, score)
    if model.has_controls:
        score[options.terms] = innovation(variable, step)
