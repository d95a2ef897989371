"""Effects on a behaviour of a network and a covariate together."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import BehaviorEffect
from netdyn.effects.definition import Takes
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    CANCELLED,
    Direction,
    behavior_similarity,
    beyond_alters,
    centred_mean,
    covariate_mean,
    extreme,
    mean,
    over_alters,
    same,
    ties,
)
from netdyn.effects.state import State


class AlterCovariate(Family, BehaviorEffect):
    r"""The alters' values of a covariate drive the behaviour up.

    .. math:: s_i = z_i f\{v_j : x_{ij} = 1\}

    `summary` chooses f: the ``"average"``, ``"total"``, ``"maximum"`` or ``"minimum"``, or the
    ``"share"`` or the ``"number"`` of alters who have the ego's value. The extremes are those of
    the observed values. Without alters, they are the covariate's mean and the others 0. `alters`
    may also be ``"in"`` or ``"reciprocated"``.
    """

    _variables = ("covariate", "network")
    summary: Literal["average", "total", "maximum", "minimum", "share", "number"] = "average"
    alters: Direction = "out"
    interaction = "ego"

    def _kinds(self) -> tuple[Takes, ...]:
        kinds = super()._kinds()
        return ("category", *kinds[1:]) if self.summary in ("share", "number") else kinds

    def formula(self, state: State) -> Any:
        return state.z * self._summary(state, ties(state.x, self.alters))

    def target(self, state: State) -> Any:
        if self.summary in ("maximum", "minimum"):
            return state.known.z * self.formula(state)
        known = state.known.v
        if not state.is_two_mode:
            known = known * state.known.z
        egos = known if self.summary in ("share", "number") else state.known.z
        return egos * state.z * self._summary(state, ties(state.x, self.alters) * known[None, :])

    def _summary(self, state: State, alters: Any) -> Any:
        if self.summary in ("maximum", "minimum"):
            observed = alters * state.known.v[None, :]
            return extreme(observed, state.v, self.summary == "maximum", centred_mean(state))
        if self.summary in ("share", "number"):
            return over_alters(alters, same(state.v), self.summary == "share")
        return over_alters(alters, state.v[None, :], self.summary == "average")


class ModeratedInfluence(Family, BehaviorEffect):
    r"""Influence whose strength depends on a covariate.

    .. math:: s_i = z_i \sum_j x_{ij} v_j z_j / x_{i+}

    With `by` ``"ego"`` the weight is :math:`v_i`, and with ``"same"`` only the alters who have the
    ego's value count, in the degree too. With `similarity`, the centred similarity replaces
    :math:`z_i z_j`. Unless `average`, the sum is not divided. `alters` may also be ``"in"`` or
    ``"reciprocated"``.
    """

    _variables = ("covariate", "network")
    by: Literal["alter", "ego", "same"] = "alter"
    similarity: bool = False
    alters: Direction = "out"
    average: bool = True

    def _prepare(self) -> None:
        self.interaction = "general" if self.similarity else "ego"

    def _kinds(self) -> tuple[Takes, ...]:
        kinds = super()._kinds()
        return ("category", *kinds[1:]) if self.by == "same" else kinds

    def formula(self, state: State) -> Any:
        return self._statistic(state, ties(state.x, self.alters))

    def target(self, state: State) -> Any:
        z, both = state.known.z, state.known.z * state.known.v
        if self.by == "ego" and not self.similarity:  # the covariate times AverageAlter's target
            return both * self.formula(state)
        egos, alters = z if self.by == "alter" else both, z if self.by == "ego" else both
        return egos * self._statistic(state, ties(state.x, self.alters) * alters[None, :])

    def _statistic(self, state: State, alters: Any) -> Any:
        z, v = state.z, state.v
        values = behavior_similarity(state) if self.similarity else z[:, None] * z[None, :]
        if self.by == "same":
            return over_alters(alters * same(v), values, self.average)
        weights = v[:, None] if self.by == "ego" else v[None, :]
        return over_alters(alters, weights * values, self.average)


class DistanceTwoCovariate(Family, BehaviorEffect):
    r"""The values of the alters of one's alters drive the behaviour up.

    .. math:: s_i = z_i \sum_j x_{ij} \breve v_j / x_{i+}, \quad
              \breve v_j = \textstyle\sum_{h \ne i} x_{jh} v_h / \sum_{h \ne i} x_{jh}

    The options are those of `DistanceTwoInfluence`. An average over nobody is the covariate's mean.
    """

    _variables = ("covariate", "network")
    second: Literal["out", "in"] = "out"
    average: bool = True
    average_second: bool = True
    interaction = "ego"

    def formula(self, state: State) -> Any:
        total, count = beyond_alters(ties(state.x, self.second), state.v)
        values = covariate_mean(state, total, count) if self.average_second else total
        total = (state.x * values).sum(axis=1)
        return state.z * (covariate_mean(state, total, state.outdegree) if self.average else total)


class DyadicInfluence(Family, BehaviorEffect):
    r"""Influence in which each alter is weighted by a dyadic covariate.

    .. math:: s_i = \sum_j x_{ij} w_{ij} f_{ij} / d_i

    `of` chooses f: ``"behavior"`` :math:`z_i z_j`, the centred ``"similarity"``, or :math:`z_i`
    for the ``"weights"`` alone. `divisor` chooses d: the ``"degree"``, the sum of the alters'
    ``"weights"``, or ``"none"``. With `alters` ``"in"``, j are those who choose i.
    """

    _variables = ("dyadic", "network")
    of: Literal["behavior", "similarity", "weights"] = "behavior"
    divisor: Literal["degree", "weights", "none"] = "degree"
    alters: Literal["out", "in"] = "out"

    def _prepare(self) -> None:
        self.interaction = "general" if self.of == "similarity" else "ego"

    def formula(self, state: State) -> Any:
        return self._statistic(state, ties(state.x, self.alters))

    def target(self, state: State) -> Any:
        known = state.known.z
        alters = ties(state.x, self.alters) * state.known.v
        if self.of == "similarity":
            alters = alters * known[None, :]
        return known * self._statistic(state, alters)

    def _statistic(self, state: State, alters: Any) -> Any:
        z, weights = state.z, alters * state.v
        if self.of == "similarity":
            total = (weights * behavior_similarity(state)).sum(axis=1)
        else:
            total = z * (weights @ z if self.of == "behavior" else weights.sum(axis=1))
        if self.divisor != "weights":
            return mean(total, alters.sum(axis=1)) if self.divisor == "degree" else total
        divisor = weights.sum(axis=1)
        nonzero = abs(divisor) > CANCELLED
        return nonzero * total / np.where(nonzero, divisor, 1.0)
