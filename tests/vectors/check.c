/* Compares each vector routine of the kernels with its plain definition.
 *
 * It prints a digest of the vector code's results, which is the same wherever AVX2 or NEON runs.
 * So that the inputs are too, they are made with exact arithmetic.
 */
#include <stdio.h>

#include "bits.h"
#include "small.h"
#include "softmax.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define REQUIRE(condition)                                                     \
    do {                                                                       \
        if (!(condition)) {                                                    \
            printf("line %d, trial %d: not %s\n", __LINE__, trial, #condition); \
            exit(1);                                                           \
        }                                                                      \
    } while (0)

enum { TRIALS = 20000, OPTIONS = 64, TERMS = 20, STRIDE = OPTIONS + 1 /* misaligns the rows */ };
static int trial;
static uint64_t digest;

/* Knuth's linear congruential generator, of which the high bits are good. */
static int below(int limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (int)((state >> 33) % limit);
}

static double within_one(void) { return (below(1 << 21) - (1 << 20)) / (double)(1 << 20); }

static void add_to_digest(const double *values, int count)
{
    for (int k = 0; k < count; k++) {
        uint64_t bits;
        memcpy(&bits, values + k, 8);
        digest = (digest ^ digest >> 32 ^ bits) * 0x100000001B3ULL;
    }
}

static int is_close(double a, double b, double tolerance)
{
    return a - b <= tolerance && b - a <= tolerance;
}

/* Every third trial has one extreme value: near a limit of the exponential, or beyond. */
static void fill(nd_options *o, double *beta)
{
    static const double scales[] = {0, 0.1, 1, 1, 10, 100, 1000};
    const double extremes[] = {115, 116, 679, 680, 693, 694, 709, 710, 746,
                               1e300, 1e-310, INFINITY, NAN};
    const double scale = scales[below(COUNT(scales))];
    o->size = 4 + 4 * below(OPTIONS / 4);
    o->terms = below(TERMS + 1);
    o->skips_expected = below(4) == 0;
    for (int k = 0; k < TERMS; k++)
        beta[k] = scale * within_one();
    for (int c = 0; c < TERMS * STRIDE; c++)
        o->rows[c] = within_one();
    for (int c = 0; c < OPTIONS; c++) {
        o->sign[c] = below(3) - 1;
        o->multiplicity[c] = trial % 100 == 1 ? 0 : below(3); /* at times, nothing is allowed */
        if (below(10) == 0)
            o->multiplicity[c] *= 100000;
    }
    if (trial % 3 == 0) {
        const int c = below(o->size);
        beta[0] = below(2) ? 1 : -1;
        o->rows[c] = extremes[below(COUNT(extremes))];
    }
}

static void check_weigh(nd_weigh_function weigh)
{
    static double rows[TERMS * STRIDE], beta[TERMS], sign[OPTIONS], multiplicity[OPTIONS];
    static double weight[2][OPTIONS], scratch[OPTIONS], expected[2][TERMS];
    nd_options o = {0, 0, STRIDE, rows, beta, sign, multiplicity, weight[0], scratch, expected[0]};
    fill(&o, beta);
    nd_options plain = o;
    plain.weight = weight[1];
    plain.expected = expected[1];
    weigh(&o);
    nd_weigh_portable(&plain);

    REQUIRE((o.total != o.total) == (plain.total != plain.total));
    REQUIRE((o.total == 0) == (plain.total == 0));
    if (!(plain.total > 0))
        return;
    /* The exponential errs by 1e-12, and a utility of some thousands is rounded by as much. */
    const double tolerance = 1e-11;
    REQUIRE(is_close(o.total * exp(o.shift - plain.shift) / plain.total, 1, tolerance));
    for (int c = 0; c < o.size; c++) {
        const double share = plain.weight[c] / plain.total;
        REQUIRE(is_close(o.weight[c] / o.total, share, tolerance * share + 1e-200));
        REQUIRE(multiplicity[c] > 0 || o.weight[c] == 0);
    }
    for (int k = 0; k < o.terms && !o.skips_expected; k++) {
        double largest = 1;
        for (int c = 0; c < o.size; c++)
            largest = rows[k * STRIDE + c] > largest ? rows[k * STRIDE + c] : largest;
        if (expected[1][k] == expected[1][k]) /* else an option of no weight has no finite row */
            REQUIRE(is_close(expected[0][k], expected[1][k], tolerance * largest));
    }
    const double u = (within_one() + 1) / 2;
    REQUIRE(nd_pick(&o, u) == nd_pick(&plain, u));
    if (o.shift == 0 && plain.shift != 0) { /* the C library's exponential had no part in it */
        add_to_digest(o.weight, o.size);
        add_to_digest(&o.total, 1);
        add_to_digest(o.expected, o.skips_expected || trial % 3 == 0 ? 0 : o.terms);
    }
}

static void check_bytes(void)
{
    enum { N = ND_SMALL_ACTORS };
    static uint8_t matrix[N * N], bytes[N + 1], total[N];
    static int32_t at[N];
    static uint16_t weighted[N];
    static double wide[N];
    const int stride = ND_SMALL_BLOCK * (1 + below(2)), count = below(N), eighths = below(9);
    for (int c = 0; c < N * N; c++)
        matrix[c] = below(8) < eighths; /* from empty to full */
    for (int c = 0; c <= N; c++)
        bytes[c] = below(8) < eighths ? (uint8_t)(1 + below(255)) : 0;
    for (int c = 0; c < N; c++)
        at[c] = below(stride);

    for (int c = 0; c < N; c++) {
        const uint64_t word = nd_nonzero_bytes(bytes + 1, c / ND_SMALL_BLOCK);
        REQUIRE((int)(word >> c % ND_SMALL_BLOCK & 1) == (bytes[1 + c] != 0));
    }
    nd_widen(bytes, N, wide);
    for (int c = 0; c < N; c++)
        REQUIRE(wide[c] == bytes[c]);

    nd_add_rows(matrix, stride, at, count, total);
    nd_add_weighted_rows(matrix, stride, bytes, count, stride, weighted);
    nd_gather(total, at, N, wide);
    int common = 0;
    for (int c = 0; c < stride; c++) {
        int sum = 0, weighted_sum = 0;
        for (int k = 0; k < count; k++) {
            sum += matrix[at[k] * stride + c];
            weighted_sum += bytes[k] * matrix[k * stride + c];
        }
        REQUIRE(total[c] == sum && weighted[c] == weighted_sum && wide[c] == total[at[c]]);
        common += matrix[c] && matrix[stride + c];
    }
    REQUIRE(nd_count_common(matrix, matrix + stride, stride) == common);
}

static void check_bits(void)
{
    const int lowest = trial % 64, eighths = below(9);
    uint64_t word = 1ULL << lowest;
    int count = 1;
    for (int place = lowest + 1; place < 64; place++)
        if (below(8) < eighths) {
            word |= 1ULL << place;
            count++;
        }
    REQUIRE(nd_lowest_bit(word) == lowest && nd_bit_count(word) == count);
    REQUIRE(nd_bit_count(~word) == 64 - count);
}

int main(void)
{
    const nd_weigh_function weigh = nd_best_weigh();
    for (trial = 0; trial < TRIALS; trial++) {
        check_weigh(weigh);
        check_bits();
        if (trial % 20 == 0)
            check_bytes();
    }
    if (weigh == nd_weigh_portable)
        printf("portable\n");
    else
        printf("vectors %08x%08x\n", (unsigned)(digest >> 32), (unsigned)digest);
    return 0;
}
