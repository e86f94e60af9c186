"""The mean, given the latent values: T and the switches with the coefficients integrated out.

A switch of the shortlist has the odds

    prior odds * death_rate / birth_rate * Bayes factor,

where the Bayes factor (see factor.pxd) is a product over the response's parts. The coefficients
are then drawn together from their normal conditional.
"""

from libc.stdlib cimport calloc, free

from pycmi._kernels.cmi.factor cimport Factor, solve
from pycmi._kernels.cmi.moves.transform cimport update_transform
from pycmi._kernels.cmi.shortlist cimport (
    FOR_MEAN, Entry, Shortlist, draw_pair, draw_shortlist, keep_coefficients, listed_log_odds,
    release_shortlist, take_in, take_out,
)
from pycmi._kernels.cmi.state cimport Chain, Response
from pycmi._kernels.common.variates cimport exponential


cdef int update_mean(Chain* chain, Response* response) noexcept nogil:
    cdef Shortlist shortlist
    cdef int p, e, status = draw_shortlist(&shortlist, chain, response, FOR_MEAN)
    for p in range(response.count):
        status = status or update_transform(chain, &response.parts[p], &shortlist.factors[p])
    if status == 0:
        for e in range(shortlist.fixed, shortlist.count):
            flip(&shortlist, &shortlist.entries[e])
        for e in range(shortlist.fixed, shortlist.count):
            swap(&shortlist, e)
        status = draw_coefficients(&shortlist)
    release_shortlist(&shortlist)
    return -(status != 0)


cdef double try_on(Shortlist* shortlist, Entry* entry) noexcept nogil:
    """Turn a switch on, and return the log odds that it had."""
    cdef double odds = listed_log_odds(shortlist, entry)
    return odds + take_in(shortlist, entry)


cdef void flip(Shortlist* shortlist, Entry* entry) noexcept nogil:
    """Propose the other setting, and accept it with probability min(1, its odds)."""
    cdef bint was_on = shortlist.chain.switches.on[entry.switch]
    if was_on:
        take_out(shortlist, entry)
    cdef double odds = try_on(shortlist, entry)
    if ((-odds if was_on else odds) > -exponential(shortlist.chain.rng)) == was_on:
        take_out(shortlist, entry)


cdef void swap(Shortlist* shortlist, int e) noexcept nogil:
    """Propose a similar switch in place of one that is on, and accept by the ratio of the odds."""
    cdef Entry* old
    cdef Entry* new
    if not draw_pair(shortlist, e, &old, &new):
        return
    take_out(shortlist, old)
    cdef double ratio = -try_on(shortlist, old)
    take_out(shortlist, old)
    ratio += try_on(shortlist, new)
    if not ratio > -exponential(shortlist.chain.rng):
        take_out(shortlist, new)
        take_in(shortlist, old)


cdef int draw_coefficients(Shortlist* shortlist) noexcept nogil:
    cdef int p, i
    cdef Factor* f
    cdef double* values = <double*> calloc(shortlist.response.count * shortlist.columns,
                                           sizeof(double))
    if values == NULL:
        return -1
    for p in range(shortlist.response.count):
        f = &shortlist.factors[p]
        solve(f, shortlist.chain.rng)
        for i in range(f.size):
            values[p * shortlist.columns + f.columns[i]] = f.work[i]
    keep_coefficients(shortlist, values)
    free(values)
    return 0
