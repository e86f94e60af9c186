"""Missing predictors: each incomplete row chooses among completions drawn from f(missing | seen).

The completions are equally likely a priori, so a uniform proposal c' replaces c with probability

    min(1, f(T(u) | c', label) / f(T(u) | c, label)),

where f is the product over every part of every response.
"""

from libc.math cimport exp

from pycmi._kernels.cmi.regression cimport transform
from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, limited
from pycmi._kernels.cmi.state cimport EXPERT, SPREAD, Chain, Design, Part, Response
from pycmi._kernels.common.variates cimport exponential, uniform

cdef enum:
    TRIES = 4


cdef void complete_rows(Chain* chain) noexcept nogil:
    cdef Design* design = &chain.design
    cdef Py_ssize_t gap
    cdef int choices[1 + TRIES]
    cdef double fits[1 + TRIES]
    cdef int t, r, p, current
    for gap in range(design.gaps):
        for t in range(1 + TRIES):
            choices[t] = <int> (uniform(chain.rng) * design.choices) if t else design.chosen[gap]
            fits[t] = 0
        for r in range(chain.count):
            for p in range(chain.responses[r].count):
                add_log_densities(chain, &chain.responses[r], &chain.responses[r].parts[p], gap,
                                  choices, fits)
        current = 0
        for t in range(1, 1 + TRIES):
            if fits[t] - fits[current] > -exponential(chain.rng):
                current = t
        design.chosen[gap] = choices[current]


cdef void add_log_densities(Chain* chain, Response* response, Part* part, Py_ssize_t gap,
                            const int* choices, double* fits) noexcept nogil:
    """Add log f(T(u) | completion, label), less a constant, for each of some completions."""
    cdef Design* design = &chain.design
    cdef Py_ssize_t i = design.gap_rows[gap]
    if i >= part.rows or part.weight[i] == 0:
        return
    cdef const float* completions = design.completions + gap * design.choices * design.width
    cdef double residuals[1 + TRIES]
    cdef double spreads[1 + TRIES]
    cdef double coefficient, target = transform(part.knots, part.slopes, part.segments,
                                                part.latent[i])
    cdef int s, c, t, channel
    if part.process != NULL:
        target -= part.effect[i]
    for t in range(1 + TRIES):
        residuals[t], spreads[t] = target, part.log_precision
    for s in response.active[:response.active_count]:
        channel = chain.switches.channel[s]
        if channel >= EXPERT and channel != EXPERT + part.labels[i]:
            continue
        for c in range(chain.switches.first[s], chain.switches.first[s] + chain.switches.width[s]):
            coefficient = part.coefficients[channel * design.width + c]
            for t in range(1 + TRIES):
                if channel == SPREAD:
                    spreads[t] += coefficient * limited(completions[choices[t] * design.width + c],
                                                        SPREAD_LIMIT)
                else:
                    residuals[t] -= coefficient * completions[choices[t] * design.width + c]
    for t in range(1 + TRIES):
        fits[t] += 0.5 * (spreads[t] - part.precisions[part.labels[i]] * exp(spreads[t])
                          * residuals[t] * residuals[t])
