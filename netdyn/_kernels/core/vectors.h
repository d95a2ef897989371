/* Operations on four doubles at once, in AVX2 or in NEON. Both round alike.
 *
 * ND_VECTORS is defined where they exist. A function that uses them is marked ND_USES_VECTORS,
 * and may only be called if nd_has_vectors(). These are all that differ between processors:
 *
 *   nd_all(x)               x four times
 *   nd_load, nd_store       at any alignment
 *   nd_add, nd_subtract, nd_multiply
 *   nd_multiply_add(a,b,c)  a * b + c, rounded once
 *   nd_clamp(x, low, high)  leaves NaN as it is
 *   nd_as_exponent(x)       2^(k - 1023), where k is the number in the lowest bits of x
 *   nd_sum(x)               (x0 + x2) + (x1 + x3)
 *   nd_sums(a, b, c, d)     for each of them, (x0 + x1) + (x2 + x3)
 *   nd_end_vectors()        comes before a return to code without vectors
 */
#ifndef NETDYN_VECTORS_H
#define NETDYN_VECTORS_H

#if defined(__GNUC__) || defined(__clang__)
#define ND_OPERATION ND_USES_VECTORS __attribute__((always_inline)) static inline
#elif defined(_MSC_VER)
#define ND_OPERATION static __forceinline
#endif

#if defined(ND_OPERATION) && (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define ND_VECTORS
#include <immintrin.h>
#if defined(__clang__) && defined(_MSC_VER) /* clang-cl leaves these out without /arch:AVX2 */
#include <smmintrin.h>

#include <avxintrin.h>

#include <avx2intrin.h>
#include <fmaintrin.h>
#endif

#if defined(__GNUC__) || defined(__clang__)
#define ND_USES_VECTORS __attribute__((target("avx2,fma")))
#else
#define ND_USES_VECTORS /* MSVC allows any instruction in any function */
#endif

#ifdef _MSC_VER
#include <intrin.h>

static inline int nd_has_vectors(void)
{
    enum { EAX, EBX, ECX, EDX };
    enum { FMA = 1 << 12, OSXSAVE = 1 << 27, AVX = 1 << 28, AVX2 = 1 << 5, WIDE_REGISTERS = 6 };
    const int needed = FMA | OSXSAVE | AVX;
    int answer[4];
    __cpuid(answer, 0);
    if (answer[EAX] < 7) /* the last page of features, and AVX2 is on page 7 */
        return 0;
    __cpuid(answer, 1);
    if ((answer[ECX] & needed) != needed)
        return 0;
    if ((_xgetbv(0) & WIDE_REGISTERS) != WIDE_REGISTERS) /* the system must save them */
        return 0;
    __cpuidex(answer, 7, 0);
    return (answer[EBX] & AVX2) != 0;
}

/* Older instructions are slow while the registers' upper halves are in use. */
ND_OPERATION void nd_end_vectors(void) { _mm256_zeroupper(); }
#else
static inline int nd_has_vectors(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

ND_OPERATION void nd_end_vectors(void) {} /* GCC and clang clear the registers themselves */
#endif

typedef __m256d nd_vector;

ND_OPERATION nd_vector nd_all(double x) { return _mm256_set1_pd(x); }
ND_OPERATION nd_vector nd_load(const double *from) { return _mm256_loadu_pd(from); }
ND_OPERATION void nd_store(double *to, nd_vector x) { _mm256_storeu_pd(to, x); }
ND_OPERATION nd_vector nd_add(nd_vector a, nd_vector b) { return _mm256_add_pd(a, b); }
ND_OPERATION nd_vector nd_subtract(nd_vector a, nd_vector b) { return _mm256_sub_pd(a, b); }
ND_OPERATION nd_vector nd_multiply(nd_vector a, nd_vector b) { return _mm256_mul_pd(a, b); }

ND_OPERATION nd_vector nd_multiply_add(nd_vector a, nd_vector b, nd_vector c)
{
    return _mm256_fmadd_pd(a, b, c);
}

ND_OPERATION nd_vector nd_clamp(nd_vector x, double low, double high)
{
    return _mm256_min_pd(nd_all(high), _mm256_max_pd(nd_all(low), x)); /* NaN must come second */
}

ND_OPERATION nd_vector nd_as_exponent(nd_vector x)
{
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(x), 52));
}

ND_OPERATION double nd_sum(nd_vector x)
{
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

ND_OPERATION nd_vector nd_sums(nd_vector a, nd_vector b, nd_vector c, nd_vector d)
{
    __m256d ab = _mm256_hadd_pd(a, b), cd = _mm256_hadd_pd(c, d);
    return _mm256_add_pd(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 12));
}

#elif defined(ND_OPERATION) && (defined(__aarch64__) || defined(_M_ARM64))
#define ND_VECTORS
#define ND_USES_VECTORS
#include <arm_neon.h>

static inline int nd_has_vectors(void) { return 1; } /* every 64-bit ARM has NEON */

ND_OPERATION void nd_end_vectors(void) {}

typedef struct {
    float64x2_t low, high; /* a register holds two doubles */
} nd_vector;

ND_OPERATION nd_vector nd_join(float64x2_t low, float64x2_t high)
{
    nd_vector x;
    x.low = low;
    x.high = high;
    return x;
}

ND_OPERATION nd_vector nd_all(double x) { return nd_join(vdupq_n_f64(x), vdupq_n_f64(x)); }

ND_OPERATION nd_vector nd_load(const double *from)
{
    return nd_join(vld1q_f64(from), vld1q_f64(from + 2));
}

ND_OPERATION void nd_store(double *to, nd_vector x)
{
    vst1q_f64(to, x.low);
    vst1q_f64(to + 2, x.high);
}

ND_OPERATION nd_vector nd_add(nd_vector a, nd_vector b)
{
    return nd_join(vaddq_f64(a.low, b.low), vaddq_f64(a.high, b.high));
}

ND_OPERATION nd_vector nd_subtract(nd_vector a, nd_vector b)
{
    return nd_join(vsubq_f64(a.low, b.low), vsubq_f64(a.high, b.high));
}

ND_OPERATION nd_vector nd_multiply(nd_vector a, nd_vector b)
{
    return nd_join(vmulq_f64(a.low, b.low), vmulq_f64(a.high, b.high));
}

ND_OPERATION nd_vector nd_multiply_add(nd_vector a, nd_vector b, nd_vector c)
{
    return nd_join(vfmaq_f64(c.low, a.low, b.low), vfmaq_f64(c.high, a.high, b.high));
}

ND_OPERATION nd_vector nd_clamp(nd_vector x, double low, double high)
{
    const float64x2_t least = vdupq_n_f64(low), most = vdupq_n_f64(high);
    return nd_join(
        vminq_f64(most, vmaxq_f64(least, x.low)), vminq_f64(most, vmaxq_f64(least, x.high)));
}

ND_OPERATION nd_vector nd_as_exponent(nd_vector x)
{
    return nd_join(
        vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(x.low), 52)),
        vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(x.high), 52)));
}

ND_OPERATION double nd_sum(nd_vector x) { return vaddvq_f64(vaddq_f64(x.low, x.high)); }

ND_OPERATION nd_vector nd_sums(nd_vector a, nd_vector b, nd_vector c, nd_vector d)
{
    return nd_join(
        vpaddq_f64(vpaddq_f64(a.low, a.high), vpaddq_f64(b.low, b.high)),
        vpaddq_f64(vpaddq_f64(c.low, c.high), vpaddq_f64(d.low, d.high)));
}
#endif

#endif
