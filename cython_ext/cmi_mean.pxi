# The transform and the terms of the mean, both updated with the coefficients integrated out.
# Columns and target are multiplied by each row's 1 / sd, which makes the noise standard.

cdef struct Design:
    Fit* fit
    int size
    double* columns[MAX_MEAN_TERMS + 1]  # the one after the last term holds the candidate
    double* target
    double gram[MAX_MEAN_TERMS][MAX_MEAN_TERMS]  # the coefficients' posterior precision
    double factor[MAX_MEAN_TERMS][MAX_MEAN_TERMS]  # its Cholesky factor, with 1 / diagonal
    double cross[MAX_MEAN_TERMS]  # each column times the target
    double solved[MAX_MEAN_TERMS]  # factor^-1 cross


cdef bint factorise(Design* design, int first) noexcept nogil:
    """Renew the factor from this row on; False when rounding has left no positive pivot."""
    cdef double value
    cdef int i, j, k
    for i in range(first, design.size):
        for j in range(i + 1):
            value = design.gram[i][j]
            for k in range(j):
                value -= design.factor[i][k] * design.factor[j][k]
            if j < i:
                design.factor[i][j] = value * design.factor[j][j]
            elif 0 < value < INFINITY:
                design.factor[i][i] = 1 / sqrt(value)
            else:
                return False
    return True


cdef void solve_forward(const Design* design, const double* b, double* out) noexcept nogil:
    cdef double value
    cdef int i, k
    for i in range(design.size):
        value = b[i]
        for k in range(i):
            value -= design.factor[i][k] * out[k]
        out[i] = value * design.factor[i][i]


cdef void write_column(const Design* design, const Term* term, int slot, Py_ssize_t start,
                       Py_ssize_t n, double* sums) noexcept nogil:
    """Evaluate a term into a slot, and add up its products with that and the earlier slots."""
    cdef const Fit* fit = design.fit
    cdef double* column = design.columns[slot] + start
    cdef const double* base = fit.roots + start
    if term.expert != EVERY_EXPERT:
        keep_label(column, base, fit.experts + start, <int> term.expert, n)
        base = column
    evaluate_term(term, &fit.inputs, start, n, base, column)
    add_dots(sums, column, <double**> design.columns, start, slot + 1, n)


cdef void sum_gram(void* context, Py_ssize_t start, Py_ssize_t n, double* sums) noexcept nogil:
    cdef Design* design = <Design*> context
    cdef int t
    for t in range(design.size):
        write_column(design, &design.fit.mean[t], t, start, n, sums + t * design.size)


cdef void set_gram_row(Design* design, int t, const double* products) noexcept nogil:
    cdef int other
    for other in range(t + 1):
        design.gram[t][other] = design.gram[other][t] = products[other]
    design.gram[t][t] += 1 / design.fit.mean[t].slab


