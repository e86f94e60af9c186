"""Predictions for some rows."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pycmi.arguments import number_between
from pycmi.data.measures import has_classes, is_unordered, labelled
from pycmi.inference.forecast import Floats
from pycmi.inference.relation import Relation
from pycmi.inference.rule import ALPHA
from pycmi.sampling.blas import single_threaded_blas


class Prediction:
    """The predictive distribution of the response in some rows.

    Attributes
    ----------
    predicted_mean : Series or DataFrame
        What ``predict`` returns.
    """

    def __init__(self, relations: Sequence[Relation], values: Floats, index: pd.Index) -> None:
        self._relations, self._values = relations, values
        with single_threaded_blas:
            self._means = [relation.predict(values, index) for relation in relations]
        nested = any(isinstance(means, pd.DataFrame) for means in self._means)
        means = [pd.DataFrame({"mean": m}) if nested and m.ndim == 1 else m for m in self._means]
        self.predicted_mean = side_by_side(relations, means)

    def summary_frame(self, alpha: float = ALPHA) -> pd.DataFrame:
        """Return each row's ``mean``, and its interval from ``obs_ci_lower`` to ``obs_ci_upper``.

        Named classes have a probability each in place of the mean, and an interval only if they
        are ordered.

        Parameters
        ----------
        alpha : float
            The probability that a new response falls outside, or less if it is discrete.
        """
        alpha, frames = number_between("alpha", alpha, 0, 1), []
        for relation, means in zip(self._relations, self._means, strict=True):
            frame = pd.DataFrame({"mean": means}) if means.ndim == 1 else pd.DataFrame(means)
            if not is_unordered(response := relation.response):
                with single_threaded_blas:
                    limits = relation.limits(self._values, alpha)
                lower, upper = labelled(response, limits) if has_classes(response) else limits
                frame = frame.assign(obs_ci_lower=lower, obs_ci_upper=upper)
            frames.append(frame)
        return pd.DataFrame(side_by_side(self._relations, frames))

    def __repr__(self) -> str:
        return f"<Prediction of {self._values.shape[1]} rows: see summary_frame()>"


def side_by_side(relations: Sequence[Relation], answers: list[Any]) -> Any:
    """Return the only response's answer, or else all of them under their responses' names."""
    if len(answers) == 1:
        return answers[0]
    names = pd.Index([relation.response.name for relation in relations], tupleize_cols=False)
    return pd.concat(answers, axis=1, keys=names)
