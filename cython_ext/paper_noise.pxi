# Integrating predictors out of a component's regression.
#
# The omitted predictors are independent within a component, so together with the error they add
# to the fitted value a noise that is the same for every row. It is normal when they are
# continuous. Otherwise it is held as a short mixture of normals, built by cutting each predictor
# into slices, convolving, and merging neighbours that the normal part blurs together anyway.

from libc.math cimport frexp
from libc.stdlib cimport qsort


cdef enum:
    SLICES = 128
    FEW_NODES = 8  # are left unmerged, and so exact
    MOST_NODES = 256


cdef struct Node:
    double weight, mean, variance
    int band  # only nodes of similar variance are merged


NODE = np.dtype(
    [("weight", float), ("mean", float), ("variance", float), ("band", np.intc)], align=True
)

cdef double REACH = 7  # standard deviations of a latent value that the slices cover
cdef double MERGE_SPAN = 0.4  # in standard deviations of the nodes merged
cdef double LEAST_WEIGHT = 1e-13
cdef double EDGES[SLICES + 1]  # of the slices in standard units, closest where the mass is
EDGES = 1.5 * np.tan(np.linspace(-1, 1, SLICES + 1) * np.arctan(REACH / 1.5))


cdef struct Term:
    # One predictor's part in one component's regression.
    double mean, sd  # of the latent value
    double slope
    double blur  # variance of the normal part of the noise


cdef inline Node slice_node(Term* term, double value, double width) noexcept nogil:
    """A slice as a point, spread out if it is so wide that a row of points would show ripples."""
    width *= term.slope
    return Node(0, term.slope * value, max(0.36 * width * width - term.blur, 0.0), 0)


cdef void weigh_slices(Node* nodes, double* inner_edges, size count, Term* term) noexcept nogil:
    """Give each of some adjacent slices its probability. The outer two reach to infinity."""
    cdef size k
    for k in range(count - 1):
        inner_edges[k] = (inner_edges[k] - term.mean) / term.sd
    normal_cdf_inplace(inner_edges, count - 1)
    for k in range(count):
        nodes[k].weight = inner_edges[k] if k < count - 1 else 1
        nodes[k].weight -= inner_edges[k - 1] if k else 0


cdef size slice_percent(Node* nodes, Term* term, double lowest, double highest) noexcept nogil:
    """The masses at 0 and 100 percent, which are these latent values, and slices between them."""
    cdef double edges[SLICES + 1]
    cdef size k
    for k in range(SLICES + 1):
        edges[k] = min(max(term.mean + term.sd * EDGES[k], lowest), highest)
    nodes[0] = slice_node(term, edges[0], 0)
    for k in range(SLICES):
        nodes[k + 1] = slice_node(term, 0.5 * (edges[k] + edges[k + 1]), edges[k + 1] - edges[k])
    nodes[SLICES + 1] = slice_node(term, edges[SLICES], 0)
    weigh_slices(nodes, edges, SLICES + 2, term)
    return SLICES + 2


cdef size slice_count(Node* nodes, Term* term, const double* units) noexcept nogil:
    """Small counts one by one, and runs of larger ones together."""
    cdef double edges[SLICES + 1]
    cdef double start, stop, value
    cdef size k, count = 0
    for k in range(SLICES + 1):
        edges[k] = min(units[0] + units[1] * (term.mean + term.sd * EDGES[k]), 100.0)
    exp_inplace(edges, SLICES + 1)
    start = floor(edges[0])
    for k in range(1, SLICES + 1):
        stop = floor(edges[k]) + (k == SLICES)
        if stop > start or k == SLICES:
            value = sqrt((start + 0.5) * (stop - 0.5)) - 0.5
            nodes[count] = slice_node(
                term, (value - units[2]) / units[3],
                (stop - start) / units[3] if stop > start + 1 else 0,
            )
            edges[count] = start = stop
            count += 1
    log_inplace(edges, count - 1)
    for k in range(count - 1):
        edges[k] = (edges[k] - units[0]) / units[1]
    weigh_slices(nodes, edges, count, term)
    return count


cdef size slice_levels(
    Node* nodes, Term* term, const double* units, const double* cells, size count, double* edges
) noexcept nogil:
    """One point for each level."""
    cdef size k
    for k in range(count):
        nodes[k] = slice_node(term, (k - units[2]) / units[3], 0)
        edges[k] = cells[4 * k + 1]
    weigh_slices(nodes, edges, count, term)
    return count


cdef size convolve(
    Node* out, const Node* a, size a_count, const Node* b, size b_count
) noexcept nogil:
    cdef size i, k
    for i in range(a_count):
        for k in range(b_count):
            out[i * b_count + k] = Node(
                a[i].weight * b[k].weight, a[i].mean + b[k].mean, a[i].variance + b[k].variance, 0
            )
    return a_count * b_count


cdef int compare_nodes(const void* left, const void* right) noexcept nogil:
    cdef const Node* a = <const Node*> left
    cdef const Node* b = <const Node*> right
    if a.band != b.band:
        return a.band - b.band
    return (a.mean > b.mean) - (a.mean < b.mean)


cdef size merge(Node* out, Node* nodes, size count, double blur) noexcept nogil:
    """Shorten a mixture to at most MOST_NODES nodes, keeping each merged run's two moments."""
    cdef size k, kept = 0
    cdef double span = MERGE_SPAN, growth
    for k in range(count):
        growth = 1 + nodes[k].variance / blur
        # NaN fails this test, so the sort sees only ordered values.
        if nodes[k].weight > LEAST_WEIGHT and growth + fabs(nodes[k].mean) < 1e100:
            nodes[kept] = nodes[k]
            frexp(growth, &nodes[kept].band)
            nodes[kept].band = min(nodes[kept].band, MOST_NODES // 2)
            kept += 1
    qsort(nodes, kept, sizeof(Node), compare_nodes)
    if kept <= FEW_NODES:
        span = 0
    while True:
        count = merge_runs(nodes, kept, blur, span, NULL)
        if count <= MOST_NODES:
            return merge_runs(nodes, kept, blur, span, out)
        span *= 1.5


cdef size merge_runs(
    const Node* nodes, size count, double blur, double span, Node* out
) noexcept nogil:
    """Count the runs of sorted nodes within `span` of their first, and write them to any out."""
    cdef size k = 0, runs = 0
    cdef double weight, first_moment, second_moment, offset, variance, reach
    cdef const Node* head
    while k < count:
        head = nodes + k
        reach = span * sqrt(blur + head.variance)
        weight, first_moment, second_moment = head.weight, 0, head.weight * head.variance
        k += 1
        while k < count and nodes[k].band == head.band and not nodes[k].mean - head.mean > reach:
            offset = nodes[k].mean - head.mean
            weight += nodes[k].weight
            first_moment += nodes[k].weight * offset
            second_moment += nodes[k].weight * (nodes[k].variance + offset * offset)
            k += 1
        if out:
            offset = first_moment / weight
            variance = max(second_moment / weight - offset * offset, 0.0)
            out[runs] = Node(weight, head.mean + offset, variance, 0)
        runs += 1
    return runs
