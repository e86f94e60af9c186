"""Measure how often 90% intervals cover the true information, for five kinds of effect."""

import argparse
import sys
from functools import partial
from pathlib import Path

import pandas as pd

import pycmi
from benchmarks.fitting import quiet_fit, settled
from pycmi.compare import from_model
from pycmi.datasets.simulated.known import KNOWN
from pycmi.studies.runner import draw_replicate, warn_of_failures
from pycmi.studies.store import Job, Record, make_folder, read_records, run_jobs

KEY = ["effect", "replicate"]
LEAST, MOST = 82, 97  # percent


def fit(effect: str, truth: dict[str, float], seed: int, replicate: int) -> Record:
    sample, fit_seed = draw_replicate(KNOWN[effect].scenario, (seed, effect, replicate))
    results = quiet_fit(sample.endog, sample.exog, seed=fit_seed, n_jobs=1)
    frame = results.summary_frame(alpha=0.1).loc[list(truth), ["mean", "lower", "upper"]]
    frame = frame.assign(truth=truth.values()).reset_index(names="predictor")
    return {"answers": frame.to_dict("list"), "settled": settled(results)}


def shares(record: Record) -> dict[str, float]:
    """Return one fit's figures in percent. Bias and width are relative to the truth."""
    frame = pd.DataFrame(record["answers"])
    truth, lower, upper = frame["truth"], frame["lower"], frame["upper"]
    figures = {
        "covered": truth.between(lower, upper).mean(),
        "too_low": (upper < truth).mean(),
        "too_high": (lower > truth).mean(),
        "bias": (frame["mean"] / truth - 1).mean(),
        "width": ((upper - lower) / truth).mean(),
        "settled": record["settled"],
    }
    return {name: 100 * float(figure) for name, figure in figures.items()}


def tabulate(records: list[Record]) -> pd.DataFrame:
    """Average over data sets, which are independent where the intervals of one fit are not."""
    fits = pd.DataFrame([shares(r) | {"cpu_seconds": r["cpu_seconds"]} for r in records])
    cells = fits.groupby(pd.Series([record["effect"] for record in records], name="effect"))
    table = cells.size().to_frame("sets").join(cells.mean())
    table.insert(2, "covered_se", cells["covered"].sem())
    return table.assign(met=table["covered"].between(LEAST, MOST))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.coverage", description=__doc__)
    parser.add_argument("effects", nargs="*", metavar="EFFECT", help=f"any of {', '.join(KNOWN)}")
    parser.add_argument("--out", type=Path, required=True, help="keeps the fits, and resumes")
    parser.add_argument("--sets", type=int, default=60, help="data sets for each kind of effect")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args(arguments)
    if unknown := [effect for effect in args.effects if effect not in KNOWN]:
        parser.error(f"no effect is called {unknown[0]!r}; choose {', '.join(KNOWN)}")

    folder = make_folder(args.out)
    truths = {effect: KNOWN[effect].truth() for effect in args.effects or KNOWN}
    settings = {"seed": args.seed, "engine": from_model(pycmi.CMI).engine()}
    jobs = [
        Job({"effect": effect, "replicate": k}, settings, partial(fit, effect, truth, args.seed, k))
        for k in range(args.sets)
        for effect, truth in truths.items()
    ]
    run_jobs(jobs, folder, args.jobs, progress=None)
    records = read_records(folder, KEY)
    warn_of_failures(records, KEY)
    if not (done := [record for record in records if "error" not in record]):
        return 1
    table = tabulate(done)
    print(table.round(1).to_string(na_rep="-"))
    return 0 if table["met"].all() and done == records else 1


if __name__ == "__main__":
    sys.exit(main())
