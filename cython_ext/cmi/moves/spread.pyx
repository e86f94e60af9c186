"""The log precision s, one column at a time.

With e = w omega exp(s) r^2 for each row's residual r, and s without the column x, giving x the
coefficient a changes the log likelihood by

    L(a) = a sum(w x) / 2 - sum(e (exp(a x) - 1)) / 2.

A coefficient is N(0, spread_scale^2). It is proposed from q, Laplace's approximation of its
conditional, made a little wider. With O the prior odds, a switch comes on with the ratio

    O exp(L(a)) N(a) / q(a) * death_rate / birth_rate / P,

and goes off with the inverse. P is the chance that a birth is pursued at all: the odds that one
cheap Newton step predicts, if those are below 1.
"""

from libc.math cimport fabs, log, sqrt
from libc.stdlib cimport free, malloc

from pycmi._kernels.cmi.regression cimport column, refresh_spread
from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, column_dot, column_moments, tilt
from pycmi._kernels.cmi.state cimport (
    EXPERT, MEAN, SPREAD, Chain, Part, Response, Switches, prior_log_odds, turn,
)
from pycmi._kernels.common.variates cimport exponential, normal, uniform

cdef double WIDER = 1.15


cdef struct Line:  # the likelihood along one column
    Chain* chain
    Response* response
    Py_ssize_t rows
    double* now        # (rows): e exp(a x), as the state stands
    double* without    # e, if the switch is on; otherwise that is now
    double* trial      # e exp(a x), for a proposed a
    double now_sum, without_sum, trial_sum
    const double* base  # e
    const float* x
    double* coefficient
    double drift, prior_precision, mode, sd


cdef int update_spread(Chain* chain, Response* response) noexcept nogil:
    cdef Part* part = response.parts
    cdef Switches* switches = &chain.switches
    cdef Py_ssize_t i, rows = part.rows
    cdef double* memory = <double*> malloc(3 * rows * sizeof(double))
    cdef double r
    cdef int s
    cdef Line line
    if memory == NULL:
        return -1
    line.chain, line.response, line.rows, line.now_sum = chain, response, rows, 0
    line.now, line.without, line.trial = memory, memory + rows, memory + 2 * rows
    line.prior_precision = chain.prior.spread_scale ** -2
    for i in range(rows):
        r = (part.target[i] - part.channels[MEAN * rows + i]
             - part.channels[(EXPERT + part.labels[i]) * rows + i]) * part.root_precision[i]
        line.now[i] = part.weight[i] * part.precisions[part.labels[i]] * r * r
        line.now_sum += line.now[i]
    for s in range(response.first_switch, response.last_switch):
        if switches.channel[s] != SPREAD:
            continue
        if switches.on[s] or uniform(chain.rng) < switches.birth_rate[s]:
            visit(&line, s)
        if switches.twin[s] >= 0 and switches.on[s] != switches.on[switches.twin[s]]:
            exchange(&line, s)
    free(memory)
    refresh_spread(chain, response, part)
    return 0


cdef void face(Line* line, int s) noexcept nogil:
    """Take up a switch's column."""
    cdef Part* part = line.response.parts
    cdef int c = line.chain.switches.first[s]
    line.x = column(line.chain, c, 0, line.rows)
    line.coefficient = part.coefficients + SPREAD * line.chain.design.width + c
    line.drift = column_dot(part.weight, line.x, SPREAD_LIMIT, line.rows)


cdef void take_away(Line* line) noexcept nogil:
    """Find e for the column in hand."""
    line.base, line.without_sum = line.now, line.now_sum
    if line.coefficient[0] != 0:
        line.without_sum = tilt(line.without, line.now, line.x, -line.coefficient[0], line.rows)
        line.base = line.without


cdef double newton_step(Line* line, const double* squares) noexcept nogil:
    """Improve the mode, at which squares stand. Return the log Bayes factor that 0 predicts."""
    cdef double sums[2]
    column_moments(sums, squares, line.x, line.rows)
    cdef double curvature = 0.5 * sums[1] + line.prior_precision
    cdef double step = (0.5 * (line.drift - sums[0]) - line.prior_precision * line.mode) / curvature
    line.mode += max(min(step, 1.0), -1.0)
    line.sd = WIDER / sqrt(curvature)
    return 0.5 * (step * step * curvature + log(line.prior_precision / curvature))


