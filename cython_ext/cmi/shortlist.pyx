"""One pass over the rows gives the Gram matrix from which some switches are moved."""

from cython cimport floating
from libc.math cimport INFINITY, log, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dsyrk

from pycmi._kernels.cmi.factor cimport Factor, allocate, append, release, remove
from pycmi._kernels.cmi.kalman cimport Belief, whiten_rows
from pycmi._kernels.cmi.moves.effects cimport filter_gains
from pycmi._kernels.cmi.regression cimport column
from pycmi._kernels.cmi.state cimport (
    EXPERT, MEAN, SPREAD, Chain, Part, Response, Switches, limit_of, prior_log_odds, turn,
)
from pycmi._kernels.common.variates cimport gamma, uniform


cdef extern from "cmi/gram.h" nogil:
    enum: GRAM_ROWS, GRAM_STRIDE, GRAM_SPARE, GRAM_LANES, OWN_PRODUCTS
    void weigh_column_float(float*, const float* x, float limit, const float* weight, Py_ssize_t n)
    void weigh_column_double(double*, const float*, float, const double*, Py_ssize_t)
    void weigh_ramp_float(float*, const float* u, float low, float high, const float* weight,
                          Py_ssize_t n)
    void weigh_ramp_double(double*, const double*, double, double, const double*, Py_ssize_t)
    void add_products_float(double* gram, const float* block, int columns, int rows)
    void add_products_double(double* gram, const double* block, int columns, int rows)

# Single precision errs by less than this share of the diagonal, which is added to keep the matrix
# positive. It serves up to a weighted sum of squares at which that is 1/4 in the log likelihood.
cdef double SINGLE_ERROR = 1e-6, MOST_SINGLE = 5e5
# A normal row has the information 1/2 about its log precision, and a heavy-tailed one less.
cdef double SPREAD_CURVATURE = 0.42


cdef int draw_shortlist(Shortlist* shortlist, Chain* chain, Response* response,
                        Purpose purpose) noexcept nogil:
    """Return -1 if memory is short, and release it either way."""
    cdef int p, e, ramps
    cdef Part* part
    shortlist.chain, shortlist.response, shortlist.purpose = chain, response, purpose
    shortlist.factors = <Factor*> calloc(response.count, sizeof(Factor))
    shortlist.entries = <Entry*> malloc(2 * (response.last_switch - response.first_switch)
                                        * sizeof(Entry))
    if shortlist.factors == NULL or shortlist.entries == NULL:
        return -1
    draw_entries(shortlist)
    for p in range(response.count if shortlist.count > 0 else 0):
        part = &response.parts[p]
        ramps = part.segments if purpose == FOR_MEAN else 0
        if allocate(&shortlist.factors[p], shortlist.columns + ramps) < 0:
            return -1
        if fill_gram(shortlist, part, &shortlist.factors[p]) < 0:
            return -1
    for e in range(shortlist.count):
        if chain.switches.on[shortlist.entries[e].switch]:
            take_in(shortlist, &shortlist.entries[e])
    return 0


cdef void release_shortlist(Shortlist* shortlist) noexcept nogil:
    cdef int p
    for p in range(shortlist.response.count if shortlist.factors != NULL else 0):
        release(&shortlist.factors[p])
    free(shortlist.factors)
    free(shortlist.entries)


cdef void draw_entries(Shortlist* shortlist) noexcept nogil:
    cdef Chain* chain = shortlist.chain
    cdef Switches* switches = &chain.switches
    cdef int first = shortlist.response.first_switch, last = shortlist.response.last_switch
    cdef Entry* listed = shortlist.entries + last - first
    cdef int s, e, count = 0
    cdef bint spreads = shortlist.purpose == FOR_SPREAD
    shortlist.fixed = shortlist.columns = 0
    for s in range(first, last):
        if (switches.channel[s] == SPREAD) != spreads:
            continue
        if (switches.log_odds[s] < INFINITY and uniform(chain.rng)
                < (switches.death_rate if switches.on[s] else switches.birth_rate)[s]):
            listed[count].switch = s
            count += 1
            if not switches.on[s] and not spreads:
                switches.variance[s] = draw_variance(shortlist, 0, 0)
        elif switches.on[s]:
            shortlist.entries[shortlist.fixed].switch = s
            shortlist.fixed += 1
    shortlist.count = shortlist.fixed + count
    for e in range(shortlist.count):
        if e >= shortlist.fixed:
            shortlist.entries[e].switch = listed[e - shortlist.fixed].switch
        shortlist.entries[e].position = shortlist.columns
        s = shortlist.entries[e].switch
        shortlist.entries[e].variance = (chain.prior.spread_scale ** 2 if spreads
                                         else switches.variance[s])
        shortlist.columns += switches.width[s]


