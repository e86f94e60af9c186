# Reversible jumps among the terms of the log variance. Each move also shifts the overall
# precision, so that the average log variance of the rows stays as it is.

cdef enum:
    CHANGE, SQUARES, COLUMN, COLUMN_SQUARED, COLUMN_SQUARES, VARIANCE_SUMS


cdef struct Rescaling:
    Fit* fit
    double shift


cdef void log_variance_change(const Fit* fit, Py_ssize_t start, Py_ssize_t n, double* column,
                              double* change) noexcept nogil:
    """Write the move's change by row, and the column of its last term; both 0 where missing."""
    cdef double[BLOCK] seen
    cdef const Term* old
    cdef Py_ssize_t i
    for i in range(n):
        seen[i] = fit.experts[start + i] != EVERY_EXPERT
    fill(change, 0, n)
    if fit.move.dropped != NO_TERM:
        old = &fit.variance[fit.move.dropped]
        evaluate_variance_term(old, &fit.inputs, start, n, seen, column)
        add_scaled(change, column, -old.coefficient, n)
    if fit.move.adds:
        evaluate_variance_term(&fit.move.term, &fit.inputs, start, n, seen, column)
        add_scaled(change, column, fit.move.term.coefficient, n)


cdef void sum_variance_move(void* context, Py_ssize_t start, Py_ssize_t n,
                            double* sums) noexcept nogil:
    cdef Fit* fit = <Fit*> context
    cdef double[BLOCK] column, scaled
    log_variance_change(fit, start, n, column, scaled)
    sums[CHANGE] += dot(scaled, ONES, n)
    exp_scaled(scaled, scaled, -1, n)
    multiply(scaled, fit.residuals + start, n)
    multiply(scaled, fit.residuals + start, n)
    sums[SQUARES] += dot(scaled, ONES, n)
    sums[COLUMN] += dot(column, ONES, n)
    sums[COLUMN_SQUARED] += dot(column, column, n)
    sums[COLUMN_SQUARES] += dot(column, scaled, n)


cdef void rescale_rows(void* context, Py_ssize_t start, Py_ssize_t n,
                       double* sums) noexcept nogil:
    cdef Rescaling* rescaling = <Rescaling*> context
    cdef double[BLOCK] column, factors
    log_variance_change(rescaling.fit, start, n, column, factors)
    add_scaled(factors, ONES, -rescaling.shift, n)
    exp_scaled(factors, factors, -0.5, n)
    multiply(rescaling.fit.residuals + start, factors, n)
    multiply(rescaling.fit.roots + start, factors, n)


cdef (double, double) approximate_coefficient(const Fit* fit, const double* sums,
                                              double slab) noexcept nogil:
    """Return the mean and precision of one scoring step, from the state without the term."""
    cdef double centre = sums[COLUMN] / fit.observed
    cdef double precision = 0.5 * (sums[COLUMN_SQUARED] - centre * sums[COLUMN]) + 1 / slab
    cdef double score = 0.5 * (sums[COLUMN_SQUARES] - centre * sums[SQUARES])
    return score * exp(sums[CHANGE] / fit.observed) / precision, precision


cdef double log_prior_over_proposal(const Term* term, double mean,
                                    double precision) noexcept nogil:
    cdef double value = term.coefficient
    return 0.5 * (precision * (value - mean) * (value - mean) - value * value / term.slab
                  - log(precision * term.slab))


cdef void try_variance_move(Fit* fit, double* squares) noexcept nogil:
    """Decide fit.move, keeping the sum of the squared standardised residuals current."""
    cdef Move* move = &fit.move
    cdef const double* sums
    cdef double mean, precision
    if move.dropped == NO_TERM:
        sums = over_rows(fit.rows, sum_variance_move, fit, VARIANCE_SUMS)
        mean, precision = approximate_coefficient(fit, sums, move.term.slab)
        move.term.coefficient = mean + normal(fit.rng) / sqrt(precision)
        move.log_ratio += log_prior_over_proposal(&move.term, mean, precision)
    sums = over_rows(fit.rows, sum_variance_move, fit, VARIANCE_SUMS)
    if not move.adds:
        mean, precision = approximate_coefficient(fit, sums, fit.variance[move.dropped].slab)
        move.log_ratio -= log_prior_over_proposal(&fit.variance[move.dropped], mean, precision)

    cdef Rescaling rescaling = Rescaling(fit, sums[CHANGE] / fit.observed)
    cdef double factor = exp(rescaling.shift), new_squares = factor * sums[SQUARES]
    if accept(fit.rng, move.log_ratio + 0.5 * (squares[0] - new_squares)
              + PRECISION_SHAPE * rescaling.shift
              - PRECISION_RATE * fit.head.precision * (factor - 1)):
        over_rows(fit.rows, rescale_rows, &rescaling, 0)
        squares[0] = new_squares
        fit.head.precision *= factor
        fit.head.variance_terms = apply_move(&fit.urn, fit.variance,
                                             <int> fit.head.variance_terms, move)


cdef bint propose_coefficient(Fit* fit) noexcept nogil:
    cdef Move* move = &fit.move
    if fit.head.variance_terms == 0:
        return False
    move.dropped, move.adds = pick_any(fit.rng, <int> fit.head.variance_terms), True
    move.term = fit.variance[move.dropped]
    cdef double old = move.term.coefficient
    cdef double step = exp(2 * uniform(fit.rng)) * sqrt(2 / fit.observed)
    cdef double new = old + step * normal(fit.rng)
    move.term.coefficient = new
    move.log_ratio = 0.5 * (old * old - new * new) / move.term.slab
    return True


cdef void update_variance(Fit* fit, int moves) noexcept nogil:
    cdef double squares = dot(fit.residuals, fit.residuals, fit.rows.count)
    cdef bint proposed
    cdef int attempt
    for attempt in range(moves):
        if attempt % 4 == 3:
            proposed = propose_coefficient(fit)
        else:
            proposed = propose(fit.rng, &fit.urn, fit.prior, fit.variance,
                               <int> fit.head.variance_terms, False, &fit.move)
        if proposed:
            try_variance_move(fit, &squares)
