from pycmi._kernels.cmi.state cimport Chain

cdef void complete_rows(Chain* chain) noexcept nogil
