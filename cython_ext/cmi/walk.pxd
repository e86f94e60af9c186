# Moves of one channel's switches and coefficients under any smooth likelihood of its rows.

from pycmi._kernels.cmi.shortlist cimport Purpose
from pycmi._kernels.cmi.state cimport Chain, Part, Response

# Return a part's log likelihood at the channel's values, and give each row's derivative.
ctypedef double (*RowTerms)(Part* part, const double* values, double* slopes,
                            double* scratch) noexcept nogil

cdef int walk_channel(Chain* chain, Response* response, Purpose purpose, RowTerms row_terms,
                      double* scratch) noexcept nogil
