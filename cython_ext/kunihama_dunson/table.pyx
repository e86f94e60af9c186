import numpy as np

from pycmi._kernels.common.vector_math cimport log_inplace
from .loops cimport tabulate_cells


cdef const double* first_value(const double[:, ::1] array):
    return &array[0, 0] if array.shape[0] else NULL


cdef class Table:
    def __init__(self, data, size components):
        self.memory, self.regressors, self.cell = [data], data.regressors, data.cell
        self.kinds, self.first_cell = data.kinds, data.first_cell
        self.response = <const Interval*> first_value(data.response)
        self.units = <const Units*> first_value(data.units)
        self.cells = <const Cell*> first_value(data.cells)
        self.n, self.p, self.H = self.cell.shape[1], self.cell.shape[0], components
        self.mean, self.inverse_sd, self.log_peak = np.empty((3, self.p, self.H))
        self.cell_log_mass = np.empty((len(data.cells), self.H))

    cdef void set_log_peaks(self) noexcept nogil:
        """log(1 / (τ √(2π))), once `inverse_sd` is set."""
        cdef size j, h
        for j in range(self.p):
            for h in range(self.H):
                self.log_peak[j, h] = 0.3989422804014327 * self.inverse_sd[j, h]
        log_inplace(&self.log_peak[0, 0], self.p * self.H)

    cdef void tabulate(self, size j) noexcept nogil:
        """log(Φ((hi − μ) / τ) − Φ((lo − μ) / τ)) for each cell of predictor j."""
        cdef size first = self.first_cell[j], count = self.first_cell[j + 1] - first
        if count:
            tabulate_cells(
                &self.cell_log_mass[first, 0], self.cells + first, count,
                &self.mean[j, 0], &self.inverse_sd[j, 0], &self.log_peak[j, 0], self.H,
            )

    cdef void* reserve(self, size length) except NULL:
        """Lend a buffer of this many bytes, which lasts as long as the table."""
        cdef unsigned char[::1] buffer = np.empty(max(length, 1), np.uint8)
        self.memory.append(buffer.base)
        return &buffer[0]
