from pycmi._kernels.cmi.state cimport Chain, Response

cdef int update_mean(Chain* chain, Response* response) noexcept nogil
