"""A Cholesky factor to which columns are added, and from which they are removed."""

from libc.math cimport log, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove
from numpy.random cimport bitgen_t

from pycmi._kernels.cmi.rows cimport add_scaled, dot, rotate
from pycmi._kernels.common.variates cimport normal


cdef int allocate(Factor* f, int room) noexcept nogil:
    """Start with no columns and a zero gram, or return -1 if memory is short. Always release."""
    cdef size_t square = <size_t> room * room
    f.room, f.size = room, 0
    f.gram = <double*> calloc(2 * square + 4 * room + 1, sizeof(double))
    if f.gram == NULL:
        return -1
    f.root = f.gram + square
    f.score = f.root + square
    f.solved = f.score + room
    f.work = f.solved + room
    f.columns = <int*> (f.work + room)
    return 0


cdef void release(Factor* f) noexcept nogil:
    free(f.gram)
    f.gram = NULL


cdef double append(Factor* f, int first, int width, double precision) noexcept nogil:
    """Use some adjacent columns too, and return the log of their Bayes factor.

    A new column of R is the r with R'r = G[in use, new], above sqrt(G[new, new] + D - |r|^2).
    """
    cdef int column, i
    cdef double entry, pivot, score, total = 0
    cdef double* row
    cdef double* own
    for column in range(first, first + width):
        own = f.gram + <size_t> column * f.room
        for i in range(f.size):
            f.work[i] = own[f.columns[i]]
        pivot, score = own[column], f.score[column]
        for i in range(f.size):
            row = f.root + <size_t> i * f.room
            entry = row[f.size] = f.work[i] / row[i]
            add_scaled(f.work + i + 1, -entry, row + i + 1, f.size - i - 1)
            pivot -= entry * entry
            score -= entry * f.solved[i]
        # Rounding can leave less than nothing of a column that the others span.
        pivot = max(pivot, 1e-14 * own[column] + 1e-200) + precision
        f.root[<size_t> f.size * f.room + f.size] = sqrt(pivot)
        f.solved[f.size] = score / sqrt(pivot)
        f.columns[f.size] = column
        f.size += 1
        total += 0.5 * (score * score / pivot + log(precision / pivot))
    return total


cdef void remove(Factor* f, int first, int width) noexcept nogil:
    """Stop using some adjacent columns, which were appended together.

    Without them R has their rows to spare. Rotations fold those into the rows below.
    """
    cdef int start = f.size - width, stop, i, spare, left
    cdef double length, cosine, sine
    cdef double* row
    cdef double* other
    while f.columns[start] != first:
        start -= 1
    stop = start + width
    for i in range(stop, f.size):
        row = f.root + <size_t> i * f.room + i
        for spare in range(start, stop):
            other = f.root + <size_t> spare * f.room + i
            length = sqrt(row[0] * row[0] + other[0] * other[0])
            cosine, sine = row[0] / length, other[0] / length
            rotate(row, other, cosine, sine, f.size - i)
            f.solved[i], f.solved[spare] = (cosine * f.solved[i] + sine * f.solved[spare],
                                            cosine * f.solved[spare] - sine * f.solved[i])
    left = f.size - stop
    for i in range(start):
        row = f.root + <size_t> i * f.room
        memmove(row + start, row + stop, left * sizeof(double))
    for i in range(stop, f.size):
        memcpy(f.root + <size_t> (i - width) * (f.room + 1), f.root + <size_t> i * (f.room + 1),
               (f.size - i) * sizeof(double))
    memmove(f.solved + start, f.solved + stop, left * sizeof(double))
    memmove(f.columns + start, f.columns + stop, left * sizeof(int))
    f.size -= width


cdef void whiten(Factor* f) noexcept nogil:
    """Replace the vector b in solved by the v with R'v = b."""
    cdef int i
    cdef double* row
    for i in range(f.size):
        row = f.root + <size_t> i * (f.room + 1)
        f.solved[i] /= row[0]
        add_scaled(f.solved + i + 1, -f.solved[i], row + 1, f.size - i - 1)


cdef void solve(Factor* f, bitgen_t* rng) noexcept nogil:
    """Put in work a draw of the coefficients in use, or without a generator their mean."""
    cdef int i
    cdef double* row
    for i in range(f.size - 1, -1, -1):
        row = f.root + <size_t> i * (f.room + 1)
        f.work[i] = (f.solved[i] + (normal(rng) if rng != NULL else 0)
                     - dot(row + 1, f.work + i + 1, f.size - i - 1)) / row[0]
