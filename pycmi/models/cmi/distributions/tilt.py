"""A multinomial logit over each row's cells, whose terms are chosen by score tests."""

from dataclasses import dataclass

import numpy as np

from pycmi._kernels.cmi.loops import tilted
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.variables import Singles

RIDGE = 0.02
LEAST_SCORE = 3.3  # standard errors
ROUNDS, NEW_TERMS, NEWTON_STEPS = 4, 4, 25


@dataclass(frozen=True)
class Tilt:
    """A cell's log chance is the log of its count plus the sum of theta * shape * feature."""

    shapes: Positions
    features: Positions
    theta: Floats

    @property
    def shapes_used(self) -> int:
        return int(self.shapes.max()) + 1

    def chances(self, counts: Floats, shapes: Singles, features: Singles) -> Floats:
        """Take (rows, cells), (shapes, rows, cells) and (features, rows)."""
        table = np.zeros((self.shapes_used, len(features)), np.float32)
        table[self.shapes, self.features] = self.theta
        slopes = table @ features
        return tilted(counts, np.einsum("ai,aig->ig", slopes, shapes[: len(slopes)]))


def fit_tilt(
    counts: Floats,
    own: Positions,
    shapes: Singles,
    features: Singles,
    start: Floats,
    weights: Floats,
) -> Tilt:
    """Fit the rows' own cells. The first shapes start at ``start``, and feature 0 is constant."""
    pairs, theta = [(a, 0) for a in range(len(start))], start
    rows, counts = np.arange(len(own)), counts.copy()
    counts[rows, own] = np.maximum(counts[rows, own], 1)
    centred = features - features.mean(axis=1, keepdims=True)
    centred[0] = 1
    for done in range(1, ROUNDS + 1):
        tilt = Tilt(np.array(pairs)[:, 0], np.array(pairs)[:, 1], theta)
        terms = shapes[tilt.shapes] * features[tilt.features, :, None]
        terms -= terms[:, rows, own, None]
        theta, chances = _newton(counts, own, terms, theta, weights)
        surprises = shapes[:, rows, own] - np.einsum(
            "aig,ig->ai", shapes, chances.astype(np.float32)
        )
        scores = np.abs(surprises * weights @ centred.T)
        scores /= np.sqrt(surprises**2 * weights @ (centred**2).T + 1e-3)
        scores[tilt.shapes, tilt.features] = 0
        best = np.argsort(-scores, axis=None)[:NEW_TERMS]
        found = [divmod(int(k), len(features)) for k in best if scores.flat[k] > LEAST_SCORE]
        if not found or done == ROUNDS:
            break
        pairs = list(dict.fromkeys([*pairs, *found, *((a, 0) for a, _ in found)]))
        theta = np.append(theta, np.zeros(len(pairs) - len(theta)))
    return Tilt(tilt.shapes, tilt.features, theta)


def _newton(
    counts: Floats, own: Positions, terms: Singles, theta: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Maximise the penalised likelihood. The terms are 0 in each row's own cell."""
    flat = terms.reshape(len(terms), -1).astype(float)

    def evaluate(theta: Floats) -> tuple[float, Floats]:
        chances = tilted(counts, (theta @ flat).reshape(counts.shape))
        fit = np.log(chances[np.arange(len(own)), own] + 1e-300) @ weights
        return float(fit - RIDGE * theta @ theta / 2), chances

    value, chances = evaluate(theta)
    for _ in range(NEWTON_STEPS):
        weighted = flat * (chances * weights[:, None]).ravel()
        means = weighted.reshape(terms.shape) @ np.ones(counts.shape[1])
        gradient = -means.sum(axis=1) - RIDGE * theta
        curvature = weighted @ flat.T - means / weights @ means.T + RIDGE * np.eye(len(theta))
        step = np.linalg.solve(curvature, gradient)
        if not step @ gradient > 1:
            break
        for _ in range(20):
            trial = evaluate(theta + step)
            if trial[0] > value:
                theta, (value, chances) = theta + step, trial
                break
            step /= 3
        else:
            break
    return theta, chances
