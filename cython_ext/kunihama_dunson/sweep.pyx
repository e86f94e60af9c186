"""The blocked Gibbs sampler of Kunihama and Dunson (2014), with their supplement's step numbers.

Step 3 integrates the latent values out, so they are redrawn straight after it; and neither they
nor the labels then need to outlive the sweep.
"""

from libc.math cimport exp, fabs, log1p, sqrt

from pycmi._kernels.common.variates cimport bitgen_of, bitgen_t, gamma, log_gamma
from .components cimport Components
from .labels cimport Labeller
from .loops cimport size
from .state cimport State
from .table cimport Table

cdef size VALUES_PER_THREAD = 50000  # of the table, to make another thread worth its cost


cdef class Sampler:
    """One chain. It updates the arrays of ``state`` in place; the caller checks their shapes."""

    cdef State state
    cdef Labeller labeller
    cdef Components components
    cdef object generator  # owns rng
    cdef bitgen_t* rng

    def __init__(self, data, prior, state, generator, threads):
        self.state = State(state, prior, len(data.response))
        table = Table(data, self.state.H)
        threads = max(1, min(threads, data.regressors.size // VALUES_PER_THREAD, 256))
        self.labeller = Labeller(data, table, threads)
        self.components = Components(data, table, threads)
        self.generator, self.rng = generator, bitgen_of(generator)

    cdef void run(self, size sweeps) noexcept nogil:
        for _ in range(sweeps):
            self.labeller.update(self.state, self.rng)  # step 3
            self.components.update(self.state, self.rng)  # steps 10, 11, and 4 to 8
            update_inclusion(self.state, self.rng)
            update_sticks(self.state, self.rng)
            update_concentration(self.state, self.rng)

    def advance(self, size sweeps):
        with nogil:
            self.run(sweeps)

    def sample(self, posterior, size thin):
        """Fill the arrays of ``posterior``, running ``thin`` sweeps for each draw."""
        cdef int[::1] occupied = posterior["occupied"]
        cdef double[:, ::1] log_weights = posterior["log_weights"]
        cdef double[:, ::1] intercepts = posterior["intercepts"], noise_sds = posterior["noise_sds"]
        cdef float[:, :, ::1] means = posterior["means"], sds = posterior["sds"]
        cdef float[:, :, ::1] slopes = posterior["slopes"]
        cdef State state = self.state
        cdef size d, h, j
        with nogil:
            for d in range(occupied.shape[0]):
                self.run(thin)
                occupied[d] = 0
                for h in range(state.H):
                    occupied[d] += state.first[h + 1] > state.first[h]
                    log_weights[d, h] = state.log_weights[h]
                    intercepts[d, h] = state.coefficients[h, 0]
                    noise_sds[d, h] = sqrt(state.noise_variances[h])
                    for j in range(state.p):
                        means[d, h, j] = state.means[h, j]
                        sds[d, h, j] = sqrt(state.variances[h, j])
                        slopes[d, h, j] = state.coefficients[h, j + 1]

    def log_densities(self):
        return self.labeller.log_densities(self.state)


cdef void update_sticks(State state, bitgen_t* rng) noexcept nogil:
    """Step 1: V_h ~ Beta(1 + n_h, α + Σ_{l>h} n_l), in logs because V can round to 1."""
    cdef double log_rest = 0
    cdef size h, n = state.first[state.H]
    for h in range(state.H - 1):
        taken = log_gamma(rng, 1 + state.first[h + 1] - state.first[h])
        left = log_gamma(rng, state.concentration[0] + (n - state.first[h + 1]))
        total = max(taken, left) + log1p(exp(-fabs(taken - left)))
        state.log_weights[h] = log_rest + (taken - total)
        log_rest += left - total
    state.log_weights[state.H - 1] = log_rest


cdef void update_concentration(State state, bitgen_t* rng) noexcept nogil:
    """Step 2: α ~ Gamma(shape + H − 1, rate − log π_H). The floor keeps the log weights finite."""
    rate = state.prior.concentration_rate - state.log_weights[state.H - 1]
    draw = gamma(rng, state.prior.concentration_shape + state.H - 1)
    state.concentration[0] = max(draw / rate, 1e-200)


cdef void update_inclusion(State state, bitgen_t* rng) noexcept nogil:
    """Step 9: p₀ ~ Beta(a + the number of β that are 0, b + the number that are not)."""
    cdef size h, j, included = 0
    for h in range(state.H):
        for j in range(state.p + 1):
            included += state.coefficients[h, j] != 0
    cdef size excluded = state.H * (state.p + 1) - included
    state.inclusion_log_odds[0] = log_gamma(rng, state.prior.exclusion_b + included)
    state.inclusion_log_odds[0] -= log_gamma(rng, state.prior.exclusion_a + excluded)
