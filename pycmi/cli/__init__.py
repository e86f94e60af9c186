"""The command line, with a module for each command."""

import argparse
import io
import os
import shlex
import sys
import warnings
from collections.abc import Sequence

import pycmi
from pycmi.cli import fit, graphs, independence, predict, show, study
from pycmi.output.text import printable

__all__ = ["main"]

_BAD_INPUT = 2
# As a shell reports a command that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments : sequence of str, optional
        What follows ``pycmi``. By default, the arguments of this process.

    Returns
    -------
    int
        The exit status.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    args = _parser().parse_args(arguments)
    args.typed = shlex.join(["pycmi", *arguments])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the console cannot show must not cost a finished fit.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("default", category=UserWarning)
            warnings.showwarning = _show_warning
            args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        resume = " Repeat the command to resume." if getattr(args, "checkpoint", None) else ""
        _say(f"interrupted.{resume}")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, OSError, ImportError, MemoryError, FloatingPointError) as error:
        _say(f"error: {_cause(error)}")
        return _BAD_INPUT
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pycmi",
        description="Find which columns of a table carry information about a response.",
        epilog="For example: pycmi fit survey.csv --response visits",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pycmi {pycmi.__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in (fit, independence, graphs, predict, show, study):
        command.add_parser(commands)
    return parser


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{os.fspath(error.filename)!r}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer rows, predictors, draws or chains."
    return str(error)


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    _say(f"{category.__name__}: {message}")


def _say(message: str) -> None:
    print("pycmi:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
