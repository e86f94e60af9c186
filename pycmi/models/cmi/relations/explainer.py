"""Which draws a fit's effects, predictions and checks are read from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycmi.data.table import Column
from pycmi.inference.fit import Fit
from pycmi.inference.relation import Relation
from pycmi.inference.rule import EVIDENCE
from pycmi.models.cmi.basis.scores import Floats
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.relations.forecast import RegressionForecast, pointwise
from pycmi.sampling.blas import single_threaded_blas


@dataclass(frozen=True, eq=False)
class RegressionExplainer:
    """Draws of format 1 belong to another model, and each of several responses is regressed on
    those before it. In both cases ``refit`` fits some responses anew, with the same seed.
    """

    fit: Fit
    refit: Callable[[Sequence[Column], int], Fit]

    @property
    def ready(self) -> bool:
        current = isinstance(self.fit.posterior.mixture, RegressionMixture)
        return current and len(self.fit.table.responses) == 1

    def relations(self, selected: Sequence[Hashable]) -> list[Relation]:
        if len(responses := self.fit.table.responses) == 1:
            return [_relation(self._current, selected)]
        fits = [self.refit([response], self.fit.posterior.settings.seed) for response in responses]
        return [_relation(fit, _selected(fit)) for fit in fits]

    def pointwise(self) -> Floats:
        fit = self._current
        with single_threaded_blas:
            return pointwise(_mixture(fit), fit.posterior.chains, fit.table.nobs)

    @cached_property
    def _current(self) -> Fit:
        if isinstance(self.fit.posterior.mixture, RegressionMixture):
            return self.fit
        return self.refit(self.fit.table.responses, self.fit.posterior.settings.seed)


def _mixture(fit: Fit) -> RegressionMixture:
    assert isinstance(fit.posterior.mixture, RegressionMixture)
    return fit.posterior.mixture


def _selected(fit: Fit) -> list[Hashable]:
    assert fit.posterior.each is not None
    evidence = np.mean(fit.posterior.each > 0, axis=(0, 1))
    return [fit.table.predictors[j].name for j in np.flatnonzero(evidence > EVIDENCE)]


def _relation(fit: Fit, selected: Sequence[Hashable]) -> Relation:
    table, posterior = fit.table, fit.posterior
    forecast = RegressionForecast(_mixture(fit), posterior.chains, table.responses[0])
    return Relation(table, forecast, selected, posterior.settings.seed)
