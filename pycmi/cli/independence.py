"""``pycmi test``: one test of conditional independence."""

import argparse
from typing import Any

from pycmi.cli import options, output
from pycmi.independence import table_for_test
from pycmi.models.base import run_test
from pycmi.sampling.cluster import scheduler


def add_parser(commands: Any) -> None:
    parser = options.add_command(commands, "test", "test whether y and x are independent")
    parser.set_defaults(run=_run)
    columns = parser.add_argument_group("columns")
    options.add_columns(columns, "--y", "one side of the test", required=True)
    options.add_columns(columns, "--x", "the other side; several are tested jointly", required=True)
    options.add_columns(columns, "--given", "condition on these (default: none)")
    output.add_format(parser.add_argument_group("results"))
    options.add_analysis_options(parser)


def _run(args: argparse.Namespace) -> None:
    output.check_outputs(args)
    frame, file_notes = options.read_file(args, [*args.y, *args.x, *(args.given or ())])
    y, x, given = (options.find_columns(names, frame) for names in (args.y, args.x, args.given))
    table, tested = table_for_test(
        y, x, given, frame, options.scales(args, frame), args.missing, **options.design(args, frame)
    )
    model = options.make_model(args, table, file_notes)
    with scheduler(args.scheduler):
        result = run_test(model, tested, **options.fit_options(args))
    output.print_test(result, args.format)
