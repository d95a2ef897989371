# Blocks of nodes, which stand for all the pairs between them. `spec.Blocks` explains the input.


cdef struct Blocks:
    const int32_t* of_sender  # NULL if there are no blocks
    const int32_t* of_receiver
    Pairs members  # by block, its receivers; `first` is NULL unless those are the only candidates


cdef int make_blocks(Blocks* blocks, Arena arena, spec, bint lists_members) except -1:
    if spec is None:
        return 0
    of_sender, of_receiver = spec
    blocks.of_sender = <int32_t*> arena.hold(of_sender, np.int32)
    blocks.of_receiver = <int32_t*> arena.hold(of_receiver, np.int32)
    if lists_members:
        order = np.argsort(of_receiver, kind="stable")
        first = np.searchsorted(of_receiver[order], np.arange(of_sender.max() + 2))
        make_pairs(&blocks.members, arena, specs.Rows(first, order))
    return 0


cdef inline bint is_between(const Blocks* blocks, int i, int j) noexcept nogil:
    """Whether the sender and the receiver are in different blocks."""
    return blocks.of_sender != NULL and blocks.of_sender[i] != blocks.of_receiver[j]


cdef void view_block(
    Ego* ego, const Blocks* blocks, int i, int needs, double* count
) noexcept nogil:
    """Make the receivers in i's block the candidates. At least one cell of padding follows them."""
    cdef int64_t first = blocks.members.first[blocks.of_sender[i]]
    cdef const int32_t* members = blocks.members.actor + first
    cdef int c, size = <int> (blocks.members.first[blocks.of_sender[i] + 1] - first)
    forget_picked(ego)
    ego.i, ego.everyone = i, False
    ego.alters, ego.cell = ego.picked, ego.picked_cell
    ego.size = padded(size + 1)
    for c in range(size):
        ego.picked[c], count[c] = members[c], 1
        ego.cell[members[c]] = c
    for c in range(size, ego.size):
        ego.picked[c], count[c] = filler(ego), 0
    count_shared(ego, needs)


cdef inline void close_other_blocks(
    const Ego* ego, const Blocks* blocks, double* count
) noexcept nogil:
    """Take away the options outside the ego's block, when everyone is a candidate."""
    cdef int c, own = blocks.of_sender[ego.i]
    for c in range(ego.size):
        count[c] = blocks.of_receiver[c] == own
