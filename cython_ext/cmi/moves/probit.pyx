"""The mean of yes-or-no parts, with the latent values integrated out.

Where a class is rare or nearly separable, latent values hold the mean far tighter than the data
do. So walk.pyx moves it under the likelihood itself,

    sum(w log Phi(m)) over the rows that say yes, and sum(w log Phi(-m)) over the others.
"""

from pycmi._kernels.cmi.rows cimport probit_terms
from pycmi._kernels.cmi.shortlist cimport FOR_PROBIT
from pycmi._kernels.cmi.state cimport Chain, Part, Response
from pycmi._kernels.cmi.walk cimport walk_channel


cdef int update_probit(Chain* chain, Response* response) noexcept nogil:
    return walk_channel(chain, response, FOR_PROBIT, row_terms, NULL)


cdef double row_terms(Part* part, const double* means, double* slopes,
                      double* scratch) noexcept nogil:
    return probit_terms(slopes, means, part.lower, part.weight, part.rows)
