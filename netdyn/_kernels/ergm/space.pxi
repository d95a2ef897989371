# The graphs that an ERGM chain may visit, and random pairs from among those that may change.


cdef struct Lottery:
    # Draws one of `count` outcomes in constant time, by Walker's method of aliases.
    int64_t count
    double* chance  # of each outcome
    double* own  # the share of a slot that is its own outcome's
    int64_t* alias  # who has the rest
    int64_t* waiting  # scratch


cdef struct Cells:
    # `spec.Cells` explains its input.
    int64_t count
    const int64_t* classes
    const int64_t* row
    const int64_t* ego
    const int64_t* alter
    const double* size
    const int64_t* first  # by class: where its actors begin in `members`
    const int32_t* members


cdef struct Space:
    int actors
    bint directed
    bint has_frozen
    Pairs frozen  # the pairs that cannot change
    bint is_listed  # only the `open` pairs may change
    Pairs open
    const int32_t* open_ego  # the sender of each open pair
    int64_t slots  # the number of ordered pairs from which proposals are drawn
    const int32_t* alters  # the range of each actor's possible alters; NULL if that is everyone
    Cells cells  # given with `alters`
    Lottery by_size  # of the cells
    bint is_plain  # every pair may change
    const int64_t* degrees  # the four rows of `spec.DegreeRange`, or NULL


cdef int make_lottery(Lottery* lottery, int64_t count, Arena arena) except -1:
    lottery.count = count
    lottery.chance, lottery.own = arena.row(count), arena.row(count)
    lottery.alias = <int64_t*> arena.zeros(count, sizeof(int64_t))
    lottery.waiting = <int64_t*> arena.zeros(count, sizeof(int64_t))
    return 0


cdef void set_chances(Lottery* lottery, const double* weights) noexcept nogil:
    """Each slot that is short of its share takes the rest from one that has too much."""
    cdef int64_t k, poor, rich, count = lottery.count, low = 0, high = count
    cdef double total = 0
    for k in range(count):
        total += weights[k]
    for k in range(count):
        lottery.chance[k] = weights[k] / total if total > 0 else 0
        lottery.own[k], lottery.alias[k] = lottery.chance[k] * count, k
        if lottery.own[k] < 1:
            lottery.waiting[low] = k
            low += 1
        else:
            high -= 1
            lottery.waiting[high] = k
    while low > 0 and high < count:
        low -= 1
        poor, rich = lottery.waiting[low], lottery.waiting[high]
        lottery.alias[poor] = rich
        lottery.own[rich] -= 1 - lottery.own[poor]
        if lottery.own[rich] < 1:
            high += 1
            lottery.waiting[low] = rich
            low += 1


cdef inline int64_t below(Rng* rng, int64_t limit) noexcept nogil:
    return min(<int64_t> (uniform(rng) * limit), limit - 1)


cdef inline int other_than(Rng* rng, int limit, int taken) noexcept nogil:
    cdef int k = <int> below(rng, limit - 1)
    return k + (k >= taken)


cdef inline int64_t draw_outcome(const Lottery* lottery, Rng* rng) noexcept nogil:
    cdef double u = uniform(rng) * lottery.count
    cdef int64_t slot = min(<int64_t> u, lottery.count - 1)
    return slot if u - slot < lottery.own[slot] else lottery.alias[slot]


cdef int make_cells(Cells* cells, spec, Arena arena) except -1:
    cells.count = spec.size.size
    cells.classes = <int64_t*> arena.hold(spec.classes, np.int64)
    cells.row = <int64_t*> arena.hold(spec.row, np.int64)
    cells.ego = <int64_t*> arena.hold(spec.ego, np.int64)
    cells.alter = <int64_t*> arena.hold(spec.alter, np.int64)
    cells.size = <double*> arena.hold(spec.size, np.float64)
    cells.first = <int64_t*> arena.hold(np.append(0, np.bincount(spec.classes).cumsum()), np.int64)
    cells.members = <int32_t*> arena.hold(np.argsort(spec.classes, kind="stable"), np.int32)
    return 0


