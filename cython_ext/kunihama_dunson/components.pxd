from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

from .loops cimport size
from .state cimport State
from .table cimport Table


cdef class Components:
    cdef Table table
    cdef int threads
    cdef double response_variance
    cdef const int[::1] row_cells, predictor_of  # the cells by row, and each cell's predictor
    cdef const size[::1] row_starts
    cdef uint64_t[:, ::1] seeds  # of each component's stream
    # Room for what Members describes. A component that fits a thread's cached_columns uses those.
    cdef double[::1] columns, residuals
    cdef double[:, ::1] cached_columns, squares, latent_sums, latent_squares

    cdef void update(self, State state, bitgen_t* rng) noexcept nogil
