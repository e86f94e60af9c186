# The switches that one move reconsiders, and their Gram matrix in each part.
#
# A switch is on the shortlist with probability death_rate if it is on, and birth_rate if it is
# off; one that is off draws its tau^2 from the prior. Given the shortlist, its odds of being on
# are therefore multiplied by death_rate / birth_rate.

from pycmi._kernels.cmi.factor cimport Factor
from pycmi._kernels.cmi.state cimport Chain, Part, Response

cdef enum Purpose:
    FOR_MEAN    # every channel but SPREAD, weighted by the rows' precisions, and then T's ramps
    FOR_PROBIT  # the same without the ramps, weighted by the part's curvature
    FOR_SPREAD


cdef struct Entry:
    int switch
    int position     # of its first column in the Gram matrix
    double variance  # of its coefficients, a priori


cdef struct Shortlist:
    Chain* chain
    Response* response
    Purpose purpose
    Factor* factors  # one for each part, using the columns of the switches that are on
    Entry* entries   # the switches that stay on, and then those to reconsider
    int fixed, count, columns


cdef int draw_shortlist(Shortlist* shortlist, Chain* chain, Response* response,
                        Purpose purpose) noexcept nogil
cdef void release_shortlist(Shortlist* shortlist) noexcept nogil
cdef double listed_log_odds(Shortlist* shortlist, Entry* entry) noexcept nogil
cdef double take_in(Shortlist* shortlist, Entry* entry) noexcept nogil
cdef void take_out(Shortlist* shortlist, Entry* entry) noexcept nogil
cdef bint draw_pair(Shortlist* shortlist, int e, Entry** on, Entry** off) noexcept nogil
cdef void keep_coefficients(Shortlist* shortlist, const double* values) noexcept nogil
