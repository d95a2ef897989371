"""Effects on a behaviour z, which is centred.

An effect of a network takes the network's name, which may be left out if there is only one.
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from netdyn._checks import one_of
from netdyn._typing import Floats
from netdyn.effects.base import BehaviorEffect, Interaction, KernelCall
from netdyn.effects.definition import Takes
from netdyn.effects.neighbors import DIRECTIONS, Direction, neighbors
from netdyn.effects.state import Constants, State
from netdyn.errors import ModelError


class LinearShape(BehaviorEffect):
    r"""The basic drive toward high values, which acts as the intercept.

    .. math:: s_i = z_i

    RSiena: ``linear``.
    """

    _takes = "nothing"
    interaction = "ego"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.z[ego])

    def _kernel(self, constants: Constants) -> KernelCall:
        return KernelCall("linear_shape")


class QuadraticShape(BehaviorEffect):
    r"""The behaviour's effect on itself: toward the mean if negative, else toward the extremes.

    .. math:: s_i = z_i^2

    RSiena: ``quad``.
    """

    _takes = "nothing"
    interaction = "general"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.z[ego] ** 2)

    def _kernel(self, constants: Constants) -> KernelCall:
        return KernelCall("quadratic_shape")


class EffectFrom(BehaviorEffect):
    r"""A covariate or another behaviour drives this one up.

    .. math:: s_i = z_i v_i

    RSiena: ``effFrom``.
    """

    _takes = "covariate"
    interaction = "ego"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.z[ego] * state.v[ego])

    def _kernel(self, constants: Constants) -> KernelCall:
        return KernelCall("effect_from")


class Influence(BehaviorEffect):
    """An effect of the behaviour of the ego's neighbours."""

    _takes: ClassVar[Takes] = "network"
    _average: ClassVar[bool]

    def __init__(self, network: str | None = None, *, alters: Direction = "out") -> None:
        super().__init__(*filter(None, [network]))
        self.alters = one_of(alters, DIRECTIONS, f"{type(self).__name__}'s alters")

    @property
    def label(self) -> str:
        return self._label("" if self.alters == "out" else self.alters)

    def _over_alters(self, state: State, ego: int, values: Floats) -> float:
        tied = neighbors(state, ego, self.alters)
        return float(tied @ values / (max(tied.sum(), 1) if self._average else 1))


class _AlterBehavior(Influence):
    interaction: Interaction | None = "ego"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.z[ego] * self._over_alters(state, ego, state.z))

    def _kernel(self, constants: Constants) -> KernelCall:
        return KernelCall("alter_behavior", (DIRECTIONS.index(self.alters), self._average))


class _BehaviorSimilarity(Influence):
    interaction: Interaction | None = "general"

    def statistic(self, state: State, ego: int) -> float:
        similarity = 1 - np.abs(state.z - state.z[ego]) / state.z_range
        return self._over_alters(state, ego, similarity - state.z_mean_similarity)

    def _kernel(self, constants: Constants) -> KernelCall:
        scale = (constants.z_range, constants.z_mean_similarity)
        name = "siena_total_similarity" if self.elementary else "behavior_similarity"
        return KernelCall(name, (DIRECTIONS.index(self.alters), self._average, *scale))


class AverageAlter(_AlterBehavior):
    r"""Influence: the higher one's alters are on average, the stronger the drive upward.

    .. math:: s_i = z_i \sum_j x_{ij} z_j / x_{i+}

    It is 0 without alters. `alters` may also be ``"in"`` or ``"reciprocated"``.

    RSiena: ``avAlt``, ``avInAlt``, ``avRecAlt``.
    """

    _average = True


class TotalAlter(_AlterBehavior):
    r"""Influence that grows with the number of alters who are high or low.

    .. math:: s_i = z_i \sum_j x_{ij} z_j

    `alters` may also be ``"in"`` or ``"reciprocated"``.

    RSiena: ``totAlt``, ``totInAlt``, ``totRecAlt``.
    """

    _average = False


class AverageSimilarity(_BehaviorSimilarity):
    r"""Influence: the wish to be like one's alters, however many they are.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}}) / x_{i+}

    It is 0 without alters. `alters` may also be ``"in"`` or ``"reciprocated"``.

    RSiena: ``avSim``.
    """

    _average = True


class TotalSimilarity(_BehaviorSimilarity):
    r"""Influence: the wish to be like one's alters, stronger the more of them there are.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}})

    `alters` may also be ``"in"`` or ``"reciprocated"``. RSiena 1.6.2 departs from this formula,
    which is also its manual's: it subtracts :math:`x_{i+} \overline{\mathrm{sim}}` from the
    value of every step, up or down. With `step_cost` the effect does the same.

    RSiena: ``totSim``.
    """

    _average = False

    def __init__(
        self, network: str | None = None, *, alters: Direction = "out", step_cost: bool = False
    ) -> None:
        super().__init__(network, alters=alters)
        if step_cost and alters != "out":
            raise ModelError("TotalSimilarity has a step_cost only with alters='out'.")
        self.elementary = bool(step_cost)

    @property
    def label(self) -> str:
        return self._label("step cost") if self.elementary else super().label

    def changes(self, state: State, ego: int) -> Floats:
        cost = self.elementary * state.outdegree[ego] * state.z_mean_similarity
        return np.asarray(super().changes(state, ego) - cost)


class _PositionEffect(BehaviorEffect):
    """z_i times a function of one of the ego's degrees."""

    _takes: ClassVar[Takes] = "network"
    _direction: ClassVar[Direction]
    interaction: Interaction | None = "ego"

    def _f(self, degree: Floats) -> Floats:
        return degree

    def statistic(self, state: State, ego: int) -> float:
        degree = neighbors(state, ego, self._direction).sum(keepdims=True)
        return float(state.z[ego] * self._f(degree)[0])

    def _kernel(self, constants: Constants) -> KernelCall:
        table = self._f(np.arange(constants.n + 1.0))
        return KernelCall("behavior_degree", (DIRECTIONS.index(self._direction),), table)


class Indegree(_PositionEffect):
    r"""Being chosen by many drives the behaviour up.

    .. math:: s_i = z_i x_{+i}

    RSiena: ``indeg``.
    """

    _direction = "in"


class Outdegree(_PositionEffect):
    r"""Choosing many drives the behaviour up.

    .. math:: s_i = z_i x_{i+}

    RSiena: ``outdeg``.
    """

    _direction = "out"


class ReciprocalDegree(_PositionEffect):
    r"""Having many reciprocated ties drives the behaviour up.

    .. math:: s_i = z_i \sum_j x_{ij} x_{ji}

    RSiena: ``recipDeg``.
    """

    _direction = "reciprocated"


class InIsolate(_PositionEffect):
    r"""Being chosen by nobody drives the behaviour up.

    .. math:: s_i = z_i I\{x_{+i} = 0\}

    RSiena: ``isolate``.
    """

    _direction = "in"

    def _f(self, degree: Floats) -> Floats:
        return np.asarray(degree == 0, dtype=float)
