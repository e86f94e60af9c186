"""The effects b that rows in groups or in time share, and the parameters of their process.

The mean was just drawn with b integrated out. Each free coordinate of the process, whose prior is
logistic, moves by random-walk Metropolis steps with b still integrated out (see kalman.pxd). Then
b is drawn for the other moves, backwards from the filter (Carter and Kohn 1994).
"""

from libc.math cimport INFINITY, exp, fabs, log1p, pow, sqrt

from pycmi._kernels.cmi.kalman cimport Belief, process_of, run_filter, sum_surprises
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, Chain, Part
from pycmi._kernels.common.variates cimport exponential, normal, uniform

cdef enum:
    TRIES = 2

cdef double[3] PRIOR_CENTRES = [0, 0, 1]
cdef double[3] PRIOR_SCALES = [2, 1, 2]
cdef double REACH = 14  # of a free coordinate, so that the filter keeps its digits


cdef Belief* filter_gains(Chain* chain, Part* part) noexcept nogil:
    """Return what whitens a part's rows, as the state stands."""
    fill_precisions(chain, part)
    run_filter(&chain.links, process_of(&chain.links, part.process), chain.precision, NULL,
               part.rows, <Belief*> chain.beliefs)
    return <Belief*> chain.beliefs


cdef void update_effects(Chain* chain, Part* part) noexcept nogil:
    """The part's buffers must be fresh. This spends its target."""
    cdef Py_ssize_t i, rows = part.rows
    cdef double height, trial, before, size
    cdef int k
    fill_precisions(chain, part)
    for i in range(rows):
        part.target[i] += part.effect[i] - (part.channels[MEAN * rows + i]
                                            + part.channels[(EXPERT + part.labels[i]) * rows + i])
    height = log_posterior(chain, part)
    for k in range(0 if chain.links.grouped else 1, 3 if chain.links.timed else 1):
        for _ in range(TRIES):
            # The data may say much of a coordinate or nothing, so steps come in all sizes.
            size = 3 * pow(<double> rows, -0.5 * uniform(chain.rng))
            before = part.process[k]
            part.process[k] += size * normal(chain.rng)
            trial = log_posterior(chain, part) if fabs(part.process[k]) < REACH else -INFINITY
            if trial - height > -exponential(chain.rng):
                height = trial
            else:
                part.process[k] = before
    log_posterior(chain, part)
    draw_effects(chain, part)


cdef void fill_precisions(Chain* chain, Part* part) noexcept nogil:
    cdef double white = process_of(&chain.links, part.process).white
    cdef Py_ssize_t i
    for i in range(part.rows):
        chain.precision[i] = (part.weight[i] * part.precisions[part.labels[i]] * white
                              * part.root_precision[i] * part.root_precision[i])


cdef double log_posterior(Chain* chain, Part* part) noexcept nogil:
    """Of the process, less a constant. It leaves the filter's beliefs behind."""
    cdef Belief* beliefs = <Belief*> chain.beliefs
    cdef double squares, logs, total = 0, z
    cdef int k
    run_filter(&chain.links, process_of(&chain.links, part.process), chain.precision, part.target,
               part.rows, beliefs)
    sum_surprises(&chain.links, beliefs, part.target, part.rows, &squares, &logs)
    for k in range(3):
        z = fabs(part.process[k] - PRIOR_CENTRES[k]) / PRIOR_SCALES[k]
        total -= z + 2 * log1p(exp(-z))
    return total - (squares + logs) / 2


cdef void draw_effects(Chain* chain, Part* part) noexcept nogil:
    """Draw a at a group's last row, and each c given a and the c after it."""
    cdef Belief* row
    cdef double a = 0, c = 0, mean, variance, slope, total
    cdef bint last
    cdef Py_ssize_t i
    for i in range(part.rows - 1, -1, -1):
        row = <Belief*> chain.beliefs + i
        last = i == part.rows - 1 or chain.links.step[i + 1] == INFINITY
        if last:
            a = row.a + sqrt(max(row.aa, 0.0)) * normal(chain.rng)
        if chain.links.timed:
            slope = row.ac / row.aa if row.aa > 0 else 0
            mean, variance = row.c + slope * (a - row.a), max(row.cc - slope * row.ac, 0.0)
            if not last:
                total = row[1].decay * row[1].decay * variance + row[1].added + 1e-300
                mean += row[1].decay * variance / total * (c - row[1].decay * mean)
                variance *= row[1].added / total
            c = mean + sqrt(variance) * normal(chain.rng)
        part.effect[i] = a + c
        part.forecast[2 * i], part.forecast[2 * i + 1] = row.forecast, row.doubt
    part.white[0] = process_of(&chain.links, part.process).white
