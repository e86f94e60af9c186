"""How the model's rows were collected: what each weighs, and which belong together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.design import earlier_rows
from pycmi.data.table import Table
from pycmi.exceptions import DataError
from pycmi.models.cmi.basis.scores import Floats, Positions

# A table of counts is written out in full up to this many rows, or this many for each of its own.
FEW_COPIES, COPIES_PER_ROW = 3000, 4
MOST_INCOMPLETE = 1_000_000
UNEVEN_MONTHS = 0.11  # steps this near to whole ones count as whole
FEWEST_UNITS = 15  # groups, below which a panel is resampled in stretches of time


@dataclass(frozen=True, eq=False)
class Collection:
    """Rows that belong together are adjacent, and in order of time."""

    weight: Floats  # the power of a row's likelihood; they sum to the effective number of rows
    tally: Floats  # how many independent rows it stands for
    groups: Positions | None = None
    time: Floats | None = None  # in typical steps
    own_lags: tuple[int, ...] = ()  # the predictors that are a response one step earlier
    own_clock: bool = False  # whether a predictor is the time itself

    @classmethod
    def plain(cls, rows: int) -> Self:
        return cls(np.ones(rows), np.ones(rows))

    def take(self, rows: Positions) -> Self:
        groups = None if self.groups is None else self.groups[rows]
        time = None if self.time is None else self.time[rows]
        return replace(
            self, weight=self.weight[rows], tally=self.tally[rows], groups=groups, time=time
        )

    @property
    def grouped(self) -> bool:
        return self.groups is not None

    @property
    def timed(self) -> bool:
        """Whether the noise has a memory. No data could tell that from the response's own lag."""
        return self.time is not None and not self.own_lags

    @property
    def linked(self) -> bool:
        """Whether rows share effects."""
        return self.grouped or self.timed

    @property
    def resampled(self) -> bool:
        """Whether the independent units are larger than rows."""
        return self.grouped or self.time is not None

    @cached_property
    def sampled(self) -> bool:
        """Whether there are sampling weights."""
        return bool(np.any(self.weight != self.tally))

    @cached_property
    def tallied(self) -> bool:
        return bool(self.tally.max() > 1)

    @cached_property
    def weighted(self) -> bool:
        return bool(np.any(self.weight != 1))

    @cached_property
    def codes(self) -> Positions:
        """Number the groups 0, 1, ..."""
        groups = np.zeros(len(self.weight), np.intp) if self.groups is None else self.groups
        return np.cumsum(np.diff(groups, prepend=groups[0]) != 0)

    @cached_property
    def settings(self) -> Positions:
        """Number the sets of rows that have both their group and their time in common."""
        return self.codes if self.time is None else np.arange(len(self.time))

    @cached_property
    def sizes(self) -> Floats:
        """The size of each row's group."""
        return np.asarray(np.bincount(self.codes, self.tally)[self.codes], float)

    @cached_property
    def step(self) -> Floats:
        """The time since the row before, which is infinite where a group starts."""
        step = np.ones(len(self.weight)) if self.time is None else np.diff(self.time, prepend=0)
        return np.where(np.diff(self.codes, prepend=-1) > 0, np.inf, step)

    @cached_property
    def power(self) -> Floats:
        """The part of a weight that is a power of the row's density given the rows before it.

        What is left acts as a precision within the group (Pfeffermann et al. 1998, method 1).
        """
        if self.timed:
            return self.weight
        return self.group_means(self.weight / self.tally)

    @cached_property
    def units(self) -> Positions:
        """Number the independent units: groups, or stretches of time, or else the rows."""
        rows = np.arange(len(self.weight))
        if self.time is not None and self.codes[-1] + 1 < FEWEST_UNITS:
            counted = np.cumsum(np.isinf(self.step) | (rows % round(len(rows) ** (1 / 3)) == 0))
            return np.asarray(counted - 1)
        return self.codes if self.grouped else rows

    def group_means(self, values: Floats) -> Floats:
        """Give each row the weighted mean of its group."""
        sums = np.bincount(self.codes, self.weight * values)
        return np.asarray(sums / np.bincount(self.codes, self.weight))[self.codes]

    def describes_groups(self, values: Floats) -> bool:
        """Whether a column never changes within a group."""
        return self.grouped and bool(
            np.abs(np.diff(values))[np.diff(self.codes) == 0].max(initial=0)
            <= 1e-9 * np.ptp(values)
        )

    def keep_whole(self, inputs: Floats, filled: Floats) -> Floats:
        """Fill the gaps of a column that describes groups with one value for each group."""
        for values, out in zip(inputs, filled, strict=True) if self.grouped else ():
            seen = np.flatnonzero(~np.isnan(values))
            if len(seen) < len(values) and self.take(seen).describes_groups(values[seen]):
                by_group = out[np.isinf(self.step)]
                by_group[self.codes[seen]] = values[seen]
                out[:] = by_group[self.codes]
        return filled

    def pick(self, rng: np.random.Generator, rows: int, count: int) -> Positions:
        """Draw (rows, count) members of the population."""
        if not self.weighted:
            return rng.integers(len(self.weight), size=(rows, count))
        strata = rng.permuted((np.arange(count) + rng.random((rows, count))) / count, axis=1)
        return np.asarray(np.searchsorted(np.cumsum(self.weight)[:-1] / self.weight.sum(), strata))

    def resample(self, rng: np.random.Generator, draws: int) -> NDArray[np.float32] | None:
        """Draw the units' weights in a Bayesian bootstrap, unless each row is its own unit."""
        if not self.resampled:
            return None
        return rng.standard_exponential((draws, self.units[-1] + 1), np.float32)

    def bootstrap(
        self,
        rng: np.random.Generator,
        draws: int,
        rows: Positions,
        units: NDArray[np.float32] | None,
    ) -> Floats:
        """Return the (draws, rows) weights of some rows, given what ``resample`` drew."""
        if units is not None:
            return units[:, self.units[rows]] * self.weight[rows]
        if self.tallied:
            tally = self.tally[rows]
            return rng.standard_gamma(tally, (draws, len(rows))) * (self.weight[rows] / tally)
        weights = rng.standard_exponential((draws, len(rows)))
        return weights * self.weight[rows] if self.weighted else weights


