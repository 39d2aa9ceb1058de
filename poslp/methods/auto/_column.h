/* A coordinate step: portable, and in AVX2 where the compiler is told so.
 *
 * `value` is NULL when every entry is 1. Callers pass that as a constant, so each case compiles to a loop of
 * its own.
 */
#pragma once
#include "_row.h"

typedef struct {
    double pull;   /* sum of a * multiplier */
    double active; /* sum of a^2 * rho over the rows whose multiplier is not 0 */
    double total;  /* the same over all rows */
    double peak;   /* the largest term of that, unless every entry is 1 */
} Sums;

/* A step divides the slope by the active rows' curvature plus part of the slack rows', which it may wake. */
typedef struct {
    double caution_up, caution_down; /* 1 if a step that way can wake rows, else 0 */
    double caution, short_caution;   /* the part is caution + short_caution * the heaviest row's share, at most 1 */
} Rule;

/* Of the total: a column whose rows are all slack must still take a finite step. */
#define LEAST_CURVATURE 1e-3

/* Four partial sums each, so that a step over four columns adds to them without a shuffle. */
typedef struct {
    double value[4];  /* cost * x */
    double error[4];  /* |x * slope| where x moved */
    double motion[4]; /* curvature * step^2 */
} ColumnTally;

POSLP_INLINE double caution_for(const Rule *rule, double share) {
    return smaller(rule->caution + rule->short_caution * share, 1); /* 1 also for a share of 0 / 0 */
}

POSLP_INLINE void add_entry(Sums *sums, const Row *row, const double *a) {
    double rho = penalty_now(row), any = penalty(row);
    if (a) rho *= *a, any *= *a * *a, sums->peak = larger(sums->peak, any);
    sums->pull += rho * row->r;
    sums->active += a ? rho * *a : rho;
    sums->total += any;
}

#if defined(__AVX2__)
typedef struct {
    __m256d pull, active, total, peak;
} WideSums;

/* Four entries that lie `stride` apart. */
POSLP_INLINE void add_four(WideSums *sums, const Row *rows, const int32_t *index, const double *value,
                           int64_t stride) {
    FourRows row = four_rows(rows + index[0], rows + index[stride], rows + index[2 * stride], rows + index[3 * stride]);
    __m256d rho = _mm256_blendv_pd(row.above, row.below, row.r), any = _mm256_or_pd(row.above, row.below);
    if (value) {
        __m256d a = _mm256_setr_pd(value[0], value[stride], value[2 * stride], value[3 * stride]);
        rho = _mm256_mul_pd(rho, a);
        sums->active = _mm256_fmadd_pd(rho, a, sums->active);
        any = _mm256_mul_pd(_mm256_mul_pd(any, a), a);
        sums->peak = _mm256_max_pd(sums->peak, any);
    } else {
        sums->active = _mm256_add_pd(sums->active, rho);
    }
    sums->total = _mm256_add_pd(sums->total, any);
    sums->pull = _mm256_fmadd_pd(rho, row.r, sums->pull);
}
#endif

POSLP_INLINE Sums read_column(const Row *rows, const int32_t *index, const double *value, int64_t length) {
    Sums sums = {0, 0, 0, 0};
    int64_t k = 0;
#if defined(__AVX2__)
    if (length >= 4) {
        const __m256d zero = _mm256_setzero_pd();
        WideSums wide = {zero, zero, zero, zero};
        for (; k + 4 <= length; k += 4) add_four(&wide, rows, index + k, value ? value + k : NULL, 1);
        sums.pull = across(wide.pull), sums.active = across(wide.active), sums.total = across(wide.total);
        if (value) sums.peak = largest(wide.peak);
    }
#endif
    for (; k < length; k++) add_entry(&sums, rows + index[k], value ? value + k : NULL);
    return sums;
}

