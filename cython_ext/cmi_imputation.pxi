# The two unknowns among the regressions' inputs: the values that stand for unordered levels, and
# the predictors that are missing. Both are proposed for all rows at once, and accepted piece by
# piece on the likelihood of the responses, with experts and latent scores integrated out.

cdef struct Gaps:
    Py_ssize_t rows
    const Py_ssize_t* row  # (rows)
    const Py_ssize_t* first_cell  # (rows + 1)
    const int* variable  # (cells)
    double* value  # (cells): a score, or the number of a level
    const int* first_tie  # (d + 1)
    const double* ties  # (ties, 3): the lowest, highest and middle score of a much repeated value
    double* inputs  # (variables, all rows)


cdef struct Likelihoods:
    Fit* fits
    int count
    double* by_row


cdef void write_log_likelihoods(void* context, Py_ssize_t start, Py_ssize_t n,
                                double* sums) noexcept nogil:
    cdef Likelihoods* out = <Likelihoods*> context
    cdef Surface surface
    cdef Bounds bounds
    cdef double[BLOCK] values
    cdef int r
    fill(out.by_row + start, 0, n)
    for r in range(out.count):
        evaluate_surface(&out.fits[r], start, n, &surface, &bounds)
        likelihood(out.fits[r].head, &surface, &bounds, n, values)
        log_inplace(values, n)
        add_scaled(out.by_row + start, values, 1, n)


cdef void log_likelihoods(Fit* fits, int count, double* out) noexcept nogil:
    cdef Likelihoods context = Likelihoods(fits, count, out)
    over_rows(fits.rows, write_log_likelihoods, &context, 0)


cdef void update_level_values(Fit* fits, int count, const Predictors* x, int k, double* values,
                              double* old, double* new, double* work) noexcept nogil:
    """Move each level of variable k by a step that preserves its standard normal prior."""
    cdef int first = x.first_level[k], stop = x.first_level[k + 1], level
    cdef double* kept = work
    cdef double* gains = work + x.levels
    cdef double step
    cdef Py_ssize_t i
    for level in range(first, stop):
        kept[level], gains[level] = values[level], 0
        step = min(1.0, 2 * exp(-4 * uniform(x.rng)))
        values[level] = sqrt(1 - step * step) * values[level] + step * normal(x.rng)
    log_likelihoods(fits, count, new)
    for i in range(x.rows.count):
        gains[x.codes[i * x.q + k]] += new[i] - old[i]
    for level in range(first, stop):
        gains[level] = accept(x.rng, gains[level])
        if not gains[level]:
            values[level] = kept[level]
    for i in range(x.rows.count):
        if gains[x.codes[i * x.q + k]]:
            old[i] = new[i]


cdef void set_cell(Predictors* x, const Gaps* gaps, Py_ssize_t i, int variable,
                   double value) noexcept nogil:
    cdef int first
    if variable >= x.d:
        x.codes[i * x.q + 1 + variable - x.d] = <int> value
    else:
        x.scores[i * x.d + variable] = value
        first = gaps.first_tie[variable]
        snap(&value, gaps.ties + 3 * first, gaps.first_tie[variable + 1] - first, 1)
    gaps.inputs[variable * x.rows.count + i] = value


cdef double draw_score(const Predictors* x, Py_ssize_t i, int j, double* work) noexcept nogil:
    cdef const double* row = root_of(x, x.labels[i]) + j * x.d
    cdef double precision = dot(row, row, j + 1)
    write_residual(x, i, x.labels[i], work)
    whiten(x, x.labels[i], work, 1)
    return (x.scores[i * x.d + j] - dot(row, work, j + 1) / precision
            + normal(x.rng) / sqrt(precision))


cdef double draw_level(Predictors* x, Py_ssize_t i, int k, double* work) noexcept nogil:
    cdef int first = x.first_level[k], count = x.first_level[k + 1] - first, level
    cdef double* weights = work + x.d
    cdef double largest = -INFINITY
    for level in range(count):
        x.codes[i * x.q + k] = first + level
        write_residual(x, i, x.labels[i], work)
        whiten(x, x.labels[i], work, 1)
        weights[level] = (x.log_shares[x.labels[i] * x.levels + first + level]
                          - 0.5 * dot(work, work, x.d))
        largest = max(largest, weights[level])
    for level in range(count):
        weights[level] = exp(weights[level] - largest)
    return first + pick(weights, count, 1, uniform(x.rng))


cdef void update_gaps(Fit* fits, int count, Predictors* x, Gaps* gaps, const double* old,
                      double* new, double* work) noexcept nogil:
    """Propose from the mixture by Gibbs steps in random order, which are reversible."""
    cdef Py_ssize_t g, i, cell, first, cells
    cdef int variable
    for g in range(gaps.rows):
        i, first = gaps.row[g], gaps.first_cell[g]
        cells = gaps.first_cell[g + 1] - first
        for cell in range(min(cells, 4)):
            variable = gaps.variable[first + pick_any(x.rng, cells)]
            set_cell(x, gaps, i, variable, draw_score(x, i, variable, work) if variable < x.d
                     else draw_level(x, i, 1 + variable - x.d, work))
    log_likelihoods(fits, count, new)
    for g in range(gaps.rows):
        i = gaps.row[g]
        if accept(x.rng, new[i] - old[i]):
            for cell in range(gaps.first_cell[g], gaps.first_cell[g + 1]):
                variable = gaps.variable[cell]
                gaps.value[cell] = (x.scores[i * x.d + variable] if variable < x.d
                                    else x.codes[i * x.q + 1 + variable - x.d])
        else:
            restore_row(x, gaps, g)


cdef void restore_row(Predictors* x, const Gaps* gaps, Py_ssize_t g) noexcept nogil:
    cdef Py_ssize_t cell
    for cell in range(gaps.first_cell[g], gaps.first_cell[g + 1]):
        set_cell(x, gaps, gaps.row[g], gaps.variable[cell], gaps.value[cell])
