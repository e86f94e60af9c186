"""The inner loops that place and weigh the nodes over which predictors are integrated out."""

import numpy as np

from libc.math cimport rint, sqrt


cdef extern from "cmi_grid.h" nogil:
    void add_scaled(double* out, const double* x, double scale, Py_ssize_t n) noexcept
    void find_peaks(double* heights, double* slopes, double* highest, double precision,
                    Py_ssize_t n) noexcept
    void add_moments(double* sums, const double* heights, const double* peaks, double precision,
                     Py_ssize_t n) noexcept
    void add_curve(double* weights, const double* offsets, const double* heights,
                   const double* peaks, double precision, Py_ssize_t n) noexcept


cdef double REACH = 4  # standard deviations on each side of the mean


def place_grid(log_values, log_slopes, const double[::1] precisions, Py_ssize_t count):
    """Return even offsets through 0 and their weights, as (count, rows), and the weight of 0.

    Each row's density is a sum of normal curves, given by their logs and the logs' derivatives
    at offset 0, both of shape (components, rows).
    """
    cdef double[:, ::1] heights = np.array(log_values, order="C")
    cdef double[:, ::1] peaks = np.array(log_slopes, order="C")
    cdef Py_ssize_t n = heights.shape[1], components = precisions.shape[0], h, i, node
    if not (0 < n == peaks.shape[1] and components == heights.shape[0] == peaks.shape[0]):
        raise ValueError("the arrays do not fit together")
    cdef double[:, ::1] offsets = np.empty((count, n)), weights = np.full((count, n), 1e-200)
    cdef double[:, ::1] moments = np.zeros((3, n))
    cdef double[::1] highest = np.full(n, -np.inf), own = np.zeros(n)
    cdef double mean, reach, lowest, spacing, below, total
    with nogil:
        for h in range(components):
            find_peaks(&heights[h, 0], &peaks[h, 0], &highest[0], precisions[h], n)
        for h in range(components):
            add_scaled(&heights[h, 0], &highest[0], -1, n)
            add_moments(&moments[0, 0], &heights[h, 0], &peaks[h, 0], precisions[h], n)
        for i in range(n):
            mean = moments[1, i] / moments[0, i]
            reach = REACH * sqrt(moments[2, i] / moments[0, i] - mean * mean)
            lowest = min(mean - reach, 0.0)
            spacing = (max(mean + reach, 0.0) - lowest) / (count - 1)
            below = rint(-lowest / spacing)
            for node in range(count):
                offsets[node, i] = (node - below) * spacing
        for node in range(count):
            for h in range(components):
                add_curve(&weights[node, 0], &offsets[node, 0], &heights[h, 0], &peaks[h, 0],
                          precisions[h], n)
        for i in range(n):
            total = 0
            for node in range(count):
                total += weights[node, i]
            total = 1 / total
            for node in range(count):
                weights[node, i] *= total
                own[i] += weights[node, i] * (offsets[node, i] == 0)
    return np.asarray(offsets), np.asarray(weights), np.asarray(own)


def draw_nodes(const double[:, ::1] cumulative, const double[:, :, ::1] centres,
               const double[:, :, ::1] shifts, const double[:, :, ::1] spreads,
               const double[:, ::1] uniforms, const double[:, :, ::1] normals):
    """Draw from each row's mixture, as (nodes, variables, rows).

    The uniforms (rows, nodes) choose a component and a pattern by cumulative (rows, components x
    patterns). The node is then centres (components, rows, variables) plus shifts (components,
    patterns, variables) plus lower triangular spreads times the first of normals (rows, nodes, .).
    """
    cdef Py_ssize_t rows = uniforms.shape[0], count = uniforms.shape[1], size = centres.shape[2]
    cdef Py_ssize_t patterns = shifts.shape[1], choices = cumulative.shape[1]
    cdef Py_ssize_t i, node, low, span, half, h, pattern, j, k
    cdef double position, value
    if not (rows == cumulative.shape[0] == centres.shape[1] == normals.shape[0]
            and centres.shape[0] == shifts.shape[0] == spreads.shape[0]
            and 0 < choices == shifts.shape[0] * patterns and count == normals.shape[1]
            and size == shifts.shape[2] == spreads.shape[1] == spreads.shape[2]
            and size <= normals.shape[2]):
        raise ValueError("the arrays do not fit together")
    cdef double[:, :, ::1] out = np.empty((count, size, rows))
    with nogil:
        for i in range(rows):
            for node in range(count):
                position, low, span = uniforms[i, node] * cumulative[i, choices - 1], 0, choices
                while span > 1:
                    half = span // 2
                    low += half * (cumulative[i, low + half - 1] <= position)
                    span -= half
                h = low // patterns
                pattern = low - h * patterns
                for j in range(size):
                    value = centres[h, i, j] + shifts[h, pattern, j]
                    for k in range(j + 1):
                        value += spreads[h, j, k] * normals[i, node, k]
                    out[node, j, i] = value
    return np.asarray(out)
