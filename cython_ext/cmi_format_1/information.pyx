"""The default model's likelihood with some predictors integrated out."""

import numpy as np

cimport cython

from pycmi._kernels.common.vector_math cimport log_inplace

include "regression.pxi"
include "grid.pxi"


cdef bint involves(const Term* term, const int* replaced) noexcept nogil:
    cdef int k
    for k in range(<int> term.degree):
        if replaced[<int> term.factors[k].variable]:
            return True
    return False


cdef void add_terms(Surface* surface, const Head* head, const Term* terms, const int* replaced,
                    bint varying, const Inputs* inputs, Py_ssize_t n) noexcept nogil:
    """Add the terms that involve a replaced variable, or else the terms that do not."""
    cdef bint rescaled = False
    cdef int t
    for t in range(<int> (head.mean_terms + head.variance_terms)):
        if involves(&terms[t], replaced) == varying:
            add_term(surface, &terms[t], t < head.mean_terms, inputs, 0, n)
            rescaled = t >= head.mean_terms
    if rescaled:
        exp_scaled(surface.root, surface.log_variance, -0.5, n)


cdef void restore_surface(Surface* surface, const Surface* fixed, const Head* head,
                          const Term* terms, const int* replaced, Py_ssize_t n) noexcept nogil:
    """Undo what the terms of the replaced variables added."""
    cdef bint[EXPERTS + 2] done
    cdef int t, part
    for part in range(EXPERTS + 2):
        done[part] = False
    for t in range(<int> (head.mean_terms + head.variance_terms)):
        part = 1 + (<int> terms[t].expert if t < head.mean_terms else EXPERTS)
        if involves(&terms[t], replaced) and not done[part]:
            done[part] = True
            if t < head.mean_terms:
                memcpy(mean_of(surface, &terms[t]), mean_of(<Surface*> fixed, &terms[t]),
                       n * sizeof(double))
            else:
                memcpy(surface.log_variance, fixed.log_variance, n * sizeof(double))


