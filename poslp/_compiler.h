/* What compilers spell differently. */
#pragma once

#if defined(_MSC_VER)
#define POSLP_INLINE static __forceinline
#define poslp_prefetch(address) ((void)0)
#else
#define POSLP_INLINE static inline __attribute__((always_inline))
#define poslp_prefetch(address) __builtin_prefetch(address)
#endif
