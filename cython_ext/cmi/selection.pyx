"""The most probable terms of a normal regression, by turning one switch at a time."""

from libc.math cimport INFINITY, log
from libc.stdint cimport uint8_t
from libc.stdlib cimport calloc, free

from pycmi._kernels.cmi.factor cimport Factor, allocate, append, release, remove
from pycmi._kernels.cmi.rows cimport add_scaled

cdef enum:
    PASSES = 5


cdef struct Search:
    Factor* factors  # one for each target
    int targets
    double rows, slab_scale
    const double* totals


def select(const double[:, ::1] gram, const double[:, ::1] scores, const double[::1] totals,
           double rows, double slab_scale, const int[::1] width, const double[::1] log_odds,
           double[::1] variance, double[::1] odds):
    """Improve a choice of terms in place, and return its log posterior, less a constant.

    The terms are adjacent columns X. gram is X'X, and each target z has scores X'z and a total
    z'z. A term is on where its prior variance, over that of the noise, is above 0. odds receives
    each term's log posterior odds, given the others.
    """
    cdef Search search = Search(<Factor*> calloc(len(totals), sizeof(Factor)), len(totals), rows,
                                slab_scale, &totals[0])
    cdef int t, term, first, room = len(gram)
    cdef bint changed = True, was_on
    cdef double value = 0
    if search.factors == NULL:
        raise MemoryError
    try:
        for t in range(search.targets):
            if allocate(&search.factors[t], room) < 0:
                raise MemoryError
            add_scaled(search.factors[t].gram, 1, &gram[0, 0], <Py_ssize_t> room * room)
            add_scaled(search.factors[t].score, 1, &scores[t, 0], room)
        with nogil:
            first = 0
            for term in range(width.shape[0]):
                if variance[term] > 0:
                    value += countable(log_odds[term]) + take_in(&search, first, width[term],
                                                              variance[term])
                first += width[term]
            for _ in range(PASSES):
                first, changed = 0, False
                for term in range(width.shape[0]):
                    was_on = variance[term] > 0
                    if was_on:
                        take_out(&search, first, width[term])
                        value -= countable(log_odds[term]) + evidence(&search, first, width[term],
                                                                   variance[term])
                    odds[term] = log_odds[term] + best_variance(&search, first, width[term],
                                                                &variance[term])
                    if odds[term] > 0:
                        value += countable(log_odds[term]) + take_in(&search, first, width[term],
                                                                  variance[term])
                    else:
                        variance[term] = 0
                    changed = changed or was_on != (odds[term] > 0)
                    first += width[term]
                if not changed:
                    break
        return value
    finally:
        for t in range(search.targets):
            release(&search.factors[t])
        free(search.factors)


cdef double countable(double log_odds) noexcept nogil:
    return log_odds if log_odds < INFINITY else 0


cdef double take_in(Search* search, int first, int width, double variance) noexcept nogil:
    """Append a term, and return its log Bayes factor with the noise's variance integrated out.

    That replaces |v|^2 / 2 of factor.pxd by -rows / 2 log(z'z - |v|^2). The prior variance pays
    the log of its half-Cauchy density, relative to that at the slab's scale.
    """
    cdef double ratio = variance / search.slab_scale ** 2, left, gained
    cdef double total = log(2 * ratio ** 0.5 / (1 + ratio))
    cdef Factor* f
    cdef int t, i
    for t in range(search.targets):
        f = &search.factors[t]
        total += append(f, first, width, 1 / variance)
        left, gained = search.totals[t], 0
        for i in range(f.size):
            if i < f.size - width:
                left -= f.solved[i] ** 2
            else:
                gained += f.solved[i] ** 2
        left = max(left, 1e-12 * search.totals[t] + 1e-300)
        total -= gained / 2 + search.rows / 2 * log(max(1 - gained / left, 1e-12))
    return total


cdef void take_out(Search* search, int first, int width) noexcept nogil:
    cdef int t
    for t in range(search.targets):
        remove(&search.factors[t], first, width)


cdef double evidence(Search* search, int first, int width, double variance) noexcept nogil:
    cdef double total = take_in(search, first, width, variance)
    take_out(search, first, width)
    return total


cdef double best_variance(Search* search, int first, int width, double* variance) noexcept nogil:
    """Climb a ladder of prior variances from the present one, and return the best evidence."""
    if variance[0] == 0:
        variance[0] = search.slab_scale ** 2
    cdef double best = evidence(search, first, width, variance[0]), step = 8, trial
    cdef bint moved = False
    while 1e-3 < variance[0] * step / search.slab_scale ** 2 < 1e9:
        trial = evidence(search, first, width, variance[0] * step)
        if trial > best:
            best, moved = trial, True
            variance[0] *= step
        elif moved or step < 1:
            break
        else:
            step = 1 / step
    return best
