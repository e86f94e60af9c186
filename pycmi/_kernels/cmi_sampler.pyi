import numpy as np

from pycmi.models.cmi.encoding import Encoded
from pycmi.models.mixture import Arrays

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
