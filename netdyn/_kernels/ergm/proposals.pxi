# Proposes a tie to break or a pair to tie, and gives the probability of each proposal.


cdef struct Update:
    # `spec.Update` explains its input.
    int move
    bint is_gibbs
    double threshold  # the sum of the shares up to this one
    double closure, reciprocation
    bint follows_model
    int64_t proposed, accepted  # in the current run


cdef struct Strata:
    # `spec.Strata` explains its input.
    Cells cells
    Pairs listed
    const int32_t* listed_ego
    Lottery lottery  # of the cells and then the listed pairs; it has no outcomes without strata
    double* per_pair  # by cell: the chance of each of its pairs


cdef struct Chain:
    State* state
    State* complement  # kept up to date if there are inversion steps, else NULL
    const Space* space
    Strata strata
    Update* updates
    int update_count
    int64_t cursor  # of a cycle through the pairs
    double* penalty  # on the log probability, by the number of ties; only for flips of one tie
    double growth  # of the penalty wherever the chain is, at each step
    Rng rng


cdef int make_strata(Strata* strata, spec, Arena arena) except -1:
    make_cells(&strata.cells, spec.cells, arena)
    make_pairs(&strata.listed, arena, spec.listed)
    strata.listed_ego = senders_of(spec.listed, arena)
    make_lottery(&strata.lottery, len(spec.changes), arena)
    strata.per_pair = arena.row(strata.cells.count)
    return 0


# Of the proposals by strata, about this share goes to all pairs alike. The strata know only the
# covariates, and a tie that they made too rare to propose could hardly be broken either.
cdef double EVEN_SHARE = 0.03


cdef int weigh_strata(Strata* strata, spec, coefficients) except -1:
    """Make each stratum's chance its expected number of ties, if they were independent."""
    cdef int64_t k, cells = strata.cells.count
    odds = (spec.changes * coefficients).sum(axis=1)  # BLAS might round by the number of threads
    weights = np.exp(-np.logaddexp(0, -np.maximum(odds, -500)))
    weights[:cells] *= spec.cells.size
    weights[:cells] += EVEN_SHARE * weights.sum() * spec.cells.size / max(spec.cells.size.sum(), 1)
    set_chances(&strata.lottery, <double*> address(weights))
    for k in range(cells):
        strata.per_pair[k] = strata.lottery.chance[k] / max(strata.cells.size[k], 1.0)
    return 0


cdef inline void stratified_pair(Chain* chain, int* i, int* j) noexcept nogil:
    cdef const Strata* strata = &chain.strata
    if strata.lottery.count == 0:
        random_pair(chain.space, &chain.rng, i, j)
        return
    cdef int64_t outcome = draw_outcome(&strata.lottery, &chain.rng)
    if outcome < strata.cells.count:
        pair_in(&strata.cells, outcome, &chain.rng, i, j)
    else:
        outcome -= strata.cells.count
        i[0], j[0] = strata.listed_ego[outcome], strata.listed.actor[outcome]


cdef inline double stratified_chance(const Chain* chain, int i, int j) noexcept nogil:
    """The probability that `stratified_pair` draws this pair; if undirected, in either order."""
    cdef const Strata* strata = &chain.strata
    if strata.lottery.count == 0:
        return (1.0 if chain.space.directed else 2.0) / chain.space.slots
    cdef double chance = strata.per_pair[cell_of(&strata.cells, i, j)]
    cdef int64_t place
    if not chain.space.directed:
        chance += strata.per_pair[cell_of(&strata.cells, j, i)]
        i, j = min(i, j), max(i, j)
    if strata.lottery.count > strata.cells.count:
        place = locate(&strata.listed, i, j)
        chance += strata.lottery.chance[strata.cells.count + place] if place >= 0 else 0
    return chance


cdef inline int neighbor(const Subgraph* x, int h, int k) noexcept nogil:
    cdef const Lists* out = x.out.lists
    return out.of[h][k] if k < out.size[h] else x.into.lists.of[h][k - out.size[h]]


cdef inline int neighbor_count(const Subgraph* x, int h) noexcept nogil:
    """One who is tied in both directions counts twice."""
    return <int> (x.out.lists.size[h] + (x.into.lists.size[h] if x.directed else 0))


cdef inline Tie random_tie(Chain* chain) noexcept nogil:
    """There must be one that may change."""
    return chain.state.ties[below(&chain.rng, chain.state.tie_count)]


