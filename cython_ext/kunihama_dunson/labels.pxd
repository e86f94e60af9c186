from numpy.random cimport bitgen_t

from .loops cimport size
from .state cimport State
from .table cimport Table


cdef class Labeller:
    cdef Table table
    cdef int threads
    cdef const int[::1] row_cells  # row i's are row_cells[row_starts[i]:row_starts[i + 1]]
    cdef const size[::1] row_starts
    cdef double[:, ::1] linear, quadratic, slopes  # (p + 1, H): what multiplies u, u², and u in u'β
    cdef double[::1] noise_inverse_sd, noise_log_peak  # (H,): 1 / σ and log(1 / (σ √(2π)))
    cdef double[:, ::1] log_weights, fitted, squares, running_sums  # of each thread's block
    cdef double[::1] uniforms
    cdef int[::1] labels
    cdef size[::1] next_place  # in state.order, for each component

    cdef void update(self, State state, bitgen_t* rng) noexcept nogil
