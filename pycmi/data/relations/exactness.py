"""Which members of a group follow exactly from the rest.

A redundancy warning tolerates noise, and names a group. Here a relation must hold in every
complete row, to the digits recorded, and has a direction: age gives its band, but not the reverse.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pycmi.data.relations.equations import Term
from pycmi.data.relations.functions import FEW_VALUES
from pycmi.data.relations.regression import TOLERANCE, Array, Mask, complete_rows
from pycmi.data.table import Column

Rows = NDArray[np.intp]

_FLOAT32_ERROR = 1e-7
_RARE = 0.01
_MOST_ROWS, _WORST = 20_000, 20
_MOST_ROUNDING = 2  # the squared errors, against what rounding alone would leave
_MOST_TURNS, _ROWS_PER_TURN = 20, 20


def is_function(target: Column, sources: Sequence[Column]) -> bool:
    """Tell whether equal sources have equal targets, with few turns from one to the next."""
    complete = _complete([target, *sources])
    values = np.array([source.values[complete] for source in sources])
    order = np.lexsort(values)
    steps, tied = np.diff(target.values[complete][order]), ~np.diff(values[:, order]).any(axis=0)
    if steps[tied].any() or not _is_checked(target, complete):
        return False
    if all(s.scale == "categorical" for s in sources) or np.count_nonzero(~tied) < FEW_VALUES:
        return True
    if len(sources) > 1:
        return bool(tied.mean() > 0.5)
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    return bool(turns <= min(_MOST_TURNS, len(order) / _ROWS_PER_TURN))


def solved_by(terms: Sequence[Term], columns: Sequence[Column]) -> list[int]:
    """Return the columns for which an equation can be solved, if it is exact but for rounding."""
    members = [j for term in terms for j in term.columns]
    complete = _complete([columns[j] for j in set(members)])
    rows = _telling_rows(terms, columns, np.flatnonzero(complete))
    values = {j: columns[j].values[rows] for j in members}
    steps = {
        j: np.hypot(_rounding_error(columns[j].values[complete]), _FLOAT32_ERROR * values[j])
        for j in values
    }
    features = np.array([term.of(*(values[j] for j in term.columns)) for term in terms])
    errors = np.array([_error(term, values, steps) for term in terms])

    defined = ~np.isnan(features).any(axis=0)
    if all(term.form == "log" for term in terms):
        solvable = _has_known_sign(np.array([values[j] for j in members]))
    elif defined.all():
        solvable = [members.count(t.columns[0]) == 1 and _is_one_to_one(t, values) for t in terms]
    else:
        return []
    exact = _is_sum(features[:, defined], errors[:, defined])
    solved = [term.columns[0] for term, can in zip(terms, exact & solvable, strict=True) if can]
    return [j for j in solved if _is_checked(columns[j], complete)]


def _telling_rows(terms: Sequence[Term], columns: Sequence[Column], rows: Rows) -> Rows:
    """Stand for a long table by a sample, its extremes, and the rows that fit worst."""
    if len(rows) <= _MOST_ROWS:
        return rows

    def feature(term: Term, rows: Rows) -> Array:
        return term.of(*(columns[j].values[rows] for j in term.columns))

    picked = [np.random.default_rng(0).choice(rows, _MOST_ROWS)]
    for term in terms:
        values = feature(term, rows)
        picked.append(rows[[np.nanargmin(values), np.nanargmax(values)]])
    sample = complete_rows(np.array([feature(term, np.concatenate(picked)) for term in terms]))
    mean, spread = sample.mean(axis=1), np.maximum(sample.std(axis=1), 1e-300)
    target, *sources = (sample - mean[:, None]) / spread[:, None]
    weights = np.append(-1, np.linalg.lstsq(np.transpose(sources), target)[0]) / spread
    errors = np.zeros(len(rows))
    for term, middle, weight in zip(terms, mean, weights, strict=True):
        errors += weight * (feature(term, rows) - middle)
    picked.append(rows[np.argpartition(-np.abs(errors), _WORST)[:_WORST]])
    picked.append(rows[np.isnan(errors)][:_MOST_ROWS])
    return np.unique(np.concatenate(picked))


def _complete(columns: Sequence[Column]) -> Mask:
    return np.asarray(~np.any([np.isnan(column.values) for column in columns], axis=0))


def _is_checked(target: Column, complete: Mask) -> bool:
    """A source that is missing for a whole level of the target says nothing of that level."""
    rest = target.values[~complete & ~np.isnan(target.values)]
    values, counts = np.unique(rest, return_counts=True)
    common = values[counts > _RARE * len(complete) + 1]
    return bool(np.isin(common, target.values[complete]).all())


def _rounding_error(values: Array) -> float:
    """Return the standard deviation of rounding to the smallest gap. Few values count as exact."""
    gaps = np.diff(np.unique(values))
    return float(gaps.min() / np.sqrt(12)) if len(gaps) >= FEW_VALUES else 0.0


def _error(term: Term, values: dict[int, Array], steps: dict[int, Array]) -> Array:
    """Return how far a term moves when its columns do, by their rounding errors."""
    exact = term.of(*(values[j] for j in term.columns))
    error = np.zeros(len(exact))
    for moved in term.columns if term.form != "level" else ():
        shifted = (
            values[j] + np.copysign(steps[j], values[j]) * (j == moved) for j in term.columns
        )
        error = np.hypot(error, np.nan_to_num(term.of(*shifted) - exact))
    return error


def _is_one_to_one(term: Term, values: dict[int, Array]) -> bool:
    column = values[term.columns[0]]
    one_sign = bool((column >= 0).all() or (column <= 0).all())
    return term.form in ("value", "exp") or (term.form in ("log", "square") and one_sign)


def _has_known_sign(values: Array) -> list[bool]:
    """Tell for each member of a product whether the others give its sign and its zeros."""
    signs = pd.DataFrame(np.sign(values).T).drop_duplicates()
    return [
        not (rest := signs.drop(columns=j)).duplicated().any()
        and rest.all(axis=1).equals(signs[j] != 0)
        for j in range(len(values))
    ]


def _is_sum(values: Array, errors: Array) -> Mask:
    """Tell for each feature whether it is a weighted sum of the rest, but for rounding."""
    if values.shape[1] <= len(values) or not np.ptp(values, axis=1).all():
        return np.zeros(len(values), dtype=bool)
    scale = np.ptp(values, axis=1, keepdims=True)
    values, errors = (values - values.mean(axis=1, keepdims=True)) / scale, errors / scale
    target, design = values[0], np.column_stack([*values[1:], np.ones(values.shape[1])])
    allowed = np.ones(len(target))
    for _ in range(2):  # The second fit trusts each row as far as its digits go.
        slopes = np.linalg.lstsq(design / allowed[:, None], target / allowed)[0]
        allowed = np.sqrt(errors[0] ** 2 + slopes[:-1] ** 2 @ errors[1:] ** 2 + 1e-24)
    left = target - design @ slopes
    shares = np.append(1, slopes[:-1] ** 2) * values.var(axis=1)
    exact = np.mean((left / allowed) ** 2) <= _MOST_ROUNDING
    return np.asarray(exact & (np.mean(left**2) <= TOLERANCE * shares))
