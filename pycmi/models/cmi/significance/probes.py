"""The ways in which tested predictors might show in what the given ones leave of a response."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Rows
from pycmi.models.cmi.basis.variables import BAND_EDGES
from pycmi.models.cmi.significance.adjustment import NEGLIGIBLE, Adjustment
from pycmi.models.cmi.significance.nulls import Null, Regressions

MOST_JOINT_COLUMNS, MOST_MULTIPLIED = 300, 1000


@dataclass(frozen=True)
class Probe:
    """One score test. Its share of the level is fixed before the data are seen."""

    share: float
    shape: Literal["line", "curve", "wiggle", "product"]
    of_spread: bool = False


PROBES = (
    Probe(0.78, "line"),
    Probe(0.08, "curve"),
    Probe(0.02, "wiggle"),
    Probe(0.05, "product"),
    Probe(0.05, "line", of_spread=True),
    Probe(0.02, "curve", of_spread=True),
)
_FUNCTIONS = {"curve": slice(1, BAND_EDGES[2]), "wiggle": slice(1, BAND_EDGES[3])}


class Finding(NamedTuple):
    pvalue: float
    direction: Floats  # the function of the tested predictors that seems to matter


def charged(pvalue: float, share: float) -> float:
    """The p-value of a test that has only a share of the level (Šidák 1967)."""
    return -math.expm1(math.log1p(-pvalue) / share) if pvalue < 1 else 1.0


class Prober:
    """Tests of some predictors against one null regression, under one adjustment."""

    def __init__(
        self,
        regressions: Regressions,
        null: Null,
        adjustment: Adjustment,
        tested: Sequence[int],
        given: Sequence[int],
    ) -> None:
        self.data, self.library = regressions.data, regressions.library
        self.null, self.adjustment, self.tested, self.given = null, adjustment, tested, given
        self._rows = Rows(self.data.inputs, regressions.rows.shape)

    def run(self, probe: Probe) -> Finding | None:
        """Return None if the probe does not apply to these columns."""
        response = self.null.sizes if probe.of_spread else self.null.residuals
        if response is None:
            return None
        if probe.shape == "product":
            return self._products(response)
        blocks = self._lines if probe.shape == "line" else self._curves(probe.shape)
        if not blocks:
            return None
        raw, left = (np.concatenate(side) for side in zip(*blocks, strict=True))
        if len(blocks) == 1:
            return self._test(response, raw, left)
        # A group may act through all of its members, through what they share, or through one.
        strength = self._strengths(response, left)
        best = int(np.argmax(strength))
        some = np.s_[:: -(-len(raw) // MOST_JOINT_COLUMNS)]
        findings = (
            (self._test(response, raw[some], left[some]), 0.4),
            (self._test(response, raw[some], left[some], most=1), 0.3),
            (self._test(response, raw[[best]], left[[best]]), 0.3 / len(raw)),
        )
        return min(
            (Finding(charged(f.pvalue, share), f.direction) for f, share in findings),
            key=lambda finding: finding.pvalue,
        )

    def expected_curves(self, probe: Probe) -> list[Floats]:
        """A curve of a predictor's fitted value, which is much of that curve's expectation."""
        if probe.shape not in _FUNCTIONS or len(self.tested) > 1:
            return []
        (j,), ((raw, left),), functions = self.tested, self._lines, _FUNCTIONS[probe.shape]
        variable = self.library.main[j]
        fitted = self.data.inputs[j] - left[0] * self.data.inputs[j].std() / raw[0].std()
        return [variable.functions({j: fitted}, functions.stop)[functions].astype(float)]

    def _test(
        self, response: Floats, raw: Floats, left: Floats, most: int | None = None
    ) -> Finding:
        pvalue, coefficients = self.adjustment.test(response, left, self.null.dispersion, most)
        return Finding(pvalue, coefficients @ raw)

    @cached_property
    def _lines(self) -> list[tuple[Floats, Floats]]:
        main = self.library.main
        return [self._block(j, slice(0, main[j].edges[1])) for j in self.tested]

    def _curves(self, shape: str) -> list[tuple[Floats, Floats]]:
        bands = 1 if shape == "curve" else 2
        curved = [j for j in self.tested if self.library.main[j].bands > bands]
        return [self._block(j, _FUNCTIONS[shape]) for j in curved]

    def _block(self, j: int, functions: slice) -> tuple[Floats, Floats]:
        """Return functions of a predictor, and what the covariates leave of them.

        A value that was filled in has seen the response, so nothing is left of it.
        """
        raw = self._rows.functions(self.library.main[j], functions.stop)[functions].astype(float)
        adjustment, missing = self.adjustment, self.data.missing[j]
        if missing[adjustment.weighting.rows].any():
            weighting = adjustment.weighting.without(np.flatnonzero(missing))
            adjustment = Adjustment(weighting, adjustment.covariates)
        left = np.where(missing, 0, raw - adjustment.fitted(raw))
        kept, whole = (np.square(adjustment.weighting.whiten(c)).sum(axis=1) for c in (left, raw))
        return raw, left * (kept > NEGLIGIBLE * whole)[:, None]

    def _strengths(self, response: Floats, left: Floats) -> Floats:
        products = self.adjustment.weighting.whiten(left) * self.adjustment.residuals(response)
        return np.asarray(products.sum(axis=1) ** 2 / (np.square(products).sum(axis=1) + 1e-100))

    def _products(self, response: Floats) -> Finding | None:
        """Scan the products with each other input's line, and pay for the scan."""
        weighting = self.adjustment.weighting
        complete = [j for j in self.tested if not self.data.missing[j].any()]
        others = [*self.given, *(complete if len(self.tested) > 1 else [])]
        if not others:
            return None
        raw, left = (np.concatenate(s)[:MOST_MULTIPLIED] for s in zip(*self._lines, strict=True))
        partners = self.data.inputs[others]
        for k in np.flatnonzero(self.data.level_counts[others]):
            partners[k] = self.library.main[others[k]].functions(self.data.inputs, 1)[0]
        pulls = weighting.whiten(left) * self.adjustment.residuals(response)
        used = partners[:, weighting.rows]
        strength = (pulls @ used.T) ** 2 / (pulls**2 @ np.square(used).T + 1e-100)
        a, b = np.unravel_index(np.argmax(strength), strength.shape)
        product = (left[a] * partners[b])[None]
        pvalue, _ = self.adjustment.test(response, product, self.null.dispersion)
        return Finding(charged(pvalue, 1 / strength.size), raw[a])
