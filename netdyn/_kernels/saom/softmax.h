/* The multinomial logit of one ministep: portable C, and vectors where the processor has them.
 *
 * Option c has utility sign[c] * sum_k beta[k] * rows[k * stride + c], and stands for
 * multiplicity[c] equal options (0: not allowed). `size` is a multiple of four.
 */
#ifndef NETDYN_SOFTMAX_H
#define NETDYN_SOFTMAX_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#include "vectors.h"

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

#ifdef ND_VECTORS
#define ND_EACH for (int v = 0; v < vectors; v++)

/* Weigh one or two vectors of options, from `first` on. Two hide each other's latency.
 * The exponential has a relative error below 1e-12, and leaves NaN as it is. */
ND_OPERATION nd_vector nd_weigh_block(const nd_options *o, int first, const int vectors)
{
    const nd_vector rounder = nd_all(6755399441055744.0 + 1023); /* 1.5 * 2^52, plus the bias */
    nd_vector x[2], sign[2], biased[2], square[2], even[2], odd[2], total = nd_all(0);
    const double *row = o->rows + first;
    ND_EACH x[v] = nd_all(0);
    for (int k = 0; k < o->terms; k++, row += o->stride)
        ND_EACH x[v] = nd_multiply_add(nd_all(o->beta[k]), nd_load(row + 4 * v), x[v]);
    ND_EACH sign[v] = nd_load(o->sign + first + 4 * v);
    ND_EACH x[v] = nd_multiply(x[v], nd_multiply(sign[v], nd_all(1.4426950408889634)));
    ND_EACH x[v] = nd_clamp(x[v], -1000, 980);
    ND_EACH biased[v] = nd_add(x[v], rounder);
    ND_EACH x[v] = nd_subtract(x[v], nd_subtract(biased[v], rounder));
    /* 2^x on [-1/2, 1/2], interpolated at Chebyshev points, in its even and its odd powers. */
    ND_EACH square[v] = nd_multiply(x[v], x[v]);
    ND_EACH even[v] = nd_all(1.3259945262689143e-06), odd[v] = nd_all(1.0212097549811005e-07);
#define ND_NEXT(a, b)                                                 \
    ND_EACH even[v] = nd_multiply_add(even[v], square[v], nd_all(a)), \
            odd[v] = nd_multiply_add(odd[v], square[v], nd_all(b));
    ND_NEXT(0.00015403432339553542, 1.5252640059770786e-05)
    ND_NEXT(0.009618129195951041, 0.001333355825801874)
    ND_NEXT(0.24022650695631514, 0.05550410866428854)
    ND_NEXT(1, 0.6931471805599526)
#undef ND_NEXT
    ND_EACH {
        nd_vector power = nd_as_exponent(biased[v]);
        power = nd_multiply(power, nd_load(o->multiplicity + first + 4 * v));
        nd_vector weight = nd_multiply(nd_multiply_add(odd[v], x[v], even[v]), power);
        nd_store(o->weight + first + 4 * v, weight);
        nd_store(o->signed_weight + first + 4 * v, nd_multiply(weight, sign[v]));
        total = v ? nd_add(total, weight) : weight;
    }
    return total;
}

ND_USES_VECTORS static void nd_weigh_vectors(nd_options *o)
{
    const int size = o->size, terms = o->terms;
    const ptrdiff_t stride = o->stride;
    const double *rows = o->rows, *signed_weight = o->signed_weight;
    const nd_vector zero = nd_all(0);
    const nd_options fixed = *o; /* a copy, which the stores below cannot alias */

    nd_vector totals = size & 4 ? nd_weigh_block(&fixed, size - 4, 1) : zero;
    for (int c = 0; c + 8 <= size; c += 8)
        totals = nd_add(totals, nd_weigh_block(&fixed, c, 2));
    o->shift = 0;
    o->total = nd_sum(totals);
    nd_end_vectors();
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
        nd_vector a = zero, b = zero, d = zero, e = zero;
        for (int c = 0; c < size; c += 4) {
            nd_vector w = nd_load(signed_weight + c);
            a = nd_multiply_add(w, nd_load(row + c), a);
            b = nd_multiply_add(w, nd_load(row + stride + c), b);
            d = nd_multiply_add(w, nd_load(row + 2 * stride + c), d);
            e = nd_multiply_add(w, nd_load(row + 3 * stride + c), e);
        }
        nd_store(o->expected + k, nd_multiply(nd_sums(a, b, d, e), nd_all(scale)));
    }
    nd_end_vectors();
}
#endif

typedef void (*nd_weigh_function)(nd_options *);

/* Setting NETDYN_PORTABLE turns vector code off, which is how the portable code is tested. */
static inline nd_weigh_function nd_best_weigh(void)
{
#ifdef ND_VECTORS
    if (!getenv("NETDYN_PORTABLE") && nd_has_vectors())
        return nd_weigh_vectors;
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
