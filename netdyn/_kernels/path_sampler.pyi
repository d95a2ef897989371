from typing import Any

from numpy.typing import NDArray

from netdyn._kernels.spec import Bridge, Period, Status, Sweep
from netdyn._typing import Floats

class PathSampler:
    with_span: bool
    def __init__(self, period: Period) -> None: ...
    def prepare(self, spec: Bridge, key: int, chain: int) -> None: ...
    def evaluate(self, coefficients: Floats) -> tuple[int, Floats]: ...
    def run(
        self,
        coefficients: Floats,
        draws: int,
        sweeps: int,
        plan: Sweep,
        max_steps: int,
        cancelled: NDArray[Any],
    ) -> tuple[Status, Floats]: ...
    def steps(self) -> tuple[NDArray[Any], Floats]: ...
    def sweep_only(self, plan: Sweep) -> None: ...
