from pycmi._kernels.cmi.factor cimport Factor
from pycmi._kernels.cmi.state cimport Chain, Part

cdef int update_transform(Chain* chain, Part* part, Factor* f) noexcept nogil
