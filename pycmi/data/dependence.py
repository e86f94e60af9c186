"""Signs that rows which were given as independent are not."""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from pycmi.data.design import Design, Floats, Positions
from pycmi.data.identifiers import words_of
from pycmi.data.table import Column
from pycmi.exceptions import DependenceWarning

_MOST_ROWS, _MOST_PREDICTORS, _MOST_LEVELS = 5000, 60, 60
_FEWEST_ROWS, _FEWEST_GROUPS, _ROWS_PER_GROUP = 30, 8, 1.5
_CLEAR = 3.0  # standard errors
# The product of the response's and a predictor's correlation between neighbours. A test's
# variance is too small by about twice this.
_HARMFUL = 0.02
_SORTED_SLIPS = 0.01  # the share of steps that may go the wrong way, as between sorted stretches
_MANY_COPIES = 0.1
_SUBJECTS = """animal child customer household id individual participant patient person pupil
    respondent student subj subject user"""
_CLUSTERS = """centre center class classroom clinic cluster company country family firm herd
    hospital litter psu school site state village"""
_COUNTS = "cases count counts freq frequency n num number total weight weights wt"
_OPTIONS = "give it as {0}= (--{1} on the command line)"


def dependence_notes(
    responses: Sequence[Column],
    predictors: Sequence[Column],
    design: Design,
    copied: Positions,
    others: pd.DataFrame,
    declared: Collection[Hashable],
) -> list[Warning]:
    """Return at most one warning. ``others`` has the same rows, in columns that are not used.

    A label whose scale is ``declared`` is taken to be meant as a predictor.
    """
    if design.dependent or design.freq_weights is not None:
        return []
    found = _findings(responses, predictors, design, copied, others, declared)
    return [DependenceWarning(text) for text in [next(found, None)] if text]


