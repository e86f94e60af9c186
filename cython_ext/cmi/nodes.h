/* One expert's density at many nodes, as vector code. information.pyx says what they are for. */
#ifndef PYCMI_CMI_NODES_H
#define PYCMI_CMI_NODES_H

#include "cmi/rows.h"

/* The noise's root precision, lowered where it is sharper than the nodes are spaced. mean must be
 * readable one place beyond each end. */
VECTORISED static inline void blur_roots(double *restrict root, const double *restrict mean,
                                         const double *restrict blur, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double excess = root[i] * blur[i] * fabs(mean[i + 1] - mean[i - 1]);
        root[i] /= excess > 1.0 ? excess : 1.0;
    }
}

VECTORISED static inline void add_densities(double *restrict out, double share,
                                            const double *restrict value,
                                            const double *restrict mean,
                                            const double *restrict root, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double z = (value[i] - mean[i]) * root[i];
        out[i] += share * root[i] * simd_exp(-0.5 * z * z);
    }
}

/* side is 1 for the mass below the bound, and -1 for that above. */
VECTORISED static inline void add_tails(double *restrict out, double share, double side,
                                        const double *restrict bound, const double *restrict mean,
                                        const double *restrict root, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] += share * simd_normal_cdf(side * (bound[i] - mean[i]) * root[i]);
}

VECTORISED static inline void add_masses(double *restrict out, double share,
                                         const double *restrict lower, const double *restrict upper,
                                         const double *restrict mean, const double *restrict root,
                                         ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        double low = (lower[i] - mean[i]) * root[i], high = (upper[i] - mean[i]) * root[i];
        double side = simd_select(low > -high, -1.0, 1.0); /* so that neither tail rounds to 1 */
        out[i] += share * fabs(simd_normal_cdf(side * high) - simd_normal_cdf(side * low));
    }
}

/* out[i, g] = values[i] */
VECTORISED static inline void spread_out(double *restrict out, const double *restrict values,
                                         ptrdiff_t rows, ptrdiff_t nodes) {
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t g = 0; g < nodes; g++) out[i * nodes + g] = values[i];
}

VECTORISED static inline void scale_into(double *restrict out, double a, const double *restrict x,
                                         ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] = a * x[i];
}

VECTORISED static inline void multiply_by(double *restrict out, const double *restrict x,
                                          ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] *= x[i];
}

/* out[i] = sum over g of chances[i, g] values[i, g], over values[i, 0] */
VECTORISED static inline void relative_means(double *restrict out, const double *restrict values,
                                             const double *restrict chances, ptrdiff_t rows,
                                             ptrdiff_t nodes) {
    for (ptrdiff_t i = 0; i < rows; i++) {
        double total = 1e-250;
        SIMD_PRAGMA(omp simd reduction(+ : total))
        for (ptrdiff_t g = 0; g < nodes; g++)
            total += chances[i * nodes + g] * values[i * nodes + g];
        out[i] = total / (values[i * nodes] + 1e-250);
    }
}

#endif
