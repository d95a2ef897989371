"""Effects of in- and out-degrees."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn._checks import flag, one_of
from netdyn.effects.base import Formula, NetworkEffect, TieSum
from netdyn.effects.pieces import Direction, degrees, reciprocated
from netdyn.effects.state import State
from netdyn.errors import ModelError

TargetDegrees = Literal["end", "start", "both"]
_TARGETS = ("end", "start", "both")


class _DegreeEffect(TieSum):
    """An effect of a function f of degrees: the degree itself, or its root if `sqrt`."""

    def __init__(self, *, sqrt: bool = False) -> None:
        self.sqrt = flag(sqrt, f"{type(self).__name__}'s sqrt")

    @property
    def label(self) -> str:
        return self._label("sqrt" if self.sqrt else "")

    def _f(self, degree: Any) -> Any:
        return np.sqrt(degree) if self.sqrt else degree


class _LaggedDegreeEffect(_DegreeEffect):
    """A degree effect whose target may use the degrees at the period's start."""

    def __init__(self, *, sqrt: bool = False, target: TargetDegrees = "end") -> None:
        super().__init__(sqrt=sqrt)
        self.target = one_of(target, _TARGETS, f"{type(self).__name__}'s target")

    def _method(self, name: str) -> Formula | None:
        # The option `target` takes the name that the method would have.
        users_formula = self._definer("formula") in self._user_classes()
        if name == "target" and self.target != "end" and not users_formula:
            return super()._method(name) or self._lagged_target
        return super()._method(name)

    def _lagged_degrees(self, state: State, direction: Direction) -> Any:
        before = degrees(state.start, direction)
        return before + degrees(state, direction) if self.target == "both" else before

    def _lagged_target(self, state: State) -> Any:
        raise NotImplementedError


class IndegreePopularity(_DegreeEffect):
    r"""The tendency to choose those whom many choose.

    .. math:: s_i = \sum_j x_{ij} f(x_{+j})

    f is the identity, or the square root if `sqrt`. This is "popularity" in Snijders (2001).

    RSiena: ``inPop``, ``inPopSqrt``.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self._f(state.indegree)[None, :]


class OutdegreePopularity(_LaggedDegreeEffect):
    r"""The tendency to choose those who choose many.

    .. math:: s_i = \sum_j x_{ij} f(x_{j+})

    f is the identity, or the square root if `sqrt`. This is "activity" in Snijders (2001). With
    `target` ``"start"`` the target uses the alters' degrees at the period's start, and with
    ``"both"`` their sum over both ends; as in RSiena, it then takes no root.

    RSiena: ``outPop``, ``outPopSqrt``.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self._f(state.outdegree)[None, :]

    def _lagged_target(self, state: State) -> Any:
        return state.x * self._lagged_degrees(state, "out")[None, :]


class IndegreeActivity(_LaggedDegreeEffect):
    r"""The tendency of those whom many choose to choose many.

    .. math:: s_i = x_{i+} f(x_{+i})

    f is the identity, or the square root if `sqrt`. With `target` ``"start"`` the target uses
    the in-degree at the period's start, and with ``"both"`` its sum over both ends.

    RSiena: ``inAct``, ``inActSqrt``.
    """

    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x * self._f(state.indegree)[:, None]

    def _lagged_target(self, state: State) -> Any:
        return state.x * self._f(self._lagged_degrees(state, "in"))[:, None]


class OutdegreeActivity(_DegreeEffect):
    r"""The tendency of those who choose many to choose more.

    .. math:: s_i = x_{i+} f(x_{i+})

    f is the identity, or the square root if `sqrt`.

    RSiena: ``outAct``, ``outActSqrt``.
    """

    def formula(self, state: State) -> Any:
        return state.x * self._f(state.outdegree)[:, None]


class ReciprocalActivity(_DegreeEffect):
    r"""The tendency of those with many reciprocated ties to choose more.

    .. math:: s_i = x_{i+} f(\textstyle\sum_h x_{ih} x_{hi})

    f is the identity, or the square root if `sqrt`.

    RSiena: ``reciAct``.
    """

    def formula(self, state: State) -> Any:
        return state.x * self._f(reciprocated(state).sum(axis=1))[:, None]


class TruncatedOutdegree(TieSum):
    r"""The extra value of an actor's first few ties.

    .. math:: s_i = \min(x_{i+}, c)

    Here c is `limit`. With c = 1, a negative value is a tendency to choose nobody.

    RSiena: ``outTrunc``.
    """

    def __init__(self, limit: int = 1) -> None:
        if not (isinstance(limit, int | float | np.integer) and limit >= 1 and limit % 1 == 0):
            raise ModelError(f"TruncatedOutdegree needs a whole limit from 1 up, not {limit!r}.")
        self.limit = int(limit)

    @property
    def label(self) -> str:
        return self._label(str(self.limit))

    def formula(self, state: State) -> Any:
        return state.x * (self.limit / np.maximum(state.outdegree, self.limit))[:, None]


class Isolate(NetworkEffect):
    r"""The tendency of those whom nobody chooses to choose nobody.

    .. math:: s_i = I\{x_{i+} = x_{+i} = 0\}

    In an undirected network, as in RSiena, an isolate's first tie costs 1, but breaking the last
    tie gains nothing. ``OutdegreeFunction(form="zero")`` counts both changes.

    RSiena: ``isolateNet``.
    """

    _takes = "nothing"
    interaction = "general"

    def _toggles_one_cell(self) -> bool:
        return self._definer("formula") is Isolate

    def formula(self, state: State) -> Any:
        isolated = (state.outdegree == 0) & (state.indegree == 0)
        return (1 - state.others) * isolated[:, None]


class Assortativity(_DegreeEffect):
    r"""The tendency of actors with high degrees to choose others with high degrees.

    .. math:: s_i = \sum_j x_{ij} f(d_i) f(e_j)

    `ego` says whether d is the ``"in"``- or the ``"out"``-degree, and `alter` the same for e.
    f is the square root, or the identity unless `sqrt`.

    RSiena: ``outOutAss``, ``outInAss``, ``inOutAss``, ``inInAss``.
    """

    def __init__(
        self,
        ego: Literal["in", "out"] = "out",
        alter: Literal["in", "out"] = "in",
        *,
        sqrt: bool = True,
    ) -> None:
        super().__init__(sqrt=sqrt)
        self.ego: Direction = one_of(ego, ("in", "out"), "Assortativity's ego")
        self.alter: Direction = one_of(alter, ("in", "out"), "Assortativity's alter")
        self.interaction = "dyadic" if ego == "in" else "general"

    @property
    def label(self) -> str:
        return self._label(self.ego, self.alter, "sqrt" if self.sqrt else "")

    def formula(self, state: State) -> Any:
        ego, alter = degrees(state, self.ego), degrees(state, self.alter)
        return state.x * self._f(ego)[:, None] * self._f(alter)[None, :]
