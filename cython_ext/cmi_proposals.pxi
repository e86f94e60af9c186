# The prior of a regression's terms, and the moves that propose to add, drop or alter one.
# A proposal carries the log of its prior ratio times its proposal ratio; the likelihood is for
# the caller to add.

cdef enum:
    INTERCEPTS = 1 + EXPERTS  # the first terms of the mean, which have no factor and never move
    MAX_MEAN_TERMS = 64
    MAX_VARIANCE_TERMS = 16
    NO_TERM = -1


cdef double[MAX_DEGREE] DEGREE_PRIOR = [0.55, 0.35, 0.10]
cdef double[8] SHAPE_PRIOR = [0.25, 0.15, 0.15, 0.12, 0.08, 0.05, 0.05, 0.15]
cdef double LOG_WIDTH_SD = 0.8
cdef double OWN_TERM_PRIOR = 0.15  # that a term of the mean belongs to one expert


cdef struct Prior:
    double concentration
    double mean_terms
    double variance_terms
    double novelty
    double slab_scale
    double variance_slab_scale
    double expert_concentration
    double transform_shape


cdef struct Urn:
    # A Polya urn: each factor's variable is likelier the more factors already use it.
    int variables
    double novelty
    int* counts
    int* balls
    int size
    const double* neighbours  # (variables, stride): how often to swap one variable for another
    Py_ssize_t stride


cdef struct Move:
    int dropped  # the position of the term that goes, or NO_TERM
    bint adds
    Term term
    double log_ratio


cdef void add_to_urn(Urn* urn, const Term* term) noexcept nogil:
    cdef int k
    for k in range(<int> term.degree):
        urn.balls[urn.size] = <int> term.factors[k].variable
        urn.counts[urn.balls[urn.size]] += 1
        urn.size += 1


cdef void take_from_urn(Urn* urn, const Term* term) noexcept nogil:
    cdef int k, ball
    for k in range(<int> term.degree):
        ball = 0
        while urn.balls[ball] != term.factors[k].variable:
            ball += 1
        urn.counts[urn.balls[ball]] -= 1
        urn.size -= 1
        urn.balls[ball] = urn.balls[urn.size]


cdef double log_term_prior(const Urn* urn, const Term* term) noexcept nogil:
    """Score a term's variables under an urn that holds all other terms."""
    cdef double probability = 1, uses
    cdef int k, earlier
    for k in range(<int> term.degree):
        uses = urn.counts[<int> term.factors[k].variable]
        for earlier in range(k):
            uses += term.factors[earlier].variable == term.factors[k].variable
        probability *= (uses + urn.novelty / urn.variables) / (urn.size + k + urn.novelty)
    return log(probability)


cdef int propose_variable(bitgen_t* rng, const Urn* urn) noexcept nogil:
    if urn.size and uniform(rng) < 0.5:
        return urn.balls[pick_any(rng, urn.size)]
    return pick_any(rng, urn.variables)


cdef double log_variable_proposal(const Urn* urn, const Factor* factor) noexcept nogil:
    if urn.size == 0:
        return -log(urn.variables)
    return log(0.5 * urn.counts[<int> factor.variable] / urn.size + 0.5 / urn.variables)


cdef double log_birth_ratio(const Urn* urn, const Term* term, double expected) noexcept nogil:
    """The number of terms is geometric, so one more has the same prior odds at every size."""
    cdef double total = log(expected / (1 + expected)) + log_term_prior(urn, term)
    cdef int k
    for k in range(<int> term.degree):
        total -= log_variable_proposal(urn, &term.factors[k])
    return total


cdef void draw_shape(bitgen_t* rng, Factor* factor) noexcept nogil:
    factor.shape = pick(SHAPE_PRIOR, SHAPES, 1, uniform(rng))
    factor.knot = normal(rng)
    factor.width = exp(LOG_WIDTH_SD * normal(rng))
    if uniform(rng) < 0.5:
        factor.width = -factor.width


cdef void draw_factor(bitgen_t* rng, const Urn* urn, Factor* factor) noexcept nogil:
    factor.variable = propose_variable(rng, urn)
    draw_shape(rng, factor)


cdef int draw_expert(bitgen_t* rng) noexcept nogil:
    return pick_any(rng, EXPERTS) if uniform(rng) < OWN_TERM_PRIOR else EVERY_EXPERT


cdef double nudge_shape(bitgen_t* rng, Factor* factor) noexcept nogil:
    cdef double step = 0.5 * exp(-3 * uniform(rng))
    cdef double knot = factor.knot, log_width = log(fabs(factor.width))
    cdef double stretch = 2 * step * normal(rng)
    factor.knot += step * normal(rng)
    factor.width *= exp(stretch)
    return 0.5 * (knot * knot - factor.knot * factor.knot
                  - stretch * (2 * log_width + stretch) / (LOG_WIDTH_SD * LOG_WIDTH_SD))


