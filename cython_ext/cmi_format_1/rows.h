/* The loops over rows that the default model spends its time in, as vector code. */
#ifndef PYCMI_CMI_ROWS_H
#define PYCMI_CMI_ROWS_H

#include "common/vector_math.h"

#define ROUNDER 0x1.8p52 /* adding and removing it rounds to a whole number */
#define EACH_ROW for (ptrdiff_t i = 0; i < n; i++)

enum { LINEAR, SQUARE, HINGE, STEP, SIGN, BUMP, WAVE, SHIFT, SHAPES };

SIMD_INLINE double at_least(double x, double floor) { return simd_select(x < floor, floor, x); }

SIMD_INLINE double within(double x, double lo, double hi) {
    return simd_select(x > hi, hi, at_least(x, lo));
}

/* out = column * shape(input); out may be column. The sign of width turns a hinge or a step. */
VECTORISED static inline void multiply_by_shape(double *out, const double *column,
                                                const double *restrict input, ptrdiff_t n,
                                                int shape, double knot, double width) {
    double size = fabs(width), base = shape == SIGN, rate;
    switch (shape) {
    case LINEAR:
        EACH_ROW out[i] = column[i] * input[i];
        break;
    case SQUARE:
        EACH_ROW out[i] = column[i] * 0.5 * (input[i] - knot) * (input[i] - knot);
        break;
    case HINGE:
        rate = 1 / width;
        EACH_ROW {
            double t = (input[i] - knot) * rate, bend = within(t, -1, 1) + 1;
            out[i] = column[i] * size * (0.25 * bend * bend + at_least(t - 1, 0));
        }
        break;
    case STEP:
    case SIGN:
        rate = 0.5 / (width * size);
        EACH_ROW {
            double t = within((input[i] - knot) * rate + 0.5, 0, 1);
            out[i] = column[i] * (t * t * (6 - 4 * t) - base);
        }
        break;
    case WAVE:
        rate = 0.25 / width;
        EACH_ROW {
            double phase = (input[i] - knot) * rate;
            double t = 2 * fabs(phase - (phase + ROUNDER - ROUNDER));
            out[i] = column[i] * (t * t * (6 - 4 * t) - 1);
        }
        break;
    case BUMP:
        rate = 0.5 / width;
        EACH_ROW {
            double t = (input[i] - knot) * rate, height = at_least(1 - t * t, 0);
            out[i] = column[i] * 2 * height * height;
        }
    }
}

VECTORISED static inline void fill(double *out, double value, ptrdiff_t n) {
    EACH_ROW out[i] = value;
}

VECTORISED static inline void add_scaled(double *restrict out, const double *restrict x,
                                         double scale, ptrdiff_t n) {
    EACH_ROW out[i] += scale * x[i];
}

VECTORISED static inline void multiply(double *restrict out, const double *restrict x,
                                       ptrdiff_t n) {
    EACH_ROW out[i] *= x[i];
}

VECTORISED static inline void clip(double *x, double limit, ptrdiff_t n) {
    EACH_ROW x[i] = within(x[i], -limit, limit);
}

/* out = exp(scale * x); out may be x. */
VECTORISED static inline void exp_scaled(double *out, const double *x, double scale, ptrdiff_t n) {
    EACH_ROW out[i] = simd_exp(scale * x[i]);
}

VECTORISED static inline void raise_to(double *restrict highest, const double *x, double shift,
                                       ptrdiff_t n) {
    EACH_ROW highest[i] = at_least(highest[i], x[i] + shift);
}

/* Add exp(x + shift - highest) to the total, and replace x by the total. */
VECTORISED static inline void add_exp(double *restrict x, double *restrict total,
                                      const double *highest, double shift, ptrdiff_t n) {
    EACH_ROW x[i] = total[i] += simd_exp(x[i] + shift - highest[i]);
}

/* Add a line that passes through 0, has this slope between lo and hi, and is flat elsewhere. */
VECTORISED static inline void add_ramp(double *restrict out, const double *restrict x, double lo,
                                       double hi, double slope, ptrdiff_t n) {
    double origin = within(0, lo, hi);
    EACH_ROW out[i] += slope * (within(x[i], lo, hi) - origin);
}

/* Give each score within a tie (lowest, highest, middle) the input of that tie's value. */
VECTORISED static inline void snap(double *restrict x, const double *ties, int count, ptrdiff_t n) {
    for (; count > 0; count--, ties += 3) {
        EACH_ROW x[i] = simd_select((ties[0] <= x[i]) & (x[i] < ties[1]), ties[2], x[i]);
    }
}

/* Separate running sums let the compiler vectorise without leave to reorder the additions. */
VECTORISED static inline double dot(const double *restrict a, const double *restrict b,
                                    ptrdiff_t n) {
    double sums[16] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (int lane = 0; lane < 16; lane++) sums[lane] += a[i + lane] * b[i + lane];
    for (; i < n; i++) total += a[i] * b[i];
    for (int lane = 0; lane < 4; lane++)
        total += (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    return total;
}

/* One expert's weighted normal density at lower, in every row. */
VECTORISED static inline void weighted_densities(double *restrict out, const double *lower,
                                                 const double *shared, const double *own,
                                                 const double *root, double factor, double weight,
                                                 ptrdiff_t n) {
    EACH_ROW {
        double scale = factor * root[i], z = (lower[i] - shared[i] - own[i]) * scale;
        out[i] = weight * INVERSE_SQRT_2PI * scale * simd_exp(-0.5 * z * z);
    }
}

/* The same expert's weighted probability of [lower, upper], in the rows where those differ. */
VECTORISED static inline void weighted_probabilities(double *restrict out, const double *lower,
                                                     const double *upper, const double *shared,
                                                     const double *own, const double *root,
                                                     double factor, double weight, ptrdiff_t n) {
    EACH_ROW {
        double scale = factor * root[i], mean = shared[i] + own[i];
        double lo = (lower[i] - mean) * scale, hi = (upper[i] - mean) * scale;
        int mirror = lo > -hi; /* the lower tail keeps its digits */
        double mass = simd_normal_cdf(simd_select(mirror, -lo, hi)) -
                      simd_normal_cdf(simd_select(mirror, -hi, lo));
        out[i] = simd_select(lower[i] < upper[i], weight * mass, out[i]);
    }
}

/* out *= top / bottom. Likelihoods that underflow count as equal. */
VECTORISED static inline void multiply_by_ratio(double *restrict out, const double *top,
                                                const double *bottom, ptrdiff_t n) {
    EACH_ROW out[i] *= at_least(top[i], 1e-200) / at_least(bottom[i], 1e-200);
}

#endif
