"""A table as the default model sees it: scores, levels and parts, and nothing of its units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pycmi.data.measures import is_unordered
from pycmi.data.table import Column, Table
from pycmi.exceptions import DataError
from pycmi.models.cmi.basis.scores import Floats, Positions, Score, fit_score
from pycmi.models.cmi.collection import Collection, collect, model_rows
from pycmi.models.cmi.distributions.gaps import fill
from pycmi.models.cmi.responses import Part, Scale, class_order, class_parts, ordered_part


@dataclass(frozen=True, eq=False)
class Response:
    """An ordered response has a scale and one part. Classes have a part for each but the last."""

    position: int  # among the table's responses
    parts: tuple[Part, ...]
    scale: Scale | None
    classes: Positions  # in the order that the parts ask of them


@dataclass(frozen=True, eq=False)
class Encoded:
    """The *inputs* are the predictors and then the responses, the most complete response first.

    Each response is regressed on all the inputs before it.
    """

    order: Positions  # the table's rows that are used, with repeats if they are counted
    scores: tuple[Score | None, ...]  # for each input; None if it has unordered levels
    level_counts: Positions  # for each input; 0 if it is ordered
    inputs: Floats  # (inputs, rows), with every gap filled once
    missing: NDArray[np.bool_]  # (inputs, rows)
    responses: tuple[Response, ...]
    collection: Collection
    status: Floats | None = None  # 0 where the one response is censored, if it ever is

    @property
    def predictors(self) -> int:
        return len(self.inputs) - len(self.responses)

    @property
    def parts(self) -> list[Part]:
        return [part for response in self.responses for part in response.parts]

    @cached_property
    def answered(self) -> Positions:
        """The rows that have every response."""
        return np.flatnonzero(~self.missing[self.predictors :].any(axis=0))


def encode(table: Table, experts: int) -> Encoded:
    positions = np.argsort([np.isnan(c.values).sum() for c in table.responses], kind="stable")
    columns = input_columns(table, positions.tolist())
    level_counts = np.array([len(c.levels) * is_unordered(c) for c in columns])
    order = model_rows(table)
    order = order[_sort(columns[len(table.predictors)], order)]
    order = order[table.design.take(order).sequence(len(order))]
    collection, status = collect(table, order), censoring(table, order)
    scores = tuple(None if is_unordered(c) else fit_score(c.values[order]) for c in columns)
    inputs = score_inputs(columns, scores, order)
    usable, responses = collection.weight, []
    for j, position in enumerate(positions.tolist(), len(table.predictors)):
        values = np.where(usable > 0, inputs[j], np.nan)
        if len(np.unique(values[~np.isnan(values)])) < 2:
            raise DataError(
                f"{columns[j].name!r} does not vary in the rows with the other responses."
            )
        if level_counts[j]:
            classes = class_order(values)
            responses.append(
                Response(position, tuple(class_parts(values, usable, classes)), None, classes)
            )
        else:
            # Rows that stand for many would all have to take one expert.
            part, scale = ordered_part(values, usable, 1 if collection.tallied else experts, status)
            part = replace(part, mixed=False) if collection.tallied else part
            responses.append(Response(position, (part,), scale, np.empty(0, np.intp)))
        usable = usable * ~np.isnan(values)
    filled = collection.keep_whole(inputs, fill(inputs, level_counts, np.random.default_rng(0)))
    return Encoded(
        order, scores, level_counts, filled, np.isnan(inputs), tuple(responses), collection, status
    )


def censoring(table: Table, order: Positions) -> Floats | None:
    status = table.design.status
    return None if status is None or status.all() else status[order]


def input_columns(table: Table, responses: Sequence[int]) -> list[Column]:
    return [*table.predictors, *(table.responses[k] for k in responses)]


def score_inputs(
    columns: Sequence[Column], scores: Sequence[Score | None], order: Positions
) -> Floats:
    inputs = np.empty((len(columns), len(order)))
    for row, column, score in zip(inputs, columns, scores, strict=True):
        row[:] = score(column.values[order]) if score else column.values[order]
    return inputs


def _sort(response: Column, rows: Positions) -> Positions:
    """Bring like rows together. With the rarest classes first, each part covers a first stretch."""
    values = response.values[rows]
    if is_unordered(response):
        seen = ~np.isnan(values)
        ranks = np.zeros(len(response.levels))
        order = class_order(values)
        ranks[order] = -np.arange(len(order))
        values[seen] = ranks[values[seen].astype(np.intp)]
    return np.argsort(values, kind="stable")
