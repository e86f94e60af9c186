"""Rows that share effects, turned into independent surprises.

With F the variance of a row's surprise v given the rows before, the log likelihood is the sum of
-power (log F + v^2 / F) / 2. So a regression on such rows is a plain one on sqrt(power / F) v.
"""

from libc.math cimport INFINITY, exp, log, pow, sqrt

import numpy as np

from pycmi._kernels.cmi.state cimport Links

cdef enum:
    ABREAST = 4  # columns whitened together, as each must wait for its own last row

# Without noise of their own, rows that are seen as intervals would hold the process still.
cdef double LEAST_WHITE = 0.03
# A process without memory could pass for that noise, and the chains would wander between the two.
cdef double LEAST_MEMORY = 0.3


cdef Process process_of(const Links* links, const double* free) noexcept nogil:
    cdef Process process = Process(exp(free[0]) if links.grouped else 0, 1, 0, 0)
    if links.timed:
        process.white = LEAST_WHITE + (1 - LEAST_WHITE) / (1 + exp(-free[1]))
        process.memory = LEAST_MEMORY + (1 - LEAST_MEMORY) / (1 + exp(-free[2]))
        process.stationary = (1 - process.white) / (1 - process.memory * process.memory)
    return process


cdef void run_filter(const Links* links, Process process, const double* precision,
                     const double* values, Py_ssize_t rows, Belief* beliefs) noexcept nogil:
    """precision is that of a row's own noise, times its weight and before white. values, which
    only the means need, may be NULL."""
    cdef Belief now = Belief(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
    cdef double step = -1, own, inverse, with_a, with_c, surprise
    cdef Py_ssize_t i
    for i in range(rows):
        if links.step[i] != step:
            step = links.step[i]
            now.decay = pow(process.memory, step)
            now.added = process.stationary * (1 - now.decay * now.decay)
        if step == INFINITY:
            now.a, now.aa = 0, process.between
        now.c *= now.decay
        now.ac *= now.decay
        now.cc = now.decay * now.decay * now.cc + now.added
        with_a, with_c = now.aa + now.ac, now.ac + now.cc
        now.forecast, now.doubt = now.a + now.c, max(with_a + with_c, 0.0)
        own = precision[i] / (links.power[i] * process.white)
        inverse = own / (1 + own * now.doubt)
        now.scale = sqrt(links.power[i] * inverse)
        now.gain_a, now.gain_c = with_a * inverse, with_c * inverse
        if values != NULL:
            surprise = values[i] - now.forecast
            now.a += now.gain_a * surprise
            now.c += now.gain_c * surprise
        now.aa -= now.gain_a * with_a
        now.ac -= now.gain_a * with_c
        now.cc -= now.gain_c * with_c
        beliefs[i] = now


cdef void whiten_rows(const Links* links, const Belief* beliefs, Py_ssize_t start, Py_ssize_t rows,
                      double* block, Py_ssize_t stride, int columns, double* carried) noexcept nogil:
    """Whiten a block of rows in place. carried holds each column's a and c between blocks."""
    cdef const Belief* row
    cdef double* means
    cdef double kept, surprise
    cdef Py_ssize_t i
    cdef int first = 0, k
    while first < columns:
        for i in range(rows):
            row, kept = &beliefs[start + i], links.step[start + i] < INFINITY
            for k in range(first, min(first + ABREAST, columns)):
                means = carried + 2 * k
                surprise = block[k * stride + i] - kept * means[0] - row.decay * means[1]
                means[0] = kept * means[0] + row.gain_a * surprise
                means[1] = row.decay * means[1] + row.gain_c * surprise
                block[k * stride + i] = row.scale * surprise
        first += ABREAST


cdef void sum_surprises(const Links* links, const Belief* beliefs, const double* values,
                        Py_ssize_t rows, double* squares, double* logs) noexcept nogil:
    """Sum power v^2 / F and power log(F / power), over the rows that have a weight."""
    cdef Py_ssize_t i
    squares[0] = logs[0] = 0
    for i in range(rows):
        if beliefs[i].scale > 0:
            squares[0] += (beliefs[i].scale * (values[i] - beliefs[i].forecast)) ** 2
            logs[0] -= 2 * links.power[i] * log(beliefs[i].scale)


cdef class Filter:
    """The filter for NumPy, on rows of equal noise. Each thread needs its own."""

    cdef Links links
    cdef const double[::1] step, power, weight
    cdef unsigned char[::1] memory
    cdef Belief* beliefs

    def __init__(self, collection, weight):
        self.step, self.power, self.weight = collection.step, collection.power, weight
        if not 0 < len(self.step) == len(self.power) == len(self.weight):
            raise ValueError("The weights do not fit the rows.")
        self.links = Links(&self.step[0], &self.power[0], collection.grouped, collection.timed)
        self.memory = np.empty(len(weight) * sizeof(Belief), np.uint8)
        self.beliefs = <Belief*> &self.memory[0]

    cdef run(self, const double[::1] free, const double[::1] values):
        if len(free) != 3 or len(values) != len(self.step):
            raise ValueError("The values do not fit the rows.")
        run_filter(&self.links, process_of(&self.links, &free[0]), &self.weight[0], &values[0],
                   len(values), self.beliefs)

    def sums(self, free, const double[::1] values):
        """Return the two sums of minus twice the log likelihood: of squares, and of logarithms."""
        cdef double squares, logs
        self.run(free, values)
        sum_surprises(&self.links, self.beliefs, &values[0], len(values), &squares, &logs)
        return squares, logs

    def forecast(self, free, values):
        """Return the mean of each row's effect, given the rows before."""
        self.run(free, values)
        cdef double[::1] out = np.empty(len(values))
        cdef Py_ssize_t i
        for i in range(out.shape[0]):
            out[i] = self.beliefs[i].forecast
        return np.asarray(out)

    def whiten(self, free, columns):
        """Return (columns, rows) scaled surprises."""
        cdef double[:, ::1] out = np.array(columns, float, order="C")
        cdef double[::1] carried = np.zeros(2 * len(out))
        self.run(free, np.zeros(out.shape[1]))
        whiten_rows(&self.links, self.beliefs, 0, out.shape[1], &out[0, 0], out.shape[1],
                    out.shape[0], &carried[0])
        return np.asarray(out)
