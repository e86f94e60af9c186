"""The log ratio of each row under each draw, from which the information is an average.

Some predictors are replaced by nodes that have chances c_g. Node 0 is the row as it is. Then

    log ratio = log f(y | node 0) - log sum_g c_g f(y | node g),

where f is the product over the parts, each a mixture over its experts.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from pycmi._kernels.cmi.regression cimport transform
from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, add_column, add_scaled
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, MOST_EXPERTS, SPREAD
from pycmi._kernels.common.vector_math cimport exp_inplace, log_inplace


cdef extern from "cmi/nodes.h" nogil:
    void blur_roots(double* root, const double* mean, const double* blur, Py_ssize_t n)
    void add_densities(double* out, double share, const double* value, const double* mean,
                       const double* root, Py_ssize_t n)
    void add_tails(double* out, double share, double side, const double* bound, const double* mean,
                   const double* root, Py_ssize_t n)
    void add_masses(double* out, double share, const double* lower, const double* upper,
                    const double* mean, const double* root, Py_ssize_t n)
    void spread_out(double* out, const double* values, Py_ssize_t rows, Py_ssize_t nodes)
    void scale_into(double* out, double a, const double* x, Py_ssize_t n)
    void multiply_by(double* out, const double* x, Py_ssize_t n)
    void relative_means(double* out, const double* values, const double* chances, Py_ssize_t rows,
                        Py_ssize_t nodes)

cdef enum:
    TILE = 512  # rows times nodes at a time, so that the buffers stay in the cache

cdef enum Seen:
    NEVER, EXACTLY, BELOW, ABOVE, BETWEEN


cdef Seen how_seen(double lower, double upper) noexcept nogil:
    if lower == upper:
        return EXACTLY
    if lower == -INFINITY:
        return NEVER if upper == INFINITY else BELOW
    return ABOVE if upper == INFINITY else BETWEEN


cdef class Likelihood:
    """Draws of the regression, and some rows. The caller vouches for every index."""

    cdef const Py_ssize_t[::1] first_entry
    cdef const int[:, ::1] entries
    cdef const int[::1] segments, fixed_at, moving_at
    cdef const double[::1] values
    cdef const double[:, ::1] knots, lower, upper, chances, blur
    cdef const double[:, :, ::1] slopes, shares, precisions
    cdef const float[:, ::1] fixed
    cdef const float[:, :, ::1] moving
    cdef Py_ssize_t start, rows, nodes  # of the tile
    cdef double bandwidth
    cdef double[:, ::1] by_row, by_node
    cdef double[::1] joint, density, mean, root, low, high

    def __init__(self, draws, knots, segments, fixed_at, fixed, lower, upper):
        """fixed holds the rows' columns of the design, column c at fixed_at[c]."""
        self.first_entry, self.entries, self.values = draws.first_entry, draws.entries, draws.values
        self.slopes, self.shares, self.precisions = draws.slopes, draws.shares, draws.precisions
        self.knots, self.segments, self.lower, self.upper = knots, segments, lower, upper
        self.fixed_at, self.fixed = fixed_at, fixed

    def log_ratios(self, const Py_ssize_t[::1] draws, moving_at, moving, chances, blur,
                   double bandwidth):
        """Return (draws, rows).

        moving holds the columns that differ among the nodes, as (columns, rows, nodes). Column c
        is at moving_at[c], or else that is -1. A likelihood may be too sharp for the nodes. So on
        a grid, the noise's deviation is at least blur times the step in the mean between a node's
        neighbours; with random nodes, at least bandwidth times the deviation of the mean.
        """
        self.moving_at, self.moving, self.chances, self.blur = moving_at, moving, chances, blur
        self.nodes, self.bandwidth = self.chances.shape[1], bandwidth
        cdef Py_ssize_t d, total = self.chances.shape[0], step = max(TILE // self.nodes, 1)
        cdef int channels = EXPERT + self.shares.shape[2]
        cdef double[:, ::1] out = np.empty((len(draws), total))
        self.by_row = np.empty((channels + 2, step))
        self.by_node = np.empty((channels, step * self.nodes))
        self.joint, self.density, self.mean, self.root, self.low, self.high = np.zeros(
            (6, step * self.nodes + 2))
        with nogil:
            self.start = 0
            while self.start < total:
                self.rows = min(step, total - self.start)
                for d in range(draws.shape[0]):
                    self.multiply_parts(draws[d])
                    relative_means(&out[d, self.start], &self.joint[0],
                                   &self.chances[self.start, 0], self.rows, self.nodes)
                self.start += self.rows
            for d in range(draws.shape[0]):
                log_inplace(&out[d, 0], total)
        return np.negative(out, out=np.asarray(out))

    cdef void multiply_parts(self, Py_ssize_t d) noexcept nogil:
        """Put f(y | node) in joint. Parts that are alike at every node cancel, and are left out."""
        cdef Py_ssize_t first = self.first_entry[d], last, i
        cdef bint moves
        cdef int part
        for i in range(self.rows * self.nodes):
            self.joint[i] = 1
        while first < self.first_entry[d + 1]:
            part, last, moves = self.entries[first, 0], first, False
            while last < self.first_entry[d + 1] and self.entries[last, 0] == part:
                moves = moves or self.moving_at[self.entries[last, 2]] >= 0
                last += 1
            if moves and self.sees(part):
                self.mix_experts(d, part, self.sum_channels(first, last))
            first = last

    cdef bint sees(self, int part) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.start, self.start + self.rows):
            if how_seen(self.lower[part, i], self.upper[part, i]) != NEVER:
                return True
        return False

    cdef unsigned long long sum_channels(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Sum the fixed columns by row and the moving ones by node. Return the moving channels."""
        cdef unsigned long long moves = 0
        cdef Py_ssize_t e, size = self.rows * self.nodes
        cdef int channel, column
        cdef float limit
        memset(&self.by_row[0, 0], 0, self.by_row.shape[0] * self.by_row.shape[1] * sizeof(double))
        for e in range(first, last):
            channel, column = self.entries[e, 1], self.entries[e, 2]
            limit = SPREAD_LIMIT if channel == SPREAD else INFINITY
            if self.moving_at[column] < 0:
                add_column(&self.by_row[channel, 0], self.values[e],
                           &self.fixed[self.fixed_at[column], self.start], limit, self.rows)
                continue
            if not moves >> channel & 1:
                memset(&self.by_node[channel, 0], 0, size * sizeof(double))
                moves |= 1ULL << channel
            add_column(&self.by_node[channel, 0], self.values[e],
                       &self.moving[self.moving_at[column], self.start, 0], limit, size)
        return moves

    cdef void mix_experts(self, Py_ssize_t d, int part, unsigned long long moves) noexcept nogil:
        cdef Py_ssize_t i, size = self.rows * self.nodes
        cdef double* roots = &self.by_node[SPREAD, 0]
        cdef double* mean = &self.mean[1]
        cdef int k
        self.transform_bounds(d, part)
        self.fill_roots(roots, moves >> SPREAD & 1)
        memset(&self.density[0], 0, size * sizeof(double))
        for k in range(self.shares.shape[2]):
            if self.shares[d, part, k] == 0:
                continue
            add_scaled(&self.by_row[EXPERT + k, 0], 1, &self.by_row[MEAN, 0], self.rows)
            spread_out(mean, &self.by_row[EXPERT + k, 0], self.rows, self.nodes)
            if moves >> MEAN & 1:
                add_scaled(mean, 1, &self.by_node[MEAN, 0], size)
            if moves >> (EXPERT + k) & 1:
                add_scaled(mean, 1, &self.by_node[EXPERT + k, 0], size)
            scale_into(&self.root[0], sqrt(self.precisions[d, part, k]), roots, size)
            if self.blur is not None:
                blur_roots(&self.root[0], mean, &self.blur[self.start, 0], size)
            if self.bandwidth > 0:
                self.widen(mean)
            self.add_expert(part, self.shares[d, part, k], mean)
        multiply_by(&self.joint[0], &self.density[0], size)

    cdef void transform_bounds(self, Py_ssize_t d, int part) noexcept nogil:
        cdef Py_ssize_t i, last = self.by_row.shape[0] - 1
        cdef double lower, upper
        for i in range(self.rows):
            lower, upper = self.lower[part, self.start + i], self.upper[part, self.start + i]
            self.by_row[last - 1, i] = self.by_row[last, i] = transform(
                &self.knots[part, 0], &self.slopes[d, part, 0], self.segments[part], lower)
            if upper != lower:
                self.by_row[last, i] = transform(
                    &self.knots[part, 0], &self.slopes[d, part, 0], self.segments[part], upper)
        spread_out(&self.low[0], &self.by_row[last - 1, 0], self.rows, self.nodes)
        spread_out(&self.high[0], &self.by_row[last, 0], self.rows, self.nodes)

    cdef void fill_roots(self, double* roots, bint moves) noexcept nogil:
        """Turn the moving part of s into exp(s / 2) at every node."""
        cdef Py_ssize_t i, size = self.rows * self.nodes
        for i in range(self.rows):
            self.by_row[SPREAD, i] /= 2
        if moves:
            spread_out(&self.root[0], &self.by_row[SPREAD, 0], self.rows, self.nodes)
            add_scaled(&self.root[0], 0.5, roots, size)
            memcpy(roots, &self.root[0], size * sizeof(double))
            exp_inplace(roots, size)
        else:
            exp_inplace(&self.by_row[SPREAD, 0], self.rows)
            spread_out(roots, &self.by_row[SPREAD, 0], self.rows, self.nodes)

    cdef void widen(self, const double* mean) noexcept nogil:
        """Smooth over random nodes, as a kernel density estimate does."""
        cdef Py_ssize_t i, g, pairs = min(self.nodes - 2, 16)
        cdef double most
        for i in range(self.rows):
            most = 1e-300
            for g in range(i * self.nodes + 1, i * self.nodes + 1 + pairs):
                most += fabs(mean[g + 1] - mean[g])
            most = pairs / (self.bandwidth * most)
            for g in range(i * self.nodes + 1, (i + 1) * self.nodes):
                self.root[g] = min(self.root[g], most)

    cdef void add_expert(self, int part, double share, const double* mean) noexcept nogil:
        """Add one expert to the density, over each run of rows that are seen in one way."""
        cdef Py_ssize_t i = 0, at, size
        cdef const double* lower = &self.lower[part, self.start]
        cdef const double* upper = &self.upper[part, self.start]
        cdef Seen seen
        while i < self.rows:
            at, seen = i * self.nodes, how_seen(lower[i], upper[i])
            while i < self.rows and how_seen(lower[i], upper[i]) == seen:
                i += 1
            size = i * self.nodes - at
            if seen == EXACTLY:
                add_densities(&self.density[at], share, &self.low[at], mean + at, &self.root[at],
                              size)
            elif seen == BETWEEN:
                add_masses(&self.density[at], share, &self.low[at], &self.high[at], mean + at,
                           &self.root[at], size)
            elif seen == ABOVE:
                add_tails(&self.density[at], share, -1, &self.low[at], mean + at, &self.root[at],
                          size)
            else:
                add_tails(&self.density[at], share, 1, &self.high[at], mean + at, &self.root[at],
                          size)
