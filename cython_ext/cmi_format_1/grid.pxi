# Quadrature for one score given all the other predictors.

cdef extern from "cmi_format_1/grid.h" nogil:
    void find_peaks(double* heights, double* slopes, double* highest, double precision,
                    Py_ssize_t n) noexcept
    void add_moments(double* sums, const double* heights, const double* peaks, double precision,
                     Py_ssize_t n) noexcept
    void space_offsets(double* offsets, double* moments, int count, Py_ssize_t n) noexcept
    void add_curve(double* weights, const double* offsets, const double* heights,
                   const double* peaks, double precision, Py_ssize_t n) noexcept
    void normalise_weights(double* weights, double* own, double* space, const double* offsets,
                           Py_ssize_t count, Py_ssize_t n) noexcept


@cython.final
cdef class Grid:
    """Even nodes for a score on a block of rows, with their weights and that of the row's own.

    The nodes pass through the observed score, so that a likelihood too sharp for them understates
    the information, and shows it in the observed node's share of the sum.
    """

    # Each row's density is a sum of normal curves, given by their logs at the observed scores, as
    # (components, rows), and the logs' derivatives, as (components, scored, rows).
    cdef const double[:, ::1] log_values, precisions, scores, ties
    cdef const double[:, :, ::1] log_slopes
    cdef const int[::1] first_tie
    cdef double[:, ::1] heights, peaks, nodes, weights
    cdef double[BLOCK] own

    def __init__(self, log_values, log_slopes, precisions, scores, data):
        self.log_values, self.log_slopes, self.precisions = log_values, log_slopes, precisions
        self.scores, self.ties, self.first_tie = scores, data.ties, data.first_tie
        self.heights, self.peaks = np.empty((2, *log_values.shape))
        if log_slopes.shape != (*precisions.shape, scores.shape[1]) or (
                log_slopes.shape != (len(log_values), len(scores), log_values.shape[1])):
            raise ValueError("the arrays do not fit together")

    cdef reserve(self, Py_ssize_t count, Py_ssize_t n):
        if n != self.scores.shape[1]:
            raise ValueError("the grid is for other rows")
        self.nodes, self.weights = np.empty((2, count, n))

    cdef int count_ties(self, Py_ssize_t j) noexcept nogil:
        return self.first_tie[j + 1] - self.first_tie[j]

    cdef void place(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t n = self.scores.shape[1], components = self.heights.shape[0], h, node
        cdef double[BLOCK] highest
        cdef double[3 * BLOCK] moments
        fill(highest, -INFINITY, n)
        fill(moments, 0, 3 * n)
        for h in range(components):
            memcpy(&self.heights[h, 0], &self.log_values[h, 0], n * sizeof(double))
            memcpy(&self.peaks[h, 0], &self.log_slopes[h, j, 0], n * sizeof(double))
            find_peaks(&self.heights[h, 0], &self.peaks[h, 0], highest, self.precisions[h, j], n)
        for h in range(components):
            add_scaled(&self.heights[h, 0], highest, -1, n)
            add_moments(moments, &self.heights[h, 0], &self.peaks[h, 0], self.precisions[h, j], n)
        space_offsets(&self.nodes[0, 0], moments, count, n)
        for node in range(count):
            fill(&self.weights[node, 0], 1e-200, n)
            for h in range(components):
                add_curve(&self.weights[node, 0], &self.nodes[node, 0], &self.heights[h, 0],
                          &self.peaks[h, 0], self.precisions[h, j], n)
        normalise_weights(&self.weights[0, 0], self.own, moments, &self.nodes[0, 0], count, n)
        for node in range(count):
            add_scaled(&self.nodes[node, 0], &self.scores[j, 0], 1, n)
        if self.count_ties(j):
            snap(&self.nodes[0, 0], &self.ties[self.first_tie[j], 0], self.count_ties(j), count * n)
