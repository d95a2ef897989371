from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._kernels.ergm.spec import GraphModel, Update
from netdyn._typing import Floats, Integers

class GraphChain:
    def __init__(
        self, model: GraphModel, updates: Sequence[Update] = (), key: int = 0, number: int = 0
    ) -> None: ...
    def load(self, ties: Integers, complement: Integers | None = None) -> Floats: ...
    def ties(self) -> Integers: ...
    def penalise(self, penalty: Floats, growth: float = 0) -> None: ...
    def run(
        self,
        coefficients: Floats,
        draws: int,
        steps: int,
        max_ties: float,
        cancelled: NDArray[np.intc],
    ) -> tuple[Status, Floats, Integers]: ...
    def changes(self, pairs: Integers, tags: Floats) -> tuple[Floats, Floats]: ...
    def snapshot(self) -> list[NDArray[Any]]: ...
    def restore(self, state: list[NDArray[Any]]) -> None: ...
