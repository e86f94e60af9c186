"""One sweep of the default model's sampler, and the binding of NumPy's arrays to a chain."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from pycmi._kernels.cmi.kalman cimport Belief
from pycmi._kernels.cmi.moves.effects cimport update_effects
from pycmi._kernels.cmi.moves.experts cimport draw_experts
from pycmi._kernels.cmi.moves.imputation cimport complete_rows
from pycmi._kernels.cmi.moves.latents cimport draw_latents
from pycmi._kernels.cmi.moves.mean cimport update_mean
from pycmi._kernels.cmi.moves.probit cimport update_probit
from pycmi._kernels.cmi.moves.shares cimport update_shares
from pycmi._kernels.cmi.moves.spread cimport update_spread
from pycmi._kernels.cmi.regression cimport refresh
from pycmi._kernels.cmi.state cimport (
    EXPERT, MEAN, MOST_EXPERTS, MOST_SEGMENTS, MOST_SOURCES, SPREAD, Chain, Part, Response,
    Switches, turn,
)
from pycmi._kernels.common.variates cimport bitgen_of, uniform

CONSTANTS = {
    "MEAN": MEAN, "SPREAD": SPREAD, "EXPERT": EXPERT, "MOST_SOURCES": MOST_SOURCES,
    "MOST_EXPERTS": MOST_EXPERTS, "MOST_SEGMENTS": MOST_SEGMENTS,
}

cdef double LATENT_SHARE = 0.15  # of a yes-or-no response's sweeps, in case its curvature is off


cdef int sweep(Chain* chain) noexcept nogil:
    """Make every move once. Return -1 if memory is short."""
    cdef Response* response
    cdef int r, p, status
    adapt_rates(&chain.switches)
    for r in range(chain.count):
        response = &chain.responses[r]
        list_active(chain, response)
        for p in range(response.count):
            refresh(chain, response, &response.parts[p])
            draw_latents(chain, &response.parts[p])
    complete_rows(chain)
    for r in range(chain.count):
        response = &chain.responses[r]
        for p in range(response.count if chain.design.gaps else 0):
            refresh(chain, response, &response.parts[p])
        if response.parts.curvature != NULL and uniform(chain.rng) > LATENT_SHARE:
            status = update_probit(chain, response)
        else:
            status = update_spread(chain, response) or update_shares(chain, response.parts)
            draw_experts(chain, response.parts)
            status = status or update_mean(chain, response)
        if status != 0:
            return -1
        if response.parts.process != NULL:
            list_active(chain, response)
            for p in range(response.count):
                refresh(chain, response, &response.parts[p])
                update_effects(chain, &response.parts[p])
    return 0


cdef void adapt_rates(Switches* switches) noexcept nogil:
    """Reconsider a switch more often the more it has been on, ever less swayed by one sweep.

    One that is seldom tried while off also stays on for long (Griffin et al. 2021).
    """
    cdef double share
    cdef int s
    if switches.history == NULL:
        return
    switches.history[switches.count] += 1
    for s in range(switches.count):
        switches.history[s] += switches.on[s]
        share = switches.history[s] / switches.history[switches.count]
        switches.birth_rate[s] = max(switches.least_rate[s],
                                     min(2.5 * share, 1.0) * switches.death_rate[s])


cdef void list_active(Chain* chain, Response* response) noexcept nogil:
    cdef int s
    response.active_count = 0
    for s in range(response.first_switch, response.last_switch):
        if chain.switches.on[s]:
            response.active[response.active_count] = s
            response.active_count += 1


cdef class Sampler:
    """Advances a state in place. The kernels check no index, so the caller vouches for them."""

    cdef Chain chain
    cdef Part* parts
    cdef list borrowed
    cdef dict state

    def __init__(self, regression, state, rng):
        self.borrowed, self.state = [rng], dict(state)
        self.chain.rng = bitgen_of(rng)
        self.chain.prior = regression.prior
        self.bind_design(regression, state)
        self.bind_switches(regression.switches, state)
        self.bind_parts(regression, state)
        self.bind_responses(regression)
        if regression.collection is not None:
            self.bind_collection(regression.collection, state)

    def __dealloc__(self):
        PyMem_Free(self.parts)
        PyMem_Free(self.chain.responses)

    def advance(self, int sweeps):
        cdef int status = 0
        with nogil:
            while sweeps > 0 and status == 0:
                status = sweep(&self.chain)
                sweeps -= 1
        if status < 0:
            raise MemoryError

    def trace(self, Py_ssize_t draws, int thin):
        """Return the state after each of some stretches of sweeps, stacked along a first axis."""
        stacks = {name: np.empty((draws, *a.shape), a.dtype) for name, a in self.state.items()}
        cdef size_t[:, ::1] copies = np.array(
            [(address(stacks[name]), address(a), a.nbytes) for name, a in self.state.items()],
            np.uintp)
        cdef Py_ssize_t d, k
        cdef int status = 0
        with nogil:
            for d in range(draws):
                for _ in range(thin):
                    status = status or sweep(&self.chain)
                for k in range(copies.shape[0]):
                    memcpy(<char*> copies[k, 0] + d * copies[k, 2], <void*> copies[k, 1],
                           copies[k, 2])
        if status != 0:
            raise MemoryError
        return stacks

    cdef void* at(self, array, dtype) except? NULL:
        """Borrow an array's memory, for as long as the sampler lives."""
        if array.dtype != dtype:
            raise ValueError(f"The sampler needs a contiguous array of {np.dtype(dtype)}.")
        self.borrowed.append(array)
        return <void*> <size_t> address(array)

    cdef void* buffer(self, Py_ssize_t size, dtype) except? NULL:
        return self.at(np.zeros(size, dtype), dtype)

    cdef bind_design(self, regression, state):
        design = &self.chain.design
        design.width, design.rows = regression.columns.shape
        design.gaps, design.choices, _ = regression.completions.shape
        design.columns = <float*> self.at(regression.columns, np.float32)
        design.gap_rows = <Py_ssize_t*> self.at(regression.gap_rows, np.intp)
        design.completions = <float*> self.at(regression.completions, np.float32)
        design.chosen = <uint8_t*> self.at(state["chosen"], np.uint8)
        self.chain.column = <float*> self.buffer(design.rows, np.float32)

    cdef bind_switches(self, table, state):
        switches = &self.chain.switches
        switches.first = <int*> self.at(table.first, np.intc)
        switches.width = <int*> self.at(table.width, np.intc)
        switches.channel = <int*> self.at(table.channel, np.intc)
        switches.sources = <int*> self.at(table.sources, np.intc)
        switches.log_odds = <double*> self.at(table.log_odds, float)
        switches.count = len(table.first)
        switches.least_rate = <double*> self.at(table.birth_rate, float)
        switches.birth_rate = <double*> self.at(table.birth_rate.copy(), float)
        if "history" in state:
            switches.history = <double*> self.at(state["history"], float)
        switches.death_rate = <double*> self.at(table.death_rate, float)
        switches.on = <uint8_t*> self.at(state["on"], np.uint8)
        switches.variance = <double*> self.at(state["variance"], float)

    cdef bind_parts(self, regression, state):
        cdef Part* part
        self.parts = <Part*> allocated(len(regression.parts), sizeof(Part))
        for p, data in enumerate(regression.parts):
            part = &self.parts[<int> p]
            part.rows, part.experts = len(data.weight), data.experts
            part.segments = len(data.knots) - 1
            part.weight = <double*> self.at(data.weight, float)
            part.lower = <double*> self.at(data.lower, float)
            part.upper = <double*> self.at(data.upper, float)
            part.knots = <double*> self.at(data.knots, float)
            if regression.curvature[p] is not None:
                part.curvature = <double*> self.at(regression.curvature[p], float)
            part.coefficients = <double*> self.at(state["coefficients"][p], float)
            part.slopes = <double*> self.at(state["slopes"][p], float)
            part.noise = <double*> self.at(state["noise"][p:], float)
            part.shares = <double*> self.at(state["shares"][p], float)
            part.precisions = <double*> self.at(state["precisions"][p], float)
            part.labels = <int8_t*> self.at(state["labels"][p], np.int8)
            part.latent = <double*> self.at(state["latent"][p], float)
            part.channels = <double*> self.buffer((EXPERT + part.experts) * part.rows, float)
            part.target = <double*> self.buffer(part.rows, float)
            part.root_precision = <double*> self.buffer(part.rows, float)

    cdef bind_collection(self, collection, state):
        cdef Part* part
        if collection.tallied:
            self.chain.design.tally = <double*> self.at(collection.tally, float)
        if not collection.linked:
            return
        links, rows = &self.chain.links, self.chain.design.rows
        links.step = <double*> self.at(collection.step, float)
        links.power = <double*> self.at(collection.power, float)
        links.grouped, links.timed = collection.grouped, collection.timed
        self.chain.precision = <double*> self.buffer(rows, float)
        self.chain.beliefs = self.buffer(rows * sizeof(Belief), np.uint8)
        for p in range(len(state["process"])):
            part = &self.parts[<int> p]
            part.process = <double*> self.at(state["process"][p], float)
            part.effect = <double*> self.at(state["effect"][p], float)
            part.forecast = <float*> self.at(state["forecast"][p], np.float32)
            part.white = <double*> self.at(state["white"][p:], float)

    cdef bind_responses(self, regression):
        cdef Response* response
        cdef int r, s
        table, first_part = regression.switches, regression.first_part
        self.chain.count = len(first_part) - 1
        self.chain.responses = <Response*> allocated(self.chain.count, sizeof(Response))
        for r in range(self.chain.count):
            response = &self.chain.responses[r]
            response.first_switch = table.first_switch[r]
            response.last_switch = table.first_switch[r + 1]
            response.parts = self.parts + <int> first_part[r]
            response.count = first_part[r + 1] - first_part[r]
            response.entry = table.entry[r]
            response.slab_scale = table.slab_scale[r]
            response.slab_freedom = table.slab_freedom[r]
            response.uses = <int*> self.buffer(table.sources.max(initial=0) + 1, np.intc)
            response.active = <int*> self.buffer(len(table.first), np.intc)
            for s in range(response.first_switch, response.last_switch):
                if self.chain.switches.on[s]:
                    self.chain.switches.on[s] = False
                    turn(&self.chain.switches, response, s, True)


cdef address(array):
    if not array.flags.c_contiguous:
        raise ValueError(f"The sampler needs a contiguous array of {array.dtype}.")
    return array.__array_interface__["data"][0]


cdef void* allocated(size_t count, size_t size) except NULL:
    cdef void* memory = PyMem_Calloc(count, size)
    if memory == NULL:
        raise MemoryError
    return memory
