"""The default model."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

from pycmi.inference.fit import Fit
from pycmi.inference.pvalues import PValues
from pycmi.mixture import Arrays, Mixture
from pycmi.models.base import Model
from pycmi.models.cmi.format_1.mixture import FirstMixture
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.prior import CMIPrior
from pycmi.models.cmi.relations.explainer import RegressionExplainer
from pycmi.models.cmi.significance import ScoreTests
from pycmi.sampling.blas import single_threaded_blas
from pycmi.sampling.posterior import Query

# A default run lengthens itself while its chains disagree: up to this many sweeps, and on a
# large table only as long as sweeps times cells stays within the second limit.
MOST_SWEEPS = 5_000
MOST_WORK = 1e9
# Chains on a tall table start warm, and their draws of information are nearly independent.
TALL, TALL_RUN = 100_000, {"draws": 50, "burn": 20}


class CMI(Model):
    """The default model, whose selections hold their error rate as the sample grows.

    The response follows a sparse mixture of flexible regressions, and each predictor has its own
    regression on the others. Units do not matter, and a monotone transform matters little.

    ``fit`` runs 4 chains of 100 + 150 sweeps, and goes on for longer while they disagree.

    Parameters
    ----------
    endog : array_like
        The response, or several in columns. Without a name it is called ``y``.
    exog : array_like
        The predictors, one in each column. Without names they are ``x1``, ``x2``, ...
    scales : mapping, optional
        The scale of any column, by name. The others are inferred from their values. Only
        "categorical", which leaves three or more values unordered, changes this model's answer.
    missing : {"model", "drop", "raise"}
        Whether incomplete rows are kept as missing at random, left out, or an error.
    components : int, optional
        The number of experts in the response's mixture, by default 3. At most 32 are used.
    prior : CMIPrior, optional
        Hyperparameters.
    groups : array_like or name, optional
        Rows with one label belong together, as a patient's visits do. A name, here and below,
        is that of a column of ``exog``, which is then no predictor.
    time : array_like or name, optional
        The order of the rows, as numbers or dates. With ``groups``, a panel.
    freq_weights : array_like or name, optional
        Whole numbers: each row stands for this many independent rows.
    weights : array_like or name, optional
        Sampling weights, not precisions: the answer is about the population. Their scale plays
        no part.
    status : array_like or name, optional
        True where the response was seen, and false where it is only known to be larger.

    Raises
    ------
    DataError
        If the data cannot be used.

    Examples
    --------
    >>> sample = pycmi.datasets.case2(300, seed=0)  # y = -x1 + exp(x4) - x7² + noise
    >>> results = pycmi.CMI(sample.endog, sample.exog).fit(seed=0)
    >>> results.selected
    ['x1', 'x4', 'x7']
    """

    _kind = "CMI"
    _default_components = 3
    _default_run: ClassVar[dict[str, int]] = {"draws": 150, "burn": 100, "thin": 1, "chains": 4}
    _prior_class = CMIPrior

    def _make_mixture(self) -> RegressionMixture:
        return RegressionMixture.of(self._table, self.components, self.prior)

    def _rebuild_mixture(self, name: str, decisions: Arrays) -> Mixture:
        if name == FirstMixture.name:
            return FirstMixture(self._table, self.components)
        return RegressionMixture.rebuild(self._table, decisions, self.prior)

    def _pvalues(self) -> PValues:
        return PValues(self._pvalue, self._table)

    def _pvalue(self, query: Query) -> float:
        with single_threaded_blas:
            return self._tests.pvalue(*query)

    @cached_property
    def _tests(self) -> ScoreTests:
        """They share the mixture's encoded table, unless a loaded model has yet to build one."""
        if mixture := vars(self).get("_mixture"):
            return ScoreTests(mixture.predictors, self._table.determination)
        return ScoreTests.of(self._table)

    def _explainer(self, fit: Fit) -> RegressionExplainer:
        return RegressionExplainer(fit, self._refit)

    def _run_lengths(self) -> Mapping[str, int]:
        return self._default_run | (TALL_RUN if self.nobs > TALL else {})

    def _most_sweeps(self) -> int:
        return min(MOST_SWEEPS, int(MOST_WORK / (self.nobs * len(self._table.predictors))))
