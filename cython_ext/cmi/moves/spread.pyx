"""The log precision s, with the labels integrated out. The labels must be drawn again next.

With r_k a row's residual under expert k, walk.pyx moves s under the likelihood

    sum(w log(sum_k pi_k sqrt(omega_k exp(s)) exp(-omega_k exp(s) r_k^2 / 2))).
"""

from libc.math cimport sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from pycmi._kernels.cmi.regression cimport refresh_spread
from pycmi._kernels.cmi.rows cimport add_expert_terms, mixture_spread_terms, normal_spread_terms
from pycmi._kernels.cmi.shortlist cimport FOR_SPREAD
from pycmi._kernels.cmi.state cimport EXPERT, MEAN, Chain, Part, Response
from pycmi._kernels.cmi.walk cimport walk_channel
from pycmi._kernels.common.vector_math cimport exp_inplace


cdef int update_spread(Chain* chain, Response* response) noexcept nogil:
    cdef Part* part = response.parts
    cdef Py_ssize_t i, rows = part.rows
    cdef double r
    cdef int k, status
    # omega_k r_k^2 / 2 for each expert, and then two more rows for row_terms.
    cdef double* halves = <double*> malloc((part.experts + 2) * rows * sizeof(double))
    if halves == NULL:
        return -1
    for k in range(part.experts):
        for i in range(rows):
            r = (part.target[i] - part.channels[MEAN * rows + i]
                 - part.channels[(EXPERT + k) * rows + i])
            halves[k * rows + i] = 0.5 * part.precisions[k] * r * r
    status = walk_channel(chain, response, FOR_SPREAD, row_terms, halves)
    free(halves)
    refresh_spread(chain, response, part)
    return status


cdef double row_terms(Part* part, const double* s, double* slopes, double* halves) noexcept nogil:
    cdef Py_ssize_t rows = part.rows
    if part.experts == 1:
        return normal_spread_terms(slopes, s, halves, part.weight, rows)
    cdef double* precisions = halves + part.experts * rows
    cdef double* masses = precisions + rows
    cdef int k
    memcpy(precisions, s, rows * sizeof(double))
    exp_inplace(precisions, rows)
    memset(masses, 0, rows * sizeof(double))
    memset(slopes, 0, rows * sizeof(double))
    for k in range(part.experts):
        add_expert_terms(masses, slopes, part.shares[k] * sqrt(part.precisions[k]), precisions,
                         halves + k * rows, rows)
    return mixture_spread_terms(slopes, s, masses, part.weight, rows)
