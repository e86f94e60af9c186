# The one schema of a chain: the data that it reads, its state, and its buffers.
# docs/model-cmi.md has the model. In one part of a response, for a row with expert k,
#
#     T(u) ~ N( m(x) + m_k(x),  1 / (omega_k exp(s(x))) ),
#
# where m, s and each m_k, the channels, are sums of columns of one fixed design matrix.
# Rows in groups or in time add a shared effect b to m, which kalman.pxd describes.

from libc.math cimport INFINITY
from libc.stdint cimport int8_t, uint8_t
from numpy.random cimport bitgen_t

from pycmi._kernels.cmi.rows cimport SPREAD_LIMIT

cdef enum:
    MEAN = 0          # the channel of m
    SPREAD = 1        # of s
    EXPERT = 2        # of m_0; m_k is EXPERT + k
    MOST_SOURCES = 4  # predictors that one switch can involve
    MAIN_SHAPE = 4    # the Dirichlet shape of the share of expert 0
    MOST_EXPERTS = 32
    MOST_SEGMENTS = 48


cdef struct Design:
    Py_ssize_t rows, width, gaps, choices
    const float* columns          # (width, rows)
    const Py_ssize_t* gap_rows    # (gaps): the rows that lack a predictor, ascending
    const float* completions      # (gaps, choices, width): equally likely ways to complete them
    uint8_t* chosen               # state (gaps): the completion in use
    const double* tally           # (rows): the independent rows that each stands for, or NULL


cdef struct Links:
    const double* step            # (rows): time since the row before; infinite if a group starts
    const double* power           # (rows): the part of the weight that is no precision
    bint grouped, timed           # if neither, there is no b and nothing else here is set


# A switch turns some adjacent columns on in one channel, in every part of one response.
cdef struct Switches:
    int count
    const int* first              # column
    const int* width              # 1 in the SPREAD channel
    const int* channel
    const int* sources            # (switches, MOST_SOURCES): predictors, padded with -1
    const double* log_odds        # prior, apart from new predictors; infinite if always on
    const double* death_rate      # how often it is reconsidered while on
    const double* least_rate      # and at least, while off
    double* birth_rate            # buffer: how often while off
    double* history               # state (switches + 1): its sweeps on, and all sweeps; or NULL
    uint8_t* on                   # state
    double* variance              # state: tau^2, the prior variance of its coefficients


# An ordered response is one part. Unordered classes are a chain of yes-or-no parts.
cdef struct Part:
    Py_ssize_t rows               # it covers this many of the first rows
    int experts, segments
    const double* weight          # (rows): 0 where the part is not seen
    const double* lower           # (rows): bounds on u, equal where it is seen exactly
    const double* upper
    const double* knots           # (segments + 1), from -inf to inf
    const double* curvature       # (rows): of a yes-or-no part's log likelihood, or NULL
    double* coefficients          # state (channels, design width): 0 where no switch is on
    double* slopes                # state (segments): gamma, of T
    double* noise                 # state (1): lambda, the inverse of the slopes' prior mean
    double* shares                # state (experts): pi
    double* precisions            # state (experts): omega
    int8_t* labels                # state (rows)
    double* latent                # state (rows): u
    double* channels              # buffer (channels, rows): m, s and each m_k
    double* target                # buffer (rows): T(u)
    double* root_precision        # buffer (rows): exp(s / 2)
    double* process               # state (3): of b, or NULL like the next three
    double* effect                # state (rows): b
    float* forecast               # output (rows, 2): b's mean and variance given the rows before
    double* white                 # output (1)
    double log_precision          # buffer: the constant in s, which is -log(white)


cdef struct Response:
    int first_switch, last_switch, count
    Part* parts                   # (count)
    double entry                  # log prior odds for each predictor that a switch brings in
    double slab_scale, slab_freedom  # a coefficient of the mean is Student's t
    int* uses                     # buffer (inputs): the switches that are on, for each predictor
    int* active                   # buffer: the switches that were on when the sweep began
    int active_count


cdef struct Prior:
    double spread_scale, share_shape, slope_shape


cdef struct Chain:
    bitgen_t* rng
    Prior prior
    Design design
    Links links
    Switches switches
    int count
    Response* responses           # (count)
    float* column                 # buffer (rows): a completed column of the design
    double* precision             # buffer (rows), with links
    void* beliefs                 # buffer (rows) of the filter, with links


cdef inline float limit_of(int channel) noexcept nogil:
    """The bound to which a channel clips its columns."""
    if channel == SPREAD:
        return SPREAD_LIMIT
    return INFINITY


cdef inline double prior_log_odds(const Switches* switches, const Response* response,
                                  int s) noexcept nogil:
    """log P(s on) / P(s off), given the other switches. s must not be counted in the uses."""
    cdef double total = switches.log_odds[s]
    cdef int j
    for j in switches.sources[MOST_SOURCES * s : MOST_SOURCES * (s + 1)]:
        if j >= 0 and response.uses[j] == 0:
            total += response.entry
    return total


cdef inline void turn(Switches* switches, Response* response, int s, bint on) noexcept nogil:
    """Set a switch, and keep count of the predictors in use."""
    cdef int j, change = <int> on - <int> switches.on[s]
    switches.on[s] = on
    for j in switches.sources[MOST_SOURCES * s : MOST_SOURCES * (s + 1)]:
        if j >= 0:
            response.uses[j] += change
