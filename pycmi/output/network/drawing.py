"""What a picture of a network holds, in inches and points, for Matplotlib or R to draw."""

import math
import textwrap
import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.textpath import TextPath

from pycmi.output.network.findings import Network, Pair
from pycmi.output.network.placement import Points, place
from pycmi.output.text import printable

FONT_SIZE = 9.0
_LINE_LETTERS, _LONGEST_LABEL = 16, 44
_PADDING = 0.16
_THINNEST, _THICKEST = 0.7, 6.0


class Style(NamedTuple):
    label: str
    colour: str
    dashed: bool = False


# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_RELATIONS = {
    "rising": Style("Rising", "#0072B2"),
    "falling": Style("Falling", "#E69F00"),
    "curved": Style("Curved", "#009E73"),
}
_OTHER = Style("Other relation", "#CC79A7")
_UNSUPPORTED = Style("No clear support", "#999999")
_UNMEASURED = Style("Not measured", "#999999", dashed=True)
_ASKED_FOR = Style("Missing link", "#C1121F", dashed=True)
_STYLES = (*_RELATIONS.values(), _OTHER, _UNSUPPORTED, _UNMEASURED, _ASKED_FOR)


class Line(NamedTuple):
    start: Points
    end: Points
    width: float
    style: Style
    arrow: bool


@dataclass(frozen=True, eq=False)
class Drawing:
    labels: list[str]
    centres: Points
    sizes: Points
    faint: list[bool]  # the nodes that are unmeasured or unused
    lines: list[Line]
    widths: dict[str, float]  # the key to the lines' widths

    @property
    def styles(self) -> list[Style]:
        return [style for style in _STYLES if any(line.style == style for line in self.lines)]


def draw(network: Network) -> Drawing:
    """Lay out the selected edges of a graph, or a diagram with the links that it lacks."""
    names = [*network.scales, *network.unmeasured]
    numbers = {name: j for j, name in enumerate(names)}
    links = list(_links(network))
    ends = np.array([[numbers[name] for name in link[0]] for link in links], np.intp).reshape(-1, 2)
    labels = [_label(name) for name in names]
    sizes = np.array([_size(label) for label in labels])
    centres = place(sizes, ends)
    largest = max((nats for _, nats, _, _ in links), default=0.0)

    def width(nats: float) -> float:
        share = max(nats, 0) / largest if largest > 0 else 0
        return max(_THICKEST * math.sqrt(share), _THINNEST)

    def rim(j: int, towards: int) -> Points:
        way = centres[towards] - centres[j]
        return np.asarray(centres[j] + way / np.max(np.abs(way) / (sizes[j] / 2)))

    lines = [
        Line(rim(a, b), rim(b, a), width(nats), style, arrow)
        for (a, b), (_, nats, style, arrow) in zip(ends, links, strict=True)
    ]
    marks = [float(f"{largest * share:.1g}") for share in (0.04, 0.25, 0.9) if largest > 0]
    faint = [network.scales.get(name, "unused") == "unused" for name in names]
    return Drawing(labels, centres, sizes, faint, lines, {f"{m:g} nats": width(m) for m in marks})


def _links(network: Network) -> Iterator[tuple[Pair, float, Style, bool]]:
    directed = network.tests is not None
    rows = {(row["a"], row["b"]): row for row in network.edges.to_dict("records")}
    for pair in network.arrows if directed else [p for p, row in rows.items() if row["selected"]]:
        if row := rows.get(pair):
            yield pair, row["mean"], _style(row), directed
        else:
            yield pair, 0.0, _UNMEASURED, directed
    for row in network.violations:
        yield (row["other"], row["node"]), row["mean"], _ASKED_FOR, False


def _style(row: Mapping[Any, Any]) -> Style:
    return _RELATIONS.get(row["relation"], _OTHER) if row["selected"] else _UNSUPPORTED


def _label(name: Hashable) -> str:
    text, half = printable(name), _LONGEST_LABEL // 2
    if len(text) > _LONGEST_LABEL:  # Long names tend to differ at either end.
        text = f"{text[:half]}…{text[1 - half :]}"
    return textwrap.fill(text, _LINE_LETTERS)


def _size(label: str) -> tuple[float, float]:
    lines = label.replace("$", r"\$").split("\n")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # The bars make blanks count, and give an empty name a width.
        points = max(np.ptp(TextPath((0, 0), f"|{t}|", FONT_SIZE).vertices[:, 0]) for t in lines)
    return points / 72 + _PADDING / 2, 1.25 * FONT_SIZE * len(lines) / 72 + _PADDING * 0.7
