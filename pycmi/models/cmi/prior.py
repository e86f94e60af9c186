"""The default model's hyperparameters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CMIPrior:
    concentration: float = 30.0
    mean_terms: float = 8.0
    variance_terms: float = 1.0
    novelty: float = 5.0
    slab_scale: float = 0.25
    variance_slab_scale: float = 0.6
    expert_concentration: float = 0.1
    transform_shape: float = 3.0
