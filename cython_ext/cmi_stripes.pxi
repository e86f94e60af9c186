# Passes over all rows, on several threads. The rows fall into stripes that depend on their
# number alone, and the stripes' sums are added in order, so no result depends on the threads.

from cython.parallel cimport prange


cdef enum:
    MAX_STRIPES = 16
    STRIPE_ROWS = 4096  # below this, waking a thread costs more than it saves


ctypedef void (*BlockTask)(void* context, Py_ssize_t start, Py_ssize_t n,
                           double* sums) noexcept nogil


cdef struct Rows:
    Py_ssize_t count
    int threads
    Py_ssize_t room  # for one stripe's sums; a task may work in the rest
    double* partial_sums  # (MAX_STRIPES, room)


cdef inline Py_ssize_t count_stripes(const Rows* rows) noexcept nogil:
    return min(<Py_ssize_t> MAX_STRIPES, rows.count // STRIPE_ROWS)


cdef inline int useful_threads(const Rows* rows) noexcept nogil:
    return rows.threads if count_stripes(rows) > 1 else 1


cdef void run_stripe(BlockTask task, void* context, Py_ssize_t start, Py_ssize_t stop,
                     double* sums, int length) noexcept nogil:
    fill(sums, 0, length)
    while start < stop:
        task(context, start, min(<Py_ssize_t> BLOCK, stop - start), sums)
        start += BLOCK


cdef const double* over_rows(const Rows* rows, BlockTask task, void* context,
                             int length) noexcept nogil:
    """Run a task on every block of rows. The sums it adds up are valid until the next pass."""
    cdef Py_ssize_t stripes = count_stripes(rows), stripe
    cdef double* sums = rows.partial_sums
    if stripes < 2:
        run_stripe(task, context, 0, rows.count, sums, length)
        return sums
    for stripe in prange(stripes, num_threads=rows.threads, schedule="static"):
        run_stripe(task, context, rows.count * stripe // stripes,
                   rows.count * (stripe + 1) // stripes, sums + stripe * rows.room, length)
    for stripe in range(1, stripes):
        add_scaled(sums, sums + stripe * rows.room, 1, length)
    return sums