/* One Newton step on x, within box = (lower, upper) or, if that is NULL, [0, inf). */
POSLP_INLINE void step_column(Row *rows, const int32_t *index, const double *value, int64_t length, double *x,
                              double cost, const double *box, const Rule *rule, ColumnTally *tally) {
    Sums sums = read_column(rows, index, value, length);
    double slope = cost - sums.pull, now = *x, lower = box ? box[0] : 0;
    if (now == lower && slope >= 0) return; /* every finite lower bound is 0, so the column adds no value */
    double wakes = if_positive(slope, rule->caution_down) + if_positive(-slope, rule->caution_up);
    double share = value ? sums.peak / sums.total : 1 / (double)length;
    double curve = sums.active + wakes * caution_for(rule, share) * (sums.total - sums.active);
    curve = larger(curve, LEAST_CURVATURE * sums.total);
    double next = larger(now - slope / curve, lower);
    if (box) next = smaller(next, box[1]);
    double step = next - now;
    *x = next;
    tally->value[0] += cost * next;
    tally->error[0] += if_positive(fabs(step), fabs(slope * next));
    tally->motion[0] += curve * step * step;
    int64_t k = 0;
    for (; k + 2 <= length; k += 2) {
        rows[index[k]].r -= value ? step * value[k] : step;
        rows[index[k + 1]].r -= value ? step * value[k + 1] : step;
    }
    if (k < length) rows[index[k]].r -= value ? step * value[k] : step;
}

/* The same for four adjacent columns of one length that share no row, so that their order does not matter.
 * A short column is all latency; four of them fill a vector register. */
POSLP_INLINE void step_quad(Row *rows, const int32_t *index, const double *value, int64_t length, double *x,
                            const double *cost, const double *box, const Rule *rule, ColumnTally *tally) {
#if defined(__AVX2__)
    const __m256d zero = _mm256_setzero_pd();
    WideSums sums = {zero, zero, zero, zero};
    for (int64_t k = 0; k < length; k++) add_four(&sums, rows, index + k, value ? value + k : NULL, length);
    __m256d costs = _mm256_loadu_pd(cost), now = _mm256_loadu_pd(x), slope = _mm256_sub_pd(costs, sums.pull);
    __m256d wakes = _mm256_blendv_pd(_mm256_set1_pd(rule->caution_down), _mm256_set1_pd(rule->caution_up), slope);
    __m256d share = value ? _mm256_div_pd(sums.peak, sums.total) : _mm256_set1_pd(1 / (double)length);
    __m256d caution = _mm256_fmadd_pd(share, _mm256_set1_pd(rule->short_caution), _mm256_set1_pd(rule->caution));
    wakes = _mm256_mul_pd(wakes, _mm256_min_pd(caution, _mm256_set1_pd(1)));
    __m256d curve = _mm256_fmadd_pd(wakes, _mm256_sub_pd(sums.total, sums.active), sums.active);
    curve = _mm256_max_pd(curve, _mm256_mul_pd(sums.total, _mm256_set1_pd(LEAST_CURVATURE)));
    __m256d next = _mm256_sub_pd(now, _mm256_div_pd(slope, curve));
    if (box) {
        next = _mm256_max_pd(next, _mm256_setr_pd(box[0], box[2], box[4], box[6]));
        next = _mm256_min_pd(next, _mm256_setr_pd(box[1], box[3], box[5], box[7]));
    } else {
        next = _mm256_max_pd(next, zero);
    }
    __m256d step = _mm256_sub_pd(next, now);
    __m256d error = where_above(magnitudes(step), 0, magnitudes(_mm256_mul_pd(slope, next)));
    _mm256_storeu_pd(x, next);
    _mm256_storeu_pd(tally->value, _mm256_fmadd_pd(costs, next, _mm256_loadu_pd(tally->value)));
    _mm256_storeu_pd(tally->error, _mm256_add_pd(error, _mm256_loadu_pd(tally->error)));
    _mm256_storeu_pd(tally->motion, _mm256_fmadd_pd(_mm256_mul_pd(curve, step), step, _mm256_loadu_pd(tally->motion)));
    double steps[4];
    _mm256_storeu_pd(steps, step);
    const double s0 = steps[0], s1 = steps[1], s2 = steps[2], s3 = steps[3];
    for (int64_t k = 0; k < length; k++) {
        rows[index[k]].r -= value ? s0 * value[k] : s0;
        rows[index[k + length]].r -= value ? s1 * value[k + length] : s1;
        rows[index[k + 2 * length]].r -= value ? s2 * value[k + 2 * length] : s2;
        rows[index[k + 3 * length]].r -= value ? s3 * value[k + 3 * length] : s3;
    }
#else
    for (int i = 0; i < 4; i++)
        step_column(rows, index + i * length, value ? value + i * length : NULL, length, x + i, cost[i],
                    box ? box + 2 * i : NULL, rule, tally);
#endif
}
