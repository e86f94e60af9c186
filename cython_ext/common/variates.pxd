# Random variates from a NumPy bit generator, without the GIL.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, fabs, hypot, log
from numpy.random cimport bitgen_t


cdef extern from "numpy/random/distributions.h" nogil:
    double normal "random_standard_normal"(bitgen_t* rng) noexcept
    double exponential "random_standard_exponential"(bitgen_t* rng) noexcept
    double random_standard_gamma(bitgen_t* rng, double shape) noexcept


cdef inline bitgen_t* bitgen_of(object generator) except NULL:
    """Borrow a Generator's stream. The caller keeps it alive, and to one thread."""
    return <bitgen_t*> PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    """Draw from [0, 1)."""
    return rng.next_double(rng.state)


cdef inline double gamma(bitgen_t* rng, double shape) noexcept nogil:
    """Draw with rate 1. NumPy's rejection loop is never given a negative or NaN shape."""
    return random_standard_gamma(rng, shape) if shape > 0 else 0.0


cdef inline double log_gamma(bitgen_t* rng, double shape) noexcept nogil:
    """Draw the log of a gamma variate, which stays finite where the variate rounds to 0."""
    if shape >= 1:
        return log(gamma(rng, shape))
    cdef double boosted = log(gamma(rng, shape + 1))
    return boosted - exponential(rng) / shape


cdef inline double truncated_normal(bitgen_t* rng, double lo, double hi) noexcept nogil:
    """Draw a standard normal within [lo, hi]; an empty or NaN interval gives lo.

    Rejection from a normal, uniform or exponential proposal (Robert 1995), whichever suits the
    interval. Each accepts at least one try in five. The tests are written so that NaN accepts.
    """
    cdef double sign = 1, z, rate, excess, height
    if not lo < hi:
        return lo
    # The least and greatest distance from 0, found without an unpredictable branch.
    cdef double near = max(lo, -hi), far = max(-lo, hi)
    near = 0.5 * (near + fabs(near))
    if (far - near) * (far + near) < 2:
        while True:
            z = lo + (hi - lo) * uniform(rng)
            excess, height = 0.5 * (z - near) * (z + near), uniform(rng)
            if height < 1 - excess or not height > exp(-excess):
                return z
    if lo < -hi:
        sign, lo, hi = -1, -hi, -lo
    if lo < 0.4:
        while True:
            z = normal(rng) if lo < 0 else fabs(normal(rng))
            if lo <= z <= hi:
                return sign * z
    rate = 0.5 * lo + hypot(0.5 * lo, 1)
    while True:
        excess = exponential(rng) / rate
        z = lo + excess
        # rate - lo equals 1 / rate, which keeps its digits however far out lo is.
        excess -= 1 / rate
        if not (z > hi or exponential(rng) < 0.5 * excess * excess):
            return sign * z
