"""The default model's draws as a ``pycmi.inference.forecast.Forecast`` of one response."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pycmi.data.measures import amounts
from pycmi.data.table import Column
from pycmi.mixture import Arrays
from pycmi.models.cmi.basis.scores import Floats, Positions
from pycmi.models.cmi.basis.terms import Rows
from pycmi.models.cmi.basis.variables import Singles
from pycmi.models.cmi.distributions.gaps import draw_completions
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.posterior import Draws
from pycmi.models.cmi.relations.additivity import joint_sizes
from pycmi.models.cmi.relations.channels import Channels, thinned
from pycmi.models.cmi.relations.outcomes import Outcome
from pycmi.models.cmi.relations.predictive import Predictive

MOST_DRAWS, FEWEST_DRAWS, FEW_PARTS = 128, 64, 8
BLOCK_CELLS = 200_000  # draws times parts times rows at a time
SAMPLE_ROWS = 2000
SPREAD_THINNING = 4  # as a change in spread has no band


class RegressionForecast:
    def __init__(
        self, mixture: RegressionMixture, chains: Sequence[Arrays], column: Column
    ) -> None:
        self.mixture, self.data = mixture, mixture.data
        (self.response,) = self.data.responses
        parts = self.response.parts
        count = int(np.clip(MOST_DRAWS * FEW_PARTS // len(parts), FEWEST_DRAWS, MOST_DRAWS))
        self.draws = Draws.of(thinned(chains, count), mixture.terms, len(self.data.inputs))
        self.channels = [Channels.of(self.draws, p) for p in range(len(parts))]
        self.outcome = None if self.response.scale is None else self._outcome(column)
        self.rows = self.data.order[self.data.answered]
        self._places = np.zeros(len(column.values), np.intp)
        self._places[self.data.order] = np.arange(len(self.data.order))
        self._block = max(BLOCK_CELLS // (len(self.draws) * len(parts)), 64)

    def chances(self, j: int, rows: Positions, values: Floats) -> Floats:
        return self._given(self._moved(j, rows, values)).chances()

    def means(self, j: int, rows: Positions, values: Floats) -> Floats:
        means, active = np.zeros((len(self.draws), 1, len(rows))), self.draws.active[:, j]
        if active.any():
            channels = [part.within(active) for part in self.channels]
            means[active] = self._given(self._moved(j, rows, values), channels).means()
        return means

    def deviations(self, j: int, rows: Positions, values: Floats) -> Floats:
        some = np.arange(len(self.draws)) % SPREAD_THINNING == 0
        channels = [part.within(some) for part in self.channels]
        return self._given(self._moved(j, rows, values), channels).deviations()

    def locations(self, j: int, rows: Positions, values: Floats) -> Floats:
        terms = [term for term in self.draws.used if j in term.sources]
        design = Rows(self._moved(j, rows, values), rows.shape).design(terms)
        return np.asarray(self._locations[..., self._columns_of(j)] @ design).swapaxes(0, 1)

    def spread_sizes(self, j: int) -> Floats:
        part = self.channels[0]  # Classes have no spread.
        own = np.isin(part.spread_columns, self._columns_of(j))
        halves = part.spreads[:, own] / 2
        return np.asarray(np.vecdot(halves @ self._spread_covariance[np.ix_(own, own)], halves))

    @cached_property
    def joint_sizes(self) -> dict[tuple[int, int], Floats]:
        return joint_sizes(self._sample, self.data.level_counts, self.draws.used, self._locations)

    def level_order(self, j: int) -> Positions:
        """Sort by the first principal component of the levels' means of what else matters."""
        count, codes = self.data.level_counts[j], self._sample[j].astype(np.intp)
        others = [term for term in self.draws.used if j not in term.sources]
        if not others:
            return np.arange(count)
        design = Rows(self._sample, codes.shape).design(others)
        own = np.delete(self._locations.mean(axis=(0, 1)), self._columns_of(j))
        design = own[:, None] * (design - design.mean(axis=1, keepdims=True))
        sizes = np.maximum(np.bincount(codes, minlength=count), 1)
        means = np.array([np.bincount(codes, row, count) / sizes for row in design])
        return np.argsort(np.linalg.svd(means, full_matrices=False)[2][0], kind="stable")

    def predict(self, values: Floats, classes: bool) -> Floats:
        read = Predictive.chances if classes else Predictive.means
        return self._over(values, lambda predictive, _: read(predictive).mean(axis=0))

    def quantiles(self, values: Floats, probabilities: Floats) -> Floats:
        return self._over(values, lambda each, _: np.array([*map(each.quantile, probabilities)]))

    def ranks(self, values: Floats, response: Floats, censored: NDArray[np.bool_]) -> Floats:
        complete = np.asarray(~np.isnan(values[self._used]).any(axis=0))
        return self._over(
            values, lambda each, rows: each.ranks(response[rows], complete[rows], censored[rows])
        )

    def _outcome(self, column: Column) -> Outcome:
        (part,), scale, score = self.response.parts, self.response.scale, self.data.scores[-1]

        def inverse(u: Floats) -> Floats:
            assert scale is not None and score is not None
            values = score.inverse(np.interp(u, scale.normal, scale.scores))
            return amounts(replace(column, values=values))

        if self.data.status is not None:
            part = replace(part, weight=part.weight * self.data.status)
        return Outcome(part, amounts(column)[self.data.order], self.draws.slopes[:, 0], inverse)

    @cached_property
    def _used(self) -> Positions:
        return np.flatnonzero(self.draws.active.any(axis=0))

    @cached_property
    def _locations(self) -> Floats:
        return np.array([part.location for part in self.channels])

    @cached_property
    def _sample(self) -> Floats:
        answered = self.data.answered
        return self.data.inputs[:, answered[:: -(-len(answered) // SAMPLE_ROWS)]]

    @cached_property
    def _spread_covariance(self) -> Floats:
        design = self.channels[0].limited(self._design(self._sample)).astype(float)
        design -= design.mean(axis=1, keepdims=True)
        return np.asarray(design @ design.T / design.shape[1])

    def _columns_of(self, j: int) -> Positions:
        terms = self.draws.used
        return np.flatnonzero(np.repeat([j in t.sources for t in terms], [t.width for t in terms]))

    def _scored(self, j: int, values: Floats) -> Floats:
        score = self.data.scores[j]
        return score(values) if score else values

    def _moved(self, j: int, rows: Positions, values: Floats) -> Floats:
        inputs = self.data.inputs[:, self._places[rows]]
        inputs[j] = self._scored(j, values)
        return inputs

    def _design(self, inputs: Floats) -> Singles:
        return Rows(inputs, inputs.shape[1:]).design(self.draws.used)

    def _given(self, inputs: Floats, channels: Sequence[Channels] = ()) -> Predictive:
        design, channels = self._design(inputs), channels or self.channels
        normals = [part.normals(design) for part in channels]
        return Predictive(channels, normals, self.outcome, self.response.classes)

    def _over(self, values: Floats, read: Callable[[Predictive, slice], Floats]) -> Floats:
        """Read new rows block by block, and join the answers along their last axis."""
        return np.concatenate([read(*block) for block in self._blocks(values)], axis=-1)

    def _blocks(self, values: Floats) -> Iterator[tuple[Predictive, slice]]:
        """Integrate gaps out: the draws take turns among an incomplete row's completions."""
        rng = np.random.default_rng(0)
        for start in range(0, values.shape[1], self._block):
            rows = slice(start, start + self._block)
            inputs = np.array([self._scored(j, row) for j, row in enumerate(values[:, rows])])
            missing = np.isnan(inputs)
            inputs[missing] = self._sample[np.nonzero(missing)[0], self._sample.shape[1] // 2]
            missing &= missing[self._used].any(axis=0)
            predictive = self._given(inputs)
            gaps = draw_completions(
                inputs, missing, self.mixture.predictors.timeless.conditional, rng
            )
            choices = gaps.values.shape[1]
            for choice in range(choices if len(gaps.rows) else 0):
                design = self._design(gaps.complete(inputs, gaps.rows, choice))
                turn = np.arange(len(self.draws)) % choices == choice
                for part, (means, deviations) in zip(
                    self.channels, predictive.normals, strict=True
                ):
                    cells = np.ix_(turn[part.draw_of], gaps.rows)
                    means[cells], deviations[cells] = part.within(turn).normals(design)
            yield predictive, rows


def pointwise(mixture: RegressionMixture, chains: Sequence[Arrays], rows: int) -> Floats:
    """Return each row's mean log ratio as (rows, predictors), or NaN if the fit left it out."""
    data, posterior = mixture.data, thinned(chains, MOST_DRAWS)
    count, determined = len(posterior["counts"]), mixture.determination.determined
    out = np.full((rows, data.predictors), np.nan)
    out[data.order[data.answered]] = 0
    free, copies = np.setdiff1d(np.arange(data.predictors), determined), np.bincount(data.order)
    for reader, own in mixture.reader(posterior, 0).readers(free):
        for _, block in reader.blocks(range(count)):
            at = data.order[block.positions]
            for j in free[own & block.draws.active[:, free].any(axis=0)].tolist():
                np.add.at(out[:, j], at, block.without_one(j).sum(axis=0) / count / copies[at])
    return out
