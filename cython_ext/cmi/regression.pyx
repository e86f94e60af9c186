"""The regression's columns, channels and transform, as the state stands."""

from libc.math cimport INFINITY, log
from libc.string cimport memcpy, memset

from pycmi._kernels.cmi.kalman cimport process_of
from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT, add_column, add_ramp, clipped
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, SPREAD, Chain, Design, Part, Response
from pycmi._kernels.common.vector_math cimport exp_inplace


cdef const float* column(Chain* chain, int c, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    """Return some rows of a column with the chosen completions, valid until the next call."""
    cdef Design* design = &chain.design
    cdef const float* stored = design.columns + c * design.rows + start
    cdef Py_ssize_t gap = 0, beyond = design.gaps, middle
    if design.gaps == 0:
        return stored
    while gap < beyond:
        middle = (gap + beyond) // 2
        if design.gap_rows[middle] < start:
            gap = middle + 1
        else:
            beyond = middle
    memcpy(chain.column, stored, count * sizeof(float))
    while gap < design.gaps and design.gap_rows[gap] < start + count:
        chain.column[design.gap_rows[gap] - start] = design.completions[
            (gap * design.choices + design.chosen[gap]) * design.width + c]
        gap += 1
    return chain.column


cdef void refresh_spread(Chain* chain, Response* response, Part* part) noexcept nogil:
    """Fill a part's s and root_precision from the state."""
    cdef int s, c
    cdef Py_ssize_t i
    cdef double* spread = part.channels + SPREAD * part.rows
    if part.process != NULL:
        part.log_precision = -log(process_of(&chain.links, part.process).white)
    for i in range(part.rows):
        spread[i] = part.log_precision
    for s in range(response.first_switch, response.last_switch):
        if chain.switches.on[s] and chain.switches.channel[s] == SPREAD:
            c = chain.switches.first[s]
            add_column(spread, part.coefficients[SPREAD * chain.design.width + c],
                       column(chain, c, 0, part.rows), SPREAD_LIMIT, part.rows)
    for i in range(part.rows):
        part.root_precision[i] = spread[i] / 2
    exp_inplace(part.root_precision, part.rows)


cdef void refresh(Chain* chain, Response* response, Part* part) noexcept nogil:
    """Fill all of a part's buffers from the state."""
    cdef int s, c, channel, segment
    cdef Py_ssize_t rows = part.rows
    memset(part.channels, 0, (EXPERT + part.experts) * rows * sizeof(double))
    if part.process != NULL:
        memcpy(part.channels + MEAN * rows, part.effect, rows * sizeof(double))
    for s in response.active[:response.active_count]:
        channel = chain.switches.channel[s]
        if channel == SPREAD:
            continue
        for c in range(chain.switches.first[s], chain.switches.first[s] + chain.switches.width[s]):
            add_column(part.channels + channel * rows,
                       part.coefficients[channel * chain.design.width + c],
                       column(chain, c, 0, rows), INFINITY, rows)
    refresh_spread(chain, response, part)
    memset(part.target, 0, rows * sizeof(double))
    for segment in range(part.segments):
        add_ramp(part.target, part.slopes[segment], part.latent, part.knots[segment],
                 part.knots[segment + 1], rows)


cdef double transform(const double* knots, const double* slopes, int segments,
                      double u) noexcept nogil:
    """T(u): piecewise linear, with T(0) = 0."""
    cdef double total = 0
    cdef int k
    for k in range(segments):
        total += slopes[k] * (clipped(u, knots[k], knots[k + 1])
                              - clipped(0, knots[k], knots[k + 1]))
    return total


cdef double untransform(const double* knots, const double* slopes, int segments,
                        double target) noexcept nogil:
    """The u with T(u) = target."""
    cdef int k = 1
    cdef double height = transform(knots, slopes, segments, knots[1])
    if target < height:
        return knots[1] + (target - height) / slopes[0]
    while k < segments - 1 and target > height + slopes[k] * (knots[k + 1] - knots[k]):
        height += slopes[k] * (knots[k + 1] - knots[k])
        k += 1
    return knots[k] + (target - height) / slopes[k]
