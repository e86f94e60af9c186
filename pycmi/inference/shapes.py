"""A word for how a predictor acts, judged on the model's own scale."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression

from pycmi.inference.forecast import Floats
from pycmi.inference.rule import EVIDENCE

SIGNS = {"rising": 1, "falling": -1}

CLEAR = 3.0  # how many times a curve's variance must exceed that of its error
MINOR = 0.1  # a curve with less than this share of an interaction's variance is its by-product
# Shares of a curve's variance that a monotone one cannot follow: too little to name, and too much
# to overlook even where it is uncertain.
SLIGHT_TURN, PLAIN_TURN = 0.02, 0.25
FEW_POINTS = 12


def shape(curves: Floats, shares: Floats, ordered: bool, joint: float, spread: float) -> str:
    """Name centred (draws, outputs, points) curves, beside the predictor's other ways to act."""
    mean = curves.mean(axis=0)
    size = float(np.sum(mean**2 @ shares))
    clear = size > CLEAR * np.sum(curves.var(axis=0) @ shares) and size > MINOR * joint
    if not clear and size < max(joint, spread):
        return "interaction" if joint > spread else "spread"
    if size == 0:
        return ""
    return _course(curves[:, 0], shares) if ordered else "differs"


def _course(curves: Floats, shares: Floats) -> str:
    if len(shares) > FEW_POINTS:  # A blip at one much repeated value is no turn.
        curves = median_filter(curves, (1, 3), mode="nearest")
    mean = curves.mean(axis=0)
    turns = {
        word: mean - isotonic_regression(mean, weights=shares, increasing=sign > 0).x
        for word, sign in SIGNS.items()
    }
    word = min(turns, key=lambda word: turns[word] ** 2 @ shares)
    turn = turns[word] ** 2 @ shares / max(mean**2 @ shares, 1e-300)
    credible = np.mean(curves @ (shares * turns[word]) > 0) > EVIDENCE
    return "curved" if turn > (SLIGHT_TURN if credible else PLAIN_TURN) else word
