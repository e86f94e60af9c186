"""Reading a causal diagram in the text of dagitty's editor and R package."""

import re
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product
from typing import NoReturn

import networkx as nx

from pycmi.exceptions import DataError

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NAME = re.compile(rf"{_QUOTED}|[\w.]+", re.DOTALL)
_TOKEN = re.compile(rf'{_NAME.pattern}|\[(?:{_QUOTED}|[^]"])*]|[<@]?-[->@]*|\S', re.DOTALL)
_OPTION = re.compile(rf"([\w.]+)(?:\s*=\s*(?:{_QUOTED}|[^\s,;\]]+))?")
_HEADING = re.compile(r"\s*(?:strict\s+)?(dag|digraph|graph|pdag|mag|pag)(?:\s+[\w.]+)?\s*{", re.I)
_MARKS = dict.fromkeys(("latent", "l", "unobserved", "u"), "latent")
_MARKS |= dict.fromkeys(("selected", "s"), "selected")


@dataclass(frozen=True)
class CommonCause:
    """The unmeasured node that a two-headed arrow stands for."""

    first: Hashable
    second: Hashable

    def __repr__(self) -> str:
        return f"U({self.first}, {self.second})"


def parse(text: str) -> nx.DiGraph:
    """Return the diagram, with ``latent`` or ``selected`` set on the nodes that are so marked."""
    text = text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")
    heading = _HEADING.match(text)
    if heading and heading[1].lower() not in ("dag", "digraph"):
        raise DataError(
            f"The diagram is a {heading[1]}, and only a dag can be checked. Give every edge a "
            "direction."
        )
    reader = _Reader(text, heading.end() if heading else 0)
    reader.statements("}" if heading else "")
    reader.expect("")
    return reader.diagram


class _Reader:
    def __init__(self, text: str, start: int) -> None:
        self.diagram = nx.DiGraph()
        self._text, self._tokens = text, deque(_TOKEN.finditer(text, start))

    def statements(self, end: str) -> list[str]:
        """Read up to a closing token, and return the names on the way."""
        names: list[str] = []
        while self._peek() not in (end, ""):
            if self._peek() in (";", ","):
                self._take()
            elif self._peek(1) == "=":  # A setting of the whole diagram, such as its frame.
                self._name(), self._take(), self._name()
            else:
                names += self._statement()
        self.expect(end)
        return names

    def expect(self, token: str) -> None:
        if self._peek() != token:
            self._fail(repr(token) if token else "the end")
        self._take()

    def _statement(self) -> list[str]:
        names = left = self._nodes()
        for name, mark in product(names, self._marks()):
            self.diagram.nodes[name][mark] = True
        while self._peek()[:1] in ("-", "<", "@"):
            if self._peek() not in ("->", "<-", "<->"):
                self._fail("an arrow (->, <- or <->)")
            arrow, right = self._take(), self._nodes()
            for pair in product(left, right):
                self._join(arrow, *pair)
            names, left = names + right, right
        self._marks()  # Those of an arrow only say how to draw it.
        return names

    def _join(self, arrow: str, left: str, right: str) -> None:
        if arrow == "<->":
            cause = CommonCause(*sorted((left, right)))
            self.diagram.add_node(cause, latent=True)
            self.diagram.add_edges_from([(cause, left), (cause, right)])
        else:
            self.diagram.add_edge(*((left, right) if arrow == "->" else (right, left)))

    def _nodes(self) -> list[str]:
        if self._peek() == "{":
            self._take()
            return self.statements("}")
        self.diagram.add_node(name := self._name())
        return [name]

    def _name(self) -> str:
        if not _NAME.fullmatch(self._peek()):
            self._fail("a name")
        name = self._take()
        return re.sub(r'\\(["\\])', r"\1", name[1:-1]) if name[0] == '"' else name

    def _marks(self) -> list[str]:
        options: list[str] = []
        while self._peek()[:1] == "[" and len(self._peek()) > 1:
            options += _OPTION.findall(self._take().lower())
        return [_MARKS[option] for option in options if option in _MARKS]

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[ahead][0] if ahead < len(self._tokens) else ""

    def _take(self) -> str:
        return self._tokens.popleft()[0] if self._tokens else ""

    def _fail(self, wanted: str) -> NoReturn:
        place = self._tokens[0].start() if self._tokens else len(self._text.rstrip())
        line = self._text.count("\n", 0, place) + 1
        found = f"{self._peek()!r:.40}" if self._tokens else "nothing more"
        raise DataError(
            f"Line {line} of the diagram has {found} where {wanted} should be. Write it as "
            'dagitty does, such as: dag { age -> dose; dose -> "blood pressure" }'
        )
