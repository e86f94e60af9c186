/* The inner loops of the Kunihama-Dunson kernels, in C so that they can be VECTORISED. */
#ifndef PYCMI_KUNIHAMA_DUNSON_LOOPS_H
#define PYCMI_KUNIHAMA_DUNSON_LOOPS_H

#include "common/vector_math.h"

#define LOOP VECTORISED static inline
#define EACH(i, n) SIMD_LOOP for (ptrdiff_t i = 0; i < (n); i++)
#define LOG_SQRT_2PI 0.9189385332046727

/* The latent values that round to one observed value. An exact value has width 0. */
typedef struct { double lo, hi, width; } Interval;
typedef struct { double lo, hi, width, log_width; } Cell;

SIMD_INLINE double larger(double a, double b) { return a > b ? a : b; }

/* Four running maxima, so that each comparison need not wait for the one before. */
SIMD_INLINE double largest(const double *x, ptrdiff_t n) {
    double a = x[0], b = a, c = a, d = a;
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4) {
        a = larger(x[i], a), b = larger(x[i + 1], b);
        c = larger(x[i + 2], c), d = larger(x[i + 3], d);
    }
    for (; i < n; i++) a = larger(x[i], a);
    return larger(larger(a, b), larger(c, d));
}

SIMD_INLINE void prefetch_row(const double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 8) simd_prefetch(x + i);
    simd_prefetch(x + n - 1);
}

/* ---- Plain vectors ---- */

