"""What working from R costs, once Python has started."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import pycmi
from benchmarks.measure import Options, Result, Results, Unavailable, timed
from pycmi.datasets import case1

HERE = Path(__file__).resolve().parent
FITS = {"cmi": (pycmi.CMI, 500), "kunihama-dunson": (pycmi.KunihamaDunson, 100)}


def run(options: Options) -> Results:
    rounds, rows = range(options.size(3, 1)), options.size(100_000, 10_000)
    run_length = options.size({}, {"draws": 10, "burn": 10})
    with TemporaryDirectory() as name:
        folder = Path(name)
        install_package(folder)
        crossings = [time_crossing(folder, rows) for _ in rounds]
        yield ratio(f"{rows:,} x 20 table, from R to Python / read.csv", crossings, 1)
        for model, (_, n) in FITS.items():
            fits = [time_fits(folder, model, run_length) for _ in rounds]
            yield ratio(f"{model} on case 1, n = {n}, from R / from Python", fits, 1.2)


def ratio(label: str, pairs: list[tuple[float, float]], bar: float) -> Result:
    ours, yardstick = np.median(pairs, axis=0)
    return Result(label, ours / yardstick, "<=", bar, f"{ours:.2f} s / {yardstick:.2f} s")


def install_package(library: Path) -> None:
    probe = ["Rscript", "-e", "library(reticulate); library(generics)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        raise Unavailable("it needs R, with reticulate and generics")
    command = ["R", "CMD", "INSTALL", f"--library={library}", HERE.parent / "rbridge" / "rpkg"]
    subprocess.run(command, check=True, capture_output=True)


def run_r(folder: Path, *arguments: str | Path) -> list[float]:
    libraries = os.pathsep.join([str(folder), os.environ.get("R_LIBS", "")])
    environment = os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    command = ["Rscript", HERE / "r_bridge.R", *arguments]
    return [float(word) for word in subprocess.check_output(command, env=environment).split()]


def time_fits(folder: Path, name: str, run_length: dict[str, int]) -> tuple[float, float]:
    """Return the seconds of the same fit from R and from Python."""
    model, rows = FITS[name]
    sample = case1(rows, seed=0)
    # Multiples of a power of two are read alike by both languages, so the chains are the same.
    data = (sample.exog.assign(y=sample.endog) * 1024).round() / 1024
    data.to_csv(folder / "fit.csv", index=False)
    model.from_formula("y ~ .", data).fit(draws=10, burn=10)
    seconds, total = run_r(folder, "fit", folder / "fit.csv", name, *map(str, run_length.values()))
    elapsed, results = timed(
        lambda: model.from_formula("y ~ .", data).fit(seed=0, progress=False, **run_length)
    )
    np.testing.assert_allclose(total, results.params.sum(), atol=1e-12)
    return seconds, elapsed


def time_crossing(folder: Path, rows: int) -> tuple[float, float]:
    """Return the seconds to send 20 mixed columns to Python, and to read them."""
    rng = np.random.default_rng(0)
    kinds = [
        lambda: rng.normal(size=rows).round(3),
        lambda: rng.poisson(5, rows),
        lambda: rng.choice(["TRUE", "FALSE", "NA"], rows),
        lambda: rng.choice(["north", "south", "coast"], rows),
    ]
    names = ["y", *(f"x{j}" for j in range(1, 20))]
    table = pd.DataFrame({name: kinds[j % len(kinds)]() for j, name in enumerate(names)})
    table.to_csv(folder / "large.csv", index=False)
    reading, crossing = run_r(folder, "cross", folder / "large.csv")
    return crossing, reading
