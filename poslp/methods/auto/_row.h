/* A row's state, and the pass that moves the multipliers: portable, and in AVX2 where the compiler is told so.
 * No loop branches on a row's state, since whether a row is active is close to a coin toss. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "_compiler.h"

/* A row's multiplier is r times its penalty for that sign of r: (rho, 0) for a covering row, (0, rho) for a
 * packing row, (rho, rho) for an equality. A penalty needs range but no precision, so each is the upper half
 * of a double, and a row is one 16-byte load. */
typedef struct {
    double r;
    uint64_t penalties; /* for r > 0 in the upper half, for r < 0 in the lower */
} Row;

#define UPPER_HALF 0xFFFFFFFF00000000ULL

POSLP_INLINE double from_bits(uint64_t bits) {
    double v;
    memcpy(&v, &bits, sizeof v);
    return v;
}

POSLP_INLINE uint64_t to_bits(double v) {
    uint64_t bits;
    memcpy(&bits, &v, sizeof v);
    return bits;
}

POSLP_INLINE double coarse(double rho) { return from_bits(to_bits(rho) & UPPER_HALF); }

POSLP_INLINE uint64_t pack_penalties(double rho, int above, int below) {
    uint64_t half = to_bits(rho) >> 32;
    return (half * (above != 0)) << 32 | half * (below != 0);
}

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
/* Compilers turn the plain forms into branches on x86. */
POSLP_INLINE double larger(double a, double b) { return _mm_cvtsd_f64(_mm_max_pd(_mm_set1_pd(a), _mm_set1_pd(b))); }
POSLP_INLINE double smaller(double a, double b) { return _mm_cvtsd_f64(_mm_min_pd(_mm_set1_pd(a), _mm_set1_pd(b))); }
POSLP_INLINE double if_positive(double test, double v) {
    return _mm_cvtsd_f64(_mm_and_pd(_mm_set1_pd(v), _mm_cmplt_pd(_mm_setzero_pd(), _mm_set1_pd(test))));
}
#else
POSLP_INLINE double larger(double a, double b) { return a > b ? a : b; }
POSLP_INLINE double smaller(double a, double b) { return a < b ? a : b; }
POSLP_INLINE double if_positive(double test, double v) { return test > 0 ? v : 0; }
#endif

POSLP_INLINE double penalty_now(const Row *row) {
    return from_bits(row->penalties << (to_bits(row->r) >> 63 << 5) & UPPER_HALF);
}

POSLP_INLINE double penalty(const Row *row) { return from_bits((row->penalties | row->penalties << 32) & UPPER_HALF); }

#if defined(__AVX2__)
#include <immintrin.h>

typedef struct {
    __m256d r, both, above, below;
} FourRows;

POSLP_INLINE __m256d two_rows(const Row *first, const Row *second) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(&first->r)), _mm_loadu_pd(&second->r), 1);
}

POSLP_INLINE __m256d upper_halves(__m256d v) {
    return _mm256_and_pd(v, _mm256_castsi256_pd(_mm256_set1_epi64x((long long)UPPER_HALF)));
}

/* Whole-row loads and two shuffles replace two gather instructions. */
POSLP_INLINE FourRows four_rows(const Row *a, const Row *b, const Row *c, const Row *d) {
    __m256d even = two_rows(a, c), odd = two_rows(b, d);
    FourRows rows;
    rows.r = _mm256_unpacklo_pd(even, odd), rows.both = _mm256_unpackhi_pd(even, odd);
    rows.above = upper_halves(rows.both);
    rows.below = _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(rows.both), 32));
    return rows;
}

POSLP_INLINE void store_rows(Row *first, __m256d r, __m256d both) {
    __m256d even = _mm256_unpacklo_pd(r, both), odd = _mm256_unpackhi_pd(r, both);
    _mm256_storeu_pd(&first[0].r, _mm256_permute2f128_pd(even, odd, 0x20));
    _mm256_storeu_pd(&first[2].r, _mm256_permute2f128_pd(even, odd, 0x31));
}

POSLP_INLINE __m256d magnitudes(__m256d v) { return _mm256_andnot_pd(_mm256_set1_pd(-0.0), v); }

POSLP_INLINE __m256d where_above(__m256d test, double limit, __m256d v) {
    return _mm256_and_pd(v, _mm256_cmp_pd(test, _mm256_set1_pd(limit), _CMP_GT_OQ));
}

POSLP_INLINE double across(__m256d v) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

POSLP_INLINE double largest(__m256d v) {
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}
#endif

typedef struct {
    double error;     /* sum of |multiplier * residual| */
    double motion;    /* sum of rho * residual^2 */
    double violation; /* the largest, as a fraction of its row's size */
} RowTally;

/* A slack row's multiplier decays for ever, and must stop short of the slow subnormal numbers. */
#define NEGLIGIBLE 1e-100
#define DECAYED 1e-90

/* 0 once it has decayed, or where a long dual step has taken it to a side on which the row has no limit. */
POSLP_INLINE double multiplier(const Row *row, double u) {
    Row centre = {u, row->penalties};
    return if_positive(fabs(u) - DECAYED, u * penalty_now(&centre));
}

