"""Results on standard output and in files."""

import argparse
import csv
import io
import json
import math
import sys
import tempfile
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from pycmi.arguments import number_between
from pycmi.inference.pvalues import ADJUSTMENTS, LEVEL
from pycmi.models.cmi import CMI
from pycmi.output.text import for_spreadsheet, printable
from pycmi.results.fitted import CMIResults
from pycmi.results.tested import CITestResult

_OUTPUTS = ("save", "report", "checkpoint", "plot")


def add_format(parser: Any, default: str = "text") -> None:
    parser.add_argument(
        "--format", choices=("text", "csv", "json"), default=default, help=f"default: {default}"
    )


def add_selection(parser: Any) -> None:
    add = parser.add_argument
    add("--alpha", type=float, metavar="LEVEL", help="also select by p-value, at this level")
    about = "with --alpha, correct for many tests: such as holm or fdr_bh"
    add("--adjust", choices=ADJUSTMENTS, metavar="METHOD", help=about)
    add("--hierarchy", action="store_true", help="test groups of related predictors")


def add_report(parser: Any) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write a page for collaborators")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy another file."""
    if hasattr(args, "hierarchy"):
        _check_selection(args)
    taken = {} if args.file == "-" else {_resolved(args.file): "the input"}
    if getattr(args, "dag", None):
        taken[_resolved(args.dag)] = "the diagram"
    for flag in _OUTPUTS:
        if (name := getattr(args, flag, None)) is None:
            continue
        path = _resolved(name)
        if path in taken:
            raise OSError(f"--{flag} {name!r} would overwrite {taken[path]}. Choose another file.")
        taken[path] = f"the file of --{flag}"
        if path.exists() and not path.is_file():
            raise OSError(f"Cannot write --{flag} {name!r}: it is not an ordinary file.")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise OSError(f"Cannot write --{flag} {name!r}: {error.strerror}.") from error
    if getattr(args, "report", None):
        from pycmi.output.report import check_name  # Late, as it loads Matplotlib.

        check_name(args.report)


def _check_selection(args: argparse.Namespace) -> None:
    if args.alpha is not None:
        number_between("--alpha", args.alpha, 0, 1)
    elif args.adjust:
        raise ValueError("--adjust corrects p-values, so give their level too, as --alpha 0.05.")


def print_fit(results: CMIResults, args: argparse.Namespace) -> None:
    frame = results.summary_frame()
    extras: dict[str, list[Any]] = {}
    if args.alpha:
        extras["significant"] = results.select(alpha=args.alpha, adjust=args.adjust)
        frame["significant"] = frame.index.isin(extras["significant"])
    hierarchy = results.hierarchy(args.alpha or LEVEL) if args.hierarchy else None
    if args.format == "text":
        print(results.summary())
        if args.alpha:
            rule = (
                f"{args.alpha:g}, adjusted by {args.adjust}" if args.adjust else f"{args.alpha:g}"
            )
            names = ", ".join(map(printable, extras["significant"])) or "none"
            print(f"\nSignificant at {rule}: {names}")
        if hierarchy:
            print(f"\n{hierarchy}")
        return
    if args.format == "csv":
        if hierarchy:
            groups = [", ".join(map(str, group)) for group in hierarchy.frame["group"]]
            print_csv(hierarchy.frame.assign(group=groups))
        else:
            print_csv(frame.reset_index(names="predictor"))
        return
    if hierarchy:
        extras["hierarchy"] = hierarchy.frame.to_dict("records")
    scales, shapes = results.model.scales, results._quick_shapes()  # noqa: SLF001
    rows = [
        {"name": name, "scale": scales.get(name), **row, "shape": shapes.get(name)}
        for name, row in frame.to_dict("index").items()
    ]
    findings = {"response": results.model.endog_names, "selected": results.selected}
    _print_json({**findings, "predictors": rows, **extras}, results)


def print_test(result: CITestResult, form: str) -> None:
    if form == "text":
        print(result.summary())
        return
    lower, upper = result.conf_int()
    numbers = {
        "estimate": result.estimate,
        "sd": result.bse,
        "lower": lower,
        "upper": upper,
        "prob_positive": result.prob_positive,
        "reject": result.reject,
        **{str(name): value for name, value in result.diagnostics.items()},
    }
    if isinstance(result.model, CMI):
        numbers["pvalue"] = result.pvalue
    roles = {"y": result.y, "x": result.x, "given": result.given}
    if form == "csv":
        cells = {role: ", ".join(map(str, names)) for role, names in roles.items()}
        print_csv(pd.DataFrame([{**cells, **numbers}]))
    else:
        _print_json({**roles, **numbers}, result)


def print_rows(frame: pd.DataFrame, form: str) -> None:
    """Print a row of numbers for each row of a file, after its place in that file."""
    frame = frame.reset_index(names=frame.index.name or "row", allow_duplicates=True)
    if form == "text":
        shown = frame.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        print(shown.rename(columns=printable).to_string(index=False))
    elif form == "csv":
        print_csv(frame)
    else:
        print(json.dumps(_finite(frame.to_dict("records")), indent=2, default=str))


def _resolved(name: str) -> Path:
    return Path(name).expanduser().resolve()


def print_csv(frame: pd.DataFrame) -> None:
    """Print UTF-8 whatever the locale, with no cell that a spreadsheet would run."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    for row in chain([tuple(frame.columns)], frame.itertuples(index=False)):
        # A spreadsheet may split at semicolons or tabs instead, and so start a cell there.
        splits = any(isinstance(cell, str) and set(cell) & set(";\t\r") for cell in row)
        quoting: Any = csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
        csv.writer(sys.stdout, lineterminator="\n", quoting=quoting).writerow(
            for_spreadsheet(cell) if isinstance(cell, str) else cell for cell in row
        )


def _print_json(findings: dict[str, Any], result: CMIResults | CITestResult) -> None:
    document = {
        **findings,
        "model": type(result.model).__name__,
        "nobs": result.nobs,
        **asdict(result.settings),
    }
    print_document(document, result.model.scales, result.notes)


def print_document(
    findings: dict[str, Any], scales: Mapping[Hashable, str], notes: Iterable[Warning]
) -> None:
    document = {
        **findings,
        "scales": {str(name): scale for name, scale in scales.items()},
        "warnings": [{"class": type(note).__name__, "message": str(note)} for note in notes],
    }
    print(json.dumps(_finite(document), indent=2, allow_nan=False, default=str))


def _finite(value: Any) -> Any:
    """Replace infinities, which JSON lacks, by null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
