"""Effects on a behaviour z, which is centred.

An effect of a network takes the network's name, which may be left out if there is only one.
"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from netdyn._checks import one_of
from netdyn.effects.base import BehaviorEffect, Interaction
from netdyn.effects.definition import Takes
from netdyn.effects.pieces import DIRECTIONS, Direction, behavior_similarity, degrees, ties
from netdyn.effects.state import State
from netdyn.errors import ModelError


class LinearShape(BehaviorEffect):
    r"""The basic drive toward high values, which acts as the intercept.

    .. math:: s_i = z_i

    RSiena: ``linear``.
    """

    _takes = "nothing"
    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.z


class QuadraticShape(BehaviorEffect):
    r"""The behaviour's effect on itself: toward the mean if negative, else toward the extremes.

    .. math:: s_i = z_i^2

    RSiena: ``quad``.
    """

    _takes = "nothing"
    interaction = "general"

    def formula(self, state: State) -> Any:
        return state.z**2


class EffectFrom(BehaviorEffect):
    r"""A covariate or another behaviour drives this one up.

    .. math:: s_i = z_i v_i

    RSiena: ``effFrom``.
    """

    _takes = "covariate"
    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.z * state.v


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

    def _averaged(self, total: Any, count: Any) -> Any:
        """Return the mean over the alters if this effect takes one, and else their total."""
        return total / np.maximum(count, 1) if self._average else total


class _AlterBehavior(Influence):
    interaction: Interaction | None = "ego"

    def formula(self, state: State) -> Any:
        alters = ties(state.x, self.alters)
        return state.z * self._averaged(alters @ state.z, alters.sum(axis=1))

    def target(self, state: State) -> Any:
        # As in RSiena, an out-alter with a missing value counts as average; other alters drop out.
        alters, known = ties(state.x, self.alters), state.known.z
        count = state.outdegree if self.alters == "out" else alters @ known
        return known * state.z * self._averaged(alters @ (known * state.z), count)


class _BehaviorSimilarity(Influence):
    interaction: Interaction | None = "general"

    def formula(self, state: State) -> Any:
        alters = ties(state.x, self.alters)
        total = (alters * behavior_similarity(state)).sum(axis=1)
        return self._averaged(total, alters.sum(axis=1))

    def target(self, state: State) -> Any:
        known = state.known.z
        alters = ties(state.x, self.alters) * known[None, :]
        total = (alters * behavior_similarity(state)).sum(axis=1)
        return known * self._averaged(total, alters.sum(axis=1))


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

    def _has_steps(self) -> bool:
        return self.elementary and self._method("steps") is not None

    def steps(self, state: State) -> tuple[Any, Any]:
        """Return what a step down and a step up are worth with `step_cost`."""
        x, gap = state.x, state.z[None, :] - state.z[:, None]
        cost = state.outdegree * state.z_mean_similarity
        down = (x * (abs(gap) - abs(gap + 1))).sum(axis=1) / state.z_range
        up = (x * (abs(gap) - abs(gap - 1))).sum(axis=1) / state.z_range
        return down - cost, up - cost


class _PositionEffect(BehaviorEffect):
    """z_i times a function of one of the ego's degrees."""

    _takes: ClassVar[Takes] = "network"
    _direction: ClassVar[Direction]
    interaction: Interaction | None = "ego"

    def _f(self, degree: Any) -> Any:
        return degree

    def formula(self, state: State) -> Any:
        return state.z * self._f(degrees(state, self._direction))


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

    On a continuous behaviour it has the square root of that number, as in RSiena.

    RSiena: ``recipDeg``.
    """

    _direction = "reciprocated"


class InIsolate(_PositionEffect):
    r"""Being chosen by nobody drives the behaviour up.

    .. math:: s_i = z_i I\{x_{+i} = 0\}

    RSiena: ``isolate``.
    """

    _direction = "in"

    def _f(self, degree: Any) -> Any:
        return (degree == 0) * 1.0
