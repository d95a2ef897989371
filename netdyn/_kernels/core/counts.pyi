import numpy as np
from numpy.typing import NDArray

from netdyn._typing import Integers

def count_shared_partners(first: Integers, alter: NDArray[np.int32]) -> Integers: ...
def count_distances(
    first: Integers, alter: NDArray[np.int32], sources: Integers, longest: int
) -> Integers: ...
def count_triangles(first: Integers, later: Integers, kind: NDArray[np.uint8]) -> Integers: ...
