"""The results of a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd

from pycmi.exceptions import warn
from pycmi.inference import convergence, notes
from pycmi.inference.diagnostics import diagnose
from pycmi.inference.fit import Fit
from pycmi.inference.question import Question
from pycmi.inference.rule import ALPHA, EVIDENCE, credible_limits, standard_deviation
from pycmi.output.arviz import to_arviz
from pycmi.output.findings import Findings
from pycmi.results import storage
from pycmi.results.evidence import Evidence
from pycmi.results.relations import Relations
from pycmi.results.tested import CITestResult
from pycmi.sampling.archive import FilePath
from pycmi.sampling.posterior import Draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pycmi.output.layout import Summary


class CMIResults(Evidence, Relations):
    """The posterior of I(Y; Xj | all other X) for each predictor, in nats.

    ``fit`` and ``pycmi.load`` return it. Every Series and DataFrame has a row for each
    predictor, in the order given.

    Attributes
    ----------
    draws : ndarray
        The information in each draw, as (chains, draws, predictors). It is exactly 0 where a
        predictor has no effect, and can be negative.
    model : Model
        The model that was fitted.
    nobs, seed : int
        The rows used, and the seed that repeats the fit.
    settings : Settings
        The fit's ``draws``, ``burn``, ``thin``, ``chains`` and ``seed``.
    version : str
        The version of pycmi that made the fit.

    Examples
    --------
    The examples of the methods go on from here.

    >>> sample = pycmi.datasets.case2(300, seed=0)  # y = -x1 + exp(x4) - x7² + noise
    >>> results = pycmi.CMI(sample.endog, sample.exog).fit(seed=0)
    >>> results.params[["x1", "x2"]].round(2).to_dict()
    {'x1': 0.16, 'x2': 0.0}
    """

    def __init__(self, model: Any, fit: Fit) -> None:
        self._fit = fit
        self._names = fit.table.names
        self.model = model
        self.settings = fit.posterior.settings
        self.nobs = fit.table.nobs
        self.seed = self.settings.seed
        self.version = fit.version
        rows = {name: j for j, name in enumerate(self._names)}
        self.draws = np.zeros((self.settings.chains, self.settings.draws, len(rows)))
        self.draws[..., [rows[c.name] for c in fit.table.predictors]] = fit.posterior.each
        self.draws.flags.writeable = False

    @property
    def params(self) -> "pd.Series[float]":
        """The posterior means."""
        return self._each(np.mean, "mean")

    @property
    def bse(self) -> "pd.Series[float]":
        """The posterior standard deviations."""
        return self._each(standard_deviation, "sd")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each predictor's ``rhat``, ``ess_bulk``, ``ess_tail`` and ``mcse`` (of the mean)."""
        return self._diagnostics.copy()

    @property
    def occupied(self) -> np.ndarray:
        """The number of mixture components that hold rows, as (chains, draws)."""
        return self._fit.posterior.occupied

    @cached_property
    def notes(self) -> tuple[Warning, ...]:
        """The warnings about the data and the chains, which the summary repeats."""
        sampling = convergence.convergence_notes(self._names, self.draws)
        fit = self._fit
        return (*fit.table.notes, *fit.notes, *sampling, *notes.truncation_notes(fit))

    def conf_int(self, alpha: float = ALPHA) -> pd.DataFrame:
        """Return equal-tailed credible intervals.

        Parameters
        ----------
        alpha : float
            The probability outside each interval. The default matches the rule of ``selected``.

        Returns
        -------
        DataFrame
            The lower limits in column 0, and the upper in column 1.

        Examples
        --------
        >>> results.conf_int().loc[["x1", "x4"]].round(2)
               0     1
        x1  0.11  0.21
        x4  0.18  0.29
        """
        return pd.DataFrame(credible_limits(self.draws, alpha).T, index=self._index)

    def summary_frame(self, alpha: float = ALPHA) -> pd.DataFrame:
        """Return the summary's numbers, unrounded.

        Parameters
        ----------
        alpha : float
            The probability outside each credible interval.

        Returns
        -------
        DataFrame
            ``mean``, ``sd``, ``lower``, ``upper``, ``prob_positive`` and ``selected``, then the
            columns of ``diagnostics``, and last ``pvalue`` if the model has p-values.
        """
        limits, evidence = self.conf_int(alpha), self.prob_positive
        columns = {"mean": self.params, "sd": self.bse, "lower": limits[0], "upper": limits[1]}
        frame = pd.DataFrame(columns).assign(prob_positive=evidence, selected=evidence > EVIDENCE)
        pvalues = [self.pvalues] if self._fit.pvalues else []
        return pd.concat([frame, self._diagnostics, *pvalues], axis=1)

    def summary(self, alpha: float = ALPHA) -> "Summary":
        """Tabulate the fit, each predictor's results and the warnings.

        Parameters
        ----------
        alpha : float
            The probability outside each credible interval.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        """
        from pycmi.output.summary import summarise_fit

        return summarise_fit(self._with_groups(self._findings(alpha)), self._quick_shapes())

    def test(self, x: Any, given: Any = None) -> CITestResult:
        """Measure I(Y; x | given) from the stored posterior, without new sampling.

        Parameters
        ----------
        x : name or list of names
            The predictors to test, jointly.
        given : name or list of names, optional
            The predictors to condition on. None means all the others, and ``[]`` means none.

        Returns
        -------
        CITestResult
            The estimate, its interval and the evidence.

        Examples
        --------
        >>> results.test(["x2", "x3"]).reject
        False
        >>> results.test("x4", given=[]).reject
        True
        """
        result = CITestResult(self.model, self._fit, Question.parse(self._fit.table, x, given))
        known = set(map(str, self.notes))
        warn(note for note in result.notes if str(note) not in known)
        return result

    def mutual_information(self, x: Any = None) -> CITestResult:
        """Measure I(Y; x), conditioning on nothing.

        Parameters
        ----------
        x : name or list of names, optional
            The predictors, jointly. By default, all of them.

        Returns
        -------
        CITestResult
            The estimate, its interval and the evidence.

        Examples
        --------
        >>> round(results.mutual_information("x1").estimate, 2)
        0.05
        """
        return self.test(list(self._names) if x is None else x, given=[])

    def plot_intervals(
        self, names: Any = None, *, alpha: float = ALPHA, ax: Any = None
    ) -> "Figure":
        """Plot the estimates and their credible intervals, largest first.

        Parameters
        ----------
        names : name or list of names, optional
            The predictors to show. By default all, or the 100 strongest.
        alpha : float
            The probability outside each interval.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from pycmi.output import plots

        return plots.intervals(self._findings(alpha), names, ax)

    def plot_trace(self, names: Any = None) -> "Figure":
        """Plot each chain's draws in order.

        Parameters
        ----------
        names : name or list of names, optional
            The predictors to show. By default all, or the 12 strongest.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each predictor.
        """
        from pycmi.output import plots

        return plots.traces(self._findings(), names)

    def plot_acf(self, names: Any = None, *, lags: int = 40) -> "Figure":
        """Plot each chain's autocorrelations.

        Parameters
        ----------
        names : name or list of names, optional
            The predictors to show. By default all, or the 12 strongest.
        lags : int
            The longest lag, in kept draws.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each predictor.
        """
        from pycmi.output import plots

        return plots.autocorrelations(self._findings(), names, lags)

    def save(self, path: FilePath | BinaryIO) -> None:
        """Write the results to one file for ``pycmi.load``. The file holds the data too.

        Parameters
        ----------
        path : path or binary file object
            Where to write. A file already there stays whole until the new one is complete.
        """
        storage.write(self._fit, path)

    def report(self, path: FilePath) -> None:
        """Write a self-contained HTML page that explains the results.

        Parameters
        ----------
        path : path
            Where to write.
        """
        from pycmi.output.report import write_report

        write_report(self._with_groups(self._findings()), self._explanation, path)

    def to_arviz(self) -> Any:
        """Convert the draws for ArviZ, which needs the ``arviz`` extra.

        Returns
        -------
        object
            Data that ArviZ's summaries and plots accept.
        """
        return to_arviz(self.draws, self._names)

    def _findings(self, alpha: float = ALPHA) -> Findings:
        frame = self.summary_frame(alpha)
        return Findings.of(self._fit, self.draws, frame, alpha, self._remarks, self.notes)

    def _with_groups(self, findings: Findings) -> Findings:
        return replace(findings, groups=self.hierarchy().selected if self._fit.pvalues else ())

    @cached_property
    def _remarks(self) -> list[str]:
        names, rhats = self._names, self._diagnostics["rhat"].to_numpy()
        harmless = convergence.harmless_rhats(names, self.draws, rhats)
        return [*convergence.close_calls(names, self.draws), *harmless]

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        return pd.DataFrame(map(diagnose, self._by_predictor), index=self._index)

    @property
    def _by_predictor(self) -> Draws:
        return np.moveaxis(self.draws, 2, 0)

    def _each(self, statistic: Callable[[Draws], Any], name: str) -> "pd.Series[float]":
        values = [float(statistic(draws)) for draws in self._by_predictor]
        return pd.Series(values, index=self._index, name=name)

    def __repr__(self) -> str:
        return f"<CMIResults of {self.model!r}: selected {self.selected}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
