import numpy as np
from numpy.typing import NDArray

from pycmi.mixture import Arrays
from pycmi.models.kunihama_dunson.encoding import Encoded

BLOCK: int

class Functional:
    def __init__(self, data: Encoded, posterior: Arrays) -> None: ...
    def leave_one_out(self, start: int, stop: int) -> NDArray[np.float64]: ...
    def information(
        self, start: int, stop: int, x: NDArray[np.intp], given: NDArray[np.intp]
    ) -> NDArray[np.float64]: ...
