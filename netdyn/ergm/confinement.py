"""Draws from within a sample space that single steps may be unable to traverse.

If no actor may have two ties, none can go from one tie to three. So the chain is only discouraged
from leaving the space, and its draws outside are dropped. What remains is again a Markov chain, and
its distribution is exactly the model's within the space, whatever the strength of the penalty.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._typing import Floats, Integers
from netdyn.ergm.curves import Kernel
from netdyn.ergm.sample_space import PROHIBITIVE, SampleSpace

# The share of draws to keep. Fewer waste time, and with more the chain seldom crosses a gap.
_LEAST_SHARE, _MOST_SHARE = 0.15, 0.6
_FIRST_STRENGTH, _LEAST_STRENGTH, _FACTOR = 4.0, 0.1, 1.3  # log odds, and their change at a time
# Draws, and steps for each tie and actor. At the least share, 1 in 17,000 such runs stays outside.
_PATIENCE = 60
_WARM_UP = 10  # times the patience, enough to tune the strength over a factor of 10


class Confinement:
    """Keeps one chain in a sample space. `load` gives that chain a graph."""

    def __init__(
        self,
        space: SampleSpace,
        kernel: Kernel,
        load: Callable[[Integers], Floats],
        given_data: bool,
    ) -> None:
        self.space, self._kernel, self._load, self._given_data = space, kernel, load, given_data
        self.is_inside, self._is_tuned = False, space.is_closed_downward
        self._strength = PROHIBITIVE if space.is_closed_downward else _FIRST_STRENGTH
        self._scale = space.layout.n
        self._tried, self._kept, self._window = 0, 0, 1.0

    def _load_member(self) -> Floats:
        return self._load(self.space.completion if self._given_data else self.space.member)

    def enter(self, theta: Floats, cancelled: NDArray[np.intc]) -> Floats:
        """Move the chain to a nearby graph of the space, and return its statistics."""
        space, ties = self.space, self.space.determined.applied_to(self._kernel.ties())
        if not space.layout.restrictions.allows(ties):
            statistics = self._load_member()
        elif space.shortfall(statistics := self._load(ties)) > 0:
            visited = space.anneal(self._kernel, theta, space.direction, cancelled)
            first = next((row for row in visited if space.shortfall(row) == 0), None)
            statistics = self._load_member() if first is None else first
        self.is_inside, self._scale = True, space.layout.n + int(statistics[-1])
        return statistics

    def _tune(self, is_inside: NDArray[np.bool_], patience: float) -> None:
        """Adapt the strength, ever less often, so that adapting does not bias the draws."""
        self._tried += is_inside.size
        self._kept += int(is_inside.sum())
        if self._tried < self._window * patience or self.space.is_closed_downward:
            return
        if self._kept < _LEAST_SHARE * self._tried:
            self._strength *= _FACTOR
        elif self._kept > _MOST_SHARE * self._tried and self._strength > _LEAST_STRENGTH:
            self._strength /= _FACTOR
        self._tried, self._kept, self._window = 0, 0, 1.2 * self._window

    def run(
        self, theta: Floats, draws: int, steps: int, max_ties: float, cancelled: NDArray[np.intc]
    ) -> tuple[Status, Floats, Integers]:
        """Do what `GraphChain.run` does, with every draw and the last graph in the space."""
        space, size = self.space, theta.size
        if not self.is_inside:
            self.enter(theta, cancelled)
        if not self._is_tuned and steps:
            self._is_tuned = True
            self.run(theta, _WARM_UP * _PATIENCE, self._scale, max_ties, cancelled)
        patience = _PATIENCE * max(self._scale // max(steps, 1), 1)
        kept, counts, left, outside = [], [], draws, 0
        while left:
            # With no more tries than draws are lacking, the chain stops on its last draw.
            tries = left if space.is_closed_downward else min(left, patience)
            coefficients = space.coefficients(theta, self._strength)
            status, table, proposals = self._kernel.run(
                coefficients, tries, steps, max_ties, cancelled
            )
            counts.append(proposals)
            if status != Status.DONE:
                self.is_inside = False
                return status, np.repeat(table[-1:], draws, axis=0), np.sum(counts, axis=0)
            is_inside = space.shortfall(table[:, :size]) == 0
            kept.append(table[is_inside])
            left -= int(is_inside.sum())
            outside = 0 if is_inside.any() else outside + tries
            self._tune(is_inside, patience)
            if outside >= patience:  # the chain is lost, as in another regime
                self._strength, outside = self._strength * _FACTOR, 0
                self._load_member()
        table = np.concatenate(kept)
        infinite = np.flatnonzero(space.signs)
        table[:, infinite] = space.extreme[infinite]  # without the rounding errors of many steps
        if table.shape[1] > size and not space.layout.curves:  # an inversion stays in the space
            table[space.shortfall(table[:, size:-1]) > 0, -1] = 0
        return Status.DONE, table, np.sum(counts, axis=0)
