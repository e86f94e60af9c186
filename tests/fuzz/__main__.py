"""Fuzz the parsers: only DataError may come out, within 20 seconds and 2 GB for each input.

    pip install atheris
    python -m tests.fuzz reader --seconds 600     # or formula, or load

Each new kind of failure is printed, and its input kept in build/fuzz/TARGET, beside those that
libFuzzer keeps for a crash or a broken cap. The exit status is 0 only if there was none. To see
one again, give its file after the target. Then mend it, and add it to the ordinary tests.
"""

import argparse
import os
import sys
import time
import traceback
import warnings
from importlib import import_module
from pathlib import Path

import atheris

CAPS = ["-timeout=20", "-rss_limit_mb=2048", "-max_len=8192"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=("reader", "formula", "load"))
    parser.add_argument("finding", nargs="?", type=Path, help="run this input alone")
    parser.add_argument("--seconds", type=float, default=600)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with atheris.instrument_imports(include=["pycmi", "formulaic"]):
        target = import_module(f"tests.fuzz.{args.target}")
    if args.finding:
        target.run(args.finding.read_bytes())
    else:
        fuzz(target, Path("build/fuzz", args.target), args.seconds)


def fuzz(target, folder, seconds):
    from pycmi import DataError

    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for k, seed in enumerate(target.seeds()):
        (corpus / f"seed-{k}").write_bytes(seed)
    findings, runs, end = set(), 0, time.monotonic() + seconds

    def try_one(data):
        nonlocal runs
        runs += 1
        try:
            target.run(data)
        except DataError:
            pass
        except BaseException as error:  # A panic in a Rust library is no Exception.
            if isinstance(error, KeyboardInterrupt):
                raise
            last = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if kind not in findings:
                findings.add(kind)
                (folder / kind).write_bytes(data)
                print(f"FINDING {folder / kind}\n{traceback.format_exc()}", flush=True)
        if time.monotonic() > end:
            print(f"{runs:,} inputs, {len(findings)} findings", flush=True)
            os._exit(bool(findings))  # libFuzzer takes an ordinary exit for a crash.

    flags = [*CAPS, f"-artifact_prefix={folder}/", "-verbosity=0"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], try_one)
    atheris.Fuzz()


main()
