"""The log ratio of each row under each draw, from which the information is an average.

Some predictors are replaced by nodes that have chances c_g. Node 0 is the row as it is. Then

    log ratio = log f(y | node 0) - log sum_g c_g f(y | node g),

where f is the product over the parts, each a mixture over its experts.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, add_column, add_ramp
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, SPREAD, limit_of


cdef extern from "cmi/nodes.h" nogil:
    void combine(float* out, const float* start, const float* columns, const Py_ssize_t* offsets,
                 const float* values, int count, float limit, Py_ssize_t n)
    void add_densities(float* out, float share, const float* value, const float* mean,
                       const float* root, Py_ssize_t n)
    void add_tails(float* out, float share, float side, const float* bound, const float* mean,
                   const float* root, Py_ssize_t n)
    void add_masses(float* out, float share, const float* lower, const float* upper,
                    const float* mean, const float* root, Py_ssize_t n)
    void blur_roots(float* out, const float* root, const float* blur, const float* one,
                    const float* other, Py_ssize_t n)
    void add_distances(float* out, float a, const float* one, const float* other, Py_ssize_t n)
    void half_exp(float* x, Py_ssize_t n)
    void scale_roots(float* out, float factor, const float* root, const float* variance,
                     Py_ssize_t n)
    void multiply_by(float* out, const float* x, const float* own, Py_ssize_t n)
    void add_products(double* out, const float* x, const double* y, Py_ssize_t n)
    void log_quotient(double* out, const float* x, Py_ssize_t n)

cdef enum:
    TILE = 256  # rows at a time, so that the buffers stay in the cache
    PAIRS = 16  # of random nodes, from which the mean's deviation is judged

cdef enum Seen:
    NEVER, EXACTLY, BELOW, ABOVE, BETWEEN

cdef enum:  # what is kept of a row beside its experts' channels
    LOW = MEAN  # T of the lower bound, less the mean and any shared effect
    HIGH = -1   # the same of the upper bound, as the last channel

# Densities below this count as equal.
cdef float LEAST_DENSITY = 1e-30
# Over a narrower interval of T(u) the density is all but level, and its mass would lose its digits.
cdef double NARROWEST = 0.004

cdef float[TILE] ZEROS, ONES
for place in range(TILE):
    ONES[place] = 1


cdef class Likelihood:
    """Draws of the regression, and some rows. The caller vouches for every index."""

    cdef const Py_ssize_t[::1] first_entry
    cdef const int[:, ::1] entries
    cdef const double[::1] values
    cdef const double[:, :, ::1] shares, precisions
    cdef bint sound
    cdef uint8_t[:, ::1] seen         # (parts, rows)
    cdef Py_ssize_t[:, ::1] run_ends  # (parts, rows): the next row that is seen in another way
    cdef float[:, :, :, ::1] channels  # (draws, parts, channels, rows), of the rows as they are
    cdef const float[:, :, ::1] shared_variances
    # Of the question in hand.
    cdef const int[::1] moving_at
    cdef const float[:, :, ::1] moving
    cdef const float[:, ::1] blur
    cdef double bandwidth
    cdef Py_ssize_t[::1] offsets  # of one channel's moving columns
    cdef float[::1] weights       # their coefficients
    # Of the tile, and of the part in hand.
    cdef Py_ssize_t start, rows, nodes
    cdef float[:, ::1] joint, density, shifts, own_shifts, roots  # (nodes, TILE)
    cdef Py_ssize_t draw, part, first, last  # first and last bound its entries

    def __init__(self, draws, knots, segments, fixed_at, fixed, lower, upper, shared=None):
        """fixed holds the rows' columns of the design, column c at fixed_at[c].

        shared has the mean and variance of each row's shared effect, as (draws, parts, rows, 2).
        """
        self.first_entry, self.entries, self.values = draws.first_entry, draws.entries, draws.values
        self.shares, self.precisions = draws.shares, draws.precisions
        # The clipped exponentials would hide a draw that is not a number.
        self.sound = all([np.isfinite(each).all() for each in (
            draws.values, draws.slopes, draws.shares, draws.precisions,
            0 if shared is None else shared)])
        self.shared_variances = None if shared is None else shared[..., 1].copy()
        most = np.diff(draws.first_entry).max(initial=1)
        self.offsets, self.weights = np.empty(most, np.intp), np.empty(most, np.float32)
        self.find_runs(lower, upper)
        channels = EXPERT + draws.shares.shape[2] + 1
        self.channels = np.empty((*draws.shares.shape[:2], channels, fixed.shape[1]), np.float32)
        self.fill_channels(draws.slopes, knots, segments, fixed_at, fixed, lower, upper, shared)

    cdef find_runs(self, const double[:, ::1] lower, const double[:, ::1] upper):
        cdef Py_ssize_t p, i, rows = lower.shape[1]
        self.seen = np.empty((lower.shape[0], rows), np.uint8)
        self.run_ends = np.empty((lower.shape[0], rows), np.intp)
        for p in range(lower.shape[0]):
            for i in range(rows - 1, -1, -1):
                self.seen[p, i] = how_seen(lower[p, i], upper[p, i])
                alike = i + 1 < rows and self.seen[p, i] == self.seen[p, i + 1]
                self.run_ends[p, i] = self.run_ends[p, i + 1] if alike else i + 1

    cdef fill_channels(self, const double[:, :, ::1] slopes, const double[:, ::1] knots,
                       const int[::1] segments, const int[::1] fixed_at, const float[:, ::1] fixed,
                       const double[:, ::1] lower, const double[:, ::1] upper,
                       const float[:, :, :, ::1] shared):
        """Sum in double precision, as T(u) and the mean may be far larger than their difference."""
        cdef Py_ssize_t d, p, e, k, i, rows = fixed.shape[1], count = self.channels.shape[2]
        cdef double[:, ::1] sums = np.empty((count + 1, rows))
        cdef double* low = &sums[count, 0]
        cdef double* high = &sums[count + HIGH, 0]
        cdef double mean, half
        cdef bint exact
        with nogil:
            for d in range(self.channels.shape[0]):
                e = self.first_entry[d]
                for p in range(self.channels.shape[1]):
                    memset(&sums[0, 0], 0, (count + 1) * rows * sizeof(double))
                    while e < self.first_entry[d + 1] and self.entries[e, 0] == p:
                        add_column(&sums[self.entries[e, 1], 0], self.values[e],
                                   &fixed[fixed_at[self.entries[e, 2]], 0],
                                   limit_of(self.entries[e, 1]), rows)
                        e += 1
                    exact = self.seen[p, 0] == EXACTLY and self.run_ends[p, 0] == rows
                    for k in range(segments[p]):
                        add_ramp(low, slopes[d, p, k], &lower[p, 0], knots[p, k], knots[p, k + 1],
                                 rows)
                        add_ramp(high, slopes[d, p, k], &upper[p, 0], knots[p, k], knots[p, k + 1],
                                 0 if exact else rows)
                    for i in range(rows):
                        mean = sums[MEAN, i] + (0 if shared is None else shared[d, p, i, 0])
                        half = 0
                        if self.seen[p, i] == BETWEEN:
                            half = max(NARROWEST - (high[i] - low[i]), 0.0) / 2
                        sums[LOW, i], high[i] = low[i] - mean - half, high[i] - mean + half
                    for k in range(count):
                        for i in range(rows):
                            self.channels[d, p, k, i] = sums[k, i]

    def log_ratios(self, const Py_ssize_t[::1] draws, moving_at, moving,
                   const double[:, ::1] chances, blur, double bandwidth):
        """Return (draws, rows). chances and blur are (nodes, rows).

        moving holds the columns that differ among the nodes, as (columns, nodes, rows). Column c
        is at moving_at[c], or else that is -1. A likelihood may be too sharp for the nodes. So on
        a grid, the noise's deviation is at least blur times the step in the mean between a node's
        neighbours; with random nodes, at least bandwidth times the mean's typical step.
        """
        if not self.sound:
            return np.full((len(draws), chances.shape[1]), np.nan)
        self.moving_at, self.moving = moving_at, moving
        self.blur = None if blur is None else np.ascontiguousarray(blur, np.float32)
        self.nodes, self.bandwidth = chances.shape[0], bandwidth
        self.joint, self.density, self.shifts, self.own_shifts, self.roots = np.zeros(
            (5, self.nodes, TILE), np.float32)
        cdef Py_ssize_t d, g, total = chances.shape[1]
        cdef double[:, ::1] out = np.zeros((len(draws), total))
        with nogil:
            self.start = 0
            while self.start < total:
                self.rows = min(<Py_ssize_t> TILE, total - self.start)
                for d in range(draws.shape[0]):
                    if not self.multiply_parts(draws[d]):
                        continue
                    for g in range(self.nodes):
                        add_products(&out[d, self.start], &self.joint[g, 0],
                                     &chances[g, self.start], self.rows)
                    log_quotient(&out[d, self.start], &self.joint[0, 0], self.rows)
                self.start += self.rows
        return np.asarray(out)

    cdef bint multiply_parts(self, Py_ssize_t d) noexcept nogil:
        """Put f(y | node) in joint, less the factors that cancel. Say whether any is left."""
        cdef bint moves, begun = False
        cdef Py_ssize_t g
        self.draw, self.last = d, self.first_entry[d]
        while self.last < self.first_entry[d + 1]:
            self.first, self.part, moves = self.last, self.entries[self.last, 0], False
            while self.last < self.first_entry[d + 1] and self.entries[self.last, 0] == self.part:
                moves = moves or self.moving_at[self.entries[self.last, 2]] >= 0
                self.last += 1
            if moves and (self.seen[self.part, self.start] != NEVER
                          or self.run_ends[self.part, self.start] < self.start + self.rows):
                self.mix_experts(&self.density[0, 0] if begun else &self.joint[0, 0])
                for g in range(self.nodes if begun else 0):
                    multiply_by(&self.joint[g, 0], &self.density[g, 0], &self.density[0, 0],
                                self.rows)
                begun = True
        return begun

    cdef void mix_experts(self, float* density) noexcept nogil:
        cdef float[TILE] low, high, scaled, blurred, steps
        cdef const float* root
        cdef const float* variance = NULL
        cdef const float* shifts
        cdef Py_ssize_t g, i, rows = self.rows
        cdef double share, factor
        cdef int k
        if self.shared_variances is not None:
            variance = &self.shared_variances[self.draw, self.part, self.start]
        for i in range(self.nodes * TILE):
            density[i] = LEAST_DENSITY
        cdef bint spreads = self.fill_roots()
        self.add_moving(&self.shifts[0, 0], ZEROS, 0, self.list_moving(MEAN), INFINITY)
        for k in range(self.shares.shape[2]):
            share = self.shares[self.draw, self.part, k]
            if share == 0:
                continue
            factor = sqrt(self.precisions[self.draw, self.part, k])
            shifts = self.fill_shifts(k, low, high)
            if self.bandwidth > 0:
                self.typical_steps(steps, shifts)
            for g in range(self.nodes):
                if spreads or g == 0:
                    scale_roots(scaled, factor, &self.roots[g, 0], variance, rows)
                root = blurred
                if self.blur is not None and 0 < g < self.nodes - 1:
                    blur_roots(blurred, scaled, &self.blur[g, self.start], shifts + (g - 1) * TILE,
                               shifts + (g + 1) * TILE, rows)
                elif self.bandwidth > 0 and g > 0:
                    if spreads or g == 1:
                        blur_roots(blurred, scaled, steps, ONES, ZEROS, rows)
                else:
                    root = scaled
                self.add_expert(density + g * TILE, share, low, high, shifts + g * TILE, root)

    cdef inline const float* channel(self, int k) noexcept nogil:
        return &self.channels[self.draw, self.part, k + (k < 0) * self.channels.shape[2],
                              self.start]

    cdef int list_moving(self, int channel) noexcept nogil:
        """Put a channel's moving columns in offsets and weights, and count them."""
        cdef Py_ssize_t e
        cdef int at, count = 0
        for e in range(self.first, self.last):
            at = self.moving_at[self.entries[e, 2]]
            if at >= 0 and self.entries[e, 1] == channel:
                self.offsets[count] = at * self.moving.shape[1] * self.moving.shape[2]
                self.weights[count] = self.values[e]
                count += 1
        return count

    cdef void add_moving(self, float* out, const float* start, Py_ssize_t stride, int count,
                         float limit) noexcept nogil:
        """Add the listed columns at every node to a start, whose nodes are a stride apart."""
        cdef Py_ssize_t g
        for g in range(self.nodes):
            combine(out + g * TILE, start + g * stride, &self.moving[0, g, self.start],
                    &self.offsets[0], &self.weights[0], count, limit, self.rows)

    cdef const float* fill_shifts(self, int k, float* low, float* high) noexcept nogil:
        """Return the moving part of m + m_k at every node. The bounds get the rest taken off."""
        cdef int count = self.list_moving(EXPERT + k)
        cdef float* shifts = &self.own_shifts[0, 0] if count else &self.shifts[0, 0]
        cdef const float* own = self.channel(EXPERT + k)
        cdef const float* lower = self.channel(LOW)
        cdef const float* upper = self.channel(HIGH)
        cdef Py_ssize_t i
        if count:
            self.add_moving(shifts, &self.shifts[0, 0], TILE, count, INFINITY)
        for i in range(self.rows):
            low[i], high[i] = lower[i] - own[i] + shifts[i], upper[i] - own[i] + shifts[i]
        return shifts

    cdef bint fill_roots(self) noexcept nogil:
        """exp(s / 2) at every node if it differs among them, which is returned, or at the first."""
        cdef float[TILE] fixed
        cdef int e, count = self.list_moving(SPREAD)
        cdef float* roots = &self.roots[0, 0]
        cdef Py_ssize_t g
        for e in range(count):
            self.weights[e] = -self.weights[e]
        combine(<float*> fixed if count else roots, self.channel(SPREAD),
                &self.moving[0, 0, self.start], &self.offsets[0], &self.weights[0], count,
                SPREAD_LIMIT, self.rows)
        if count:
            self.add_moving(roots, fixed, 0, self.list_moving(SPREAD), SPREAD_LIMIT)
        for g in range(self.nodes if count else 1):
            half_exp(roots + g * TILE, self.rows)
        return count > 0

    cdef void typical_steps(self, float* steps, const float* shifts) noexcept nogil:
        """The bandwidth of a kernel density estimate over the random nodes."""
        cdef Py_ssize_t g, pairs = min(self.nodes - 2, <Py_ssize_t> PAIRS)
        memset(steps, 0, TILE * sizeof(float))
        for g in range(1, 1 + pairs):
            add_distances(steps, self.bandwidth / pairs, shifts + g * TILE, shifts + (g + 1) * TILE,
                          self.rows)

    cdef void add_expert(self, float* density, double share, const float* low, const float* high,
                         const float* mean, const float* root) noexcept nogil:
        cdef Py_ssize_t at = 0, size
        cdef uint8_t seen
        while at < self.rows:
            seen = self.seen[self.part, self.start + at]
            size = min(self.run_ends[self.part, self.start + at] - self.start, self.rows) - at
            if seen == EXACTLY:
                add_densities(density + at, share, low + at, mean + at, root + at, size)
            elif seen == BETWEEN:
                add_masses(density + at, share, low + at, high + at, mean + at, root + at, size)
            elif seen == ABOVE:
                add_tails(density + at, share, -1, low + at, mean + at, root + at, size)
            elif seen == BELOW:
                add_tails(density + at, share, 1, high + at, mean + at, root + at, size)
            at += size


cdef Seen how_seen(double lower, double upper) noexcept nogil:
    if lower == upper:
        return EXACTLY
    if lower == -INFINITY:
        return NEVER if upper == INFINITY else BELOW
    return ABOVE if upper == INFINITY else BETWEEN
