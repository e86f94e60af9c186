"""How one response depends on the predictors, in the user's units and labels."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from pycmi.data.measures import amounts, has_classes, is_unordered, labelled, level_numbers, spelt
from pycmi.data.table import Column, Table
from pycmi.inference.forecast import Floats, Forecast, Positions
from pycmi.inference.local_effects import Path
from pycmi.inference.rule import EVIDENCE
from pycmi.inference.shapes import shape

# Acting together counts when it is worth this much log likelihood over the whole table.
LEAST_JOINT_NATS = 1.0
SPREAD_EVIDENCE = 0.9  # above which an effect shows the spread too
FEW_VALUES = 6  # a second predictor with more is cut in thirds
FARTHEST_RANK = 1e-15


class Explainer(Protocol):
    """What a model makes of a finished fit, to show its relations."""

    @property
    def ready(self) -> bool:
        """Whether ``relations`` needs no new sampling."""

    def relations(self, selected: Sequence[Hashable]) -> "list[Relation]":
        """Return one for each response, given the predictors that the fit selected."""

    def pointwise(self) -> Floats:
        """Return each row's share of the information, as (rows, predictors)."""


@dataclass(frozen=True, eq=False)
class Relation:
    """The table has one response. Predictors go by their position in it."""

    table: Table
    forecast: Forecast
    selected: Sequence[Hashable]
    seed: int
    _shapes: dict[int, str] = field(default_factory=dict)

    @property
    def response(self) -> Column:
        return self.table.responses[0]

    def shape(self, j: int) -> str:
        if j not in self._shapes:
            forecast, column, path = self.forecast, self.table.predictors[j], self._path(j)
            joint = sum(size.mean() for pair, size in forecast.joint_sizes.items() if j in pair)
            named = len(column.levels) == 2 and level_numbers(column) is None
            ordered = not (named or is_unordered(column) or is_unordered(self.response))
            curves, spread = path.differences(forecast.locations), forecast.spread_sizes(j).mean()
            self._shapes[j] = shape(curves, path.shares, ordered, joint, spread)
        return self._shapes[j]

    def changes_spread(self, j: int) -> bool:
        if has_classes(self.response):
            return False
        named = self.table.predictors[j].name in self.selected and self.shape(j) == "spread"
        return named or bool(np.mean(self.forecast.spread_sizes(j) > 0) > SPREAD_EVIDENCE)

    def interactions(self) -> dict[tuple[int, int], tuple[float, float]]:
        """Return each pair's evidence and mean size."""
        least = 2 * LEAST_JOINT_NATS / len(self.forecast.rows)
        return {
            pair: (float(np.mean(size > least)), float(size.mean()))
            for pair, size in self.forecast.joint_sizes.items()
        }

    def effect(self, j: int, by: int | None, alpha: float) -> pd.DataFrame:
        if by is None:
            return self._curve(self._path(j), alpha)
        curves = [
            self._curve(self._path(j, rows), alpha).assign(by=label)
            for label, rows in self._groups(by, self._seen(j, self.forecast.rows))
        ]
        return pd.concat(curves, ignore_index=True)

    def predict(self, values: Floats, index: pd.Index) -> "pd.Series[float] | pd.DataFrame":
        classes = has_classes(self.response)
        predicted = self.forecast.predict(values, classes)
        if classes:
            return pd.DataFrame(predicted.T, index, list(self.response.levels))
        return pd.Series(predicted[0], index, name=self.response.name)

    def limits(self, values: Floats, alpha: float) -> Floats:
        """Return the ends of each row's prediction interval, as (2, rows)."""
        limits = self.forecast.quantiles(values, np.array([alpha / 2, 1 - alpha / 2]))
        if self.censored.any():  # Nothing is known of the time after the last event.
            times = amounts(self.response)
            last = np.nanmax(times[~self.censored])
            limits[(limits >= last) & (times[self.censored] >= last).any()] = np.inf
        return np.round(limits) if self.response.scale == "count" else limits

    @cached_property
    def values(self) -> Floats:
        return np.array([column.values for column in self.table.predictors])

    @cached_property
    def residuals(self) -> Floats:
        """Quantile residuals (Dunn and Smyth 1996), random within a repeated value's interval."""
        below, upto = self._ranks
        # A stream of its own: the user's data may have come from the same seed.
        uniforms = np.random.default_rng([self.seed, self.table.nobs, 1]).random(len(below))
        return np.asarray(ndtri(below + uniforms * (upto - below)))

    @property
    def tails(self) -> Floats:
        """The probability of a response at least as far out as each row's, on its own side."""
        below, upto = self._ranks
        if is_unordered(self.response):  # Any class can be the rare one, and not just two ends.
            return np.asarray((upto - below) * len(self.response.levels) / 2)
        return np.asarray(np.minimum(upto, 1 - below))

    def partner(self, j: int) -> int | None:
        """Return the predictor with which another clearly interacts most, if there is one."""
        pairs = {pair: found for pair, found in self.interactions().items() if j in pair}
        clear = [pair for pair, (evidence, _) in pairs.items() if evidence > EVIDENCE]
        return sum(max(clear, key=lambda pair: pairs[pair][1])) - j if clear else None

    @cached_property
    def censored(self) -> NDArray[np.bool_]:
        status = self.table.design.status
        return np.zeros(self.table.nobs, dtype=bool) if status is None else status == 0

    @cached_property
    def _weights(self) -> Floats:
        """What each of the table's rows counts for, each time that the forecast lists it."""
        copies = np.bincount(self.forecast.rows, minlength=self.table.nobs)
        return np.asarray(self.table.design.shares(self.table.nobs) / np.maximum(copies, 1))

    @cached_property
    def _ranks(self) -> Floats:
        response, ranks = amounts(self.response), np.full((2, self.table.nobs), np.nan)
        seen = ~np.isnan(response)
        ranks[:, seen] = self.forecast.ranks(
            self.values[:, seen], response[seen], self.censored[seen]
        )
        return np.asarray(np.clip(ranks, FARTHEST_RANK, 1 - FARTHEST_RANK))

    def _seen(self, j: int, rows: Positions) -> Positions:
        return rows[~np.isnan(self.table.predictors[j].values[rows])]

    def _path(self, j: int, rows: Positions | None = None) -> Path:
        column = self.table.predictors[j]
        rows = self._seen(j, self.forecast.rows) if rows is None else rows
        levels = self.forecast.level_order(j) if is_unordered(column) else None
        return Path.along(j, rows, column.values[rows], levels, self._weights[rows])

    def _groups(self, by: int, rows: Positions) -> Iterator[tuple[Any, Positions]]:
        """Split rows by a predictor's levels or thirds."""
        column, rows = self.table.predictors[by], self._seen(by, rows)
        values = column.values[rows]
        distinct = np.unique(values)
        if len(distinct) <= FEW_VALUES or (column.levels and level_numbers(column) is None):
            for value, label in zip(distinct, labelled(column, distinct), strict=True):
                yield label, rows[values == value]
            return
        cuts = np.quantile(values, [1 / 3, 2 / 3], method="lower")
        if self.table.design.weights is not None:
            cuts = np.quantile(
                values, [1 / 3, 2 / 3], method="inverted_cdf", weights=self._weights[rows]
            )
        third = np.searchsorted(np.minimum(cuts, distinct[-2]), values)
        groups = [third == k for k in np.unique(third)]
        ends = np.array([(values[group].min(), values[group].max()) for group in groups])
        texts = spelt(labelled(column, ends.ravel()))
        for group, low, high in zip(groups, texts[::2], texts[1::2], strict=True):
            yield low if low == high else f"{low} to {high}", rows[group]

    def _curve(self, path: Path, alpha: float) -> pd.DataFrame:
        response, forecast, classes = self.response, self.forecast, has_classes(self.response)
        observed = amounts(response)[path.rows]
        if self.censored.any():
            observed = forecast.predict(self.values[:, path.rows], classes=False)[0]
        if classes or len(response.levels) == 2:
            codes = response.values[path.rows].astype(np.intp)
            shares = np.bincount(codes, path.weights, len(response.levels))
            curves = path.probabilities(forecast.chances, shares.astype(float))
            if not classes:
                ends = np.nanmin(amounts(response)), np.nanmax(amounts(response))
                curves = (np.array(ends) @ curves)[:, None]
        else:
            curves = path.differences(forecast.means, float(observed @ path.weights))
        order = np.argsort(path.values)
        curves, values = curves[..., order], path.values[order]
        lower, upper = np.quantile(curves, [alpha / 2, 1 - alpha / 2], axis=0)
        columns = {
            "value": np.tile(labelled(self.table.predictors[path.j], values), curves.shape[1]),
            "mean": curves.mean(axis=0).ravel(),
            "lower": lower.ravel(),
            "upper": upper.ravel(),
        }
        if classes:
            columns["level"] = np.repeat(np.array(response.levels, dtype=object), len(values))
        elif self.changes_spread(path.j):
            columns["spread"] = np.median(path.ratios(forecast.deviations), axis=0)[0, order]
        return pd.DataFrame(columns)
