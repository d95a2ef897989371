/* Counting the bits that two rows of a bit matrix share. */
#ifndef NETDYN_BITS_H
#define NETDYN_BITS_H

#include <stdint.h>
#ifdef _MSC_VER
#include <intrin.h>
#endif

/* Portable builds cannot assume the processor's own instruction, and this is nearly as quick. */
static inline int nd_bit_count(uint64_t x)
{
    x -= (x >> 1) & 0x5555555555555555ULL;
    x = (x & 0x3333333333333333ULL) + ((x >> 2) & 0x3333333333333333ULL);
    return (int)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56);
}

/* The place of the lowest bit that is set. There must be one. */
static inline int nd_lowest_bit(uint64_t x)
{
#ifdef __GNUC__
    return __builtin_ctzll(x);
#elif defined(_M_X64) || defined(_M_ARM64)
    unsigned long place;
    _BitScanForward64(&place, x);
    return (int)place;
#else
    return nd_bit_count(~x & (x - 1));
#endif
}

#endif
