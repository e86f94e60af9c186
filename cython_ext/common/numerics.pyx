"""The numerics that all kernels share, made callable so that they can be tested alone."""

import numpy as np

from numpy.random cimport bitgen_t

from pycmi._kernels.common cimport variates, vector_math


cdef apply(void (*function)(double*, Py_ssize_t) noexcept nogil, values):
    cdef double[::1] out = np.array(values, dtype=float)
    function(&out[0], out.shape[0])
    return out.base


def exp(x):
    return apply(vector_math.exp_inplace, x)


def log(x):
    return apply(vector_math.log_inplace, x)


def normal_cdf(x):
    return apply(vector_math.normal_cdf_inplace, x)


def log_normal_interval(lo, hi):
    cdef double[:, ::1] ends = np.array([lo, hi], dtype=float)
    vector_math.log_normal_interval(&ends[0, 0], &ends[1, 0], &ends[0, 0], ends.shape[1])
    return ends.base[0]


def log_gamma(generator, double shape, Py_ssize_t size):
    cdef bitgen_t* rng = variates.bitgen_of(generator)
    return np.array([variates.log_gamma(rng, shape) for _ in range(size)])


def truncated_normal(generator, double lo, double hi, Py_ssize_t size):
    cdef bitgen_t* rng = variates.bitgen_of(generator)
    return np.array([variates.truncated_normal(rng, lo, hi) for _ in range(size)])
