/* The inner step of _together.pyx. Compilers do not turn these minima into vector instructions by themselves. */
#include <stdint.h>

#define POSLP_WIDTH 16 /* sources that go together: their distances fill half of SSE2's registers */

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define POSLP_LANES 2
typedef __m128d poslp_lanes;
#define poslp_load _mm_loadu_pd
#define poslp_store _mm_storeu_pd
#define poslp_least(best, from, price) _mm_min_pd(best, _mm_add_pd(from, _mm_set1_pd(price)))
#define poslp_less(a, b) _mm_movemask_pd(_mm_cmplt_pd(a, b))
#else
#define POSLP_LANES 1
typedef double poslp_lanes;
#define poslp_load(address) (*(address))
#define poslp_store(address, value) (*(address) = (value))
#define poslp_least(best, from, price) ((from) + (price) < (best) ? (from) + (price) : (best))
#define poslp_less(a, b) ((a) < (b))
#endif

/* Give node v the best of its `count` entrances, for each source. Returns whether any distance fell. */
static inline int poslp_shorten(double *distance, int64_t v, const int32_t *tails, const double *price, int64_t count) {
    poslp_lanes best[POSLP_WIDTH / POSLP_LANES];
    double *own = distance + POSLP_WIDTH * v;
    int fell = 0;
    for (int i = 0; i < POSLP_WIDTH / POSLP_LANES; i++) best[i] = poslp_load(own + POSLP_LANES * i);
    for (int64_t k = 0; k < count; k++) {
        const double *other = distance + POSLP_WIDTH * (int64_t)tails[k];
        for (int i = 0; i < POSLP_WIDTH / POSLP_LANES; i++)
            best[i] = poslp_least(best[i], poslp_load(other + POSLP_LANES * i), price[k]);
    }
    for (int i = 0; i < POSLP_WIDTH / POSLP_LANES; i++) {
        fell |= poslp_less(best[i], poslp_load(own + POSLP_LANES * i));
        poslp_store(own + POSLP_LANES * i, best[i]);
    }
    return fell;
}
