"""Responses that are seen only as intervals: ties, classes and censored values.

    T(u) | rest ~ N(m + m_k, 1 / (omega_k exp(s))),   cut to [T(lower), T(upper)].

A row that stands for n rows would need n such values. The other moves see only their sum and their
sum of squares, so a pair of adjacent copies is given sums with the right means, and for the first
the right variance. That rests on the central limit theorem, and is exact for n = 1.
"""

from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, isinf, sqrt

from pycmi._kernels.cmi.regression cimport transform, untransform
from pycmi._kernels.cmi.rows cimport clipped
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, Chain, Part
from pycmi._kernels.common.variates cimport truncated_normal


cdef void draw_latents(Chain* chain, Part* part) noexcept nogil:
    cdef Py_ssize_t i, rows = part.rows
    cdef double mean, root, lower = 0, upper = 0, low = 0, high = 0, z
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
        z = truncated_normal(chain.rng, (low - mean) * root, (high - mean) * root)
        if chain.design.tally != NULL and chain.design.tally[i] > 1:
            z = for_many(z, (low - mean) * root, (high - mean) * root, chain.design.tally[i], i % 2)
        part.target[i] = mean + z / root
        part.latent[i] = clipped(
            untransform(part.knots, part.slopes, part.segments, part.target[i]), lower, upper)


cdef double for_many(double z, double low, double high, double tally, bint odd) noexcept nogil:
    """Shrink a draw to the mean of many, and set it a deviation to one side of that."""
    cdef double side = 1 if low > -high else -1
    cdef double near = min(side * low, side * high), far = max(side * low, side * high)
    cdef double mass = (erfc(near * M_SQRT1_2) - erfc(far * M_SQRT1_2)) * sqrt(M_PI / 2)
    if isinf(near) or not (mass > 1e-200 and far - near > 1e-4):
        return z
    cdef double at_near = exp(-near * near / 2) / mass, at_far = exp(-far * far / 2) / mass
    cdef double mean = side * (at_near - at_far)
    cdef double variance = 1 + near * at_near - (0 if isinf(far) else far * at_far) - mean * mean
    cdef double deviation = sqrt(max(variance, 0.0) * (1 - 1 / tally))
    return clipped(mean + (z - mean) / sqrt(tally) + (deviation if odd else -deviation), low, high)
