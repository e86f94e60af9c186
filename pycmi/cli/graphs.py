"""``pycmi graph`` and ``pycmi check-dag``."""

import argparse
from collections.abc import Hashable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
from charset_normalizer import from_bytes

from pycmi.cli import options, output
from pycmi.exceptions import DataError
from pycmi.graphs.analysis import Analysis
from pycmi.graphs.nodes import Nodes
from pycmi.results.graphs import DagResults, NetworkResults
from pycmi.sampling.cluster import scheduler

_PICTURES = (".pdf", ".png", ".svg")


def add_parser(commands: Any) -> None:
    about = "find the pairs of columns that depend on each other given the rest"
    parser = options.add_command(commands, "graph", about)
    parser.set_defaults(run=_graph)
    columns = parser.add_argument_group("columns")
    options.add_columns(columns, "--columns", "default: all but identifiers, text and dates")
    options.add_columns(columns, "--exclude", "leave these out")
    _add_shared(parser, columns, "--fdr", "the expected share of false edges")

    parser = options.add_command(commands, "check-dag", "test a causal diagram against the data")
    parser.set_defaults(run=_check)
    diagram = parser.add_argument_group("diagram")
    diagram.add_argument("--dag", required=True, metavar="FILE", help="the text from dagitty")
    _add_shared(parser, diagram, "--alpha", "the chance of rejecting a true diagram")


def _add_shared(parser: argparse.ArgumentParser, columns: Any, level: str, about: str) -> None:
    columns.add_argument("--censored", metavar="COL", help="the column that --status is about")
    results = parser.add_argument_group("results")
    results.add_argument(level, type=float, default=0.05, help=f"{about} (default: 0.05)")
    output.add_format(results)
    results.add_argument("--save", metavar="FILE", help="keep them, for pycmi show or pycmi.load")
    output.add_report(results)
    results.add_argument("--plot", metavar="FILE", help=f"draw them, as {', '.join(_PICTURES)}")
    options.add_analysis_options(parser)


def _graph(args: argparse.Namespace) -> None:
    _check_arguments(args)
    frame, file_notes = options.read_file(args, args.columns, args.exclude or ())
    excluded = options.find_columns(args.exclude, frame)
    named = [name for name in options.find_columns(args.columns, frame) if name not in excluded]
    nodes = _nodes(args, frame, named if args.columns else None, excluded)
    with scheduler(args.scheduler):
        _deliver(args, _analysis(args, file_notes).graph(nodes, args.fdr))


def _check(args: argparse.Namespace) -> None:
    from pycmi.graphs import dagitty  # Late, as they load NetworkX.
    from pycmi.graphs.diagram import Diagram

    _check_arguments(args)
    drawn = dagitty.parse(_read_text(args.dag))
    frame, file_notes = options.read_file(args, [node for node in drawn if isinstance(node, str)])
    diagram = Diagram(drawn, list(frame.columns))
    nodes = _nodes(args, frame, diagram.measured)
    with scheduler(args.scheduler):
        _deliver(args, _analysis(args, file_notes).check(nodes, diagram, args.alpha))


def _check_arguments(args: argparse.Namespace) -> None:
    output.check_outputs(args)
    if args.model != "cmi":
        raise ValueError("A graph rests on p-values, which only the model cmi has.")
    if (args.status is None) != (args.censored is None):
        raise ValueError(
            "Give --censored and --status together, as in: --censored days --status died"
        )
    if args.plot and Path(args.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"The name after --plot must end in {' or '.join(_PICTURES)}.")


def _read_text(path: str) -> str:
    content = Path(path).expanduser().read_bytes()
    try:
        return content.decode()
    except UnicodeDecodeError:
        if guess := from_bytes(content, cp_isolation=["utf_16", "cp1252"]).best():
            return str(guess)
    raise DataError(f"{path!r} is not text. Save dagitty's model code in it, as UTF-8.")


def _nodes(
    args: argparse.Namespace,
    frame: pd.DataFrame,
    names: Sequence[Hashable] | None,
    excluded: Sequence[Hashable] = (),
) -> Nodes:
    design: dict[str, Any] = options.design(args, frame)
    if args.censored:
        design["status"] = {options.find_columns([args.censored], frame)[0]: design["status"]}
    scales = {k: v for k, v in options.scales(args, frame).items() if k not in excluded}
    return Nodes(frame.drop(columns=list(excluded)), names, scales, args.missing, design)


def _analysis(args: argparse.Namespace, file_notes: list[Warning]) -> Analysis:
    chosen = options.fit_options(args)
    return Analysis({"Command": args.typed}, file_notes, components=args.components, **chosen)


def _deliver(args: argparse.Namespace, results: NetworkResults) -> None:
    """Try each output though another fails. They run from the last to the first."""
    with ExitStack() as outputs:
        outputs.callback(print_network, results, args.format)
        if args.plot:
            outputs.callback(_save_plot, results, args.plot)
        if args.report:
            outputs.callback(results.report, args.report)
        if args.save:
            outputs.callback(results.save, args.save)


def _save_plot(results: NetworkResults, path: str) -> None:
    import matplotlib.pyplot as plt

    figure = results.plot()
    figure.savefig(Path(path).expanduser(), dpi=300)
    plt.close(figure)


def print_network(results: NetworkResults, form: str) -> None:
    """Print a summary, or the main table as CSV, or every table as JSON."""
    if form == "text":
        print(results.summary())
    elif form == "csv" and isinstance(results, DagResults):
        tests = results.tests
        output.print_csv(tests.assign(given=[", ".join(map(str, each)) for each in tests["given"]]))
    elif form == "csv":
        output.print_csv(results.edges)
    else:
        document: dict[str, Any] = {}
        if isinstance(results, DagResults):
            document = {"reject": results.reject, "tests": results.tests.to_dict("records")}
        document |= {"edges": results.edges.to_dict("records")}
        document |= {"nobs": results.nobs, "seed": results.seed}
        output.print_document(document, results.scales, results.notes)
