"""Curved terms, whose weight and decay lead to the coefficients of many counts.

Chains keep those counts. At given parameters, the *statistic* of a parameter is the derivative of
the log probability by it, as it is for any other term. Whatever needs only change statistics uses
two plain columns instead: the term at one decay, and its derivative by the decay.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Part
from netdyn._typing import Floats, Integers
from netdyn.inference.parameter_map import Curve, ParameterMap
from netdyn.inference.recorded import RecordedGraphs
from netdyn.terms.base import CurvedCounts
from netdyn.terms.shapes import geometric_weights

_LEAST_DECAY = -0.6  # a search may try one below 0, and from -log 2 on the weights would explode


class CurvedTerm(NamedTuple):
    """A curved term in a model."""

    weight: int  # the position of that parameter; the decay is the next
    counts: CurvedCounts
    parts: list[Part]  # which add to the counts, from column 0
    empty: Floats

    def _coefficients(self, parameters: Floats) -> tuple[Floats, Floats]:
        weight, decay = parameters
        values, slopes = geometric_weights(max(decay, _LEAST_DECAY), self.empty.size)
        return weight * values, np.column_stack([values, weight * slopes])

    @property
    def curve(self) -> Curve:
        """The map from the two parameters to the counts' coefficients."""
        return Curve([self.weight, self.weight + 1], self._coefficients)

    def at_decay(self, decay: float) -> tuple[list[Part], Floats]:
        """Return the parts of the two plain columns, and their values in the empty graph."""
        weights = np.array(geometric_weights(decay, self.empty.size))
        parts = [
            replace(part, table=np.append(row, 0)[part.columns], columns=None, column=column)
            for part in self.parts
            for column, row in enumerate(weights, self.weight)
        ]
        return parts, weights @ self.empty


class CurvedChain:
    """Stands in for a chain that keeps counts, and takes and gives what belongs to the parameters.

    A draw has the parameters' statistics, the number of ties, and then the counts.
    """

    def __init__(self, kernel: GraphChain | RecordedGraphs, to_counts: ParameterMap) -> None:
        self._kernel, self._map = kernel, to_counts
        self.theta = to_counts.theta  # at which `load` gives the statistics

    def _by_parameter(self, table: Floats) -> Floats:
        statistics = table[:, :-1] @ self._map.gradient(self.theta)
        return np.hstack([statistics, table[:, -1:], table[:, self.theta.size : -1]])

    def load(self, ties: Integers, complement: Integers | None = None) -> Floats:
        return self._by_parameter(self._kernel.load(ties)[None])[0, : self.theta.size + 1]

    def ties(self) -> Integers:
        return self._kernel.ties()

    def run(
        self, coefficients: Floats, draws: int, steps: int, max_ties: float, stop: NDArray[np.intc]
    ) -> tuple[Status, Floats, Integers]:
        self.theta = coefficients[:-1]
        coefficients = np.append(self._map.coefficients(self.theta), coefficients[-1])
        status, table, proposals = self._kernel.run(coefficients, draws, steps, max_ties, stop)
        return status, self._by_parameter(table), proposals


Kernel = GraphChain | RecordedGraphs | CurvedChain
