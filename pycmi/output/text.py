"""Keeping users' text inert wherever it is shown."""

import re
from collections.abc import Sequence

_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        # At the start of a row, these would be read as options of the line break before them.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_FORMULA = re.compile(r"\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def printable(name: object) -> str:
    """Spell out line breaks, terminal escapes and other characters that do not print."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def joined(items: Sequence[object], most: int = 6) -> str:
    """Join items with commas, cutting a long list short."""
    if len(items) > most:
        items = [*items[: most - 1], f"and {len(items) - most + 1} more"]
    return ", ".join(map(str, items))


def for_latex(text: str) -> str:
    """Escape everything that LaTeX would act on."""
    return text.translate(_LATEX)


def for_spreadsheet(text: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text
