"""The log ratio of each row under each draw, from which the information is an average.

Some predictors are replaced by nodes that have chances c_g. Node 0 is the row as it is. Then

    log ratio = log f(y | node 0) - log sum_g c_g f(y | node g),

where f is the product over the parts, each a mixture over its experts.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, add_column, add_ramp, add_scaled
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, SPREAD, limit_of


cdef extern from "cmi/nodes.h" nogil:
    void add_densities(double* out, double share, const double* value, const double* mean,
                       const double* root, Py_ssize_t n)
    void add_tails(double* out, double share, double side, const double* bound, const double* mean,
                   const double* root, Py_ssize_t n)
    void add_masses(double* out, double share, const double* lower, const double* upper,
                    const double* mean, const double* root, Py_ssize_t n)
    void blur_roots(double* out, double factor, const double* root, const double* blur,
                    const double* one, const double* other, Py_ssize_t n)
    void add_distances(double* out, const double* one, const double* other, Py_ssize_t n)
    void half_exp(double* out, const double* x, Py_ssize_t n)
    void scale_into(double* out, double a, const double* x, Py_ssize_t n)
    void multiply_by(double* out, const double* x, Py_ssize_t n)
    void add_products(double* out, const double* x, const double* y, Py_ssize_t n)
    void log_quotient(double* out, const double* x, Py_ssize_t n)

cdef enum:
    TILE = 128  # rows at a time, so that the buffers stay in the cache
    PAIRS = 16  # of random nodes, from which the mean's deviation is judged

cdef enum Seen:
    NEVER, EXACTLY, BELOW, ABOVE, BETWEEN

cdef double[TILE] ZEROS, ONES
for place in range(TILE):
    ONES[place] = 1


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
    cdef const int[::1] segments, moving_at
    cdef const double[::1] values
    cdef const double[:, ::1] knots, lower, upper, blur
    cdef const double[:, :, ::1] slopes, shares, precisions
    cdef double[:, :, :, ::1] channels  # (draws, parts, channels, rows), of the rows as they are
    cdef const float[:, :, ::1] moving
    cdef const float[:, :, :, ::1] shared
    cdef double bandwidth
    # Of the tile, and of the part in hand.
    cdef Py_ssize_t start, rows, nodes
    cdef double[:, ::1] joint, density, means, roots  # (nodes, TILE)
    cdef double[TILE] low, high                       # T of the bounds
    cdef Py_ssize_t[TILE + 1] runs                    # where each run of rows seen alike begins
    cdef Py_ssize_t draw, part, first, last           # first and last bound its entries

    def __init__(self, draws, knots, segments, fixed_at, fixed, lower, upper, shared=None):
        """fixed holds the rows' columns of the design, column c at fixed_at[c].

        shared has the mean and variance of each row's shared effect, as (draws, parts, rows, 2).
        """
        self.shared = shared
        self.first_entry, self.entries, self.values = draws.first_entry, draws.entries, draws.values
        self.slopes, self.shares, self.precisions = draws.slopes, draws.shares, draws.precisions
        self.knots, self.segments, self.lower, self.upper = knots, segments, lower, upper
        self.channels = np.zeros((*draws.shares.shape[:2], EXPERT + draws.shares.shape[2],
                                  fixed.shape[1]))
        self.sum_channels(fixed_at, fixed)

    cdef sum_channels(self, const int[::1] fixed_at, const float[:, ::1] fixed):
        cdef Py_ssize_t d, e
        with nogil:
            for d in range(self.channels.shape[0]):
                for e in range(self.first_entry[d], self.first_entry[d + 1]):
                    add_column(&self.channels[d, self.entries[e, 0], self.entries[e, 1], 0],
                               self.values[e], &fixed[fixed_at[self.entries[e, 2]], 0],
                               limit_of(self.entries[e, 1]), fixed.shape[1])

    def log_ratios(self, const Py_ssize_t[::1] draws, moving_at, moving,
                   const double[:, ::1] chances, blur, double bandwidth):
        """Return (draws, rows). chances and blur are (nodes, rows).

        moving holds the columns that differ among the nodes, as (columns, nodes, rows). Column c
        is at moving_at[c], or else that is -1. A likelihood may be too sharp for the nodes. So on
        a grid, the noise's deviation is at least blur times the step in the mean between a node's
        neighbours; with random nodes, at least bandwidth times the mean's typical step.
        """
        self.moving_at, self.moving, self.blur = moving_at, moving, blur
        self.nodes, self.bandwidth = chances.shape[0], bandwidth
        self.joint, self.density, self.means, self.roots = np.zeros((4, self.nodes, TILE))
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
        """Put f(y | node) in joint, less the parts that cancel. Say whether any part is left."""
        cdef bint moves, begun = False
        cdef int part
        self.last = self.first_entry[d]
        while self.last < self.first_entry[d + 1]:
            self.first, part, moves = self.last, self.entries[self.last, 0], False
            while self.last < self.first_entry[d + 1] and self.entries[self.last, 0] == part:
                moves = moves or self.moving_at[self.entries[self.last, 2]] >= 0
                self.last += 1
            if moves and self.find_runs(part):
                self.draw, self.part = d, part
                self.mix_experts(d, part, &self.density[0, 0] if begun else &self.joint[0, 0])
                if begun:
                    multiply_by(&self.joint[0, 0], &self.density[0, 0], self.nodes * TILE)
                begun = True
        return begun

    cdef bint find_runs(self, int part) noexcept nogil:
        """Say whether the part is seen in any row."""
        cdef const double* lower = &self.lower[part, self.start]
        cdef const double* upper = &self.upper[part, self.start]
        cdef Py_ssize_t i, count = 1
        cdef Seen seen = how_seen(lower[0], upper[0])
        self.runs[0] = 0
        for i in range(1, self.rows):
            if how_seen(lower[i], upper[i]) != seen:
                self.runs[count], seen = i, how_seen(lower[i], upper[i])
                count += 1
        self.runs[count] = self.rows
        return count > 1 or seen != NEVER

    cdef void mix_experts(self, Py_ssize_t d, int part, double* density) noexcept nogil:
        cdef double[TILE] root, steps
        cdef Py_ssize_t g, rows = self.rows, last = self.nodes - 1
        cdef double factor
        cdef int k
        self.transform(self.low, d, part, &self.lower[part, self.start])
        if self.runs[1] < rows or self.lower[part, self.start] != self.upper[part, self.start]:
            self.transform(self.high, d, part, &self.upper[part, self.start])
        cdef bint spreads = self.fill_roots()
        memset(density, 0, self.nodes * TILE * sizeof(double))
        for k in range(self.shares.shape[2]):
            if self.shares[d, part, k] == 0:
                continue
            self.fill_means(k)
            factor = sqrt(self.precisions[d, part, k])
            if self.shared is not None:
                self.add_shared(&self.shared[d, part, self.start, 0], factor, spreads)
            if self.bandwidth > 0:
                self.typical_steps(steps)
            for g in range(self.nodes):
                if self.blur is not None and 0 < g < last:
                    blur_roots(root, factor, &self.roots[g * spreads, 0], &self.blur[g, self.start],
                               &self.means[g - 1, 0], &self.means[g + 1, 0], rows)
                elif self.bandwidth > 0 and g > 0:
                    blur_roots(root, factor, &self.roots[g * spreads, 0], steps, ONES, ZEROS, rows)
                else:
                    scale_into(root, factor, &self.roots[g * spreads, 0], rows)
                self.add_expert(density + g * TILE, part, self.shares[d, part, k],
                                &self.means[g, 0], root)

    cdef void add_shared(self, const float* shared, double factor, bint spreads) noexcept nogil:
        """Integrate each row's normal shared effect into one expert's means and roots."""
        cdef Py_ssize_t i, g
        self.fill_roots()
        for g in range(self.nodes):
            for i in range(self.rows):
                self.means[g, i] += shared[2 * i]
        for g in range(self.nodes if spreads else 1):
            for i in range(self.rows):
                self.roots[g, i] /= sqrt(1 + shared[2 * i + 1] * (factor * self.roots[g, i]) ** 2)

    cdef void transform(self, double* out, Py_ssize_t d, int part, const double* u) noexcept nogil:
        cdef int k
        memset(out, 0, TILE * sizeof(double))
        for k in range(self.segments[part]):
            add_ramp(out, self.slopes[d, part, k], u, self.knots[part, k], self.knots[part, k + 1],
                     self.rows)

    cdef bint sum_fixed(self, double* out, int channel, int other, float limit) noexcept nogil:
        """Sum one or two channels without their moving columns, and say whether they have any."""
        cdef Py_ssize_t e
        cdef bint moves = False
        cdef int at
        scale_into(out, 1, &self.channels[self.draw, self.part, channel, self.start], self.rows)
        add_scaled(out, other != channel, &self.channels[self.draw, self.part, other, self.start],
                   self.rows)
        for e in range(self.first, self.last):
            at = self.moving_at[self.entries[e, 2]]
            if at >= 0 and (self.entries[e, 1] == channel or self.entries[e, 1] == other):
                add_column(out, -self.values[e], &self.moving[at, 0, self.start], limit, self.rows)
                moves = True
        return moves

    cdef void add_moving(self, double* out, int channel, int other, float limit) noexcept nogil:
        """Add the moving columns of two channels to (nodes, TILE) values."""
        cdef Py_ssize_t e, g
        cdef int at
        for e in range(self.first, self.last):
            at = self.moving_at[self.entries[e, 2]]
            if at >= 0 and (self.entries[e, 1] == channel or self.entries[e, 1] == other):
                for g in range(self.nodes):
                    add_column(out + g * TILE, self.values[e], &self.moving[at, g, self.start],
                               limit, self.rows)

    cdef void fill_means(self, int k) noexcept nogil:
        """m + m_k at every node."""
        cdef Py_ssize_t g
        self.sum_fixed(&self.means[0, 0], MEAN, EXPERT + k, INFINITY)
        for g in range(1, self.nodes):
            memcpy(&self.means[g, 0], &self.means[0, 0], TILE * sizeof(double))
        self.add_moving(&self.means[0, 0], MEAN, EXPERT + k, INFINITY)

    cdef bint fill_roots(self) noexcept nogil:
        """exp(s / 2) at every node if it differs among them, which is returned, or at the first."""
        cdef double[TILE] fixed
        cdef bint moves = self.sum_fixed(fixed, SPREAD, SPREAD, SPREAD_LIMIT)
        cdef Py_ssize_t g, nodes = self.nodes if moves else 1
        memset(&self.roots[0, 0], 0, nodes * TILE * sizeof(double))
        self.add_moving(&self.roots[0, 0], SPREAD, SPREAD, SPREAD_LIMIT)
        for g in range(nodes):
            half_exp(&self.roots[g, 0], fixed, self.rows)
        return moves

    cdef void typical_steps(self, double* steps) noexcept nogil:
        """The bandwidth of a kernel density estimate over the random nodes."""
        cdef double[TILE] total
        cdef Py_ssize_t g, pairs = min(self.nodes - 2, <Py_ssize_t> PAIRS)
        memset(total, 0, TILE * sizeof(double))
        for g in range(1, 1 + pairs):
            add_distances(total, &self.means[g, 0], &self.means[g + 1, 0], self.rows)
        scale_into(steps, self.bandwidth / max(pairs, 1), total, self.rows)

    cdef void add_expert(self, double* density, int part, double share, const double* mean,
                         const double* root) noexcept nogil:
        cdef Py_ssize_t run = 0, at, size
        cdef Seen seen
        while self.runs[run] < self.rows:
            at, size = self.runs[run], self.runs[run + 1] - self.runs[run]
            seen = how_seen(self.lower[part, self.start + at], self.upper[part, self.start + at])
            if seen == EXACTLY:
                add_densities(density + at, share, &self.low[at], mean + at, root + at, size)
            elif seen == BETWEEN:
                add_masses(density + at, share, &self.low[at], &self.high[at], mean + at, root + at,
                           size)
            elif seen == ABOVE:
                add_tails(density + at, share, -1, &self.low[at], mean + at, root + at, size)
            elif seen == BELOW:
                add_tails(density + at, share, 1, &self.high[at], mean + at, root + at, size)
            else:
                add_scaled(density + at, share, ONES, size)
            run += 1
