"""The finished numbers that a summary, a plot or a report shows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from pycmi.inference.fit import Fit, Specification
from pycmi.sampling.posterior import Draws
from pycmi.sampling.settings import Settings


@dataclass(frozen=True, eq=False)
class Findings:
    """Answers to some questions, with the facts about the fit that gave them."""

    model: Specification
    settings: Settings
    version: str
    occupied: float  # the mean number of components in use
    draws: Draws  # (chains, draws, questions)
    frame: pd.DataFrame  # a row for each question, as in CMIResults.summary_frame
    alpha: float
    remarks: Sequence[str]
    notes: Sequence[Warning]
    groups: Sequence[list[Hashable]] = ()  # the smallest that add something to all the rest

    @classmethod
    def of(
        cls,
        fit: Fit,
        draws: Draws,
        frame: pd.DataFrame,
        alpha: float,
        remarks: Sequence[str],
        notes: Sequence[Warning],
    ) -> Self:
        facts = fit.model, fit.posterior.settings, fit.version, float(fit.posterior.occupied.mean())
        return cls(*facts, draws, frame, alpha, remarks, notes)

    @property
    def responses(self) -> list[Hashable]:
        return [column.name for column in self.model.table.responses]

    @property
    def names(self) -> tuple[Hashable, ...]:
        return self.model.table.names

    @property
    def scales(self) -> dict[Hashable, str]:
        table = self.model.table
        return {column.name: column.scale for column in (*table.responses, *table.predictors)}
