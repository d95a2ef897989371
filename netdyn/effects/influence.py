"""Further effects of the alters' behaviour on one's own."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import BehaviorEffect
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    LARGEST_DECAY,
    Direction,
    behavior_similarity,
    beyond_alters,
    dense_triads,
    extreme,
    geometric,
    mean,
    over_alters,
    ties,
)
from netdyn.effects.state import State


class AlterBehavior(Family, BehaviorEffect):
    r"""Influence through a summary of the alters' behaviour.

    .. math:: s_i = z_i f\{z_j : x_{ij} = 1\}

    `summary` chooses f: the ``"average"``, ``"total"``, ``"maximum"``, ``"minimum"``, or the
    ``"variance"`` less the observed variance. It is 0 without alters. With `weighted`, each value
    is first multiplied by its alter's in-degree. With `current_mean`, z is centred on the group's
    mean as it is now.
    """

    _variables = ("network",)
    summary: Literal["average", "total", "maximum", "minimum", "variance"] = "average"
    weighted: bool = False
    current_mean: bool = False

    def _prepare(self) -> None:
        self.interaction = "general" if self.current_mean else "ego"

    def formula(self, state: State) -> Any:
        z = state.z - state.z.mean() if self.current_mean else state.z
        return z * self._summary(state, z * state.indegree if self.weighted else z)

    def _summary(self, state: State, values: Any) -> Any:
        if self.summary == "variance":
            return _excess_variance(state, values)
        if self.summary in ("maximum", "minimum"):
            return extreme(state.x, values, self.summary == "maximum", 0.0)
        return over_alters(state.x, values[None, :], self.summary == "average")


def _excess_variance(state: State, values: Any) -> Any:
    """Return the variance among each actor's alters less the observed one, or 0 without any."""
    x, degree = state.x, state.outdegree
    variance = mean(x @ values**2, degree) - mean(x @ values, degree) ** 2
    return (degree > 0) * (variance - state.z_constants.variance)


class WeightedSimilarity(Family, BehaviorEffect):
    r"""The wish to be like one's alters, some of whom count for more.

    .. math:: s_i = \sum_j x_{ij} a_{ij} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}}) / x_{i+}

    `weight` chooses a: the ``"alter popularity"`` or ``"ego popularity"`` (in-degree), or the
    ``"variance"`` among the ego's alters less the observed one. Unless `average`, the sum is not
    divided. `alters` may also be ``"in"`` or ``"reciprocated"``.
    """

    _variables = ("network",)
    weight: Literal["alter popularity", "ego popularity", "variance"] = "alter popularity"
    alters: Direction = "out"
    average: bool = True
    interaction = "general"

    def formula(self, state: State) -> Any:
        return self._statistic(state, ties(state.x, self.alters))

    def target(self, state: State) -> Any:
        known = state.known.z
        alters = ties(state.x, self.alters)
        observed = alters * known[None, :]
        statistic = known * self._statistic(state, observed)
        if self.weight == "variance" and self.average:  # RSiena divides this one by all alters
            return statistic * mean(observed.sum(axis=1), alters.sum(axis=1))
        return statistic

    def _statistic(self, state: State, alters: Any) -> Any:
        alike = behavior_similarity(state)
        if self.weight == "alter popularity":
            return over_alters(alters, alike * state.indegree[None, :], self.average)
        own = _excess_variance(state, state.z) if self.weight == "variance" else state.indegree
        return own * over_alters(alters, alike, self.average)


