# The array forms, which run as vector code from anywhere.

cdef extern from "common/vector_math.h" nogil:
    void exp_inplace(double* x, Py_ssize_t n) noexcept
    void log_inplace(double* x, Py_ssize_t n) noexcept
    void normal_cdf_inplace(double* x, Py_ssize_t n) noexcept
    void log_normal_interval(const double* lo, const double* hi, double* out, Py_ssize_t n) noexcept
