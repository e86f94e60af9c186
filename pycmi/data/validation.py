"""The one way in: responses and predictors as the user has them, to a validated Table."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from pycmi.data.cells import Cells, read_cells
from pycmi.data.copies import copy_notes, find_copies
from pycmi.data.dependence import dependence_notes
from pycmi.data.design import Positions, design_columns, read_design
from pycmi.data.design_checks import check_design, rows_to_check, settle_counts
from pycmi.data.determination import Determination
from pycmi.data.frames import as_frame, has_index, shared_index
from pycmi.data.hints import hints
from pycmi.data.identifiers import numbers_groups, why_not_a_predictor
from pycmi.data.limits import MIN_ROWS, check_size
from pycmi.data.names import listing, locate, require_distinct, row_name
from pycmi.data.relations import find_redundancy
from pycmi.data.scales import checked, make_column, varies
from pycmi.data.table import Column, Scale, Table
from pycmi.exceptions import DataError, DataWarning

_MISSING_OPTIONS = ("model", "drop", "raise")
_MOST_GAPS = 0.75
_FEW_SHARED = 0.25


def make_table(
    endog: Any,
    exog: Any,
    *,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    **design: Any,
) -> Table:
    """Validate responses and predictors given as frames, arrays or lists.

    An argument of the ``design`` that names a column of ``exog`` takes it from the predictors.
    """
    responses = as_frame(endog, "endog", "y", number_single=False)
    predictors = as_frame(exog, "exog", "x")
    index = shared_index(
        {
            "endog": responses if has_index(endog) else range(len(responses)),
            "exog": predictors if has_index(exog) else range(len(predictors)),
        }
    )
    responses, predictors = responses.set_axis(index), predictors.set_axis(index)
    require_distinct(predictors.columns)
    labelled = has_index(endog) or has_index(exog)
    columns = design_columns(design, predictors, predictors if labelled else range(len(index)))
    if named := [columns[name].name for name in columns if np.isscalar(design[name])]:
        predictors = predictors.drop(columns=named)
    # Arithmetic on a Series keeps its name, so a response often bears a predictor's by accident.
    name = responses.columns[0] if responses.shape[1] == 1 else None
    if name in list(predictors.columns) and not responses[name].equals(predictors[name]):
        responses = responses.set_axis(["response"], axis=1)
    return table_from_frames(responses, predictors, scales=scales, missing=missing, design=columns)


def table_from_frames(
    responses: pd.DataFrame,
    predictors: pd.DataFrame,
    *,
    scales: Mapping[Any, str] | None = None,
    missing: str = "model",
    swept_in: Collection[Hashable] = (),
    unused: Sequence[Hashable] = (),
    design: Mapping[str, pd.Series] | None = None,
    source: pd.DataFrame | None = None,
    unrelated: bool = False,
) -> Table:
    """Validate two frames over the same rows.

    ``swept_in`` names the predictors that nobody asked for by name, which are left out if they
    look like identifiers or dates. ``unused`` names other columns that ``scales`` may mention.
    ``design`` is what ``design_columns`` returns. ``source`` is the table that the frames were
    taken from, whose other columns may show that the rows are not independent.
    ``unrelated`` says that the columns are known not to be redundant.
    """
    check_missing_option(missing)
    collected, rows = read_design(design or {}), np.arange(len(responses))
    if collected.freq_weights is not None or collected.weights is not None:
        rows = rows_to_check(collected, len(rows))
        responses, predictors = responses.iloc[rows], predictors.iloc[rows]
    given = len(np.unique(rows))
    _check_shape(responses, predictors)
    declared = declared_scales(scales, [*responses.columns, *predictors.columns, *unused])
    notes: list[Warning] = []

    ys = [checked(y, declared.get(y.name)) for y in read_columns(responses)]
    xs = []
    for x in read_columns(predictors):
        if x.name in swept_in and x.name not in declared and (seems := why_not_a_predictor(x)):
            notes.append(left_out_note(x.name, seems))
        else:
            xs.append(checked(x, declared.get(x.name)))
    _check_shared_names(ys, xs)
    notes += [
        _groups_as_numbers(x.name) for x in xs if x.name not in declared and numbers_groups(x)
    ]
    notes += notes_on_gaps(xs)
    names = tuple(x.name for x in xs)

    if missing == "raise":
        reject_missing([*ys, *xs])
    _check_responses(ys)
    xs = [x for x in xs if varies(x)]
    if missing == "drop":
        ys, xs, complete = _complete_rows(ys, xs)
        rows = rows[complete]
        _check_responses(ys)
        xs = [x for x in xs if varies(x)]
    if not xs:
        reasons = "".join(f" {note}" for note in notes)
        constant = f" Constant or empty: {listing(names)}." if names else ""
        raise DataError(f"There is no predictor that varies.{constant}{reasons}")

    notes += [note for cells in (*ys, *xs) for note in cells.notes]
    notes += _notes_on_responses(ys) + _notes_on_predictors(names, xs)
    y_columns = tuple(make_column(y, declared.get(y.name)) for y in ys)
    x_columns = tuple(make_column(x, declared.get(x.name)) for x in xs)
    determination, redundancies = (
        (Determination(), []) if unrelated else find_redundancy(y_columns, x_columns)
    )
    copied = np.empty(0, np.intp)
    if collected.freq_weights is None and not collected.dependent:
        copied = find_copies(y_columns, x_columns, determination)
    guessed = {c.name for c in (*ys, *xs) if c.kind == "numbers"} - set(declared)
    rows, first = np.unique(rows, return_index=True)
    if len(first) < len(ys[0].values):
        y_columns, x_columns = _within(y_columns, first), _within(x_columns, first)
    collected, about_counts = settle_counts(collected.take(rows), y_columns, x_columns)
    notes += about_counts
    if collected.freq_weights is None:
        notes += hints(y_columns, x_columns, guessed, copied, collected.groups)
        notes += copy_notes(len(copied))
    notes += [*redundancies, *check_design(collected, y_columns, x_columns)]
    others = predictors.iloc[:0, :0] if source is None else source
    others = others.loc[:, ~others.columns.isin([c.name for c in (*ys, *xs)])]
    notes += dependence_notes(
        y_columns,
        x_columns,
        collected,
        copied,
        others.iloc[rows] if len(others) else others,
        declared,
    )
    return Table(
        y_columns,
        x_columns,
        names,
        tuple(notes),
        given - len(rows),
        determination,
        copied,
        design=collected,
        labels=ys[0].index[first],
    )


def check_missing_option(missing: str) -> None:
    if missing not in _MISSING_OPTIONS:
        raise ValueError(f"missing must be 'model', 'drop' or 'raise', not {missing!r}.")


def _within(columns: Sequence[Column], rows: Positions) -> tuple[Column, ...]:
    taken = tuple(replace(column, values=column.values[rows]) for column in columns)
    for column in taken:
        column.values.flags.writeable = False
    return taken


def read_columns(frame: pd.DataFrame) -> list[Cells]:
    return [
        read_cells(name.item() if isinstance(name, np.generic) else name, series)
        for name, series in frame.items()
    ]


def _check_shape(responses: pd.DataFrame, predictors: pd.DataFrame) -> None:
    for frame, role in ((responses, "response"), (predictors, "predictor")):
        if frame.shape[1] == 0:
            raise DataError(f"There is no {role}. Give at least one column.")
        require_distinct(frame.columns)
    check_size(len(responses), responses.shape[1] + predictors.shape[1])
    if len(responses) < MIN_ROWS:
        raise DataError(f"The table has {len(responses)} rows; at least {MIN_ROWS} are needed.")


def declared_scales(
    scales: Mapping[Any, str] | None, names: Sequence[Hashable]
) -> dict[Hashable, Scale]:
    if scales is None:
        return {}
    if not isinstance(scales, Mapping | pd.Series):
        raise DataError(f"scales must map column names to scales, but is {scales!r:.60}.")
    known: tuple[Scale, ...] = get_args(Scale)
    names = list(dict.fromkeys(names))
    declared = {}
    for name, scale in scales.items():
        column = names[locate(name, names)]
        try:
            declared[column] = known[locate(scale, known, "scale")]
        except DataError as error:
            raise DataError(f"Column {column!r}: {error}") from None
    return declared


def left_out_note(name: Hashable, seems: str) -> DataWarning:
    remedy = (
        f"If its values are categories, give {name!r} the scale 'categorical' to include it."
        if "text" in seems
        else "To include it as a number, name it among the predictors or give it a scale."
    )
    return DataWarning(f"Column {name!r} looks like {seems}, so it was left out. {remedy}")


def _groups_as_numbers(name: Hashable) -> DataWarning:
    return DataWarning(
        f"Column {name!r} is named like an identifier, and was used as a number. If it labels "
        "categories, give it the scale 'categorical'. Several rows from one subject are not "
        "independent: for those, give it as groups."
    )


def notes_on_gaps(xs: list[Cells]) -> list[Warning]:
    """Point out blanks that may stand for something, as under a tick box or a group's name."""
    gaps = [(x, np.isnan(x.values).mean()) for x in xs]
    ticked = [x.name for x, share in gaps if 0 < share < 1 and not varies(x)]
    sparse = [x.name for x, share in gaps if share > _MOST_GAPS and varies(x)]
    findings = [
        (ticked, "Only one value, and blanks", '"no"'),
        (sparse, f"Blank in over {_MOST_GAPS:.0%} of the rows", '"as above" or 0'),
    ]
    return [
        DataWarning(
            f"{finding}: {listing(names)}. Blanks count as missing, so if they mean {meaning}, "
            "fill them in."
        )
        for names, finding, meaning in findings
        if names
    ]


