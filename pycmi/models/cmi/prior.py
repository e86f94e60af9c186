"""The default model's hyperparameters."""

from dataclasses import dataclass, fields

from pycmi.arguments import number_between


@dataclass(frozen=True, kw_only=True)
class CMIPrior:
    """Hyperparameters of `CMI`, each between 0.001 and 1000.

    The documented error rates hold for the defaults.

    Parameters
    ----------
    concentration : float
        Has no effect on a new fit. In files of format 1, it shaped the predictors' mixture.
    mean_terms, variance_terms : float
        The prior odds of each term of the response's mean, and of its log variance, are
        proportional to these.
    novelty : float
        The prior odds that the regression takes up a predictor are proportional to this.
    slab_scale : float
        The scale of a coefficient in the mean, which is Student's t, in units of the noise.
    variance_slab_scale : float
        The standard deviation of a coefficient in the log variance.
    expert_concentration : float
        The Dirichlet shape of the share of each expert but the main one.
    transform_shape : float
        The gamma shape of each slope of the response's transform.
    """

    concentration: float = 2.5
    mean_terms: float = 8.0
    variance_terms: float = 1.0
    novelty: float = 5.0
    slab_scale: float = 0.25
    variance_slab_scale: float = 0.6
    expert_concentration: float = 0.1
    transform_shape: float = 3.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            object.__setattr__(self, name, number_between(name, getattr(self, name), 1e-3, 1e3))
