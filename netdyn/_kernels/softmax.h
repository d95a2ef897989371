/* The multinomial logit of one ministep: portable C, and AVX2 where the processor has it.
 *
 * Option c has utility sign[c] * sum_k beta[k] * rows[k * stride + c], and stands for
 * multiplicity[c] equal options (0: not allowed). `size` is a multiple of four.
 */
#ifndef NETDYN_SOFTMAX_H
#define NETDYN_SOFTMAX_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>

typedef struct {
    int size;
    int terms;
    ptrdiff_t stride;
    double *rows;
    const double *beta;
    double *sign;
    double *multiplicity;
    /* Results. Weights are relative to exp(shift), the largest, so that they cannot overflow. */
    double *weight;
    double *expected; /* each term's signed value, averaged over the options */
    double shift;
    double total; /* 0 if no option is allowed; NaN if a utility is not finite */
    int skips_expected;
} nd_options;

static void nd_weigh_portable(nd_options *o)
{
    const int size = o->size;
    double *weight = o->weight;
    double shift = -INFINITY, total = 0;
    for (int c = 0; c < size; c++)
        weight[c] = 0;
    for (int k = 0; k < o->terms; k++) {
        const double *row = o->rows + k * o->stride, beta = o->beta[k];
        for (int c = 0; c < size; c++)
            weight[c] += beta * row[c];
    }
    for (int c = 0; c < size; c++) {
        weight[c] *= o->sign[c];
        if (o->multiplicity[c] > 0 && weight[c] > shift)
            shift = weight[c];
    }
    for (int c = 0; c < size; c++) {
        weight[c] = o->multiplicity[c] > 0 ? o->multiplicity[c] * exp(weight[c] - shift) : 0;
        total += weight[c];
    }
    o->shift = shift;
    o->total = total;
    if (o->skips_expected)
        return;
    for (int k = 0; k < o->terms; k++) {
        const double *row = o->rows + k * o->stride;
        double sum = 0;
        for (int c = 0; c < size; c++)
            sum += weight[c] * o->sign[c] * row[c];
        o->expected[k] = sum / total;
    }
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define ND_AVX2 __attribute__((target("avx2,fma")))
#define ND_ALL _mm256_set1_pd

/* exp(x) for x <= 0, with a relative error below 1e-14. NaN stays NaN. */
ND_AVX2 static inline __m256d nd_exp4(__m256d x)
{
    const __m256d rounder = ND_ALL(6755399441055744.0 + 1023); /* 1.5 * 2^52, plus the bias */
    x = _mm256_max_pd(ND_ALL(-700), x);
    __m256d biased = _mm256_fmadd_pd(x, ND_ALL(1.4426950408889634), rounder);
    __m256d twos = _mm256_sub_pd(biased, rounder);
    __m256d r = _mm256_fnmadd_pd(twos, ND_ALL(0.6931471805599453), x);
    r = _mm256_fnmadd_pd(twos, ND_ALL(2.3190468138462996e-17), r);
    /* The Taylor series, split into even and odd powers to shorten the chain of products. */
    __m256d r2 = _mm256_mul_pd(r, r);
    __m256d even = ND_ALL(1.0 / 3628800), odd = ND_ALL(1.0 / 39916800);
#define ND_NEXT(a, b)                                    \
    even = _mm256_fmadd_pd(even, r2, ND_ALL(1.0 / (a))); \
    odd = _mm256_fmadd_pd(odd, r2, ND_ALL(1.0 / (b)));
    ND_NEXT(40320, 362880) ND_NEXT(720, 5040) ND_NEXT(24, 120) ND_NEXT(2, 6) ND_NEXT(1, 1)
#undef ND_NEXT
    __m256d power = _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(biased), 52));
    return _mm256_mul_pd(_mm256_fmadd_pd(odd, r, even), power);
}

