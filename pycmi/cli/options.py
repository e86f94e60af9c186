"""The options that ``fit`` and ``test`` share, and what they mean."""

import argparse
import sys
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

import pandas as pd

import pycmi
from pycmi.arguments import whole_number
from pycmi.data.files.options import Reading
from pycmi.data.files.reader import read_numbered
from pycmi.data.names import locate_loosely
from pycmi.data.table import Table
from pycmi.exceptions import DataError, warn
from pycmi.models.base import Model, from_table

_DESIGN = {
    "groups": "rows with one label belong together, as a patient's visits do",
    "time": "the order of the rows, as numbers or dates",
    "freq_weights": "each row stands for this many independent rows",
    "weights": "sampling weights: the answer is about the population",
    "status": "true or 1 where the response was seen, false or 0 where it is censored",
}
_MODELS = {"cmi": "CMI", "kunihama-dunson": "KunihamaDunson"}


def add_command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    # Without abbreviations, a new option cannot break an old script.
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=about, description=about, allow_abbrev=False
    )
    return parser


def add_columns(parser: Any, flag: str, about: str, *, required: bool = False) -> None:
    parser.add_argument(
        flag, nargs="+", action="extend", required=required, metavar="COL", help=about
    )


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, Stata, SPSS or SAS; - for standard input",
    )


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """Add the file, and the options of the model, the sampler and the reader."""
    add_file(parser)
    add = parser.add_argument_group("model").add_argument
    add("--model", choices=_MODELS, default="cmi", help="default: cmi")
    add(
        "--scale",
        nargs="+",
        action="extend",
        default=[],
        metavar="COL=SCALE",
        help="continuous, positive, count, percent, binary, ordinal or categorical "
        "(default: inferred)",
    )
    add(
        "--missing",
        choices=("model", "drop", "raise"),
        default="model",
        help="keep incomplete rows (default), leave them out, or stop",
    )
    add("--components", type=int, metavar="N", help="components in the mixture")

    add = parser.add_argument_group("how the rows were collected").add_argument
    for argument, about in _DESIGN.items():
        add(f"--{argument.replace('_', '-')}", metavar="COL", help=about)

    add = parser.add_argument_group("sampling").add_argument
    add("--draws", type=int, metavar="N", help="draws kept from each chain")
    add("--burn", type=int, metavar="N", help="sweeps discarded first")
    add("--thin", type=int, metavar="N", help="sweeps for each kept draw")
    add("--chains", type=int, metavar="N", help="number of chains")
    add("--seed", type=int, metavar="N", help="default: drawn, and printed with the results")
    add("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a bar (default: in a terminal)",
    )
    add("--max-time", type=float, metavar="SECONDS", help="shorten the run to about this long")
    add("--checkpoint", metavar="FILE", help="keep the run here; the same command resumes it")
    add("--scheduler", metavar="ADDRESS", help="run the chains on this Dask cluster")
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "Needed only if a message asks for one.")
    add = group.add_argument
    add("--sheet", metavar="NAME", help="sheet of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="between cells; tab for a tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="decimal mark: . or ,")
    add("--header-row", type=int, metavar="N", help="line of the column names; 0 for none")
    add("--footer-rows", type=int, metavar="N", help="rows to leave out at the foot")
    about_missing = "these mean missing too; COL=CELL for one column only"
    add("--na-values", nargs="+", action="extend", metavar="CELL", help=about_missing)
    add_columns(group, "--verbatim", "read these as categories, exactly as typed")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")


def read_file(
    args: argparse.Namespace, used: Sequence[str] | None = None, unused: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[Warning]]:
    """Read the table, and warn of what was assumed before any error that it may explain."""
    given = {field.name: getattr(args, field.name, None) for field in fields(Reading)}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if used is not None:
        used = [*used, *_design_names(args).values()]
    reading = Reading(**options | _missing_cells(args.na_values or ()), used=used, unused=unused)
    try:
        frame = read_numbered(sys.stdin.buffer if args.file == "-" else args.file, reading)
    finally:
        warn(reading.notes)
    return frame, reading.notes


def find_columns(typed: Sequence[str] | None, frame: pd.DataFrame) -> list[Hashable]:
    """Look names up as plain text, once each. They are never read as a formula."""
    names = list(frame.columns)
    return list(dict.fromkeys(names[locate_loosely(name, names)] for name in typed or ()))


def design(args: argparse.Namespace, frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the columns that say how the rows were collected, by the argument that each gives."""
    names = _design_names(args)
    return {argument: frame[find_columns([name], frame)[0]] for argument, name in names.items()}


def _design_names(args: argparse.Namespace) -> dict[str, str]:
    return {argument: name for argument in _DESIGN if (name := getattr(args, argument)) is not None}


def scales(args: argparse.Namespace, frame: pd.DataFrame) -> dict[Hashable, str]:
    declared = {}
    for item in args.scale:
        name, _, scale = item.rpartition("=")
        if not name:
            raise DataError(f"--scale takes COL=SCALE, such as visits=count, not {item!r}.")
        declared[find_columns([name], frame)[0]] = scale.strip().lower()
    return declared


def make_model(args: argparse.Namespace, table: Table, file_notes: list[Warning]) -> Model:
    """Warn about the table, and keep the file's warnings with it for the results to repeat."""
    warn(table.notes)
    model: type[Model] = getattr(pycmi, _MODELS[args.model])
    noted = replace(table, notes=(*file_notes, *table.notes))
    return from_table(model, noted, args.components, origin={"Command": args.typed})


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    names = ("draws", "burn", "thin", "chains", "seed", "progress", "checkpoint", "max_time")
    if args.jobs not in (None, -1):
        whole_number("--jobs", args.jobs, 1)
    return {name: getattr(args, name) for name in names} | {"n_jobs": args.jobs}


def _missing_cells(items: Sequence[str]) -> dict[str, Any]:
    """Tell age=99 from a cell such as >=99, which names no column."""
    everywhere: list[str] = []
    by_column: dict[str, list[str]] = {}
    for item in items:
        name, _, cell = item.rpartition("=")
        if any(map(str.isalnum, name)):
            by_column.setdefault(name, []).append(cell)
        else:
            everywhere.append(item)
    return {"na_values": everywhere, "na_values_by_column": by_column}


def _delimiter(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text