def _check_shared_names(ys: list[Cells], xs: list[Cells]) -> None:
    """A response may recur among the predictors, but one name cannot mean two columns."""
    by_name = {str(y.name): y for y in ys}
    for x in xs:
        y = by_name.get(str(x.name))
        if y is not None and not np.array_equal(x.values, y.values, equal_nan=True):
            raise DataError(
                f"A response and a different predictor are both named {x.name!r}. Rename one."
            )


def reject_missing(columns: list[Cells]) -> None:
    for cells in columns:
        gaps = np.flatnonzero(np.isnan(cells.values))
        if len(gaps):
            raise DataError(
                f"Column {cells.name!r} has {len(gaps):,} missing, the first in "
                f"{row_name(cells.index, gaps[0])}. Set missing to 'model' to keep such rows, "
                "or to 'drop' to leave them out."
            )


def _check_responses(ys: list[Cells]) -> None:
    for y in ys:
        observed = int(np.sum(~np.isnan(y.values)))
        if observed < MIN_ROWS:
            raise DataError(
                f"The response {y.name!r} is missing in all but {observed} rows; at least "
                f"{MIN_ROWS} values are needed."
                if observed
                else f"The response {y.name!r} is missing in every row. Choose another."
            )
        if not varies(y):
            raise DataError(
                f"The response {y.name!r} is constant, so nothing can inform it. Choose another."
            )


