"""Effects for the drift of a continuous behaviour, which `nd.SDE` models.

Any effect s_i on a behaviour that is linear in the ego's own z_i adds its slope to the drift.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import BehaviorEffect, SimpleEffect
from netdyn.effects.behavior import AverageAlter, LinearShape, ReciprocalDegree
from netdyn.effects.family import Family
from netdyn.effects.influence import AlterBehavior
from netdyn.effects.pieces import degrees, extreme, mean
from netdyn.effects.state import State


class Feedback(Family, BehaviorEffect):
    r"""A continuous behaviour's own level, not centred, drives it up; or down, as is usual.

    .. math:: s_i = z_i^2 / 2

    So it adds :math:`z_i` to the drift. Its target is the sum of :math:`z_i` at the period's end
    times :math:`z_i` at its start. Given the name of another variable v, it is :math:`z_i v_i`,
    with v not centred.

    RSiena: ``feedback``.
    """

    _variables, _required = ("covariate",), 0
    interaction = "general"

    def formula(self, state: State) -> Any:
        if self.covariate:
            return state.z * (state.v + state.v_center)
        return (state.z + state.z_center) ** 2 / 2


class Intercept(LinearShape):
    r"""The constant in the drift of a continuous behaviour.

    .. math:: s_i = z_i

    RSiena: ``intercept``.
    """


class RootDegree(Family, BehaviorEffect):
    r"""Having many ties drives the behaviour up, and each further one counts for less.

    .. math:: s_i = z_i \sqrt{x_{i+}}

    `degree` may also be ``"in"``, ``"reciprocated"``, or ``"unreciprocated"`` for the outgoing
    ties that are not returned.
    """

    _variables = ("network",)
    degree: Literal["out", "in", "reciprocated", "unreciprocated"] = "out"
    interaction = "ego"

    def formula(self, state: State) -> Any:
        if self.degree == "unreciprocated":
            return state.z * np.sqrt(state.outdegree - degrees(state, "reciprocated"))
        return state.z * np.sqrt(degrees(state, self.degree))


class DegreeSurplus(Family, BehaviorEffect):
    r"""Choosing more than being chosen drives the behaviour up.

    .. math:: s_i = z_i (x_{i+} - x_{+i}) / (x_{i+} + x_{+i})

    It is 0 without any ties.
    """

    _variables = ("network",)
    interaction = "ego"

    def formula(self, state: State) -> Any:
        sent, received = state.outdegree, state.indegree
        return state.z * mean(sent - received, sent + received)


# The next classes only stand in for other effects. In a target, `state.z` is not centred.


class OwnValue(Family, BehaviorEffect):
    """`Feedback` as the kernel takes it: a slope of 1, which it multiplies by the actor's value."""

    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.z

    def target(self, state: State) -> Any:
        return state.z * (state.start.z + state.z_center)


class _StandIn:
    """Messages show it as the effect that the user wrote, which is its last base class."""

    def __repr__(self) -> str:
        return super().__repr__().replace(type(self).__name__, type(self).__bases__[-1].__name__)


class _ContinuousAverageAlter(_StandIn, AverageAlter):
    """As in RSiena, the target leaves out the alters whose values are missing."""

    def target(self, state: State) -> Any:
        known = state.known.z
        return state.z * mean(state.x @ (known * state.z), state.x @ known)


class _ContinuousExtremeAlter(_StandIn, AlterBehavior):
    """As in RSiena, the target has the alters' centred values at the period's start."""

    def target(self, state: State) -> Any:
        return state.z * extreme(state.x, state.start.z, self.summary == "maximum", 0.0)


def in_drift(effect: SimpleEffect, behavior: str) -> SimpleEffect:
    """Return the effect that is computed for this one, when it explains a continuous behaviour."""
    names = effect._names()
    if effect in (Feedback(), Feedback(behavior)):
        return OwnValue()
    if type(effect) is AverageAlter and effect.alters == "out":
        return _ContinuousAverageAlter(*names)
    if type(effect) is AlterBehavior and effect.summary in ("maximum", "minimum"):
        is_plain = not (effect.weighted or effect.current_mean)
        return _ContinuousExtremeAlter(*names, summary=effect.summary) if is_plain else effect
    if type(effect) is ReciprocalDegree:  # RSiena takes the root for a continuous behaviour only
        return RootDegree(*names, degree="reciprocated")
    return effect
