# What every move needs of a part: its columns, its channels and its transform.

from pycmi._kernels.cmi.state cimport Chain, Design, Part, Response

cdef const float* column(Chain* chain, int c, Py_ssize_t start, Py_ssize_t count) noexcept nogil
cdef void refresh_spread(Chain* chain, Response* response, Part* part) noexcept nogil
cdef void refresh(Chain* chain, Response* response, Part* part) noexcept nogil
cdef double transform(const double* knots, const double* slopes, int segments,
                      double u) noexcept nogil
cdef double untransform(const double* knots, const double* slopes, int segments,
                        double target) noexcept nogil
