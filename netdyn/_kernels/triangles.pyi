import numpy as np
from numpy.typing import NDArray

from netdyn._typing import Integers

def count_triangles(first: Integers, later: Integers, kind: NDArray[np.uint8]) -> Integers: ...
