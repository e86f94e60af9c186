"""Seeded replicates of scenarios, each put to every method."""

import os
import tempfile
import warnings
import zlib
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pycmi.compare.method import JOINT, Select, as_method
from pycmi.datasets import Sample
from pycmi.datasets.simulated.sample import Scenario
from pycmi.studies.store import Job, Record, make_folder, read_records, run_jobs

_KEY = ["scenario", "method", "replicate"]
_ANSWERS = ["predictor", "relevant", "selected", "score"]


def run_study(
    scenarios: Mapping[str, Scenario],
    methods: Mapping[str, Select],
    *,
    sets: int | Callable[[str, str], int] = 100,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Put simulated data sets to each method.

    A data set depends only on ``seed``, the scenario's name and the replicate's number. So all
    methods see the same data, whenever and wherever they run. Work is spread by joblib, and
    follows its configuration to a Dask cluster.

    Parameters
    ----------
    scenarios : dict
        By name, functions ``scenario(seed=generator)`` that return a `pycmi.datasets.Sample`.
    methods : dict
        By name, a `pycmi.compare.Method` or a function ``select(y, x, seed)``.
    sets : int or callable
        Data sets for each scenario, or a function of the scenario's and the method's names.
    out : path, optional
        A folder that stores each replicate as it finishes. A later call does only what is
        missing or failed, and refuses records made with another seed or engine.
    seed : int
        The seed of the whole study.
    n_jobs : int
        Replicates at a time; -1 is one for each core.
    progress : bool, optional
        Show a bar. By default, only in a terminal or notebook.

    Returns
    -------
    DataFrame
        All that the folder holds, earlier calls included: a row for each ``scenario``,
        ``method``, ``replicate`` and ``predictor``, with ``relevant``, ``selected``, ``score``,
        ``engine`` and the replicate's ``cpu_seconds``. A replicate that failed has one row, with
        its ``error``, and is counted in a warning.
    """
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise ValueError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    if not (callable(sets) or (isinstance(sets, int | np.integer) and sets >= 0)):
        raise ValueError(f"sets must be a whole number, 0 or more, not {sets!r}.")
    counts = {(s, m): sets(s, m) if callable(sets) else sets for s in scenarios for m in methods}
    used = {method for (_, method), count in counts.items() if count}
    engines = {name: as_method(methods[name]).engine() for name in methods if name in used}
    # Replicate by replicate, so that a stopped study has something for every cell.
    jobs = [
        Job(
            {"scenario": scenario, "method": method, "replicate": k},
            {"seed": int(seed), "engine": engines[method]},
            partial(_replicate, scenarios[scenario], methods[method], (seed, scenario, k)),
        )
        for k in range(max(counts.values(), default=0))
        for (scenario, method), count in counts.items()
        if k < count
    ]
    with tempfile.TemporaryDirectory() if out is None else nullcontext(out) as place:
        folder = make_folder(place)
        read_records(folder, _KEY)  # Refuses a damaged or foreign folder before any work.
        run_jobs(jobs, folder, n_jobs, progress)
        return _tidy(folder, list(scenarios), list(methods))


def warn_of_failures(records: list[Record], key: list[str]) -> None:
    if failed := [record for record in records if "error" in record]:
        where = ", ".join(f"{name} {failed[0][name]}" for name in key)
        warnings.warn(
            f"{len(failed)} of {len(records)} fits failed and are left out. "
            f"The first ({where}): {failed[0]['error']}",
            RuntimeWarning,
            stacklevel=4,
        )


def draw_replicate(scenario: Scenario, key: tuple[int, str, int]) -> tuple[Sample, int]:
    """Return the data set of a study's seed, scenario name and replicate, and its methods' seed."""
    seed, name, k = key
    data_rng, method_rng = np.random.default_rng([seed, zlib.crc32(name.encode()), k]).spawn(2)
    return scenario(seed=data_rng), int(method_rng.integers(2**31 - 1))


def _replicate(scenario: Scenario, select: Select, key: tuple[int, str, int]) -> Record:
    sample, seed = draw_replicate(scenario, key)
    answer = select(sample.endog, sample.exog, seed)
    if list(answer.index) == [JOINT]:
        relevant = [bool(sample.relevant)]
    else:
        if unknown := [name for name in sample.relevant if name not in sample.exog.columns]:
            raise ValueError(f"The scenario calls {unknown} relevant, but has no such predictor.")
        answer = answer.loc[sample.exog.columns]
        relevant = answer.index.isin(sample.relevant).tolist()
    if answer[["selected", "score"]].isna().to_numpy().any():
        raise ValueError("The method left a selection or a score missing.")
    return {
        "predictor": [str(predictor) for predictor in answer.index],
        "relevant": relevant,
        "selected": answer["selected"].astype(bool).tolist(),
        "score": answer["score"].astype(float).tolist(),
    }


def _tidy(folder: Path, scenarios: list[str], methods: list[str]) -> pd.DataFrame:
    records = read_records(folder, _KEY)
    warn_of_failures(records, _KEY)
    frame = pd.DataFrame(records, columns=[*_KEY, *_ANSWERS, "engine", "cpu_seconds", "error"])
    for column, first in (("scenario", scenarios), ("method", methods)):
        frame[column] = pd.Categorical(frame[column], list(dict.fromkeys([*first, *frame[column]])))
    frame = frame.sort_values(_KEY).explode(_ANSWERS, ignore_index=True)
    return frame.astype({"relevant": "boolean", "selected": "boolean", "score": float})
