/* exp and normal probabilities in single precision, made as those of vector_math.h are.
 * They are good to about 1e-7 times the larger of 1 and the result's log, and never underflow. */
#ifndef PYCMI_SINGLE_MATH_H
#define PYCMI_SINGLE_MATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "common/compiler.h"

SIMD_INLINE int32_t bits_of_single(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

SIMD_INLINE float single_of(int32_t bits) {
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Numbers that are not negative are ordered as their bits are, and integers need no branch. */
SIMD_INLINE float single_at_most(float x, float limit) {
    int32_t own = bits_of_single(x), other = bits_of_single(limit);
    return single_of(own < other ? own : other);
}

SIMD_INLINE float single_at_least(float x, float limit) {
    int32_t own = bits_of_single(x), other = bits_of_single(limit);
    return single_of(own > other ? own : other);
}

/* The argument is clipped at -70 and 70. */
SIMD_INLINE float single_exp(float x) {
    const float rounder = 0x1.8p23f + 127; /* leaves the exponent of 2^k in the low bits */
    float power = copysignf(single_at_most(fabsf(x), 70), x) * 1.44269504f;
    float shifted = power + rounder, r = power - (shifted - rounder), square = r * r;
    float even = 1.00000008f + square * (0.240221075f + square * 0.00967603192f);
    float odd = 0.693147188f + square * (0.0555035711f + square * 0.00133908634f);
    return (even + r * odd) * single_of((int32_t)((uint32_t)bits_of_single(shifted) << 23));
}

SIMD_INLINE float single_normal_cdf(float x) {
    /* P(Z > size) exp(size^2 / 2) (size + 3), in powers of (size - 3) / (size + 3) */
    float size = single_at_most(fabsf(x), 12), inverse = 1 / (size + 3);
    float u = 1 - 6 * inverse, square = u * u;
    float even = 0.230019675f + square * (-0.0104837455f +
                                          square * (0.00109401656f + square * -0.000292932366f));
    float odd = -0.0472624667f + square * (0.00695046185f + square * -0.000935412543f);
    float scaled = (0.729083662f + square * even) + u * (-0.509331904f + square * odd);
    float tail = single_exp(-0.5f * size * size) * inverse * scaled;
    return (0.5f + copysignf(0.5f, x)) - copysignf(tail, x);
}

#endif
