"""A default CMI fit against causal-learn's KCI on every predictor, both free to use every core."""

import numpy as np

import pycmi
from benchmarks.measure import Options, Result, Results, Unavailable, timed
from pycmi.datasets import case1
from pycmi.extras import require


def compare(rows: int, tests: int, bar: float) -> Result:
    """KCI's tests all cost the same, so a few stand for the ten. A fit's length varies by seed."""
    try:
        kci = require("causallearn.utils.cit", "studies").CIT
    except ImportError as error:
        raise Unavailable(error) from error
    sample = case1(rows, seed=0)
    data, p = np.column_stack([sample.exog, sample.endog]), sample.exog.shape[1]

    def fit(seed: int) -> float:
        return timed(lambda: pycmi.CMI(sample.endog, sample.exog).fit(seed=seed, progress=False))[0]

    def test(j: int) -> float:
        return timed(lambda: kci(data, "kci")(j, p, [k for k in range(p) if k != j]))[0]

    ours = np.median([fit(seed) for seed in range(3)])
    theirs = p * np.mean([test(j) for j in range(tests)])
    detail = f"{ours:.2f} s (median of 3 seeds) against {theirs:.1f} s ({tests} of {p} tests timed)"
    return Result(f"CMI, n = {rows:,}: KCI's ten tests / one fit", theirs / ours, ">=", bar, detail)


def run(options: Options) -> Results:
    yield compare(*options.size((500, 10), (50, 2)), bar=5)
    if not options.small:
        yield compare(2000, 2, bar=100)