def model_rows(table: Table) -> Positions:
    """List the table's rows that the model has, with a counted row's copies side by side.

    Where there would be too many, an even number of copies share the count (see latents.pyx).
    """
    counts = table.design.freq_weights
    if counts is None:
        # Copies would tell the regression that the response has no noise, and it would learn each.
        return np.delete(np.arange(table.nobs), table.copied)
    share = max(FEW_COPIES, COPIES_PER_ROW * table.nobs) / counts.sum()
    copies = np.minimum(counts, 2 * np.ceil(share * counts / 2))
    incomplete = np.any([np.isnan(column.values) for column in table.predictors], axis=0)
    if counts[incomplete].sum() > MOST_INCOMPLETE:
        raise DataError(
            f"The rows that lack a predictor stand for over {MOST_INCOMPLETE:,} rows, each of "
            "which would be completed. Set missing to 'drop', or make 'unknown' a category."
        )
    return np.repeat(np.arange(table.nobs), np.where(incomplete, counts, copies).astype(np.intp))


def collect(table: Table, order: Positions) -> Collection:
    """Describe the model's rows, which are those of the table in some order."""
    design, tally = table.design.take(order), np.ones(len(order))
    if design.freq_weights is not None:
        tally = design.freq_weights / np.bincount(order)[order]
    weight = tally
    if design.weights is not None and np.ptp(design.weights) > 0:
        sampling = design.weights / design.weights.max()
        weight = np.maximum(tally * sampling * (tally @ sampling) / (tally @ sampling**2), 1e-100)
    groups = None if design.groups is None else design.groups.astype(np.intp)
    collection = Collection(weight, tally, groups)
    continues = np.isfinite(collection.step)
    if not continues.any():
        return Collection(weight, tally)
    groups = groups if collection.codes[-1] else None
    if design.time is None:
        return Collection(weight, tally, groups)
    moments, place = np.unique(design.time, return_inverse=True)
    steps = np.diff(moments) / np.median(np.diff(design.time)[continues[1:]])
    if np.allclose(steps, np.rint(steps), rtol=UNEVEN_MONTHS, atol=0):
        steps = np.rint(steps)
    time = np.r_[0, np.cumsum(steps)][place]
    own_clock = any(_is_clock(column.values[order], time) for column in table.predictors)
    return Collection(weight, tally, groups, time, _own_lags(table), own_clock)


def _is_clock(values: Floats, time: Floats) -> bool:
    return bool(abs(pd.Series(values).corr(pd.Series(time))) > 0.9999)


def _in_step(one: Floats, other: Floats) -> bool:
    """Whether two columns differ by no more than a rising transform."""
    first, second = (np.unique(each, return_inverse=True)[1] for each in (one, other))
    return np.array_equal(first, second)


def _own_lags(table: Table) -> tuple[int, ...]:
    earlier, found = earlier_rows(table.design, table.nobs, 1), []
    for response in table.responses:
        before = np.where(earlier < 0, np.nan, response.values[earlier])
        for j, column in enumerate(table.predictors):
            both = ~np.isnan(before + column.values + response.values)
            own, now, then = column.values[both], response.values[both], before[both]
            # Any two series that only rise are in step, at whatever lag.
            same = np.array_equal(own, then) or (_in_step(own, then) and not _in_step(own, now))
            if same and len(own) > table.nobs / 4:
                found.append(j)
    return tuple(found)
