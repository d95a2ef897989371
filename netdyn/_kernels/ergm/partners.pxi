# The actors that two neighbour lists share.


cdef struct Side:
    # One direction of a graph. Unless the graph is large, its rows are also kept as bits.
    Lists* lists
    uint64_t* bits  # NULL in a large graph
    int64_t words  # in a row
    # Each row's words merged into one. Where two of these share no bit, the rows share no actor,
    # and in a sparse graph that spares most searches.
    uint64_t* merged


cdef extern from "compiler.h":
    ctypedef int int_in_place "ND_ALWAYS_INLINE int"  # else GCC makes a call of it
    ctypedef double double_in_place "ND_ALWAYS_INLINE double"
    ctypedef double double_cloned "ND_VECTORISED double"  # AVX2 brings an instruction to count bits
    ctypedef bint bint_apart "ND_NEVER_INLINE int"  # keeps its callers small


cdef bint_apart is_in_row(const Lists* lists, int i, int j) noexcept nogil:
    return position(lists, i, j) >= 0


cdef inline int_in_place is_listed(const Side* side, int i, int j) noexcept nogil:
    if side.bits != NULL:
        return side.bits[i * side.words + (j >> 6)] >> (j & 63) & 1
    return side.merged[i] >> (j & 63) & 1 and is_in_row(side.lists, i, j)


cdef inline void flip_bit(Side* side, int i, int j) noexcept nogil:
    if side.bits != NULL:
        side.bits[i * side.words + (j >> 6)] ^= <uint64_t> 1 << (j & 63)


cdef inline int place_in_row(Side* side, int i, int j) noexcept nogil:
    """Return where j is in i's list, and take it out of the merged row."""
    cdef const int32_t* actors = side.lists.of[i]
    cdef uint64_t others = 0
    cdef int k, found = 0
    for k in range(<int> side.lists.size[i]):
        found = k if actors[k] == j else found
        others |= <uint64_t> (actors[k] != j) << (actors[k] & 63)
    side.merged[i] = others
    return found


cdef inline bint by_words(const Side* a, int i, const Side* b, int j) noexcept nogil:
    """Whether comparing rows of bits is quicker than walking the shorter list."""
    return a.bits != NULL and a.words <= 2 + min(a.lists.size[i], b.lists.size[j])


cdef inline int_in_place list_shared(
    const Side* a, int i, const Side* b, int j, int32_t* found
) noexcept nogil:
    """Those in both i's list in `a` and j's in `b`. `found` needs one spare cell."""
    cdef uint64_t word
    cdef int k, count = 0
    if a.merged[i] & b.merged[j] == 0:
        return 0
    if by_words(a, i, b, j):
        for k in range(a.words):
            word = a.bits[i * a.words + k] & b.bits[j * a.words + k]
            while word:
                found[count] = 64 * k + lowest_bit(word)
                count += 1
                word &= word - 1
        return count
    if a.lists.size[i] > b.lists.size[j]:
        a, i, b, j = b, j, a, i
    cdef const int32_t* actors = a.lists.of[i]
    for k in range(a.lists.size[i]):
        found[count] = actors[k]
        count += is_listed(b, j, actors[k])
    return count


cdef inline int_in_place count_shared(const Side* a, int i, const Side* b, int j) noexcept nogil:
    cdef int k, count = 0
    if a.words == 1:
        return bit_count(a.merged[i] & b.merged[j])
    if by_words(a, i, b, j):
        for k in range(a.words):
            count += bit_count(a.bits[i * a.words + k] & b.bits[j * a.words + k])
        return count
    if a.lists.size[i] > b.lists.size[j]:
        a, i, b, j = b, j, a, i
    cdef const int32_t* actors = a.lists.of[i]
    for k in range(a.lists.size[i]):
        count += is_listed(b, j, actors[k])
    return count