/* Written out, because most calls are short and a compiler's own reduction is slow to finish. */
LOOP double dot(const double *x, const double *y, ptrdiff_t n) {
#ifdef GNU_EXTENSIONS
    const Quad *left = (const Quad *)x, *right = (const Quad *)y;
    Quad a = {0}, b = {0}, c = {0}, d = {0};
    ptrdiff_t k = 0;
    for (; k + 4 <= n / 4; k += 4) {
        a += left[k] * right[k], b += left[k + 1] * right[k + 1];
        c += left[k + 2] * right[k + 2], d += left[k + 3] * right[k + 3];
    }
    for (; k < n / 4; k++) a += left[k] * right[k];
    double rest = 0;
    for (ptrdiff_t i = 0; i < (n & 3); i++) rest += x[4 * k + i] * y[4 * k + i];
    a = (a + b) + (c + d);
    return (a[0] + a[1]) + (a[2] + a[3]) + rest;
#else
    double sum = 0;
    for (ptrdiff_t i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
#endif
}

/* out = y + a x, where out may be y. */
LOOP void add_scaled(double *out, const double *y, double a, const double *x, ptrdiff_t n) {
    EACH(i, n) out[i] = y[i] + a * x[i];
}

LOOP void square(double *out, const double *x, ptrdiff_t n) { EACH(i, n) out[i] = x[i] * x[i]; }

LOOP void fill(double *out, double value, ptrdiff_t n) { EACH(i, n) out[i] = value; }

LOOP void column_maxima(double *top, const double *table, ptrdiff_t H, ptrdiff_t n) {
    EACH(i, n) top[i] = table[i];
    for (ptrdiff_t h = 1; h < H; h++) EACH(i, n) top[i] = larger(table[h * n + i], top[i]);
}

/* ---- The sampler, whose tables have the H components of a row side by side ---- */

/* Standardised intervals that wait to be evaluated together, and the entries they add to. */
enum { QUEUE = 256 };
typedef struct {
    double lo[QUEUE], hi[QUEUE], width[QUEUE], *target[QUEUE];
} Queue;

LOOP void drain(Queue *q, ptrdiff_t count) {
    EACH(k, count) q->lo[k] = simd_log_normal_interval(q->lo[k], q->hi[k], q->width[k]);
    for (ptrdiff_t k = 0; k < count; k++) *q->target[k] += q->lo[k];
}

/* Arrange for *target += log P(lo < X < hi). Returns the new length of the queue. */
SIMD_INLINE ptrdiff_t enqueue(Queue *q, ptrdiff_t count, double *target, Interval x, double mean,
                              double inverse_sd) {
    q->lo[count] = (x.lo - mean) * inverse_sd;
    q->hi[count] = (x.hi - mean) * inverse_sd;
    q->width[count] = x.width * inverse_sd;
    q->target[count] = target;
    if (++count < QUEUE) return count;
    drain(q, count);
    return 0;
}

/* The log of the mean of exp(-x^2 / 2) over an interval about z, or NaN if it is too wide. */
SIMD_INLINE double log_narrow_density(double z, double width) {
    double w = width * width, m = z * z * w;
    double series = -1.0 / 9676800; /* in powers of m, from the fourth down */
    series = series * m + (1.0 / 181440 - w * (1.0 / 1209600));
    series = series * m + (-1.0 / 2880 + w * (1.0 / 30240 - w * (1.0 / 806400)));
    series = series * m + (1.0 / 24 + w * (-1.0 / 720 + w * (1.0 / 60480)));
    series = series * m + w * (-1.0 / 24 + w * (1.0 / 1440 - w * (1.0 / 181440)));
    return simd_select(m + 12 * w < 0.25, series - 0.5 * z * z, NAN);
}

enum { RUN = 16 };

/* The log probability of each of a column's cells in each component.
 * Most counts have cells so narrow that a series about the middle is exact to 2e-12. The others
 * are marked NaN, which shows in the sum of their run of cells, and are then queued. */
LOOP void tabulate_cells(double *out, const Cell *cells, ptrdiff_t count, const double *mean,
                         const double *inverse_sd, const double *log_peak, ptrdiff_t H) {
    Queue q;
    ptrdiff_t queued = 0;
    for (ptrdiff_t run; count > 0; count -= run, cells += run, out += run * H) {
        run = count < RUN ? count : RUN;
        for (ptrdiff_t c = 0; c < run; c++) {
            double middle = 0.5 * (cells[c].lo + cells[c].hi);
            double width = cells[c].width, log_width = cells[c].log_width;
            EACH(h, H) {
                double z = (middle - mean[h]) * inverse_sd[h], step = width * inverse_sd[h];
                out[c * H + h] = log_peak[h] + log_width + log_narrow_density(z, step);
            }
        }
        if (!isnan(dot(out, out, run * H))) continue;
        for (ptrdiff_t c = 0; c < run; c++) {
            for (ptrdiff_t h = 0; h < H; h++) {
                double *entry = out + c * H + h;
                if (!isnan(*entry)) continue;
                *entry = 0;
                Interval cell = {cells[c].lo, cells[c].hi, cells[c].width};
                queued = enqueue(&q, queued, entry, cell, mean[h], inverse_sd[h]);
            }
        }
    }
    drain(&q, queued);
}

/* To each row, add the table's row for each of its cells. */
LOOP void add_cells(double *out, const double *table, const int *cells, const ptrdiff_t *starts,
                    ptrdiff_t rows, ptrdiff_t H) {
    for (ptrdiff_t i = 0; i < rows; i++, out += H) {
        for (ptrdiff_t k = starts[i]; k < starts[i + 1]; k++) {
            if (k + 16 < starts[rows]) prefetch_row(table + cells[k + 16] * H, H);
            const double *row = table + cells[k] * H;
            EACH(h, H) out[h] += row[h];
        }
    }
}

/* Copy the listed rows of x into contiguous columns, four rows at a time. */
LOOP void gather_columns(double *restrict out, const double *restrict x, const ptrdiff_t *rows,
                         ptrdiff_t count, ptrdiff_t width) {
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4) {
        for (ptrdiff_t k = i + 8; k < i + 12 && k < count; k++) {
            prefetch_row(x + rows[k] * width, width);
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

/* One round of rejection from uniform proposals. x and heights hold uniforms, and each x becomes
 * a normal value within [lo, hi], or NaN. An endless interval always gives NaN. */
LOOP void try_truncated_normals(double *x, const double *heights, const double *lo,
                                const double *hi, const double *mean, const double *inverse_sd,
                                ptrdiff_t n) {
    EACH(i, n) {
        double tried = lo[i] + (hi[i] - lo[i]) * x[i], z = (tried - mean[i]) * inverse_sd[i];
        double near = larger(larger(lo[i] - mean[i], mean[i] - hi[i]), 0) * inverse_sd[i];
        x[i] = simd_select(heights[i] < simd_exp(0.5 * (near - z) * (near + z)), tried, NAN);
    }
}

/* A lower bound on log P(lo < Z < hi), from the unit of the interval that lies nearest to 0. */
SIMD_INLINE double least_log_mass(double lo, double hi, double width) {
    double furthest = 1 + larger(larger(lo, -hi), 0);
    double exponent = (int)(bits_of(width) >> 52) - 1023; /* 2^exponent <= width; 0.7 > log 2 */
    return 0.7 * simd_select(exponent < 0, exponent, 0) - 0.5 * furthest * furthest - LOG_SQRT_2PI;
}

/* A bit for each of at most 64 values that exceeds the cut, found without a branch. */
SIMD_INLINE uint64_t bits_above(const double *x, ptrdiff_t n, double cut) {
    uint64_t bits = 0;
    for (ptrdiff_t i = 0; i < n; i++) bits |= (uint64_t)(x[i] > cut) << i;
    return bits;
}

/* Add the log density of each row's response: exact, rounded or missing.
 * Interval probabilities are costly and at most 1, so they are left out for the components that
 * are already too far behind for a 53-bit uniform to pick. */
LOOP void add_responses(double *out, const Interval *response, const double *mean, ptrdiff_t rows,
                        const double *inverse_sd, const double *log_peak, ptrdiff_t H) {
    Queue q;
    ptrdiff_t queued = 0;
    for (ptrdiff_t i = 0; i < rows; i++, out += H, mean += H, response++) {
        double lo = response->lo, hi = response->hi, width = response->width;
        if (width == 0) {
            EACH(h, H) {
                double z = (lo - mean[h]) * inverse_sd[h];
                out[h] += log_peak[h] - 0.5 * z * z;
            }
        } else if (lo > -INFINITY || hi < INFINITY) {
            double top = largest(out, H);
            ptrdiff_t best = 0;
            for (ptrdiff_t h = 1; h < H; h++) best = out[h] == top ? h : best;
            double m = mean[best], s = inverse_sd[best];
            double cut = top - 37 + least_log_mass((lo - m) * s, (hi - m) * s, width * s);
            for (ptrdiff_t first = 0; first < H; first += 64) {
                uint64_t close = bits_above(out + first, H - first < 64 ? H - first : 64, cut);
                for (; close; close &= close - 1) {
                    ptrdiff_t h = first + simd_lowest_bit(close);
                    queued = enqueue(&q, queued, out + h, *response, mean[h], inverse_sd[h]);
                }
            }
        }
    }
    drain(&q, queued);
}

/* Pick each row's component in proportion to exp(weight). Even NaN gives a label below H.
 * The weights are turned into space of (H + 2) x rows, so that every step runs across the rows. */
LOOP void pick_labels(int *label, const double *weight, const double *uniform, ptrdiff_t rows,
                      ptrdiff_t H, double *restrict space) {
    double *top = space + H * rows, *total = top + rows;
    for (ptrdiff_t h = 0; h < H; h++) EACH(i, rows) space[h * rows + i] = weight[i * H + h];
    column_maxima(top, space, H, rows);
    EACH(i, rows) total[i] = label[i] = 0;
    for (ptrdiff_t h = 0; h < H; h++) EACH(i, rows) {
        space[h * rows + i] = total[i] += simd_exp(space[h * rows + i] - top[i]);
    }
    for (ptrdiff_t h = 0; h < H - 1; h++) EACH(i, rows) {
        label[i] += space[h * rows + i] <= uniform[i] * total[i];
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
        EACH(i, n) {
            double mean = fitted[i] + shift;
            out[i] = simd_log_normal_interval((lo[i] - mean) * inverse_sd,
                                              (hi[i] - mean) * inverse_sd, width[i] * inverse_sd);
        }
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

/* The log of each column's sum of exponentials, given the column's maximum. */
LOOP void log_sum_exp(double *out, const double *table, const double *top, ptrdiff_t H,
                      ptrdiff_t n) {
    EACH(i, n) out[i] = 0;
    for (ptrdiff_t h = 0; h < H; h++) EACH(i, n) out[i] += simd_exp(table[h * n + i] - top[i]);
    EACH(i, n) out[i] = top[i] + simd_log(out[i]);
}

#endif
