# A regression of one response on the predictors, and its likelihood on a block of rows.
# Every field is a double, so that parameters travel in plain float arrays.

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy


cdef extern from "cmi_format_1/rows.h" nogil:
    enum:
        LINEAR, SHIFT, SHAPES
    void multiply_by_shape(double* out, const double* column, const double* input, Py_ssize_t n,
                           int shape, double knot, double width) noexcept
    void fill(double* out, double value, Py_ssize_t n) noexcept
    void add_scaled(double* out, const double* x, double scale, Py_ssize_t n) noexcept
    void multiply(double* out, const double* x, Py_ssize_t n) noexcept
    void clip(double* x, double limit, Py_ssize_t n) noexcept
    void exp_scaled(double* out, const double* x, double scale, Py_ssize_t n) noexcept
    void add_ramp(double* out, const double* x, double lo, double hi, double slope,
                  Py_ssize_t n) noexcept
    void snap(double* x, const double* ties, int count, Py_ssize_t n) noexcept
    double dot(const double* a, const double* b, Py_ssize_t n) noexcept
    void weighted_densities(double* out, const double* lower, const double* shared,
                            const double* own, const double* root, double factor, double weight,
                            Py_ssize_t n) noexcept
    void weighted_probabilities(double* out, const double* lower, const double* upper,
                                const double* shared, const double* own, const double* root,
                                double factor, double weight, Py_ssize_t n) noexcept
    void multiply_by_ratio(double* out, const double* top, const double* bottom,
                           Py_ssize_t n) noexcept


# pycmi/models/cmi/format_1/layout.py mirrors these sizes and the next three structs.
cdef enum:
    MAX_DEGREE = 3
    EXPERTS = 3
    SEGMENTS = 10
    EVERY_EXPERT = -1
    BLOCK = 512
    VARIANCE_TERM_LIMIT = 3


cdef struct Factor:
    double variable
    double shape
    double knot
    double width


cdef struct Term:
    double degree
    double expert
    double coefficient
    double slab  # the coefficient's prior variance
    Factor factors[MAX_DEGREE]


cdef struct Head:
    double mean_terms
    double variance_terms
    double precision
    double sizes[EXPERTS]  # how many rows each expert holds
    double weights[EXPERTS]
    double precisions[EXPERTS]
    double slopes[SEGMENTS]


cdef struct Inputs:
    const double** columns  # a score, or the number of a level, for every variable
    const int* discrete
    const double* level_values


cdef struct Bounds:
    double lower[BLOCK]
    double upper[BLOCK]
    bint any_exact
    bint any_interval


cdef struct Surface:
    double shared[BLOCK]
    double own[EXPERTS][BLOCK]
    double log_variance[BLOCK]
    double root[BLOCK]  # 1 / sd, before each expert's own factor


cdef double[BLOCK] ONES
fill(ONES, 1, BLOCK)


