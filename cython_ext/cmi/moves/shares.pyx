"""The experts' shares, with the labels integrated out. The labels must be drawn again next.

Given the labels, the share of an expert that overlaps another moves by about 1 / sqrt(rows) in a
sweep. Here expert k and the main one divide their joint share anew. With f_k each expert's
density and v the log of pi_k / pi_0, Metropolis steps on v have the target

    sum(w log(sum_k pi_k f_k)) + share_shape log pi_k + MAIN_SHAPE log pi_0.
"""

from libc.math cimport exp, log, sqrt
from libc.stdlib cimport free, malloc

from pycmi._kernels.cmi.rows cimport add_scaled, log_mixture, normal_heights
from pycmi._kernels.cmi.state cimport EXPERT, MAIN_SHAPE, MEAN, Chain, Part
from pycmi._kernels.common.variates cimport exponential, normal

cdef double[3] STEPS = [6.0, 1.5, 0.4]


cdef int update_shares(Chain* chain, Part* part) noexcept nogil:
    cdef Py_ssize_t i, rows = part.rows
    cdef int k
    if part.experts == 1:
        return 0
    cdef double* heights = <double*> malloc((part.experts + 1) * rows * sizeof(double))
    if heights == NULL:
        return -1
    cdef double* others = heights + part.experts * rows
    for k in range(part.experts):
        normal_heights(heights + k * rows, part.target, part.channels + MEAN * rows,
                       part.channels + (EXPERT + k) * rows, part.root_precision,
                       sqrt(part.precisions[k]), rows)
    for k in range(1, part.experts):
        for i in range(rows):
            others[i] = 1e-300
        for i in range(1, part.experts):
            if i != k:
                add_scaled(others, part.shares[i], heights + i * rows, rows)
        divide_anew(chain, part, k, heights, others)
    free(heights)
    return 0


cdef void divide_anew(Chain* chain, Part* part, int k, const double* heights,
                      const double* others) noexcept nogil:
    cdef double joint = part.shares[0] + part.shares[k], odds, main, own, trial
    cdef double now = log_target(chain, part, k, part.shares[0], part.shares[k], heights, others)
    cdef double step
    for step in STEPS:
        odds = part.shares[k] / part.shares[0] * exp(step * normal(chain.rng))
        main, own = joint / (1 + odds), joint * odds / (1 + odds)
        trial = log_target(chain, part, k, main, own, heights, others)
        if trial - now > -exponential(chain.rng):
            part.shares[0], part.shares[k], now = main, own, trial


cdef double log_target(Chain* chain, Part* part, int k, double main, double own,
                       const double* heights, const double* others) noexcept nogil:
    return (log_mixture(part.weight, others, main, heights, own, heights + k * part.rows, part.rows)
            + chain.prior.share_shape * log(own) + MAIN_SHAPE * log(main))
