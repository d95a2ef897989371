from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.spec import Period, Status
from netdyn._typing import Floats

class Simulator:
    def __init__(self, period: Period) -> None: ...
    def run(
        self,
        coefficients: Floats,
        key: int,
        first: int,
        draws: int,
        distance: int,
        max_steps: int,
        cancelled: NDArray[np.intc],
        logging: bool = False,
    ) -> tuple[Status, Floats, NDArray[Any]]: ...
    def observe(self) -> Floats: ...
    def options(self, coefficients: Floats, index: int, ego: int) -> tuple[Floats, Floats]: ...
