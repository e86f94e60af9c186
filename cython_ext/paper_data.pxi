# What the sampler and the information functional share: the encoded table, and its cells.

import numpy as np

from libc.math cimport INFINITY, exp, fabs, floor, log, sqrt
from libc.stddef cimport ptrdiff_t as size

from pycmi._kernels.common.vector_math cimport exp_inplace, log_inplace, normal_cdf_inplace


cdef extern from "paper_loops.h" nogil:
    const double LOG_SQRT_2PI
    double dot(const double* x, const double* y, size n) noexcept
    void add_scaled(double* out, const double* y, double a, const double* x, size n) noexcept
    void fill(double* out, double value, size n) noexcept
    void tabulate_cells(
        double* out, const double* cells, size count,
        const double* mean, const double* inverse_sd, const double* log_peak, size H,
    ) noexcept


cdef enum Kind:  # in the order of encoding.KINDS
    EXACT, PERCENT, COUNT, LEVELS


cdef class Kernel:
    """Views of an encoding.Encoded, which says what each array holds, and room for H components."""

    cdef size n, p, H
    cdef const double[:, ::1] regressors, response, cells, units
    cdef const int[:, ::1] cell
    cdef const int[::1] kinds, first_cell
    # Each predictor's normal kernel in each component, as (p, H).
    cdef double[:, ::1] mean, inverse_sd, log_peak
    cdef double[:, ::1] cell_log_mass

    def __init__(self, data, size components):
        self.regressors, self.response, self.units = data.regressors, data.response, data.units
        self.cell, self.cells, self.first_cell = data.cell, data.cells, data.first_cell
        self.kinds = data.kinds
        self.n, self.p, self.H = self.cell.shape[1], self.cell.shape[0], components
        self.mean, self.inverse_sd, self.log_peak = np.empty((3, self.p, self.H))
        self.cell_log_mass = np.empty((self.cells.shape[0], self.H))

    cdef void set_log_peaks(self) noexcept nogil:
        """Find the log density at each kernel's mean."""
        cdef size k
        cdef double* log_peak = &self.log_peak[0, 0]
        cdef const double* inverse_sd = &self.inverse_sd[0, 0]
        for k in range(self.p * self.H):
            log_peak[k] = 0.3989422804014327 * inverse_sd[k]
        log_inplace(log_peak, self.p * self.H)

    cdef void tabulate(self, size j) noexcept nogil:
        """Find the log probability of each cell of predictor j in each component."""
        cdef size first = self.first_cell[j], count = self.first_cell[j + 1] - first
        if count:
            tabulate_cells(
                &self.cell_log_mass[first, 0], &self.cells[first, 0], count,
                &self.mean[j, 0], &self.inverse_sd[j, 0], &self.log_peak[j, 0], self.H,
            )
