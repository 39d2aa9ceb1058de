/* What compilers spell differently. */
#pragma once

#if defined(_MSC_VER)
#include <intrin.h>
#define POSLP_INLINE static __forceinline
#define poslp_prefetch(address) ((void)0)
POSLP_INLINE int poslp_lowest_bit(unsigned long long bits) { unsigned long at; _BitScanForward64(&at, bits); return (int)at; }
POSLP_INLINE int poslp_highest_bit(unsigned long long bits) { unsigned long at; _BitScanReverse64(&at, bits); return (int)at; }
#else
#define POSLP_INLINE static inline __attribute__((always_inline))
/* Without the empty asm, GCC takes a function that only prefetches for one that does nothing, and drops its calls. */
#define poslp_prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
#define poslp_lowest_bit(bits) __builtin_ctzll(bits)
#define poslp_highest_bit(bits) (63 - __builtin_clzll(bits))
#endif
