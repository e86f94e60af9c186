"""Responses that are seen only as intervals: ties, classes and censored values.

    T(u) | rest ~ N(m + m_k, 1 / (omega_k exp(s))),   cut to [T(lower), T(upper)].
"""

from libc.math cimport sqrt

from pycmi._kernels.cmi.regression cimport transform, untransform
from pycmi._kernels.cmi.rows cimport clipped
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, Chain, Part
from pycmi._kernels.common.variates cimport truncated_normal


cdef void draw_latents(Chain* chain, Part* part) noexcept nogil:
    cdef Py_ssize_t i, rows = part.rows
    cdef double mean, root, lower = 0, upper = 0, low = 0, high = 0
    for i in range(rows):
        if part.weight[i] == 0 or part.lower[i] == part.upper[i]:
            continue
        # Rows come sorted by the response where they can, so bounds repeat.
        if part.lower[i] != lower or part.upper[i] != upper:
            lower, upper = part.lower[i], part.upper[i]
            low = transform(part.knots, part.slopes, part.segments, lower)
            high = transform(part.knots, part.slopes, part.segments, upper)
        mean = part.channels[MEAN * rows + i] + part.channels[(EXPERT + part.labels[i]) * rows + i]
        root = sqrt(part.precisions[part.labels[i]]) * part.root_precision[i]
        part.target[i] = mean + truncated_normal(chain.rng, (low - mean) * root,
                                                 (high - mean) * root) / root
        part.latent[i] = clipped(
            untransform(part.knots, part.slopes, part.segments, part.target[i]), lower, upper)
