"""``pycmi predict``: the response of new rows, from saved results."""

import argparse
import sys
from typing import Any

import pandas as pd

from pycmi.cli import options, output
from pycmi.exceptions import DataError
from pycmi.inference.rule import ALPHA
from pycmi.loading import load
from pycmi.results.fitted import CMIResults


def add_parser(commands: Any) -> None:
    parser = options.add_command(commands, "predict", "predict the response of new rows")
    parser.set_defaults(run=_run)
    parser.add_argument("saved", metavar="FIT", help="a file from --save or results.save")
    options.add_file(parser)
    about = f"the probability outside each prediction interval (default: {ALPHA})"
    parser.add_argument("--alpha", type=float, default=ALPHA, metavar="P", help=about)
    output.add_format(parser, "csv")
    options.add_reading_options(parser)


def _run(args: argparse.Namespace) -> None:
    if args.saved == args.file == "-":
        raise ValueError("Only one of FIT and FILE can come from standard input.")
    results = load(sys.stdin.buffer if args.saved == "-" else args.saved)
    if not isinstance(results, CMIResults):
        raise DataError(f"{args.saved!r} holds a graph, which predicts nothing. Use pycmi fit.")
    rows, _ = options.read_file(args)
    frame = results.get_prediction(rows).summary_frame(args.alpha)
    several = isinstance(frame.columns, pd.MultiIndex)
    names = [" ".join(map(str, name)) if several else name for name in frame.columns]
    output.print_rows(frame.set_axis(names, axis=1), args.format)
