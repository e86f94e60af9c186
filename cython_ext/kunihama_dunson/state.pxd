# A chain's state, in the symbols of docs/model-kunihama-dunson.md. Arrays are by component first.

from .loops cimport size

cdef struct Prior:  # as in KunihamaDunsonPrior
    double concentration_shape, concentration_rate, mean_variance, variance_shape, variance_scale
    double slab_shape, slab_scale, exclusion_a, exclusion_b


cdef class State:
    cdef size H, p
    cdef Prior prior
    cdef double[::1] log_weights, concentration  # log π and α
    cdef double[:, ::1] means, variances  # μ and τ²
    cdef double[:, ::1] coefficients, slab_variances  # β and λ², the intercept's first
    cdef double[::1] noise_variances  # σ²
    cdef double[::1] inclusion_log_odds  # log((1 − p₀) / p₀), because p₀ can round to 1
    # Component h holds the rows order[first[h]:first[h + 1]]. Each sweep draws them anew.
    cdef size[::1] order, first
