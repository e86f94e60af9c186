/* X'X for a block of rows, in either precision. shortlist.pyx calls these. */
#ifndef PYCMI_CMI_GRAM_H
#define PYCMI_CMI_GRAM_H

#include "cmi/rows.h"

/* A block's columns are GRAM_STRIDE apart, so that they fall in different lines of the cache. It
 * has GRAM_SPARE columns of zeros after its own, and zeros up to a multiple of GRAM_LANES rows. */
enum { GRAM_ROWS = 512, GRAM_STRIDE = 528, GRAM_SPARE = 2, GRAM_LANES = 8 };

#define DEFINE_WEIGHING(real)                                                                     \
    VECTORISED static inline void weigh_column_##real(                                            \
        real *restrict out, const float *restrict x, float limit, const real *restrict weight,    \
        ptrdiff_t n) {                                                                            \
        for (ptrdiff_t i = 0; i < n; i++) out[i] = limited(x[i], limit) * weight[i];              \
    }                                                                                             \
    VECTORISED static inline void weigh_ramp_##real(                                              \
        real *restrict out, const real *restrict u, real low, real high,                          \
        const real *restrict weight, ptrdiff_t n) {                                               \
        real origin = (real)clipped(0, low, high);                                                \
        for (ptrdiff_t i = 0; i < n; i++) {                                                       \
            real below = u[i] > high ? high : u[i];                                               \
            out[i] = ((below < low ? low : below) - origin) * weight[i];                          \
        }                                                                                         \
    }

DEFINE_WEIGHING(float)
DEFINE_WEIGHING(double)

/* With so few columns, BLAS spends most of its time on copying them. Three columns by three keep
 * their sums in registers. Without vector types, BLAS is still the faster. */
#ifdef GNU_EXTENSIONS
#define OWN_PRODUCTS 1
#define DEFINE_PRODUCTS(real, Lanes, total)                                                       \
    VECTORISED static inline void add_products_##real(double *restrict gram,                      \
                                                      const real *restrict block, int columns,    \
                                                      int rows) {                                 \
        for (int c = 0; c < columns; c += 3)                                                      \
            for (int k = 0; k <= c; k += 3) {                                                     \
                const real *one = block + c * GRAM_STRIDE, *other = block + k * GRAM_STRIDE;      \
                Lanes sums[9] = {{0}};                                                            \
                for (int i = 0; i < rows; i += sizeof(Lanes) / sizeof(real)) {                    \
                    SIMD_UNROLL for (int s = 0; s < 9; s++) {                                     \
                        sums[s] += *(const Lanes *)(one + s / 3 * GRAM_STRIDE + i) *              \
                                   *(const Lanes *)(other + s % 3 * GRAM_STRIDE + i);             \
                    }                                                                             \
                }                                                                                 \
                SIMD_UNROLL for (int s = 0; s < 9; s++) {                                         \
                    Lanes v = sums[s];                                                            \
                    if (c + s / 3 < columns && k + s % 3 < columns)                               \
                        gram[(size_t)(c + s / 3) * columns + k + s % 3] += total;                 \
                }                                                                                 \
            }                                                                                     \
    }

typedef float Octet __attribute__((vector_size(32), aligned(4), may_alias));
DEFINE_PRODUCTS(float, Octet, ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])))
DEFINE_PRODUCTS(double, Quad, (v[0] + v[2]) + (v[1] + v[3]))
#else
#define OWN_PRODUCTS 0
#define add_products_float(gram, block, columns, rows) ((void)0)
#define add_products_double add_products_float
#endif

#endif