def _notes_on_responses(ys: list[Cells]) -> list[Warning]:
    """How responses vary together shows only in the rows that have them all."""
    seen = np.array([~np.isnan(y.values) for y in ys])
    shared, names = int(seen.all(axis=0).sum()), listing(y.name for y in ys)
    finding = f"The responses {names} are all present in {shared or 'none'} of the rows"
    if not shared:
        raise DataError(f"{finding}, so they cannot be taken together. Fit each by itself.")
    if shared < max(MIN_ROWS, _FEW_SHARED * seen.any(axis=0).sum()):
        return [DataWarning(f"{finding}, so the results rest on few. Consider a fit for each.")]
    return []


def _complete_rows(ys: list[Cells], xs: list[Cells]) -> tuple[list[Cells], list[Cells], Positions]:
    gaps = {cells.name: np.isnan(cells.values) for cells in (*ys, *xs)}
    keep = ~np.logical_or.reduce(list(gaps.values()))
    if keep.sum() < MIN_ROWS:
        worst = max(gaps, key=lambda name: gaps[name].sum())
        raise DataError(
            f"Only {keep.sum()} rows are complete; at least {MIN_ROWS} are needed. Column "
            f"{worst!r} misses the most values. Leave it out, or set missing to 'model'."
        )
    kept = [replace(cells, values=cells.values[keep], index=cells.index[keep]) for cells in ys + xs]
    return kept[: len(ys)], kept[len(ys) :], np.flatnonzero(keep)


def _notes_on_predictors(names: Sequence[Hashable], xs: list[Cells]) -> list[Warning]:
    notes: list[Warning] = []
    varying = {x.name for x in xs}
    if idle := [name for name in names if name not in varying]:
        notes.append(
            DataWarning(
                f"Constant or all missing: {listing(idle)}. Such a predictor carries no "
                "information, so it is reported as 0 nats and left out of the model."
            )
        )
    rows = len(xs[0].values)
    if len(xs) > rows:
        notes.append(
            DataWarning(
                f"There are more predictors ({len(xs):,}) than rows ({rows:,}). Only strong "
                "effects can show, and the results lean on the prior."
            )
        )
    return notes
