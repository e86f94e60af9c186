/* An even grid under a mixture of normal curves, for many rows at once, as vector code. */
#ifndef PYCMI_CMI_GRID_H
#define PYCMI_CMI_GRID_H

#include "cmi_rows.h"

/* A curve has log height `heights` and derivative `slopes` at offset 0. Replace those by the log
 * height and the place of its peak, and raise `highest` to match. */
VECTORISED static inline void find_peaks(double *restrict heights, double *restrict slopes,
                                         double *restrict highest, double precision, ptrdiff_t n) {
    double variance = 1 / precision;
    EACH_ROW {
        heights[i] += 0.5 * slopes[i] * slopes[i] * variance;
        slopes[i] *= variance;
        highest[i] = at_least(highest[i], heights[i]);
    }
}

/* Add a curve's area, and its first two moments, to three consecutive rows of n sums. */
VECTORISED static inline void add_moments(double *restrict sums, const double *heights,
                                          const double *peaks, double precision, ptrdiff_t n) {
    double variance = 1 / precision, sd = sqrt(variance);
    EACH_ROW {
        double area = sd * simd_exp(heights[i]);
        sums[i] += area;
        sums[n + i] += area * peaks[i];
        sums[2 * n + i] += area * (peaks[i] * peaks[i] + variance);
    }
}

VECTORISED static inline void add_curve(double *restrict weights, const double *offsets,
                                        const double *heights, const double *peaks,
                                        double precision, ptrdiff_t n) {
    EACH_ROW {
        double distance = offsets[i] - peaks[i];
        weights[i] += simd_exp(heights[i] - 0.5 * precision * distance * distance);
    }
}

#endif