cdef inline int64_t cell_of(const Cells* cells, int i, int j) noexcept nogil:
    return cells.row[i] + cells.classes[j]


cdef inline void pair_in(const Cells* cells, int64_t cell, Rng* rng, int* i, int* j) noexcept nogil:
    """Draw a pair of the cell. If it has none, the two actors are the same."""
    cdef const int64_t* a = cells.first + cells.ego[cell]
    cdef const int64_t* b = cells.first + cells.alter[cell]
    cdef int first = <int> below(rng, a[1] - a[0])
    i[0] = j[0] = cells.members[a[0] + first]
    if a != b:
        j[0] = cells.members[b[0] + below(rng, b[1] - b[0])]
    elif a[1] - a[0] > 1:
        j[0] = cells.members[a[0] + other_than(rng, <int> (a[1] - a[0]), first)]


cdef int make_space(Space* space, spec, Arena arena) except -1:
    space.actors, space.directed = spec.actors, spec.directed
    space.has_frozen = spec.frozen.actor.size > 0
    make_pairs(&space.frozen, arena, spec.frozen)
    space.slots = spec.actors * (spec.actors - 1)
    space.degrees = <int64_t*> arena.hold(spec.degrees, np.int64)
    space.alters = <int32_t*> arena.hold(spec.alters, np.int32)
    if spec.cells is not None:
        make_cells(&space.cells, spec.cells, arena)
        make_lottery(&space.by_size, space.cells.count, arena)
        set_chances(&space.by_size, space.cells.size)
        space.slots = int(spec.cells.size.sum())
    space.is_listed = spec.open is not None
    if space.is_listed:
        make_pairs(&space.open, arena, spec.open)
        space.open_ego = senders_of(spec.open, arena)
        space.slots = spec.open.actor.size
    space.is_plain = not (space.has_frozen or space.is_listed or space.alters != NULL)
    return 0


cdef const int32_t* senders_of(rows, Arena arena) except? NULL:
    egos = np.repeat(np.arange(rows.first.size - 1), np.diff(rows.first))
    return <int32_t*> arena.hold(egos, np.int32)


cdef inline bint is_free(const Space* space, int i, int j) noexcept nogil:
    """Whether the tie between two different actors may change."""
    if space.is_plain:
        return True
    if space.is_listed:
        return contains(&space.open, i, j)
    if space.alters != NULL and not (
        space.alters[2 * i] <= j < space.alters[2 * i + 1]
        and space.cells.size[cell_of(&space.cells, i, j)] > 0
    ):
        return False
    return not (space.has_frozen and contains(&space.frozen, i, j))


cdef inline void pair_at(const Space* space, int64_t slot, int* i, int* j) noexcept nogil:
    if space.is_listed:
        i[0], j[0] = space.open_ego[slot], space.open.actor[slot]
    else:
        i[0], j[0] = <int> (slot // (space.actors - 1)), <int> (slot % (space.actors - 1))
        j[0] += j[0] >= i[0]


cdef inline void random_pair(const Space* space, Rng* rng, int* i, int* j) noexcept nogil:
    if space.is_listed:
        pair_at(space, below(rng, space.slots), i, j)
    elif space.alters != NULL:
        pair_in(&space.cells, draw_outcome(&space.by_size, rng), rng, i, j)
    else:
        i[0] = <int> below(rng, space.actors)
        j[0] = other_than(rng, space.actors, i[0])


cdef inline int random_alter(const Space* space, Rng* rng, int i) noexcept nogil:
    """Draw one of the actor's network, or of its other mode. It may be the actor itself."""
    if space.alters == NULL:
        return <int> below(rng, space.actors)
    return space.alters[2 * i] + <int> below(rng, space.alters[2 * i + 1] - space.alters[2 * i])
