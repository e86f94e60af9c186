"""The results that show what the relation looks like: effects, predictions and model checks."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pycmi.arguments import number_between
from pycmi.data.measures import amounts
from pycmi.data.names import locate
from pycmi.data.new_rows import new_values
from pycmi.exceptions import DataError, RedundancyWarning, warn
from pycmi.inference.fit import Fit
from pycmi.inference.question import find_names
from pycmi.inference.relation import Explainer, Relation
from pycmi.inference.rule import ALPHA
from pycmi.inference.shapes import SIGNS
from pycmi.output.curves import Check, Curve, Explanation
from pycmi.results.effect import Effect
from pycmi.results.prediction import Prediction, side_by_side
from pycmi.sampling.blas import single_threaded_blas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PICTURES = 12  # in a report


class Relations:
    """The part of `CMIResults` that reads the fitted distribution of the response."""

    model: Any
    _fit: Fit

    if TYPE_CHECKING:

        @property
        def selected(self) -> list[Hashable]: ...

        @property
        def params(self) -> "pd.Series[float]": ...

        @property
        def _index(self) -> pd.Index: ...

    @property
    def shapes(self) -> "pd.Series[str]":
        """A word for how each selected predictor acts, and an empty one for the others.

        The words are ``rising``, ``falling``, ``curved``, ``differs`` (among unordered levels),
        ``spread`` (only the spread changes) and ``interaction`` (it acts only with another).
        """
        relations, chosen = self._relations, set(self.selected)
        words = dict.fromkeys(self._fit.table.names, "")
        for j, column in enumerate(self._fit.table.predictors):
            with single_threaded_blas:
                found = [
                    (f"{each.response.name}: " if len(relations) > 1 else "") + each.shape(j)
                    for each in relations
                    if column.name in chosen and column.name in each.selected and each.shape(j)
                ]
            words[column.name] = "; ".join(found)
        return pd.Series(list(words.values()), self._index, name="shape")

    @property
    def resid(self) -> Any:
        """Each row's quantile residual: standard normal if the model is right.

        A Series, or a DataFrame for several responses. It is NaN where the response is missing.
        """
        return side_by_side(self._relations, [self._residuals(each) for each in self._relations])

    def effect(self, name: Hashable, by: Hashable = None, *, alpha: float = ALPHA) -> Effect:
        """Show how the response moves with a predictor while the others stay as they are.

        This is the accumulated local effect, which moves each row only a little way. It is centred
        so that its average over the rows is the response's mean.

        Parameters
        ----------
        name : name
            The predictor.
        by : name, optional
            A second predictor. Each of its levels or thirds gets a curve of its own.
        alpha : float
            The probability outside the credible band at each value.

        Returns
        -------
        Effect
            ``frame`` has ``value``, ``mean``, ``lower`` and ``upper``, and ``plot()`` draws it.

        Examples
        --------
        >>> results.effect("x4").frame.iloc[[0, -1], :4].round(1)
            value  mean  lower  upper
        0    -2.6  -0.2   -0.9    0.7
        30    3.2  22.3   18.5   25.6
        """
        return Effect([self._curve(each, name, by, alpha) for each in self._relations])

    def plot_effects(self, names: Any = None) -> "Figure":
        """Plot the effects of some predictors, with 90% bands.

        Parameters
        ----------
        names : name or list of names, optional
            The predictors to show. By default, those selected.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each predictor. One that acts only with another is split by that other.
        """
        from pycmi.output import effect_plots

        names = self.selected if names is None else find_names(names, self._fit.table.names)
        return effect_plots.effects([self._telling(r, n) for r in self._relations for n in names])

    def interactions(self) -> pd.DataFrame:
        """Weigh the evidence that pairs of predictors act together.

        They do when their joint effect is no sum of two curves, on the scale on which the model
        makes the noise normal. So a monotone transform of the response makes no interaction.

        Returns
        -------
        DataFrame
            The pair as ``a`` and ``b``, and the evidence as ``prob``, strongest first. It lists
            the pairs of selected predictors, and any other pair with some evidence.
        """
        names, selected = [c.name for c in self._fit.table.predictors], set(self.selected)
        chosen = [j for j, name in enumerate(names) if name in selected]
        found = dict.fromkeys(combinations(chosen, 2), (0.0, 0.0))
        with single_threaded_blas:
            for relation in self._relations:
                for pair, evidence in relation.interactions().items():
                    if evidence[0] > 0:
                        found[pair] = max(evidence, found.get(pair, evidence))
        ranked = sorted(found, key=found.__getitem__, reverse=True)
        rows = [(names[a], names[b], found[a, b][0]) for a, b in ranked]
        return pd.DataFrame(rows, columns=["a", "b", "prob"]).astype({"prob": float})

    def predict(self, exog: Any = None) -> Any:
        """Predict the response, by its posterior predictive mean.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New rows, with the predictors by name or, in an array, by position. A formula's
            transforms are applied to them, and a missing value is integrated out. By default,
            the rows of the fit.

        Returns
        -------
        Series or DataFrame
            The mean of a numeric response, or the probability of the second of two named levels.
            Three or more named levels get a column of probabilities each.

        Raises
        ------
        DataError
            If a column is missing.

        Warns
        -----
        DataWarning
            If a level was never seen, or a value is far outside the data.

        Examples
        --------
        >>> results.predict(sample.exog.head(2)).round(1).tolist()
        [0.4, 0.8]
        """
        return self.get_prediction(exog).predicted_mean

    def get_prediction(self, exog: Any = None) -> Prediction:
        """Predict the response with an interval for each row.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            As in ``predict``.

        Returns
        -------
        Prediction
            Its ``summary_frame(alpha=0.10)`` has ``mean``, ``obs_ci_lower`` and ``obs_ci_upper``.

        Examples
        --------
        >>> results.get_prediction(sample.exog.head(2)).summary_frame().round(1)
           mean  obs_ci_lower  obs_ci_upper
        0   0.4          -1.3           2.1
        1   0.8          -1.0           2.5
        """
        relations, table = self._relations, self._fit.table
        if exog is None:
            return Prediction(relations, relations[0].values, table.index)
        return Prediction(relations, *new_values(table, exog))

    def plot_fit(self) -> "Figure":
        """Plot the response against its prediction, and the quantile residuals in three ways.

        Returns
        -------
        matplotlib.figure.Figure
            Four panels for each response. Rows that the model finds very unlikely are labelled.
        """
        from pycmi.output import fit_plots

        return fit_plots.checks(self._checks())

    def pointwise(self) -> pd.DataFrame:
        """Return each row's share of the information: log f(y | x) - log f(y | the other x).

        Returns
        -------
        DataFrame
            Rows by predictors, in nats, with column means close to ``params``. It is NaN in rows
            that the fit did not learn from: those without a response, and copies.
        """
        table = self._fit.table
        shares = self._require_explainer().pointwise()
        out = np.where(np.isnan(shares[:, :1]), np.nan, np.zeros(len(table.names)))
        out[:, [table.names.index(column.name) for column in table.predictors]] = shares
        return pd.DataFrame(out, table.index, self._index)

    @cached_property
    def _explainer(self) -> Explainer | None:
        explainer: Explainer | None = self.model._explainer(self._fit)  # noqa: SLF001
        return explainer

    def _require_explainer(self) -> Explainer:
        if self._explainer is None:
            kind = self._fit.model.kind
            raise DataError(f"{kind} gives no effects, predictions or model checks. Use CMI.")
        return self._explainer

    @cached_property
    def _relations(self) -> list[Relation]:
        return self._require_explainer().relations(self.selected)

    def _position(self, name: Hashable) -> int:
        table = self._fit.table
        name = table.names[locate(name, table.names, "predictor")]
        modelled = [column.name for column in table.predictors]
        if name not in modelled:
            raise DataError(f"Column {name!r} does not vary, so it has no effect.")
        return modelled.index(name)

    def _curve(
        self, relation: Relation, name: Hashable, by: Hashable = None, alpha: float = ALPHA
    ) -> Curve:
        j, second = self._position(name), None if by is None else self._position(by)
        if j == second:
            raise ValueError(f"by must name another predictor than {name!r}.")
        if j in relation.table.determination.determined:
            text = "follows from other predictors, so the data cannot tell its effect from theirs."
            warn([RedundancyWarning(f"Column {name!r} {text}")])
        column, alpha = relation.table.predictors[j], number_between("alpha", alpha, 0, 1)
        with single_threaded_blas:
            frame = relation.effect(j, second, alpha)
            shape = relation.shape(j) if column.name in relation.selected else ""
        return Curve(relation.response, column, by, frame, shape)

    def _telling(self, relation: Relation, name: Hashable) -> Curve:
        """Return the curve that best shows what a predictor does."""
        j = self._position(name)
        with single_threaded_blas:
            partner = relation.partner(j)
            split = partner is not None and relation.shape(j) == "interaction"
        other = None if partner is None else relation.table.predictors[partner].name
        return replace(self._curve(relation, name, other if split else None), partner=other)

    def _quick_shapes(self) -> dict[Hashable, str]:
        """Return the shapes of the findings, if those can be had without sampling."""
        if not (self._explainer and self._explainer.ready and self.selected):
            return {}
        return {name: shape for name, shape in self.shapes.items() if shape}

    def _explanation(self) -> Explanation:
        if self._explainer is None:
            return Explanation()
        sizes = dict(zip(self._fit.table.names, self.params, strict=True))
        names = sorted(self.selected, key=sizes.__getitem__, reverse=True)
        found = [(r, name) for name in names for r in self._relations if name in r.selected]
        curves = [self._telling(*each) for each in found[:MOST_PICTURES]]
        signs = {name: SIGNS.get(shape, 0) for name, shape in self.shapes.items()}
        return Explanation(
            [c for c in curves if c.shape], len(found) - len(curves), signs, self._checks()
        )

    def _residuals(self, relation: Relation) -> "pd.Series[float]":
        with single_threaded_blas:
            return pd.Series(relation.residuals, relation.table.index, name="resid", copy=True)

    def _checks(self) -> list[Check]:
        checks = []
        for relation in self._relations:
            observed = amounts(relation.response)
            seen, residuals = ~np.isnan(observed), self._residuals(relation)
            with single_threaded_blas:
                predicted = relation.predict(relation.values[:, seen], residuals.index[seen])
            facts = residuals[seen], relation.tails[seen], relation.censored[seen]
            checks.append(Check(relation.response, observed[seen], predicted, *facts))
        return checks
