# The actors that two neighbour lists share.


cdef struct Side:
    # One direction of a graph. Unless the graph is large, its rows are also kept as bits.
    Lists* lists
    uint64_t* bits  # NULL in a large graph
    int64_t words  # in a row


cdef inline bint is_listed(const Side* side, int i, int j) noexcept nogil:
    if side.bits != NULL:
        return side.bits[i * side.words + (j >> 6)] >> (j & 63) & 1
    return position(side.lists, i, j) >= 0


cdef inline void flip_bit(Side* side, int i, int j) noexcept nogil:
    if side.bits != NULL:
        side.bits[i * side.words + (j >> 6)] ^= <uint64_t> 1 << (j & 63)


cdef inline bint by_words(const Side* a, int i, const Side* b, int j) noexcept nogil:
    """Whether comparing rows of bits is quicker than walking the shorter list."""
    return a.bits != NULL and a.words <= 2 + min(a.lists.size[i], b.lists.size[j])


cdef extern from "compiler.h":
    ctypedef int int_in_place "ND_ALWAYS_INLINE int"  # else GCC makes a call of it
    ctypedef double double_in_place "ND_ALWAYS_INLINE double"


cdef inline int_in_place list_shared(
    const Side* a, int i, const Side* b, int j, int32_t* found
) noexcept nogil:
    """Those in both i's list in `a` and j's in `b`. `found` needs one spare cell."""
    cdef uint64_t word
    cdef int k, count = 0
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


cdef inline int count_shared(const Side* a, int i, const Side* b, int j) noexcept nogil:
    cdef int k, count = 0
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
