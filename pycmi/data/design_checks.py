"""Whether a declared design suits the responses, and leaves enough to go on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pycmi.data.design import Design, Positions
from pycmi.data.limits import MIN_ROWS
from pycmi.data.measures import has_classes
from pycmi.data.table import Column
from pycmi.exceptions import DataError, DataWarning

FEW_GROUPS, FEW_EVENTS = 15, 20
HEAVY_SHARE = 0.05  # of the rows; it is too few to hold half of the weight
_CHECKED_ROWS = 2000
# Mean counts of rows that could not recur by chance. From the second, a model learns each by heart.
ODD_COUNT, IMPOSSIBLE_COUNT, FEW_VALUES, UNIQUE_SHARE = 1.2, 10, 20, 0.9


def rows_to_check(design: Design, rows: int) -> Positions:
    """Leave out rows without weight, and repeat counted ones so that they look like their table."""
    copies = (design.shares(rows) > 0).astype(np.intp)
    if design.freq_weights is not None:
        most = max(_CHECKED_ROWS // rows, 2)
        copies *= np.minimum(design.freq_weights, most).astype(np.intp)
    return np.repeat(np.arange(rows), copies)


def check_design(
    design: Design, responses: Sequence[Column], predictors: Sequence[Column]
) -> list[Warning]:
    """Raise a DataError if the design cannot be used, and return warnings if it is thin."""
    notes: list[str] = []
    seen = ~np.any([np.isnan(column.values) for column in responses], axis=0)
    design = design.take(np.flatnonzero(seen))
    values = [column.values[seen] for column in responses]
    if design.groups is not None:
        notes += _check_groups(design, responses, values)
    if design.status is not None:
        notes += _check_status(design, responses, values[0])
    if design.weights is not None:
        notes += _check_weights(design, len(values[0]))
    return [DataWarning(note) for note in notes]


def effective_rows(design: Design, rows: int) -> float:
    """Return Kish's effective sample size."""
    counts = 1 if design.freq_weights is None else design.freq_weights
    return float(1 / np.sum(design.shares(rows) ** 2 / counts))


def settle_counts(
    design: Design, responses: Sequence[Column], predictors: Sequence[Column]
) -> tuple[Design, list[Warning]]:
    """Independent rows that agree in the predictors would not all agree in a fine response.

    A model would learn such rows by heart, so their counts can only serve as sampling weights.
    """
    counts = design.freq_weights
    if counts is None or counts.mean() < ODD_COUNT:
        return design, []
    if max(len(np.unique(y.values)) for y in responses) <= FEW_VALUES:
        return design, []
    repeats = pd.DataFrame(dict(enumerate(x.values for x in predictors))).duplicated()
    if 1 - repeats.mean() < UNIQUE_SHARE:
        return design, []
    text = (
        "By freq_weights, rows with the same predictors have exactly the same response, as if it "
        "had no noise, and that would make irrelevant predictors look relevant. {}If the numbers "
        "are sampling weights, give them as weights. If each row is a mean of many, leave them out."
    )
    if counts.mean() >= IMPOSSIBLE_COUNT:
        raise DataError(text.format(""))
    weights = counts if design.weights is None else counts * design.weights
    names = {"weights" if k == "freq_weights" else k: name for k, name in design.names.items()}
    note = DataWarning(text.format("So they weight the rows, but add no evidence. "))
    return replace(design, freq_weights=None, weights=weights, names=names), [note]


def _check_groups(
    design: Design, responses: Sequence[Column], values: Sequence[np.ndarray]
) -> list[str]:
    assert design.groups is not None
    _, first, codes = np.unique(design.groups, return_index=True, return_inverse=True)
    if len(first) == 1:
        if design.time is None:
            raise DataError("groups has only one label, so it tells no rows apart. Leave it out.")
        return []
    for column, own in zip(responses, values, strict=True):
        if (
            len(codes) - len(first) >= max(len(first) / 2, MIN_ROWS)
            and (own == own[first][codes]).all()
        ):
            raise DataError(
                f"The response {column.name!r} never varies within a group, so each group is one "
                "observation. Give one row for each group, and leave groups out."
            )
    if len(first) >= FEW_GROUPS:
        return []
    return [
        f"There are only {len(first)} groups, so little can be learned about a predictor that "
        "describes whole groups, and its results are rough. If these groups are all that matter, "
        "their label can be a categorical predictor instead."
    ]


def _check_status(design: Design, responses: Sequence[Column], values: np.ndarray) -> list[str]:
    assert design.status is not None
    if len(responses) > 1:
        raise DataError("status belongs to one response, but there are several. Fit each alone.")
    if design.status.all():
        return []
    if has_classes(responses[0]):
        raise DataError(
            f"status needs a response of numbers, such as times, but {responses[0].name!r} has "
            "categories."
        )
    seen = design.status == 1
    if len(np.unique(values[seen])) < 2:
        raise DataError(
            f"Apart from censored rows, {responses[0].name!r} has fewer than two values. "
            "status is true where the response was seen."
        )
    events = seen.sum() if design.freq_weights is None else design.freq_weights[seen].sum()
    if events >= FEW_EVENTS:
        return []
    return [f"Only {events:.0f} responses are not censored, so the results rest on few."]


def _check_weights(design: Design, rows: int) -> list[str]:
    shares = design.shares(rows)
    counts = np.ones(rows) if design.freq_weights is None else design.freq_weights
    order = np.argsort(-shares / counts)
    heavy = counts[order][: np.searchsorted(np.cumsum(shares[order]), 0.5) + 1].sum()
    if heavy > max(HEAVY_SHARE * counts.sum(), 2):
        return []
    return [
        f"Half of the weight lies on {heavy:,.0f} of the {counts.sum():,.0f} rows, so the sample "
        f"is worth only about {effective_rows(design, rows):,.0f} rows of equal weight. Check "
        "the largest weights, and consider trimming them."
    ]
