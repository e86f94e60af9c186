/* Branch-free exp, log and normal probabilities that compilers turn into vector code.
 *
 * Call the simd_ functions from a simple loop in a function marked VECTORISED. None needs
 * fast-math: infinities and NaN behave as in libm. Each polynomial interpolates its function at
 * Chebyshev nodes (mpmath.chebyfit), and lists its coefficients from the constant term up.
 */
#ifndef PYCMI_VECTOR_MATH_H
#define PYCMI_VECTOR_MATH_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "common/compiler.h"

#define LN2_HIGH 0x1.62e42feep-1 /* ends in zero bits, so small multiples are exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define INVERSE_SQRT_2PI 0.3989422804014327

SIMD_INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

SIMD_INLINE double double_of(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* condition ? yes : no. Compilers may turn that operator into a branch, which stays scalar. */
SIMD_INLINE double simd_select(int condition, double yes, double no) {
    uint64_t mask = 0 - (uint64_t)condition;
    return double_of((bits_of(yes) & mask) | (bits_of(no) & ~mask));
}

/* Even and odd terms run as two Horner chains, which halves the latency. */
SIMD_INLINE double simd_polynomial(double x, const double *c, int terms) {
    double square = x * x, leading = c[terms - 1], trailing = c[terms - 2];
    SIMD_UNROLL
    for (int k = terms - 3; k >= 0; k -= 2) {
        leading = leading * square + c[k];
        if (k > 0) trailing = trailing * square + c[k - 1];
    }
    return terms % 2 ? leading + x * trailing : trailing + x * leading;
}

/* Results below exp(-707), about 1e-307, are 0: arithmetic on subnormal numbers is slow. */
SIMD_INLINE double simd_exp(double x) {
    static const double c[] = { /* (exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2 */
        0.5000000000000001, 0.16666666666666669, 0.041666666666624164,
        0.008333333333330065, 0.0013888888917196719, 0.00019841269863040545,
        2.4801521322368692e-05, 2.7557268480310024e-06, 2.7620075879983367e-07,
        2.5100375832561234e-08,
    };
    const double rounder = 0x1.8p52 + 1022; /* leaves the exponent of 2^(k - 1) in the low bits */
    int vanishes = x < -707.0;
    double bounded = simd_select(vanishes, 0.0, simd_select(x > 710.0, 710.0, x));
    double shifted = bounded * 1.4426950408889634 + rounder, k = shifted - rounder;
    double r = (bounded - k * LN2_HIGH) - k * LN2_LOW;
    double twice = 2.0 + 2.0 * (r + r * r * simd_polynomial(r, c, 10));
    return simd_select(vanishes, 0.0, twice * double_of(bits_of(shifted) << 52));
}

SIMD_INLINE double simd_log(double x) {
    static const double c[] = { /* (2 atanh(s) / s - 2) / s^2, in powers of s^2 <= 0.0295 */
        0.666666666666667, 0.39999999999899505, 0.28571428625975487,
        0.2222221113479508, 0.18182889125261723, 0.15331721600556042,
        0.14616449685043406,
    };
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    int subnormal = x < 0x1p-1022;
    /* x = 2^k m, with m between sqrt(1/2) and sqrt(2) */
    uint64_t bits = bits_of(x * simd_select(subnormal, 0x1p54, 1.0)) + (one - root_half);
    double k = double_of(bits >> 52 | bits_of(0x1p52)) -
               simd_select(subnormal, 0x1p52 + 1077, 0x1p52 + 1023);
    double m = double_of((bits & 0x000fffffffffffff) + root_half);
    double s = (m - 1.0) / (m + 1.0), square = s * s;
    double rest = s * square * simd_polynomial(square, c, 7) + k * LN2_LOW;
    double value = k * LN2_HIGH + (2.0 * s + rest);
    value = simd_select(x < INFINITY, value, x);
    return simd_select(x <= 0.0, simd_select(x < 0.0, NAN, -INFINITY), value);
}

/* P(Z > x) exp(x^2 / 2), for x >= 0. */
SIMD_INLINE double simd_scaled_tail(double x) {
    static const double c[] = { /* the result times (x + 5), in powers of (x - 5) / (x + 5) */
        0.769193049750063, -0.6653825028900568, 0.49530561596998063,
        -0.31353315667128584, 0.16502036617018967, -0.06911863870695671,
        0.02079506680331947, -0.002993376760347635, -0.0007978694284287862,
        0.0005448989774454366, -5.9375585163440916e-05, -4.976236467507681e-05,
        1.6680843519640492e-05, 3.979457180792049e-06, -2.768861633372941e-06,
        -3.337060350835977e-07, 4.334561019475754e-07, 3.87533092243584e-08,
        -6.740161179772032e-08, -7.068045653980906e-09, 9.268659037027118e-09,
        1.322102962781694e-09, -7.842796363635921e-10, -1.4191921893580604e-10,
    };
    double inverse = 1.0 / (x + 5.0);
    return inverse * simd_polynomial(1.0 - 10.0 * inverse, c, 24);
}

SIMD_INLINE double simd_normal_cdf(double x) {
    double tail = simd_exp(-0.5 * x * x) * simd_scaled_tail(fabs(x));
    return simd_select(x > 0.0, 1.0 - tail, tail);
}

/* Is an interval narrow enough for simd_narrow_factor to be exact to rounding? */
SIMD_INLINE int simd_is_narrow(double middle, double width) {
    return width * (fabs(middle) + 2.0) < 0.25;
}

/* The normal density's mean over an interval, relative to its value at the middle. */
SIMD_INLINE double simd_narrow_factor(double middle, double width) {
    /* The sum of He_2k(middle) width^2k / (4^k (2k + 1)!), arranged so that nothing overflows. */
    double w = width * width, m = (middle * width) * (middle * width);
    double he2 = m - w;
    double he4 = m * (m - 6.0 * w) + 3.0 * w * w;
    double he6 = m * (m * (m - 15.0 * w) + 45.0 * w * w) - 15.0 * w * w * w;
    double he8 = m * (m * (m * (m - 28.0 * w) + 210.0 * w * w) - 420.0 * w * w * w) +
                 105.0 * (w * w) * (w * w);
    return 1.0 + (he2 * (1.0 / 24) + (he4 * (1.0 / 1920) +
                                      (he6 * (1.0 / 322560) + he8 * (1.0 / 92897280))));
}

/* log P(lo < Z < hi), for lo <= hi. Give the width apart where hi - lo would lose its digits. */
SIMD_INLINE double simd_log_normal_interval(double lo, double hi, double width) {
    int mirror = lo > -hi; /* so that `far` is in the lower half, and the further from 0 */
    double far = simd_select(mirror, -hi, lo), near = simd_select(mirror, -lo, hi);
    double middle = 0.5 * (far + near);
    /* Both tails are relative to exp(-near^2 / 2), so neither underflows. */
    double decay = simd_select(far == -INFINITY, 0.0, simd_exp(width * middle));
    double near_tail = simd_scaled_tail(fabs(near)), far_tail = decay * simd_scaled_tail(-far);
    double exponent = -0.5 * near * near;
    int straddles = near > 0.0, narrow = simd_is_narrow(middle, width);
    double mass = simd_select(straddles, 1.0 - simd_exp(exponent) * (near_tail + far_tail),
                              near_tail - far_tail);
    mass = simd_select(narrow, INVERSE_SQRT_2PI * width * simd_narrow_factor(middle, width), mass);
    return simd_select(narrow, -0.5 * middle * middle, simd_select(straddles, 0.0, exponent)) +
           simd_log(mass);
}

VECTORISED static inline void exp_inplace(double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) x[i] = simd_exp(x[i]);
}

VECTORISED static inline void log_inplace(double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) x[i] = simd_log(x[i]);
}

VECTORISED static inline void normal_cdf_inplace(double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) x[i] = simd_normal_cdf(x[i]);
}

/* out may be lo or hi. */
VECTORISED static inline void log_normal_interval(const double *lo, const double *hi, double *out,
                                                  ptrdiff_t n) {
    SIMD_LOOP for (ptrdiff_t i = 0; i < n; i++) {
        out[i] = simd_log_normal_interval(lo[i], hi[i], hi[i] - lo[i]);
    }
}

#endif