cdef double draw_variance(Shortlist* shortlist, int count, double squares) noexcept nogil:
    """tau^2 ~ inverse gamma((nu + count) / 2, (nu scale^2 + the coefficients' squares) / 2)."""
    cdef double nu = shortlist.response.slab_freedom, scale = shortlist.response.slab_scale
    return (nu * scale * scale + squares) / max(2 * gamma(shortlist.chain.rng, (nu + count) / 2),
                                                1e-12)


cdef int fill_gram(Shortlist* shortlist, Part* part, Factor* f) noexcept nogil:
    """X'WX. An expert's columns are 0 on the other experts' rows."""
    cdef size_t c, k, room = f.room
    cdef size_t size = (room + GRAM_SPARE + EXPERT + part.experts + 1) * GRAM_STRIDE + 2 * room + 8
    cdef char* memory = <char*> malloc(size * sizeof(double))
    if memory == NULL:
        return -1
    cdef void* aligned = memory + (-<size_t> memory & 63)
    if OWN_PRODUCTS and part.process == NULL and sum_of_squares(shortlist, part) < MOST_SINGLE:
        add_blocks(shortlist, part, f, <float*> aligned)
        for c in range(room):
            f.gram[c * room + c] *= 1 + SINGLE_ERROR
    else:
        add_blocks(shortlist, part, f, <double*> aligned)
    free(memory)
    for c in range(room):
        for k in range(c):
            f.gram[k * room + c] = f.gram[c * room + k]
    return 0


cdef inline double row_weight(Purpose purpose, Part* part, Py_ssize_t i) noexcept nogil:
    if purpose == FOR_MEAN:
        return part.weight[i] * part.precisions[part.labels[i]] * part.root_precision[i] ** 2
    return part.curvature[i] if purpose == FOR_PROBIT else SPREAD_CURVATURE * part.weight[i]


cdef double sum_of_squares(Shortlist* shortlist, Part* part) noexcept nogil:
    """Of the terms that are on, each by itself as they may cancel, and of T(u) if it has ramps."""
    cdef double total = 0, terms = 1
    cdef bint ramps = shortlist.purpose == FOR_MEAN
    cdef Py_ssize_t i
    for i in range(shortlist.count):
        if shortlist.chain.switches.on[shortlist.entries[i].switch]:
            terms += shortlist.entries[i].variance
    for i in range(part.rows):
        total += row_weight(shortlist.purpose, part, i) * (terms + ramps * part.target[i] ** 2)
    return total


cdef void add_blocks(Shortlist* shortlist, Part* part, Factor* f, floating* block) noexcept nogil:
    """Shared effects are integrated out by a filter, which then applies the weights too."""
    cdef floating* roots = block + (f.room + GRAM_SPARE) * GRAM_STRIDE  # of the weights, by channel
    cdef floating* latent = roots + (EXPERT + part.experts) * GRAM_STRIDE
    cdef double* carried = <double*> (latent + GRAM_STRIDE)
    cdef int size, whole, c, stride = GRAM_STRIDE
    cdef int channel = SPREAD if shortlist.purpose == FOR_SPREAD else MEAN
    cdef Py_ssize_t start = 0, i
    cdef double one = 1
    cdef Belief* gains = NULL
    if part.process != NULL and channel == MEAN:
        gains = filter_gains(shortlist.chain, part)
    memset(carried, 0, 2 * f.room * sizeof(double))
    memset(block + f.room * GRAM_STRIDE, 0, GRAM_SPARE * GRAM_STRIDE * sizeof(floating))
    while start < part.rows:
        size = <int> min(<Py_ssize_t> GRAM_ROWS, part.rows - start)
        for i in range(size):
            latent[i] = part.latent[start + i]
            roots[channel * GRAM_STRIDE + i] = (
                1 if gains != NULL else sqrt(row_weight(shortlist.purpose, part, start + i)))
        for c in range(part.experts if channel == MEAN else 0):
            for i in range(size):
                roots[(EXPERT + c) * GRAM_STRIDE + i] = (roots[MEAN * GRAM_STRIDE + i]
                                                         * (part.labels[start + i] == c))
        weigh_block(shortlist, part, f.room, block, roots, latent, start, size)
        whole = (size + GRAM_LANES - 1) // GRAM_LANES * GRAM_LANES
        for c in range(f.room if whole > size else 0):
            memset(block + c * GRAM_STRIDE + size, 0, (whole - size) * sizeof(floating))
        if floating is float:
            add_products_float(f.gram, block, f.room, whole)
        else:
            if gains != NULL:
                whiten_rows(&shortlist.chain.links, gains, start, size, block, GRAM_STRIDE, f.room,
                            carried)
            if OWN_PRODUCTS:
                add_products_double(f.gram, block, f.room, whole)
            else:
                dsyrk(b"U", b"T", &f.room, &size, &one, block, &stride, &one, f.gram, &f.room)
        start += size


