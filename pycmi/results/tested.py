"""The result of one test."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pycmi.exceptions import ConvergenceWarning
from pycmi.inference.convergence import close_calls, convergence_notes
from pycmi.inference.diagnostics import diagnose
from pycmi.inference.fit import Fit
from pycmi.inference.notes import rejection_notes, truncation_notes
from pycmi.inference.question import Question
from pycmi.inference.rule import ALPHA, EVIDENCE, credible_limits, standard_deviation
from pycmi.output.findings import Findings
from pycmi.output.text import joined

if TYPE_CHECKING:
    from pycmi.output.layout import Summary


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
        The share of draws above zero. It is posterior evidence, not one minus ``pvalue``.
    reject : bool
        Whether ``prob_positive`` exceeds 0.95, which rejects independence.
    model : Model
        The model that was fitted.
    nobs, seed : int
        The rows used, and the seed that repeats the fit.
    settings : Settings
        The fit's ``draws``, ``burn``, ``thin``, ``chains`` and ``seed``.
    """

    def __init__(self, model: Any, fit: Fit, question: Question) -> None:
        self._fit, self._query = fit, question.query
        self.model = model
        self.settings = fit.posterior.settings
        self.nobs = fit.table.nobs
        self.seed = self.settings.seed
        self.y = [column.name for column in fit.table.responses]
        self.x, self.given = question.x, question.given
        self.draws = draws = fit.posterior.information(question.query)
        self.draws.flags.writeable = False
        self.estimate = float(draws.mean())
        self.bse = standard_deviation(draws)
        self.prob_positive = float(np.mean(draws > 0))
        self.reject = self.prob_positive > EVIDENCE

    @property
    def pvalue(self) -> float:
        """The frequentist p-value of independence. ``KunihamaDunson`` has none."""
        return self._fit.require_pvalues().of(self._query)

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

    @cached_property
    def notes(self) -> tuple[Warning, ...]:
        """The warnings about the data, the chains and the model, which the summary repeats."""
        return (
            *self._fit.table.notes,
            *(note for note in self._fit.notes if isinstance(note, ConvergenceWarning)),
            *convergence_notes([self._label], self.draws[..., None]),
            *(rejection_notes(self._fit) if self.reject else ()),
            *truncation_notes(self._fit),
        )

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
        from pycmi.output.summary import summarise_test

        lower, upper = self.conf_int(alpha)
        row = {"mean": self.estimate, "sd": self.bse, "lower": lower, "upper": upper}
        frame = pd.DataFrame([row | diagnose(self.draws)._asdict()])
        frame = frame.assign(prob_positive=self.prob_positive, selected=self.reject)
        if self._fit.pvalues:
            frame["pvalue"] = self.pvalue
        remarks = close_calls(["x"], self.draws[..., None])
        findings = Findings.of(self._fit, self.draws[..., None], frame, alpha, remarks, self.notes)
        return summarise_test(findings, self.x, self.given)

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