ND_AVX2 static inline double nd_sum4(__m256d x)
{
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

ND_AVX2 static void nd_weigh_avx2(nd_options *o)
{
    const int size = o->size, terms = o->terms;
    const ptrdiff_t stride = o->stride;
    const double *rows = o->rows, *beta = o->beta, *sign = o->sign;
    const double *multiplicity = o->multiplicity;
    double *weight = o->weight;
    const __m256d zero = _mm256_setzero_pd();

    __m256d top = ND_ALL(-INFINITY);
    for (int c = 0; c < size; c += 4) {
        __m256d utility = zero;
        for (int k = 0; k < terms; k++)
            utility =
                _mm256_fmadd_pd(ND_ALL(beta[k]), _mm256_loadu_pd(rows + k * stride + c), utility);
        utility = _mm256_mul_pd(utility, _mm256_loadu_pd(sign + c));
        __m256d closed = _mm256_cmp_pd(_mm256_loadu_pd(multiplicity + c), zero, _CMP_EQ_OQ);
        utility = _mm256_blendv_pd(utility, ND_ALL(-INFINITY), closed);
        top = _mm256_max_pd(top, utility);
        _mm256_storeu_pd(weight + c, utility);
    }
    top = _mm256_max_pd(top, _mm256_permute2f128_pd(top, top, 1));
    top = _mm256_max_pd(top, _mm256_permute_pd(top, 5));
    o->shift = _mm256_cvtsd_f64(top);

    __m256d totals = zero;
    for (int c = 0; c < size; c += 4) {
        __m256d count = _mm256_loadu_pd(multiplicity + c);
        __m256d w = _mm256_mul_pd(count, nd_exp4(_mm256_sub_pd(_mm256_loadu_pd(weight + c), top)));
        w = _mm256_and_pd(w, _mm256_cmp_pd(count, zero, _CMP_GT_OQ));
        totals = _mm256_add_pd(totals, w);
        _mm256_storeu_pd(weight + c, w);
    }
    o->total = nd_sum4(totals);
    if (o->skips_expected)
        return;

    const double scale = 1 / o->total;
    for (int k = 0; k < terms; k += 4) {
        /* Four terms at a time; past the last one, rows and results are padding. */
        const double *row = rows + k * stride;
        __m256d a = zero, b = zero, d = zero, e = zero;
        for (int c = 0; c < size; c += 4) {
            __m256d w = _mm256_mul_pd(_mm256_loadu_pd(weight + c), _mm256_loadu_pd(sign + c));
            a = _mm256_fmadd_pd(w, _mm256_loadu_pd(row + c), a);
            b = _mm256_fmadd_pd(w, _mm256_loadu_pd(row + stride + c), b);
            d = _mm256_fmadd_pd(w, _mm256_loadu_pd(row + 2 * stride + c), d);
            e = _mm256_fmadd_pd(w, _mm256_loadu_pd(row + 3 * stride + c), e);
        }
        __m256d ab = _mm256_hadd_pd(a, b), de = _mm256_hadd_pd(d, e);
        __m256d sums =
            _mm256_add_pd(_mm256_permute2f128_pd(ab, de, 0x21), _mm256_blend_pd(ab, de, 12));
        _mm256_storeu_pd(o->expected + k, _mm256_mul_pd(sums, ND_ALL(scale)));
    }
}
#endif

typedef void (*nd_weigh_function)(nd_options *);

/* Setting NETDYN_PORTABLE turns vector code off, which is how the portable code is tested. */
static inline nd_weigh_function nd_best_weigh(void)
{
#ifdef ND_AVX2
    if (!getenv("NETDYN_PORTABLE") && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma"))
        return nd_weigh_avx2;
#endif
    return nd_weigh_portable;
}

/* The option at share u of the total weight. Options with no weight are never drawn. */
static inline int nd_pick(const nd_options *o, double u)
{
    const double *weight = o->weight;
    double left = u * o->total;
    int c = 0;
    for (; c + 4 < o->size; c += 4) {
        double block = (weight[c] + weight[c + 1]) + (weight[c + 2] + weight[c + 3]);
        if (left < block)
            break;
        left -= block;
    }
    double one = weight[c], two = one + weight[c + 1], three = two + weight[c + 2];
    c += (left >= one) + (left >= two) + (left >= three);
    while (c > 0 && weight[c] == 0) /* rounding can overshoot the last option */
        c--;
    return c;
}

#endif
