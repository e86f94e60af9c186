"""Effects, shapes, interactions and residuals against known laws; predictions on held-out rows."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import pycmi
from benchmarks.fitting import quiet_fit
from benchmarks.measure import Options, Result, Results, timed
from benchmarks.real_data import TABLES, Table, burglaries
from pycmi.datasets import Sample, case1, case2
from pycmi.datasets.simulated import varied
from pycmi.extras import require

ROWS, SETS, HELD_OUT = 500, 10, 0.25
SHAPES = {
    case1: ("falling", "rising", "falling"),
    case2: ("falling", "rising", "curved"),
    varied.hetero: ("interaction", "spread", "interaction"),
    varied.mixed: ("rising", "rising", "differs"),
}
CASE2_CURVES = {"x1": np.negative, "x4": np.exp, "x7": lambda x: -(x**2)}

cpu_timed = partial(timed, clock=time.process_time)


def effects(options: Options) -> Results:
    """Fit ten data sets from each of four laws."""
    rng, records = np.random.default_rng(options.seed), []
    for law, shapes in SHAPES.items():
        for _ in range(options.size(SETS, 1)):
            sample = law(options.size(ROWS, 100), seed=rng)
            seconds, results = cpu_timed(partial(fit, sample.endog, sample.exog, options))
            record = {"law": law.__name__, **costs(results, sample, seconds)}
            record["shapes"] = np.mean(results.shapes[list(sample.relevant)] == list(shapes))
            pairs = results.interactions()
            record["first"] = set(pairs.head(1)[["a", "b"]].to_numpy().flat) == {"x1", "x7"}
            record["additive"] = not (pairs["prob"] > 0.95).any()
            record["normal"] = stats.shapiro(results.resid).pvalue > 0.05
            records.append(record | (curve_errors(results, sample) if law is case2 else {}))
    table = pd.DataFrame(records)
    means, detail = table.groupby("law").mean(), f"of {len(table) // len(SHAPES)} data sets"
    for law, share in means["shapes"].items():
        yield Result(f"Shapes that are right, {law}", share, ">=", 0.9, f"3 in each {detail}")
    curved = means.loc["case2"]
    about = (
        f"largest in a curve; mean over 3 curves in each {detail}; worst {table['worst'].max():.2f}"
    )
    yield Result("Effects in case2: error / range", curved["error"], "<=", 0.1, about)
    yield from within(
        "Effects in case2: cover of the 90% band", curved["cover"], 0.82, 0.97, detail
    )
    yield Result("hetero: x1 with x7 comes first", means["first"]["hetero"], ">=", 0.9, detail)
    yield Result("case2: no pair above 0.95", curved["additive"], ">=", 0.9, detail)
    yield Result("case2: residuals pass Shapiro-Wilk at 5%", curved["normal"], ">=", 0.9, detail)
    for job in "effects", "predictions":
        about = f"median of {len(table)} fits, in CPU time; largest {table[job].max():.2f}"
        yield Result(f"Time of all {job} / that of the fit", table[job].median(), "<=", 0.3, about)


def fit(y: pd.Series, x: pd.DataFrame, options: Options) -> pycmi.CMIResults:
    return quiet_fit(y, x, seed=options.seed, n_jobs=1, **options.lengths)


def costs(results: pycmi.CMIResults, sample: Sample, seconds: float) -> dict[str, float]:
    """Each job gets results of its own, so that neither finds the other's work done."""
    first, second = (pycmi.CMIResults(results.model, results._fit) for _ in range(2))
    drawing, _ = cpu_timed(lambda: [first.effect(name) for name in sample.exog])
    predicting, _ = cpu_timed(lambda: second.get_prediction(sample.exog).summary_frame())
    return {"effects": drawing / seconds, "predictions": predicting / seconds}


