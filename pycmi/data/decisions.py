"""What validation decided about a table, as plain values, so that loading decides nothing again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pycmi.data.copies import keyed_copies
from pycmi.data.determination import Determination
from pycmi.data.formula.syntax import is_safe
from pycmi.data.relations import find_redundancy
from pycmi.data.table import Table
from pycmi.exceptions import RedundancyWarning


def decisions_of(table: Table) -> dict[str, Any]:
    """Return values that JSON can hold."""
    return {
        "rules": [[j, sorted(sources)] for j, sources in table.determination.rules],
        "copied": table.copied.tolist(),
        "recipes": dict(table.recipes),
    }


def with_decisions(table: Table, saved: Mapping[str, Any] | None) -> Table:
    """Restore what ``decisions_of`` gave, or raise a ValueError if it does not fit the table.

    Files of format 1 hold no decisions, for which None stands.
    """
    if saved is None:
        if any(isinstance(note, RedundancyWarning) for note in table.notes):
            table = replace(table, determination=find_redundancy((), table.predictors)[0])
        return replace(table, copied=keyed_copies([*table.responses, *table.predictors]))
    rules = []
    for j, sources in saved["rules"]:
        j, *sources = _positions([j, *sources], 0, len(table.predictors))
        rules.append((j, frozenset(sources)))
    copied = np.array(_positions(saved["copied"], 1, table.nobs), np.intp)
    recipes = dict(saved.get("recipes", {}))
    if not all(isinstance(code, str) and is_safe(code) for code in recipes.values()):
        raise ValueError("a transform uses code that a saved file may not hold")
    return replace(table, determination=Determination(tuple(rules)), copied=copied, recipes=recipes)


def _positions(values: list[Any], start: int, stop: int) -> list[int]:
    fit = all(type(value) is int and start <= value < stop for value in values)
    if not fit or len(set(values)) < len(values):
        raise ValueError("the exact relations or the copied rows do not fit the table")
    return values
