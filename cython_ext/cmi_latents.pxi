# One regression's workspace, and the steps that draw what each row hides: its expert, and its
# score where only an interval was seen.

cdef double PRECISION_SHAPE = 0.5, PRECISION_RATE = 0.01, EXPERT_PRECISION_SHAPE = 2


cdef struct Fit:
    bitgen_t* rng
    const Prior* prior
    const Rows* rows
    Inputs inputs
    Urn urn
    Head* head
    Term* mean
    Term* variance
    const double* lower  # equal to upper when exact; both infinite when missing
    const double* upper
    bint binary  # a probit of the mean is then fully general: the rest of the head stays fixed
    Move move
    double observed  # how many rows are
    int* experts  # by row, and EVERY_EXPERT where the response is missing
    double* scores
    double* residuals
    double* roots  # 1 / sd by row, and 0 where the response is missing


cdef void evaluate_surface(const Fit* fit, Py_ssize_t start, Py_ssize_t n, Surface* surface,
                           Bounds* bounds) noexcept nogil:
    cdef int t
    set_bounds(bounds, fit.head, fit.lower + start, fit.upper + start, n)
    clear_surface(surface, n)
    for t in range(<int> fit.head.mean_terms):
        add_term(surface, &fit.mean[t], True, &fit.inputs, start, n)
    for t in range(<int> fit.head.variance_terms):
        add_term(surface, &fit.variance[t], False, &fit.inputs, start, n)
    if fit.head.variance_terms:
        exp_scaled(surface.root, surface.log_variance, -0.5, n)


cdef void choose_experts(void* context, Py_ssize_t start, Py_ssize_t n,
                         double* sums) noexcept nogil:
    """Turn the uniforms in scores into experts, with each row's residual from its lower bound."""
    cdef Fit* fit = <Fit*> context
    cdef Surface surface
    cdef Bounds bounds
    cdef double[EXPERTS][BLOCK] weights
    cdef Py_ssize_t i, expert
    evaluate_surface(fit, start, n, &surface, &bounds)
    for expert in range(EXPERTS):
        expert_likelihood(fit.head, expert, &surface, &bounds, n, weights[expert])
    for i in range(n):
        expert = pick(&weights[0][i], EXPERTS, BLOCK, fit.scores[start + i])
        fit.experts[start + i] = expert
        fit.scores[start + i] = surface.shared[i] + surface.own[expert][i]
        fit.residuals[start + i] = bounds.lower[i] - fit.scores[start + i]
        fit.roots[start + i] = surface.root[i]


cdef struct Knots:
    # The transform at the finite end of each segment, for one value at a time.
    double scores[SEGMENTS]
    double values[SEGMENTS]


cdef void set_knots(Knots* knots, const Head* head) noexcept nogil:
    cdef int segment
    for segment in range(SEGMENTS):
        knots.scores[segment] = segment_start(max(segment, 1))
    transform(head, knots.scores, SEGMENTS, knots.values)


cdef inline int segment_of(const double* starts, double x) noexcept nogil:
    cdef int k, segment = 0
    for k in range(1, SEGMENTS):
        segment += x >= starts[k]
    return segment


cdef inline double transform_one(const Knots* knots, const Head* head,
                                 double score) noexcept nogil:
    cdef int segment = segment_of(knots.scores, score)
    return knots.values[segment] + head.slopes[segment] * (score - knots.scores[segment])


cdef void draw_latent_score(Fit* fit, const Knots* knots, Py_ssize_t i,
                            double root) noexcept nogil:
    cdef double mean = fit.scores[i], value
    cdef double lo = (transform_one(knots, fit.head, fit.lower[i]) - mean) * root
    cdef double hi = (transform_one(knots, fit.head, fit.upper[i]) - mean) * root
    fit.residuals[i] = truncated_normal(fit.rng, lo, hi) / root
    value = mean + fit.residuals[i]
    cdef int segment = segment_of(knots.values, value)
    fit.scores[i] = (knots.scores[segment]
                     + (value - knots.values[segment]) / fit.head.slopes[segment])


cdef void update_experts(Fit* fit) noexcept nogil:
    """Draw every row's expert and score, then the experts' weights and precisions."""
    cdef Head* head = fit.head
    cdef double[EXPERTS] counts, squares, factors
    cdef Knots knots
    cdef Py_ssize_t i, expert
    for i in range(fit.rows.count):
        fit.scores[i] = uniform(fit.rng)
    over_rows(fit.rows, choose_experts, fit, 0)

    set_knots(&knots, head)
    for expert in range(EXPERTS):
        counts[expert] = squares[expert] = 0
        factors[expert] = sqrt(head.precision * head.precisions[expert])
    for i in range(fit.rows.count):
        expert = fit.experts[i]
        if fit.lower[i] == fit.upper[i]:
            fit.scores[i] = fit.lower[i]
        elif fit.lower[i] == -INFINITY and fit.upper[i] == INFINITY:
            fit.experts[i] = EVERY_EXPERT
            fit.scores[i] = fit.residuals[i] = fit.roots[i] = 0
            continue
        else:
            draw_latent_score(fit, &knots, i, factors[expert] * fit.roots[i])
        fit.residuals[i] *= fit.roots[i]
        counts[expert] += 1
        squares[expert] += fit.residuals[i] * fit.residuals[i]

    memcpy(head.sizes, counts, sizeof(counts))
    if not fit.binary:
        update_expert_parameters(fit, counts, squares)
    over_rows(fit.rows, standardise_rows, fit, 0)


cdef void standardise_rows(void* context, Py_ssize_t start, Py_ssize_t n,
                           double* sums) noexcept nogil:
    """Bring each row's expert's precision into its root, and into its residual."""
    cdef Fit* fit = <Fit*> context
    cdef double[EXPERTS] factors
    cdef Py_ssize_t i, expert
    for expert in range(EXPERTS):
        factors[expert] = sqrt(fit.head.precision * fit.head.precisions[expert])
    for i in range(start, start + n):
        if fit.experts[i] != EVERY_EXPERT:
            fit.roots[i] *= factors[fit.experts[i]]
            fit.residuals[i] *= factors[fit.experts[i]]


cdef void update_expert_parameters(Fit* fit, const double* counts,
                                   const double* squares) noexcept nogil:
    cdef Head* head = fit.head
    cdef double scatter = 0
    cdef int expert
    fit.observed = 0
    for expert in range(EXPERTS):
        head.weights[expert] = fit.prior.expert_concentration + counts[expert]
        head.precisions[expert] = (
            gamma(fit.rng, EXPERT_PRECISION_SHAPE + 0.5 * counts[expert])
            / (EXPERT_PRECISION_SHAPE + 0.5 * head.precision * squares[expert]))
        fit.observed += counts[expert]
        scatter += head.precisions[expert] * squares[expert]
    head.precision = (gamma(fit.rng, PRECISION_SHAPE + 0.5 * fit.observed)
                      / (PRECISION_RATE + 0.5 * scatter))
    draw_dirichlet(fit.rng, head.weights, EXPERTS)
    exp_scaled(head.weights, head.weights, 1, EXPERTS)
