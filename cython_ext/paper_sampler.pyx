"""The blocked Gibbs sampler of Kunihama and Dunson (2014), with their supplement's step numbers.

A sweep runs steps 3, 10, 11, 4 to 9, 1 and 2. Step 3 integrates the latent values out, so they are
redrawn straight after it; and neither they nor the labels then need to outlive the sweep.
"""

cimport cython
from cython.parallel cimport prange, threadid
from libc.math cimport log1p
from scipy.linalg.cython_blas cimport dgemm

from variates cimport bitgen_of, gamma, log_gamma, normal, truncated_normal, uniform

include "paper_data.pxi"
include "paper_stream.pxi"


cdef extern from "paper_loops.h" nogil:
    void append_squares(double* out, const double* x, size rows, size width) noexcept
    void add_cells(
        double* out, const double* table, const int* cell, size rows, size p,
        const int* columns, size count, size H,
    ) noexcept
    void add_responses(
        double* out, const double* response, const double* mean, size rows,
        const double* inverse_sd, const double* log_peak, size H,
    ) noexcept
    void pick_labels(int* label, double* weight, const double* uniform, size rows, size H) noexcept


cdef enum:
    BLOCK = 128  # rows allocated together, few enough to stay in the cache
    CELLS_PER_THREAD = 20000  # values of the table that make another thread worth its cost


cdef struct Prior:
    double concentration_shape, concentration_rate, mean_variance, variance_shape, variance_scale
    double slab_shape, slab_scale, exclusion_a, exclusion_b


cdef struct Members:
    # One component's rows, and their regressors as p + 1 contiguous columns.
    size h, count
    const size* rows
    double* columns
    double* residuals
    bitgen_t* rng


