"""Effects on a behaviour of its own level, of the group's, and of one's position."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from netdyn.effects.base import BehaviorEffect
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    Direction,
    dense_triads,
    gap,
    mean,
    over_alters,
    ties,
)
from netdyn.effects.state import State


class SquaredBehavior(Family, BehaviorEffect):
    r"""The quadratic shape around another point than the observed mean.

    .. math:: s_i = (z_i - c)^2

    With `around` ``"current mean"`` c is the group's mean as it is now, and with ``"zero"`` the
    zero of the behaviour's own scale.
    """

    around: Literal["current mean", "zero"] = "current mean"
    interaction = "general"

    def formula(self, state: State) -> Any:
        z = state.z
        return (z + state.z_center if self.around == "zero" else z - z.mean()) ** 2


class BehaviorThreshold(Family, BehaviorEffect):
    r"""The value of being at or above one level of the behaviour.

    .. math:: s_i = I\{z_i \ge c\}

    Here c is `level`, and z is not centred.
    """

    level: float = 1.0
    interaction = "general"

    def formula(self, state: State) -> Any:
        # Levels are whole numbers, so half a step is a safe margin for the rounding of centring.
        return (state.z + state.z_center > math.ceil(self.level) - 0.5) * 1.0


class Inertia(Family, BehaviorEffect):
    r"""The reluctance to take any step, up or down.

    .. math:: s_i = -|z_i - z_i(\mathrm{start})|

    That is the target. Every step is worth −1.
    """

    elementary = True
    interaction = "general"

    def formula(self, state: State) -> Any:
        return -abs(state.z - state.start.z)

    def steps(self, state: State) -> tuple[Any, Any]:
        cost = 0 * state.z - 1
        return cost, cost


class GroupSimilarity(Family, BehaviorEffect):
    r"""The wish to be like all those whose behaviour is near one's own, or far from it.

    .. math:: s_i = \sum_{j \ne i} \max(c - |z_i - z_j|, 0)

    Here c is `within`. Unless `near`, the minimum replaces the maximum.
    """

    within: float = 2.0
    near: bool = True
    interaction = "general"

    def formula(self, state: State) -> Any:
        z = state.z
        closeness = self.within - abs(z[:, None] - z[None, :])
        part = np.maximum(closeness, 0) if self.near else np.minimum(closeness, 0)
        return (part * state.other_actors).sum(axis=1)


class GroupInfluence(Family, BehaviorEffect):
    r"""Influence of the whole group: the higher it is, the stronger the drive upward.

    .. math:: s_i = z_i (\textstyle\sum_j z_j / n + \bar z - c)

    Here :math:`\bar z` is the observed mean, and c is `center`, by default the same. Unless
    `average`, the sum is not divided. With `weighted`, each actor counts as often as it is chosen.
    """

    _variables, _required = ("network",), 0
    average: bool = True
    weighted: bool = False
    center: float | None = None
    interaction = "general"

    def _prepare(self) -> None:
        self._require(self.weighted or not self.covariate, "reads a network only if weighted")

    def formula(self, state: State) -> Any:
        z = state.z
        if self.weighted:
            total, count = (z * state.indegree).sum(), state.indegree.sum()
        else:
            total, count = z.sum(), state.n
        return z * ((mean(total, count) if self.average else total) + self._offset(state))

    def _offset(self, state: State) -> float:
        return 0.0 if self.center is None else state.z_center - self.center


class Position(Family, BehaviorEffect):
    r"""One's position in a network drives the behaviour up.

    .. math:: s_i = z_i p_i

    `measure` chooses p: whether i ``"chooses nobody"``, the ``"average popularity"`` or the
    ``"total popularity"`` (in-degree) of its alters, or its number of ``"dense triads"``, with
    five ties or more, or of ``"complete triads"``.
    """

    _variables = ("network",)
    measure: Literal[
        "chooses nobody",
        "average popularity",
        "total popularity",
        "dense triads",
        "complete triads",
    ] = "chooses nobody"
    interaction = "ego"

    def formula(self, state: State) -> Any:
        x, z = state.x, state.z
        if self.measure == "chooses nobody":
            return z * (state.outdegree == 0)
        if self.measure in ("dense triads", "complete triads"):
            return z * dense_triads(x, 5 if self.measure == "dense triads" else 6).sum(axis=1) / 2
        return z * over_alters(x, state.indegree[None, :], self.measure == "average popularity")


class DegreeContrast(Family, BehaviorEffect):
    r"""The distance between one's number of ties and a covariate drives the behaviour up.

    .. math:: s_i = z_i |x_{i+} - v_i|

    With `side` ``"above"`` or ``"below"``, only a degree on that side of the covariate counts.
    """

    _variables = ("covariate", "network")
    side: Literal["both", "above", "below"] = "both"
    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.z * gap(state.outdegree - state.v, self.side)


class MultiplexPosition(Family, BehaviorEffect):
    r"""Having many neighbours in two networks at once drives the behaviour up.

    .. math:: s_i = z_i \sum_j x_{ij} w_{ij}

    x and w are the two named networks. `first` and `second` are the directions of their ties:
    ``"out"``, ``"in"`` or ``"reciprocated"``. With `less_degree`, the ego's number of neighbours in
    x is subtracted from the sum.
    """

    _variables, _required = ("network", "network"), 2
    first: Direction = "out"
    second: Direction = "out"
    less_degree: bool = False
    interaction = "ego"

    def formula(self, state: State) -> Any:
        neighbors = ties(state.x, self.first)
        count = (neighbors * ties(state.v, self.second)).sum(axis=1)
        return state.z * (count - neighbors.sum(axis=1) if self.less_degree else count)
