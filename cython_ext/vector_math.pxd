# The array forms run as vector code from anywhere. The simd_ forms do so only in a C loop inside
# a function marked VECTORISED; from Cython they are plain scalar functions.

cdef extern from "vector_math.h" nogil:
    double simd_exp(double x) noexcept
    double simd_log(double x) noexcept
    double simd_normal_cdf(double x) noexcept
    double simd_log_normal_interval(double lo, double hi, double width) noexcept

    void exp_inplace(double* x, Py_ssize_t n) noexcept
    void log_inplace(double* x, Py_ssize_t n) noexcept
    void normal_cdf_inplace(double* x, Py_ssize_t n) noexcept
    void log_normal_interval(const double* lo, const double* hi, double* out, Py_ssize_t n) noexcept
