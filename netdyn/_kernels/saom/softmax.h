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
    int size; /* the number of options */
    int terms;
    ptrdiff_t stride; /* between two rows */
    double *rows; /* term x option: the change statistics */
    const double *beta; /* by term */
    double *sign; /* 1 for making a tie or going up, -1 for the reverse, 0 for no change */
    double *multiplicity;
    /* Results. Weights are relative to exp(shift), so that they cannot overflow. */
    double *weight;
    double *signed_weight; /* scratch */
    double *expected; /* each term's signed value, averaged over the options */
    double shift;
    double total; /* 0 if no option is allowed; NaN if a utility is not finite */
    int skips_expected; /* set where no score is needed */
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

#define ND_EACH for (int v = 0; v < vectors; v++)

/* Weigh one or two vectors of options, from `first` on. Two hide each other's latency.
 * The exponential has a relative error below 1e-12, and leaves NaN as it is. */
ND_AVX2 __attribute__((always_inline)) static inline __m256d
nd_weigh_block(const nd_options *o, int first, const int vectors)
{
    const __m256d rounder = ND_ALL(6755399441055744.0 + 1023); /* 1.5 * 2^52, plus the bias */
    __m256d x[2], sign[2], biased[2], square[2], even[2], odd[2], total = _mm256_setzero_pd();
    const double *row = o->rows + first;
    ND_EACH x[v] = _mm256_setzero_pd();
    for (int k = 0; k < o->terms; k++, row += o->stride)
        ND_EACH x[v] = _mm256_fmadd_pd(ND_ALL(o->beta[k]), _mm256_loadu_pd(row + 4 * v), x[v]);
    ND_EACH sign[v] = _mm256_loadu_pd(o->sign + first + 4 * v);
    ND_EACH x[v] = _mm256_mul_pd(x[v], _mm256_mul_pd(sign[v], ND_ALL(1.4426950408889634)));
    ND_EACH x[v] = _mm256_min_pd(ND_ALL(980), _mm256_max_pd(ND_ALL(-1000), x[v]));
    ND_EACH biased[v] = _mm256_add_pd(x[v], rounder);
    ND_EACH x[v] = _mm256_sub_pd(x[v], _mm256_sub_pd(biased[v], rounder));
    /* 2^x on [-1/2, 1/2], interpolated at Chebyshev points, in its even and its odd powers. */
    ND_EACH square[v] = _mm256_mul_pd(x[v], x[v]);
    ND_EACH even[v] = ND_ALL(1.3259945262689143e-06), odd[v] = ND_ALL(1.0212097549811005e-07);
#define ND_NEXT(a, b)                                                 \
    ND_EACH even[v] = _mm256_fmadd_pd(even[v], square[v], ND_ALL(a)), \
            odd[v] = _mm256_fmadd_pd(odd[v], square[v], ND_ALL(b));
    ND_NEXT(0.00015403432339553542, 1.5252640059770786e-05)
    ND_NEXT(0.009618129195951041, 0.001333355825801874)
    ND_NEXT(0.24022650695631514, 0.05550410866428854)
    ND_NEXT(1, 0.6931471805599526)
#undef ND_NEXT
    ND_EACH {
        __m256d power = _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(biased[v]), 52));
        power = _mm256_mul_pd(power, _mm256_loadu_pd(o->multiplicity + first + 4 * v));
        __m256d weight = _mm256_mul_pd(_mm256_fmadd_pd(odd[v], x[v], even[v]), power);
        _mm256_storeu_pd(o->weight + first + 4 * v, weight);
        _mm256_storeu_pd(o->signed_weight + first + 4 * v, _mm256_mul_pd(weight, sign[v]));
        total = v ? _mm256_add_pd(total, weight) : weight;
    }
    return total;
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
    const double *rows = o->rows, *signed_weight = o->signed_weight;
    const __m256d zero = _mm256_setzero_pd();
    const nd_options fixed = *o; /* a copy, which the stores below cannot alias */

    __m256d totals = size & 4 ? nd_weigh_block(&fixed, size - 4, 1) : zero;
    for (int c = 0; c + 8 <= size; c += 8)
        totals = _mm256_add_pd(totals, nd_weigh_block(&fixed, c, 2));
    o->shift = 0;
    o->total = nd_sum4(totals);
    if (!(o->total > 1e-50 && o->total < 1e50)) { /* rare, so only then is a shift sought */
        nd_weigh_portable(o);
        return;
    }
    if (o->skips_expected)
        return;

    const double scale = 1 / o->total;
    for (int k = 0; k < terms; k += 4) {
        /* Four terms at a time; past the last one, rows and results are padding. */
        const double *row = rows + k * stride;
        __m256d a = zero, b = zero, d = zero, e = zero;
        for (int c = 0; c < size; c += 4) {
            __m256d w = _mm256_loadu_pd(signed_weight + c);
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
