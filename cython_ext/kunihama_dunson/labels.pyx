"""Step 3, which takes most of a sweep, with the latent values and missing responses integrated out:

    P(row i is in h) ∝ π_h f(y_i | u_i'β_h, σ_h) Π_j f(x_ij | μ_jh, τ_jh)
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, log, sqrt
from scipy.linalg.cython_blas cimport dgemm

from pycmi._kernels.common.variates cimport uniform
from .loops cimport LOG_SQRT_2PI, add_cells, add_responses, pick_labels, square
from .table cimport EXACT, PERCENT

cdef enum:
    BLOCK = 64  # rows labelled together, few enough to stay in the cache
    CELLS_PER_THREAD = 2000  # to make another thread worth its cost


cdef class Labeller:
    def __init__(self, data, Table table, threads):
        n, p, H = table.n, table.p, table.H
        self.table, self.threads = table, threads
        self.row_cells, self.row_starts = data.cells_by_row
        self.linear, self.quadratic, self.slopes = np.zeros((3, p + 1, H))
        self.noise_inverse_sd, self.noise_log_peak = np.empty((2, H))
        self.log_weights, self.fitted, self.running_sums = np.empty((3, threads, BLOCK * (H + 2)))
        self.squares, self.uniforms = np.empty((threads, BLOCK * (p + 1))), np.empty(n)
        self.labels, self.next_place = np.empty(n, np.intc), np.empty(H, np.intp)

    def log_densities(self, State state):
        """Return the log weights as (rows, components); upper bounds where negligible."""
        cdef double[:, ::1] out = np.empty((self.table.n, state.H))
        cdef size start
        prepare(self, self.table, state)
        for start in range(0, self.table.n, BLOCK):
            weigh_rows(self, start, min(BLOCK, self.table.n - start), &out[start, 0])
        return out.base

    cdef void update(self, State state, bitgen_t* rng) noexcept nogil:
        cdef size i, block, start, rows, n = self.table.n
        cdef double* weights
        prepare(self, self.table, state)
        for i in range(n):
            self.uniforms[i] = uniform(rng)
        for block in prange((n + BLOCK - 1) // BLOCK, schedule="guided", num_threads=self.threads):
            start, weights = block * BLOCK, &self.log_weights[threadid(), 0]
            rows = min(BLOCK, n - start)
            weigh_rows(self, start, rows, weights)
            pick_labels(
                &self.labels[start], weights, &self.uniforms[start], rows, state.H,
                &self.running_sums[threadid(), 0],
            )
        group_rows(self, state)


cdef void prepare(Labeller self, Table table, State state) noexcept nogil:
    """Write log π_h + Σ_j log f(x_j | μ_jh, τ_jh) as a quadratic in u, plus the cells' entries."""
    cdef size h, j
    cdef int threads = min(self.threads, 1 + table.cell_log_mass.shape[0] // CELLS_PER_THREAD)
    for h in range(state.H):
        self.linear[0, h], self.slopes[0, h] = state.log_weights[h], state.coefficients[h, 0]
        self.noise_inverse_sd[h] = 1 / sqrt(state.noise_variances[h])
        self.noise_log_peak[h] = log(self.noise_inverse_sd[h]) - LOG_SQRT_2PI
        for j in range(state.p):
            table.mean[j, h] = state.means[h, j]
            table.inverse_sd[j, h] = 1 / sqrt(state.variances[h, j])
            self.slopes[j + 1, h] = state.coefficients[h, j + 1]
    table.set_log_peaks()
    for j in range(state.p):
        if table.kinds[j] == EXACT or table.kinds[j] == PERCENT:
            add_to_quadratic(self, table, j)
    for j in prange(state.p, schedule="dynamic", num_threads=threads):
        table.tabulate(j)
        if table.kinds[j] == PERCENT:
            cancel_quadratic(table, j)


cdef void add_to_quadratic(Labeller self, Table table, size j) noexcept nogil:
    """log N(u | μ, τ²) = log peak − μ² / 2τ² + u μ / τ² − u² / 2τ²."""
    cdef size h
    for h in range(table.H):
        precision, mean = table.inverse_sd[j, h] * table.inverse_sd[j, h], table.mean[j, h]
        self.linear[0, h] += table.log_peak[j, h] - 0.5 * precision * mean * mean
        self.linear[1 + j, h], self.quadratic[1 + j, h] = precision * mean, -0.5 * precision


cdef void cancel_quadratic(Table table, size j) noexcept nogil:
    """A percentage of 0 or 100 has its cell's mass instead of the density at that bound."""
    cdef size c, h
    for c in range(table.first_cell[j], table.first_cell[j + 1]):
        bound = table.cells[c].hi if table.cells[c].lo == -INFINITY else table.cells[c].lo
        for h in range(table.H):
            z = (bound - table.mean[j, h]) * table.inverse_sd[j, h]
            table.cell_log_mass[c, h] -= table.log_peak[j, h] - 0.5 * z * z


cdef void weigh_rows(Labeller self, size start, size rows, double* out) noexcept nogil:
    """Sum the quadratic, the cells' entries and log f(y | u'β_h, σ_h), as (rows, H)."""
    cdef double* fitted = &self.fitted[threadid(), 0]
    cdef double* squares = &self.squares[threadid(), 0]
    cdef const double* u = &self.table.regressors[start, 0]
    cdef size width = self.table.p + 1, H = self.table.H
    square(squares, u, rows * width)
    multiply(out, 0, squares, &self.quadratic[0, 0], rows, width, H)
    multiply(out, 1, u, &self.linear[0, 0], rows, width, H)
    multiply(fitted, 0, u, &self.slopes[0, 0], rows, width, H)
    if self.row_cells.shape[0]:
        masses = &self.table.cell_log_mass[0, 0]
        add_cells(out, masses, &self.row_cells[0], &self.row_starts[start], rows, H)
    inverse_sd, log_peak = &self.noise_inverse_sd[0], &self.noise_log_peak[0]
    add_responses(out, self.table.response + start, fitted, rows, inverse_sd, log_peak, H)


cdef void group_rows(Labeller self, State state) noexcept nogil:
    """Sort the rows by label."""
    cdef size h, i
    state.first[:] = 0
    for i in range(self.table.n):
        state.first[self.labels[i] + 1] += 1
    for h in range(state.H):
        self.next_place[h] = state.first[h]
        state.first[h + 1] += state.first[h]
    for i in range(self.table.n):
        h = self.labels[i]
        state.order[self.next_place[h]] = i
        self.next_place[h] += 1


cdef void multiply(
    double* out, double kept, const double* a, const double* b, int m, int k, int n
) noexcept nogil:
    """out = kept out + a b, for row-major a of shape (m, k) and b of shape (k, n)."""
    cdef double one = 1
    dgemm("N", "N", &n, &m, &k, &one, <double*> b, &n, <double*> a, &k, &kept, out, &n)
