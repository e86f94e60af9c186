/* Log densities of the predictors' normal components, a tile of rows at a time. */
#ifndef PYCMI_CMI_LABELS_H
#define PYCMI_CMI_LABELS_H

#include "common/vector_math.h"

enum { TILE = 16 }; /* rows whose running sums stay in registers */

#define EACH_LANE _Pragma("omp simd") for (ptrdiff_t lane = 0; lane < TILE; lane++)

/* out -= |root' (tile - centre)|^2 / 2, for a tile of shape (d, TILE) and a lower triangular root.
 * With few columns, a call to BLAS would cost more than the sums. */
VECTORISED static inline void subtract_distances(double *restrict out, const double *restrict tile,
                                                 const double *restrict centre,
                                                 const double *restrict root, ptrdiff_t d,
                                                 double *restrict space) {
    const Quad *rows = (const Quad *)tile;
    Quad *centred = (Quad *)space, *total = (Quad *)out;
    for (ptrdiff_t k = 0; k < d; k++)
        for (int q = 0; q < 4; q++) centred[4 * k + q] = rows[4 * k + q] - centre[k];
    for (ptrdiff_t j = 0; j < d; j++) {
        Quad a = {0}, b = {0}, c = {0}, e = {0};
        for (ptrdiff_t k = j; k < d; k++) {
            double weight = root[k * d + j];
            const Quad *row = centred + 4 * k;
            a += weight * row[0], b += weight * row[1], c += weight * row[2], e += weight * row[3];
        }
        total[0] -= 0.5 * a * a, total[1] -= 0.5 * b * b;
        total[2] -= 0.5 * c * c, total[3] -= 0.5 * e * e;
    }
}

/* Choose a component in each lane from log weights of shape (components, TILE), which are spent. */
VECTORISED static inline void choose_in_tile(int *restrict chosen, double *restrict weights,
                                             const double *restrict uniforms, int components) {
    double largest[TILE], total[TILE] = {0}, passed[TILE] = {0};
    EACH_LANE largest[lane] = weights[lane];
    for (ptrdiff_t h = 1; h < components; h++) EACH_LANE {
        double weight = weights[h * TILE + lane];
        largest[lane] = simd_select(weight > largest[lane], weight, largest[lane]);
    }
    for (ptrdiff_t h = 0; h < components; h++) EACH_LANE {
        total[lane] += simd_exp(weights[h * TILE + lane] - largest[lane]);
        weights[h * TILE + lane] = total[lane];
    }
    for (ptrdiff_t h = 0; h < components - 1; h++) EACH_LANE {
        passed[lane] += simd_select(weights[h * TILE + lane] <= uniforms[lane] * total[lane], 1, 0);
    }
    EACH_LANE chosen[lane] = (int)passed[lane];
}

#endif