cdef void weigh_block(Shortlist* shortlist, Part* part, int room, floating* block,
                      const floating* roots, const floating* latent, Py_ssize_t start,
                      int size) noexcept nogil:
    cdef Switches* switches = &shortlist.chain.switches
    cdef const float* values
    cdef const floating* weights
    cdef int e, s, c
    for e in range(shortlist.count):
        s = shortlist.entries[e].switch
        weights = roots + switches.channel[s] * GRAM_STRIDE
        for c in range(switches.width[s]):
            values = column(shortlist.chain, switches.first[s] + c, start, size)
            if floating is float:
                weigh_column_float(block, values, limit_of(switches.channel[s]), weights, size)
            else:
                weigh_column_double(block, values, limit_of(switches.channel[s]), weights, size)
            block += GRAM_STRIDE
    weights = roots + MEAN * GRAM_STRIDE
    for c in range(room - shortlist.columns):
        if floating is float:
            weigh_ramp_float(block, latent, part.knots[c], part.knots[c + 1], weights, size)
        else:
            weigh_ramp_double(block, latent, part.knots[c], part.knots[c + 1], weights, size)
        block += GRAM_STRIDE


cdef double listed_log_odds(Shortlist* shortlist, Entry* entry) noexcept nogil:
    """The log odds, before the data, of a switch of the shortlist that is off."""
    cdef Switches* switches = &shortlist.chain.switches
    return (prior_log_odds(switches, shortlist.response, entry.switch)
            + log(switches.death_rate[entry.switch] / switches.birth_rate[entry.switch]))


cdef double take_in(Shortlist* shortlist, Entry* entry) noexcept nogil:
    """Turn a switch on, and return the log Bayes factor of its columns over all the parts."""
    cdef Switches* switches = &shortlist.chain.switches
    cdef double total = 0
    cdef int p
    for p in range(shortlist.response.count):
        total += append(&shortlist.factors[p], entry.position, switches.width[entry.switch],
                        1 / entry.variance)
    turn(switches, shortlist.response, entry.switch, True)
    return total


cdef void take_out(Shortlist* shortlist, Entry* entry) noexcept nogil:
    cdef int p
    for p in range(shortlist.response.count):
        remove(&shortlist.factors[p], entry.position, shortlist.chain.switches.width[entry.switch])
    turn(&shortlist.chain.switches, shortlist.response, entry.switch, False)


cdef bint draw_pair(Shortlist* shortlist, int e, Entry** on, Entry** off) noexcept nogil:
    """Pair an entry with a similar one, and say whether just one of the two is on.

    The choice goes by the fourth power of their first columns' correlation, whatever is on.
    """
    cdef Factor* f = shortlist.factors
    cdef size_t own = shortlist.entries[e].position, other
    cdef double total = 0.1, weight
    cdef int k, chosen = e
    for k in range(shortlist.fixed, shortlist.count):
        other = shortlist.entries[k].position
        weight = f.gram[own * f.room + other] ** 2 / (
            f.gram[own * (f.room + 1)] * f.gram[other * (f.room + 1)] + 1e-300)
        if k != e and weight > 0.1:
            total += weight * weight
            if uniform(shortlist.chain.rng) * total < weight * weight:
                chosen = k
    on[0], off[0] = &shortlist.entries[e], &shortlist.entries[chosen]
    if shortlist.chain.switches.on[off[0].switch]:
        on[0], off[0] = off[0], on[0]
    return shortlist.chain.switches.on[on[0].switch] != shortlist.chain.switches.on[off[0].switch]


cdef void keep_coefficients(Shortlist* shortlist, const double* values) noexcept nogil:
    """Copy (parts, columns) coefficients into the state, and draw each tau^2 given them."""
    cdef Switches* switches = &shortlist.chain.switches
    cdef Response* response = shortlist.response
    cdef double* kept
    cdef double squares
    cdef int p, e, s, c
    for e in range(shortlist.count):
        s, squares = shortlist.entries[e].switch, 0
        for p in range(response.count):
            kept = (response.parts[p].coefficients + switches.first[s]
                    + switches.channel[s] * shortlist.chain.design.width)
            for c in range(switches.width[s]):
                kept[c] = values[p * shortlist.columns + shortlist.entries[e].position + c]
                squares += kept[c] * kept[c]
        if switches.on[s] and shortlist.purpose != FOR_SPREAD:
            switches.variance[s] = draw_variance(shortlist, response.count * switches.width[s],
                                                 squares)
