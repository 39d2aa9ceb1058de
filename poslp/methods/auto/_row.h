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

/* Whole-row loads and two shuffles replace two gather instructions. */
POSLP_INLINE FourRows four_rows(const Row *a, const Row *b, const Row *c, const Row *d) {
    __m256d even = two_rows(a, c), odd = two_rows(b, d);
    FourRows rows;
    rows.r = _mm256_unpacklo_pd(even, odd), rows.both = _mm256_unpackhi_pd(even, odd);
    rows.above = _mm256_and_pd(rows.both, _mm256_castsi256_pd(_mm256_set1_epi64x((long long)UPPER_HALF)));
    rows.below = _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(rows.both), 32));
    return rows;
}

POSLP_INLINE __m256d magnitudes(__m256d v) { return _mm256_andnot_pd(_mm256_set1_pd(-0.0), v); }

POSLP_INLINE __m256d where_above(__m256d test, double limit, __m256d v) {
    return _mm256_and_pd(v, _mm256_cmp_pd(test, _mm256_set1_pd(limit), _CMP_GT_OQ));
}

POSLP_INLINE double across(__m256d v) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}
#endif

typedef struct {
    double error;     /* sum of |multiplier * residual| */
    double motion;    /* sum of rho * residual^2 */
    double violation; /* the largest, as a fraction of its row's size */
} RowTally;

/* A slack row's multiplier decays for ever, and must stop short of the slow subnormal numbers. */
#define NEGLIGIBLE 1e-100

/* Move each u = multiplier / rho `dual_step` of the way to where the penalty puts it, and r along with it.
 * Violations are measured only if there is an inverse_size. */
POSLP_INLINE void recentre_rows(Row *rows, double *u, const double *inverse_size, int64_t count, double dual_step,
                                RowTally *tally) {
    int64_t j = 0;
#if defined(__AVX2__)
    __m256d error = _mm256_setzero_pd(), motion = error, violation = error;
    for (; j + 4 <= count; j += 4) {
        FourRows row = four_rows(rows + j, rows + j + 1, rows + j + 2, rows + j + 3);
        __m256d now = _mm256_loadu_pd(u + j), target = where_above(_mm256_blendv_pd(row.above, row.below, row.r), 0, row.r);
        __m256d change = _mm256_sub_pd(target, now);
        change = where_above(magnitudes(change), NEGLIGIBLE, change);
        __m256d force = _mm256_mul_pd(_mm256_or_pd(row.above, row.below), change);
        error = _mm256_add_pd(error, magnitudes(_mm256_mul_pd(force, target)));
        motion = _mm256_fmadd_pd(force, change, motion);
        if (inverse_size) {
            __m256d relative = _mm256_mul_pd(magnitudes(change), _mm256_loadu_pd(inverse_size + j));
            violation = _mm256_max_pd(violation, where_above(_mm256_blendv_pd(row.above, row.below, change), 0, relative));
        }
        change = _mm256_mul_pd(change, _mm256_set1_pd(dual_step));
        _mm256_storeu_pd(u + j, _mm256_add_pd(now, change));
        __m256d r = _mm256_add_pd(row.r, change), even = _mm256_unpacklo_pd(r, row.both), odd = _mm256_unpackhi_pd(r, row.both);
        _mm256_storeu_pd(&rows[j].r, _mm256_permute2f128_pd(even, odd, 0x20));
        _mm256_storeu_pd(&rows[j + 2].r, _mm256_permute2f128_pd(even, odd, 0x31));
    }
    double worst[4];
    _mm256_storeu_pd(worst, violation);
    for (int k = 0; k < 4; k++) tally->violation = larger(tally->violation, worst[k]);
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
    }
    *tally = rest;
}
