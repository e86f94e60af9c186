# A normal regression whose coefficients are integrated out, and whose columns come and go.
#
# With X the columns in use, G = X'WX, b = X'Wz and a prior precision D, it keeps the upper
# triangle R with R'R = G + D, and the vector v with R'v = b. Then
#
#     log p(z | X) = constant + |v|^2 / 2 - log det R + log det D / 2,
#     coefficients | z ~ N(R^-1 v, R^-1 R^-T).

from numpy.random cimport bitgen_t

cdef struct Factor:
    int room              # the order of gram, and the stride of gram and root
    int size              # columns in use; lower it to take the last ones out again
    double* gram          # (room, room): G of every column that may be used
    double* score         # (room): b
    double* root          # (room, room): R
    double* solved        # (room): v
    double* work          # (room)
    int* columns          # (size): the position in gram of each column in use

cdef int allocate(Factor* f, int room) noexcept nogil
cdef void release(Factor* f) noexcept nogil
cdef double append(Factor* f, int first, int width, double precision) noexcept nogil
cdef void remove(Factor* f, int first, int width) noexcept nogil
cdef void whiten(Factor* f) noexcept nogil
cdef void solve(Factor* f, bitgen_t* rng) noexcept nogil
