"""Births, deaths and Hamiltonian steps in a channel whose coefficients cannot be integrated out.

Let h be the log likelihood plus the coefficients' log prior. The factor R comes from fixed weights
that approximate its curvature. They only shape the proposals. With g the gradient of h and R'v = g:

- A birth appends columns, draws e ~ N(0, I) for them, and moves all the coefficients by
  R^-1 (0, v_new + e), so that the old columns give up what the new ones take over. Its ratio is

      odds * exp(h' - h + |e|^2 / 2) * sqrt(det D_new) / det R_new / P.

  P is the chance that it is pursued at all: the same with |v_new|^2 / 2 as the exponent, if that
  is below 1.
- A death is the reverse, and a swap is a death and then a birth.
- Hamiltonian steps with the mass matrix R'R move the coefficients within one set of switches.
"""

from libc.math cimport INFINITY, NAN, isnan, log
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from pycmi._kernels.cmi.factor cimport Factor, solve, whiten
from pycmi._kernels.cmi.regression cimport column
from pycmi._kernels.cmi.rows cimport add_column, column_dot, dot
from pycmi._kernels.cmi.shortlist cimport (
    FOR_SPREAD, Entry, Purpose, Shortlist, draw_pair, draw_shortlist, keep_coefficients,
    listed_log_odds, release_shortlist, take_in, take_out,
)
from pycmi._kernels.cmi.state cimport MEAN, SPREAD, Chain, Part, Response, Switches, limit_of
from pycmi._kernels.common.variates cimport exponential, normal, uniform

cdef enum:
    LEAPS = 4
    ROUNDS = 3  # of Hamiltonian steps and new prior variances, which hold each other back


cdef struct Point:        # the coefficients of every part, and what follows from them
    double* coefficients  # (parts, columns), by position in the Gram matrix
    double* pulls         # (parts, columns): the log likelihood's gradient, or NaN until needed
    double* heights       # (parts): h
    double* values        # (all the parts' rows): of the channel
    double* slopes        # the derivative of each row's log likelihood


cdef struct Walk:
    Shortlist shortlist
    Point now
    double* saved         # a copy of the point, from before a proposal
    size_t size           # of a point, in doubles
    RowTerms row_terms
    double* scratch       # for row_terms
    int channel
    float limit           # to which the channel clips its columns
    int* design_column    # (columns)
    double* variance      # (columns): prior
    Py_ssize_t* first_row  # (parts)
    double* momentum      # (columns)


cdef int walk_channel(Chain* chain, Response* response, Purpose purpose, RowTerms row_terms,
                      double* scratch) noexcept nogil:
    cdef Walk walk
    cdef Shortlist* shortlist = &walk.shortlist
    cdef Entry* old
    cdef Entry* new
    cdef int e, p, turn, status = draw_shortlist(shortlist, chain, response, purpose)
    walk.row_terms, walk.scratch = row_terms, scratch
    walk.channel = SPREAD if purpose == FOR_SPREAD else MEAN
    walk.limit = limit_of(walk.channel)
    if status == 0 and shortlist.count > 0:
        status = set_out(&walk)
    if status == 0 and shortlist.count > 0:
        for e in range(shortlist.fixed, shortlist.count):
            old = new = &shortlist.entries[e]
            if chain.switches.on[old.switch]:
                jump(&walk, old, NULL)
            else:
                jump(&walk, NULL, new)
        for e in range(shortlist.fixed, shortlist.count):
            if draw_pair(shortlist, e, &old, &new):
                jump(&walk, old, new)
        for turn in range(1 if purpose == FOR_SPREAD else ROUNDS):
            if turn > 0:
                renew_prior(&walk)
            for p in range(response.count if shortlist.factors.size > 0 else 0):
                leap(&walk, p)
            keep_coefficients(shortlist, walk.now.coefficients)
        free(walk.now.coefficients)
    release_shortlist(shortlist)
    return status


cdef int set_out(Walk* walk) noexcept nogil:
    """Lay out the buffers in one allocation, and take the present point from the state."""
    cdef Shortlist* shortlist = &walk.shortlist
    cdef Switches* switches = &shortlist.chain.switches
    cdef Part* parts = shortlist.response.parts
    cdef int count = shortlist.response.count, columns = shortlist.columns, p, e, c
    cdef Py_ssize_t rows = 0
    for p in range(count):
        rows += parts[p].rows
    walk.size = count * (2 * columns + 1) + 2 * rows
    cdef double* memory = <double*> malloc((2 * walk.size + 3 * columns + count) * sizeof(double))
    if memory == NULL:
        return -1
    walk.now = point_at(memory, count, columns, rows)
    walk.saved = memory + walk.size
    walk.momentum = memory + 2 * walk.size
    walk.design_column = <int*> (walk.momentum + columns)
    walk.variance = walk.momentum + 2 * columns
    walk.first_row = <Py_ssize_t*> (walk.momentum + 3 * columns)
    for e in range(shortlist.count):
        for c in range(switches.width[shortlist.entries[e].switch]):
            walk.variance[shortlist.entries[e].position + c] = shortlist.entries[e].variance
            walk.design_column[shortlist.entries[e].position + c] = (
                switches.first[shortlist.entries[e].switch] + c)
    rows = 0
    for p in range(count):
        walk.first_row[p] = rows
        memcpy(walk.now.values + rows, parts[p].channels + walk.channel * parts[p].rows,
               parts[p].rows * sizeof(double))
        rows += parts[p].rows
        for c in range(columns):
            walk.now.coefficients[p * columns + c] = parts[p].coefficients[
                walk.channel * shortlist.chain.design.width + walk.design_column[c]]
        measure(walk, p)
    return 0


