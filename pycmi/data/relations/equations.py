"""Equations among columns: a weighted sum of terms, each made of one column or two, is constant.

``values`` holds one column in each row, with NaN for missing, and the responses come first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from pycmi.data.relations.regression import Array, Mask, Search, blocks, complete_rows

_MOST_COLUMNS_IN_PAIRS = 30
_MOST_LEVELS = 300
_LARGEST_EXPONENT = 30


def ranks(values: Array) -> Array:
    """Rank along the last axis, keeping ties and gaps."""
    gaps = np.isnan(values)
    return np.where(gaps, np.nan, rankdata(np.where(gaps, np.inf, values), axis=-1))


_FORMS: dict[str, Callable[..., Array]] = {
    "value": lambda a: a,
    "log": lambda a: np.log(np.abs(a)),
    "square": np.square,
    "exp": lambda a: np.exp(np.where(np.abs(a) > _LARGEST_EXPONENT, np.inf, a)),
    "product": np.multiply,
    "larger": np.maximum,  # With the two values, this gives the smaller and their distance too.
}


@dataclass(frozen=True)
class Term:
    """One of the forms above, or the form "level": whether a column is at that level."""

    form: str
    columns: tuple[int, ...]
    level: float = 0

    def of(self, *values: Array) -> Array:
        """Compute the term from its columns, with NaN where it is undefined."""
        if self.form == "level":
            return np.where(np.isnan(values[0]), np.nan, values[0] == self.level)
        with np.errstate(all="ignore"):
            result = _FORMS[self.form](*values)
        return np.where(np.isfinite(result), result, np.nan)


def sums(values: Array, columns: Sequence[int], responses: int) -> Iterator[list[Term]]:
    """Yield equations in which one column is a constant plus a weighted sum of the rest."""
    return _equations([Term("value", (j,)) for j in columns], values, responses)


def products(values: Array, columns: Sequence[int], responses: int) -> Iterator[list[Term]]:
    """Yield equations in which one column is a product of powers of the rest."""
    for terms in _equations([Term("log", (j,)) for j in columns], values, responses):
        group = values[[term.columns[0] for term in terms]]
        zeros = np.sum(complete_rows(group) == 0, axis=0)
        # A product is zero when a factor is. Signs matter in a pair, which is left to others.
        if np.mean(zeros == 1) < 0.02 and not (len(group) == 2 and np.any(group < 0)):
            yield terms


def sums_within_levels(
    values: Array, columns: Sequence[int], unordered: Sequence[int], responses: int
) -> Iterator[list[Term]]:
    """Yield sums whose constant depends on categories, as after centring within groups."""
    levels: list[Term] = []
    for j in sorted(unordered, key=lambda j: np.nanmax(values[j], initial=0)):
        found = np.unique(values[j, ~np.isnan(values[j])])[1:]
        if len(levels) + len(found) <= min(_MOST_LEVELS, values.shape[1] / 2):
            levels += [Term("level", (j,), level) for level in found]
    if levels:
        yield from _equations([*(Term("value", (j,)) for j in columns), *levels], values, responses)


def mixed_sums(values: Array, columns: Sequence[int], responses: int) -> Iterator[list[Term]]:
    """Yield equations that mix the forms, such as d = a * b + c, or c = log(a + b)."""
    terms = [Term("value", (j,)) for j in columns]
    if len(columns) < 3 or len(columns) > min(_MOST_COLUMNS_IN_PAIRS**2, values.shape[1]) / 4:
        return
    for j in columns:
        seen = np.unique(values[j, ~np.isnan(values[j])])
        curves = [Term(form, (j,)) for form in ("square", "log", "exp") if len(seen) > 4]
        terms += [term for term in curves if not np.isnan(term.of(seen)).any()]
    if len(columns) <= _MOST_COLUMNS_IN_PAIRS:
        for a, b in combinations(columns, 2):
            terms.append(Term("product", (a, b)))
            if np.any(values[a] < values[b]) and np.any(values[a] > values[b]):
                terms.append(Term("larger", (a, b)))
    yield from _equations(terms, values, responses, in_blocks=False)


def _equations(
    terms: list[Term], values: Array, responses: int, *, in_blocks: bool = True
) -> Iterator[list[Term]]:
    """Yield the terms of each equation, from the one that the others explain."""
    if len(terms) < 2:
        return
    features = np.array([term.of(*values[list(term.columns)]) for term in terms])
    owners = np.array([(term.columns[0], term.columns[-1]) for term in terms])
    is_target = np.array([len(term.columns) == 1 and term.form != "level" for term in terms])
    of_predictors = owners.min(axis=1) >= responses
    free: Mask = np.nanmax(features, axis=1, initial=-np.inf) > np.nanmin(
        features, axis=1, initial=np.inf
    )
    usable = np.flatnonzero(free)
    searches = [(usable[block], True) for block in blocks(features[usable])] if in_blocks else []
    if all(len(block) < len(usable) for block, _ in searches) or np.isnan(features[usable]).any():
        searches.append((usable, False))

    for whole, tall in searches:
        block = whole[free[whole]]
        search = Search(features[block], tall=tall)
        for target in np.flatnonzero(is_target[block] & search.hopeful())[::-1].tolist():
            column = owners[block[target], 0]
            own = (owners == column).any(axis=1)
            # What predictors say of one another must not depend on the response.
            allowed = ~own & (of_predictors | (column < responses))
            if sources := search.explain(target, allowed[block], len(usable)):
                yield [terms[k] for k in block[[target, *sources]]]
                free &= ~own
                for k in np.flatnonzero(own[block]).tolist():
                    search.remove(k)
