# The encoded table, and each predictor's normal density in each of H components.

from .loops cimport Cell, Interval, size

cdef enum Kind:  # in the order of encoding.KINDS
    EXACT, PERCENT, COUNT, LEVELS

cdef struct Units:
    double centre, spread, regressor_centre, regressor_spread


cdef class Table:
    # Views of an encoding.Encoded, which says what each holds.
    cdef size n, p, H
    cdef const double[:, ::1] regressors
    cdef const Interval* response
    cdef const Units* units
    cdef const Cell* cells
    cdef const int[:, ::1] cell
    cdef const int[::1] kinds, first_cell

    cdef double[:, ::1] mean, inverse_sd, log_peak  # (p, H): μ, 1 / τ, and the log density at μ
    cdef double[:, ::1] cell_log_mass  # (cells, H)
    cdef list memory  # owns what the pointers reach

    cdef void set_log_peaks(self) noexcept nogil
    cdef void tabulate(self, size j) noexcept nogil
    cdef void* reserve(self, size length) except NULL
