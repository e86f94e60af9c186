import numpy as np
from numpy.typing import NDArray

class Likelihood:
    def __init__(
        self,
        draws: object,
        knots: NDArray[np.float64],
        segments: NDArray[np.intc],
        fixed_at: NDArray[np.intc],
        fixed: NDArray[np.float32],
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        shared: NDArray[np.float32] | None = None,
    ) -> None: ...
    def log_ratios(
        self,
        draws: NDArray[np.intp],
        moving_at: NDArray[np.intc],
        moving: NDArray[np.float32],
        chances: NDArray[np.float64],
        blur: NDArray[np.float64] | None,
        bandwidth: float,
    ) -> NDArray[np.float64]: ...
