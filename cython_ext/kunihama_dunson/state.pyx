"""The one schema of a chain's state, and of the draws that are stored from it."""

import numpy as np


def state_layout(H, p):
    shapes = {"log_weights": (H,), "concentration": (1,), "means": (H, p), "variances": (H, p)}
    shapes |= {"coefficients": (H, p + 1), "slab_variances": (H, p + 1)}
    shapes |= {"noise_variances": (H,), "inclusion_log_odds": (1,)}
    return {name: (np.float64, shape) for name, shape in shapes.items()}


def posterior_layout(draws, H, p):
    """Single precision halves the large arrays, whose standardised values need no more."""
    return {
        "occupied": (np.intc, (draws,)),
        **dict.fromkeys(["log_weights", "intercepts", "noise_sds"], (np.float64, (draws, H))),
        **dict.fromkeys(["means", "sds", "slopes"], (np.float32, (draws, H, p))),
    }


cdef class State:
    def __init__(self, arrays, prior, rows):
        self.prior, (self.H, self.p) = vars(prior), arrays["means"].shape
        self.log_weights, self.concentration = arrays["log_weights"], arrays["concentration"]
        self.means, self.variances = arrays["means"], arrays["variances"]
        self.coefficients, self.slab_variances = arrays["coefficients"], arrays["slab_variances"]
        self.noise_variances = arrays["noise_variances"]
        self.inclusion_log_odds = arrays["inclusion_log_odds"]
        self.order, self.first = np.empty(rows, np.intp), np.empty(self.H + 1, np.intp)
