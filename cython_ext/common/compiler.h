/* All that the vector code asks of a compiler beyond C11, each with a plain C equivalent.
 * MSVC takes the plain path, and so do GCC and Clang with -std=c11. */
#ifndef PYCMI_COMPILER_H
#define PYCMI_COMPILER_H

#include <math.h> /* defines __GLIBC__ */
#include <stdint.h>

#if defined(__GNUC__) && !defined(__STRICT_ANSI__)
#define GNU_EXTENSIONS

#define SIMD_INLINE static inline __attribute__((always_inline))
#define SIMD_PRAGMA(text) _Pragma(#text)
#define simd_prefetch(address) __builtin_prefetch(address)
#define simd_lowest_bit(bits) __builtin_ctzll(bits)

/* Four values side by side, for sums that compilers would keep out of registers as plain arrays.
 * It has no plain equivalent: use it under #ifdef GNU_EXTENSIONS. */
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

#else

#ifdef _MSC_VER
#define SIMD_INLINE static __forceinline
#else
#define SIMD_INLINE static inline
#endif
#define SIMD_PRAGMA(text)
#define simd_prefetch(address) ((void)(address))

/* The position of the lowest bit that is set. One must be. */
SIMD_INLINE int simd_lowest_bit(uint64_t bits) {
    int position = 0;
    for (; !(bits & 1); bits >>= 1) position++;
    return position;
}

#endif

/* Put these before a loop. MSVC's OpenMP refuses a bare `#pragma omp simd`. */
#define SIMD_LOOP SIMD_PRAGMA(omp simd)
#define SIMD_UNROLL SIMD_PRAGMA(GCC unroll 16)

/* Compile a function three times, and let the loader pick AVX-512, AVX2 with FMA, or neither. */
#if defined(GNU_EXTENSIONS) && defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && \
    !defined(__clang__)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

#endif
