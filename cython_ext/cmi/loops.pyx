"""Small loops that NumPy runs slowly, or with the GIL held."""

from libc.math cimport INFINITY

import numpy as np

from pycmi._kernels.common.vector_math cimport exp_inplace

cdef enum:
    BATCH = 256


cdef void bisect(const double[::1] ordered, const double* x, Py_ssize_t* out,
                 Py_ssize_t count) noexcept nogil:
    """Count the values below each x. The searches keep in step, so none waits for a branch."""
    cdef Py_ssize_t i, half, left = ordered.shape[0]
    for i in range(count):
        out[i] = 0
    while left > 0:
        half = max(left // 2, 1)
        for i in range(count):
            out[i] += half * (ordered[out[i] + half - 1] < x[i])
        left -= half


def count_below(const double[::1] ordered, x):
    """As numpy.searchsorted."""
    cdef const double[::1] flat = np.ascontiguousarray(x, float).ravel()
    cdef Py_ssize_t[::1] out = np.empty(flat.shape[0], np.intp)
    cdef Py_ssize_t start = 0
    with nogil:
        while start < flat.shape[0]:
            bisect(ordered, &flat[start], &out[start], min(flat.shape[0] - start, BATCH))
            start += BATCH
    return out.base.reshape(np.shape(x))


def interpolate(const double[::1] points, const float[:, :] table, x):
    """As numpy.interp for each row of the table, along a new first axis."""
    if not 2 <= points.shape[0] == table.shape[1]:
        raise ValueError("The table needs a column for each of two or more points.")
    cdef const double[::1] flat = np.ascontiguousarray(x, float).ravel()
    cdef const double[::1] inner = points[1:points.shape[0] - 1]
    cdef float[:, ::1] out = np.empty((table.shape[0], flat.shape[0]), np.float32)
    cdef Py_ssize_t[BATCH] left
    cdef float[BATCH] share
    cdef Py_ssize_t start = 0, size, i, k
    cdef double offset, width
    cdef float height
    with nogil:
        while start < flat.shape[0]:
            size = min(flat.shape[0] - start, BATCH)
            bisect(inner, &flat[start], left, size)
            for i in range(size):
                offset = flat[start + i] - points[left[i]]
                width = points[left[i] + 1] - points[left[i]]
                share[i] = 0 if offset <= 0 else 1 if offset >= width else offset / width
            for k in range(table.shape[0]):
                for i in range(size):
                    height = table[k, left[i]]
                    out[k, start + i] = height + share[i] * (table[k, left[i] + 1] - height)
            start += size
    return out.base.reshape(table.shape[0], *np.shape(x))


def normal_means(const double[:, :, ::1] table, const double[::1] widths,
                 const Py_ssize_t[:] draws, const double[::1] low, const double[::1] step,
                 const double[:, :] means, const double[:, :] deviations):
    """Read a (widths, draws, cells) table at each component's normals, as (components, rows).

    A component's cells are a step apart from low, and the widths are deviations in cells. A mean
    is nearly linear in the variance, and far from so in the log of the deviation.
    """
    cdef double[:, ::1] out = np.empty((means.shape[0], means.shape[1]))
    cdef Py_ssize_t c, i, cell, k = 0
    cdef double scale, across, width, share, narrow, wide
    cdef const double* one
    cdef const double* other
    with nogil:
        for c in range(means.shape[0]):
            scale = 1 / step[c]
            for i in range(means.shape[1]):
                across = min(max((means[c, i] - low[c]) * scale, 0.0), table.shape[2] - 1.000001)
                width = min(max(deviations[c, i] * scale, widths[0]), widths[widths.shape[0] - 1])
                while width > widths[k + 1]:
                    k += 1
                while width < widths[k]:
                    k -= 1
                cell = <Py_ssize_t> across if across > 0 else 0
                one, other = &table[k, draws[c], cell], &table[k + 1, draws[c], cell]
                narrow = one[0] + (across - cell) * (one[1] - one[0])
                wide = other[0] + (across - cell) * (other[1] - other[0])
                share = (width ** 2 - widths[k] ** 2) / (widths[k + 1] ** 2 - widths[k] ** 2)
                out[c, i] = narrow + share * (wide - narrow)
    return out.base


def tilted(const double[:, :] counts, exponents):
    """Return counts times exp(exponents), scaled so that each row sums to 1."""
    cdef double[:, ::1] out = np.array(exponents, float, order="C")
    cdef Py_ssize_t i, g, rows = counts.shape[0], cells = counts.shape[1]
    cdef double top, total
    if out.shape[0] != rows or out.shape[1] != cells:
        raise ValueError("The counts and the exponents differ in shape.")
    with nogil:
        for i in range(rows):
            top = -INFINITY
            for g in range(cells):
                out[i, g] = out[i, g] if counts[i, g] > 0 else -INFINITY
                top = max(top, out[i, g])
            for g in range(cells):
                out[i, g] -= top
        exp_inplace(&out[0, 0], rows * cells)
        for i in range(rows):
            total = 0
            for g in range(cells):
                out[i, g] *= counts[i, g]
                total += out[i, g]
            total = 1 / total
            for g in range(cells):
                out[i, g] *= total
    return out.base
