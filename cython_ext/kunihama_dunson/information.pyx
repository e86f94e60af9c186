"""Step 12: conditional mutual information under draws of the mixture.

I(Y; x | z) is the mean over the rows with a response of log f(y | x, z) − log f(y | z). For any
kept predictors s, f(y | s) = Σ_h w_h f_h(y | s) / Σ_h w_h, with w_h = π_h Π_{j in s} f_h(x_j).
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from pycmi._kernels.common.vector_math cimport log_inplace
from .loops cimport accumulate_exp, add_scaled, column_maxima, fill, log_likelihoods
from .loops cimport log_normal_densities, log_sum_exp, size
from .noise cimport Noise, NoiseBuilder, Term
from .table cimport Table

cpdef enum:
    BLOCK = 2560  # rows held at once; each block builds its noise mixtures anew
cdef double LEADING = 2  # a row's components within this of its top log weight are evaluated first
cdef double NEGLIGIBLE = 30  # the others only if they may come within this of its top log term
cdef double ROUNDING = 1e-11  # information below this is rounding error, and is returned as 0


@cython.final
cdef class Functional:
    """Evaluates one posterior, whose shapes the caller vouches for, in one thread."""

    cdef const double[:, ::1] log_weights, intercepts, noise_sds
    cdef const float[:, :, ::1] means, sds, slopes
    cdef const size[::1] rows_observed, block_starts
    cdef Table table
    cdef size p, H, draw

    # The block: its rows, and their responses, which are all rounded or all exact.
    cdef const size* rows
    cdef size count
    cdef bint is_rounded
    cdef double[BLOCK] lo, hi, width

    # H runs of `count` values: log w_h, u'β_h and log w_h f_h(y | s); then with every predictor.
    cdef double[::1] weight, fitted, joint, full_weight, full_fitted, full_likelihood
    # For each row: its largest weight and joint, log Σ_h w_h, and the two log f(y | s) compared.
    cdef double[BLOCK] top_weight, top_joint, log_total, log_density, reference
    # One predictor: u, log f_h(x), and the rows where it is rounded, with their cells.
    cdef double[BLOCK] regressor, log_margin
    cdef size[BLOCK] rounded_rows, rounded_cells
    # The rows picked for one component, each one's slot among the distinct ones, and for each slot
    # its response and u'β, one node's log density, and the nodes' sum as total × exp(top).
    cdef size[BLOCK] picks, slots
    cdef double[BLOCK] picked_lo, picked_hi, picked_width, picked_fitted, node_density, total, top

    cdef unsigned char[::1] omitted, pending  # predictors, and components still to evaluate
    cdef Term* terms  # of one component, for the omitted predictors that have a slope
    cdef Noise* noise  # of each component
    cdef NoiseBuilder builder

    def __init__(self, data, posterior):
        self.H, self.p = posterior["means"].shape[1:]
        self.table = Table(data, self.H)
        self.log_weights, self.intercepts = posterior["log_weights"], posterior["intercepts"]
        self.means, self.sds = posterior["means"], posterior["sds"]
        self.slopes, self.noise_sds = posterior["slopes"], posterior["noise_sds"]
        self.rows_observed, exact = data.observed_rows
        rows = self.rows_observed.shape[0]
        starts = [*range(0, exact, BLOCK), *range(exact, rows, BLOCK), rows]
        self.block_starts = np.array(starts, dtype=np.intp)
        self.omitted, self.pending = np.zeros(self.p, np.uint8), np.empty(self.H, np.uint8)
        self.builder = NoiseBuilder(data, self.table)
        self.terms = <Term*> self.table.reserve(self.p * sizeof(Term))
        self.noise = <Noise*> self.table.reserve(self.H * sizeof(Noise))
        tables = np.empty((2, 3, self.H * min(rows, BLOCK)))
        self.weight, self.fitted, self.joint = tables[0]
        self.full_weight, self.full_fitted, self.full_likelihood = tables[1]

    def leave_one_out(self, size start, size stop):
        """Return I(Y; Xj | the other X) for these draws, as (draws, predictors)."""
        cdef double[:, ::1] out = np.zeros((stop - start, self.p))
        cdef size d, block, j
        with nogil:
            for d in range(start, stop):
                self.load_draw(d)
                for j in range(self.p):
                    self.table.tabulate(j)
                for block in range(self.block_starts.shape[0] - 1):
                    self.load_block(block)
                    self.keep_all()
                    for j in range(self.p):
                        self.shift(j, -1, &self.full_weight[0], &self.full_fitted[0])
                        out[d - start, j] += self.loss(True)
                        self.omitted[j] = False
        return self.average(out.base)

    def information(self, size start, size stop, const size[::1] x, const size[::1] given):
        """Return I(Y; x | given) for these draws."""
        cdef double[::1] out = np.zeros(stop - start)
        cdef size d, block, k
        with nogil:
            for d in range(start, stop):
                self.load_draw(d)
                for k in range(x.shape[0] + given.shape[0]):
                    self.table.tabulate(x[k] if k < x.shape[0] else given[k - x.shape[0]])
                for block in range(self.block_starts.shape[0] - 1):
                    self.load_block(block)
                    for k in range(given.shape[0]):
                        self.shift(given[k], 1, &self.weight[0], &self.fitted[0])
                    self.log_conditional(self.reference, False)
                    for k in range(x.shape[0]):
                        self.shift(x[k], 1, &self.weight[0], &self.fitted[0])
                    out[d - start] -= self.loss(False)
        return self.average(out.base)

    cdef average(self, totals):
        means = totals / self.rows_observed.shape[0]
        return np.where(np.abs(means) < ROUNDING, 0.0, means)

    cdef void load_draw(self, size draw) noexcept nogil:
        cdef size h, j
        self.draw = draw
        for h in range(self.H):
            for j in range(self.p):
                self.table.mean[j, h] = self.means[draw, h, j]
                self.table.inverse_sd[j, h] = 1 / <double> self.sds[draw, h, j]
        self.table.set_log_peaks()

    cdef void load_block(self, size block) noexcept nogil:
        """Take up a block of rows, with no predictor kept."""
        cdef size h, i
        self.rows = &self.rows_observed[self.block_starts[block]]
        self.count = self.block_starts[block + 1] - self.block_starts[block]
        self.is_rounded = self.table.response[self.rows[0]].width != 0
        for i in range(self.count):
            y = self.table.response + self.rows[i]
            self.lo[i], self.hi[i], self.width[i] = y.lo, y.hi, y.width
        for h in range(self.H):
            fill(&self.weight[h * self.count], self.log_weights[self.draw, h], self.count)
            fill(&self.fitted[h * self.count], self.intercepts[self.draw, h], self.count)
        self.omitted[:] = True

    cdef void shift(self, size j, double sign, double* weight, double* fitted) noexcept nogil:
        """Take these log weights and fitted values, and add (1) or remove (-1) predictor j."""
        cdef size h, i, k, rounded = 0, n = self.count
        u, log_margin, cells = &self.regressor[0], &self.log_margin[0], &self.rounded_cells[0]
        self.omitted[j] = sign < 0
        for i in range(n):
            u[i] = self.table.regressors[self.rows[i], j + 1]
        if self.table.first_cell[j + 1] > self.table.first_cell[j]:
            for i in range(n):
                self.rounded_rows[rounded], cells[rounded] = i, self.table.cell[j, self.rows[i]]
                rounded += cells[rounded] >= 0
        for h in range(self.H):
            if rounded < n:
                mean, scale = self.table.mean[j, h], self.table.inverse_sd[j, h]
                log_normal_densities(log_margin, u, mean, scale, self.table.log_peak[j, h], n)
            for k in range(rounded):
                log_margin[self.rounded_rows[k]] = self.table.cell_log_mass[cells[k], h]
            add_scaled(&self.weight[h * n], weight + h * n, sign, log_margin, n)
            slope = self.slopes[self.draw, h, j]
            if slope != 0:
                add_scaled(&self.fitted[h * n], fitted + h * n, sign * slope, u, n)

    cdef void keep_all(self) noexcept nogil:
        """Make log f(y | every predictor) the reference, and store its parts."""
        cdef size h, j, n = self.count
        for j in range(self.p):
            self.shift(j, 1, &self.weight[0], &self.fitted[0])
        memcpy(&self.full_weight[0], &self.weight[0], self.H * n * sizeof(double))
        memcpy(&self.full_fitted[0], &self.fitted[0], self.H * n * sizeof(double))
        for h in range(self.H):
            log_likelihoods(
                &self.full_likelihood[h * n], self.lo, self.hi,
                self.width if self.is_rounded else NULL, &self.fitted[h * n], 0,
                self.variance(h), n,
            )
        self.log_conditional(self.reference, True)

    cdef double loss(self, bint has_full) noexcept nogil:
        """Sum the reference minus log f(y | kept) over the block."""
        cdef double total = 0
        cdef size i
        self.log_conditional(self.log_density, has_full)
        for i in range(self.count):
            total += self.reference[i] - self.log_density[i]
        return total

    cdef void log_conditional(self, double* out, bint has_full) noexcept nogil:
        """Find log f(y | kept). With has_full, regressions that lose nothing are not redone."""
        cdef size h, at, terms, n = self.count
        cdef bint any_pending = False
        column_maxima(self.top_weight, &self.weight[0], self.H, n)
        for h in range(self.H):
            at, terms = h * n, self.list_terms(h)
            self.pending[h] = not has_full or terms > 0
            if self.pending[h]:
                any_pending = True
                self.builder.build(self.noise + h, self.variance(h), self.terms, terms)
                fill(&self.joint[at], -INFINITY, n)
                self.evaluate(h, self.pick_rows(h, True))
            else:
                add_scaled(&self.joint[at], &self.weight[at], 1, &self.full_likelihood[at], n)
        column_maxima(self.top_joint, &self.joint[0], self.H, n)
        if any_pending:
            for h in range(self.H):
                if self.pending[h]:
                    self.evaluate(h, self.pick_rows(h, False))
            column_maxima(self.top_joint, &self.joint[0], self.H, n)
        log_sum_exp(out, &self.joint[0], self.top_joint, self.H, n)
        log_sum_exp(self.log_total, &self.weight[0], self.top_weight, self.H, n)
        add_scaled(out, out, -1, self.log_total, n)

    cdef size list_terms(self, size h) noexcept nogil:
        """List the omitted predictors that have a slope in h, and count them."""
        cdef size j, d = self.draw, count = 0
        for j in range(self.p):
            if self.omitted[j] and self.slopes[d, h, j] != 0:
                mean, sd = self.means[d, h, j], self.sds[d, h, j]
                self.terms[count] = Term(j, mean, sd, self.slopes[d, h, j], 0)
                count += 1
        return count

    cdef double variance(self, size h) noexcept nogil:
        return self.noise_sds[self.draw, h] * self.noise_sds[self.draw, h]

    cdef size pick_rows(self, size h, bint leading) noexcept nogil:
        """List the rows where h is among the leaders, or else the others where it may matter."""
        cdef const double* weight = &self.weight[h * self.count]
        cdef double most = 0 if self.is_rounded else -log(self.noise_sds[self.draw, h])
        cdef size i, picks = 0
        cdef bint leads
        for i in range(self.count):
            self.picks[picks] = i
            leads = weight[i] >= self.top_weight[i] - LEADING
            if leading:
                picks += leads
            else:
                picks += (not leads) & (weight[i] + most > self.top_joint[i] - NEGLIGIBLE)
        return picks

    cdef void evaluate(self, size h, size picks) noexcept nogil:
        """Fill in log w_h f_h(y | kept) for the picked rows. Equal neighbours share the work."""
        cdef size i, k, at = h * self.count, last = -1
        for k in range(picks):
            i = self.picks[k]
            lo, fitted = self.lo[i], self.fitted[at + i]
            if last < 0 or lo != self.picked_lo[last] or fitted != self.picked_fitted[last]:
                last += 1
                self.picked_lo[last], self.picked_hi[last] = lo, self.hi[i]
                self.picked_width[last], self.picked_fitted[last] = self.width[i], fitted
            self.slots[k] = last
        cdef const double* likelihood = self.mix_likelihoods(h, last + 1)
        for k in range(picks):
            i = at + self.picks[k]
            self.joint[i] = self.weight[i] + likelihood[self.slots[k]]

    cdef const double* mix_likelihoods(self, size h, size n) noexcept nogil:
        """f_h(y | kept) = Σ over h's nodes of weight × N(y | u'β + mean, variance), in logs."""
        cdef size k
        fill(self.total, 0, n)
        fill(self.top, -1e300, n)
        for k in range(self.noise[h].count):
            node = &self.noise[h].nodes[k]
            log_likelihoods(
                self.node_density, self.picked_lo, self.picked_hi,
                self.picked_width if self.is_rounded else NULL, self.picked_fitted,
                node.mean, node.variance, n,
            )
            if self.noise[h].count == 1:
                return self.node_density
            accumulate_exp(self.total, self.top, self.node_density, node.weight, n)
        log_inplace(self.total, n)
        add_scaled(self.total, self.total, 1, self.top, n)
        return self.total
