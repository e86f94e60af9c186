"""Default fits of tables of awkward shape, each against an ordinary table."""

from collections.abc import Callable
from functools import partial

import numpy as np

import pycmi
from benchmarks.fitting import largest_rhat, quiet_fit, settled
from benchmarks.measure import Options, Result, Results, peak_gigabytes, timed
from pycmi.datasets import Sample, case1, case2
from pycmi.datasets.simulated import hard, varied


def classes(options: Options) -> Results:
    n = options.size(400, 150)
    label = f"CMI, 30 classes on {n} x 10"
    yield from compare(label, partial(hard.classes, n), partial(case2, n), 15, options)


def sparse(options: Options) -> Results:
    n, p = options.size((200, 1000), (50, 60))
    label = f"CMI, {n} x {p:,}"
    yield from compare(label, partial(varied.wide, n, p=p), partial(case2, n), 100, options)


def tall(options: Options) -> Results:
    many, few = options.size((1_000_000, 10_000), (2000, 100))
    label = f"CMI, {many:,} x 10"
    yield from compare(label, partial(case1, many), partial(case1, few), 50, options)


def wide(options: Options) -> Results:
    n, p = options.size((2000, 200), (200, 20))
    sample = varied.wide(n, p=p, seed=np.random.default_rng(options.seed))
    yield from judge(f"CMI, {n:,} x {p}", sample, *fit(sample, options.seed, options))


def fit(sample: Sample, seed: int, options: Options) -> tuple[float, pycmi.CMIResults]:
    return timed(partial(quiet_fit, sample.endog, sample.exog, seed=seed, **options.lengths))


def compare(
    label: str,
    awkward: Callable[..., Sample],
    ordinary: Callable[..., Sample],
    bar: float,
    options: Options,
) -> Results:
    """A fit's length varies with its seed, so the quick, ordinary table is fitted three times."""
    rng = np.random.default_rng(options.seed)
    sample, plain = awkward(seed=rng), ordinary(seed=rng)
    times, fits = zip(*(fit(plain, options.seed + k, options) for k in range(3)), strict=True)
    usual, unsettled = float(np.median(times)), sum(not settled(each) for each in fits)
    yardstick = "{:,} x {}".format(*plain.exog.shape)
    yield Result(f"CMI, {yardstick}: unsettled fits", unsettled, "<=", 0, "of 3 seeds")
    del fits  # so that the peak of memory is the awkward table's
    seconds, results = fit(sample, options.seed, options)
    detail = f"{seconds:.1f} s against {usual:.2f} s (median of 3 seeds)"
    yield Result(f"{label}: time / that of {yardstick}", seconds / usual, "<=", bar, detail)
    yield from judge(label, sample, seconds, results)


def judge(label: str, sample: Sample, seconds: float, results: pycmi.CMIResults) -> Results:
    """A quick fit counts only if it settled, on the right answer."""
    selected, relevant = set(results.selected), set(sample.relevant)
    detail = f"largest R-hat of those selected {largest_rhat(results):.2f}"
    yield Result(f"{label}: unsettled fits", float(not settled(results)), "<=", 0, detail)
    detail = f"{seconds:.0f} s; {results.settings}"
    yield Result(f"{label}: peak GB", peak_gigabytes(), "<=", 2, detail)
    detail = f"selected {', '.join(map(str, results.selected)) or 'none'}"
    yield Result(f"{label}: relevant predictors missed", len(relevant - selected), "<=", 0, detail)
    false, others = len(selected - relevant), sample.exog.shape[1] - len(relevant)
    detail = f"{false} of {others}"
    yield Result(f"{label}: share of the others selected", false / others, "<=", 0.05, detail)
