from pycmi._kernels.cmi.state cimport Chain, Response

cdef int update_probit(Chain* chain, Response* response) noexcept nogil
