import numpy as np
from numpy.typing import NDArray

def count_below(ordered: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.intp]: ...
def interpolate(
    points: NDArray[np.float64], table: NDArray[np.float32], x: NDArray[np.float64]
) -> NDArray[np.float32]: ...
def normal_means(
    table: NDArray[np.float64],
    widths: NDArray[np.float64],
    draws: NDArray[np.intp],
    low: NDArray[np.float64],
    step: NDArray[np.float64],
    means: NDArray[np.float64],
    deviations: NDArray[np.float64],
) -> NDArray[np.float64]: ...
def tilted(counts: NDArray[np.float64], exponents: NDArray[np.floating]) -> NDArray[np.float64]: ...
