# Loops over n rows, as vector code.

cdef extern from "cmi/rows.h" nogil:
    const float SPREAD_LIMIT
    float limited(float x, float limit) noexcept
    double clipped(double x, double low, double high) noexcept
    # out += a x
    void add_scaled(double* out, double a, const double* x, Py_ssize_t n) noexcept
    # A Givens rotation of two rows.
    void rotate(double* x, double* y, double cosine, double sine, Py_ssize_t n) noexcept
    # out += a x, with x clipped to the limit
    void add_column(double* out, double a, const float* x, float limit, Py_ssize_t n) noexcept
    # out += slope ramp, where a ramp rises with u from low to high, and is 0 at u = 0
    void add_ramp(double* out, double slope, const double* u, double low, double high,
                  Py_ssize_t n) noexcept
    # The sum of weight x, with x clipped to the limit.
    double column_dot(const double* weight, const float* x, float limit, Py_ssize_t n) noexcept
    # The sum of weight log Phi(+-mean), + where lower is 0, and each term's derivative.
    double probit_terms(double* slopes, const double* means, const double* lower,
                        const double* weight, Py_ssize_t n) noexcept
    # out = factor exp(-z^2 / 2), with z = (target - shared - own) root factor
    void normal_heights(double* out, const double* target, const double* shared, const double* own,
                        const double* root, double factor, Py_ssize_t n) noexcept
    # The sum of weight log(rest + a x + b y).
    double log_mixture(const double* weight, const double* rest, double a, const double* x,
                       double b, const double* y, Py_ssize_t n) noexcept
    # The terms of spread.pyx's likelihood and their derivatives, for one expert. halves is
    # omega r^2 / 2. With several, each adds to a row's mass and its mass times its exponent first.
    double normal_spread_terms(double* slopes, const double* s, const double* halves,
                               const double* weight, Py_ssize_t n) noexcept
    void add_expert_terms(double* masses, double* exponents, double height,
                          const double* precisions, const double* halves, Py_ssize_t n) noexcept
    double mixture_spread_terms(double* slopes, const double* s, const double* masses,
                                const double* weight, Py_ssize_t n) noexcept
    double dot(const double* x, const double* y, Py_ssize_t n) noexcept
