/* A small graph also keeps its matrix as bytes. Adding whole rows of those takes a few vector
 * instructions, where walking short lists costs a mispredicted branch for each list. */
#ifndef NETDYN_SMALL_H
#define NETDYN_SMALL_H

#include <stdint.h>
#include <string.h>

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

/* Writes whole groups of 16, so `out` needs room for them. */
static inline void nd_widen(const uint8_t *__restrict bytes, int size, double *__restrict out)
{
    for (int group = 0; group < size; group += 16)
        for (int c = 0; c < 16; c++)
            out[group + c] = bytes[group + c];
}

#endif
