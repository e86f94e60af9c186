"""The default model."""

from typing import ClassVar

from pycmi.models.base import Model
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.prior import CMIPrior

# A default run lengthens itself while its chains disagree: up to this many sweeps, and on a
# large table only as long as sweeps times cells stays within the second limit.
MOST_SWEEPS = 20_000
MOST_WORK = 3e9


class CMI(Model):
    """The default model, whose selections hold their error rate as the sample grows.

    The joint density is a mixture of correlated normals for the predictors, times a mixture of
    flexible regressions for the response. It uses only the ranks, ties and categories of each
    column, so units and monotone transforms do not matter.

    ``fit`` runs 2 chains of 500 + 300 x 4 sweeps, and goes on for longer while they disagree.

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
        The number of components in the predictors' mixture, by default 12.
    prior : CMIPrior, optional
        Hyperparameters.

    Raises
    ------
    DataError
        If the data cannot be used.

    Examples
    --------
    >>> sample = pycmi.datasets.case2(300, seed=0)
    >>> pycmi.CMI(sample.endog, sample.exog).fit(seed=0).selected
    ['x1', 'x4', 'x7']
    """

    _kind = "CMI"
    _default_components = 12
    _default_run: ClassVar[dict[str, int]] = {"draws": 300, "burn": 500, "thin": 4, "chains": 2}
    _prior_class = CMIPrior

    def _make_mixture(self) -> RegressionMixture:
        data, determination = encode(self._table), self._table.determination
        return RegressionMixture(data, self.components, self.prior, determination)

    def _most_sweeps(self) -> int:
        return min(MOST_SWEEPS, int(MOST_WORK / (self.nobs * len(self._table.predictors))))