/* Set rho = level * (guess + memory * (|multiplier| - guess)) / size, and keep the multipliers. A row far from its
 * limit must not make its columns crawl: from twice its size away, its penalty falls. */
POSLP_INLINE void reweigh_rows(Row *rows, double *u, const double *guess, const double *inverse_size, int64_t count,
                               double level, double memory) {
    int64_t j = 0;
#if defined(__AVX2__)
    for (; j + 4 <= count; j += 4) {
        FourRows row = four_rows(rows + j, rows + j + 1, rows + j + 2, rows + j + 3);
        __m256d now = _mm256_loadu_pd(u + j), guessed = _mm256_loadu_pd(guess + j), scale = _mm256_loadu_pd(inverse_size + j);
        __m256d y = _mm256_mul_pd(now, _mm256_or_pd(row.above, row.below)), residual = _mm256_sub_pd(row.r, now);
        __m256d away = _mm256_mul_pd(_mm256_mul_pd(magnitudes(residual), _mm256_set1_pd(0.5)), scale);
        __m256d rho = _mm256_fmadd_pd(_mm256_sub_pd(magnitudes(y), guessed), _mm256_set1_pd(memory), guessed);
        rho = _mm256_mul_pd(_mm256_mul_pd(rho, _mm256_set1_pd(level)), scale);
        rho = upper_halves(_mm256_div_pd(rho, _mm256_max_pd(_mm256_set1_pd(1), away)));
        __m256d shifted = _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(rho), 32));
        _mm256_storeu_pd(u + j, now = _mm256_div_pd(y, rho));
        store_rows(rows + j, _mm256_add_pd(residual, now),
                   _mm256_or_pd(where_above(row.above, 0, rho), where_above(row.below, 0, shifted)));
    }
#endif
    for (; j < count; j++) {
        double y = u[j] * penalty(rows + j), residual = rows[j].r - u[j];
        double rho = level * (guess[j] + memory * (fabs(y) - guess[j])) * inverse_size[j];
        rho = coarse(rho / larger(1, 0.5 * fabs(residual) * inverse_size[j]));
        u[j] = y / rho;
        rows[j].r = residual + u[j];
        rows[j].penalties = pack_penalties(rho, rows[j].penalties >> 32 != 0, rows[j].penalties << 32 != 0);
    }
}

/* Move each u = multiplier / rho `dual_step` of the way to where the penalty puts it, and r along with it.
 * The multipliers' mean then moves `weight` of the way to them. Violations are measured only if there is an
 * inverse_size. */
POSLP_INLINE void recentre_rows(Row *rows, double *u, double *mean, const double *inverse_size, int64_t count,
                                double dual_step, double weight, RowTally *tally) {
    int64_t j = 0;
#if defined(__AVX2__)
    __m256d error = _mm256_setzero_pd(), motion = error, violation = error;
    for (; j + 4 <= count; j += 4) {
        FourRows row = four_rows(rows + j, rows + j + 1, rows + j + 2, rows + j + 3);
        __m256d now = _mm256_loadu_pd(u + j), target = where_above(_mm256_blendv_pd(row.above, row.below, row.r), 0, row.r);
        __m256d change = _mm256_sub_pd(target, now);
        change = where_above(magnitudes(change), NEGLIGIBLE, change);
        __m256d rho = _mm256_or_pd(row.above, row.below), force = _mm256_mul_pd(rho, change);
        error = _mm256_add_pd(error, magnitudes(_mm256_mul_pd(force, target)));
        motion = _mm256_fmadd_pd(force, change, motion);
        if (inverse_size) {
            __m256d relative = _mm256_mul_pd(magnitudes(change), _mm256_loadu_pd(inverse_size + j));
            violation = _mm256_max_pd(violation, where_above(_mm256_blendv_pd(row.above, row.below, change), 0, relative));
        }
        change = _mm256_mul_pd(change, _mm256_set1_pd(dual_step));
        _mm256_storeu_pd(u + j, now = _mm256_add_pd(now, change));
        if (weight) {
            __m256d y = _mm256_loadu_pd(mean + j);
            _mm256_storeu_pd(mean + j, _mm256_fmadd_pd(_mm256_fmsub_pd(rho, now, y), _mm256_set1_pd(weight), y));
        }
        store_rows(rows + j, _mm256_add_pd(row.r, change), row.both);
    }
    tally->violation = larger(tally->violation, largest(violation));
    tally->error += across(error), tally->motion += across(motion);
#endif
    RowTally rest = *tally;
    for (; j < count; j++) {
        double target = if_positive(penalty_now(rows + j), rows[j].r);
        double change = if_positive(fabs(target - u[j]) - NEGLIGIBLE, target - u[j]), force = penalty(rows + j) * change;
        rest.error += fabs(force * target);
        rest.motion += force * change;
        if (inverse_size) {
            Row residual = {change, rows[j].penalties};
            rest.violation = larger(rest.violation, if_positive(penalty_now(&residual), fabs(change) * inverse_size[j]));
        }
        u[j] += dual_step * change;
        rows[j].r += dual_step * change;
        if (weight) mean[j] += weight * (penalty(rows + j) * u[j] - mean[j]);
    }
    *tally = rest;
}
