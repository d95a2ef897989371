# Insertion and deletion of a change together with its reversal.


cdef struct Spell:
    # The times at which a change could be reversed, weighted by `persistence` for each step that
    # its ego, or either end of an undirected tie, takes before then.
    double span  # their total weight
    bint may_stay  # the change needs no reversal: none follows it, and its value may end anyhow
    double end, end_weight  # of the reversal
    int high  # its index, if it is in the path; else -1
    double last_weight  # at the end of the stretch
    double limit  # the time of that end


cdef Spell spell_of(
    const Model* model, Path* path, const Step* first, int index, bint is_in_path
) noexcept nogil:
    """From `index` on. Unless the pair is in the path, this draws the time of the reversal."""
    cdef Spell spell = Spell(0, False, 1, 1, -1, 1, stretch_end(model, first))
    cdef double factor = persistence(first), begin = first.time, end, mass
    cdef const Step* step = path.steps + index - 1
    cdef const Step* stop = path.steps + index_of_end(path, spell.limit)
    cdef int ego = first.ego, variable = first.variable
    cdef int other = first.alter if is_edge(model, first) else ego
    cdef bint reverses = False
    while True:
        step += 1
        while step < stop and (step.ego not in (ego, other) or step.variable != variable):
            step += 1
        reverses = step < stop and changes_same_value(model, step, first)
        if reverses and is_in_path and spell.high < 0:
            spell.high, spell.end_weight = step - path.steps, spell.last_weight
            continue
        end = step.time if step < stop else spell.limit
        mass = (end - begin) * spell.last_weight
        spell.span += mass
        if not is_in_path and uniform(&path.rng) * spell.span <= mass:
            spell.end, spell.end_weight = between(path, begin, end), spell.last_weight
        if reverses or step == stop:
            spell.may_stay = not reverses and ends_freely(path, first, spell.limit)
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
    cdef Spell spell = spell_of(model, path, first, low, False)
    cdef bint stays = spell.may_stay and uniform(&path.rng) < 0.5
    cdef Step second = reverse_of(model, first)
    second.time = spell.limit if stays else spell.end
    cdef double guess, ratio = (2 if spell.may_stay else 1) / intensity
    if stays:
        guess = ratio * spell.last_weight
    else:
        ratio *= possible_egos(model, first) * (spell.span if with_span else 1)
        guess = ratio * guess_of_reversal(first)
    cdef double clipped = within(guess, GUESS_BOUND), added = 1 if stays else 2
    if not passes_guess(path, first.variable, guess, clipped, added):
        return False

    cdef int high = index_at(path, second.time)
    apply(model, path, first, 1)
    ratio *= reweigh(model, path, first, high, first.time, second.time)
    if not stays:
        draw_ego(model, path, &second)
        weigh(model, path, &second)
        ratio *= weight(&second) / spell.end_weight
    if not accepts_steps(path, first.variable, ratio / clipped, added):
        apply(model, path, first, -1)
        return False
    adopt_revisions(path)
    if stays:
        adopt_last_total(model, path)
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
    cdef Spell spell = spell_of(model, path, &first, low + 1, True)
    cdef bint stays = spell.high < 0
    cdef double guess, ratio = (2 if spell.may_stay else 1) / intensity
    cdef double end = spell.limit
    if stays:
        if not spell.may_stay:
            return False
        guess = ratio * spell.last_weight
    else:
        if path.steps[spell.high].sign != reverse_of(model, &first).sign:
            return False
        end = path.steps[spell.high].time
        ratio *= possible_egos(model, &first) * (spell.span if with_span else 1)
        guess = ratio * guess_of_reversal(&first)
        ratio *= weight(&path.steps[spell.high]) / spell.end_weight
    cdef double clipped = within(guess, GUESS_BOUND), added = -1 if stays else -2
    if not passes_guess(path, first.variable, 1 / guess, 1 / clipped, added):
        return False

    seek(model, path, low)
    path.cursor += 1  # past the first step, without making it
    cdef int high = index_of_end(path, end) if stays else spell.high
    ratio /= reweigh(model, path, &first, high, first.time, end)
    path.cursor += 1 - stays
    if not accepts_steps(path, first.variable, clipped / ratio, added):
        if stays:
            apply(model, path, &first, 1)
        return False
    adopt_revisions(path)
    if stays:
        adopt_last_total(model, path)
    else:
        remove(path, spell.high)
    remove(path, low)
    path.cursor -= 2 - stays
    return True