def curve_errors(results: pycmi.CMIResults, sample: Sample) -> dict[str, float]:
    """Compare each effect with its true curve, between the predictor's 5% and 95% quantiles."""
    errors, covers = [], []
    for name, curve in CASE2_CURVES.items():
        x, frame = sample.exog[name], results.effect(name).frame
        frame = frame[frame["value"].between(*x.quantile([0.05, 0.95]))]
        truth = curve(frame["value"]) - curve(x).mean() + sample.endog.mean()
        errors.append((frame["mean"] - truth).abs().max() / np.ptp(truth))
        covers.append(truth.between(frame["lower"], frame["upper"]).mean())
    return {"error": np.mean(errors), "worst": np.max(errors), "cover": np.mean(covers)}


def within(label: str, value: float, low: float, high: float, detail: str) -> Results:
    yield Result(label, value, ">=", low, detail)
    yield Result(label, value, "<=", high, detail)


def predictions(options: Options) -> Results:
    """Hold out a quarter of each real table. The error is squared: for classes, the Brier score."""
    ratios = []
    for name, (y, x) in tables(options):
        held = np.random.default_rng(options.seed).permutation(len(y)) < HELD_OUT * len(y)
        results = fit(y[~held], x[~held], options)
        frame = results.get_prediction(x[held]).summary_frame()
        numeric = pd.api.types.is_numeric_dtype(y)
        truth = (y.to_frame() if numeric else pd.get_dummies(y))[held].to_numpy(float)
        ours = frame[["mean"]] if "mean" in frame else frame[sorted(y.unique())]
        guesses = {"CMI": ours.to_numpy(), **peers(y[~held], x[~held], x[held], numeric)}
        # Two classes have one probability, that of the second.
        errors = pd.Series(
            {k: np.mean((g - truth)[:, -ours.shape[1] :] ** 2) for k, g in guesses.items()}
        )
        ratios.append((errors["CMI"] / errors.drop("CMI")).rename(name))
        if numeric:
            cover = y[held].between(frame["obs_ci_lower"], frame["obs_ci_upper"]).mean()
            discrete = y.value_counts(normalize=True).iloc[0] > 0.05
            label = f"{name}: cover of 90% prediction intervals"
            yield from within(label, cover, 0.85, 1 if discrete else 0.95, f"{held.sum()} rows")
    for peer, each in pd.DataFrame(ratios).items():
        detail = ", ".join(f"{name} {ratio:.2f}" for name, ratio in each.items())
        yield Result(f"Held-out error / that of {peer}, mean", each.mean(), "<=", 1, detail)


def tables(options: Options) -> Iterator[tuple[str, Table]]:
    for name in options.tables:
        yield name, burglaries(options.crime) if name == "crime" else TABLES[name]()
    if options.sachs:
        cells = pd.read_csv(options.sachs).query("condition == 'cd3_cd28'")
        yield "sachs", (cells["erk"], cells.drop(columns=["erk", "condition"]))
    if options.tunnel:
        rows = pd.read_csv(options.tunnel / "reference.csv", nrows=options.size(3000, 200))
        settings = pd.read_csv(options.tunnel / "edges.csv")["cause"].unique()
        yield "tunnel", (rows["ir_3"], rows[settings])


def peers(y: pd.Series, x: pd.DataFrame, new: pd.DataFrame, numeric: bool) -> dict[str, Any]:
    """Predict with scikit-learn's defaults, as (rows, outputs)."""
    ensemble, linear = (require(f"sklearn.{m}", "sklearn") for m in ("ensemble", "linear_model"))
    x, new = (((rows - x.mean()) / x.std()).fillna(0) for rows in (x, new))
    if numeric:
        models = ensemble.HistGradientBoostingRegressor(), linear.LinearRegression()
        guesses = [model.fit(x, y).predict(new)[:, None] for model in models]
    else:
        models = ensemble.HistGradientBoostingClassifier(), linear.LogisticRegression(max_iter=1000)
        guesses = [model.fit(x, y).predict_proba(new) for model in models]
    return dict(zip(("gradient boosting", "a linear model"), guesses, strict=True))
