"""Which predictors matter: by the posterior, by p-values, and in groups."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from pycmi.arguments import number_between
from pycmi.exceptions import warn
from pycmi.inference import notes
from pycmi.inference.fit import Fit
from pycmi.inference.hierarchy import descend
from pycmi.inference.pvalues import LEVEL, significant
from pycmi.inference.rule import EVIDENCE, within_fdr
from pycmi.inference.search import Search, SearchResult
from pycmi.results.hierarchy import Hierarchy
from pycmi.sampling.posterior import Draws


class Evidence:
    """The part of `CMIResults` that weighs the evidence of dependence, and selects by it."""

    draws: Draws
    _fit: Fit
    _names: tuple[Hashable, ...]

    @property
    def prob_positive(self) -> "pd.Series[float]":
        """The evidence of dependence: the share of draws above zero."""
        return self.prob_greater(0).rename("prob_positive")

    @property
    def pvalues(self) -> "pd.Series[float]":
        """The frequentist p-values of "Y is independent of Xj given the other X".

        They depend on the data alone, and not on the seed. ``KunihamaDunson`` has none.
        """
        return pd.Series(self._fit.require_pvalues().by_name(), index=self._index, name="pvalue")

    @property
    def selected(self) -> list[Hashable]:
        """The names whose ``prob_positive`` exceeds 0.95."""
        return self.select()

    def prob_greater(self, a: float) -> "pd.Series[float]":
        """Return the evidence of more than some amount of information.

        Parameters
        ----------
        a : float
            The amount, in nats.

        Returns
        -------
        Series
            The share of draws above ``a``.
        """
        a = number_between("The threshold", a, -math.inf, math.inf)
        shares = np.mean(self.draws > a, axis=(0, 1))
        return pd.Series(shares, index=self._index, dtype=float, name="prob_greater")

    def select(
        self,
        prob: float = EVIDENCE,
        threshold: float = 0.0,
        fdr: float | None = None,
        *,
        alpha: float | None = None,
        adjust: str | None = None,
    ) -> list[Hashable]:
        """Select predictors under a rule of your choice.

        Parameters
        ----------
        prob : float
            The evidence that a predictor must exceed.
        threshold : float
            The nats of information that it must be evidence of.
        fdr : float, optional
            In place of ``prob``: take predictors in order of evidence while the posterior
            expected share of false ones stays within this, and their evidence exceeds a half.
            ``CMI`` first takes the generosity of its prior out of the evidence.
            ``KunihamaDunson`` does not keep to the rate, and warns.
        alpha : float, optional
            In place of the three above: select by ``pvalues``, at this level.
        adjust : str, optional
            With ``alpha``, a correction for testing many predictors, by its name in
            statsmodels' ``multipletests``, such as "holm" or "fdr_bh".

        Returns
        -------
        list
            The names, in the order given.

        Examples
        --------
        >>> results.select(prob=0.99)
        ['x1', 'x4', 'x7']
        >>> results.select(alpha=0.05, adjust="holm")
        ['x1', 'x4', 'x7']
        """
        if alpha is None and adjust is not None:
            raise ValueError("adjust corrects p-values, so give their level too, as alpha=0.05.")
        if alpha is None:
            chosen = self._credible(prob, threshold, fdr)
        elif (prob, threshold, fdr) != (EVIDENCE, 0, None):
            raise ValueError("alpha selects by p-value, so leave out prob, threshold and fdr.")
        else:
            level = number_between("alpha", alpha, 0, 1)
            chosen = significant(self._fit.require_pvalues().by_name(), level, adjust)
        return [name for name, keep in zip(self._names, chosen, strict=True) if keep]

    def _credible(self, prob: float, threshold: float, fdr: float | None) -> np.ndarray:
        evidence = np.asarray(self.prob_greater(threshold), dtype=np.float64)
        if threshold < 0:
            raise ValueError(f"threshold must be at least 0, not {threshold!r}.")
        if fdr is None:
            chosen = evidence > number_between("prob", prob, 0, 1)
        elif prob != EVIDENCE:
            raise ValueError("Give prob or fdr, not both.")
        else:
            # A rate takes the evidence at face value, so it needs the zeros at their full weight.
            zeros = np.mean(self.draws == 0, axis=(0, 1))
            evidence = evidence / (1 + (self._fit.allowance - 1) * zeros)
            chosen = within_fdr(evidence, number_between("fdr", fdr, 0, 1))
            warn(notes.fdr_notes(self._fit))
        return chosen

    def search(self, prob: float = EVIDENCE) -> SearchResult:
        """Find a small subset that leaves no evidence of dependence on the other predictors.

        It holds every predictor that ``select(prob)`` does, and adds what they lack, such as
        one of two copies. The search is greedy, so another subset may do as well.

        Parameters
        ----------
        prob : float
            The share of draws above zero that counts as evidence.

        Returns
        -------
        SearchResult
            The subset as ``selected``, and every subset tried as ``path``.

        Examples
        --------
        >>> results.search().selected
        ['x1', 'x4', 'x7']
        """
        return Search(self._fit, prob).run(self.select(prob))

    def hierarchy(self, alpha: float = LEVEL) -> Hierarchy:
        """Find the smallest groups of related predictors that add something to all the rest.

        Where predictors stand in for one another, a group can matter though no member does.

        Parameters
        ----------
        alpha : float
            The most that the chance of any false group may be.

        Returns
        -------
        Hierarchy
            The groups as ``selected``, every group tested as ``frame``, and their ``plot``.

        Examples
        --------
        >>> results.hierarchy().selected
        [['x1'], ['x4'], ['x7']]
        """
        alpha = number_between("alpha", alpha, 0, 1)
        return Hierarchy(descend(self._fit.require_pvalues(), alpha), alpha)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._names), tupleize_cols=False)
