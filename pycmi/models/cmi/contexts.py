"""What a row's shared effect may follow: its group's means of predictors, a trend, and cycles.

Without these, a predictor would get the credit for whatever sets apart the groups that have much
of it (Mundlak 1978), or for a drift or a season that it has in common with the response.
"""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc

from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.basis.terms import Term
from pycmi.models.cmi.basis.variables import single
from pycmi.models.cmi.encoding import Encoded
from pycmi.models.cmi.switches import MEAN, Switch

MOST_MEANS, LEAST_WITHIN, LEAST_RATIO = 12, 0.1, 1.5
MOST_CYCLES, FEWEST_TURNS, FEWEST_STEPS, MOST_STEPS_PER_ROW = 8, 3, 24, 20
FINER, NEIGHBOURS = 16, 10  # frequencies for each of Fourier's, and those of his on either side
CLEAR_PEAK = 4.0  # beyond the log of the number of frequencies, in mean heights
SEASONS, CLEAR_SEASON = (4, 5, 7, 12, 24), 1e-3  # quarters, weekdays, days, months, hours; a level
LOG_ODDS = -0.5


def group_means(data: Encoded, inputs: Iterable[int]) -> dict[int, Floats]:
    """Give each row its group's mean, of the inputs that vary both within and between groups."""
    collection, means, ratios = data.collection, {}, {}
    count, rows = collection.codes[-1] + 1, len(data.order)
    for j in inputs if collection.grouped else ():
        if j < data.predictors and not data.level_counts[j] and j not in collection.own_lags:
            means[j] = collection.group_means(data.inputs[j])
            within = np.var(data.inputs[j] - means[j]) / (1 - count / rows)
            if within > LEAST_WITHIN * np.var(data.inputs[j]):
                ratios[j] = np.var(means[j]) * rows / count / within
    leading = sorted((j for j in ratios if ratios[j] > LEAST_RATIO), key=lambda j: -ratios[j])
    return {j: means[j] for j in leading[: min(MOST_MEANS, count // 3)]}


def course(data: Encoded) -> Floats:
    """Return the functions of time: a line, unless a predictor is that line, and any cycles."""
    time = data.collection.time
    if time is None:
        return np.empty((0, len(data.order)))
    trend = [] if data.collection.own_clock else [(time - time.mean()) / time.std()]
    return np.reshape([*trend, *_cycles(data, time)], (-1, len(time)))


def _cycles(data: Encoded, time: Floats) -> list[Floats]:
    """Return a cosine and a sine for each frequency of a season, and for other sharp peaks."""
    rows = len(time)
    if not FEWEST_STEPS <= time.max() <= MOST_STEPS_PER_ROW * rows:
        return []
    waves: list[Floats] = []
    for values in data.inputs[data.predictors :]:
        changes = np.diff(values, prepend=0) * np.isfinite(data.collection.step)
        if not waves and (season := _season(time, changes)):
            for k in range(1, season // 2 + 1):
                waves += _waves(time, k / season)
        for _ in range(MOST_CYCLES - len(waves) // 4):
            known = np.array([np.ones(rows), *waves])
            frequency = _peak(time, changes - np.linalg.lstsq(known.T, changes)[0] @ known)
            if frequency is None:
                break
            waves += _waves(time, frequency)
    return waves


def _waves(time: Floats, frequency: float) -> list[Floats]:
    both = (wave(2 * np.pi * frequency * time) for wave in (np.cos, np.sin))
    return [wave for wave in both if wave.std() > 0.1]


def _season(time: Floats, values: Floats) -> int | None:
    """Return the common period whose phases differ most clearly, if any do."""
    values, chances = values - values.mean(), {}
    for period in (period for period in SEASONS if FEWEST_TURNS * period <= time.max()):
        phases = np.rint(time).astype(np.intp) % period
        between = np.sum(np.bincount(phases, values) ** 2 / np.maximum(np.bincount(phases), 1))
        within = (values @ values - between) / max(len(time) - period, 1)
        ratio = between / (period - 1) / max(within, 1e-300)
        chances[period] = fdtrc(period - 1, len(time) - period, ratio)
    clear = [period for period in chances if chances[period] < CLEAR_SEASON]
    return min(clear, key=chances.__getitem__, default=None)


def _peak(time: Floats, values: Floats) -> float | None:
    series = np.bincount(np.rint(time).astype(np.intp), values)
    heights = np.abs(np.fft.rfft(series, FINER * len(series))) ** 2
    usual = median_filter(heights[::FINER], 2 * NEIGHBOURS + 1, mode="mirror") / np.log(2)
    ratios = heights / (np.repeat(usual, FINER)[: len(heights)] + 1e-9 * heights.mean() + 1e-300)
    ratios[: FEWEST_TURNS * FINER] = 0
    clear = ratios > np.log(len(usual)) + CLEAR_PEAK
    return float(np.argmax(heights * clear) / (FINER * len(series))) if clear.any() else None


def context_switches(data: Encoded) -> list[Switch]:
    """Their terms read the row's number, which is put after the inputs."""
    if not data.collection.linked:
        return []
    rows = np.arange(len(data.order), dtype=float)
    contexts = [*group_means(data, range(data.predictors)).values(), *course(data)]
    variables = (single(rows, (len(data.inputs),), rows, values, 0) for values in contexts)
    return [Switch(Term.of((variable, 0)), MEAN, LOG_ODDS, 1.0) for variable in variables]
