import numpy as np
from numpy.typing import NDArray

from pycmi.models.cmi.format_1.encoding import Encoded, Floats, Integers, Positions
from pycmi.models.cmi.format_1.posterior import Batch

class Grid:
    def __init__(
        self,
        log_values: Floats,
        log_slopes: Floats,
        precisions: Floats,
        scores: Floats,
        data: Encoded,
    ) -> None: ...

class Likelihood:
    def __init__(
        self, batch: Batch, discrete: Integers, inputs: Floats, lower: Floats, upper: Floats
    ) -> None: ...
    def ratios(
        self, draws: Positions, variables: Positions, nodes: Floats, weights: Floats
    ) -> Floats: ...
    def drop_scores(
        self,
        variables: Positions,
        active: NDArray[np.uint8],
        grid: Grid,
        counts: Positions,
        most_share: float,
    ) -> Floats: ...
