"""The default model."""

from typing import ClassVar

from pycmi.models.base import Model
from pycmi.models.cmi.encoding import encode
from pycmi.models.cmi.mixture import RegressionMixture
from pycmi.models.cmi.prior import CMIPrior


class CMI(Model):
    """The default model."""

    _default_components = 12
    _default_run: ClassVar[dict[str, int]] = {"draws": 300, "burn": 500, "thin": 4, "chains": 2}
    _prior_class = CMIPrior

    def _make_mixture(self) -> RegressionMixture:
        return RegressionMixture(encode(self._table), self.components, self.prior)
