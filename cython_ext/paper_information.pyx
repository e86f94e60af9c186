"""Conditional mutual information under draws of the Kunihama-Dunson mixture.

I(Y; x | z) is the mean over the rows with a response of log f(y | x, z) - log f(y | z). For any
kept predictors s, f(y | s) is the sum over components of w_h(s) f_h(y | s), over the sum of w_h(s).
"""

cimport cython
from libc.string cimport memcpy

include "paper_data.pxi"
include "paper_noise.pxi"


cdef extern from "paper_loops.h" nogil:
    void log_normal_densities(
        double* out, const double* x, double mean, double inverse_sd, double log_peak, size n
    ) noexcept
    void log_likelihoods(
        double* out, const double* lo, const double* hi, const double* width,
        const double* fitted, double shift, double variance, size n,
    ) noexcept
    void accumulate_exp(double* sum, double* top, const double* x, double weight, size n) noexcept
    void column_maxima(double* top, const double* table, size H, size n) noexcept
    void log_sum_exp(double* out, const double* table, const double* top, size H, size n) noexcept


cdef enum:
    BLOCK = 2560  # rows held at once; each block builds its noise mixtures anew

cdef double LEADING = 2  # a row's components within this of its top log weight are evaluated first
cdef double NEGLIGIBLE = 30  # the others only if they may come within this of its top log term
cdef double ROUNDING = 1e-11  # information below this is rounding error, and is returned as 0


