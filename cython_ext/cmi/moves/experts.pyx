"""The experts: which rows each holds, their shares and their precisions."""

from libc.math cimport exp, log

from pycmi._kernels.cmi.state cimport EXPERT, MAIN_SHAPE, MEAN, MOST_EXPERTS, Chain, Part
from pycmi._kernels.common.variates cimport gamma, log_gamma, uniform
from pycmi._kernels.common.vector_math cimport exp_inplace

cdef enum:
    BLOCK = 64


cdef void draw_experts(Chain* chain, Part* part) noexcept nogil:
    """Three Gibbs steps. With r_k = (T(u) - m - m_k) exp(s / 2), and sums over expert k's rows,

        P(label = k)  is proportional to  pi_k sqrt(omega_k) exp(-omega_k r_k^2 / 2),
        pi ~ Dirichlet(shape_k + sum w),
        omega_k ~ Gamma(1 + sum w / 2, rate 1 + sum w r_k^2 / 2).

    Expert 0 is the main one: its shape is MAIN_SHAPE, and its omega stays 1 to fix the scale.
    """
    cdef double counts[MOST_EXPERTS]
    cdef double squares[MOST_EXPERTS]
    cdef double top = -1e300, total = 0
    cdef int k
    if part.experts == 1:
        return
    draw_labels(chain, part, counts, squares)
    for k in range(part.experts):
        if k > 0:
            part.precisions[k] = gamma(chain.rng, 1 + counts[k] / 2) / (1 + squares[k] / 2)
        part.shares[k] = log_gamma(chain.rng,
                                   (chain.prior.share_shape if k else MAIN_SHAPE) + counts[k])
        top = max(top, part.shares[k])
    for k in range(part.experts):
        part.shares[k] = exp(max(part.shares[k] - top, -600.0))
        total += part.shares[k]
    for k in range(part.experts):
        part.shares[k] /= total


cdef void draw_labels(Chain* chain, Part* part, double* counts, double* squares) noexcept nogil:
    cdef double square[MOST_EXPERTS * BLOCK]
    cdef double chance[MOST_EXPERTS * BLOCK]
    cdef double height[MOST_EXPERTS]
    cdef Py_ssize_t start = 0, i, size, rows = part.rows
    cdef int k, experts = part.experts
    cdef double r, top, left
    for k in range(experts):
        counts[k] = squares[k] = 0
        height[k] = log(part.shares[k]) + 0.5 * log(part.precisions[k])
    while start < rows:
        size = min(<Py_ssize_t> BLOCK, rows - start)
        for i in range(size):
            top = -1e300
            for k in range(experts):
                r = (part.target[start + i] - part.channels[MEAN * rows + start + i]
                     - part.channels[(EXPERT + k) * rows + start + i])
                r *= part.root_precision[start + i]
                square[i * experts + k] = r * r
                chance[i * experts + k] = height[k] - 0.5 * part.precisions[k] * r * r
                top = max(top, chance[i * experts + k])
            for k in range(experts):
                chance[i * experts + k] -= top
        exp_inplace(chance, size * experts)
        for i in range(size):
            left = 0
            for k in range(experts):
                left += chance[i * experts + k]
            left *= uniform(chain.rng)
            k = 0
            while k < experts - 1 and left >= chance[i * experts + k]:
                left -= chance[i * experts + k]
                k += 1
            part.labels[start + i] = k
            counts[k] += part.weight[start + i]
            squares[k] += part.weight[start + i] * square[i * experts + k]
        start += size
