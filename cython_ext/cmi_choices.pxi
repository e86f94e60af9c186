# The random choices that several steps share.

cdef inline Py_ssize_t pick(const double* weights, Py_ssize_t count, Py_ssize_t stride,
                            double position) noexcept nogil:
    """Choose in proportion to weights, given a uniform position. The index is always valid."""
    cdef double total = 0, running = 0
    cdef Py_ssize_t k, chosen = 0
    for k in range(count):
        total += weights[k * stride]
    for k in range(count - 1):
        running += weights[k * stride]
        chosen += running <= position * total
    return chosen


cdef inline Py_ssize_t pick_any(bitgen_t* rng, Py_ssize_t count) noexcept nogil:
    return min(<Py_ssize_t> (uniform(rng) * count), count - 1)


cdef inline bint accept(bitgen_t* rng, double log_ratio) noexcept nogil:
    """Decide a Metropolis-Hastings step. NaN is refused."""
    return -exponential(rng) < log_ratio


cdef void draw_dirichlet(bitgen_t* rng, double* shapes, Py_ssize_t count) noexcept nogil:
    """Replace Dirichlet shapes with the logs of a draw."""
    cdef double largest = -INFINITY, total = 0
    cdef Py_ssize_t k
    for k in range(count):
        shapes[k] = log_gamma(rng, shapes[k])
        largest = max(largest, shapes[k])
    for k in range(count):
        total += exp(shapes[k] - largest)
    total = largest + log(total)
    for k in range(count):
        shapes[k] -= total
