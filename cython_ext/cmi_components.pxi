# The components of the predictors' mixture, and what they share, given the labels.

from scipy.linalg.cython_blas cimport dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

cdef double SHRINKAGE_SHAPE = 1, SHRINKAGE_RATE = 0.1, CENTRE_VARIANCE = 0.5, FREEDOM_LOG_SD = 1.5


cdef void add_scatter(double* matrix, double* rows, int n, int d) noexcept nogil:
    cdef double one = 1
    dsyrk("U", "N", &d, &n, &one, rows, &d, &one, matrix, &d)


cdef bint cholesky(double* matrix, int d) noexcept nogil:
    cdef int failed
    dpotrf("U", &d, matrix, &d, &failed)
    return not failed


cdef bint draw_wishart(bitgen_t* rng, double* inverse_scale, double freedom, int d, double* root,
                       double* out) noexcept nogil:
    """Draw by Bartlett's decomposition into one triangle of out. The inverse scale is spent."""
    cdef double one = 1, zero = 0
    cdef int i, j
    if not cholesky(inverse_scale, d):
        return False
    for i in range(d):
        for j in range(d):
            root[i * d + j] = normal(rng) if j > i else 0
        root[i * d + i] = sqrt(2 * gamma(rng, 0.5 * (freedom - i)))
    dtrsm("L", "U", "N", "N", &d, &d, &one, inverse_scale, &d, root, &d)
    dsyrk("U", "N", &d, &d, &one, root, &d, &zero, out, &d)
    return True


cdef void group_rows(Predictors* x) noexcept nogil:
    """Count each component's rows by level, and sort the rows by component."""
    cdef Py_ssize_t* starts = x.order + x.rows.count
    cdef Py_ssize_t h, i, k, total = 0
    fill(x.counts, 0, x.components * x.levels)
    for i in range(x.rows.count):
        for k in range(x.q):
            x.counts[x.labels[i] * x.levels + x.codes[i * x.q + k]] += 1
    for h in range(x.components):
        total += <Py_ssize_t> x.counts[h * x.levels]
        starts[h] = total
    starts[x.components] = total
    for i in range(x.rows.count):
        starts[x.labels[i]] -= 1
        x.order[starts[x.labels[i]]] = i


cdef void update_shares(Predictors* x) noexcept nogil:
    """Draw the components' weights, and each component's shares of the levels."""
    cdef double* shares
    cdef int h, k
    for h in range(x.components):
        x.log_weights[h] = x.concentration + x.counts[h * x.levels]
        shares = x.log_shares + h * x.levels
        for k in range(1, x.levels):
            shares[k] = x.level_prior[k] + x.counts[h * x.levels + k]
        for k in range(1, x.q):
            draw_dirichlet(x.rng, shares + x.first_level[k],
                           x.first_level[k + 1] - x.first_level[k])
    draw_dirichlet(x.rng, x.log_weights, x.components)


cdef void update_shrinkage(Predictors* x) noexcept nogil:
    """Condition on the effects that touch a row; the others are drawn afresh afterwards."""
    cdef double shape, rate
    cdef int h, k, level
    for k in range(x.q):
        shape, rate = SHRINKAGE_SHAPE, SHRINKAGE_RATE
        for h in range(x.components):
            for level in range(x.first_level[k], x.first_level[k + 1]):
                if x.counts[h * x.levels + level]:
                    memcpy(x.work, effect_of(x, h, level), x.d * sizeof(double))
                    whiten(x, h, x.work, 1)
                    shape += 0.5 * x.d
                    rate += 0.5 * dot(x.work, x.work, x.d)
        x.shrinkage[k] = gamma(x.rng, shape) / rate


cdef inline double scale_freedom(int d) noexcept nogil:
    """Twice the dimension keeps the scale away from singular when columns outnumber rows."""
    return 2 * d + 2


cdef double log_freedom_density(const Predictors* x, double freedom, const double* precisions,
                                double log_determinants, int occupied,
                                double* out) noexcept nogil:
    """Score log(freedom - d - 1) with the scale integrated out; out holds a Cholesky factor."""
    cdef int d = x.d, j
    cdef double prior = scale_freedom(d), posterior = prior + occupied * freedom
    cdef double ridge = prior / (freedom * CENTRE_VARIANCE)
    cdef double total = log((freedom - d - 1) / (d + 10)) / FREEDOM_LOG_SD
    total = -0.5 * total * total + 0.5 * freedom * log_determinants + 0.5 * prior * d * log(ridge)
    memcpy(out, precisions, d * d * sizeof(double))
    for j in range(d):
        out[j * d + j] += ridge
        total += gammaln(0.5 * (posterior - j)) - occupied * gammaln(0.5 * (freedom - j))
    return total - posterior * log_diagonal(out, d) if cholesky(out, d) else NAN


