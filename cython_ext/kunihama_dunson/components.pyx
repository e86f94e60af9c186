"""The steps within a component. Given the labels, each component may have its own thread.

Sums run over its n rows. x* and y* are latent values, u the regressors, and r = y* − u'β.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport exp, isnan, sqrt

from pycmi._kernels.common.variates cimport gamma, normal, truncated_normal, uniform
from .loops cimport add_scaled, dot, fill, gather_columns, prefetch, try_truncated_normals
from .stream cimport Stream, next_double, open_stream

cdef enum:
    CACHED_VALUES = 1 << 18
    BATCH = 64

cdef struct Members:  # of component h
    size h, count
    const size* rows
    double* columns  # u, as p + 1 contiguous columns
    double* residuals  # r
    double* squares  # Σ u², the intercept's first
    double* latent_sums  # Σ x*
    double* latent_squares  # Σ x*²
    bitgen_t* rng

cdef struct Batch:  # latent predictors that wait to be drawn together
    size[BATCH] predictor
    double[BATCH] lo, hi, mean, inverse_sd, regressor


cdef class Components:
    def __init__(self, data, Table table, threads):
        n, p, H = table.n, table.p, table.H
        self.table, self.threads, self.response_variance = table, threads, data.response_variance
        self.row_cells, self.row_starts = data.cells_by_row
        self.predictor_of = np.repeat(np.arange(p, dtype=np.intc), np.diff(data.first_cell))
        self.seeds = np.empty((H, 3), np.uint64)
        self.columns, self.residuals = np.empty(n * (p + 1)), np.empty(n)
        self.cached_columns = np.empty((threads, min(n * (p + 1), CACHED_VALUES)))
        self.squares, self.latent_sums, self.latent_squares = np.empty((3, H, p + 1))

    cdef void update(self, State state, bitgen_t* rng) noexcept nogil:
        cdef size h, k
        for h in range(state.H):
            for k in range(3):
                self.seeds[h, k] = rng.next_uint64(rng.state)
        for h in prange(state.H, schedule="dynamic", num_threads=self.threads):
            update_component(self, state, h)


cdef void update_component(Components self, State state, size h) noexcept nogil:
    cdef Stream stream
    cdef bitgen_t rng = open_stream(&stream, &self.seeds[h, 0])
    cdef Members members = gather_members(self, state, h, &rng)
    update_latent_responses(self.table, state, &members)
    if self.row_cells.shape[0]:
        update_latent_predictors(self, self.table, &members)
    update_means(state, &members)
    update_variances(state, &members)
    update_noise_variance(state, &members, self.response_variance)
    update_coefficients(state, &members)
    update_slab_variances(state, &members)


cdef void update_means(State state, Members* m) noexcept nogil:
    """Step 4: μ ~ N(v Σ x* / τ², v), where 1 / v = n / τ² + 1 / mean_variance."""
    cdef size j
    for j in range(state.p):
        precision = 1 / state.variances[m.h, j]
        v = 1 / (m.count * precision + 1 / state.prior.mean_variance)
        state.means[m.h, j] = v * precision * m.latent_sums[j] + sqrt(v) * normal(m.rng)


cdef void update_variances(State state, Members* m) noexcept nogil:
    """Step 5: τ² ~ inverse gamma(shape + n / 2, scale + Σ (x* − μ)² / 2)."""
    cdef double shape = state.prior.variance_shape + 0.5 * m.count
    cdef size j
    for j in range(state.p):
        mean = state.means[m.h, j]
        squares = max(m.latent_squares[j] + mean * (m.count * mean - 2 * m.latent_sums[j]), 0.0)
        state.variances[m.h, j] = (state.prior.variance_scale + 0.5 * squares) / gamma(m.rng, shape)


cdef void update_noise_variance(State state, Members* m, double s2) noexcept nogil:
    """Step 6: σ² ~ inverse gamma(shape + n / 2, scale s² + Σ r² / 2)."""
    scale = state.prior.variance_scale * s2 + 0.5 * dot(m.residuals, m.residuals, m.count)
    state.noise_variances[m.h] = scale / gamma(m.rng, state.prior.variance_shape + 0.5 * m.count)


cdef void update_coefficients(State state, Members* m) noexcept nogil:
    """Step 7, one β at a time. With score = Σ u (r + β u) / σ² and 1 / v = Σ u² / σ² + 1 / λ²,

    β ~ N(v score, v) at odds (1 − p₀) / p₀ × exp(v score² / 2) × √(v / λ²), and is otherwise 0.
    """
    cdef double new, precision = 1 / state.noise_variances[m.h]
    cdef size j
    for j in range(state.p + 1):
        u = m.columns + j * m.count
        old, slab = state.coefficients[m.h, j], state.slab_variances[m.h, j]
        v = 1 / (precision * m.squares[j] + 1 / slab)
        score = precision * (dot(u, m.residuals, m.count) + old * m.squares[j])
        odds = exp(state.inclusion_log_odds[0] + 0.5 * v * score * score) * sqrt(v / slab)
        new = v * score + sqrt(v) * normal(m.rng) if uniform(m.rng) * (1 + odds) >= 1 else 0
        if new != old:
            add_scaled(m.residuals, m.residuals, old - new, u, m.count)
            state.coefficients[m.h, j] = new


cdef void update_slab_variances(State state, Members* m) noexcept nogil:
    """Step 8: λ² ~ inverse gamma(shape + [β ≠ 0] / 2, scale + β² / 2), the intercept's too."""
    cdef double beta, shape, draw
    cdef size j
    for j in range(state.p + 1):
        beta = state.coefficients[m.h, j]
        shape = state.prior.slab_shape + 0.5 * (beta != 0)
        # The paper's prior mostly gives a shape of 1/2, at which a general gamma is slow.
        draw = 0.5 * normal(m.rng) ** 2 if shape == 0.5 else gamma(m.rng, shape)
        state.slab_variances[m.h, j] = (state.prior.slab_scale + 0.5 * beta * beta) / draw


