from pycmi._kernels.cmi.kalman cimport Belief
from pycmi._kernels.cmi.state cimport Chain, Part

cdef Belief* filter_gains(Chain* chain, Part* part) noexcept nogil
cdef void update_effects(Chain* chain, Part* part) noexcept nogil
