"""One question about conditional independence, and its answer."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pycmi.data.names import listing, locate
from pycmi.data.table import Table
from pycmi.exceptions import DataError
from pycmi.results.diagnostics import diagnose
from pycmi.results.notes import convergence_notes, rejection_notes, truncation_notes
from pycmi.results.rule import ALPHA, EVIDENCE, credible_limits, standard_deviation
from pycmi.results.text import joined
from pycmi.sampling.posterior import Draws, Posterior, Query

if TYPE_CHECKING:
    from pycmi.results.layout import Summary


@dataclass(frozen=True)
class Question:
    """I(Y; x | given) by name, and as the mixture sees it, without the constant predictors."""

    x: list[Hashable]
    given: list[Hashable]
    query: Query

    @classmethod
    def parse(cls, table: Table, x: Any, given: Any) -> "Question":
        """Look up names or lists of names. With ``given=None``, all the others are given."""
        tested = find_names(x, table.names)
        if not tested:
            raise DataError("x must name at least one predictor.")
        if given is None:
            known = [name for name in table.names if name not in tested]
        else:
            known = find_names(given, table.names)
        require_disjoint(tested, known)
        return cls(tested, known, Query(_positions(tested, table), _positions(known, table)))


def require_disjoint(tested: Iterable[Hashable], known: list[Hashable]) -> None:
    """Raise a DataError if a name is both tested and conditioned on."""
    if both := [name for name in tested if name in known]:
        raise DataError(
            f"The tested and the given columns both include {listing(both)}. "
            "Remove it from one side, or rename it if they are different columns."
        )


def find_names(wanted: Any, names: tuple[Hashable, ...], kind: str = "predictor") -> list[Hashable]:
    """Look up a name or several, and return them once each, in the table's order."""
    # A tuple can itself be a column's name.
    one = isinstance(wanted, str | bytes) or (isinstance(wanted, tuple) and wanted in names)
    several = wanted if isinstance(wanted, Iterable) and not one else [wanted]
    return [names[j] for j in sorted({locate(name, names, kind) for name in several})]


def _positions(names: list[Hashable], table: Table) -> tuple[int, ...]:
    wanted = set(names)
    return tuple(j for j, column in enumerate(table.predictors) if column.name in wanted)


class CITestResult:
    """The posterior of one conditional mutual information, I(y; x | given), in nats.

    ``pycmi.ci_test``, ``CMIResults.test`` and ``CMIResults.mutual_information`` return it.

    Attributes
    ----------
    y, x, given : list
        The names in each role.
    draws : ndarray
        The information in each draw, as (chains, draws).
    estimate, bse : float
        The posterior mean and standard deviation.
    prob_positive : float
        The share of draws above zero. It is posterior evidence, not one minus a p-value.
    reject : bool
        Whether ``prob_positive`` exceeds 0.95, which rejects independence.
    model : Model
        The model that was fitted.
    nobs, seed : int
        The rows used, and the seed that repeats the fit.
    settings : Settings
        The fit's ``draws``, ``burn``, ``thin``, ``chains`` and ``seed``.
    """

    def __init__(self, posterior: Posterior, question: Question, draws: Draws) -> None:
        self.model = posterior.model
        self.settings = posterior.settings
        self.nobs = self.model.nobs
        self.seed = self.settings.seed
        self.y, self.x, self.given = self.model.endog_names, question.x, question.given
        self.draws = draws
        self.draws.flags.writeable = False
        self.estimate = float(draws.mean())
        self.bse = standard_deviation(draws)
        self.prob_positive = float(np.mean(draws > 0))
        self.reject = self.prob_positive > EVIDENCE
        self._truncation_notes = truncation_notes(posterior)

    def conf_int(self, alpha: float = ALPHA) -> tuple[float, float]:
        """Return the equal-tailed credible interval.

        Parameters
        ----------
        alpha : float
            The probability outside the interval.

        Returns
        -------
        lower, upper : float
            The limits, in nats.
        """
        lower, upper = credible_limits(self.draws, alpha)
        return float(lower), float(upper)

    @property
    def diagnostics(self) -> "pd.Series[float]":
        """The ``rhat``, ``ess_bulk``, ``ess_tail`` and ``mcse`` of the draws."""
        return pd.Series(diagnose(self.draws)._asdict(), dtype=float)

    @property
    def notes(self) -> tuple[Warning, ...]:
        """The warnings about the data, the chains and the model, which the summary repeats."""
        return (*self.model._table.notes, *self._answer_notes, *self._truncation_notes)

    def summary(self, alpha: float = ALPHA) -> "Summary":
        """Tabulate the question, the answer and the warnings.

        Parameters
        ----------
        alpha : float
            The probability outside the credible interval.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        """
        from pycmi.results.summary import summarise_test

        return summarise_test(self, alpha)

    @cached_property
    def _answer_notes(self) -> tuple[Warning, ...]:
        doubts = rejection_notes(self.model) if self.reject else ()
        return (*convergence_notes({self._label: self.draws}), *doubts)

    @property
    def _label(self) -> str:
        y, x, given = (joined(names) for names in (self.y, self.x, self.given))
        return f"I({y}; {x} | {given})" if self.given else f"I({y}; {x})"

    def __repr__(self) -> str:
        return (
            f"<CITestResult {self._label}: estimate={self.estimate:.4f}, "
            f"prob_positive={self.prob_positive:.3f}, reject={self.reject}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()
