# Loops over n rows, as vector code. lim(x) is x clipped to [-SPREAD_LIMIT, SPREAD_LIMIT].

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
    # out = x weight
    void weigh_column(double* out, const float* x, const double* weight, Py_ssize_t n) noexcept
    # A ramp rises with u from low to high, and is 0 at u = 0. out = ramp weight; out += slope ramp
    void weigh_ramp(double* out, const double* u, double low, double high, const double* weight,
                    Py_ssize_t n) noexcept
    void add_ramp(double* out, double slope, const double* u, double low, double high,
                  Py_ssize_t n) noexcept
    # The sums of weight lim(x) and of weight lim(x)^2.
    void column_moments(double* sums, const double* weight, const float* x, Py_ssize_t n) noexcept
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
    # out = values exp(step lim(x)), and its sum.
    double tilt(double* out, const double* values, const float* x, double step,
                Py_ssize_t n) noexcept
    double dot(const double* x, const double* y, Py_ssize_t n) noexcept
