"""Default fits of real tables: do they settle, agree between seeds, and refuse decoys?"""

import io
import time
import zlib
from contextlib import redirect_stderr
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.fitting import largest_rhat, quiet_fit, settled
from benchmarks.measure import Options, Result, Results, Unavailable, timed
from benchmarks.real_data import TABLES, burglaries, decoys

BARS = {
    "settled": ("share of fits that settle", ">=", 0.9),
    "drift": ("drift between two seeds", "<=", 0.25),
    "overlap": ("overlap of two seeds' selections", ">=", 0.9),
    "decoys": ("share of decoys selected", "<=", 0.05),
}


def agreement(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, float]:
    """Compare two summary frames, on the predictors that either selects.

    Drift is the largest gap between their means, in half-widths of the interval.
    """
    either = first["selected"] | second["selected"]
    if not either.any():
        return {"drift": 0.0, "overlap": 1.0}
    first, second = first[either], second[either]
    half_width = ((first["upper"] - first["lower"]) + (second["upper"] - second["lower"])) / 4
    return {
        "drift": ((first["mean"] - second["mean"]).abs() / half_width).max(),
        "overlap": (first["selected"] & second["selected"]).mean(),
    }


def peer_seconds(y: pd.Series, x: pd.DataFrame, options: Options) -> float:
    """Time hidimstat's conditional feature importance, with boosted trees in five folds."""
    if not find_spec("hidimstat"):
        return np.nan
    from hidimstat import CFICV
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import KFold

    numbers = y if pd.api.types.is_numeric_dtype(y) else y.astype("category").cat.codes
    data = x.to_numpy(float), numbers.to_numpy(float)
    importance = CFICV(
        HistGradientBoostingRegressor(),
        KFold(5, shuffle=True, random_state=options.seed),
        n_permutations=options.size(20, 2),
        feature_types="continuous",
        random_state=options.seed,
    )
    with threadpool_limits(1), redirect_stderr(io.StringIO()):  # It draws progress bars.
        return timed(lambda: importance.fit(*data).importance(*data), time.process_time)[0]


def measure(name: str, y: pd.Series, real: pd.DataFrame, options: Options) -> dict[str, float]:
    """Fit a table with two seeds, and average what they give."""
    fake = decoys(y, real, np.random.default_rng([options.seed, zlib.crc32(name.encode())]))
    x = real.join(fake)

    def fit(seed: int) -> tuple[pycmi.CMIResults, dict[str, float]]:
        job = partial(quiet_fit, y, x, seed=seed, n_jobs=1, **options.lengths)
        seconds, results = timed(job, time.process_time)
        return results, {
            "settled": settled(results),
            "rhat": largest_rhat(results),
            "found": real.columns.isin(results.selected).sum(),
            "decoys": fake.columns.isin(results.selected).mean(),
            "seconds": seconds,
        }

    with threadpool_limits(1):
        (first, one), (second, two) = fit(2 * options.seed), fit(2 * options.seed + 1)
    figures = pd.DataFrame([one, two]).mean().to_dict()
    figures |= agreement(first.summary_frame(), second.summary_frame())
    return figures | {"peer_seconds": peer_seconds(y, x, options)}


def run(options: Options) -> Results:
    loaders, rows = TABLES | {"crime": partial(burglaries, options.crime)}, {}
    for name in options.tables:
        try:
            y, x = loaders[name]()
        except (ImportError, OSError) as reason:
            print(f"skipped {name}: {reason}", flush=True)
            continue
        if options.small:
            y = y.sample(100, random_state=0)
            x = x.loc[y.index].iloc[:, :6]
        rows[name] = measure(name, y, x, options)
        figures = ", ".join(f"{label} {figure:.2f}" for label, figure in rows[name].items())
        print(f"{name}, {len(x):,} x {x.shape[1]}: {figures}", flush=True)
    if not rows:
        raise Unavailable("no table could be loaded")
    yield from totals(pd.DataFrame(rows).T)


def totals(table: pd.DataFrame) -> Results:
    for column, (label, sense, bar) in BARS.items():
        worst = table[column].idxmin() if sense == ">=" else table[column].idxmax()
        detail = f"mean of {len(table)} tables; the worst is {worst}, at {table[column][worst]:.2f}"
        yield Result(f"Real tables: {label}", table[column].mean(), sense, bar, detail)
    if table["peer_seconds"].isna().any():
        raise Unavailable("the comparison of times needs hidimstat")
    ours, theirs = table["seconds"], table["peer_seconds"]
    label, ratios = "Real tables: CPU time / hidimstat's", ours / theirs
    detail = f"{ours.sum():.0f} s against {theirs.sum():.0f} s"
    yield Result(f"{label}, in all", ours.sum() / theirs.sum(), "<=", 1, detail)
    yield Result(f"{label}, at worst", ratios.max(), "<=", 3, str(ratios.idxmax()))
