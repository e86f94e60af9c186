from pycmi._kernels.cmi.state cimport Chain, Part

cdef void draw_experts(Chain* chain, Part* part) noexcept nogil