@cython.final
cdef class Sampler(Kernel):
    """One chain. It updates in place the arrays of ``state``, whose shapes the caller vouches for."""

    cdef Prior prior
    cdef double response_variance
    cdef object generator
    cdef bitgen_t* rng
    cdef int threads
    cdef const int[::1] rounded

    cdef double[::1] log_weights, noise_variances, concentration, inclusion_log_odds
    cdef double[:, ::1] means, variances, coefficients, slab_variances

    cdef double[:, ::1] quadratic, slopes, scratch
    cdef double[::1] noise_inverse_sd, noise_log_peak, uniforms, columns, residuals
    cdef double[:, ::1] sums, latent_squares, squares
    cdef int[::1] labels
    cdef size[::1] order, first, cursor
    cdef uint64_t[:, ::1] seeds

    def __init__(self, data, prior, state, generator, threads):
        super().__init__(data, len(state["log_weights"]))
        n, p, H = self.n, self.p, self.H
        self.prior, self.response_variance = vars(prior), data.response_variance
        self.generator, self.rng = generator, bitgen_of(generator)
        self.threads = max(1, min(threads, n * (p + 1) // CELLS_PER_THREAD, 256))
        self.rounded = np.flatnonzero(np.diff(data.first_cell)).astype(np.intc)

        self.log_weights, self.concentration = state["log_weights"], state["concentration"]
        self.means, self.variances = state["means"], state["variances"]
        self.coefficients, self.slab_variances = state["coefficients"], state["slab_variances"]
        self.noise_variances = state["noise_variances"]
        self.inclusion_log_odds = state["inclusion_log_odds"]

        self.quadratic, self.slopes = np.zeros((2 * (p + 1), H)), np.empty((p + 1, H))
        self.scratch = np.empty((self.threads, 2 * BLOCK * (p + 1 + H)))
        self.noise_inverse_sd, self.noise_log_peak = np.empty((2, H))
        self.uniforms, self.residuals = np.empty((2, n))
        self.columns = np.empty(n * (p + 1))
        self.sums, self.latent_squares, self.squares = np.empty((3, H, p + 1))
        self.labels, self.order = np.empty(n, np.intc), np.empty(n, np.intp)
        self.first, self.cursor = np.empty((2, H + 1), np.intp)
        self.seeds = np.empty((H, 3), np.uint64)

    def advance(self, size sweeps):
        """Run some sweeps."""
        with nogil:
            self.run(sweeps)

    def sample(self, posterior, size thin):
        """Fill the arrays of ``posterior``, running ``thin`` sweeps for each draw."""
        cdef int[::1] occupied = posterior["occupied"]
        cdef double[:, ::1] log_weights = posterior["log_weights"]
        cdef double[:, ::1] intercepts = posterior["intercepts"], noise_sds = posterior["noise_sds"]
        cdef float[:, :, ::1] means = posterior["means"], sds = posterior["sds"]
        cdef float[:, :, ::1] slopes = posterior["slopes"]
        cdef size d, h, j
        with nogil:
            for d in range(occupied.shape[0]):
                self.run(thin)
                occupied[d] = 0
                for h in range(self.H):
                    occupied[d] += self.first[h + 1] > self.first[h]
                    log_weights[d, h] = self.log_weights[h]
                    intercepts[d, h] = self.coefficients[h, 0]
                    noise_sds[d, h] = sqrt(self.noise_variances[h])
                    for j in range(self.p):
                        means[d, h, j] = self.means[h, j]
                        sds[d, h, j] = sqrt(self.variances[h, j])
                        slopes[d, h, j] = self.coefficients[h, j + 1]

    def log_densities(self):
        """Return step 3's log weights before they are normalised, as (rows, components)."""
        cdef double[:, ::1] out = np.empty((self.n, self.H))
        cdef size start
        self.prepare_densities()
        for start in range(0, self.n, BLOCK):
            self.weigh_rows(start, min(BLOCK, self.n - start), &out[start, 0], &self.scratch[0, 0])
        return out.base

    cdef void run(self, size sweeps) noexcept nogil:
        cdef size _, h, k
        for _ in range(sweeps):
            self.update_labels()
            self.group_rows()
            for h in range(self.H):
                for k in range(3):
                    self.seeds[h, k] = self.rng.next_uint64(self.rng.state)
            for h in prange(self.H, schedule="dynamic", num_threads=self.threads):
                self.update_component(h)
            self.update_inclusion()
            self.update_concentration(self.update_sticks())

    cdef void update_component(self, size h) noexcept nogil:
        """Given the labels the components are independent, so each may have its own thread."""
        cdef Stream stream
        cdef bitgen_t rng = open_stream(&stream, &self.seeds[h, 0])
        cdef Members members = self.gather_members(h, &rng)
        self.update_latent_responses(&members)
        self.update_latent_predictors(&members)
        self.update_means(&members)
        self.update_variances(&members)
        self.update_noise_variance(&members)
        self.update_coefficients(&members)
        self.update_slab_variances(&members)

    cdef double update_sticks(self) noexcept nogil:
        """Step 1. Returns the sum of log(1 - V); logs are needed because V can round to 1."""
        cdef double taken, left, total, log_rest = 0
        cdef size h
        for h in range(self.H - 1):
            taken = log_gamma(self.rng, 1 + self.first[h + 1] - self.first[h])
            left = log_gamma(self.rng, self.concentration[0] + (self.n - self.first[h + 1]))
            total = max(taken, left) + log1p(exp(-fabs(taken - left)))
            self.log_weights[h] = log_rest + (taken - total)
            log_rest += left - total
        self.log_weights[self.H - 1] = log_rest
        return log_rest

    cdef void update_concentration(self, double log_rest) noexcept nogil:
        """Step 2. The floor keeps the log weights finite."""
        cdef double draw = gamma(self.rng, self.prior.concentration_shape + self.H - 1)
        self.concentration[0] = max(draw / (self.prior.concentration_rate - log_rest), 1e-200)

    cdef void update_labels(self) noexcept nogil:
        """Step 3, with the latent values and the missing responses integrated out."""
        cdef size i, block, start, rows
        cdef double* weights
        self.prepare_densities()
        for i in range(self.n):
            self.uniforms[i] = uniform(self.rng)
        for block in prange((self.n + BLOCK - 1) // BLOCK, schedule="static", num_threads=self.threads):
            start = block * BLOCK
            rows = min(BLOCK, self.n - start)
            weights = &self.scratch[threadid(), 0]
            self.weigh_rows(start, rows, weights, weights + BLOCK * self.H)
            pick_labels(&self.labels[start], weights, &self.uniforms[start], rows, self.H)

    cdef void update_means(self, Members* m) noexcept nogil:
        """Step 4."""
        cdef double spread, precision
        cdef size j
        for j in range(self.p):
            precision = 1 / self.variances[m.h, j]
            spread = 1 / (m.count * precision + 1 / self.prior.mean_variance)
            self.means[m.h, j] = (
                spread * precision * self.sums[m.h, j + 1] + sqrt(spread) * normal(m.rng)
            )

    cdef void update_variances(self, Members* m) noexcept nogil:
        """Step 5."""
        cdef double mean, squares, shape = self.prior.variance_shape + 0.5 * m.count
        cdef size j
        for j in range(self.p):
            mean = self.means[m.h, j]
            squares = self.latent_squares[m.h, j + 1]
            squares = max(squares + mean * (m.count * mean - 2 * self.sums[m.h, j + 1]), 0.0)
            self.variances[m.h, j] = (self.prior.variance_scale + 0.5 * squares) / gamma(m.rng, shape)

    cdef void update_noise_variance(self, Members* m) noexcept nogil:
        """Step 6."""
        cdef double scale = self.prior.variance_scale * self.response_variance
        scale += 0.5 * dot(m.residuals, m.residuals, m.count)
        self.noise_variances[m.h] = scale / gamma(m.rng, self.prior.variance_shape + 0.5 * m.count)

    cdef void update_coefficients(self, Members* m) noexcept nogil:
        """Step 7, one coefficient at a time, keeping the residuals up to date."""
        cdef double precision = 1 / self.noise_variances[m.h]
        cdef double old, new, slab, spread, score, odds
        cdef const double* column
        cdef size j
        for j in range(self.p + 1):
            column = m.columns + j * m.count
            old, slab = self.coefficients[m.h, j], self.slab_variances[m.h, j]
            spread = 1 / (precision * self.squares[m.h, j] + 1 / slab)
            score = precision * (dot(column, m.residuals, m.count) + old * self.squares[m.h, j])
            odds = sqrt(spread / slab) * exp(self.inclusion_log_odds[0] + 0.5 * spread * score * score)
            new = 0
            if uniform(m.rng) * (1 + odds) >= 1:
                new = spread * score + sqrt(spread) * normal(m.rng)
            if new != old:
                add_scaled(m.residuals, m.residuals, old - new, column, m.count)
                self.coefficients[m.h, j] = new

    cdef void update_slab_variances(self, Members* m) noexcept nogil:
        """Step 8, the intercept's too."""
        cdef double beta, draw
        cdef size j
        for j in range(self.p + 1):
            beta = self.coefficients[m.h, j]
            draw = gamma(m.rng, self.prior.slab_shape + 0.5 * (beta != 0))
            self.slab_variances[m.h, j] = (self.prior.slab_scale + 0.5 * beta * beta) / draw

    cdef void update_inclusion(self) noexcept nogil:
        """Step 9, held as log((1 - p0) / p0) because p0 can round to 1."""
        cdef size h, j, included = 0
        for h in range(self.H):
            for j in range(self.p + 1):
                included += self.coefficients[h, j] != 0
        cdef size excluded = self.H * (self.p + 1) - included
        self.inclusion_log_odds[0] = log_gamma(self.rng, self.prior.exclusion_b + included)
        self.inclusion_log_odds[0] -= log_gamma(self.rng, self.prior.exclusion_a + excluded)

    cdef void update_latent_responses(self, Members* m) noexcept nogil:
        """Steps 10 and 11(a), as residuals. A missing response lies anywhere on the line."""
        cdef double sd = sqrt(self.noise_variances[m.h]), lo, hi
        cdef size i, j
        fill(m.residuals, 0, m.count)
        for j in range(self.p + 1):
            if self.coefficients[m.h, j] != 0:
                add_scaled(
                    m.residuals, m.residuals, -self.coefficients[m.h, j],
                    m.columns + j * m.count, m.count,
                )
        for i in range(m.count):
            lo = self.response[m.rows[i], 0] + m.residuals[i]
            hi = self.response[m.rows[i], 1] + m.residuals[i]
            m.residuals[i] = sd * truncated_normal(m.rng, lo / sd, hi / sd) if lo < hi else lo

    cdef void update_latent_predictors(self, Members* m) noexcept nogil:
        """Step 11(b, c). Each latent value replaces its regressor in the sums of steps 4 and 5."""
        cdef double mean, sd, inverse_sd, lo, hi, latent, regressor
        cdef size i, j, k, c
        for k in range(self.rounded.shape[0]):
            j = self.rounded[k]
            mean, sd, inverse_sd = self.means[m.h, j], sqrt(self.variances[m.h, j]), self.inverse_sd[j, m.h]
            for i in range(m.count):
                c = self.cell[m.rows[i], j]
                if c >= 0:
                    lo, hi = self.cells[c, 0] - mean, self.cells[c, 1] - mean
                    latent = mean + sd * truncated_normal(m.rng, lo * inverse_sd, hi * inverse_sd)
                    regressor = m.columns[(j + 1) * m.count + i]
                    self.sums[m.h, j + 1] += latent - regressor
                    self.latent_squares[m.h, j + 1] += latent * latent - regressor * regressor

    cdef void prepare_densities(self) noexcept nogil:
        """Write each component's log density as a quadratic in the regressors, plus table entries."""
        cdef size h, j
        for h in range(self.H):
            self.quadratic[0, h], self.slopes[0, h] = self.log_weights[h], self.coefficients[h, 0]
            self.noise_inverse_sd[h] = 1 / sqrt(self.noise_variances[h])
            self.noise_log_peak[h] = log(self.noise_inverse_sd[h]) - LOG_SQRT_2PI
            for j in range(self.p):
                self.mean[j, h], self.slopes[j + 1, h] = self.means[h, j], self.coefficients[h, j + 1]
                self.inverse_sd[j, h] = 1 / sqrt(self.variances[h, j])
        self.set_log_peaks()
        for j in range(self.p):
            if self.kinds[j] == EXACT or self.kinds[j] == PERCENT:
                self.add_to_quadratic(j)
        for j in prange(self.p, schedule="dynamic", num_threads=self.threads):
            self.tabulate(j)
            if self.kinds[j] == PERCENT:
                self.cancel_quadratic(j)

    cdef void add_to_quadratic(self, size j) noexcept nogil:
        cdef double precision, mean
        cdef size h
        for h in range(self.H):
            precision, mean = self.inverse_sd[j, h] * self.inverse_sd[j, h], self.mean[j, h]
            self.quadratic[0, h] += self.log_peak[j, h] - 0.5 * precision * mean * mean
            self.quadratic[1 + j, h] = precision * mean
            self.quadratic[self.p + 2 + j, h] = -0.5 * precision

    cdef void cancel_quadratic(self, size j) noexcept nogil:
        """A percentage of 0 or 100 has its cell's mass instead of the density at that bound."""
        cdef double bound, z
        cdef size c, h
        for c in range(self.first_cell[j], self.first_cell[j + 1]):
            bound = self.cells[c, 1 if self.cells[c, 0] == -INFINITY else 0]
            for h in range(self.H):
                z = (bound - self.mean[j, h]) * self.inverse_sd[j, h]
                self.cell_log_mass[c, h] -= self.log_peak[j, h] - 0.5 * z * z

    cdef void weigh_rows(self, size start, size rows, double* out, double* scratch) noexcept nogil:
        cdef double* fitted = scratch
        cdef double* features = scratch + BLOCK * self.H
        append_squares(features, &self.regressors[start, 0], rows, self.p + 1)
        multiply(out, features, &self.quadratic[0, 0], rows, 2 * (self.p + 1), self.H)
        multiply(fitted, &self.regressors[start, 0], &self.slopes[0, 0], rows, self.p + 1, self.H)
        if self.rounded.shape[0]:
            add_cells(
                out, &self.cell_log_mass[0, 0], &self.cell[start, 0], rows, self.p,
                &self.rounded[0], self.rounded.shape[0], self.H,
            )
        add_responses(
            out, &self.response[start, 0], fitted, rows,
            &self.noise_inverse_sd[0], &self.noise_log_peak[0], self.H,
        )

    cdef void group_rows(self) noexcept nogil:
        """Sort the rows by label: component h gets order[first[h]:first[h + 1]]."""
        cdef size h, i
        self.first[:] = 0
        for i in range(self.n):
            self.first[self.labels[i] + 1] += 1
        for h in range(self.H):
            self.cursor[h] = self.first[h]
            self.first[h + 1] += self.first[h]
        for i in range(self.n):
            h = self.labels[i]
            self.order[self.cursor[h]] = i
            self.cursor[h] += 1

    cdef Members gather_members(self, size h, bitgen_t* rng) noexcept nogil:
        """Copy a component's regressors into columns, and sum them and their squares."""
        cdef size i, j, first = self.first[h], count = self.first[h + 1] - first
        cdef Members m = Members(
            h, count, &self.order[0] + first, &self.columns[0] + first * (self.p + 1),
            &self.residuals[0] + first, rng,
        )
        cdef const double* values
        for i in range(count):
            values = &self.regressors[m.rows[i], 0]
            for j in range(self.p + 1):
                m.columns[j * count + i] = values[j]
        for j in range(self.p + 1):
            values = m.columns + j * count
            self.sums[h, j] = dot(m.columns, values, count)
            self.squares[h, j] = self.latent_squares[h, j] = dot(values, values, count)
        return m


cdef void multiply(double* out, const double* a, const double* b, int rows, int inner, int columns) noexcept nogil:
    """out = a b, all in row-major order."""
    cdef double one = 1, zero = 0
    dgemm("N", "N", &columns, &rows, &inner, &one, <double*> b, &columns, <double*> a, &inner, &zero, out, &columns)