def _findings(
    responses: Sequence[Column],
    predictors: Sequence[Column],
    design: Design,
    copied: Positions,
    others: pd.DataFrame,
    declared: Collection[Hashable],
) -> Iterator[str]:
    rows = len(responses[0].values)
    yield from _counted(responses, predictors, others, design)
    if len(copied) >= _MANY_COPIES * rows:
        yield (
            f"{len(copied):,} of the {rows:,} rows repeat an earlier one whole, and CMI counts "
            "each such row once. If the repeats are separate observations, keep one of each and "
            "give their number as freq_weights. If they are of one subject, give groups."
        )
    for column in (column for column in predictors if column.name not in declared):
        if _is_named(column.name, _SUBJECTS) and _are_groups(_codes(column.values)):
            yield _label_note(column.name, "looks like a subject's label")
    kept = np.delete(np.arange(rows), copied)[:_MOST_ROWS]
    if len(kept) < _FEWEST_ROWS:
        return
    ys = [replace(c, values=c.values[kept]) for c in responses[:_MOST_PREDICTORS]]
    xs = [replace(c, values=c.values[kept]) for c in predictors]
    keys = _sort_keys([*ys, *xs])
    xs = [*(x for x in xs if x in keys), *(x for x in xs if x not in keys)][:_MOST_PREDICTORS]
    by_keys = np.vstack(
        [np.ones(len(kept)), *(_basis(x, len(kept) // 15) for x in xs if x in keys)]
    )
    whole = np.vstack([by_keys, *(_basis(x, 0) for x in xs if x not in keys)])
    errors = _residuals(ys, whole if len(whole) < len(kept) / 3 else by_keys)
    for name, values in others.items():
        if _is_named(name, f"{_SUBJECTS} {_CLUSTERS}") and _shared(errors, _codes(values)[kept]):
            yield _label_note(name, "looks like a label of rows that are alike")
    for a, b in permutations([x for x in xs if _are_measured_groups(x)][:6], 2):
        if _share_groups(a, b) and _shared(errors, _codes(a.values)):
            yield (
                f"{a.name!r} and {b.name!r} take one value in each of some groups of rows, whose "
                "responses are alike too. Irrelevant predictors may be selected. Make a column "
                f"that labels the groups, and {_OPTIONS.format('groups', 'groups')}."
            )
    if not any(y in keys for y in ys):
        yield from _following(errors, _residuals([x for x in xs if x not in keys], by_keys))


def _label_note(name: object, finding: str) -> str:
    return (
        f"Column {name!r} {finding}. Several rows with one label are not independent, and "
        f"irrelevant predictors may be selected. If they belong together, "
        f"{_OPTIONS.format('groups', 'groups')}."
    )


def _counted(
    responses: Sequence[Column], predictors: Sequence[Column], others: pd.DataFrame, design: Design
) -> Iterator[str]:
    """In a table of counts, no combination of the other columns occurs twice, and many occur."""
    columns, rows = [*responses, *predictors], len(responses[0].values)
    if rows > _MOST_ROWS or len(columns) > _MOST_PREDICTORS:
        return
    codes = {column.name: _codes(column.values) for column in columns}
    spare = [(name, values) for name, values in others.items() if values.dtype.kind in "iuf"]
    suspects = [*((c.name, c.values) for c in predictors), *spare, (None, np.ones(1))]
    if design.weights is not None:  # Other programs take counts as weights.
        suspects = [("weights", design.weights)]
    for name, values in suspects:
        rest = np.array([own for key, own in codes.items() if key != name])
        cells = math.prod(int(own.max()) + 1 for own in rest)
        if len(rest) < 2 or not cells <= rows * (10 if _is_named(name, _COUNTS) else 1):
            continue
        counts = pd.Series(values).dropna().to_numpy(float)
        unique = np.unique(rest, axis=1).shape[1] == rows
        if unique and (counts >= 0).all() and not (counts % 1).any():
            column = "a column" if name is None else repr(name)
            yield (
                f"The rows look like a table of counts, with each combination of values once. If "
                f"{column} says how many each row stands for, "
                f"{_OPTIONS.format('freq_weights', 'freq-weights')}."
            )


def _following(errors: Floats, predictors: Floats) -> Iterator[str]:
    """A test goes wrong only if both the response and a predictor follow their neighbours."""
    strengths = []
    for values in errors, predictors:
        products = values[:, 1:] * values[:, :-1]
        sums, least = products.sum(axis=1), math.sqrt(_CLEAR**2 + 2 * math.log(len(values) or 1))
        clear = sums > least * np.sqrt(np.square(products).sum(axis=1))
        strengths.append(np.max(sums[clear] / np.square(values[clear]).sum(axis=1), initial=0))
    if math.prod(strengths) > _HARMFUL:
        yield (
            "Neighbouring rows are alike in what the predictors leave of the response "
            f"(correlation {strengths[0]:.2f}), so the rows do not look independent, and "
            "irrelevant predictors may be selected. If they are in order of time, give time=; if "
            "they come in clusters, give groups= (--time or --groups on the command line)."
        )


def _is_named(name: object, words: str) -> bool:
    own = [word for word in words_of(name) if word not in ("code", "name", "no", "nr")]
    return bool(own) and own[-1] in words.split()


def _codes(values: Floats | pd.Series) -> Positions:
    try:
        return pd.factorize(values, use_na_sentinel=False)[0]
    except TypeError:  # cells that cannot be compared label nothing
        return np.arange(len(values))


def _are_groups(codes: Positions) -> bool:
    sizes = np.bincount(codes)
    return bool(
        np.count_nonzero(sizes > 1) >= _FEWEST_GROUPS and np.median(sizes) >= _ROWS_PER_GROUP
    )


def _are_measured_groups(column: Column) -> bool:
    return not column.levels and _are_groups(_codes(column.values))


def _share_groups(a: Column, b: Column) -> bool:
    """Whether b has one value for each of a, and jumps about as no curve of a would."""
    order = np.argsort(a.values, kind="stable")
    same, steps = np.diff(a.values[order]) == 0, np.nan_to_num(np.diff(b.values[order]))
    turns = np.diff(np.sign(steps[~same])) != 0
    return not steps[same].any() and bool(turns.mean() > 0.4)


def _shared(errors: Floats, codes: Positions) -> bool:
    """Whether errors in one group clearly agree."""
    if not _are_groups(codes):
        return False
    for row in errors:
        sums, squares, fourths = (np.bincount(codes, row**k) for k in (1, 2, 4))
        if np.sum(sums**2 - squares) > _CLEAR * math.sqrt(
            2 * max(np.sum(squares**2 - fourths), 1e-9)
        ):
            return True
    return False


def _sort_keys(columns: Sequence[Column]) -> list[Column]:
    """Find the columns that the rows are sorted by, each within the ties of those before."""
    keys: list[Column] = []
    tied = np.ones(len(columns[0].values) - 1, dtype=bool)
    while tied.sum() >= _FEWEST_ROWS - 1:
        found = [c for c in columns if c not in keys and _is_sorted(c, tied)]
        if not found:
            break
        keys += found
        for column in found:
            tied &= ~(np.abs(np.diff(column.values)) > 0)
    return keys


def _is_sorted(column: Column, tied: np.ndarray) -> bool:
    steps = np.diff(column.values)[tied]
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    if column.scale == "categorical" and tied.all():
        return 0 < rises + falls < len(column.levels)
    return rises + falls > 0 and min(rises, falls) <= _SORTED_SLIPS * (rises + falls)


def _basis(column: Column, knots: int) -> Floats:
    """A column's levels, or a cubic in its ranks, bent at some knots."""
    if column.scale == "categorical":
        return _indicators(column)
    ranks = _ranks(column)
    bends = np.linspace(-1, 1, min(knots, _MOST_LEVELS) + 2)[1:-1, None]
    return np.vstack([ranks, ranks**2, ranks**3, np.maximum(ranks - bends, 0)])


def _indicators(column: Column) -> Floats:
    counts = np.bincount(column.values[~np.isnan(column.values)].astype(np.intp), minlength=1)
    return np.asarray(column.values == np.argsort(-counts)[: 5 * _MOST_LEVELS, None], float)


def _ranks(column: Column) -> Floats:
    ranks = rankdata(column.values, nan_policy="omit")
    return np.nan_to_num(2 * ranks / (np.count_nonzero(~np.isnan(ranks)) + 1) - 1)


def _residuals(columns: Sequence[Column], basis: Floats) -> Floats:
    """What a basis leaves of each column's ranks or commonest levels, and 0 where it is missing."""
    sides = [_indicators(c)[:3] if c.scale == "categorical" else _ranks(c)[None] for c in columns]
    if not sides:
        return basis[:0]
    seen = np.repeat([~np.isnan(c.values) for c in columns], list(map(len, sides)), axis=0)
    values = np.vstack(sides)
    means = np.sum(values * seen, axis=1) / np.maximum(seen.sum(axis=1), 1)
    values = (values - means[:, None]) * seen
    slopes = np.linalg.lstsq(basis @ basis.T, basis @ values.T, 1e-12)[0]
    residuals = (values - slopes.T @ basis) * seen
    return np.asarray(residuals * (residuals.var(axis=1) > 1e-6)[:, None])
