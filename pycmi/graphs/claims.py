"""Statements of independence, and the regressions that test them."""

from collections.abc import Hashable, Iterable
from enum import IntEnum
from typing import NamedTuple


class Stage(IntEnum):
    """What a column is. It can be a response only to columns of its own stage or an earlier one."""

    GROUPS = 0  # It never varies within a group.
    ROWS = 1
    CENSORED = 2


class Regression(NamedTuple):
    """One fit, which tests each of its predictors given the others."""

    response: Hashable
    predictors: tuple[Hashable, ...]


class Claim(NamedTuple):
    """That ``node`` is independent of ``other`` given some columns, with ``node`` the response."""

    node: Hashable
    other: Hashable
    given: frozenset[Hashable]

    @property
    def regression(self) -> Regression:
        return Regression(self.node, tuple(in_order(self.given | {self.other})))


def in_order(names: Iterable[Hashable]) -> list[Hashable]:
    """Sort names by their text, so that nothing depends on the order in which they came."""
    return sorted(names, key=str)
