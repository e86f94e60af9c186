import numpy as np

from pycmi.mixture import Arrays
from pycmi.models.cmi.encoding import Encoded

class Sampler:
    def __init__(
        self,
        data: Encoded,
        prior: dict[str, float],
        state: Arrays,
        generator: np.random.Generator,
        threads: int,
    ) -> None: ...
    def advance(self, sweeps: int) -> None: ...
