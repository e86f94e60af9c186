"""``pycmi show``: saved results again."""

import argparse
import sys
from typing import Any

from pycmi.cli import graphs, options, output
from pycmi.exceptions import warn
from pycmi.loading import load
from pycmi.results.graphs import NetworkResults


def add_parser(commands: Any) -> None:
    parser = options.add_command(commands, "show", "print results that were saved")
    parser.set_defaults(run=_run)
    parser.add_argument("file", metavar="SAVED", help="a file from --save or results.save")
    output.add_format(parser)
    output.add_selection(parser)
    output.add_report(parser)


def _run(args: argparse.Namespace) -> None:
    output.check_outputs(args)
    results = load(sys.stdin.buffer if args.file == "-" else args.file)
    warn(results.notes)
    if isinstance(results, NetworkResults) and (args.alpha or args.hierarchy):
        raise ValueError("--alpha and --hierarchy are for a fit, and this file holds a graph.")
    if args.report:
        results.report(args.report)
    if isinstance(results, NetworkResults):
        graphs.print_network(results, args.format)
    else:
        output.print_fit(results, args)
