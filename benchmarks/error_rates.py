"""Measure a model's error rates, convergence and coverage, for docs/error-rates.md."""

import argparse
import math
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

import pycmi
from pycmi.compare.models import model_engine
from pycmi.datasets.simulated.hard import HARD
from pycmi.datasets.simulated.known import KNOWN
from pycmi.datasets.simulated.sample import Scenario
from pycmi.inference.convergence import MOST_RHAT
from pycmi.models.base import Model
from pycmi.studies.runner import draw_replicate, warn_of_failures
from pycmi.studies.scenarios import DESIGNS, get_scenarios
from pycmi.studies.store import Job, Record, make_folder, read_records, run_jobs

KEY = ["method", "scenario", "replicate"]
RATES = (0.05, 0.1, 0.2)
CASE_1_TRUTH = pd.Series(KNOWN["linear"].truth())


def fit(model: type[Model], scenario: Scenario, key: tuple[int, str, int]) -> Record:
    """Fit at the defaults, with the data and the seed that the peers study would use."""
    sample, seed = draw_replicate(scenario, key)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = model(sample.endog, sample.exog).fit(seed=seed, n_jobs=1, progress=False)
    frame = results.summary_frame()[["selected", "mean", "lower", "upper", "rhat"]]
    frame["relevant"] = frame.index.isin(sample.relevant)
    for rate in RATES:
        frame[f"fdr={rate}"] = frame.index.isin(results.select(fdr=rate))
    return {
        "answers": frame.reset_index(names="predictor").to_dict("list"),
        "warned": any(isinstance(note, pycmi.ConvergenceWarning) for note in results.notes),
    }


def rates(record: Record) -> dict[str, float]:
    """Return one fit's shares. One that its design leaves undefined is NaN or absent."""
    frame = pd.DataFrame(record["answers"]).set_index("predictor")
    selected, relevant = frame["selected"], frame["relevant"]
    shares = {
        "false": selected[~relevant].mean(),
        "power": selected[relevant].mean(),
        "converged": (frame["rhat"][selected] < MOST_RHAT).all() if selected.any() else math.nan,
        "warned": record["warned"],
    }
    for name in (f"fdr={rate}" for rate in RATES):
        shares[name] = (frame[name] & ~relevant).sum() / max(frame[name].sum(), 1)
    if record["scenario"].startswith("case1"):
        limits = frame.loc[CASE_1_TRUTH.index]
        shares["covered"] = CASE_1_TRUTH.between(limits["lower"], limits["upper"]).mean()
    return {name: float(share) for name, share in shares.items()}


def tabulate(records: list[Record]) -> pd.DataFrame:
    """Give each model and scenario its mean rates in percent, and their standard errors."""
    done = [record for record in records if "error" not in record]
    fits = pd.DataFrame([{name: r[name] for name in KEY} | rates(r) for r in done]).set_index(KEY)
    cells = (100 * fits).groupby(KEY[:2])
    return cells.size().to_frame("sets").join([cells.mean(), cells.sem().add_suffix("_se")])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.error_rates", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SCENARIO", help="by default, all")
    parser.add_argument("--out", type=Path, required=True, help="keeps the fits, and resumes")
    parser.add_argument("--model", choices=("CMI", "KunihamaDunson"), default="CMI")
    parser.add_argument("--sets", type=int, default=40, help="data sets for each scenario")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--crime", type=Path, help="the UCI crime file; by default, download it")
    args = parser.parse_args(arguments)
    names = args.names or [*DESIGNS, *HARD]
    if unknown := [name for name in names if name not in DESIGNS and name not in HARD]:
        parser.error(f"no scenario is called {unknown[0]!r}; choose {', '.join([*DESIGNS, *HARD])}")

    scenarios = HARD | get_scenarios([name for name in names if name in DESIGNS], crime=args.crime)
    model, folder = getattr(pycmi, args.model), make_folder(args.out)
    jobs = [
        Job(
            dict(zip(KEY, (args.model, name, k), strict=True)),
            {"seed": args.seed, "engine": model_engine(model, {})},
            partial(fit, model, scenarios[name], (args.seed, name, k)),
        )
        for k in range(args.sets)
        for name in names
    ]
    run_jobs(jobs, folder, args.jobs, progress=None)
    records = read_records(folder, KEY)
    warn_of_failures(records, KEY)
    if any("error" not in record for record in records):
        print(tabulate(records).round(1).to_string(na_rep="-"))


if __name__ == "__main__":
    main()
