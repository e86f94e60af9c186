from pycmi._kernels.cmi.state cimport Chain, Response

cdef int update_spread(Chain* chain, Response* response) noexcept nogil
