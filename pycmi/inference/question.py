"""One question about conditional independence."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from pycmi.data.names import listing, locate
from pycmi.data.table import Table
from pycmi.exceptions import DataError
from pycmi.sampling.posterior import Query


@dataclass(frozen=True)
class Question:
    """I(Y; x | given) by name, and as the mixture sees it, without the constant predictors."""

    x: list[Hashable]
    given: list[Hashable]
    query: Query

    @classmethod
    def parse(cls, table: Table, x: Any, given: Any) -> "Question":
        """Look up names or lists of names. With ``given=None``, all the others are given."""
        tested = find_names(x, table.names)
        if not tested:
            raise DataError("x must name at least one predictor.")
        if given is None:
            known = [name for name in table.names if name not in tested]
        else:
            known = find_names(given, table.names)
        require_disjoint(tested, known)
        return cls(tested, known, Query(_positions(tested, table), _positions(known, table)))


def require_disjoint(tested: Iterable[Hashable], known: list[Hashable]) -> None:
    """Raise a DataError if a name is both tested and conditioned on."""
    if both := [name for name in tested if name in known]:
        raise DataError(
            f"The tested and the given columns both include {listing(both)}. "
            "Remove it from one side, or rename it if they are different columns."
        )


def find_names(wanted: Any, names: tuple[Hashable, ...], kind: str = "predictor") -> list[Hashable]:
    """Look up a name or several, and return them once each, in the table's order."""
    # A tuple can itself be a column's name.
    one = isinstance(wanted, str | bytes) or (isinstance(wanted, tuple) and wanted in names)
    several = wanted if isinstance(wanted, Iterable) and not one else [wanted]
    return [names[j] for j in sorted({locate(name, names, kind) for name in several})]


def _positions(names: list[Hashable], table: Table) -> tuple[int, ...]:
    wanted = set(names)
    return tuple(j for j, column in enumerate(table.predictors) if column.name in wanted)
