"""The paper's hyperparameters."""

from dataclasses import dataclass, fields

from pycmi.arguments import number_between

# Smaller shapes give prior draws that overflow, and nothing sensible lies beyond the other limits.
_LEAST_SHAPE, _LEAST, _MOST = 0.25, 1e-6, 1e6


@dataclass(frozen=True, kw_only=True)
class KunihamaDunsonPrior:
    """Hyperparameters of `KunihamaDunson`. The defaults are the paper's.

    Each lies strictly between 1e-6 and 1e6; ``variance_shape`` and ``slab_shape`` exceed 0.25.

    Parameters
    ----------
    concentration_shape, concentration_rate : float
        The gamma prior of the Dirichlet process's concentration.
    mean_variance : float
        The variance of a component's mean for a predictor, in units of the predictor's variance.
    variance_shape, variance_scale : float
        The inverse gamma prior of a component's variances, for the predictors and for the
        regression's error. The scale is in units of the column's variance.
    slab_shape, slab_scale : float
        The inverse gamma prior of the variance of a coefficient that is not zero. The defaults
        make the coefficient standard Cauchy.
    exclusion_a, exclusion_b : float
        The beta prior of the probability that a coefficient is zero.
    """

    concentration_shape: float = 0.25
    concentration_rate: float = 0.25
    mean_variance: float = 1.0
    variance_shape: float = 1.5
    variance_scale: float = 0.5
    slab_shape: float = 0.5
    slab_scale: float = 0.5
    exclusion_a: float = 4.75
    exclusion_b: float = 0.25

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            least = _LEAST_SHAPE if name in ("variance_shape", "slab_shape") else _LEAST
            object.__setattr__(self, name, number_between(name, getattr(self, name), least, _MOST))