cdef void find_mode(Line* line) noexcept nogil:
    """Go on from the first step, until one is small. Nothing here depends on the coefficient."""
    cdef double before = 0
    for _ in range(8):
        if fabs(line.mode - before) < 3 * line.sd:
            break
        before = line.mode
        tilt(line.trial, line.base, line.x, line.mode, line.rows)
        newton_step(line, line.trial)


cdef double gain(Line* line, double a, double total) noexcept nogil:
    """L(a) + log N(a), less the normal density's constant. total is the sum of e exp(a x)."""
    return 0.5 * (a * line.drift - total + line.without_sum - line.prior_precision * a * a
                  + log(line.prior_precision))


cdef double trial_gain(Line* line, double a) noexcept nogil:
    line.trial_sum = tilt(line.trial, line.base, line.x, a, line.rows)
    return gain(line, a, line.trial_sum)


cdef double log_proposal(Line* line, double a) noexcept nogil:
    return -0.5 * ((a - line.mode) / line.sd) ** 2 - log(line.sd)


cdef void accept_trial(Line* line, double a) noexcept nogil:
    line.now, line.trial, line.now_sum = line.trial, line.now, line.trial_sum
    line.coefficient[0] = a


cdef void visit(Line* line, int s) noexcept nogil:
    """Propose a birth or a death, and then a new value if the switch is on."""
    cdef Switches* switches = &line.chain.switches
    cdef bint on = switches.on[s]
    cdef double a
    face(line, s)
    take_away(line)
    turn(switches, line.response, s, False)
    cdef double odds = (prior_log_odds(switches, line.response, s)
                        + log(switches.death_rate[s] / switches.birth_rate[s]))
    line.mode = 0
    cdef double pursued = min(odds + newton_step(line, line.base), 0.0)
    if not on and not pursued > -exponential(line.chain.rng):
        return
    find_mode(line)
    if not on:
        a = line.mode + line.sd * normal(line.chain.rng)
        on = (odds - pursued + trial_gain(line, a) - log_proposal(line, a)
              > -exponential(line.chain.rng))
        if on:
            accept_trial(line, a)
            line.base = line.trial  # which now holds e
            line.without, line.trial = line.trial, line.without
    elif uniform(line.chain.rng) < switches.death_rate[s]:
        a = line.coefficient[0]
        on = not (pursued - odds - gain(line, a, line.now_sum) + log_proposal(line, a)
                  > -exponential(line.chain.rng))
        if not on:
            trial_gain(line, 0)
            accept_trial(line, 0)
    turn(switches, line.response, s, on)
    if on:
        redraw(line)


cdef void redraw(Line* line) noexcept nogil:
    """Propose from q, or sometimes by a random walk, which can leave the tails of q."""
    cdef double a, old = line.coefficient[0], ratio = -gain(line, old, line.now_sum)
    if uniform(line.chain.rng) < 0.7:
        a = line.mode + line.sd * normal(line.chain.rng)
        ratio += log_proposal(line, old) - log_proposal(line, a)
    else:
        a = old + 2 * line.sd * normal(line.chain.rng)
    if ratio + trial_gain(line, a) > -exponential(line.chain.rng):
        accept_trial(line, a)


cdef void exchange(Line* line, int s) noexcept nogil:
    """Hand the coefficient from one of two twins to the other: a move that is its own inverse."""
    cdef Switches* switches = &line.chain.switches
    cdef int old = s if switches.on[s] else switches.twin[s], new = s + switches.twin[s] - old
    turn(switches, line.response, old, False)
    face(line, old)
    take_away(line)
    cdef double* given = line.coefficient
    cdef double a = switches.twin_sign[s] * given[0]
    cdef double ratio = (prior_log_odds(switches, line.response, new)
                         - prior_log_odds(switches, line.response, old)
                         - gain(line, given[0], line.now_sum))
    face(line, new)
    if ratio + trial_gain(line, a) > -exponential(line.chain.rng):
        accept_trial(line, a)
        given[0], old = 0, new
    turn(switches, line.response, old, True)