cdef void update_latent_responses(Table table, State state, Members* m) noexcept nogil:
    """Steps 10 and 11(a): y* ~ N(u'β, σ²) within y's interval, held as r."""
    cdef double sd = sqrt(state.noise_variances[m.h]), lo, hi
    cdef size i, j
    fill(m.residuals, 0, m.count)
    for j in range(state.p + 1):
        beta = state.coefficients[m.h, j]
        if beta != 0:
            add_scaled(m.residuals, m.residuals, -beta, m.columns + j * m.count, m.count)
    for i in range(m.count):
        lo = table.response[m.rows[i]].lo + m.residuals[i]
        hi = table.response[m.rows[i]].hi + m.residuals[i]
        m.residuals[i] = sd * truncated_normal(m.rng, lo / sd, hi / sd) if lo < hi else lo


cdef void update_latent_predictors(Components self, Table table, Members* m) noexcept nogil:
    """Step 11(b, c): x* ~ N(μ, τ²) within x's cell."""
    starts, cells, predictor_of = &self.row_starts[0], &self.row_cells[0], &self.predictor_of[0]
    means, inverse_sds, bounds = &table.mean[0, m.h], &table.inverse_sd[0, m.h], table.cells
    cdef Batch batch
    cdef size i, k, j, count = 0
    for i in range(m.count):
        if i + 6 < m.count:  # Each look-up leads to the next, and each would miss the cache.
            prefetch(starts + m.rows[i + 6])
            prefetch(cells + starts[m.rows[i + 4]])
            for k in range(starts[m.rows[i + 2]], starts[m.rows[i + 2] + 1]):
                prefetch(bounds + cells[k])
                prefetch(predictor_of + cells[k])
        for k in range(starts[m.rows[i]], starts[m.rows[i] + 1]):
            batch.predictor[count] = j = predictor_of[cells[k]]
            batch.lo[count], batch.hi[count] = bounds[cells[k]].lo, bounds[cells[k]].hi
            batch.mean[count] = means[j * table.H]
            batch.inverse_sd[count] = inverse_sds[j * table.H]
            batch.regressor[count] = m.columns[(j + 1) * m.count + i]
            count += 1
            if count == BATCH:
                draw_batch(&batch, count, m)
                count = 0
    if count:
        draw_batch(&batch, count, m)


cdef void draw_batch(Batch* batch, size count, Members* m) noexcept nogil:
    """Put each x* in its u's place in the sums. One try in vector code settles a narrow cell."""
    cdef double[BATCH] latent, heights
    cdef Stream stream = (<Stream*> m.rng.state)[0]  # a copy can stay in registers
    cdef size k
    for k in range(count):
        latent[k] = next_double(&stream)
        heights[k] = next_double(&stream)
    (<Stream*> m.rng.state)[0] = stream
    try_truncated_normals(latent, heights, batch.lo, batch.hi, batch.mean, batch.inverse_sd, count)
    for k in range(count):
        if isnan(latent[k]):
            mean, inverse_sd = batch.mean[k], batch.inverse_sd[k]
            lo, hi = (batch.lo[k] - mean) * inverse_sd, (batch.hi[k] - mean) * inverse_sd
            latent[k] = mean + truncated_normal(m.rng, lo, hi) / inverse_sd
        u = batch.regressor[k]
        m.latent_sums[batch.predictor[k]] += latent[k] - u
        m.latent_squares[batch.predictor[k]] += latent[k] * latent[k] - u * u


cdef Members gather_members(Components self, State state, size h, bitgen_t* rng) noexcept nogil:
    """Copy a component's regressors into columns, and start its sums as if each x* were its u."""
    cdef size j, first = state.first[h], count = state.first[h + 1] - first, width = state.p + 1
    cdef Members m = Members(
        h, count, &state.order[0] + first, &self.columns[0] + first * width,
        &self.residuals[0] + first, &self.squares[h, 0], &self.latent_sums[h, 0],
        &self.latent_squares[h, 0], rng,
    )
    if count * width <= CACHED_VALUES:
        m.columns = &self.cached_columns[threadid(), 0]
    gather_columns(m.columns, &self.table.regressors[0, 0], m.rows, count, width)
    m.squares[0] = count
    for j in range(state.p):
        u = m.columns + (j + 1) * count
        m.latent_sums[j] = dot(m.columns, u, count)
        m.squares[j + 1] = m.latent_squares[j] = dot(u, u, count)
    return m
