import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays
from pycmi.models.kunihama_dunson.encoding import Encoded
from pycmi.models.kunihama_dunson.prior import KunihamaDunsonPrior

class Sampler:
    def __init__(
        self,
        data: Encoded,
        prior: KunihamaDunsonPrior,
        state: Arrays,
        generator: np.random.Generator,
        threads: int,
    ) -> None: ...
    def advance(self, sweeps: int) -> None: ...
    def sample(self, posterior: Arrays, thin: int) -> None: ...
    def log_densities(self) -> NDArray[np.float64]: ...
