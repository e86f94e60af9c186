import numpy as np
from numpy.typing import NDArray

def select(
    gram: NDArray[np.float64],
    scores: NDArray[np.float64],
    totals: NDArray[np.float64],
    rows: float,
    slab_scale: float,
    width: NDArray[np.intc],
    log_odds: NDArray[np.float64],
    variance: NDArray[np.float64],
    odds: NDArray[np.float64],
) -> float: ...
