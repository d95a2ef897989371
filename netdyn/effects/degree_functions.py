"""Effects of further functions of degrees."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import NetworkEffect
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    Direction,
    degrees,
    diagonal,
    mean,
    mean_degree,
    require_directed,
    root,
)
from netdyn.effects.state import State


class _OfDegree(Family, NetworkEffect):
    """A sum over ties of a function f of the ego's or the alter's degree."""

    degree: Direction = "in"
    form: Literal["linear", "centred", "excess", "above", "inverse", "zero"] = "linear"
    sqrt: bool = False
    cutoff: float = 0.0
    current: bool = False
    target_degrees: Literal["end", "start", "both"] = "end"

    def _prepare(self) -> None:
        self._require(self.cutoff >= 0, "needs a cutoff of 0 or more")
        self.elementary = self.current

    def _has_contributions(self) -> bool:
        return self.elementary and super()._has_contributions()

    def _f(self, state: State, degree: Any) -> Any:
        if self.degree == "reciprocated":
            require_directed(state)
        value = root(degree, self.sqrt)
        if self.form == "centred":
            return value - root(mean_degree(state, self.degree), self.sqrt)
        if self.form == "excess":
            return np.maximum(value - root(self.cutoff, self.sqrt), 0)
        if self.form == "above":
            return (degree > self.cutoff) * 1.0
        if self.form == "inverse":
            return mean(degree > 0, value)
        return (degree == 0) * 1.0 if self.form == "zero" else value

    def _in_target(self, state: State) -> Any:
        """Return the degrees that the target uses."""
        now = degrees(state, self.degree)
        if self.target_degrees == "end":
            return now
        before = degrees(state.start, self.degree)
        return before + now if self.target_degrees == "both" else before


class DegreePopularity(_OfDegree):
    r"""The tendency to choose actors for a function of one of their degrees.

    .. math:: s_i = \sum_j x_{ij} f(d_j)

    `degree` says which degree d is. With r the identity, or the root if `sqrt`, and c the `cutoff`,
    `form` chooses f: ``"linear"`` r(d), ``"centred"`` r(d) − r(observed mean), ``"excess"``
    max(r(d) − r(c), 0), ``"above"`` I{d > c}, ``"inverse"`` 1 / r(d) or 0, or ``"zero"`` I{d = 0}.

    With `current`, a tie contributes f(d) as it is before the tie is made or broken. With
    `target_degrees` ``"start"`` the target uses the degrees at the period's start, and with
    ``"both"`` their sum over both ends; as in RSiena, it then applies no f.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self._f(state, degrees(state, self.degree))[None, :]

    def contributions(self, state: State) -> Any:
        return state.others * self._f(state, degrees(state, self.degree))[None, :]

    def target(self, state: State) -> Any:
        if self.target_degrees == "end":
            return self.formula(state)
        return state.x * self._in_target(state)[None, :]


class DegreeActivity(_OfDegree):
    r"""The tendency to choose more, by a function of one of one's own degrees.

    .. math:: s_i = x_{i+} f(d_i)

    The options are those of `DegreePopularity`, but the target always applies f. With `current`,
    the effect is one of the ego alone, so that it can weight any other in a product.
    """

    def _prepare(self) -> None:
        super()._prepare()
        self.interaction = "ego" if self.current or self.degree == "in" else "general"

    def formula(self, state: State) -> Any:
        return state.x * self._f(state, degrees(state, self.degree))[:, None]

    def contributions(self, state: State) -> Any:
        return state.others * self._f(state, degrees(state, self.degree))[:, None]

    def target(self, state: State) -> Any:
        return state.x * self._f(state, self._in_target(state))[:, None]


class DegreeSum(Family, NetworkEffect):
    r"""Activity plus popularity, which an undirected network can hardly tell apart.

    .. math:: s_i = \sum_j x_{ij} (f(x_{i+}) + f(x_{+j}))

    f is the identity, or the square root if `sqrt`. With `centred`, f of the observed mean degree
    is subtracted from each of the two.
    """

    sqrt: bool = False
    centred: bool = False
    interaction = "general"

    def formula(self, state: State) -> Any:
        return state.x * (self._f(state, "out")[:, None] + self._f(state, "in")[None, :])

    def _f(self, state: State, direction: Direction) -> Any:
        value = root(degrees(state, direction), self.sqrt)
        return value - root(mean_degree(state, direction), self.sqrt) if self.centred else value


class OutdegreeFunction(Family, NetworkEffect):
    r"""The value of having a certain number of ties.

    .. math:: s_i = f(x_{i+})

    With c the `cutoff`, `form` chooses f: ``"excess"`` max(d − c, 0), ``"above"`` I{d > c},
    ``"zero"`` I{d = 0}, ``"inverse"`` 1 / (d + c), or ``"inverse product"``
    1 / ((d + c)(d + c + 1)).
    """

    form: Literal["excess", "above", "zero", "inverse", "inverse product"] = "excess"
    cutoff: float = 1.0
    interaction = "general"

    def _prepare(self) -> None:
        self._require(self.cutoff > 0, "needs a positive cutoff")

    def formula(self, state: State) -> Any:
        d, c = state.outdegree, self.cutoff
        if self.form == "excess":
            return diagonal(state, np.maximum(d - c, 0))
        if self.form == "inverse":
            return diagonal(state, 1 / (d + c))
        if self.form == "inverse product":
            return diagonal(state, 1 / ((d + c) * (d + c + 1)))
        return diagonal(state, d > c if self.form == "above" else d == 0)


class ChosenActors(Family, NetworkEffect):
    r"""The wish that many actors be chosen at least a few times.

    .. math:: s_i = \sum_j x_{ij} I\{x_{+j} = c\}

    Here c is `least`, so a tie contributes 1 if it brings its alter up to c. With `silent`, only
    alters who choose nobody count. The target is the number of such actors with an in-degree of at
    least c, or with `exactly` the sum above.
    """

    least: int = 1
    silent: bool = False
    exactly: bool = False
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return self._counted(state) * (state.indegree == self.least)[None, :]

    def target(self, state: State) -> Any:
        if self.exactly:
            return self.formula(state)
        return self._counted(state) * mean(state.indegree >= self.least, state.indegree)[None, :]

    def _counted(self, state: State) -> Any:
        return state.x * (state.outdegree == 0)[None, :] if self.silent else state.x


class AverageDegreeActivity(Family, NetworkEffect):
    r"""The tendency to choose more when everyone does.

    .. math:: s_i = x_{i+} (x_{++} / n - c)

    Here c is `center`.
    """

    center: float = 0.0
    interaction = "general"

    def formula(self, state: State) -> Any:
        return state.x * (state.outdegree.mean() - self.center)
