"""Further effects of paths, cycles and shared neighbours."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import NetworkEffect
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    LARGEST_DECAY,
    Step,
    by_ego,
    degrees,
    dense_triads,
    diagonal,
    geometric,
    mean,
    observed_likeness,
    once_per_pair,
    require_directed,
    root,
    same,
    ties,
)
from netdyn.effects.state import State


class TwoPathClosure(Family, NetworkEffect):
    r"""The tendency to close paths of two steps, of any kind.

    .. math:: s_i = \sum_{j,h} x_{ij} a_{ih} b_{hj}

    `first` says which ties a are, and `second` which b are: ``"out"``, ``"in"``,
    ``"reciprocated"`` or ``"either"``. The effect is elementary: a tie contributes only the paths
    that it closes, and not those that it starts. ``Creation(TwoPathClosure())`` rewards a new tie
    for the paths that it closes, as in section 7.2 of Snijders (2001).
    """

    first: Step = "out"
    second: Step = "out"
    elementary = True
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        x = state.x
        return x * (ties(x, self.first) @ ties(x, self.second))


class DenseTriads(Family, NetworkEffect):
    r"""The tendency to have ties in triads that are complete, or lack only one tie.

    .. math:: s_i = \sum_{j,h} x_{ij} I\{x_{ij} + x_{ji} + x_{ih} + x_{hi} + x_{jh} + x_{hj} \ge c\}

    Here c is `least`.
    """

    least: Literal[5, 6] = 5
    interaction = "general"

    def formula(self, state: State) -> Any:
        require_directed(state)
        return state.x * dense_triads(state.x, self.least)


class DistanceTwo(Family, NetworkEffect):
    r"""The number of actors at distance two, or the sum of their values of a covariate.

    .. math:: s_i = \sum_{j \ne i} (1 - x_{ij}) v_j I\{\textstyle\sum_h x_{ih} x_{hj} \ge c\}

    Here c is `paths`. Without a covariate, v is 1, and the target of an undirected network counts
    each pair once.
    """

    _variables, _required = ("covariate",), 0
    paths: int = 1
    interaction = "general"

    def formula(self, state: State) -> Any:
        x = state.x
        indirect = (x @ x >= self.paths) * (1 - x) * state.others
        return indirect * state.v[None, :] if self.covariate else indirect

    def target(self, state: State) -> Any:
        observed = self.formula(state) * state.known.x
        return observed if self.covariate else once_per_pair(state, observed)


class GWDSP(Family, NetworkEffect):
    r"""The tendency to have paths of two steps to many, where each further path adds less.

    .. math:: s_i = \sum_{j \ne i} e^\alpha (1 - (1 - e^{-\alpha})^{p_{ij}})

    Here :math:`\alpha` is `decay`, and :math:`p_{ij}` counts the paths i → h → j, or i → h ← j if
    `second` is ``"in"``.
    """

    decay: float = 0.69
    second: Literal["out", "in"] = "out"
    interaction = "general"

    def _prepare(self) -> None:
        self._require(0 <= self.decay <= LARGEST_DECAY, f"needs a decay from 0 to {LARGEST_DECAY}")

    def formula(self, state: State) -> Any:
        x = state.x
        return by_ego(state, geometric(x @ ties(x, self.second), self.decay) * state.other_actors)


class FourCycles(Family, NetworkEffect):
    r"""The tendency to agree on a second choice with those with whom one agrees on a first.

    .. math:: s_i = f(\textstyle\sum_{k \ne i} \sum_{j < h} x_{ij} x_{ih} x_{kj} x_{kh})

    f is the identity, or the square root if `sqrt`. With a covariate, only those cycles count in
    which the two ``"senders"`` i and k, or the two ``"receivers"`` j and h, have the same value, as
    `alike` says. The target counts each cycle once. With `sqrt` it is half the sum, over ties, of
    the root of the number of their cycles.
    """

    _variables, _required = ("category",), 0
    alike: Literal["senders", "receivers"] = "senders"
    sqrt: bool = False
    interaction = "general"

    def _prepare(self) -> None:
        self._require(
            self.alike == "senders" or bool(self.covariate), "needs a covariate to compare"
        )

    def formula(self, state: State) -> Any:
        x = state.x
        pairs = self._others(state) * same(state.v) if self.covariate else self._others(state)
        if self.alike == "senders":
            shared = x @ x.T
            cycles = pairs * shared * (shared - 1) / 2
        else:
            cycles = x * self._closed(x, pairs, self.alike) / 2
        if self.sqrt:
            return diagonal(state, np.sqrt(cycles.sum(axis=1)))
        return by_ego(state, cycles) if self.alike == "senders" else cycles

    def target(self, state: State) -> Any:
        pairs = self._others(state)
        if self.covariate:
            known = state.known.v
            pairs = pairs * same(state.v) * known[:, None] * known[None, :]
        if state.is_two_mode and not self.covariate:  # the same, without visiting all who agree
            closed = self._closed(state.x, state.other_receivers, "receivers")
        else:
            closed = self._closed(state.x, pairs, self.alike)
        return state.x * (np.sqrt(closed) / 2 if self.sqrt else closed / 4)

    def _others(self, state: State) -> Any:
        """Return the matrix that is 1 for two different senders, or two different receivers."""
        return state.other_actors if self.alike == "senders" else state.other_receivers

    @staticmethod
    def _closed(x: Any, pairs: Any, alike: str) -> Any:
        """Return the number of four-cycles that each tie closes, or would close."""
        if alike == "senders":
            return (pairs * (x @ x.T)) @ x - x * (pairs @ x)
        return x @ (pairs * (x.T @ x)) - x * (x @ pairs)


class StructuralEquivalence(Family, NetworkEffect):
    r"""The tendency to choose those who are chosen by the same actors.

    .. math:: s_i = \sum_j x_{ij} \sum_{h \ne i, j} (b_0 - |x_{hi} - x_{hj}|)

    Here :math:`b_0` is the observed mean of :math:`|x_{hi} - x_{hj}|`. `Balance` is the same for
    outgoing ties.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        x, degree = state.x, state.indegree
        different = (degree[:, None] - x.T) + (degree[None, :] - x) - 2 * (x.T @ x)
        return x * ((state.n - 2) * state.x_constants.mean_column_distance - different)

    def target(self, state: State) -> Any:
        center = state.x_constants.mean_column_distance
        return state.x * observed_likeness(state.x.T, state.known.x.T, state, center)


