"""The inner loops that draw the random nodes over which predictors are integrated out."""

import numpy as np


cdef extern from "cmi_format_1/rows.h" nogil:
    void raise_to(double* highest, const double* x, double shift, Py_ssize_t n) noexcept
    void add_scaled(double* out, const double* x, double scale, Py_ssize_t n) noexcept
    void add_exp(double* x, double* total, const double* highest, double shift,
                 Py_ssize_t n) noexcept


def accumulate(double[:, :, ::1] terms, const double[:, :] by_pattern, const double[:, ::1] by_row):
    """Return running sums of exp(terms + by_pattern + by_row), to a factor for each row.

    They replace the terms (components, patterns, rows), and have the shape (choices, rows).
    """
    cdef Py_ssize_t components = terms.shape[0], patterns = terms.shape[1], n = terms.shape[2], h, k
    if not (components == by_pattern.shape[0] == by_row.shape[0] and patterns == by_pattern.shape[1]
            and 0 < n == by_row.shape[1]):
        raise ValueError("the arrays do not fit together")
    cdef double[::1] highest = np.full(n, -np.inf), total = np.zeros(n)
    with nogil:
        for h in range(components):
            for k in range(patterns):
                add_scaled(&terms[h, k, 0], &by_row[h, 0], 1, n)
                raise_to(&highest[0], &terms[h, k, 0], by_pattern[h, k], n)
        for h in range(components):
            for k in range(patterns):
                add_exp(&terms[h, k, 0], &total[0], &highest[0], by_pattern[h, k], n)
    return terms.base.reshape(-1, n)


def draw_nodes(const double[:, ::1] cumulative, const double[:, :, ::1] centres,
               const double[:, :, ::1] shifts, const double[:, :, ::1] spreads,
               const double[:, ::1] uniforms, const double[:, :, ::1] normals):
    """Draw from each row's mixture, as (nodes, variables, rows).

    The uniforms (nodes, rows) choose a component and a pattern by cumulative (components x
    patterns, rows). The node is then centres (components, variables, rows) plus shifts (components,
    patterns, variables) plus lower triangular spreads times the first of normals (nodes, ., rows).
    """
    cdef Py_ssize_t count = uniforms.shape[0], rows = uniforms.shape[1], size = centres.shape[1]
    cdef Py_ssize_t patterns = shifts.shape[1], choices = cumulative.shape[0]
    cdef Py_ssize_t i, node, span, half, j, k
    cdef double value
    if not (rows == cumulative.shape[1] == centres.shape[2] == normals.shape[2]
            and centres.shape[0] == shifts.shape[0] == spreads.shape[0]
            and 0 < choices == shifts.shape[0] * patterns and count == normals.shape[0]
            and size == shifts.shape[2] == spreads.shape[1] == spreads.shape[2]
            and size <= normals.shape[1]):
        raise ValueError("the arrays do not fit together")
    cdef double[:, :, ::1] out = np.empty((count, size, rows))
    cdef double[::1] positions = np.empty(rows)
    cdef Py_ssize_t[::1] choice = np.empty(rows, np.intp), component = np.empty(rows, np.intp)
    cdef const Py_ssize_t[::1] component_of = np.arange(choices, dtype=np.intp) // patterns
    # The rows are innermost, so that no step waits for the one before.
    with nogil:
        for node in range(count):
            for i in range(rows):
                positions[i], choice[i] = uniforms[node, i] * cumulative[choices - 1, i], 0
            span = choices
            while span > 1:
                half = span // 2
                span -= half
                for i in range(rows):
                    choice[i] += half * (cumulative[choice[i] + half - 1, i] <= positions[i])
            for i in range(rows):
                component[i] = component_of[choice[i]]
                choice[i] -= component[i] * patterns
            for j in range(size):
                for i in range(rows):
                    value = centres[component[i], j, i] + shifts[component[i], choice[i], j]
                    for k in range(j + 1):
                        value += spreads[component[i], j, k] * normals[node, k, i]
                    out[node, j, i] = value
    return out.base
