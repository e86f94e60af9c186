/* An even grid under a mixture of normal curves, for many rows at once, as vector code. */
#ifndef PYCMI_CMI_GRID_H
#define PYCMI_CMI_GRID_H

#include "cmi_format_1/rows.h"

#define REACH 4 /* standard deviations on each side of the mean */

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

/* Write (count, n) even offsets through 0 that cover the curves. Their moments are spent. */
VECTORISED static inline void space_offsets(double *restrict offsets, double *restrict moments,
                                            int count, ptrdiff_t n) {
    double *spacing = moments + n, *below = moments + 2 * n;
    EACH_ROW {
        double mean = moments[n + i] / moments[i];
        double reach = REACH * sqrt(moments[2 * n + i] / moments[i] - mean * mean);
        double depth = at_least(reach - mean, 0);
        spacing[i] = (at_least(mean + reach, 0) + depth) / (count - 1);
        below[i] = depth / spacing[i] + ROUNDER - ROUNDER;
    }
    for (int node = 0; node < count; node++, offsets += n) {
        EACH_ROW offsets[i] = (node - below[i]) * spacing[i];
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

/* Make each row's weights sum to 1, and note the weight of its offset 0. */
VECTORISED static inline void normalise_weights(double *restrict weights, double *restrict own,
                                                double *restrict total, const double *offsets,
                                                ptrdiff_t count, ptrdiff_t n) {
    EACH_ROW total[i] = own[i] = 0;
    for (ptrdiff_t node = 0; node < count; node++) EACH_ROW total[i] += weights[node * n + i];
    EACH_ROW total[i] = 1 / total[i];
    for (ptrdiff_t node = 0; node < count; node++, weights += n, offsets += n) EACH_ROW {
        weights[i] *= total[i];
        own[i] += simd_select(offsets[i] == 0, weights[i], 0);
    }
}

#endif