class Jaccard(Family, NetworkEffect):
    r"""The tendency to choose those with whom one shares a large part of one's neighbours.

    .. math:: s_i = \sum_j x_{ij} |N_i \cap N_j| / |N_i \cup N_j|

    N holds the ``"out"``- or the ``"in"``-neighbours, as `neighbors` says. A tie contributes the
    index as it is before the tie is made or broken.
    """

    neighbors: Literal["out", "in"] = "out"
    elementary = True
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self.contributions(state)

    def contributions(self, state: State) -> Any:
        alters, degree = ties(state.x, self.neighbors), degrees(state, self.neighbors)
        shared = alters @ alters.T
        return mean(shared, degree[:, None] + degree[None, :] - shared)


class DyadicClosure(Family, NetworkEffect):
    r"""The tendency to close paths of two steps, of which one or both are a dyadic covariate.

    .. math:: s_i = \sum_{j,h} x_{ij} a_{ih} b_{hj}

    `first` says which matrix a is, and `second` which b is: the covariate ``"w"``, the network
    ``"x"``, or the transposes ``"w.T"`` and ``"x.T"``. Here w is not centred. With `closing_only`,
    a tie contributes only the paths that it closes, and not those that it starts.
    """

    _variables = ("dyadic",)
    first: Literal["w", "w.T", "x", "x.T"] = "w"
    second: Literal["w", "w.T", "x", "x.T"] = "w"
    closing_only: bool = False

    def _prepare(self) -> None:
        self._require("w" in self.first + self.second, "needs the covariate as one of its steps")
        self.elementary = self.closing_only
        starts_paths = self.first == "x" and not self.closing_only
        self.interaction = "general" if starts_paths else "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self._paths(state, self._uncentred(state))

    def target(self, state: State) -> Any:
        return state.x * self._paths(state, self._uncentred(state) * state.known.v)

    def _uncentred(self, state: State) -> Any:
        pairs = state.others if state.constants[0].has_second_mode else state.other_actors
        return (state.v + state.v_center) * pairs

    def _paths(self, state: State, w: Any) -> Any:
        steps = {"w": w, "w.T": w.T, "x": state.x, "x.T": state.x.T}
        return steps[self.first] @ steps[self.second]


class WeightedAgreement(Family, NetworkEffect):
    r"""The tendency to choose those who make the same choices, weighted by their popularity.

    .. math:: s_i = \sum_{j,h} x_{ij} a_{ih} a_{jh} f(b_{+h})

    a and b are the two named networks. `weight` chooses f: ``"identity"``, ``"sqrt"``, or
    ``"inverse"`` for 1 / (d + 1). The effect is elementary.
    """

    _variables, _required = ("network", "network"), 2
    weight: Literal["identity", "sqrt", "inverse"] = "identity"
    elementary = True

    def formula(self, state: State) -> Any:
        a, b = state.covariates
        degree = b.sum(axis=0)
        if self.weight == "inverse":
            weight = 1 / (degree + 1)
        else:
            weight = root(degree, self.weight == "sqrt")
        return state.x * ((a * weight[None, :]) @ a.T)
