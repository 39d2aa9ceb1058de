/* Exponentials in single precision, four at a time where there is SSE2. An exponent is cut off at MOST_EXPONENT from 0. */
#pragma once
#include <math.h>
#include <stdint.h>

#include "_compiler.h"

/* Row j's exponent is constant - of_z * products[2 j] - of_y * products[2 j + 1]. */
typedef struct {
    const double *products;
    double constant, of_z, of_y;
} Exponents;

#define MOST_EXPONENT 60 /* a float holds this power times any entry below 1e12 */

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>

POSLP_INLINE __m128 two_exponents(const Exponents *e, int64_t first, int64_t second) {
    const __m128d factors = _mm_set_pd(e->of_y, e->of_z);
    __m128d a = _mm_mul_pd(_mm_loadu_pd(e->products + 2 * first), factors);
    __m128d b = _mm_mul_pd(_mm_loadu_pd(e->products + 2 * second), factors);
    return _mm_cvtpd_ps(_mm_sub_pd(_mm_set1_pd(e->constant), _mm_add_pd(_mm_unpacklo_pd(a, b), _mm_unpackhi_pd(a, b))));
}

POSLP_INLINE __m128 linear(float constant, float slope, __m128 r) {
    return _mm_add_ps(_mm_set1_ps(constant), _mm_mul_ps(_mm_set1_ps(slope), r));
}

/* exp(t) = 2^k exp(r) with |r| at most ln 2 / 2, where Taylor's series to the fifth power is within 4e-6. */
POSLP_INLINE __m128 four_exponentials(__m128 t) {
    t = _mm_max_ps(_mm_min_ps(t, _mm_set1_ps(MOST_EXPONENT)), _mm_set1_ps(-MOST_EXPONENT));
    __m128i k = _mm_cvtps_epi32(_mm_mul_ps(t, _mm_set1_ps(1.442695041f)));
    __m128 r = _mm_sub_ps(t, _mm_mul_ps(_mm_cvtepi32_ps(k), _mm_set1_ps(0.6931471806f))), square = _mm_mul_ps(r, r);
    __m128 rest = _mm_add_ps(linear(1.f / 2, 1.f / 6, r), _mm_mul_ps(square, linear(1.f / 24, 1.f / 120, r)));
    __m128 series = _mm_add_ps(linear(1, 1, r), _mm_mul_ps(square, rest));
    return _mm_castsi128_ps(_mm_add_epi32(_mm_castps_si128(series), _mm_slli_epi32(k, 23)));
}

/* t[i] = exp(t[i]). The array has room for a multiple of four. */
POSLP_INLINE void quick_exponentials(double *t, int64_t count) {
    for (int64_t i = count; i % 4; i++) t[i] = 0;
    for (int64_t i = 0; i < count; i += 4) {
        __m128 powers = four_exponentials(_mm_movelh_ps(_mm_cvtpd_ps(_mm_loadu_pd(t + i)), _mm_cvtpd_ps(_mm_loadu_pd(t + i + 2))));
        _mm_storeu_pd(t + i, _mm_cvtps_pd(powers));
        _mm_storeu_pd(t + i + 2, _mm_cvtps_pd(_mm_movehl_ps(powers, powers)));
    }
}

/* The sum of min(value, cap) * exp(exponent) over a column. `value` is NULL when every entry is 1. */
POSLP_INLINE double quick_pull(const Exponents *e, const int32_t *index, const double *value, int64_t length, double cap) {
    __m128 sum = _mm_setzero_ps();
    for (int64_t k = 0, last = length - 1; k < length; k += 4) {
        /* Beyond the column's end, its last entry is read again and masked out. */
        int64_t b = k + 1 < last ? k + 1 : last, c = k + 2 < last ? k + 2 : last, d = k + 3 < last ? k + 3 : last;
        __m128 t = _mm_movelh_ps(two_exponents(e, index[k], index[b]), two_exponents(e, index[c], index[d]));
        __m128 a = _mm_set1_ps(1);
        if (value)
            a = _mm_movelh_ps(_mm_cvtpd_ps(_mm_set_pd(value[b], value[k])), _mm_cvtpd_ps(_mm_set_pd(value[d], value[c])));
        __m128 within = _mm_castsi128_ps(_mm_cmplt_epi32(_mm_setr_epi32(0, 1, 2, 3), _mm_set1_epi32((int)(length - k))));
        a = _mm_and_ps(_mm_min_ps(a, _mm_set1_ps((float)cap)), within);
        sum = _mm_add_ps(sum, _mm_mul_ps(a, four_exponentials(t)));
    }
    sum = _mm_add_ps(sum, _mm_movehl_ps(sum, sum));
    return _mm_cvtss_f32(_mm_add_ss(sum, _mm_shuffle_ps(sum, sum, 1)));
}
#else
POSLP_INLINE void quick_exponentials(double *t, int64_t count) {
    for (int64_t i = 0; i < count; i++) t[i] = expf((float)fmax(fmin(t[i], MOST_EXPONENT), -MOST_EXPONENT));
}

POSLP_INLINE double quick_pull(const Exponents *e, const int32_t *index, const double *value, int64_t length, double cap) {
    double sum = 0;
    for (int64_t k = 0; k < length; k++) {
        const double *pair = e->products + 2 * (int64_t)index[k];
        double t = e->constant - e->of_z * pair[0] - e->of_y * pair[1];
        sum += fmin(value ? value[k] : 1, cap) * expf((float)fmax(fmin(t, MOST_EXPONENT), -MOST_EXPONENT));
    }
    return sum;
}
#endif
