# A random stream small enough to give each component a fresh one in every sweep, so that the
# draws do not depend on which thread updates which component. It is NumPy's SFC64, word for word.

from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport bitgen_t


cdef struct Stream:
    uint64_t a, b, c, counter


cdef inline uint64_t next_word(void* state) noexcept nogil:
    cdef Stream* s = <Stream*> state
    cdef uint64_t word = s.a + s.b + s.counter
    s.counter += 1
    s.a, s.b, s.c = s.b ^ (s.b >> 11), s.c + (s.c << 3), (s.c << 24 | s.c >> 40) + word
    return word


cdef inline uint32_t next_half_word(void* state) noexcept nogil:
    return next_word(state) >> 32


cdef inline double next_double(void* state) noexcept nogil:
    return <long long> (next_word(state) >> 11) * (1.0 / 9007199254740992.0)


cdef inline bitgen_t open_stream(Stream* stream, const uint64_t* seed) noexcept nogil:
    """Start a stream from three random words."""
    stream[0] = Stream(seed[0], seed[1], seed[2], 1)
    return bitgen_t(stream, next_word, next_half_word, next_double, next_word)
