"""The default model's sampler. docs/model-cmi.md states the model; each include holds a step."""

import numpy as np

cimport numpy as cnp
from libc.math cimport NAN, exp, fabs, log
from libc.string cimport memset
from numpy.random cimport bitgen_t
from scipy.special.cython_special cimport gammaln

from pycmi._kernels.common.variates cimport bitgen_of, exponential, gamma, log_gamma, normal, truncated_normal, uniform
from pycmi._kernels.common.vector_math cimport log_inplace

cnp.import_array()

include "cmi_regression.pxi"
include "cmi_stripes.pxi"
include "cmi_choices.pxi"
include "cmi_proposals.pxi"
include "cmi_latents.pxi"
include "cmi_variance.pxi"
include "cmi_mean.pxi"
include "cmi_predictors.pxi"
include "cmi_components.pxi"
include "cmi_imputation.pxi"

cdef enum:
    MIXTURE_PERIOD = 3
    SETTLING_SWEEPS = 500
    SCORES_PER_PERIOD = 4
    CACHE_LINE = 64


cdef inline bint mixture_is_due(cnp.int64_t sweep, Py_ssize_t scored) noexcept nogil:
    """The mixture costs more than a regression, and the more so the more scores there are."""
    if sweep < SETTLING_SWEEPS:
        return sweep % MIXTURE_PERIOD == 0
    return sweep % max(<Py_ssize_t> MIXTURE_PERIOD, scored // SCORES_PER_PERIOD) == 0


cdef class Sampler:
    """A view of the encoded data and of one chain's state, which it changes in place."""

    cdef list arrays
    cdef object generator
    cdef Prior prior
    cdef Rows rows
    cdef Predictors x
    cdef Gaps gaps
    cdef Design design
    cdef Fit* fits
    cdef int regressions
    cdef const int* unordered
    cdef double* level_values
    cdef double* work
    cdef cnp.int64_t* sweeps

    def __init__(self, data, dict prior, dict state, generator, int threads):
        self.arrays, self.generator, self.prior = [], generator, prior
        n, d = data.scores.shape
        room = max(MAX_MEAN_TERMS * MAX_MEAN_TERMS, (1 + 3 * d + len(state["roots"])) * TILE)
        self.rows = Rows(n, max(threads, 1), room, <double*> self.allocate(MAX_STRIPES * room))
        self.sweeps = <cnp.int64_t*> self.hold(state["sweeps"], np.int64, (1,))
        self.view_predictors(data, state)
        self.view_gaps(data, state)
        self.view_regressions(data, state)

    cdef void* hold(self, cnp.ndarray array, dtype, tuple shape) except NULL:
        if array.dtype != dtype or np.shape(array) != shape or not array.flags.c_contiguous:
            raise ValueError(f"the sampler needs a contiguous {np.dtype(dtype)} array of {shape}")
        self.arrays.append(array)
        return cnp.PyArray_DATA(array)

    cdef double* floats(self, array, tuple shape) except NULL:
        return <double*> self.hold(array, np.float64, shape)

    cdef int* integers(self, array, tuple shape) except NULL:
        return <int*> self.hold(array, np.intc, shape)

    cdef void* allocate(self, Py_ssize_t words) except NULL:
        """Reserve words of 8 bytes, not cleared. Those never touched cost no memory."""
        cdef size_t address = <size_t> self.floats(np.empty(words + 8), (words + 8,))
        return <void*> (address + -address % CACHE_LINE)

    cdef view_predictors(self, data, dict state):
        cdef Predictors* x = &self.x
        n, d = data.scores.shape
        q, levels, components = data.codes.shape[1], len(data.level_prior), len(state["roots"])
        x.rng, x.rows = bitgen_of(self.generator), &self.rows
        x.concentration = self.prior.concentration
        x.components, x.d, x.q, x.levels = components, d, q, levels
        x.first_level = self.integers(data.first_level, (q + 1,))
        x.level_prior = self.floats(data.level_prior, (levels,))
        x.scores = self.floats(own(data.scores, data), (n, d))
        x.codes = self.integers(own(data.codes, data), (n, q))
        x.labels = self.integers(state["labels"], (n,))
        x.retention = self.floats(state["retention"], (1,))
        x.log_weights = self.floats(state["log_weights"], (components,))
        x.log_shares = self.floats(state["log_shares"], (components, levels))
        x.effects = self.floats(state["effects"], (components, levels, d))
        x.roots = self.floats(state["roots"], (components, d, d))
        x.shrinkage = self.floats(state["shrinkage"], (q,))
        x.freedom = self.floats(state["freedom"], (1,))
        x.scale = self.floats(state["scale"], (d, d))
        x.counts = <double*> self.allocate(components * levels)
        x.uniforms = <double*> self.allocate(n)
        x.order = <Py_ssize_t*> self.allocate(n + components + 1)
        x.residuals = <double*> self.allocate(n * d)
        x.work = <double*> self.allocate((3 * d + levels) * d + components)
        self.unordered = self.integers(data.unordered, (q,))
        self.level_values = self.floats(state["level_values"], (levels,))
        self.work = <double*> self.allocate(d + 2 * levels)

    cdef view_gaps(self, data, dict state):
        cdef Gaps* gaps = &self.gaps
        cdef Py_ssize_t g
        cells = len(data.gap_variables)
        gaps.rows = len(data.gap_rows)
        gaps.row = <Py_ssize_t*> self.hold(data.gap_rows, np.intp, (gaps.rows,))
        gaps.first_cell = <Py_ssize_t*> self.hold(data.first_gap, np.intp, (gaps.rows + 1,))
        gaps.variable = self.integers(data.gap_variables, (cells,))
        gaps.value = self.floats(state["imputed"], (cells,))
        gaps.first_tie = self.integers(data.first_tie, (self.x.d + 1,))
        gaps.ties = self.floats(data.ties, (len(data.ties), 3))
        gaps.inputs = self.floats(own(data.inputs, data), (len(data.inputs), self.rows.count))
        for g in range(gaps.rows):
            restore_row(&self.x, gaps, g)

    cdef view_regressions(self, data, dict state):
        cdef Py_ssize_t n = self.rows.count, variables = len(data.inputs), r, v
        cdef Py_ssize_t count = len(data.lower), room = MAX_MEAN_TERMS + MAX_VARIANCE_TERMS
        cdef Fit fit
        fit.rng, fit.prior, fit.rows = self.x.rng, &self.prior, &self.rows
        fit.inputs = Inputs(<const double**> self.allocate(variables),
                            self.integers(data.discrete, (variables,)), self.level_values)
        for v in range(variables):
            fit.inputs.columns[v] = self.gaps.inputs + v * n
        fit.urn = Urn(0, self.prior.novelty, <int*> self.allocate(variables),
                      <int*> self.allocate(room * MAX_DEGREE), 0,
                      self.floats(data.neighbours, (variables, variables)), variables)
        fit.head = <Head*> self.floats(state["heads"], (count, sizeof(Head) // 8))
        fit.mean = <Term*> self.floats(state["terms"], (count, room, sizeof(Term) // 8))
        fit.lower = self.floats(data.lower, (count, n))
        fit.upper = self.floats(data.upper, (count, n))
        fit.experts = <int*> self.allocate(n)
        fit.scores = <double*> self.allocate(n)
        fit.residuals = self.design.target = <double*> self.allocate(n)
        fit.roots = <double*> self.allocate(n)
        self.design.columns[0] = <double*> self.allocate((MAX_MEAN_TERMS + 1) * (n + 7))
        for v in range(MAX_MEAN_TERMS):
            self.design.columns[v + 1] = self.design.columns[v] + (n + 7) // 8 * 8

        self.regressions = count
        self.fits = <Fit*> self.allocate(count * (sizeof(Fit) // 8 + 1))
        for r in range(count):
            fit.variance, fit.urn.variables = fit.mean + MAX_MEAN_TERMS, data.available[r]
            fit.binary = data.binary[r]
            self.fits[r] = fit
            fit.head, fit.mean = fit.head + 1, fit.mean + room
            fit.lower, fit.upper = fit.lower + n, fit.upper + n

    cdef void update_inputs(self) noexcept nogil:
        cdef double* old = self.fits.scores
        cdef double* new = self.fits.residuals
        cdef bint known = False
        cdef int k
        for k in range(self.x.q):
            if self.unordered[k]:
                if not known:
                    log_likelihoods(self.fits, self.regressions, old)
                    known = True
                update_level_values(self.fits, self.regressions, &self.x, k, self.level_values,
                                    old, new, self.work)
        if self.gaps.rows:
            if not known:
                log_likelihoods(self.fits, self.regressions, old)
            update_gaps(self.fits, self.regressions, &self.x, &self.gaps, old, new, self.work)

    cdef bint update_regression(self, Fit* fit) noexcept nogil:
        cdef int moves = 20 + fit.urn.variables, t
        fit.urn.size = 0
        memset(fit.urn.counts, 0, fit.urn.variables * sizeof(int))
        for t in range(<int> fit.head.mean_terms):
            add_to_urn(&fit.urn, &fit.mean[t])
        for t in range(<int> fit.head.variance_terms):
            add_to_urn(&fit.urn, &fit.variance[t])
        update_experts(fit)
        if not fit.binary:
            update_variance(fit, moves // 3)
        self.design.fit = fit
        return update_mean(&self.design, moves)

    cdef bint sweep(self) noexcept nogil:
        cdef int r
        if mixture_is_due(self.sweeps[0], self.x.d):
            if self.sweeps[0]:  # the first sweep fits the components to the starting labels
                update_labels(&self.x)
            if not update_components(&self.x):
                return False
        self.update_inputs()
        for r in range(self.regressions):
            if not self.update_regression(&self.fits[r]):
                return False
        self.sweeps[0] += 1
        return True

    def advance(self, Py_ssize_t sweeps):
        cdef bint sound = True
        with nogil:
            while sound and sweeps > 0:
                sound = self.sweep()
                sweeps -= 1
        if not sound:
            raise FloatingPointError(
                "the sampler met a matrix that rounding had made singular; check whether the "
                "response is an exact function of the predictors, or try another seed")


cdef own(array, data):
    """Copy the data that a chain writes imputed values into."""
    return array.copy() if len(data.gap_rows) else array
