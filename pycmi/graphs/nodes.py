"""The columns of a graph, any of which may be a response."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pycmi.data import validation
from pycmi.data.cells import Cells
from pycmi.data.design import columns_used, design_columns, read_design
from pycmi.data.identifiers import why_not_a_predictor
from pycmi.data.limits import MIN_ROWS, check_size
from pycmi.data.names import listing, locate, require_distinct
from pycmi.data.relations.redundancy import redundant_groups
from pycmi.data.scales import checked, make_column, varies
from pycmi.data.table import Table
from pycmi.exceptions import DataError, DataWarning, RedundancyWarning
from pycmi.graphs.claims import Claim, Regression, Stage, in_order
from pycmi.sampling.archive import digest

_MOST_NOTES = 10


class Nodes:
    """Validated columns over common rows. Without ``names``, all that measure something."""

    def __init__(
        self,
        data: pd.DataFrame,
        names: Sequence[Hashable] | None,
        scales: Mapping[Any, str] | None,
        missing: str,
        design: Mapping[str, Any],
    ) -> None:
        validation.check_missing_option(missing)
        require_distinct(data.columns)
        self.censored, status = _censoring(design.get("status"), data)
        self.design = design_columns({**design, "status": status}, data, data)
        self.declared = validation.declared_scales(scales, list(data.columns))
        self.notes: list[Warning] = []
        cells = self._read(data, names)
        self.names = [column.name for column in cells]
        if self.censored is not None and self.censored not in self.names:
            raise DataError(f"status is about {self.censored!r}, which is not among the nodes.")
        if missing == "raise":
            validation.reject_missing(cells)
        kept = self._rows(cells, drop=missing == "drop")
        cells = [replace(c, values=c.values[kept], index=c.index[kept]) for c in cells]
        self.notes += validation.notes_on_gaps(cells)
        self.empty = [c.name for c in cells if not _usable(c) and np.isnan(c.values).any()]
        columns = [make_column(c, self.declared.get(c.name)) for c in cells if _usable(c)]
        self._columns = {column.name: column for column in columns}
        self._frame = data[list(self._columns)].iloc[kept]
        self._others = data.drop(columns=self.names).iloc[kept]  # They may label groups of rows.
        self.design = {argument: column.iloc[kept] for argument, column in self.design.items()}
        self.nobs = len(self._frame)
        self._note_idle()
        self._determination, groups = redundant_groups(columns)
        self._unrelated = not groups
        self.notes += map(_redundancy_note, groups[:_MOST_NOTES])
        if groups[_MOST_NOTES:]:
            self.notes.append(RedundancyWarning(". ".join(groups[_MOST_NOTES:]) + "."))
        self.stages = {name: self._stage(name) for name in self.names}

    @property
    def scales(self) -> dict[Hashable, str]:
        columns = self._columns
        return {name: columns[name].scale if name in columns else "unused" for name in self.names}

    @property
    def incomplete(self) -> int:
        return int(np.isnan([c.values for c in self._columns.values()]).any(axis=0).sum())

    @property
    def whole(self) -> Regression:
        """A regression that has every column that varies."""
        first, *rest = self._columns
        return Regression(first, tuple(rest))

    @cached_property
    def digest(self) -> str:
        values = {str(j): column.values for j, column in enumerate(self._columns.values())}
        header = {str(name): scale for name, scale in self.scales.items()}
        header["censored:"] = str(self.censored)
        return digest(header, values | read_design(self.design).declared)

    def testable(self, claim: Claim) -> Claim | None:
        """Leave constants out of a claim. Return None if it holds whatever the data are."""
        places = {name: j for j, name in enumerate(self._columns)}
        given = frozenset(name for name in claim.given if name in places)
        known = self._determination.closure(places[name] for name in given)
        if any(name not in places or places[name] in known for name in claim[:2]):
            return None
        return claim._replace(given=given)

    def table(self, regression: Regression) -> Table:
        """Validate one regression. If all of it describes whole groups, each group is one row."""
        response, frame = regression.response, self._frame
        design = {
            k: v for k, v in self.design.items() if k != "status" or response == self.censored
        }
        if self.stages[response] is Stage.GROUPS:
            groups = pd.factorize(design["groups"])[0]
            frame = frame[[response, *regression.predictors]].groupby(groups).first()
            design = {k: v.groupby(groups).mean() for k, v in design.items() if k == "weights"}
        return validation.table_from_frames(
            frame[[response]],
            frame[list(regression.predictors)],
            scales=self.declared,
            unused=list(self.declared),
            design=design,
            source=None if "groups" in self.design else self._others,
            unrelated=self._unrelated,
        )

    def _read(self, data: pd.DataFrame, names: Sequence[Hashable] | None) -> list[Cells]:
        taken = columns_used(self.design, data)
        wanted = [name for name in data.columns if name not in taken] if names is None else names
        check_size(len(data), len(wanted))
        cells = []
        for column in validation.read_columns(data[in_order(wanted)]):
            scale = self.declared.get(column.name)
            if names is None and scale is None and (seems := why_not_a_predictor(column)):
                self.notes.append(validation.left_out_note(column.name, seems))
            else:
                cells.append(checked(column, scale))
        return cells

    def _rows(self, cells: list[Cells], *, drop: bool) -> np.ndarray:
        """Choose the rows that have weight and, if asked, no gap."""
        if len(cells) < 2:
            reasons = "".join(f" {note}" for note in self.notes)
            raise DataError(f"A graph needs two columns or more, not {len(cells)}.{reasons}")
        design = read_design(self.design)
        kept = design.shares(len(cells[0].values)) > 0
        counts = np.ones(len(kept)) if design.freq_weights is None else design.freq_weights
        before = kept.sum()
        for column in cells if drop else ():
            kept &= ~np.isnan(column.values) | (not varies(column))
        self.dropped, rows = int(before - kept.sum()), int(counts[kept].sum())
        if rows < MIN_ROWS:
            found = (
                f"Only {rows} rows are complete" if self.dropped else f"The table has {rows} rows"
            )
            raise DataError(f"{found}; at least {MIN_ROWS} are needed.")
        return np.flatnonzero(kept)

    def _note_idle(self) -> None:
        idle = listing(name for name in self.names if name not in self._columns)
        if len(self._columns) < 2:
            raise DataError(f"A graph needs two columns that vary. Constant or empty: {idle}.")
        if len(self._columns) < len(self.names):
            self.notes.append(
                DataWarning(
                    f"Constant, or with fewer than {MIN_ROWS} values: {idle}. Such a column is "
                    "left out of the fits, and its pairs are reported as 0 nats."
                )
            )

    def _stage(self, name: Hashable) -> Stage:
        if name == self.censored:
            return Stage.CENSORED
        if "groups" not in self.design or name not in self._columns:
            return Stage.ROWS
        values = pd.Series(self._columns[name].values).groupby(
            pd.factorize(self.design["groups"])[0]
        )
        repeats = values.count().sum() - values.ngroups
        fixed = repeats >= max(values.ngroups / 2, MIN_ROWS) and values.nunique().max() == 1
        return Stage.GROUPS if fixed else Stage.ROWS


def _usable(cells: Cells) -> bool:
    """A short table of counts has few values, but no gaps."""
    return varies(cells) and np.sum(~np.isnan(cells.values)) >= min(MIN_ROWS, len(cells.values))


def _censoring(status: Any, data: pd.DataFrame) -> tuple[Hashable, Any]:
    """Return the name of the censored column, and its status."""
    if status is None:
        return None, None
    if not isinstance(status, Mapping) or len(status) != 1:
        raise DataError(
            "A graph has no single response, so status must say which one column is censored, "
            "as in status={'days': 'died'}."
        )
    ((name, seen),) = status.items()
    return data.columns[locate(name, list(data.columns))], seen


def _redundancy_note(finding: str) -> RedundancyWarning:
    return RedundancyWarning(
        f"{finding}. A column that others determine adds nothing given them, so its edges to the "
        "remaining columns are hidden. Leave one of the group out to see them."
    )
