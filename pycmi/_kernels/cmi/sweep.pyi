import numpy as np

from pycmi.mixture import Arrays

CONSTANTS: dict[str, int]

class Sampler:
    def __init__(self, regression: object, state: Arrays, rng: np.random.Generator) -> None: ...
    def advance(self, sweeps: int) -> None: ...
    def trace(self, draws: int, thin: int) -> Arrays: ...
