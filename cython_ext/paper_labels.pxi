# Step 3, which takes most of a sweep: every row's density in every component, and its label.

from cython.parallel cimport prange, threadid
from scipy.linalg.cython_blas cimport dgemm


cdef extern from "paper_loops.h" nogil:
    void square(double* out, const double* x, size n) noexcept
    void add_cells(
        double* out, const double* table, const int* cells, const size* starts, size rows, size H
    ) noexcept
    void add_responses(
        double* out, const double* response, const double* mean, size rows,
        const double* inverse_sd, const double* log_peak, size H,
    ) noexcept
    void pick_labels(
        int* label, const double* weight, const double* uniform, size rows, size H, double* space
    ) noexcept


cdef enum:
    BLOCK = 64  # rows labelled together, few enough to stay in the cache
    VALUES_PER_THREAD = 50000  # of the table, to make another thread worth its cost
    CELLS_PER_THREAD = 2000


cdef class Labeller(Kernel):
    """The components' parameters, and the rows that each holds: order[first[h]:first[h + 1]]."""

    cdef double[::1] log_weights, noise_variances
    cdef double[:, ::1] means, variances, coefficients
    cdef size[::1] order, first

    cdef int threads
    cdef const int[::1] row_cells  # row i's are row_cells[row_starts[i]:row_starts[i + 1]]
    cdef const size[::1] row_starts
    cdef double[:, ::1] linear, quadratic, slopes, scratch
    cdef double[::1] noise_inverse_sd, noise_log_peak, uniforms
    cdef int[::1] labels
    cdef size[::1] cursor

    def __init__(self, data, state, threads):
        super().__init__(data, len(state["log_weights"]))
        n, p, H = self.n, self.p, self.H
        self.log_weights, self.noise_variances = state["log_weights"], state["noise_variances"]
        self.means, self.variances = state["means"], state["variances"]
        self.coefficients = state["coefficients"]
        self.threads = max(1, min(threads, n * (p + 1) // VALUES_PER_THREAD, 256))
        self.row_cells, self.row_starts = data.cells_by_row
        self.linear, self.quadratic, self.slopes = np.zeros((3, p + 1, H))
        self.scratch = np.empty((self.threads, BLOCK * (p + 2 + 2 * H)))
        self.noise_inverse_sd, self.noise_log_peak = np.empty((2, H))
        self.uniforms, self.labels = np.empty(n), np.empty(n, np.intc)
        self.order = np.empty(n, np.intp)
        self.first, self.cursor = np.empty((2, H + 1), np.intp)

    def log_densities(self):
        """Return step 3's log weights as (rows, components); upper bounds where negligible."""
        cdef double[:, ::1] out = np.empty((self.n, self.H))
        cdef size start
        self.prepare_densities()
        for start in range(0, self.n, BLOCK):
            self.weigh_rows(start, min(BLOCK, self.n - start), &out[start, 0], &self.scratch[0, 0])
        return out.base

    cdef void update_labels(self, bitgen_t* rng) noexcept nogil:
        """Step 3, with the latent values and the missing responses integrated out."""
        cdef size i, block, start, rows, blocks = (self.n + BLOCK - 1) // BLOCK
        cdef double* weights
        cdef double* space
        self.prepare_densities()
        for i in range(self.n):
            self.uniforms[i] = uniform(rng)
        for block in prange(blocks, schedule="guided", num_threads=self.threads):
            start = block * BLOCK
            rows = min(BLOCK, self.n - start)
            weights = &self.scratch[threadid(), 0]
            space = weights + BLOCK * self.H
            self.weigh_rows(start, rows, weights, space)
            pick_labels(&self.labels[start], weights, &self.uniforms[start], rows, self.H, space)
        self.group_rows()

    cdef void prepare_densities(self) noexcept nogil:
        """Write each log density as a quadratic in the regressors, plus entries for the cells."""
        cdef size h, j
        for h in range(self.H):
            self.linear[0, h], self.slopes[0, h] = self.log_weights[h], self.coefficients[h, 0]
            self.noise_inverse_sd[h] = 1 / sqrt(self.noise_variances[h])
            self.noise_log_peak[h] = log(self.noise_inverse_sd[h]) - LOG_SQRT_2PI
            for j in range(self.p):
                self.mean[j, h] = self.means[h, j]
                self.inverse_sd[j, h] = 1 / sqrt(self.variances[h, j])
                self.slopes[j + 1, h] = self.coefficients[h, j + 1]
        self.set_log_peaks()
        for j in range(self.p):
            if self.kinds[j] == EXACT or self.kinds[j] == PERCENT:
                self.add_to_quadratic(j)
        cdef int threads = min(self.threads, 1 + self.cells.shape[0] // CELLS_PER_THREAD)
        for j in prange(self.p, schedule="dynamic", num_threads=threads):
            self.tabulate(j)
            if self.kinds[j] == PERCENT:
                self.cancel_quadratic(j)

    cdef void add_to_quadratic(self, size j) noexcept nogil:
        cdef double precision, mean
        cdef size h
        for h in range(self.H):
            precision, mean = self.inverse_sd[j, h] * self.inverse_sd[j, h], self.mean[j, h]
            self.linear[0, h] += self.log_peak[j, h] - 0.5 * precision * mean * mean
            self.linear[1 + j, h] = precision * mean
            self.quadratic[1 + j, h] = -0.5 * precision

    cdef void cancel_quadratic(self, size j) noexcept nogil:
        """A percentage of 0 or 100 has its cell's mass instead of the density at that bound."""
        cdef double bound, z
        cdef size c, h
        for c in range(self.first_cell[j], self.first_cell[j + 1]):
            bound = self.cells[c, 1 if self.cells[c, 0] == -INFINITY else 0]
            for h in range(self.H):
                z = (bound - self.mean[j, h]) * self.inverse_sd[j, h]
                self.cell_log_mass[c, h] -= self.log_peak[j, h] - 0.5 * z * z

    cdef void weigh_rows(self, size start, size rows, double* out, double* scratch) noexcept nogil:
        cdef double* fitted = scratch
        cdef double* squares = scratch + BLOCK * self.H
        cdef const double* x = &self.regressors[start, 0]
        cdef size width = self.p + 1
        square(squares, x, rows * width)
        multiply(out, 0, squares, &self.quadratic[0, 0], rows, width, self.H)
        multiply(out, 1, x, &self.linear[0, 0], rows, width, self.H)
        multiply(fitted, 0, x, &self.slopes[0, 0], rows, width, self.H)
        if self.row_cells.shape[0]:
            add_cells(
                out, &self.cell_log_mass[0, 0], &self.row_cells[0], &self.row_starts[start], rows,
                self.H,
            )
        add_responses(
            out, &self.response[start, 0], fitted, rows,
            &self.noise_inverse_sd[0], &self.noise_log_peak[0], self.H,
        )

    cdef void group_rows(self) noexcept nogil:
        """Sort the rows by label."""
        cdef size h, i
        self.first[:] = 0
        for i in range(self.n):
            self.first[self.labels[i] + 1] += 1
        for h in range(self.H):
            self.cursor[h] = self.first[h]
            self.first[h + 1] += self.first[h]
        for i in range(self.n):
            h = self.labels[i]
            self.order[self.cursor[h]] = i
            self.cursor[h] += 1


cdef void multiply(
    double* out, double kept, const double* a, const double* b, int m, int k, int n
) noexcept nogil:
    """out = kept out + a b, for row-major a of shape (m, k) and b of shape (k, n)."""
    cdef double one = 1
    dgemm("N", "N", &n, &m, &k, &one, <double*> b, &n, <double*> a, &k, &kept, out, &n)