cdef void sum_ramps(void* context, Py_ssize_t start, Py_ssize_t n, double* sums) noexcept nogil:
    """For each segment, add its ramp's products with the columns and ramps, then its rows."""
    cdef Design* design = <Design*> context
    cdef const Fit* fit = design.fit
    cdef double[SEGMENTS][BLOCK] ramps
    cdef double* earlier[SEGMENTS]
    cdef int segment, width = design.size + SEGMENTS + 1
    cdef double* row
    cdef Py_ssize_t i
    for segment in range(SEGMENTS):
        row = sums + segment * width
        fill(ramps[segment], 0, n)
        add_ramp(ramps[segment], fit.scores + start, segment_start(segment),
                 segment_start(segment + 1), 1, n)
        multiply(ramps[segment], fit.roots + start, n)
        earlier[segment] = ramps[segment]
        add_dots(row, ramps[segment], design.columns, start, design.size, n)
        add_dots(row + design.size, ramps[segment], earlier, 0, segment + 1, n)
    for i in range(start, start + n):
        segment = <int> min(SEGMENTS - 1.0, max(0.0, 2 * fit.scores[i] + SEGMENTS // 2))
        sums[segment * width + width - 1] += fit.experts[i] != EVERY_EXPERT


cdef double draw_slope(bitgen_t* rng, double slope, double power, double linear,
                       double quadratic) noexcept nogil:
    """Take a Metropolis step on slope^power exp(-linear slope - quadratic slope^2 / 2)."""
    cdef double reach = sqrt(linear * linear + 4 * quadratic * (power + 1))
    cdef double centre = (2 * (power + 1) / (reach + linear) if linear > 0
                          else (reach - linear) / (2 * quadratic))
    cdef double new = slope + 2.4 * normal(rng) / sqrt(quadratic + (power + 1) / (centre * centre))
    if new > 0 and accept(rng, power * log(new / slope)
                          - (new - slope) * (linear + 0.5 * quadratic * (new + slope))):
        return new
    return slope


cdef void update_transform(Design* design) noexcept nogil:
    cdef Fit* fit = design.fit
    cdef double* slopes = fit.head.slopes
    cdef double shape = fit.prior.transform_shape, linear
    cdef double[SEGMENTS][MAX_MEAN_TERMS] explained
    cdef double[SEGMENTS][SEGMENTS] form
    cdef int segment, other, step, width = design.size + SEGMENTS + 1
    cdef const double* sums = over_rows(fit.rows, sum_ramps, design, SEGMENTS * width)
    for segment in range(SEGMENTS):
        solve_forward(design, sums + segment * width, explained[segment])
        for other in range(segment + 1):
            form[segment][other] = form[other][segment] = (
                sums[segment * width + design.size + other]
                - dot(explained[segment], explained[other], design.size))
    for step in range(3 * SEGMENTS):
        segment = step % SEGMENTS
        linear = shape
        for other in range(SEGMENTS):
            if other != segment:
                linear += form[segment][other] * slopes[other]
        slopes[segment] = draw_slope(fit.rng, slopes[segment],
                                     shape - 1 + sums[segment * width + width - 1], linear,
                                     form[segment][segment])


cdef void sum_target(void* context, Py_ssize_t start, Py_ssize_t n, double* sums) noexcept nogil:
    cdef Design* design = <Design*> context
    transform(design.fit.head, design.fit.scores + start, n, design.target + start)
    multiply(design.target + start, design.fit.roots + start, n)
    add_dots(sums, design.target + start, design.columns, start, design.size, n)


cdef void sum_candidate(void* context, Py_ssize_t start, Py_ssize_t n,
                        double* sums) noexcept nogil:
    cdef Design* design = <Design*> context
    write_column(design, &design.fit.move.term, design.size, start, n, sums)
    sums[design.size + 1] += dot(design.columns[design.size] + start, design.target + start, n)


cdef inline double log_gain(double score, double precision, double slab) noexcept nogil:
    """Return the log Bayes factor of a column, given its score and precision beyond the rest."""
    return 0.5 * (score * score / precision - log(precision * slab))


cdef double log_evidence_ratio(const Design* design, const double* products) noexcept nogil:
    """Weigh fit.move by projections in the factor's coordinates, without a new factor."""
    cdef const Move* move = &design.fit.move
    cdef int size = design.size
    cdef double[MAX_MEAN_TERMS] old, new
    cdef double total = 0, variance = 1, mean = 0, overlap = 0
    if move.dropped != NO_TERM:
        fill(new, 0, size)
        new[move.dropped] = 1
        solve_forward(design, new, old)
        variance, mean = dot(old, old, size), dot(old, design.solved, size)
        total -= log_gain(mean / variance, 1 / variance, design.fit.mean[move.dropped].slab)
    if move.adds:
        solve_forward(design, products, new)
        if move.dropped != NO_TERM:
            overlap = dot(new, old, size)
        total += log_gain(
            products[size + 1] - dot(new, design.solved, size) + overlap * mean / variance,
            products[size] + 1 / move.term.slab - dot(new, new, size)
            + overlap * overlap / variance,
            move.term.slab)
    return total


cdef void adopt_move(Design* design, const double* products) noexcept nogil:
    """Rearrange columns and their products as apply_move rearranges the terms."""
    cdef Fit* fit = design.fit
    cdef int gap = fit.move.dropped, before = design.size, last = before - 1, t
    cdef double[MAX_MEAN_TERMS + 2] row
    cdef double** columns = design.columns
    design.size = apply_move(&fit.urn, fit.mean, before, &fit.move)
    fit.head.mean_terms = design.size
    if fit.move.adds:
        memcpy(row, products, (before + 2) * sizeof(double))
    if gap != NO_TERM:
        for t in range(before):
            design.gram[gap][t] = design.gram[last][t]
        for t in range(before):
            design.gram[t][gap] = design.gram[t][last]
        design.cross[gap] = design.cross[last]
        columns[gap], columns[last] = columns[last], columns[gap]
        if fit.move.adds:
            columns[last], columns[before] = columns[before], columns[last]
            row[gap] = row[last]
            row[last] = row[before]
    if fit.move.adds:
        set_gram_row(design, design.size - 1, row)
        design.cross[design.size - 1] = row[before + 1]


cdef bint update_terms(Design* design, int moves) noexcept nogil:
    cdef Fit* fit = design.fit
    cdef const double* products = NULL
    cdef int attempt
    for attempt in range(moves):
        if not propose(fit.rng, &fit.urn, fit.prior, fit.mean, design.size, True, &fit.move):
            continue
        if fit.move.adds:
            products = over_rows(fit.rows, sum_candidate, design, design.size + 2)
        if accept(fit.rng, fit.move.log_ratio + log_evidence_ratio(design, products)):
            adopt_move(design, products)
            if not factorise(design, design.size - 1 if fit.move.dropped == NO_TERM
                             else fit.move.dropped):
                return False
            solve_forward(design, design.cross, design.solved)
    return True


cdef void update_coefficients(Design* design) noexcept nogil:
    """Draw the coefficients together, then each one's prior variance."""
    cdef Fit* fit = design.fit
    cdef double value, rate = fit.prior.slab_scale * fit.prior.slab_scale
    cdef int t, later
    for t in reversed(range(design.size)):
        value = design.solved[t] + normal(fit.rng)
        for later in range(t + 1, design.size):
            value -= design.factor[later][t] * fit.mean[later].coefficient
        value *= design.factor[t][t]
        fit.mean[t].coefficient = value
        if t >= INTERCEPTS:
            fit.mean[t].slab = (rate + 0.5 * value * value) / gamma(fit.rng, 1.5)


cdef bint update_mean(Design* design, int moves) noexcept nogil:
    """False means that the columns were too nearly dependent to factorise."""
    cdef int t
    design.size = <int> design.fit.head.mean_terms
    cdef const double* sums = over_rows(design.fit.rows, sum_gram, design,
                                        design.size * design.size)
    for t in range(design.size):
        set_gram_row(design, t, sums + t * design.size)
    if not factorise(design, 0):
        return False
    if not design.fit.binary:
        update_transform(design)
    sums = over_rows(design.fit.rows, sum_target, design, design.size)
    memcpy(design.cross, sums, design.size * sizeof(double))
    solve_forward(design, design.cross, design.solved)
    if not update_terms(design, moves):
        return False
    update_coefficients(design)
    return True
