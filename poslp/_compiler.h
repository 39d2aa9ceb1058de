/* What compilers spell differently. */
#pragma once

#if defined(_MSC_VER)
#define POSLP_INLINE static __forceinline
#define poslp_prefetch(address) ((void)0)
#else
#define POSLP_INLINE static inline __attribute__((always_inline))
/* Without the empty asm, GCC takes a function that only prefetches for one that does nothing, and drops its calls. */
#define poslp_prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
#endif
