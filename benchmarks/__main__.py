"""Run the benchmarks, and exit with 1 if any misses its bar. The machine should be idle."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from pkgutil import resolve_name

from benchmarks.measure import Options, Unavailable
from benchmarks.real_data import TABLES

# To add one, list a function that takes Options and yields Results.
USUAL = {
    "crime-sweep": "crime:sweep",
    "crime-run": "crime:published_run",
    "twin": "twin:run",
    "jags": "jags:run",
    "kci": "kci:run",
    "rows": "scaling:rows",
    "cores": "scaling:cores",
    "query": "scaling:query",
    "import": "loading:importing",
    "csv": "loading:reading",
    "r": "r_bridge:run",
}
ON_REQUEST = {
    "tables": "tables:run",
    "tunnel": "tunnel:run",
    "effects": "relations:effects",
    "predictions": "relations:predictions",
    "classes": "shapes:classes",
    "sparse": "shapes:sparse",
    "tall": "shapes:tall",
    "wide": "shapes:wide",
}
BENCHMARKS = USUAL | ON_REQUEST
RUN_LENGTH = ("burn", "draws", "thin", "chains")


def report(name: str, options: Options) -> bool:
    """Print a benchmark's results as they come, and say whether none missed its bar."""
    warnings.simplefilter("ignore", UserWarning)  # Many runs are too short to converge.
    met = True
    try:
        for result in resolve_name(f"benchmarks.{BENCHMARKS[name]}")(options):
            print(result, flush=True)
            met &= result.met
    except Unavailable as reason:
        print(f"skipped {name}: {reason}", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    names = f"any of {', '.join(USUAL)} (by default all those), or {', '.join(ON_REQUEST)}"
    parser.add_argument("names", nargs="*", metavar="NAME", help=names)
    parser.add_argument("--crime", type=Path, help="the UCI crime file; by default, download it")
    parser.add_argument("--tunnel", type=Path, help="the folder of the light tunnel's files")
    parser.add_argument("--sachs", type=Path, help="Sachs's cells as CSV, with their condition")
    parser.add_argument("--small", action="store_true", help="only check that each one runs")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seed", type=int, default=0, help="for those that run only on request")
    for name in RUN_LENGTH:
        parser.add_argument(f"--{name}", type=int, help="likewise; by default CMI's own")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {unknown[0]!r}; choose {names}")
    run_length = {k: v for k, v in vars(arguments).items() if k in RUN_LENGTH and v is not None}
    options = Options(
        arguments.small,
        arguments.crime,
        arguments.tunnel,
        arguments.tables,
        arguments.seed,
        run_length,
        arguments.sachs,
    )

    met = True
    for name in arguments.names or USUAL:
        # A fresh process keeps each benchmark's peak memory its own.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            met &= process.submit(
                resolve_name("benchmarks.__main__:report"), name, options
            ).result()
    return 0 if met or options.small else 1


if __name__ == "__main__":
    sys.exit(main())
