"""Importing the package and reading a file, against the libraries that users know."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import pycmi
from benchmarks.measure import Options, Result, Results, side_by_side


def importing(options: Options) -> Results:
    jobs = [
        partial(subprocess.check_call, [sys.executable, "-c", f"import {module}"])
        for module in ("pycmi", "statsmodels.api")
    ]
    ours, theirs = side_by_side(*jobs, rounds=options.size(5, 1))
    detail = f"{ours:.2f} s / {theirs:.2f} s, each in a new interpreter"
    yield Result("import pycmi / import statsmodels.api", ours / theirs, "<=", 1.3, detail)


def write_csv(path: Path, megabytes: int) -> None:
    """Write decimals, counts and labels, repeating a block of rows up to the size."""
    rng, rows = np.random.default_rng(0), 5000
    columns = {f"x{j}": rng.normal(size=rows).round(6) for j in range(14)}
    columns |= {f"n{j}": rng.poisson(50, rows) for j in range(4)}
    columns |= {f"g{j}": rng.choice(["north", "south", "coast"], rows) for j in range(2)}
    header, _, block = pd.DataFrame(columns).to_csv(index=False).partition("\n")
    path.write_text(f"{header}\n{block * round(1e6 * megabytes / len(block))}")


def reading(options: Options) -> Results:
    with TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        write_csv(path, options.size(100, 2))
        jobs = partial(pycmi.read_table, path), partial(pd.read_csv, path)
        ours, theirs = side_by_side(*jobs, rounds=3)
        detail = f"{ours:.2f} s / {theirs:.2f} s for {path.stat().st_size / 1e6:.0f} MB"
    yield Result("pycmi.read_table / pandas.read_csv", ours / theirs, "<=", 3, detail)
