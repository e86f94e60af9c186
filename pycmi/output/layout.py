"""statsmodels' tables and summary, made safe for any column name.

statsmodels escapes nothing in HTML or CSV and only some characters in LaTeX, so those three
forms are written here.
"""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from pycmi.output.text import for_latex, for_spreadsheet, printable

_LEAST_WIDTH, _TERMINAL_WIDTH = 78, 80


class Grid(SimpleTable):
    """Rows of text under an optional header, with an ``l`` or ``r`` to align each column."""

    def __init__(
        self,
        rows: Iterable[Sequence[object]],
        aligns: str,
        header: Sequence[str] = (),
        title: str = "",
    ) -> None:
        self.heading = [list(header)] if header else []
        self.body = [[printable(cell) for cell in row] for row in rows]
        self.aligns = aligns
        self.widths = [max(map(len, cells)) for cells in zip(*self.lines, strict=True)]
        roomy = sum(self.widths) + 2 * (len(self.widths) - 1) <= _TERMINAL_WIDTH
        self.gap = "  " if roomy or not header else " "
        super().__init__(self.lines, title=title)

    @property
    def lines(self) -> list[list[str]]:
        return self.heading + self.body

    @property
    def width(self) -> int:
        return sum(self.widths) + len(self.gap) * (len(self.widths) - 1)

    def widen(self, width: int, columns: Sequence[int]) -> None:
        """Share out among some columns what the table lacks of a width."""
        for step in range(width - self.width):
            self.widths[columns[step % len(columns)]] += 1

    def as_text(self, **_: Any) -> str:
        specs = [
            f"{'<' if align == 'l' else '>'}{width}"
            for align, width in zip(self.aligns, self.widths, strict=True)
        ]
        lines = [self.gap.join(map(format, row, specs)).rstrip() for row in self.lines]
        if self.heading:
            lines.insert(1, "-" * self.width)
        title = [self.title.center(self.width).rstrip()] if self.title else []
        return "\n".join([*title, "=" * self.width, *lines, "=" * self.width])

    def as_html(self, **_: Any) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ("left" if align == "l" else "right" for align in self.aligns)
            tagged = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        return "\n".join(
            [
                # The second and third classes keep a notebook from typesetting a name's $ signs.
                '<table class="simpletable tex2jax_ignore mathjax_ignore">',
                *([f"<caption>{html.escape(self.title)}</caption>"] if self.title else []),
                *(f"<thead>{row(cells, 'th')}</thead>" for cells in self.heading),
                *(row(cells, "td") for cells in self.body),
                "</table>",
            ]
        )

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        def cell(text: str) -> str:
            is_negative_number = text[:1] == "-" and text[1:].replace(".", "", 1).isdecimal()
            return f"${text}$" if is_negative_number else for_latex(text)

        lines = [" & ".join(map(cell, row)) + r" \\" for row in self.lines]
        if self.heading:
            lines.insert(1, r"\midrule")
        if self.title:
            lines.insert(0, rf"\multicolumn{{{len(self.aligns)}}}{{c}}{{{cell(self.title)}}} \\")
        lines.insert(bool(self.title), r"\toprule")
        lines = [rf"\begin{{tabular}}{{{self.aligns}}}", *lines, r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title], *self.lines] if self.title else self.lines)


class Summary(summary.Summary):
    """A title, facts about the fit in two columns, a table of results, and numbered notes."""

    def __init__(
        self,
        title: str,
        left: dict[str, object],
        right: dict[str, object],
        results: Grid,
        notes: Iterable[str],
    ) -> None:
        super().__init__()
        sides = ([(f"{label}:", value) for label, value in side.items()] for side in (left, right))
        rows = [(*a, "", *b) for a, b in zip_longest(*sides, fillvalue=("", ""))]
        facts = Grid(rows, "lrllr", title=title)
        self._width = max(facts.width, results.width, _LEAST_WIDTH)
        facts.widen(self._width, (1, 4))
        results.widen(self._width, range(len(results.aligns)))
        self.tables = [facts, results]
        self.facts, self.notes = left | right, [printable(note) for note in notes]
        self._notes = [f"[{n}] {note}" for n, note in enumerate(self.notes, 1)]
        self.extra_txt = "\n".join(
            textwrap.fill(note, self._width, subsequent_indent="    ", break_on_hyphens=False)
            for note in ["Notes:", *self._notes]
        )

    def as_text(self) -> str:
        """Return the summary as plain text."""
        facts, results = (table.as_text() for table in self.tables)
        shared_rule = facts.rindex("\n")
        return f"{facts[:shared_rule]}\n{results}\n\n{self.extra_txt}"

    def as_html(self) -> str:
        """Return the summary as a fragment of HTML."""
        notes = "<br>\n".join(map(html.escape, ["Notes:", *self._notes]))
        paragraph = f'<p class="tex2jax_ignore mathjax_ignore">{notes}</p>'
        return "\n".join([*(table.as_html() for table in self.tables), paragraph])

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""
        notes = (rf"\noindent {for_latex(note)}" for note in ["Notes:", *self._notes])
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        """Return the summary as comma-separated values."""
        notes = _csv([note] for note in self._notes)
        return "\n\n".join([*(table.as_csv() for table in self.tables), notes])


def _csv(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows(map(for_spreadsheet, row) for row in rows)
    return text.getvalue().removesuffix("\n")
