from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._kernels.saom.spec import FirstPath, Period, Sweep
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
        controls: bool = False,
    ) -> tuple[Status, Floats, NDArray[Any]]: ...
    def observe(self) -> Floats: ...
    def class_keys(self, index: int) -> NDArray[np.uint64]: ...
    def choices(
        self, coefficients: Floats, index: int, ego: int, draws: int, key: int
    ) -> tuple[NDArray[np.int32], Floats]: ...
    def options(self, coefficients: Floats, index: int, ego: int) -> tuple[Floats, Floats]: ...

class PathSampler:
    with_span: bool
    def __init__(self, period: Period) -> None: ...
    def prepare(self, spec: FirstPath, key: int, chain: int) -> None: ...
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
    def snapshot(self) -> list[NDArray[Any]]: ...
    def restore(self, state: list[NDArray[Any]]) -> None: ...