cdef void renew_prior(Walk* walk) noexcept nogil:
    """Bring the factors and h up to date with new prior variances."""
    cdef Shortlist* shortlist = &walk.shortlist
    cdef Switches* switches = &shortlist.chain.switches
    cdef Entry* entry
    cdef int p, e, c
    for p in range(shortlist.response.count):
        shortlist.factors[p].size = 0
    for e in range(shortlist.count):
        entry = &shortlist.entries[e]
        if switches.on[entry.switch]:
            entry.variance = switches.variance[entry.switch]
            take_in(shortlist, entry)
            for c in range(entry.position, entry.position + switches.width[entry.switch]):
                walk.variance[c] = entry.variance
    for p in range(shortlist.response.count):
        measure(walk, p)


cdef Point point_at(double* memory, int parts, int columns, Py_ssize_t rows) noexcept nogil:
    cdef double* heights = memory + 2 * parts * columns
    return Point(memory, memory + parts * columns, heights, heights + parts, heights + parts + rows)


cdef void measure(Walk* walk, int p) noexcept nogil:
    """Work out h and the rows' slopes from the channel's values."""
    cdef Part* part = &walk.shortlist.response.parts[p]
    cdef double* coefficients = walk.now.coefficients + p * walk.shortlist.columns
    cdef Factor* f = &walk.shortlist.factors[p]
    cdef double height = walk.row_terms(part, walk.now.values + walk.first_row[p],
                                        walk.now.slopes + walk.first_row[p], walk.scratch)
    cdef int c
    for c in f.columns[:f.size]:
        height -= coefficients[c] ** 2 / (2 * walk.variance[c])
    walk.now.heights[p] = height
    for c in range(walk.shortlist.columns):
        walk.now.pulls[p * walk.shortlist.columns + c] = NAN


cdef void whiten_gradient(Walk* walk, int p) noexcept nogil:
    """Put v in the factor's solved."""
    cdef Chain* chain = walk.shortlist.chain
    cdef Py_ssize_t rows = walk.shortlist.response.parts[p].rows
    cdef Factor* f = &walk.shortlist.factors[p]
    cdef int i, c, at
    for i in range(f.size):
        c = f.columns[i]
        at = p * walk.shortlist.columns + c
        if isnan(walk.now.pulls[at]):
            walk.now.pulls[at] = column_dot(walk.now.slopes + walk.first_row[p],
                                            column(chain, walk.design_column[c], 0, rows),
                                            walk.limit, rows)
        f.solved[i] = walk.now.pulls[at] - walk.now.coefficients[at] / walk.variance[c]
    whiten(f)


cdef void step(Walk* walk, int p) noexcept nogil:
    """Move the coefficients by R^-1 times the factor's solved."""
    cdef Py_ssize_t rows = walk.shortlist.response.parts[p].rows
    cdef Factor* f = &walk.shortlist.factors[p]
    cdef int i
    solve(f, NULL)
    for i in range(f.size):
        walk.now.coefficients[p * walk.shortlist.columns + f.columns[i]] += f.work[i]
        add_column(walk.now.values + walk.first_row[p], f.work[i],
                   column(walk.shortlist.chain, walk.design_column[f.columns[i]], 0, rows),
                   walk.limit, rows)
    measure(walk, p)


cdef double foresee(Walk* walk, Entry* entry, double* volume) noexcept nogil:
    """Find v where the last columns in use, an entry's, are 0. Return |v_new|^2 / 2 over the parts,
    and add log(sqrt(det D_new) / det R_new) to the volume."""
    cdef Switches* switches = &walk.shortlist.chain.switches
    cdef double total = 0
    cdef Factor* f
    cdef int p, i
    for p in range(walk.shortlist.response.count):
        f = &walk.shortlist.factors[p]
        whiten_gradient(walk, p)
        for i in range(f.size - switches.width[entry.switch], f.size):
            total += f.solved[i] ** 2 / 2
            volume[0] -= 0.5 * log(f.root[<size_t> i * (f.room + 1)] ** 2 * entry.variance)
    return total


