/* Hints for the compiler, which change no result. */
#ifndef NETDYN_COMPILER_H
#define NETDYN_COMPILER_H

#include <stdlib.h> /* defines __GLIBC__, whose loader picks the version */

/* Cython can give a function an attribute only as part of its return type. It repeats that type on
 * the variable for the result, where the attribute means nothing and would draw a warning. */
#if defined(__GNUC__) || defined(__clang__)
#define ND_ALWAYS_INLINE __attribute__((always_inline))
#define ND_NEVER_INLINE __attribute__((noinline))
#pragma GCC diagnostic ignored "-Wattributes"
#else
#define ND_ALWAYS_INLINE
#define ND_NEVER_INLINE
#endif

/* Asks for a second version of a function, for processors with AVX2. That has no fused
 * multiply-add, so both versions round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && \
    !defined(__SANITIZE_ADDRESS__)
#define ND_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define ND_VECTORISED
#endif

#endif
