/* The inner loops of the Kunihama-Dunson kernels, in C so that they can be VECTORISED. */
#ifndef PYCMI_PAPER_LOOPS_H
#define PYCMI_PAPER_LOOPS_H

#include "vector_math.h"

#define LOOP VECTORISED static inline
#define EACH(i, n) _Pragma("omp simd") for (ptrdiff_t i = 0; i < (n); i++)
#define LOG_SQRT_2PI 0.9189385332046727

SIMD_INLINE double larger(double a, double b) { return a > b ? a : b; }

SIMD_INLINE void prefetch(const double *x, ptrdiff_t n) {
#if defined(__GNUC__)
    for (ptrdiff_t i = 0; i < n; i += 8) __builtin_prefetch(x + i);
#endif
}

/* log P(lo < X < hi) for X normal with this mean and 1 / sd. */
SIMD_INLINE double log_mass(double lo, double hi, double width, double mean, double inverse_sd) {
    return simd_log_normal_interval((lo - mean) * inverse_sd, (hi - mean) * inverse_sd,
                                    width * inverse_sd);
}

/* ---- Plain vectors ---- */

LOOP double dot(const double *x, const double *y, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

/* out = y + a x, where out may be y. */
LOOP void add_scaled(double *out, const double *y, double a, const double *x, ptrdiff_t n) {
    EACH(i, n) out[i] = y[i] + a * x[i];
}

LOOP void fill(double *out, double value, ptrdiff_t n) { EACH(i, n) out[i] = value; }

/* ---- The sampler, whose tables have the H components of a row side by side ---- */

/* Copy each row of x, and follow it with its squares. */
LOOP void append_squares(double *out, const double *x, ptrdiff_t rows, ptrdiff_t width) {
    for (ptrdiff_t i = 0; i < rows; i++, x += width, out += 2 * width) {
        EACH(j, width) {
            out[j] = x[j];
            out[width + j] = x[j] * x[j];
        }
    }
}

/* The log probability of each of a column's cells (lo, hi, width, log width) in each component.
 * Most counts have cells so narrow that a series about the middle is exact to 2e-12. */
LOOP void tabulate_cells(double *out, const double *cells, ptrdiff_t count, const double *mean,
                         const double *inverse_sd, const double *log_peak, ptrdiff_t H) {
    for (ptrdiff_t c = 0; c < count; c++, cells += 4, out += H) {
        double lo = cells[0], hi = cells[1], width = cells[2], log_width = cells[3];
        double middle = 0.5 * (lo + hi);
        int64_t wide = 0;
#pragma omp simd reduction(| : wide)
        for (ptrdiff_t h = 0; h < H; h++) {
            double z = (middle - mean[h]) * inverse_sd[h], step = width * inverse_sd[h];
            double w = step * step, m = z * z * w, mw = m * w, m2 = m * m, w2 = w * w;
            double series = (m - w) * (1.0 / 24) - (m2 + 4 * mw - 2 * w2) * (1.0 / 2880) +
                            (m2 * (m + 6 * w) + w2 * (3 * m - w)) * (1.0 / 181440) -
                            m2 * (m2 + 8 * mw + 12 * w2) * (1.0 / 9676800);
            out[h] = log_peak[h] + log_width - 0.5 * z * z + series;
            wide |= -(int64_t)!(m + 12 * w < 0.25);
        }
        if (wide) EACH(h, H) out[h] = log_mass(lo, hi, width, mean[h], inverse_sd[h]);
    }
}

/* To each row that has a cell, add that cell's row of the table. */
LOOP void add_cells(double *out, const double *table, const int *cell, ptrdiff_t rows,
                    ptrdiff_t H) {
    for (ptrdiff_t i = 0; i < rows; i++, out += H) {
        if (i + 8 < rows && cell[i + 8] >= 0) prefetch(table + cell[i + 8] * H, H);
        if (cell[i] >= 0) EACH(h, H) out[h] += table[cell[i] * H + h];
    }
}

/* Copy the listed rows of x into contiguous columns, four rows at a time. */
LOOP void gather_columns(double *restrict out, const double *restrict x, const ptrdiff_t *rows,
                         ptrdiff_t count, ptrdiff_t width) {
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4) {
        for (ptrdiff_t k = i + 8; k < i + 12 && k < count; k++) {
            prefetch(x + rows[k] * width, width);
        }
        const double *a = x + rows[i] * width, *b = x + rows[i + 1] * width;
        const double *c = x + rows[i + 2] * width, *d = x + rows[i + 3] * width;
        for (ptrdiff_t j = 0; j < width; j++) {
            double *column = out + j * count + i;
            column[0] = a[j], column[1] = b[j], column[2] = c[j], column[3] = d[j];
        }
    }
    for (; i < count; i++) {
        for (ptrdiff_t j = 0; j < width; j++) out[j * count + i] = x[rows[i] * width + j];
    }
}

/* Standardised intervals that wait to be evaluated together, and the entries they add to. */
enum { QUEUE = 256 };
typedef struct {
    double lo[QUEUE], hi[QUEUE], width[QUEUE], *target[QUEUE];
} Queue;

SIMD_INLINE void drain(Queue *q, ptrdiff_t count) {
    EACH(k, count) q->lo[k] = simd_log_normal_interval(q->lo[k], q->hi[k], q->width[k]);
    for (ptrdiff_t k = 0; k < count; k++) *q->target[k] += q->lo[k];
}

