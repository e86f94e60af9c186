"""The paper's model on the crime data, against the least work that a sweep could be."""

from collections.abc import Callable
from statistics import harmonic_mean

import numpy as np
from threadpoolctl import threadpool_limits

import pycmi
from benchmarks.measure import Options, Result, Results, peak_gigabytes, side_by_side, timed
from pycmi.datasets import load_crime

REPEATS = 20  # in each timing


def murders(options: Options) -> pycmi.KunihamaDunson:
    crime = load_crime(options.crime)
    scales = {**crime.scales, "murders": "count"}
    return pycmi.KunihamaDunson(crime.responses["murders"], crime.predictors, scales=scales)


def floor(model: pycmi.KunihamaDunson) -> Callable[[], None]:
    """Make a job of (n, 3p) by (3p, H) products, each followed by n H exponentials."""
    rng, width = np.random.default_rng(0), 3 * len(model.exog_names)
    left, right = rng.normal(size=(model.nobs, width)), rng.normal(size=(width, model.components))
    out = np.empty((model.nobs, model.components))

    def job() -> None:
        for _ in range(REPEATS):
            np.exp(np.matmul(left, right, out=out), out=out)

    return job


def sweep(options: Options) -> Results:
    model, rng = murders(options), np.random.default_rng(0)
    mixture = model._mixture
    state = mixture.start(rng)
    with threadpool_limits(1):
        mixture.advance(state, rng, options.size(1000, 20), 1)
        ours, least = side_by_side(
            lambda: mixture.advance(state, rng, REPEATS, 1),
            floor(model),
            rounds=options.size(51, 3),
        )
    detail = f"{1e3 * ours / REPEATS:.2f} ms against {1e3 * least / REPEATS:.2f} ms, on one thread"
    yield Result("KunihamaDunson, crime: sweep / floor", ours / least, "<=", 3, detail)


def published_run(options: Options) -> Results:
    model, burn, draws = murders(options), options.size(5000, 50), options.size(4000, 10)
    yardstick, floors = floor(model), []

    def time_the_floor(*progress: object) -> None:
        """A machine's speed drifts over so long a run, so the floor is timed all through it."""
        floors.append(timed(yardstick)[0])

    length = {"burn": burn, "draws": draws, "thin": 20, "chains": 1}
    with threadpool_limits(1):
        seconds, results = timed(
            lambda: model.fit(**length, seed=0, n_jobs=1, progress=time_the_floor)
        )
    seconds, least = seconds - sum(floors), harmonic_mean(floors) / REPEATS
    sweeps, label = burn + 20 * draws, "KunihamaDunson, the paper's crime run"
    detail = f"{seconds:.0f} s for {sweeps:,} sweeps and their information on one thread"
    detail += f"; floor {1e3 * least:.2f} ms"
    yield Result(f"{label}: sweep / floor", seconds / sweeps / least, "<=", 5, detail)
    selected = results.params[results.selected].sort_values(ascending=False)
    found = ", ".join(f"{name} {mean:.3f}" for name, mean in selected.items())
    yield Result(f"{label}: peak GB", peak_gigabytes(), "<=", 1, f"selected: {found}")
