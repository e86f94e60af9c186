"""The finished parts of a fit, from which every answer is worked out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pycmi.data.table import Table
from pycmi.mixture import Arrays
from pycmi.release import VERSION
from pycmi.sampling.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Specification:
    """All that fixes a model: with these parts it can be built again, and decides nothing."""

    kind: str  # "CMI" or "KunihamaDunson", also for a subclass
    table: Table
    components: int
    prior: Mapping[str, float]
    decisions: Arrays  # such as the copied rows, the exact relations and the encoding
    origin: Mapping[str, str] = field(default_factory=dict)  # the file and options, for the report


@dataclass(frozen=True, eq=False)
class Fit:
    """A model and its posterior."""

    model: Specification
    posterior: Posterior
    allowance: float  # as in Mixture, when the draws were made
    keeps_error_rates: bool
    version: str = VERSION

    @property
    def table(self) -> Table:
        return self.model.table