cdef bint update_scale(Predictors* x) noexcept nogil:
    """Draw the freedom and the scale that the covariances share, from the occupied components."""
    cdef int d = x.d, h, occupied = 0
    cdef double* precisions = x.work
    cdef double* scratch = x.work + d * d
    cdef double log_determinants = 0
    fill(precisions, 0, d * d)
    for h in range(x.components):
        if x.counts[h * x.levels]:
            occupied += 1
            log_determinants += 2 * log_diagonal(root_of(x, h), d)
            transpose_lower(root_of(x, h), scratch, d)
            add_scatter(precisions, scratch, d, d)
    cdef double step = exp(-2 * uniform(x.rng))
    cdef double new = d + 1 + (x.freedom[0] - d - 1) * exp(step * normal(x.rng))
    if accept(x.rng,
              log_freedom_density(x, new, precisions, log_determinants, occupied, scratch)
              - log_freedom_density(x, x.freedom[0], precisions, log_determinants, occupied,
                                    scratch)):
        x.freedom[0] = new
    for h in range(d):
        precisions[h * d + h] += scale_freedom(d) / (x.freedom[0] * CENTRE_VARIANCE)
    return draw_wishart(x.rng, precisions, scale_freedom(d) + occupied * x.freedom[0], d, scratch,
                        x.scale)


cdef void transpose_lower(const double* matrix, double* out, int d) noexcept nogil:
    cdef int i, j
    for i in range(d):
        for j in range(d):
            out[j * d + i] = matrix[i * d + j] if j <= i else 0


cdef void scatter_rows(Predictors* x, Py_ssize_t h) noexcept nogil:
    """Write a component's residuals, and replace its spent root by the scale plus their scatter."""
    cdef const Py_ssize_t* starts = x.order + x.rows.count
    cdef Py_ssize_t i
    for i in range(starts[h], starts[h + 1]):
        write_residual(x, x.order[i], h, x.residuals + i * x.d)
    memcpy(root_of(x, h), x.scale, x.d * x.d * sizeof(double))
    if starts[h] < starts[h + 1]:
        add_scatter(root_of(x, h), x.residuals + starts[h] * x.d, starts[h + 1] - starts[h], x.d)


cdef bint update_precision(Predictors* x, int h, int n) noexcept nogil:
    cdef int d = x.d, k, level, touched = 0
    cdef double* scatter = x.work
    cdef double* effects = x.work + 3 * d * d
    for k in range(x.q):
        for level in range(x.first_level[k], x.first_level[k + 1]):
            if x.counts[h * x.levels + level]:
                fill(effects + touched * d, 0, d)
                add_scaled(effects + touched * d, effect_of(x, h, level), sqrt(x.shrinkage[k]), d)
                touched += 1
    memcpy(scatter, root_of(x, h), d * d * sizeof(double))
    if n:
        add_scatter(scatter, effects, touched, d)
    return (draw_wishart(x.rng, scatter, x.freedom[0] + n + touched, d, x.work + d * d,
                         root_of(x, h))
            and cholesky(root_of(x, h), d))


cdef void update_effects(Predictors* x, int h, const Py_ssize_t* rows, double* residuals,
                         Py_ssize_t n) noexcept nogil:
    """Draw one variable's effects at a time, keeping the residuals current."""
    cdef int d = x.d, step = 1, j, k, level
    cdef double* noise = x.work
    cdef double* changes = x.work + 3 * d * d
    cdef double* change
    cdef double* effect
    cdef double count, precision
    cdef Py_ssize_t i
    fill(changes, 0, x.levels * d)
    for k in range(x.q):
        for i in range(n):
            change = changes + x.codes[rows[i] * x.q + k] * d
            for j in range(d):
                change[j] += residuals[i * d + j]
        for level in range(x.first_level[k], x.first_level[k + 1]):
            count, change = x.counts[h * x.levels + level], changes + level * d
            precision, effect = count + x.shrinkage[k], effect_of(x, h, level)
            for j in range(d):
                noise[j] = normal(x.rng) / sqrt(precision)
            dtrsv("U", "N", "N", &d, root_of(x, h), &d, noise, &step)
            for j in range(d):
                change[j] = (change[j] + count * effect[j]) / precision + noise[j] - effect[j]
                effect[j] += change[j]
        for i in range(n if k + 1 < x.q else 0):
            change = changes + x.codes[rows[i] * x.q + k] * d
            for j in range(d):
                residuals[i * d + j] -= change[j]


cdef bint update_components(Predictors* x) noexcept nogil:
    """Draw all that the labels govern. False means that a covariance was not positive."""
    cdef const Py_ssize_t* starts = x.order + x.rows.count
    cdef Py_ssize_t h, n
    group_rows(x)
    update_shares(x)
    if x.d == 0:
        return True
    update_shrinkage(x)
    if not update_scale(x):
        return False
    for h in prange(x.components, num_threads=useful_threads(x.rows), schedule="dynamic"):
        scatter_rows(x, h)
    for h in range(x.components):
        n = starts[h + 1] - starts[h]
        if not update_precision(x, h, n):
            return False
        update_effects(x, h, x.order + starts[h], x.residuals + starts[h] * x.d, n)
    return True
