# The vectorised loops of loops.h, which says what each computes.

ctypedef ptrdiff_t size

cdef extern from "kunihama_dunson/loops.h" nogil:
    const double LOG_SQRT_2PI
    ctypedef struct Interval:
        double lo, hi, width
    ctypedef struct Cell:
        double lo, hi, width, log_width

    void prefetch "simd_prefetch"(const void*)
    double dot(const double*, const double*, size)
    void add_scaled(double*, const double*, double, const double*, size)
    void square(double*, const double*, size)
    void fill(double*, double, size)
    void column_maxima(double*, const double*, size, size)
    void tabulate_cells(double*, const Cell*, size, double*, double*, double*, size)
    void add_cells(double*, const double*, const int*, const size*, size, size)
    void add_responses(double*, const Interval*, double*, size, double*, double*, size)
    void pick_labels(int*, const double*, const double*, size, size, double*)
    void gather_columns(double*, const double*, const size*, size, size)
    void try_truncated_normals(double*, double*, double*, double*, double*, double*, size)
    void log_normal_densities(double*, const double*, double, double, double, size)
    void log_likelihoods(double*, double*, double*, double*, double*, double, double, size)
    void accumulate_exp(double*, double*, const double*, double, size)
    void log_sum_exp(double*, const double*, const double*, size, size)
