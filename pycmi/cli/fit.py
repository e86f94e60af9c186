"""``pycmi fit``: what each predictor adds to all the others."""

import argparse
from contextlib import ExitStack
from typing import Any

from pycmi.cli import options, output
from pycmi.data.validation import table_from_frames
from pycmi.models.base import Model
from pycmi.sampling.cluster import scheduler


def add_parser(commands: Any) -> None:
    parser = options.add_command(commands, "fit", "measure what each predictor adds to the others")
    parser.set_defaults(run=_run)
    columns = parser.add_argument_group("columns")
    columns.add_argument(
        "--response", action="append", required=True, metavar="COL", help="repeat it for several"
    )
    options.add_columns(columns, "--predictors", "default: all but identifiers, text and dates")
    options.add_columns(columns, "--exclude", "leave these out of the predictors")
    results = parser.add_argument_group("results")
    output.add_format(results)
    output.add_selection(results)
    results.add_argument("--save", metavar="FILE", help="keep them, for pycmi show or pycmi.load")
    output.add_report(results)
    options.add_analysis_options(parser)


def _run(args: argparse.Namespace) -> None:
    output.check_outputs(args)
    if args.model != "cmi" and (args.alpha or args.hierarchy):
        raise ValueError("--alpha and --hierarchy need p-values, which only --model cmi has.")
    model = _model(args)
    with scheduler(args.scheduler):
        results = model.fit(**options.fit_options(args))
    # Each output is tried though another fails, so that a full disk or a closed pipe loses
    # no more than it must. They run from the last to the first.
    with ExitStack() as outputs:
        outputs.callback(output.print_fit, results, args)
        if args.report:
            outputs.callback(results.report, args.report)
        if args.save:
            outputs.callback(results.save, args.save)


def _model(args: argparse.Namespace) -> Model:
    used = [*args.response, *args.predictors] if args.predictors else None
    frame, file_notes = options.read_file(args, used, args.exclude or ())
    responses = options.find_columns(args.response, frame)
    named = options.find_columns(args.predictors, frame)
    excluded = options.find_columns(args.exclude, frame)
    design = options.design(args, frame)
    taken = [*responses, *(column.name for column in design.values())]
    swept_in = [] if named else [name for name in frame.columns if name not in taken]
    predictors = [name for name in named or swept_in if name not in excluded]
    table = table_from_frames(
        frame[responses],
        frame[predictors],
        scales=options.scales(args, frame),
        missing=args.missing,
        swept_in=set(swept_in),
        unused=list(frame.columns),
        design=design,
        source=frame,
    )
    return options.make_model(args, table, file_notes)