@cython.final
cdef class Functional(Kernel):
    """Evaluates one posterior, whose shapes the caller vouches for, in one thread."""

    cdef const double[:, ::1] log_weights, intercepts, noise_sds
    cdef const float[:, :, ::1] means, sds, slopes
    cdef const size[::1] rows_observed, block_starts
    cdef size draw

    # The block: its rows, and whether their responses are rounded. Each block is of one kind.
    cdef const size* rows
    cdef size count
    cdef bint is_rounded
    cdef double[::1] lo, hi, width

    # Tables of H runs of `count` values, one run for each component.
    cdef double[::1] weight, fitted, joint, full_weight, full_fitted, full_likelihood

    # Working space, with a value for each row of the block or for each row picked from it.
    cdef double[::1] values, kernel, top_weight, top_joint, log_total, log_density, reference
    cdef double[::1] picked_lo, picked_hi, picked_width, picked_fitted, term, total, top
    cdef size[::1] picks, slots

    cdef unsigned char[::1] omitted, pending
    cdef Node[:, ::1] noise
    cdef size[::1] noise_count
    cdef Node[::1] slices, products
    cdef double[::1] edges

    def __init__(self, data, posterior):
        super().__init__(data, posterior["log_weights"].shape[1])
        self.log_weights, self.intercepts = posterior["log_weights"], posterior["intercepts"]
        self.means, self.sds = posterior["means"], posterior["sds"]
        self.slopes, self.noise_sds = posterior["slopes"], posterior["noise_sds"]

        self.rows_observed, exact = data.observed_rows
        rows = self.rows_observed.shape[0]
        starts = [*range(0, exact, BLOCK), *range(exact, rows, BLOCK), rows]
        self.block_starts = np.array(starts, dtype=np.intp)
        self.reserve_tables(self.H * min(rows, BLOCK))
        self.reserve_rows(min(rows, BLOCK))
        self.reserve_picks(min(rows, BLOCK))
        self.reserve_noise(np.diff(data.first_cell)[data.kinds == LEVELS].max(initial=SLICES + 2))

    # Apart from __init__, because one long function of views is slow to compile.

    def reserve_tables(self, length):
        self.weight, self.fitted, self.joint = np.empty((3, length))
        self.full_weight, self.full_fitted, self.full_likelihood = np.empty((3, length))

    def reserve_rows(self, most):
        self.lo, self.hi, self.width, self.values, self.kernel = np.empty((5, most))
        self.top_weight, self.top_joint, self.log_total, self.log_density = np.empty((4, most))

    def reserve_picks(self, most):
        self.picked_lo, self.picked_hi, self.picked_width, self.picked_fitted = np.empty((4, most))
        self.term, self.total, self.top, self.reference = np.empty((4, most))
        self.picks, self.slots = np.empty((2, most), np.intp)

    def reserve_noise(self, levels):
        self.omitted, self.pending = np.zeros(self.p, np.uint8), np.empty(self.H, np.uint8)
        self.noise = np.empty((self.H, MOST_NODES), NODE)
        self.noise_count = np.empty(self.H, np.intp)
        self.slices, self.edges = np.empty(MOST_NODES, NODE), np.empty(levels)
        self.products = np.empty(max(MOST_NODES * MOST_NODES, levels), NODE)

    def leave_one_out(self, size start, size stop):
        """Return I(Y; Xj | the other X) for these draws, as (draws, predictors)."""
        cdef double[:, ::1] out = np.zeros((stop - start, self.p))
        cdef size d, block, j
        with nogil:
            for d in range(start, stop):
                self.load_draw(d)
                for j in range(self.p):
                    self.tabulate(j)
                for block in range(self.block_starts.shape[0] - 1):
                    self.load_block(block)
                    self.keep_all()
                    for j in range(self.p):
                        self.shift_predictor(j, -1, &self.full_weight[0], &self.full_fitted[0])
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
                    self.tabulate(x[k] if k < x.shape[0] else given[k - x.shape[0]])
                for block in range(self.block_starts.shape[0] - 1):
                    self.load_block(block)
                    for k in range(given.shape[0]):
                        self.shift_predictor(given[k], 1, &self.weight[0], &self.fitted[0])
                    self.log_conditional(&self.reference[0], False)
                    for k in range(x.shape[0]):
                        self.shift_predictor(x[k], 1, &self.weight[0], &self.fitted[0])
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
                self.mean[j, h] = self.means[draw, h, j]
                self.inverse_sd[j, h] = 1 / <double> self.sds[draw, h, j]
        self.set_log_peaks()

    cdef void load_block(self, size block) noexcept nogil:
        """Take up a block of rows, with no predictor kept."""
        cdef size h, i
        self.rows = &self.rows_observed[self.block_starts[block]]
        self.count = self.block_starts[block + 1] - self.block_starts[block]
        self.is_rounded = self.response[self.rows[0], 2] != 0
        for i in range(self.count):
            self.lo[i], self.hi[i] = self.response[self.rows[i], 0], self.response[self.rows[i], 1]
            self.width[i] = self.response[self.rows[i], 2]
        for h in range(self.H):
            fill(&self.weight[h * self.count], self.log_weights[self.draw, h], self.count)
            fill(&self.fitted[h * self.count], self.intercepts[self.draw, h], self.count)
        self.omitted[:] = True

    cdef void shift_predictor(
        self, size j, double sign, const double* weight, const double* fitted
    ) noexcept nogil:
        """Take these log weights and fitted values, and add (1) or remove (-1) predictor j."""
        cdef size h, i, k, rounded = 0, n = self.count
        cdef double* values = &self.values[0]
        cdef double* kernel = &self.kernel[0]
        cdef size* rounded_rows = &self.picks[0]
        cdef size* cells = &self.slots[0]
        cdef double slope
        self.omitted[j] = sign < 0
        for i in range(n):
            values[i] = self.regressors[self.rows[i], j + 1]
        if self.first_cell[j + 1] > self.first_cell[j]:
            for i in range(n):
                rounded_rows[rounded], cells[rounded] = i, self.cell[j, self.rows[i]]
                rounded += cells[rounded] >= 0
        for h in range(self.H):
            if rounded < n:
                log_normal_densities(
                    kernel, values, self.mean[j, h], self.inverse_sd[j, h], self.log_peak[j, h], n
                )
            for k in range(rounded):
                kernel[rounded_rows[k]] = self.cell_log_mass[cells[k], h]
            add_scaled(&self.weight[h * n], weight + h * n, sign, kernel, n)
            slope = self.slopes[self.draw, h, j]
            if slope != 0:
                add_scaled(&self.fitted[h * n], fitted + h * n, sign * slope, values, n)

    cdef void keep_all(self) noexcept nogil:
        """Make log f(y | every predictor) the reference, and store its parts."""
        cdef size h, j, n = self.count
        for j in range(self.p):
            self.shift_predictor(j, 1, &self.weight[0], &self.fitted[0])
        memcpy(&self.full_weight[0], &self.weight[0], self.H * n * sizeof(double))
        memcpy(&self.full_fitted[0], &self.fitted[0], self.H * n * sizeof(double))
        for h in range(self.H):
            log_likelihoods(
                &self.full_likelihood[h * n], &self.lo[0], &self.hi[0],
                &self.width[0] if self.is_rounded else NULL, &self.fitted[h * n],
                0, self.noise_sds[self.draw, h] * self.noise_sds[self.draw, h], n,
            )
        self.log_conditional(&self.reference[0], True)

    cdef double loss(self, bint has_full) noexcept nogil:
        """Sum the reference minus log f(y | kept) over the block."""
        cdef double total = 0
        cdef size i
        self.log_conditional(&self.log_density[0], has_full)
        for i in range(self.count):
            total += self.reference[i] - self.log_density[i]
        return total

    cdef void log_conditional(self, double* out, bint has_full) noexcept nogil:
        """Find log f(y | kept). With has_full, regressions that lose nothing are not redone."""
        cdef size h, at, n = self.count
        cdef bint any_pending = False
        column_maxima(&self.top_weight[0], &self.weight[0], self.H, n)
        for h in range(self.H):
            at = h * n
            self.pending[h] = not has_full or self.loses_a_slope(h)
            if self.pending[h]:
                any_pending = True
                self.build_noise(h)
                fill(&self.joint[at], -INFINITY, n)
                self.evaluate(h, self.pick_rows(h, True))
            else:
                add_scaled(&self.joint[at], &self.weight[at], 1, &self.full_likelihood[at], n)
        column_maxima(&self.top_joint[0], &self.joint[0], self.H, n)
        if any_pending:
            for h in range(self.H):
                if self.pending[h]:
                    self.evaluate(h, self.pick_rows(h, False))
            column_maxima(&self.top_joint[0], &self.joint[0], self.H, n)
        log_sum_exp(out, &self.joint[0], &self.top_joint[0], self.H, n)
        log_sum_exp(&self.log_total[0], &self.weight[0], &self.top_weight[0], self.H, n)
        add_scaled(out, out, -1, &self.log_total[0], n)

    cdef bint loses_a_slope(self, size h) noexcept nogil:
        cdef size j
        for j in range(self.p):
            if self.omitted[j] and self.slopes[self.draw, h, j] != 0:
                return True
        return False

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
            if (
                last < 0
                or self.lo[i] != self.picked_lo[last]
                or self.fitted[at + i] != self.picked_fitted[last]
            ):
                last += 1
                self.picked_lo[last], self.picked_hi[last] = self.lo[i], self.hi[i]
                self.picked_width[last] = self.width[i]
                self.picked_fitted[last] = self.fitted[at + i]
            self.slots[k] = last
        cdef const double* likelihood = self.mix_likelihoods(h, last + 1)
        for k in range(picks):
            i = at + self.picks[k]
            self.joint[i] = self.weight[i] + likelihood[self.slots[k]]

    cdef const double* mix_likelihoods(self, size h, size n) noexcept nogil:
        """Return log f_h(y | kept) for n picked rows, summing over the nodes of h's noise."""
        cdef double* total = &self.total[0]
        cdef size k
        fill(total, 0, n)
        fill(&self.top[0], -1e300, n)
        for k in range(self.noise_count[h]):
            log_likelihoods(
                &self.term[0], &self.picked_lo[0], &self.picked_hi[0],
                &self.picked_width[0] if self.is_rounded else NULL, &self.picked_fitted[0],
                self.noise[h, k].mean, self.noise[h, k].variance, n,
            )
            if self.noise_count[h] == 1:
                return &self.term[0]
            accumulate_exp(total, &self.top[0], &self.term[0], self.noise[h, k].weight, n)
        log_inplace(total, n)
        add_scaled(total, total, 1, &self.top[0], n)
        return total

    cdef void build_noise(self, size h) noexcept nogil:
        """Find the distribution of the error plus the omitted predictors' terms."""
        cdef double shift = 0, blur = self.noise_sds[self.draw, h] * self.noise_sds[self.draw, h]
        cdef Node* noise = &self.noise[h, 0]
        cdef size j, k, slices, count = 1
        cdef Term term
        for j in range(self.p):
            term = self.describe(h, j, blur)
            if term.slope != 0 and self.is_normal(j, &term):
                shift += term.slope * term.mean
                blur += (term.slope * term.sd) * (term.slope * term.sd)
        noise[0] = Node(1, shift, 0, 0)
        for j in range(self.p):
            term = self.describe(h, j, blur)
            if term.slope != 0 and not self.is_normal(j, &term):
                slices = self.slice_predictor(j, &term)
                slices = merge(&self.slices[0], &self.products[0], slices, blur)
                count = convolve(&self.products[0], noise, count, &self.slices[0], slices)
                count = merge(noise, &self.products[0], count, blur)
        for k in range(count):
            noise[k].variance += blur
        self.noise_count[h] = count

    cdef Term describe(self, size h, size j, double blur) noexcept nogil:
        """Describe predictor j in component h; a kept predictor adds nothing to the noise."""
        cdef double slope = self.slopes[self.draw, h, j] if self.omitted[j] else 0
        return Term(self.mean[j, h], self.sds[self.draw, h, j], slope, blur)

    cdef bint is_normal(self, size j, Term* term) noexcept nogil:
        if self.kinds[j] != PERCENT:
            return self.kinds[j] == EXACT
        cdef double percent = self.units[j, 0] + self.units[j, 1] * term.mean
        return fabs(percent - 50) + REACH * self.units[j, 1] * term.sd < 50

    cdef size slice_predictor(self, size j, Term* term) noexcept nogil:
        cdef const double* units = &self.units[j, 0]
        cdef Node* out = &self.products[0]
        if self.kinds[j] == PERCENT:
            return slice_percent(out, term, -units[0] / units[1], (100 - units[0]) / units[1])
        if self.kinds[j] == COUNT:
            return slice_count(out, term, units)
        cdef size first = self.first_cell[j], levels = self.first_cell[j + 1] - first
        return slice_levels(out, term, units, &self.cells[first, 0], levels, &self.edges[0])
