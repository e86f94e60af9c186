from .loops cimport size
from .table cimport Table

cdef enum:
    MOST_NODES = 256

cdef struct Node:  # one normal of a mixture
    double weight, mean, variance
    int band  # only nodes of similar variance are merged

cdef struct Noise:
    size count
    Node[MOST_NODES] nodes

cdef struct Term:  # an omitted predictor's part in one component's regression
    size predictor
    double mean, sd, slope  # μ, τ and β
    double blur  # the variance of the noise's normal part, which `build` sets


cdef class NoiseBuilder:
    cdef Table table
    cdef Node* slices  # of one predictor
    cdef Node* merged_slices
    cdef Node* products  # of those with the noise so far
    cdef double* level_edges

    cdef void build(self, Noise* out, double variance, Term* terms, size count) noexcept nogil
