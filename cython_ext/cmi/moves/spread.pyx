"""The log precision s, one column at a time.

With e = w omega exp(s) r^2 for each row's residual r, adding d times a column x to s changes the
log likelihood by

    L(d) = d sum(w x) / 2 - sum(e (exp(d x) - 1)) / 2.

A coefficient a is N(0, spread_scale^2). It is proposed from q, Laplace's approximation of its
conditional, made a little wider. With O the prior odds, a switch that is off comes on with
probability min(1, O exp(L(a)) N(a) / q(a) * death_rate / birth_rate), and goes off with the inverse.
"""

from libc.math cimport fabs, log, sqrt
from libc.stdlib cimport free, malloc

from pycmi._kernels.cmi.regression cimport column
from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, column_dot, tilt, tilted_sums
from pycmi._kernels.cmi.state cimport (
    EXPERT, MEAN, SPREAD, Chain, Part, Response, Switches, prior_log_odds, turn,
)
from pycmi._kernels.common.variates cimport exponential, normal, uniform

cdef double WIDER = 1.15


cdef struct Line:  # L along one column, from where its coefficient is 0
    const float* x
    const double* squares
    Py_ssize_t rows
    double current, drift, at_zero, prior_precision, mode, sd


cdef int update_spread(Chain* chain, Response* response) noexcept nogil:
    cdef Part* part = response.parts
    cdef Switches* switches = &chain.switches
    cdef Py_ssize_t i, rows = part.rows
    cdef double* squares = <double*> malloc(rows * sizeof(double))
    cdef double r
    cdef int s
    if squares == NULL:
        return -1
    for i in range(rows):
        r = (part.target[i] - part.channels[MEAN * rows + i]
             - part.channels[(EXPERT + part.labels[i]) * rows + i]) * part.root_precision[i]
        squares[i] = part.weight[i] * part.precisions[part.labels[i]] * r * r
    for s in range(response.first_switch, response.last_switch):
        if switches.channel[s] != SPREAD:
            continue
        if uniform(chain.rng) < (switches.death_rate if switches.on[s] else switches.birth_rate)[s]:
            flip(chain, response, s, squares)
        if switches.on[s]:
            redraw(chain, response, s, squares)
        if switches.twin[s] >= 0 and switches.on[s] != switches.on[switches.twin[s]]:
            exchange(chain, response, s, squares)
    free(squares)
    return 0


cdef double* coefficient(Chain* chain, Response* response, int s) noexcept nogil:
    return response.parts.coefficients + SPREAD * chain.design.width + chain.switches.first[s]


cdef Line look_along(Chain* chain, Response* response, int s, const double* squares) noexcept nogil:
    """Find the conditional's mode by Newton's method, from 0 and so whatever the coefficient is."""
    cdef Part* part = response.parts
    cdef Line line
    cdef double sums[3]
    cdef double step, curvature
    cdef int iteration
    line.x, line.squares = column(chain, chain.switches.first[s], 0, part.rows), squares
    line.rows, line.current = part.rows, coefficient(chain, response, s)[0]
    line.drift = column_dot(part.weight, line.x, SPREAD_LIMIT, part.rows)
    line.prior_precision, line.mode = chain.prior.spread_scale ** -2, 0
    for iteration in range(8):
        tilted_sums(squares, line.x, line.mode - line.current, line.rows, sums)
        if iteration == 0:
            line.at_zero = sums[0]
        curvature = 0.5 * sums[2] + line.prior_precision
        step = (0.5 * (line.drift - sums[1]) - line.prior_precision * line.mode) / curvature
        line.mode += max(min(step, 1.0), -1.0)
        line.sd = WIDER / sqrt(curvature)
        if fabs(step) < line.sd:
            break
    return line


cdef double gain(Line* line, double a) noexcept nogil:
    """L(a) + log N(a), less the normal density's constant."""
    cdef double sums[3]
    tilted_sums(line.squares, line.x, a - line.current, line.rows, sums)
    return 0.5 * (a * line.drift - sums[0] + line.at_zero - line.prior_precision * a * a
                  + log(line.prior_precision))


cdef double log_weight(Line* line, double a) noexcept nogil:
    """log of exp(L(a)) N(a) / q(a)."""
    return gain(line, a) + 0.5 * ((a - line.mode) / line.sd) ** 2 + log(line.sd)


cdef void assign(Chain* chain, Response* response, int s, double a, double* squares) noexcept nogil:
    cdef Part* part = response.parts
    cdef const float* x = column(chain, chain.switches.first[s], 0, part.rows)
    cdef double change = a - coefficient(chain, response, s)[0]
    tilt(squares, x, change, part.rows)
    tilt(part.root_precision, x, change / 2, part.rows)
    coefficient(chain, response, s)[0] = a


cdef void flip(Chain* chain, Response* response, int s, double* squares) noexcept nogil:
    cdef Switches* switches = &chain.switches
    cdef Line line = look_along(chain, response, s, squares)
    cdef bint on = switches.on[s]
    cdef double a = line.current if on else line.mode + line.sd * normal(chain.rng)
    turn(switches, response, s, False)
    cdef double ratio = (prior_log_odds(switches, response, s) + log_weight(&line, a)
                         + log(switches.death_rate[s] / switches.birth_rate[s]))
    if (-ratio if on else ratio) > -exponential(chain.rng):
        on = not on
        assign(chain, response, s, a if on else 0, squares)
    turn(switches, response, s, on)


cdef void redraw(Chain* chain, Response* response, int s, double* squares) noexcept nogil:
    """Propose from q, or half the time by a random walk, which can leave the tails of q."""
    cdef Line line = look_along(chain, response, s, squares)
    cdef double a, ratio
    if uniform(chain.rng) < 0.5:
        a = line.mode + line.sd * normal(chain.rng)
        ratio = log_weight(&line, a) - log_weight(&line, line.current)
    else:
        a = line.current + 2 * line.sd * normal(chain.rng)
        ratio = gain(&line, a) - gain(&line, line.current)
    if ratio > -exponential(chain.rng):
        assign(chain, response, s, a, squares)


cdef void exchange(Chain* chain, Response* response, int s, double* squares) noexcept nogil:
    """Hand the coefficient from one of two twins to the other: a move that is its own inverse."""
    cdef Switches* switches = &chain.switches
    cdef int old = s if switches.on[s] else switches.twin[s], new = s + switches.twin[s] - old
    cdef double a = coefficient(chain, response, old)[0]
    turn(switches, response, old, False)
    assign(chain, response, old, 0, squares)
    cdef Line line = look_along(chain, response, old, squares)
    cdef double ratio = -gain(&line, a) - prior_log_odds(switches, response, old)
    line = look_along(chain, response, new, squares)
    ratio += gain(&line, switches.twin_sign[s] * a) + prior_log_odds(switches, response, new)
    if ratio > -exponential(chain.rng):
        old, a = new, switches.twin_sign[s] * a
    turn(switches, response, old, True)
    assign(chain, response, old, a, squares)
