# The mixture of the predictors, and the draw of its labels. In a component the discrete ones are
# independent, and the scores are normal around the sum of one effect for each discrete value. The
# first discrete variable has a single level, whose effect is the component's centre.
# Matrices go to BLAS as they are, so what is upper triangular there is lower triangular here.

from scipy.linalg.cython_blas cimport dtrmm


cdef extern from "cmi_labels.h" nogil:
    enum:
        TILE
    void subtract_distances(double* out, const double* tile, const double* centre,
                            const double* root, Py_ssize_t d, double* space) noexcept
    void choose_in_tile(int* chosen, double* weights, const double* uniforms,
                        int components) noexcept


cdef struct Predictors:
    bitgen_t* rng
    const Rows* rows
    double concentration
    int components, d, q, levels
    const int* first_level  # (q + 1)
    const double* level_prior  # (levels): Dirichlet shapes
    double* scores  # (rows, d)
    int* codes  # (rows, q): numbers of levels, counted through all variables
    int* labels  # (rows)
    double* retention  # (1): the share of the rows that kept their label
    double* log_weights  # (components)
    double* log_shares  # (components, levels)
    double* effects  # (components, levels, d)
    double* roots  # (components, d, d): lower triangular R with R R' the precision
    double* shrinkage  # (q): an effect's precision over the scores'
    double* freedom  # (1)
    double* scale  # (d, d): the inverse Wishart's
    double* counts  # (components, levels); column 0 counts a component's rows
    double* uniforms  # (rows)
    Py_ssize_t* order  # (rows + components + 1): rows by component, then where each one starts
    double* residuals  # (rows, d)
    double* work  # 3 (d, d) + (levels, d) + (components)


cdef inline double* root_of(const Predictors* x, Py_ssize_t h) noexcept nogil:
    return x.roots + h * x.d * x.d


cdef inline double* effect_of(const Predictors* x, Py_ssize_t h, int level) noexcept nogil:
    return x.effects + (h * x.levels + level) * x.d


cdef inline void write_residual(const Predictors* x, Py_ssize_t i, Py_ssize_t h,
                                double* out) noexcept nogil:
    cdef const double* effect = effect_of(x, h, 0)
    cdef const double* scores = x.scores + i * x.d
    cdef int j, k
    for j in range(x.d):
        out[j] = scores[j] - effect[j]
    for k in range(1, x.q):
        effect = effect_of(x, h, x.codes[i * x.q + k])
        for j in range(x.d):
            out[j] -= effect[j]


cdef void whiten(const Predictors* x, Py_ssize_t h, double* rows, int n) noexcept nogil:
    cdef double one = 1
    cdef int d = x.d
    if d:
        dtrmm("L", "U", "N", "N", &d, &n, &one, root_of(x, h), &d, rows, &d)


cdef double log_diagonal(const double* matrix, int d) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(d):
        total += log(fabs(matrix[j * d + j]))
    return total


cdef const double* remove_level_effects(const Predictors* x, Py_ssize_t h, Py_ssize_t start,
                                        Py_ssize_t n, const double* tile, double* out,
                                        double* log_weights) noexcept nogil:
    """Account for a tile's discrete values, in its scores and in its log weights."""
    cdef const double* effect
    cdef Py_ssize_t lane, j, k
    cdef int level
    if x.q == 1:
        return tile
    memcpy(out, tile, x.d * TILE * sizeof(double))
    for lane in range(n):
        for k in range(1, x.q):
            level = x.codes[(start + lane) * x.q + k]
            log_weights[lane] += x.log_shares[h * x.levels + level]
            effect = effect_of(x, h, level)
            for j in range(x.d):
                out[j * TILE + lane] -= effect[j]
    return out


cdef void choose_labels(void* context, Py_ssize_t start, Py_ssize_t n,
                        double* sums) noexcept nogil:
    """Draw the labels, and count those that stay as they were."""
    cdef Predictors* x = <Predictors*> context
    cdef double* tile = sums + TILE
    cdef double* shifted = tile + x.d * TILE
    cdef double* centred = shifted + x.d * TILE
    cdef double* weights = centred + x.d * TILE
    cdef double[TILE] uniforms
    cdef int[TILE] chosen
    cdef Py_ssize_t stop = start + n, h, lane, row, j
    while start < stop:
        n = min(<Py_ssize_t> TILE, stop - start)
        for lane in range(TILE):
            row = min(start + lane, stop - 1)
            uniforms[lane] = x.uniforms[row]
            for j in range(x.d):
                tile[j * TILE + lane] = x.scores[row * x.d + j]
        for h in range(x.components):
            for lane in range(TILE):
                weights[h * TILE + lane] = x.work[h]
            subtract_distances(weights + h * TILE,
                               remove_level_effects(x, h, start, n, tile, shifted,
                                                    weights + h * TILE),
                               effect_of(x, h, 0), root_of(x, h), x.d, centred)
        choose_in_tile(chosen, weights, uniforms, x.components)
        for lane in range(n):
            sums[0] += x.labels[start + lane] == chosen[lane]
            x.labels[start + lane] = chosen[lane]
        start += TILE


cdef void update_labels(Predictors* x) noexcept nogil:
    cdef Py_ssize_t h, i
    for h in range(x.components):
        x.work[h] = x.log_weights[h] + log_diagonal(root_of(x, h), x.d)
    for i in range(x.rows.count):
        x.uniforms[i] = uniform(x.rng)
    x.retention[0] = over_rows(x.rows, choose_labels, x, 1)[0] / x.rows.count