/* A lower bound on log P(lo < Z < hi), from the unit of the interval that lies nearest to 0. */
SIMD_INLINE double least_log_mass(double lo, double hi, double width) {
    double furthest = 1 + larger(larger(lo, -hi), 0);
    return (width < 1 ? log(width) : 0) - 0.5 * furthest * furthest - LOG_SQRT_2PI;
}

/* Add the log density of each row's response (lo, hi, width): exact, rounded or missing.
 * Interval probabilities are costly and at most 1, so they are left out for the components that
 * are already too far behind for a 53-bit uniform to pick. */
LOOP void add_responses(double *out, const double *response, const double *mean, ptrdiff_t rows,
                        const double *inverse_sd, const double *log_peak, ptrdiff_t H) {
    Queue q;
    ptrdiff_t queued = 0;
    for (ptrdiff_t i = 0; i < rows; i++, out += H, mean += H, response += 3) {
        double lo = response[0], hi = response[1], width = response[2];
        if (width == 0) {
            EACH(h, H) {
                double z = (lo - mean[h]) * inverse_sd[h];
                out[h] += log_peak[h] - 0.5 * z * z;
            }
        } else if (lo > -INFINITY || hi < INFINITY) {
            ptrdiff_t best = 0;
            double top = out[0];
            for (ptrdiff_t h = 1; h < H; h++) {
                best = out[h] > top ? h : best;
                top = larger(out[h], top);
            }
            double m = mean[best], s = inverse_sd[best];
            double cut = top - 37 + least_log_mass((lo - m) * s, (hi - m) * s, width * s);
            for (ptrdiff_t h = 0; h < H; h++) {
                q.lo[queued] = (lo - mean[h]) * inverse_sd[h];
                q.hi[queued] = (hi - mean[h]) * inverse_sd[h];
                q.width[queued] = width * inverse_sd[h];
                q.target[queued] = out + h;
                queued += out[h] > cut;
                if (queued == QUEUE) {
                    drain(&q, queued);
                    queued = 0;
                }
            }
        }
    }
    drain(&q, queued);
}

/* Pick each row's component in proportion to exp(weight). Even NaN gives a label below H. */
LOOP void pick_labels(int *label, double *weight, const double *uniform, ptrdiff_t rows,
                      ptrdiff_t H) {
    for (ptrdiff_t i = 0; i < rows; i++) {
        double *row = weight + i * H, top = row[0];
        for (ptrdiff_t h = 1; h < H; h++) top = larger(row[h], top);
        EACH(h, H) row[h] -= top;
    }
    EACH(k, rows * H) weight[k] = simd_exp(weight[k]);
    for (ptrdiff_t i = 0; i < rows; i++) {
        double *row = weight + i * H, total = 0;
        int passed = 0;
        for (ptrdiff_t h = 0; h < H; h++) row[h] = total += row[h];
        total *= uniform[i];
        for (ptrdiff_t h = 0; h < H - 1; h++) passed += row[h] <= total;
        label[i] = passed;
    }
}

/* ---- Information, whose tables have the n rows of a component side by side ---- */

LOOP void log_normal_densities(double *out, const double *x, double mean, double inverse_sd,
                               double log_peak, ptrdiff_t n) {
    EACH(i, n) {
        double z = (x[i] - mean) * inverse_sd;
        out[i] = log_peak - 0.5 * z * z;
    }
}

/* The log density of responses about fitted + shift. Exact ones have a null width. */
LOOP void log_likelihoods(double *out, const double *lo, const double *hi, const double *width,
                          const double *fitted, double shift, double variance, ptrdiff_t n) {
    double inverse_sd = 1 / sqrt(variance), log_peak = log(inverse_sd) - LOG_SQRT_2PI;
    if (width) {
        EACH(i, n) out[i] = log_mass(lo[i], hi[i], width[i], fitted[i] + shift, inverse_sd);
    } else {
        EACH(i, n) {
            double z = (lo[i] - fitted[i] - shift) * inverse_sd;
            out[i] = log_peak - 0.5 * z * z;
        }
    }
}

/* Add weight * exp(term) to sums that are held as sum * exp(top). */
LOOP void accumulate_exp(double *sum, double *top, const double *term, double weight, ptrdiff_t n) {
    EACH(i, n) {
        double ratio = simd_exp(-fabs(term[i] - top[i]));
        int higher = term[i] > top[i];
        sum[i] = simd_select(higher, sum[i] * ratio + weight, sum[i] + weight * ratio);
        top[i] = simd_select(higher, term[i], top[i]);
    }
}

LOOP void column_maxima(double *top, const double *table, ptrdiff_t H, ptrdiff_t n) {
    EACH(i, n) top[i] = table[i];
    for (ptrdiff_t h = 1; h < H; h++) EACH(i, n) top[i] = larger(table[h * n + i], top[i]);
}

/* The log of each column's sum of exponentials, given the column's maximum. */
LOOP void log_sum_exp(double *out, const double *table, const double *top, ptrdiff_t H,
                      ptrdiff_t n) {
    EACH(i, n) out[i] = 0;
    for (ptrdiff_t h = 0; h < H; h++) EACH(i, n) out[i] += simd_exp(table[h * n + i] - top[i]);
    EACH(i, n) out[i] = top[i] + simd_log(out[i]);
}

#endif
