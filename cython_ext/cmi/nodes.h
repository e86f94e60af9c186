/* One expert's density at one node of many rows, as vector code. information.pyx calls these. */
#ifndef PYCMI_CMI_NODES_H
#define PYCMI_CMI_NODES_H

#include "cmi/rows.h"

#define EACH_ROW for (ptrdiff_t i = 0; i < n; i++)

VECTORISED static inline void add_densities(double *restrict out, double share,
                                            const double *restrict value,
                                            const double *restrict mean,
                                            const double *restrict root, ptrdiff_t n) {
    EACH_ROW {
        double z = (value[i] - mean[i]) * root[i];
        out[i] += share * root[i] * simd_exp(-0.5 * z * z);
    }
}

/* side is 1 for the mass below the bound, and -1 for that above. */
VECTORISED static inline void add_tails(double *restrict out, double share, double side,
                                        const double *restrict bound, const double *restrict mean,
                                        const double *restrict root, ptrdiff_t n) {
    EACH_ROW out[i] += share * simd_normal_cdf(side * (bound[i] - mean[i]) * root[i]);
}

VECTORISED static inline void add_masses(double *restrict out, double share,
                                         const double *restrict lower, const double *restrict upper,
                                         const double *restrict mean, const double *restrict root,
                                         ptrdiff_t n) {
    EACH_ROW {
        double low = (lower[i] - mean[i]) * root[i], high = (upper[i] - mean[i]) * root[i];
        double side = simd_select(low > -high, -1.0, 1.0); /* so that neither tail rounds to 1 */
        out[i] += share * fabs(simd_normal_cdf(side * high) - simd_normal_cdf(side * low));
    }
}

/* out = factor root, but at most 1 / (blur |one - other|) */
VECTORISED static inline void blur_roots(double *restrict out, double factor,
                                         const double *restrict root, const double *restrict blur,
                                         const double *one, const double *other, ptrdiff_t n) {
    EACH_ROW {
        double excess = factor * root[i] * blur[i] * fabs(one[i] - other[i]);
        out[i] = factor * root[i] / simd_select(excess > 1.0, excess, 1.0);
    }
}

VECTORISED static inline void add_distances(double *restrict out, const double *one,
                                            const double *other, ptrdiff_t n) {
    EACH_ROW out[i] += fabs(one[i] - other[i]);
}

/* out = exp((x + out) / 2) */
VECTORISED static inline void half_exp(double *restrict out, const double *restrict x, ptrdiff_t n) {
    EACH_ROW out[i] = simd_exp(0.5 * (x[i] + out[i]));
}

VECTORISED static inline void scale_into(double *restrict out, double a, const double *restrict x,
                                         ptrdiff_t n) {
    EACH_ROW out[i] = a * x[i];
}

VECTORISED static inline void multiply_by(double *restrict out, const double *restrict x,
                                          ptrdiff_t n) {
    EACH_ROW out[i] *= x[i];
}

VECTORISED static inline void add_products(double *restrict out, const double *restrict x,
                                           const double *restrict y, ptrdiff_t n) {
    EACH_ROW out[i] += x[i] * y[i];
}

/* out = log(x / out), where densities that underflow count as equal. */
VECTORISED static inline void log_quotient(double *restrict out, const double *restrict x,
                                           ptrdiff_t n) {
    EACH_ROW out[i] = simd_log((x[i] + 1e-250) / (out[i] + 1e-250));
}

#undef EACH_ROW
#endif
