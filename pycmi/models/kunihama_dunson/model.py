"""The public class, and the limits of what the paper's model covers."""

from typing import ClassVar

import numpy as np

from pycmi.data.table import Table
from pycmi.exceptions import DataError
from pycmi.models.base import Model
from pycmi.models.kunihama_dunson.encoding import Encoded
from pycmi.models.kunihama_dunson.mixture import PaperMixture
from pycmi.models.kunihama_dunson.prior import KunihamaDunsonPrior


class KunihamaDunson(Model):
    """The model, priors, sampler and rule of Kunihama and Dunson (2014), as published.

    In each component of a Dirichlet process mixture the predictors are independent normals, and
    the response is a sparse linear regression on them. Use it to reproduce the paper, and `CMI`
    otherwise: with correlated predictors, its false selections grow with the number of rows.

    By default, ``fit`` runs 4 chains of the paper's simulation length: ``burn=5000``,
    ``draws=1000`` and ``thin=10``.

    Parameters
    ----------
    endog : array_like
        One response, which may have missing values. Without a name it is called ``y``.
    exog : array_like
        The predictors, one in each column. Without names they are ``x1``, ``x2``, ...
    scales : mapping, optional
        The scale of any column, by name: "continuous", "positive", "count", "percent", "binary"
        or "ordinal". The others are inferred from their values.
    missing : {"model", "drop", "raise"}
        Whether rows without a response are kept as missing at random, incomplete rows are left
        out, or either is an error.
    components : int, optional
        Where the Dirichlet process is truncated; 20 by default.
    prior : KunihamaDunsonPrior, optional
        Hyperparameters; the paper's by default.
    groups, time, freq_weights, weights, status
        Refused: the paper's rows are independent, equally weighted and not censored. Use `CMI`.

    Raises
    ------
    DataError
        If the data cannot be used, or need `CMI`: several responses, missing predictors, or
        more than two unordered categories.

    References
    ----------
    Kunihama, T. and Dunson, D. B. (2014). Nonparametric Bayes inference on conditional
    independence.

    Examples
    --------
    >>> sample = pycmi.datasets.case1(100, seed=1)
    >>> model = pycmi.KunihamaDunson(sample.endog, sample.exog)
    >>> model.scales["y"], model.components
    ('continuous', 20)
    """

    _kind = "KunihamaDunson"
    _default_components = 20
    _keeps_error_rates = False
    _default_run: ClassVar[dict[str, int]] = {"draws": 1000, "burn": 5000, "thin": 10, "chains": 4}
    _prior_class = KunihamaDunsonPrior

    def _make_mixture(self) -> PaperMixture:
        _refuse_what_is_not_covered(self._table)
        return PaperMixture(Encoded.from_table(self._table), self.components, self.prior)


def _refuse_what_is_not_covered(table: Table) -> None:
    if declared := " and ".join(table.design.declared):
        raise DataError(
            "KunihamaDunson takes every row to be independent, of equal weight and not censored. "
            f"Use CMI for {declared}."
        )
    if len(table.responses) != 1:
        names = ", ".join(repr(column.name) for column in table.responses)
        raise DataError(f"KunihamaDunson takes one response, not {names}. Use CMI for several.")
    for column in (*table.responses, *table.predictors):
        if column.scale == "categorical" and len(column.levels) > 2:
            raise DataError(
                f"Column {column.name!r} has {len(column.levels)} unordered categories, and "
                "KunihamaDunson covers only two. Use CMI, or make the column ordinal if its "
                "categories have an order."
            )
    for column in table.predictors:
        if missing := np.isnan(column.values).sum():
            raise DataError(
                f"Predictor {column.name!r} is missing in {missing} of {table.nobs} rows, and "
                "KunihamaDunson models only missing responses. Use CMI, or set missing to 'drop'."
            )
