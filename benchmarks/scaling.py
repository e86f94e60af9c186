"""How time follows rows and cores, and what a further query costs."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, Unavailable, side_by_side, timed
from pycmi.datasets import case1
from pycmi.models.base import Model

MODELS = (pycmi.KunihamaDunson, pycmi.CMI)


def on_case1(model: type[Model], rows: int) -> Model:
    sample = case1(rows, seed=0)
    return model(sample.endog, sample.exog)


def fit(model: Model, sweeps: int, chains: int = 1, n_jobs: int = 1) -> pycmi.CMIResults:
    """Run a fixed number of sweeps: a third discarded, and every tenth of the rest kept."""
    length = {"burn": sweeps // 3, "draws": sweeps // 15, "thin": 10, "chains": chains}
    return model.fit(**length, seed=0, n_jobs=n_jobs, progress=False)


def rows(options: Options) -> Results:
    n, sweeps = options.size((10_000, 120), (200, 30))
    for model in MODELS:
        jobs = [partial(fit, on_case1(model, size), sweeps) for size in (n, 10 * n)]
        few, many = side_by_side(*jobs, rounds=3)
        label = f"{model.__name__}: time for {10 * n:,} rows / {n:,}"
        yield Result(label, many / few, "<=", 12, f"{many:.2f} s / {few:.2f} s, {sweeps} sweeps")


def multiply(threads: int) -> None:
    """Do work that divides perfectly, to show what the machine's second core is worth."""
    matrix = np.ones((400, 400))
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: (matrix @ matrix).sum(), range(200)))


def cores(options: Options) -> Results:
    if joblib.cpu_count() < 2:
        raise Unavailable("this machine has one core")
    shapes = options.size([(2, 2000, 1500), (1, 100_000, 300)], [(2, 100, 30), (1, 5000, 15)])
    for model in MODELS:
        for chains, n, sweeps in shapes:
            job = partial(fit, on_case1(model, n), sweeps, chains)
            jobs = [partial(work, count) for work in (job, multiply) for count in (1, 2)]
            one, two, *plain = side_by_side(*jobs, rounds=3)
            label = f"{model.__name__}, {chains} x {sweeps} sweeps, n = {n:,}: 1 core / 2"
            detail = f"{one:.2f} s / {two:.2f} s; plain products gain {plain[0] / plain[1]:.2f}"
            yield Result(label, one / two, ">=", 1.7, detail)


def query(options: Options) -> Results:
    questions = [(["x1", "x4"], None), (["x2"], ["x1", "x3"]), (["x7"], [])]
    n, length = options.size((500, {}), (100, {"burn": 50, "draws": 20}))
    for model in MODELS:
        seconds, results = timed(partial(on_case1(model, n).fit, seed=0, progress=False, **length))
        times = [timed(partial(results.test, *question))[0] for question in questions]
        detail = ", ".join(f"{t:.3f}" for t in times) + f" s after a default fit of {seconds:.2f} s"
        label = f"{model.__name__}, n = {n}: slowest of 3 further tests / fit"
        yield Result(label, max(times) / seconds, "<=", 0.2, detail)
