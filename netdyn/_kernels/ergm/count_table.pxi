# The counts of a valued network's ties, in a hash table with linear probing.


cdef struct Slot:
    int64_t pair
    int64_t count  # 0 if the slot is vacant


cdef struct CountTable:
    Slot* slots
    int64_t mask  # the number of slots, a power of 2, less 1
    int64_t used


cdef inline int64_t home_of(const CountTable* table, int64_t pair) noexcept nogil:
    return (<uint64_t> pair * 0x9E3779B97F4A7C15ULL >> 32) & table.mask


cdef inline Slot* slot_of(const CountTable* table, int64_t pair) noexcept nogil:
    """Return the pair's slot, or the vacant one that it would get."""
    cdef int64_t at = home_of(table, pair)
    while table.slots[at].count and table.slots[at].pair != pair:
        at = (at + 1) & table.mask
    return &table.slots[at]


cdef bint resize_table(CountTable* table, int64_t size) noexcept nogil:
    """False if memory ran out."""
    cdef CountTable larger = CountTable(<Slot*> malloc(size * sizeof(Slot)), size - 1, table.used)
    cdef int64_t at
    if larger.slots == NULL:
        return False
    memset(larger.slots, 0, size * sizeof(Slot))
    for at in range(table.mask + 1 if table.slots != NULL else 0):
        if table.slots[at].count:
            slot_of(&larger, table.slots[at].pair)[0] = table.slots[at]
    free(table.slots)
    table[0] = larger
    return True


cdef void vacate(CountTable* table, int64_t gap) noexcept nogil:
    """Empty a slot, and move up the later entries that a search would no longer reach."""
    cdef int64_t mask = table.mask, at = (gap + 1) & mask
    while table.slots[at].count:
        if (at - home_of(table, table.slots[at].pair)) & mask >= (at - gap) & mask:
            table.slots[gap], gap = table.slots[at], at
        at = (at + 1) & mask
    table.slots[gap].count = 0
    table.used -= 1


cdef inline bint store_count(CountTable* table, int64_t pair, int64_t count) noexcept nogil:
    """False if memory ran out. The table stays at most a quarter full, so searches are short."""
    if 4 * table.used > table.mask and not resize_table(table, 2 * (table.mask + 1)):
        return False
    cdef Slot* slot = slot_of(table, pair)
    if count:
        table.used += slot.count == 0
        slot[0] = Slot(pair, count)
    elif slot.count:
        vacate(table, slot - table.slots)
    return True
