"""The finished parts of a fit, from which every answer is worked out."""

from collections.abc import Mapping
from dataclasses import dataclass

from pycmi.data.table import Table
from pycmi.inference.pvalues import PValues
from pycmi.release import VERSION
from pycmi.sampling.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Specification:
    """A model as its user gave it."""

    kind: str  # "CMI" or "KunihamaDunson", also for a subclass
    table: Table
    components: int
    prior: Mapping[str, float]
    origin: Mapping[str, str]  # the file and the options that the table came from, by label


@dataclass(frozen=True, eq=False)
class Fit:
    """A model and its posterior."""

    model: Specification
    posterior: Posterior
    allowance: float  # as in Mixture, when the draws were made
    keeps_error_rates: bool
    version: str = VERSION
    notes: tuple[Warning, ...] = ()  # those that only the run itself could find
    pvalues: PValues | None = None  # None if the model has no frequentist tests

    @property
    def table(self) -> Table:
        return self.model.table

    def require_pvalues(self) -> PValues:
        if self.pvalues is None:
            raise ValueError(
                f"{self.model.kind} gives posterior evidence only, as published. "
                "Fit pycmi.CMI for p-values."
            )
        return self.pvalues
