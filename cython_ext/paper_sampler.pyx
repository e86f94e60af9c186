"""The blocked Gibbs sampler of Kunihama and Dunson (2014), with their supplement's step numbers.

A sweep runs steps 3, 10, 11, 4 to 9, 1 and 2. Step 3 integrates the latent values out, so they are
redrawn straight after it; and neither they nor the labels then need to outlive the sweep. Step 3
is in paper_labels.pxi, and the draws of step 11(b, c) are in paper_latents.pxi.
"""

cimport cython
from cython.parallel cimport prange, threadid
from libc.math cimport isnan, log1p

from pycmi._kernels.common.variates cimport bitgen_of, gamma, log_gamma, normal, truncated_normal, uniform

include "paper_data.pxi"
include "paper_stream.pxi"
include "paper_labels.pxi"
include "paper_latents.pxi"


cdef extern from "paper_loops.h" nogil:
    void gather_columns(
        double* out, const double* x, const size* rows, size count, size width
    ) noexcept
    void prefetch(const void* address) noexcept


cdef enum:
    CACHED_VALUES = 1 << 18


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
cdef class Sampler(Labeller):
    """One chain. It updates the arrays of ``state`` in place; the caller checks their shapes."""

    cdef Prior prior
    cdef double response_variance
    cdef object generator  # owns rng
    cdef bitgen_t* rng
    cdef double[::1] concentration, inclusion_log_odds
    cdef double[:, ::1] slab_variances

    cdef double[::1] columns, residuals
    cdef double[:, ::1] cached_columns  # each thread's own room, for components that fit in it
    # Over each component's rows: the sums of the latent values, their squares, and the regressors'.
    cdef double[:, ::1] sums, latent_squares, squares
    cdef uint64_t[:, ::1] seeds
    cdef const int[::1] predictor_of  # each cell

    def __init__(self, data, prior, state, generator, threads):
        super().__init__(data, state, threads)
        self.prior, self.response_variance = vars(prior), data.response_variance
        self.generator, self.rng = generator, bitgen_of(generator)
        self.concentration, self.slab_variances = state["concentration"], state["slab_variances"]
        self.inclusion_log_odds = state["inclusion_log_odds"]
        self.columns, self.residuals = np.empty(self.n * (self.p + 1)), np.empty(self.n)
        self.cached_columns = np.empty((self.threads, min(len(self.columns), CACHED_VALUES)))
        self.sums, self.latent_squares, self.squares = np.empty((3, self.H, self.p + 1))
        self.seeds = np.empty((self.H, 3), np.uint64)
        self.predictor_of = np.repeat(np.arange(self.p, dtype=np.intc), np.diff(data.first_cell))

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

    cdef void run(self, size sweeps) noexcept nogil:
        cdef size _, h, k
        for _ in range(sweeps):
            self.update_labels(self.rng)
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
        cdef double mean, squares, scale, shape = self.prior.variance_shape + 0.5 * m.count
        cdef size j
        for j in range(self.p):
            mean = self.means[m.h, j]
            squares = self.latent_squares[m.h, j + 1]
            squares = max(squares + mean * (m.count * mean - 2 * self.sums[m.h, j + 1]), 0.0)
            scale = self.prior.variance_scale + 0.5 * squares
            self.variances[m.h, j] = scale / gamma(m.rng, shape)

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
            odds = exp(self.inclusion_log_odds[0] + 0.5 * spread * score * score)
            odds *= sqrt(spread / slab)
            new = 0
            if uniform(m.rng) * (1 + odds) >= 1:
                new = spread * score + sqrt(spread) * normal(m.rng)
            if new != old:
                add_scaled(m.residuals, m.residuals, old - new, column, m.count)
                self.coefficients[m.h, j] = new

    cdef void update_slab_variances(self, Members* m) noexcept nogil:
        """Step 8, the intercept's too."""
        cdef double beta, shape, draw
        cdef size j
        for j in range(self.p + 1):
            beta = self.coefficients[m.h, j]
            shape = self.prior.slab_shape + 0.5 * (beta != 0)
            # The paper's prior mostly gives a shape of 1/2, at which a general gamma is slow.
            draw = 0.5 * normal(m.rng) ** 2 if shape == 0.5 else gamma(m.rng, shape)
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
        if not self.row_cells.shape[0]:
            return
        cdef const size* starts = &self.row_starts[0]
        cdef const int* cells = &self.row_cells[0]
        cdef const int* predictor_of = &self.predictor_of[0]
        cdef const double* bounds = &self.cells[0, 0]
        cdef const double* means = &self.mean[0, m.h]
        cdef const double* inverse_sds = &self.inverse_sd[0, m.h]
        cdef double* sums = &self.sums[m.h, 1]
        cdef double* squares = &self.latent_squares[m.h, 1]
        cdef Batch batch
        cdef size i, k, j, c, count = 0
        for i in range(m.count):
            if i + 6 < m.count:  # Each look-up leads to the next, and each would miss the cache.
                prefetch(starts + m.rows[i + 6])
                prefetch(cells + starts[m.rows[i + 4]])
                for k in range(starts[m.rows[i + 2]], starts[m.rows[i + 2] + 1]):
                    prefetch(bounds + 4 * <size> cells[k])
                    prefetch(predictor_of + cells[k])
            for k in range(starts[m.rows[i]], starts[m.rows[i] + 1]):
                c = cells[k]
                batch.predictor[count] = j = predictor_of[c]
                batch.lo[count], batch.hi[count] = bounds[4 * c], bounds[4 * c + 1]
                batch.mean[count] = means[j * self.H]
                batch.inverse_sd[count] = inverse_sds[j * self.H]
                batch.regressor[count] = m.columns[(j + 1) * m.count + i]
                count += 1
                if count == BATCH:
                    draw_batch(&batch, count, m.rng, sums, squares)
                    count = 0
        draw_batch(&batch, count, m.rng, sums, squares)

    cdef Members gather_members(self, size h, bitgen_t* rng) noexcept nogil:
        """Copy a component's regressors into columns, and sum them and their squares."""
        cdef size j, first = self.first[h], count = self.first[h + 1] - first
        cdef Members m = Members(
            h, count, &self.order[0] + first, &self.columns[0] + first * (self.p + 1),
            &self.residuals[0] + first, rng,
        )
        if count * (self.p + 1) <= CACHED_VALUES:
            m.columns = &self.cached_columns[threadid(), 0]
        cdef const double* values
        gather_columns(m.columns, &self.regressors[0, 0], m.rows, count, self.p + 1)
        for j in range(self.p + 1):
            values = m.columns + j * count
            self.sums[h, j] = dot(m.columns, values, count)
            self.squares[h, j] = self.latent_squares[h, j] = dot(values, values, count)
        return m
