"""A regression's stored parameters, as in cython_ext/cmi_format_1/regression.pxi."""

BLOCK = 512
EXPERTS = 3
EVERY_EXPERT = -1
INTERCEPTS = 1 + EXPERTS
SEGMENTS = 10
SHAPES = 8
MAX_DEGREE = 3
MAX_MEAN_TERMS = 64
MAX_VARIANCE_TERMS = 16

# The fields of a head: what a regression has once.
MEAN_TERMS, VARIANCE_TERMS, PRECISION = 0, 1, 2
SIZES = slice(3, 6)
WEIGHTS = slice(6, 9)
PRECISIONS = slice(9, 12)
SLOPES = slice(12, 22)
HEAD_FIELDS = 22

# The fields of a term. Each of its factors has a variable, a shape, a knot and a width.
DEGREE, EXPERT, COEFFICIENT, SLAB = 0, 1, 2, 3
VARIABLES = slice(4, 16, 4)
SHAPE_CODES = slice(5, 16, 4)
WIDTHS = slice(7, 16, 4)
TERM_FIELDS = 16
