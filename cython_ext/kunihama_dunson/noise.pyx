"""Integrating predictors out of a component's regression.

They are independent within it, so they add to the fitted value the same noise in every row:
Σ_j β_j u_j + N(0, σ²), over the omitted j. That is normal when they are continuous. Otherwise it is
held as a short mixture of normals, built by cutting each predictor into slices, convolving, and
merging neighbours that the normal part blurs together anyway.
"""

import numpy as np

from libc.math cimport fabs, floor, frexp, sqrt
from libc.stdlib cimport qsort

from pycmi._kernels.common.vector_math cimport exp_inplace, log_inplace, normal_cdf_inplace
from .table cimport COUNT, EXACT, LEVELS, PERCENT, Units

cdef enum:
    SLICES = 128
    FEW_NODES = 8  # are left unmerged, and so exact

cdef double REACH = 7  # standard deviations of a latent value that the slices cover
cdef double MERGE_SPAN = 0.4  # in standard deviations of the nodes merged
cdef double LEAST_WEIGHT = 1e-13
cdef double EDGES[SLICES + 1]  # of the slices in standard units, closest where the mass is
EDGES = 1.5 * np.tan(np.linspace(-1, 1, SLICES + 1) * np.arctan(REACH / 1.5))


cdef class NoiseBuilder:
    def __init__(self, data, Table table):
        cdef size most = np.diff(data.first_cell)[data.kinds == LEVELS].max(initial=SLICES + 2)
        self.table, self.level_edges = table, <double*> table.reserve(most * sizeof(double))
        self.slices = <Node*> table.reserve(most * sizeof(Node))
        self.merged_slices = <Node*> table.reserve(MOST_NODES * sizeof(Node))
        self.products = <Node*> table.reserve(MOST_NODES * MOST_NODES * sizeof(Node))

    cdef void build(self, Noise* out, double variance, Term* terms, size count) noexcept nogil:
        """Find the distribution of an error of this variance plus these terms."""
        cdef double shift = 0, blur = variance
        cdef size k, slices, products
        for k in range(count):
            if is_normal(self.table, terms + k):
                shift += terms[k].slope * terms[k].mean
                blur += (terms[k].slope * terms[k].sd) * (terms[k].slope * terms[k].sd)
        out.count, out.nodes[0] = 1, Node(1, shift, 0, 0)
        for k in range(count):
            if not is_normal(self.table, terms + k):
                terms[k].blur = blur
                slices = slice_predictor(self, terms + k)
                slices = merge(self.merged_slices, self.slices, slices, blur)
                products = convolve(self.products, out.nodes, out.count, self.merged_slices, slices)
                out.count = merge(out.nodes, self.products, products, blur)
        for k in range(out.count):
            out.nodes[k].variance += blur


cdef bint is_normal(Table table, Term* term) noexcept nogil:
    if table.kinds[term.predictor] != PERCENT:
        return table.kinds[term.predictor] == EXACT
    units = table.units + term.predictor
    return fabs(units.centre + units.spread * term.mean - 50) + REACH * units.spread * term.sd < 50


cdef size slice_predictor(NoiseBuilder self, Term* term) noexcept nogil:
    kind, units = self.table.kinds[term.predictor], self.table.units + term.predictor
    if kind == PERCENT:
        return slice_percent(self.slices, term, units)
    if kind == COUNT:
        return slice_count(self.slices, term, units)
    cdef size k, first = self.table.first_cell[term.predictor]
    cdef size levels = self.table.first_cell[term.predictor + 1] - first
    for k in range(levels):
        self.slices[k] = slice_node(term, (k - units.regressor_centre) / units.regressor_spread, 0)
        self.level_edges[k] = self.table.cells[first + k].hi
    weigh_slices(self.slices, self.level_edges, levels, term)
    return levels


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


cdef size slice_percent(Node* nodes, Term* term, const Units* units) noexcept nogil:
    """The masses at 0 and 100 percent, and slices between them."""
    cdef double lowest = -units.centre / units.spread, highest = (100 - units.centre) / units.spread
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


cdef size slice_count(Node* nodes, Term* term, const Units* units) noexcept nogil:
    """Small counts one by one, and runs of larger ones together."""
    cdef double edges[SLICES + 1]
    cdef double start, stop, value
    cdef size k, count = 0
    for k in range(SLICES + 1):
        edges[k] = min(units.centre + units.spread * (term.mean + term.sd * EDGES[k]), 100.0)
    exp_inplace(edges, SLICES + 1)
    start = floor(edges[0])
    for k in range(1, SLICES + 1):
        stop = floor(edges[k]) + (k == SLICES)
        if stop > start or k == SLICES:
            value = sqrt((start + 0.5) * (stop - 0.5)) - 0.5
            nodes[count] = slice_node(
                term, (value - units.regressor_centre) / units.regressor_spread,
                (stop - start) / units.regressor_spread if stop > start + 1 else 0,
            )
            edges[count] = start = stop
            count += 1
    log_inplace(edges, count - 1)
    for k in range(count - 1):
        edges[k] = (edges[k] - units.centre) / units.spread
    weigh_slices(nodes, edges, count, term)
    return count


cdef size convolve(Node* out, Node* a, size a_count, Node* b, size b_count) noexcept nogil:
    cdef size i, k
    for i in range(a_count):
        for k in range(b_count):
            out[i * b_count + k] = Node(
                a[i].weight * b[k].weight, a[i].mean + b[k].mean, a[i].variance + b[k].variance, 0
            )
    return a_count * b_count


cdef int compare_nodes(const void* left, const void* right) noexcept nogil:
    a, b = <const Node*> left, <const Node*> right
    if a.band != b.band:
        return a.band - b.band
    return (a.mean > b.mean) - (a.mean < b.mean)


cdef size merge(Node* out, Node* nodes, size count, double blur) noexcept nogil:
    """Shorten a mixture to at most MOST_NODES nodes, keeping each merged run's two moments."""
    cdef size k, kept = 0
    for k in range(count):
        growth = 1 + nodes[k].variance / blur
        # NaN fails this test, so the sort sees only ordered values.
        if nodes[k].weight > LEAST_WEIGHT and growth + fabs(nodes[k].mean) < 1e100:
            nodes[kept] = nodes[k]
            frexp(growth, &nodes[kept].band)
            nodes[kept].band = min(nodes[kept].band, MOST_NODES // 2)
            kept += 1
    qsort(nodes, kept, sizeof(Node), compare_nodes)
    span = MERGE_SPAN if kept > FEW_NODES else 0.0
    while merge_runs(nodes, kept, blur, span, NULL) > MOST_NODES:
        span *= 1.5
    return merge_runs(nodes, kept, blur, span, out)


cdef size merge_runs(Node* nodes, size count, double blur, double span, Node* out) noexcept nogil:
    """Count the runs of sorted nodes within `span` of their first, and write them to any out."""
    cdef size k = 0, runs = 0
    cdef double weight, first_moment, second_moment, offset, variance, reach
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