cdef double swap_variable(bitgen_t* rng, const Urn* urn, Factor* factor) noexcept nogil:
    """Try a look-alike variable, mirroring the shape when the two are opposed."""
    cdef const double* old = urn.neighbours + <int> factor.variable * urn.stride
    cdef double leaving = sum_of_sizes(old, urn.variables), position = uniform(rng) * leaving
    cdef int variable = 0
    while variable < urn.variables - 1 and position >= fabs(old[variable]):
        position -= fabs(old[variable])
        variable += 1
    factor.variable = variable
    if old[variable] < 0:
        factor.knot, factor.width = -factor.knot, -factor.width
    return log(leaving / sum_of_sizes(urn.neighbours + variable * urn.stride, urn.variables))


cdef inline double sum_of_sizes(const double* values, int count) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(count):
        total += fabs(values[k])
    return total


cdef double alter(bitgen_t* rng, const Urn* urn, Term* term, bint in_mean) noexcept nogil:
    """Change one thing about a term, and return the log ratio apart from the urn's part."""
    cdef int degree = <int> term.degree
    cdef Factor* factor = &term.factors[pick_any(rng, degree)]
    cdef double kind = uniform(rng), log_ratio
    if kind < 0.25:
        return nudge_shape(rng, factor)
    if kind < 0.45:
        draw_shape(rng, factor)
        return 0
    if kind < 0.65:
        return swap_variable(rng, urn, factor)
    if kind < 0.80:
        if degree == MAX_DEGREE:
            return -INFINITY
        term.degree += 1
        draw_factor(rng, urn, &term.factors[degree])
        return (log(DEGREE_PRIOR[degree] / DEGREE_PRIOR[degree - 1])
                - log_variable_proposal(urn, &term.factors[degree]))
    if kind < 0.95:
        if degree == 1:
            return -INFINITY
        log_ratio = log_variable_proposal(urn, factor)
        term.degree -= 1
        factor[0] = term.factors[degree - 1]
        return log_ratio + log(DEGREE_PRIOR[degree - 2] / DEGREE_PRIOR[degree - 1])
    if not in_mean:
        return -INFINITY
    term.expert = draw_expert(rng)
    return 0


cdef bint propose(bitgen_t* rng, Urn* urn, const Prior* prior, const Term* terms, int count,
                  bint in_mean, Move* move) noexcept nogil:
    """Fill in a move on the mean or the variance; False means that there is none to try."""
    cdef int first = INTERCEPTS if in_mean else 0, k
    cdef double expected = prior.mean_terms if in_mean else prior.variance_terms
    cdef double kind = uniform(rng)
    cdef const Term* old
    if kind < 0.3:
        if count == (MAX_MEAN_TERMS if in_mean else MAX_VARIANCE_TERMS):
            return False
        move.dropped, move.adds = NO_TERM, True
        memset(&move.term, 0, sizeof(Term))
        move.term.degree = 1 + pick(DEGREE_PRIOR, MAX_DEGREE, 1, uniform(rng))
        for k in range(<int> move.term.degree):
            draw_factor(rng, urn, &move.term.factors[k])
        if in_mean:
            move.term.expert = draw_expert(rng)
            move.term.slab = prior.slab_scale * prior.slab_scale / exponential(rng)
        else:
            move.term.expert = EVERY_EXPERT
            move.term.slab = prior.variance_slab_scale * prior.variance_slab_scale
        move.log_ratio = log_birth_ratio(urn, &move.term, expected)
        return True
    if count == first:
        return False
    move.dropped, move.adds = first + pick_any(rng, count - first), kind >= 0.6
    old = &terms[move.dropped]
    take_from_urn(urn, old)
    if move.adds:
        move.term = old[0]
        move.log_ratio = alter(rng, urn, &move.term, in_mean)
        move.log_ratio += log_term_prior(urn, &move.term) - log_term_prior(urn, old)
    else:
        move.log_ratio = -log_birth_ratio(urn, old, expected)
    add_to_urn(urn, old)
    return move.log_ratio > -INFINITY


cdef int apply_move(Urn* urn, Term* terms, int count, const Move* move) noexcept nogil:
    """Make an accepted move, and return the new count. The last term fills any gap."""
    if move.dropped != NO_TERM:
        take_from_urn(urn, &terms[move.dropped])
        count -= 1
        terms[move.dropped] = terms[count]
    if move.adds:
        add_to_urn(urn, &move.term)
        terms[count] = move.term
        count += 1
    return count
