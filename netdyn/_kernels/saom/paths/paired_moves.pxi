# Insertion and deletion of a change together with its reversal.


cdef struct Spell:
    # The times at which a change could be reversed, weighted by `persistence` for each step that
    # its ego takes before then.
    double span  # their total weight
    bint is_last  # no change of the same value follows
    double end, end_weight  # of the reversal
    int high  # its index, if it is in the path; else -1
    double last_weight  # at the end of the period


cdef Spell spell_of(Path* path, const Step* first, int index, bint is_in_path) noexcept nogil:
    """From `index` on. Unless the pair is in the path, this draws the time of the reversal."""
    cdef Spell spell = Spell(0, True, 1, 1, -1, 1)
    cdef double factor = persistence(first), begin = first.time, end, mass
    cdef const Step* step = path.steps + index - 1
    cdef const Step* stop = path.steps + path.size
    cdef int ego = first.ego, variable = first.variable
    cdef bint reverses = False
    while True:
        step += 1
        while step < stop and (step.ego != ego or step.variable != variable):
            step += 1
        reverses = step < stop and step.alter == first.alter and step.sign != 0
        if reverses and is_in_path and spell.high < 0:
            spell.high, spell.end_weight = step - path.steps, spell.last_weight
            continue
        end = step.time if step < stop else 1
        mass = (end - begin) * spell.last_weight
        spell.span += mass
        if not is_in_path and uniform(&path.rng) * spell.span <= mass:
            spell.end, spell.end_weight = between(path, begin, end), spell.last_weight
        if reverses or step == stop:
            spell.is_last = not reverses
            return spell
        begin = end
        spell.last_weight = within(spell.last_weight * factor, 1e30)


cdef inline double guess_of_reversal(const Step* first) noexcept nogil:
    return first.weights.rate * reversal_odds(first) * persistence(first)


cdef bint insert_pair(
    Model* model, Path* path, Step* first, double intensity, bint with_span
) noexcept nogil:
    """Propose a change with its reversal, which a value that is missing at the end may lack."""
    cdef int low = path.cursor
    cdef Spell spell = spell_of(path, first, low, False)
    cdef bint may_stay = spell.is_last and ends_freely(path, first)
    cdef bint stays = may_stay and uniform(&path.rng) < 0.5
    cdef Step second = reverse_of(model, first)
    second.time = 1 if stays else spell.end
    cdef double guess, ratio = (2 if may_stay else 1) / intensity
    if stays:
        guess = ratio * spell.last_weight
    else:
        ratio *= spell.span if with_span else 1
        guess = ratio * guess_of_reversal(first)
    guess = within(guess, GUESS_BOUND)
    if not accepts(path, guess):
        return False

    cdef int high = index_at(path, second.time)
    apply(model, path, first, 1)
    ratio *= reweigh(model, path, first, high, first.time, second.time)
    if not stays:
        weigh(model, path, &second)
        ratio *= weight(&second) / spell.end_weight
    if not accepts(path, ratio / guess):
        apply(model, path, first, -1)
        return False
    adopt_revisions(path)
    if stays:
        path.end_total = total_rate(model, path)
    else:
        apply(model, path, first, -1)
        insert(path, high, &second)
    insert(path, low, first)
    path.cursor += 2 - stays
    return True


cdef bint delete_pair(
    Model* model, Path* path, int low, double intensity, bint with_span
) noexcept nogil:
    """Propose to delete a change with its reversal, which undoes `insert_pair`."""
    cdef Step first = path.steps[low]
    cdef Spell spell = spell_of(path, &first, low + 1, True)
    cdef bint may_stay = spell.is_last and ends_freely(path, &first), stays = spell.high < 0
    cdef double guess, ratio = (2 if may_stay else 1) / intensity
    cdef double end = 1
    if stays:
        if not may_stay:
            return False
        guess = ratio * spell.last_weight
    else:
        if path.steps[spell.high].sign != reverse_of(model, &first).sign:
            return False
        end = path.steps[spell.high].time
        ratio *= spell.span if with_span else 1
        guess = ratio * guess_of_reversal(&first)
        ratio *= weight(&path.steps[spell.high]) / spell.end_weight
    guess = within(guess, GUESS_BOUND)
    if not accepts(path, 1 / guess):
        return False

    seek(model, path, low)
    path.cursor += 1  # past the first step, without making it
    ratio /= reweigh(model, path, &first, path.size if stays else spell.high, first.time, end)
    path.cursor += 1 - stays
    if not accepts(path, guess / ratio):
        if stays:
            apply(model, path, &first, 1)
        return False
    adopt_revisions(path)
    if stays:
        path.end_total = total_rate(model, path)
    else:
        remove(path, spell.high)
    remove(path, low)
    path.cursor -= 2 - stays
    return True
