from pycmi._kernels.cmi.state cimport Chain, Part

cdef int update_shares(Chain* chain, Part* part) noexcept nogil
