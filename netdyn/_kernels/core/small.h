/* A small graph also keeps its matrix as bytes. Adding whole rows of those takes a few vector
 * instructions, where walking short lists costs a mispredicted branch for each list. */
#ifndef NETDYN_SMALL_H
#define NETDYN_SMALL_H

#include <stdint.h>
#include <string.h>
#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define ND_SSE2
#elif (defined(__aarch64__) && !defined(__ARM_BIG_ENDIAN)) || defined(_M_ARM64)
#include <arm_neon.h>
#define ND_NEON
#endif

#define ND_SMALL_BLOCK 64 /* a row is one or two of these */
#define ND_SMALL_ACTORS 128

static inline void nd_add_rows(
    const uint8_t *matrix, int stride, const int32_t *rows, int64_t count, uint8_t *total)
{
    for (int block = 0; block < stride; block += ND_SMALL_BLOCK) {
        /* Eight counts a word: none can reach 256 and carry into the next. */
        uint64_t sum[ND_SMALL_BLOCK / 8] = {0}, word;
        for (int64_t k = 0; k < count; k++) {
            const uint8_t *row = matrix + rows[k] * stride + block;
            for (int c = 0; c < ND_SMALL_BLOCK / 8; c++) {
                memcpy(&word, row + 8 * c, 8);
                sum[c] += word;
            }
        }
        memcpy(total + block, sum, ND_SMALL_BLOCK);
    }
}

/* Add the first `count` rows, each times its weight. `width` of the columns are needed. */
static inline void nd_add_weighted_rows(
    const uint8_t *matrix, int stride, const uint8_t *weights, int count, int width, uint16_t *total)
{
    for (int group = 0; group < width; group += 16) {
        uint16_t sum[16] = {0};
        for (int k = 0; k < count; k++)
            for (int c = 0; c < 16; c++)
                sum[c] += (uint16_t)(weights[k] * matrix[k * stride + group + c]);
        memcpy(total + group, sum, sizeof sum);
    }
}

/* The places at which two rows both have a 1. */
static inline int nd_count_common(const uint8_t *a, const uint8_t *b, int stride)
{
    uint64_t sum = 0, first, second;
    for (int block = 0; block < stride; block += ND_SMALL_BLOCK)
        for (int c = block; c < block + ND_SMALL_BLOCK; c += 8) {
            memcpy(&first, a + c, 8);
            memcpy(&second, b + c, 8);
            sum += first & second;
        }
    return (int)(sum * 0x0101010101010101ULL >> 56); /* adds the eight counts in the word */
}

/* A bit for each byte in one block of a row. */
static inline uint64_t nd_nonzero_bytes(const uint8_t *row, int block)
{
    const uint8_t *bytes = row + block * ND_SMALL_BLOCK;
    uint64_t zeros = 0;
#ifdef ND_SSE2
    for (int c = 0; c < ND_SMALL_BLOCK; c += 16) {
        __m128i part = _mm_loadu_si128((const __m128i *)(bytes + c));
        zeros |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(part, _mm_setzero_si128())) << c;
    }
#elif defined(ND_NEON)
    /* Each zero byte becomes its own bit, and three rounds of adding neighbours join eight. */
    const uint8x16_t bit = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201ULL));
    uint8x16_t part[4];
    for (int k = 0; k < 4; k++)
        part[k] = vandq_u8(vceqq_u8(vld1q_u8(bytes + 16 * k), vdupq_n_u8(0)), bit);
    uint8x16_t fours = vpaddq_u8(vpaddq_u8(part[0], part[1]), vpaddq_u8(part[2], part[3]));
    zeros = vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
#else
    for (int c = 0; c < ND_SMALL_BLOCK; c++)
        zeros |= (uint64_t)(bytes[c] == 0) << c;
#endif
    return ~zeros;
}

/* Counts as doubles: looking them up is quicker than converting them. */
#define ND_4(k) k, k + 1, k + 2, k + 3
#define ND_16(k) ND_4(k), ND_4(k + 4), ND_4(k + 8), ND_4(k + 12)
#define ND_64(k) ND_16(k), ND_16(k + 16), ND_16(k + 32), ND_16(k + 48)
static const double nd_counts[ND_SMALL_ACTORS] = {ND_64(0), ND_64(64)};

/* `size` is a multiple of four. */
static inline void nd_gather(
    const uint8_t *__restrict bytes, const int32_t *__restrict at, int size, double *__restrict out)
{
    for (int c = 0; c < size; c += 4)
        for (int k = c; k < c + 4; k++)
            out[k] = nd_counts[bytes[at[k]]];
}

/* Writes whole groups of 16, so `out` needs room for them. */
static inline void nd_widen(const uint8_t *__restrict bytes, int size, double *__restrict out)
{
    for (int group = 0; group < size; group += 16)
        for (int c = 0; c < 16; c++)
            out[group + c] = bytes[group + c];
}

#endif