cdef inline double segment_start(int segment) noexcept nogil:
    if segment == 0:
        return -INFINITY
    return INFINITY if segment == SEGMENTS else 0.5 * (segment - SEGMENTS // 2)


cdef void transform(const Head* head, const double* scores, Py_ssize_t n,
                    double* out) noexcept nogil:
    """Map normal scores through the response's increasing, piecewise linear function."""
    cdef int segment
    fill(out, 0, n)
    for segment in range(SEGMENTS):
        add_ramp(out, scores, segment_start(segment), segment_start(segment + 1),
                 head.slopes[segment], n)


cdef void set_bounds(Bounds* bounds, const Head* head, const double* lower, const double* upper,
                     Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, intervals = 0
    for i in range(n):
        intervals += lower[i] < upper[i]
    bounds.any_exact, bounds.any_interval = intervals < n, intervals > 0
    transform(head, lower, n, bounds.lower)
    if bounds.any_interval:
        transform(head, upper, n, bounds.upper)


cdef inline const double* input_of(const Factor* factor, const Inputs* inputs, Py_ssize_t start,
                                   Py_ssize_t n, double* space) noexcept nogil:
    cdef const double* column = inputs.columns[<int> factor.variable] + start
    cdef Py_ssize_t i
    if not inputs.discrete[<int> factor.variable]:
        return column
    for i in range(n):
        space[i] = inputs.level_values[<int> column[i]]
    return space


cdef void evaluate_term(const Term* term, const Inputs* inputs, Py_ssize_t start, Py_ssize_t n,
                        const double* base, double* out) noexcept nogil:
    """Write base times the product of the term's factors; out may be base.

    A SHIFT is no factor of the product: it adds a multiple of its variable to the others' inputs.
    A term of shifts alone is their sum.
    """
    cdef double[BLOCK] values, shift, shifted
    cdef const double* column
    cdef const Factor* factor
    cdef int k, shifts = 0
    for k in range(<int> term.degree):
        factor = &term.factors[k]
        if factor.shape == SHIFT:
            if not shifts:
                fill(shift, 0, n)
            shifts += 1
            add_scaled(shift, input_of(factor, inputs, start, n, values), factor.width, n)
    if term.degree == 0 and out != base:
        memcpy(out, base, n * sizeof(double))
    elif 0 < shifts == term.degree:
        multiply_by_shape(out, base, shift, n, LINEAR, 0, 1)
    for k in range(<int> term.degree):
        factor = &term.factors[k]
        if factor.shape != SHIFT:
            column = input_of(factor, inputs, start, n, values)
            if shifts:
                memcpy(shifted, column, n * sizeof(double))
                add_scaled(shifted, shift, 1, n)
                column = shifted
            multiply_by_shape(out, base, column, n, <int> factor.shape, factor.knot, factor.width)
            base = out


cdef void evaluate_variance_term(const Term* term, const Inputs* inputs, Py_ssize_t start,
                                 Py_ssize_t n, const double* base, double* out) noexcept nogil:
    """Without the limit, a high power could drive one extreme row's variance to nothing."""
    evaluate_term(term, inputs, start, n, base, out)
    clip(out, VARIANCE_TERM_LIMIT, n)


cdef void add_term(Surface* surface, const Term* term, bint in_mean, const Inputs* inputs,
                   Py_ssize_t start, Py_ssize_t n) noexcept nogil:
    cdef double[BLOCK] column
    if in_mean:
        evaluate_term(term, inputs, start, n, ONES, column)
        add_scaled(mean_of(surface, term), column, term.coefficient, n)
    else:
        evaluate_variance_term(term, inputs, start, n, ONES, column)
        add_scaled(surface.log_variance, column, term.coefficient, n)


cdef inline double* mean_of(Surface* surface, const Term* term) noexcept nogil:
    """Find the part of the surface that a term of the mean adds to."""
    if term.expert == EVERY_EXPERT:
        return surface.shared
    return surface.own[<int> term.expert]


cdef void clear_surface(Surface* surface, Py_ssize_t n) noexcept nogil:
    cdef int expert
    fill(surface.shared, 0, n)
    fill(surface.log_variance, 0, n)
    fill(surface.root, 1, n)
    for expert in range(EXPERTS):
        fill(surface.own[expert], 0, n)


cdef void expert_likelihood(const Head* head, int expert, const Surface* surface,
                            const Bounds* bounds, Py_ssize_t n, double* out) noexcept nogil:
    """Write one expert's weight times its likelihood, without the transform's Jacobian."""
    cdef double factor = sqrt(head.precision * head.precisions[expert])
    if bounds.any_exact:
        weighted_densities(out, bounds.lower, surface.shared, surface.own[expert], surface.root,
                           factor, head.weights[expert], n)
    if bounds.any_interval:
        weighted_probabilities(out, bounds.lower, bounds.upper, surface.shared,
                               surface.own[expert], surface.root, factor, head.weights[expert], n)


cdef void likelihood(const Head* head, const Surface* surface, const Bounds* bounds, Py_ssize_t n,
                     double* out) noexcept nogil:
    cdef double[BLOCK] part
    cdef int expert
    fill(out, 0, n)
    for expert in range(EXPERTS):
        if head.weights[expert] > 0:
            expert_likelihood(head, expert, surface, bounds, n, part)
            add_scaled(out, part, 1, n)