cdef inline bint pair_near_actor(Chain* chain, bint closes, int* i, int* j) noexcept nogil:
    """Draw an actor, and two of its neighbours or the reverse of one of its ties."""
    cdef const Subgraph* x = chain.state.subgraphs
    cdef int first, h = <int> below(&chain.rng, chain.space.actors)
    cdef int size = neighbor_count(x, h) if closes else <int> x.out.lists.size[h]
    if size < (2 if closes else 1):
        return False
    first = <int> below(&chain.rng, size)
    i[0] = neighbor(x, h, first)
    j[0] = neighbor(x, h, other_than(&chain.rng, size, first)) if closes else h
    return True


cdef inline bint pair_near_tie(Chain* chain, bint closes, int* i, int* j) noexcept nogil:
    """Draw a tie, and go on from one of its ends to a neighbour, or else reverse it."""
    cdef const Subgraph* x = chain.state.subgraphs
    if chain.state.tie_count == 0:
        return False
    cdef int64_t end = below(&chain.rng, 2 * chain.state.tie_count)
    cdef Tie tie = chain.state.ties[end >> 1]
    if not closes:
        i[0], j[0] = tie.alter, tie.ego
        return True
    cdef int h = tie.ego if end & 1 else tie.alter
    cdef int size = neighbor_count(x, h)
    i[0] = tie.alter if end & 1 else tie.ego
    if x.directed:
        j[0] = neighbor(x, h, <int> below(&chain.rng, size))
        return True
    if size < 2:
        return False
    j[0] = x.out.lists.of[h][below(&chain.rng, size - 1)]
    if j[0] == i[0]:  # the last neighbour takes i's place
        j[0] = x.out.lists.of[h][size - 1]
    return True


cdef inline bint propose_tie(Chain* chain, const Update* update, int* i, int* j) noexcept nogil:
    """A pair for a new tie. False if the one drawn cannot get one."""
    cdef double u = uniform(&chain.rng)
    if u >= update.closure + update.reciprocation:
        if update.follows_model:
            stratified_pair(chain, i, j)
        else:
            random_pair(chain.space, &chain.rng, i, j)
    elif update.follows_model:
        if not pair_near_tie(chain, u < update.closure, i, j):
            return False
    elif not pair_near_actor(chain, u < update.closure, i, j):
        return False
    if i[0] == j[0] or is_tied(chain.state.subgraphs, i[0], j[0]):
        return False
    return is_free(chain.space, i[0], j[0])


cdef inline double_in_place through(
    Chain* chain, const Side* a, int i, const Side* b, int j, bint from_tie
) noexcept nogil:
    """The sum, over shared neighbours, of the chance to reach i and j through them."""
    cdef const Subgraph* x = chain.state.subgraphs
    cdef const Space* space = chain.space
    cdef double size, total = 0
    cdef int k, h
    for k in range(list_shared(a, i, b, j, chain.state.found)):
        h = chain.state.found[k]
        size = neighbor_count(x, h)
        if not from_tie:
            total += 1 / (size * (size - 1))
        elif not x.directed:  # only a tie that may change can be the first one drawn
            total += (<int> is_free(space, i, h) + <int> is_free(space, j, h)) / (size - 1)
        elif is_free(space, i, h) if a == &x.out else is_free(space, h, i):
            total += 1 / size
    return total


cdef inline double chance_of(
    Chain* chain, const Update* update, int i, int j, int64_t ties
) noexcept nogil:
    """The probability that `propose_tie` draws this pair, when it is empty beside these `ties`."""
    cdef const Subgraph* x = chain.state.subgraphs
    cdef double near = 0, rest = 1 - update.closure - update.reciprocation
    cdef bint from_tie = update.follows_model
    if update.closure:
        near = through(chain, &x.out, i, &x.out, j, from_tie)
        if x.directed:
            near += through(chain, &x.out, i, &x.into, j, from_tie)
            near += through(chain, &x.into, i, &x.out, j, from_tie)
            near += through(chain, &x.into, i, &x.into, j, from_tie)
        near *= update.closure
    if from_tie:
        if update.reciprocation and is_tied(x, j, i) and is_free(chain.space, j, i):
            near += 2 * update.reciprocation
        return rest * stratified_chance(chain, i, j) + (near / (2 * ties) if near else 0)
    if update.reciprocation and is_tied(x, j, i):
        near += update.reciprocation / x.out.lists.size[j]
    near = near / chain.space.actors + rest / chain.space.slots
    return near if x.directed else 2 * near


cdef inline bint propose_change(Chain* chain, const Update* update, int* i, int* j) noexcept nogil:
    """Draw a tie or, as often, an empty pair. False if there is none to change."""
    cdef State* state = chain.state
    cdef double u = 2 * uniform(&chain.rng)
    cdef Tie tie
    if u >= 1:
        return propose_tie(chain, update, i, j)
    if state.tie_count == 0:
        return False
    tie = state.ties[min(<int64_t> (u * state.tie_count), state.tie_count - 1)]
    i[0], j[0] = tie.ego, tie.alter
    return True