cdef double give_birth(Walk* walk, Entry* entry) noexcept nogil:
    """Move as a birth does, after foresee, and return h' - h + |e|^2 / 2."""
    cdef int width = walk.shortlist.chain.switches.width[entry.switch], p, i
    cdef double total = 0, error
    cdef Factor* f
    for p in range(walk.shortlist.response.count):
        f = &walk.shortlist.factors[p]
        memset(f.solved, 0, (f.size - width) * sizeof(double))
        for i in range(f.size - width, f.size):
            error = normal(walk.shortlist.chain.rng)
            f.solved[i] += error
            total += error * error / 2
        total -= walk.now.heights[p]
        step(walk, p)
        total += walk.now.heights[p]
    return total


cdef double put_to_death(Walk* walk, Entry* entry) noexcept nogil:
    """Undo the birth that would have led here, and return the log of its ratio."""
    cdef Shortlist* shortlist = &walk.shortlist
    cdef int width = shortlist.chain.switches.width[entry.switch], p, i, first
    cdef double total = 0
    cdef double* own
    cdef Factor* f
    take_out(shortlist, entry)
    cdef double odds = listed_log_odds(shortlist, entry)
    take_in(shortlist, entry)
    for p in range(shortlist.response.count):
        f = &shortlist.factors[p]
        own, first = walk.now.coefficients + p * shortlist.columns + entry.position, f.size - width
        memset(f.solved, 0, first * sizeof(double))
        for i in range(first, f.size):
            f.solved[i] = -dot(f.root + <size_t> i * (f.room + 1), own + i - first, f.size - i)
            walk.momentum[i] = f.solved[i]
        total += walk.now.heights[p]
        step(walk, p)
        total -= walk.now.heights[p]
        memset(own, 0, width * sizeof(double))
        whiten_gradient(walk, p)
        for i in range(first, f.size):
            total += (walk.momentum[i] + f.solved[i]) ** 2 / 2
    cdef double foreseen = foresee(walk, entry, &odds)
    take_out(shortlist, entry)
    return odds + total - min(odds + foreseen, 0.0)


cdef void jump(Walk* walk, Entry* old, Entry* new) noexcept nogil:
    """Propose the death of old, the birth of new, or both."""
    cdef Shortlist* shortlist = &walk.shortlist
    cdef double ratio = 0, odds, pursued
    cdef bint moved = old != NULL
    if old != NULL:
        memcpy(walk.saved, walk.now.coefficients, walk.size * sizeof(double))
        ratio -= put_to_death(walk, old)
    if new != NULL:
        odds = listed_log_odds(shortlist, new)
        take_in(shortlist, new)
        pursued = foresee(walk, new, &odds)
        pursued = min(pursued + odds, 0.0)
        if pursued > -exponential(shortlist.chain.rng):
            if not moved:
                memcpy(walk.saved, walk.now.coefficients, walk.size * sizeof(double))
            moved = True
            ratio += odds - pursued + give_birth(walk, new)
        else:
            ratio = -INFINITY
    if ratio > -exponential(shortlist.chain.rng):
        return
    if moved:
        memcpy(walk.now.coefficients, walk.saved, walk.size * sizeof(double))
    if new != NULL:
        take_out(shortlist, new)
    if old != NULL:
        take_in(shortlist, old)


cdef void leap(Walk* walk, int p) noexcept nogil:
    """One leapfrog trajectory, with a random step because the curvature is only approximate.

    If it is refused, h and the slopes are left to be measured again.
    """
    cdef Chain* chain = walk.shortlist.chain
    cdef Factor* f = &walk.shortlist.factors[p]
    cdef int columns = walk.shortlist.columns, i, k
    cdef double size = 0.1 + 0.5 * uniform(chain.rng), ratio = -walk.now.heights[p]
    cdef double* coefficients = walk.now.coefficients + p * columns
    cdef double* values = walk.now.values + walk.first_row[p]
    cdef Py_ssize_t rows = walk.shortlist.response.parts[p].rows
    memcpy(walk.saved, coefficients, columns * sizeof(double))
    memcpy(walk.saved + columns, values, rows * sizeof(double))
    for i in range(f.size):
        walk.momentum[i] = normal(chain.rng)
        ratio += walk.momentum[i] ** 2 / 2
    for k in range(LEAPS + 1):
        whiten_gradient(walk, p)
        for i in range(f.size):
            walk.momentum[i] += size * f.solved[i] * (1 if 0 < k < LEAPS else 0.5)
            f.solved[i] = size * walk.momentum[i]
        if k < LEAPS:
            step(walk, p)
    for i in range(f.size):
        ratio -= walk.momentum[i] ** 2 / 2
    if not ratio + walk.now.heights[p] > -exponential(chain.rng):
        memcpy(coefficients, walk.saved, columns * sizeof(double))
        memcpy(values, walk.saved + columns, rows * sizeof(double))
