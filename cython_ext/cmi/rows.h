/* The loops over rows that must run as vector code. rows.pxd says what each computes. */
#ifndef PYCMI_CMI_ROWS_H
#define PYCMI_CMI_ROWS_H

#include "common/vector_math.h"

/* A column counts for at most this much in the log precision, so no single row is fitted alone. */
#define SPREAD_LIMIT 3.0f

SIMD_INLINE float limited(float x, float limit) {
    x = x > limit ? limit : x;
    return x < -limit ? -limit : x;
}

VECTORISED static inline void add_scaled(double *restrict out, double a, const double *restrict x,
                                         ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] += a * x[i];
}

VECTORISED static inline void rotate(double *restrict x, double *restrict y, double cosine,
                                     double sine, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double upper = x[i], lower = y[i];
        x[i] = cosine * upper + sine * lower;
        y[i] = cosine * lower - sine * upper;
    }
}

VECTORISED static inline void add_column(double *restrict out, double a, const float *restrict x,
                                         float limit, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] += a * limited(x[i], limit);
}

SIMD_INLINE double clipped(double x, double low, double high) {
    x = x > high ? high : x;
    return x < low ? low : x;
}

VECTORISED static inline void add_ramp(double *restrict out, double slope, const double *restrict u,
                                       double low, double high, ptrdiff_t n) {
    double origin = clipped(0, low, high);
    for (ptrdiff_t i = 0; i < n; i++) out[i] += slope * (clipped(u[i], low, high) - origin);
}

VECTORISED static inline double column_dot(const double *restrict weight, const float *restrict x,
                                           float limit, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) total += weight[i] * limited(x[i], limit);
    return total;
}

VECTORISED static inline double probit_terms(double *restrict slopes, const double *restrict means,
                                             const double *restrict lower,
                                             const double *restrict weight, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) {
        double side = simd_select(lower[i] == 0, 1.0, -1.0), z = side * means[i];
        double exponent = -0.5 * z * z, bell = simd_exp(exponent), tail = simd_scaled_tail(fabs(z));
        /* Below 0 the mass is relative to the bell, which may underflow. */
        double mass = simd_select(z > 0, 1.0 - bell * tail, tail);
        slopes[i] = weight[i] * side * INVERSE_SQRT_2PI * simd_select(z > 0, bell, 1.0) / mass;
        total += weight[i] * (simd_log(mass) + simd_select(z > 0, 0.0, exponent));
    }
    return total;
}

VECTORISED static inline void normal_heights(double *restrict out, const double *restrict target,
                                             const double *restrict shared,
                                             const double *restrict own,
                                             const double *restrict root, double factor,
                                             ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double z = (target[i] - shared[i] - own[i]) * root[i] * factor;
        out[i] = factor * simd_exp(-0.5 * z * z);
    }
}

VECTORISED static inline double log_mixture(const double *restrict weight,
                                            const double *restrict rest, double a,
                                            const double *restrict x, double b,
                                            const double *restrict y, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) total += weight[i] * simd_log(rest[i] + a * x[i] + b * y[i]);
    return total;
}

VECTORISED static inline double normal_spread_terms(double *restrict slopes, const double *restrict s,
                                                    const double *restrict halves,
                                                    const double *restrict weight, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) {
        double exponent = halves[i] * simd_exp(s[i]);
        slopes[i] = weight[i] * (0.5 - exponent);
        total += weight[i] * (0.5 * s[i] - exponent);
    }
    return total;
}

VECTORISED static inline void add_expert_terms(double *restrict masses, double *restrict exponents,
                                               double height, const double *restrict precisions,
                                               const double *restrict halves, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double exponent = halves[i] * precisions[i], mass = height * simd_exp(-exponent);
        masses[i] += mass;
        exponents[i] += mass * exponent;
    }
}

VECTORISED static inline double mixture_spread_terms(double *restrict slopes,
                                                     const double *restrict s,
                                                     const double *restrict masses,
                                                     const double *restrict weight, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) {
        double mass = masses[i] + 1e-300;
        slopes[i] = weight[i] * (0.5 - slopes[i] / mass);
        total += weight[i] * (0.5 * s[i] + simd_log(mass));
    }
    return total;
}

VECTORISED static inline double dot(const double *x, const double *y, ptrdiff_t n) {
    double total = 0;
    SIMD_PRAGMA(omp simd reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) total += x[i] * y[i];
    return total;
}

#endif
