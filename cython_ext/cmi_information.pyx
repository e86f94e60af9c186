"""The default model's likelihood with some predictors integrated out."""

import numpy as np

include "cmi_regression.pxi"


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


def likelihood_ratios(const double[:, :, ::1] heads, const double[:, ::1] terms,
                      const Py_ssize_t[:, ::1] first_term, const double[:, ::1] level_values,
                      const int[::1] discrete, const double[:, ::1] inputs,
                      const double[:, ::1] lower, const double[:, ::1] upper,
                      const Py_ssize_t[::1] variables, const double[:, :, ::1] nodes,
                      const double[:, ::1] weights):
    """Return, by draw and row, the weighted sum over nodes of f(y | node) / f(y | row).

    A node is the row with `variables` replaced. Shapes: heads (draws, regressions, fields),
    first_term (draws, regressions), inputs (all variables, rows), lower and upper (regressions,
    rows), nodes (nodes, variables, rows) and weights (nodes, rows), for at most BLOCK rows.
    """
    cdef Py_ssize_t n = inputs.shape[1], count = nodes.shape[0], draw, r, node, v
    if (heads.shape[2] * 8 != sizeof(Head) or terms.shape[1] * 8 != sizeof(Term)
            or not 0 < n <= BLOCK
            or not n == lower.shape[1] == upper.shape[1] == nodes.shape[2] == weights.shape[1]
            or weights.shape[0] != count or nodes.shape[1] != variables.shape[0]):
        raise ValueError("the arrays do not fit together")
    cdef double[:, ::1] out = np.zeros((heads.shape[0], n)), products = np.empty((count, n))
    cdef int[::1] replaced = np.zeros(inputs.shape[0], np.intc)
    cdef Py_ssize_t[:, ::1] addresses = np.empty((2, inputs.shape[0]), np.intp)
    cdef Inputs row = Inputs(<const double**> &addresses[0, 0], &discrete[0], NULL)
    cdef Inputs altered = Inputs(<const double**> &addresses[1, 0], &discrete[0], NULL)
    cdef Surface fixed, surface
    cdef Bounds bounds
    cdef double[BLOCK] at_row, at_node
    cdef const Head* head
    cdef const Term* own
    for v in range(inputs.shape[0]):
        row.columns[v] = altered.columns[v] = &inputs[v, 0]
    for v in range(variables.shape[0]):
        replaced[variables[v]] = True
    with nogil:
        for draw in range(heads.shape[0]):
            row.level_values = altered.level_values = &level_values[draw, 0]
            memcpy(&products[0, 0], &weights[0, 0], count * n * sizeof(double))
            for r in range(heads.shape[1]):
                head = <const Head*> &heads[draw, r, 0]
                own = <const Term*> &terms[first_term[draw, r], 0]
                set_bounds(&bounds, head, &lower[r, 0], &upper[r, 0], n)
                clear_surface(&fixed, n)
                add_terms(&fixed, head, own, &replaced[0], False, &row, n)
                surface = fixed
                add_terms(&surface, head, own, &replaced[0], True, &row, n)
                likelihood(head, &surface, &bounds, n, at_row)
                for node in range(count):
                    for v in range(variables.shape[0]):
                        altered.columns[variables[v]] = &nodes[node, v, 0]
                    restore_surface(&surface, &fixed, head, own, &replaced[0], n)
                    add_terms(&surface, head, own, &replaced[0], True, &altered, n)
                    likelihood(head, &surface, &bounds, n, at_node)
                    multiply_by_ratio(&products[node, 0], at_node, at_row, n)
            for node in range(count):
                add_scaled(&out[draw, 0], &products[node, 0], 1, n)
    return np.asarray(out)