@cython.final
cdef class Likelihood:
    """A batch's regressions on a block of at most BLOCK rows, for use by one thread.

    A node is a row with some variables replaced, and its ratio is f(y | node) / f(y | row).
    """

    cdef const double[:, :, ::1] heads  # (draws, regressions, fields)
    cdef const Py_ssize_t[:, ::1] first_term  # (draws, regressions)
    cdef const double[:, ::1] terms, level_values, inputs, lower, upper
    cdef const int[::1] discrete
    cdef int[::1] replaced
    cdef Py_ssize_t[:, ::1] addresses
    cdef Py_ssize_t n

    def __init__(self, batch, discrete, inputs, lower, upper):
        self.heads, self.terms, self.first_term = batch.heads, batch.terms, batch.first_term
        self.level_values, self.discrete = batch.level_values, discrete
        self.inputs, self.lower, self.upper, self.n = inputs, lower, upper, inputs.shape[1]
        if (self.heads.shape[2] * 8 != sizeof(Head) or self.terms.shape[1] * 8 != sizeof(Term)
                or not 0 < self.n == self.lower.shape[1] == self.upper.shape[1] <= BLOCK):
            raise ValueError("the arrays do not fit together")
        self.replaced = np.zeros(len(inputs), np.intc)
        self.addresses = np.empty((2, len(inputs)), np.intp)

    def ratios(self, const Py_ssize_t[::1] draws, const Py_ssize_t[::1] variables,
               const double[:, :, ::1] nodes, const double[:, ::1] weights):
        """Sum the ratios of nodes (nodes, variables, rows) by weights, as (draws, rows)."""
        cdef Py_ssize_t count = nodes.shape[0], k
        if not (self.n == nodes.shape[2] == weights.shape[1] and weights.shape[0] == count
                and nodes.shape[1] == variables.shape[0]):
            raise ValueError("the arrays do not fit together")
        cdef double[:, ::1] out = np.empty((draws.shape[0], self.n))
        cdef double[:, ::1] products = np.empty((count, self.n))
        with nogil:
            for k in range(draws.shape[0]):
                self.sum_ratios(draws[k], &variables[0], variables.shape[0], &nodes[0, 0, 0],
                                &weights[0, 0], count, &products[0, 0], &out[k, 0])
        return out.base

    def drop_scores(self, const Py_ssize_t[::1] variables, const unsigned char[:, :] active,
                    Grid grid, const Py_ssize_t[::1] counts, double most_share):
        """Return log f(y | row) / f(y | all but one score), as (variables, draws, rows).

        A draw in which a variable is active moves through the counts of nodes, until the row's
        own node has no more than this share of the sum, on average.
        """
        cdef Py_ssize_t draws = self.heads.shape[0], n = self.n, v, j, draw, step, count
        cdef double[:, :, ::1] out = np.ones((variables.shape[0], draws, n))
        cdef double[:, ::1] products = np.empty((max(counts), n))
        cdef unsigned char[::1] pending = np.empty(draws, np.uint8)
        cdef double[BLOCK] shares
        grid.reserve(len(products), n)
        with nogil:
            for v in range(variables.shape[0]):
                j = variables[v]
                for draw in range(draws):
                    pending[draw] = active[draw, j]
                # The likelihood jumps at the end of a tie, which the coarsest grid would blur.
                for step in range(grid.count_ties(j) > 0, counts.shape[0]):
                    count = 0
                    for draw in range(draws):
                        if not pending[draw]:
                            continue
                        if not count:
                            count = counts[step]
                            grid.place(j, count)
                        self.sum_ratios(draw, &j, 1, &grid.nodes[0, 0], &grid.weights[0, 0], count,
                                        &products[0, 0], &out[v, draw, 0])
                        fill(shares, 1, n)
                        multiply_by_ratio(shares, grid.own, &out[v, draw, 0], n)
                        pending[draw] = dot(shares, ONES, n) > most_share * n
                log_inplace(&out[v, 0, 0], draws * n)
        return np.negative(out.base, out=out.base)

    cdef void sum_ratios(self, Py_ssize_t draw, const Py_ssize_t* variables, Py_ssize_t size,
                         const double* nodes, const double* weights, Py_ssize_t count,
                         double* products, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.n, r, node, v
        cdef Inputs row = Inputs(<const double**> &self.addresses[0, 0], &self.discrete[0],
                                 &self.level_values[draw, 0])
        cdef Inputs altered = row
        cdef int* replaced = &self.replaced[0]
        cdef Surface fixed, surface
        cdef Bounds bounds
        cdef double[BLOCK] at_row, at_node
        cdef const Head* head
        cdef const Term* own
        altered.columns = <const double**> &self.addresses[1, 0]
        for v in range(self.inputs.shape[0]):
            row.columns[v] = altered.columns[v] = &self.inputs[v, 0]
            replaced[v] = False
        for v in range(size):
            replaced[variables[v]] = True
        memcpy(products, weights, count * n * sizeof(double))
        for r in range(self.heads.shape[1]):
            head = <const Head*> &self.heads[draw, r, 0]
            own = <const Term*> &self.terms[self.first_term[draw, r], 0]
            set_bounds(&bounds, head, &self.lower[r, 0], &self.upper[r, 0], n)
            clear_surface(&fixed, n)
            add_terms(&fixed, head, own, replaced, False, &row, n)
            surface = fixed
            add_terms(&surface, head, own, replaced, True, &row, n)
            likelihood(head, &surface, &bounds, n, at_row)
            for node in range(count):
                for v in range(size):
                    altered.columns[variables[v]] = nodes + (node * size + v) * n
                restore_surface(&surface, &fixed, head, own, replaced, n)
                add_terms(&surface, head, own, replaced, True, &altered, n)
                likelihood(head, &surface, &bounds, n, at_node)
                multiply_by_ratio(products + node * n, at_node, at_row, n)
        fill(out, 0, n)
        for node in range(count):
            add_scaled(out, products + node * n, 1, n)
