"""The slopes gamma of the transform T, with the mean's coefficients integrated out.

T(u) is the ramps times gamma. Let S be the Gram matrix of what the mean's columns leave of the
ramps, n_l the weight of the rows in segment l, and a the slopes' shape. Then

    log p(gamma) = -gamma'S gamma / 2 + sum((n_l + a - 1) log gamma_l - a lambda gamma_l),
    lambda | gamma ~ Gamma(1 + a segments, rate 1 + a sum(gamma)).

gamma moves by elliptical slice sampling around the normal approximation at the mode.
"""

from libc.math cimport INFINITY, M_PI, cos, log, sin, sqrt
from numpy.random cimport bitgen_t

from pycmi._kernels.cmi.factor cimport Factor, allocate, append, release, solve
from pycmi._kernels.cmi.state cimport MOST_SEGMENTS, Chain, Part
from pycmi._kernels.common.variates cimport exponential, gamma, uniform

# Added to S for each row, so that a response without noise leaves gamma within the digits of S.
cdef double LEAST_NOISE = 1e-10


cdef struct Slopes:
    int count
    double rate
    double[MOST_SEGMENTS * MOST_SEGMENTS] quadratic  # S
    double[MOST_SEGMENTS] powers, mode               # n_l + a - 1


cdef int update_transform(Chain* chain, Part* part, Factor* f) noexcept nogil:
    """Draw gamma and lambda, and set f's scores for the new T. The ramps are f's last columns."""
    cdef int size = f.size, first = f.room - part.segments, i, k
    cdef double total = 0
    cdef Factor curvature
    cdef Slopes slopes
    if allocate(&curvature, part.segments) < 0:
        return -1
    append(f, first, part.segments, LEAST_NOISE * part.rows)
    describe(&slopes, chain, part, f.root + <size_t> size * (f.room + 1), f.room)
    find_mode(&slopes, &curvature)
    for _ in range(2):
        slice_step(&slopes, &curvature, part.slopes, chain.rng)
    release(&curvature)

    f.size = size
    for i in range(first):
        f.score[i] = 0
        for k in range(part.segments):
            f.score[i] += f.gram[<size_t> i * f.room + first + k] * part.slopes[k]
    for i in range(size):
        f.solved[i] = 0
        for k in range(part.segments):
            f.solved[i] += f.root[<size_t> i * f.room + size + k] * part.slopes[k]
    for k in range(part.segments):
        total += part.slopes[k]
    part.noise[0] = (gamma(chain.rng, 1 + chain.prior.slope_shape * part.segments)
                     / (1 + chain.prior.slope_shape * total))
    return 0


cdef void describe(Slopes* slopes, Chain* chain, Part* part, const double* root,
                   int stride) noexcept nogil:
    """root is the triangle R with R'R = S."""
    cdef int count = part.segments, j, k, m
    cdef Py_ssize_t i
    slopes.count, slopes.rate = count, chain.prior.slope_shape * part.noise[0]
    for j in range(count):
        slopes.powers[j] = chain.prior.slope_shape - 1
        for k in range(count):
            slopes.quadratic[j * count + k] = 0
            for m in range(min(j, k) + 1):
                slopes.quadratic[j * count + k] += root[m * stride + j] * root[m * stride + k]
    k = 0
    for i in range(part.rows):
        while k < count - 1 and part.latent[i] >= part.knots[k + 1]:
            k += 1
        while k > 0 and part.latent[i] < part.knots[k]:
            k -= 1
        slopes.powers[k] += part.weight[i]


cdef void find_mode(Slopes* slopes, Factor* curvature) noexcept nogil:
    """Newton's method from the best constant, with each power at least 1 so that a mode exists."""
    cdef int count = slopes.count, j, k
    cdef double quadratic = 1e-300, powers = 0, power, decrement, length
    for j in range(count):
        powers += max(slopes.powers[j], 1.0)
        for k in range(count):
            quadratic += slopes.quadratic[j * count + k]
    length = count * slopes.rate
    for j in range(count):
        slopes.mode[j] = 2 * powers / (length + sqrt(length * length + 4 * quadratic * powers))
    for _ in range(100):
        for j in range(count):
            power = max(slopes.powers[j], 1.0)
            curvature.score[j] = power / slopes.mode[j] - slopes.rate
            for k in range(count):
                curvature.gram[j * count + k] = slopes.quadratic[j * count + k]
                curvature.score[j] -= slopes.quadratic[j * count + k] * slopes.mode[k]
            curvature.gram[j * count + j] += power / slopes.mode[j] ** 2
        curvature.size = 0
        append(curvature, 0, count, 0)
        solve(curvature, NULL)
        decrement, length = 0, 1
        for j in range(count):
            decrement += curvature.solved[j] ** 2
            if curvature.work[j] < 0:
                length = min(length, -0.7 * slopes.mode[j] / curvature.work[j])
        for j in range(count):
            slopes.mode[j] += length * curvature.work[j]
        if decrement < 0.01:
            break
    for j in range(count):
        curvature.solved[j] = 0


cdef double log_ratio(Slopes* slopes, Factor* curvature, const double* values) noexcept nogil:
    """log p(values) over the normal approximation, less a constant."""
    cdef int count = slopes.count, j, k
    cdef double total = 0
    for j in range(count):
        if not values[j] > 0:
            return -INFINITY
        total += slopes.powers[j] * log(values[j]) - slopes.rate * values[j]
        for k in range(count):
            total += 0.5 * (curvature.gram[j * count + k] * (values[j] - slopes.mode[j])
                            * (values[k] - slopes.mode[k])
                            - slopes.quadratic[j * count + k] * values[j] * values[k])
    return total


cdef void slice_step(Slopes* slopes, Factor* curvature, double* values,
                     bitgen_t* rng) noexcept nogil:
    cdef double proposal[MOST_SEGMENTS]
    cdef double level = log_ratio(slopes, curvature, values) - exponential(rng)
    cdef double angle = 2 * M_PI * uniform(rng), low = angle - 2 * M_PI, high = angle
    cdef int j
    solve(curvature, rng)
    for _ in range(60):
        for j in range(slopes.count):
            proposal[j] = (slopes.mode[j] + (values[j] - slopes.mode[j]) * cos(angle)
                           + curvature.work[j] * sin(angle))
        if log_ratio(slopes, curvature, proposal) > level:
            for j in range(slopes.count):
                values[j] = proposal[j]
            return
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * uniform(rng)
