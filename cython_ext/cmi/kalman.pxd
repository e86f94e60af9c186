# The Kalman filter of a row's effect b = a + c, which rows in groups or in time share.
#
# a ~ N(0, between) is one group's. c is a stationary AR(1) process within the group, which over
# d steps keeps memory^d of itself, and over one step gains the variance 1 - white. A row's own
# noise has its variance multiplied by white, so the two share one scale. The three parameters
# are kept as free coordinates, as process_of shows.

from pycmi._kernels.cmi.state cimport Links

cdef struct Process:
    double between, white, memory, stationary  # the last is the variance of c


cdef struct Belief:      # about a and c, given the rows up to and including one
    double a, c, aa, ac, cc
    double decay, added  # c was decay times the c before, plus noise of this variance
    double forecast, doubt  # the mean and variance of b, before the row was seen
    double scale, gain_a, gain_c  # of the row's surprise: to whiten it, and to update a and c


cdef Process process_of(const Links* links, const double* free) noexcept nogil
cdef void run_filter(const Links* links, Process process, const double* precision,
                     const double* values, Py_ssize_t rows, Belief* beliefs) noexcept nogil
cdef void whiten_rows(const Links* links, const Belief* beliefs, Py_ssize_t start, Py_ssize_t rows,
                      double* block, Py_ssize_t stride, int columns, double* carried) noexcept nogil
cdef void sum_surprises(const Links* links, const Belief* beliefs, const double* values,
                        Py_ssize_t rows, double* squares, double* logs) noexcept nogil
