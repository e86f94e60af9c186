/* One expert's density at one node of many rows, as vector code. information.pyx calls these.
 * They work in single precision, as the design does, on residuals in units of the noise. */
#ifndef PYCMI_CMI_NODES_H
#define PYCMI_CMI_NODES_H

#include "cmi/rows.h"
#include "common/single_math.h"

#define EACH_ROW for (ptrdiff_t i = 0; i < n; i++)

/* out = start + the sum of some columns, each times its value and clipped to the limit */
VECTORISED static inline void combine(float *restrict out, const float *restrict start,
                                      const float *restrict columns, const ptrdiff_t *offsets,
                                      const float *values, int count, float limit, ptrdiff_t n) {
    int e = 0;
    EACH_ROW out[i] = start[i];
    for (; e + 4 <= count && limit == INFINITY; e += 4) {
        const float *a = columns + offsets[e], *b = columns + offsets[e + 1];
        const float *c = columns + offsets[e + 2], *d = columns + offsets[e + 3];
        float u = values[e], v = values[e + 1], w = values[e + 2], x = values[e + 3];
        EACH_ROW out[i] += (u * a[i] + v * b[i]) + (w * c[i] + x * d[i]);
    }
    for (; e < count; e++) {
        const float *a = columns + offsets[e];
        float u = values[e];
        EACH_ROW out[i] += u * limited(a[i], limit);
    }
}

VECTORISED static inline void add_densities(float *restrict out, float share,
                                            const float *restrict value, const float *restrict mean,
                                            const float *restrict root, ptrdiff_t n) {
    EACH_ROW {
        float z = (value[i] - mean[i]) * root[i];
        out[i] += share * root[i] * single_exp(-0.5f * z * z);
    }
}

/* side is 1 for the mass below the bound, and -1 for that above. */
VECTORISED static inline void add_tails(float *restrict out, float share, float side,
                                        const float *restrict bound, const float *restrict mean,
                                        const float *restrict root, ptrdiff_t n) {
    EACH_ROW out[i] += share * single_normal_cdf(side * (bound[i] - mean[i]) * root[i]);
}

VECTORISED static inline void add_masses(float *restrict out, float share,
                                         const float *restrict lower, const float *restrict upper,
                                         const float *restrict mean, const float *restrict root,
                                         ptrdiff_t n) {
    EACH_ROW {
        float low = (lower[i] - mean[i]) * root[i], high = (upper[i] - mean[i]) * root[i];
        float side = copysignf(1, -low - high); /* so that neither tail rounds to 1 */
        out[i] += share * fabsf(single_normal_cdf(side * high) - single_normal_cdf(side * low));
    }
}

/* out = root, but at most 1 / (blur |one - other|) */
VECTORISED static inline void blur_roots(float *restrict out, const float *restrict root,
                                         const float *restrict blur, const float *one,
                                         const float *other, ptrdiff_t n) {
    EACH_ROW out[i] = root[i] / single_at_least(root[i] * blur[i] * fabsf(one[i] - other[i]), 1);
}

VECTORISED static inline void add_distances(float *restrict out, float a, const float *one,
                                            const float *other, ptrdiff_t n) {
    EACH_ROW out[i] += a * fabsf(one[i] - other[i]);
}

/* x = exp(x / 2) */
VECTORISED static inline void half_exp(float *x, ptrdiff_t n) {
    EACH_ROW x[i] = single_exp(0.5f * x[i]);
}

/* out = factor root, less what a shared effect of some variance adds to the noise, if any does */
VECTORISED static inline void scale_roots(float *restrict out, float factor,
                                          const float *restrict root,
                                          const float *restrict variance, ptrdiff_t n) {
    EACH_ROW out[i] = factor * root[i];
    if (variance) EACH_ROW out[i] /= sqrtf(1 + variance[i] * out[i] * out[i]);
}

/* out *= x / own. Only ratios to the first node matter, and they stay within range. */
VECTORISED static inline void multiply_by(float *restrict out, const float *x, const float *own,
                                          ptrdiff_t n) {
    EACH_ROW out[i] = single_at_most(out[i] * (x[i] / own[i]), 1e37f);
}

VECTORISED static inline void add_products(double *restrict out, const float *restrict x,
                                           const double *restrict y, ptrdiff_t n) {
    EACH_ROW out[i] += x[i] * y[i];
}

/* out = log(x / out) */
VECTORISED static inline void log_quotient(double *restrict out, const float *restrict x,
                                           ptrdiff_t n) {
    EACH_ROW out[i] = simd_log(x[i] / out[i]);
}

#undef EACH_ROW
#endif