class Attraction(Family, BehaviorEffect):
    r"""The wish to be like only those alters who are higher, or only those who are lower.

    .. math:: s_i = \sum_j x_{ij} (1 - \max(z_j - z_i, 0) / \mathrm{range}(z)) / x_{i+}

    With `toward` ``"lower"``, the difference is :math:`z_i - z_j`. Unless `average`, the sum is
    not divided.
    """

    _variables = ("network",)
    toward: Literal["higher", "lower"] = "higher"
    average: bool = True
    interaction = "general"

    def formula(self, state: State) -> Any:
        return over_alters(state.x, self._closeness(state), self.average)

    def target(self, state: State) -> Any:
        known = state.known.z
        return known * over_alters(state.x * known[None, :], self._closeness(state), self.average)

    def _closeness(self, state: State) -> Any:
        lead = state.z[None, :] - state.z[:, None]
        return 1 - np.maximum(lead if self.toward == "higher" else -lead, 0) / state.z_range


class TriadSimilarity(Family, BehaviorEffect):
    r"""The wish to be like those with whom one is in dense triads.

    .. math:: s_i = \sum_j t_{ij} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}})

    Here :math:`t_{ij}` is the number of triads of i and j that have `least` ties or more.
    """

    _variables = ("network",)
    least: Literal[5, 6] = 5
    interaction = "general"

    def formula(self, state: State) -> Any:
        return (dense_triads(state.x, self.least) * behavior_similarity(state)).sum(axis=1)

    def target(self, state: State) -> Any:
        known = state.known.z
        x = state.x * known[:, None] * known[None, :]
        return (dense_triads(x, self.least) * behavior_similarity(state)).sum(axis=1)


class DistanceTwoInfluence(Family, BehaviorEffect):
    r"""Influence of the alters of one's alters.

    .. math:: s_i = z_i \sum_j x_{ij} \breve z_j / x_{i+}, \quad
              \breve z_j = \textstyle\sum_{h \ne i} x_{jh} z_h / \sum_{h \ne i} x_{jh}

    With `second` ``"in"``, h are those who choose j. Unless `average`, the sum over j is not
    divided, and unless `average_second`, that over h is not. Unless `centred`, z is on its own
    scale.
    """

    _variables = ("network",)
    second: Literal["out", "in"] = "out"
    average: bool = True
    average_second: bool = True
    centred: bool = True
    interaction = "ego"

    def formula(self, state: State) -> Any:
        z = state.z if self.centred else state.z + state.z_center
        total, count = beyond_alters(ties(state.x, self.second), z)
        values = mean(total, count) if self.average_second else total
        return z * over_alters(state.x, values, self.average)


class DistanceTwoSimilarity(Family, BehaviorEffect):
    r"""The wish to be like the others who choose one's alters.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}(z_i, \breve z_j) - \overline{\mathrm{sim}}) / x_{i+}

    Here :math:`\breve z_j` is the average of the others who choose j, and an alter without any
    adds 0. Unless `average`, the sum is not divided.
    """

    _variables = ("network",)
    average: bool = True
    interaction = "general"

    def formula(self, state: State) -> Any:
        total, count = beyond_alters(state.x.T, state.z)
        distance = abs(state.z[:, None] - mean(total, count))
        alike = (count > 0) * (1 - distance / state.z_range - state.z_mean_similarity)
        return over_alters(state.x, alike, self.average)


class GWDSPInfluence(Family, BehaviorEffect):
    r"""Influence of those whom one reaches in two steps, where each further path adds less.

    .. math:: s_i = z_i \sum_{j \ne i} z_j e^\alpha (1 - (1 - e^{-\alpha})^{p_{ij}})

    `decay` and `second` are as in `GWDSP`. Unless `centred`, z is on its own scale.
    """

    _variables = ("network",)
    decay: float = 0.69
    second: Literal["out", "in"] = "out"
    centred: bool = True
    interaction = "ego"

    def _prepare(self) -> None:
        self._require(0 <= self.decay <= LARGEST_DECAY, f"needs a decay from 0 to {LARGEST_DECAY}")

    def formula(self, state: State) -> Any:
        x, z = state.x, state.z if self.centred else state.z + state.z_center
        weights = geometric(x @ ties(x, self.second), self.decay) * state.other_actors
        return z * (weights @ z)
