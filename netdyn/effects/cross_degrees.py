"""Effects on a network x of the ties and the degrees in another network w."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from netdyn.effects.base import NetworkEffect
from netdyn.effects.definition import Takes
from netdyn.effects.family import Family
from netdyn.effects.pieces import Direction, over_alters, root, same, ties
from netdyn.effects.state import State


class CrossEffect(Family, NetworkEffect):
    """An effect whose last name is that of another network."""

    _variables: ClassVar[tuple[Takes, ...]] = ("network",)

    @classmethod
    def _least_variables(cls) -> int:
        return len(cls._variables)

    def _root(self, state: State, total: Any) -> Any:
        """Return the square root of a sum of the covariate's values, if none is negative."""
        observed = state.constants[0]
        self._require(
            observed.lowest >= observed.center,
            f"takes a root, but {self._names()[0]!r} has negative values. Do not centre it",
        )
        return np.sqrt(np.maximum(total, 0))  # rounding may leave a sum just below 0


def _mean_degree(state: State, degree: Literal["out", "in"]) -> float:
    """Return the other network's mean out-degree or in-degree over the observed waves."""
    senders, receivers = state.covariates[-1].shape
    outdegree = state.constants[-1].mean_degree
    return outdegree if degree == "out" else float(outdegree * senders / receivers)


class CrossTie(CrossEffect):
    r"""The tendency to choose those to whom one is tied in another network.

    .. math:: s_i = \sum_j x_{ij} w_{ij}

    With `direction` ``"in"`` the other tie is :math:`w_{ji}`, and with ``"reciprocated"`` both
    must exist.
    """

    direction: Direction = "out"
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * ties(state.v, self.direction)


class CrossDegree(CrossEffect):
    r"""Degrees in another network make actors popular or active in this one.

    .. math:: s_i = \sum_j x_{ij} (f(d_j) - f(\bar d))

    d is the ``"in"``- or ``"out"``-`degree` in w, and :math:`\bar d` its mean over all waves. It is
    that `of` the ``"alter"`` or the ``"ego"``. With ``"both"`` their two terms are multiplied, and
    ``"difference"`` is :math:`|f(d_i) - f(d_j)|`. `transform` chooses f: ``"identity"``,
    ``"sqrt"``, or ``"log"``, which is 0 for a degree of 0. With `inverse`, the term is
    :math:`1 / f(d)`, or 0 if that does not exist. With `multiplex`, only the ties count that are
    also in w.
    """

    of: Literal["alter", "ego", "both", "difference"] = "alter"
    degree: Literal["in", "out"] = "in"
    transform: Literal["identity", "sqrt", "log"] = "identity"
    inverse: bool = False
    multiplex: bool = False

    def _prepare(self) -> None:
        self.interaction = "ego" if self.of == "ego" and not self.multiplex else "dyadic"

    def formula(self, state: State) -> Any:
        w = state.v
        values = self._f(ties(w, self.degree).sum(axis=1))
        if self.inverse:
            values = (values > 0) / np.where(values > 0, values, 1.0)
        else:
            values = values - self._f(_mean_degree(state, self.degree))
        x = state.x * w if self.multiplex else state.x
        if self.of == "difference":
            return x * abs(values[:, None] - values[None, :])
        if self.of == "both":
            return x * values[:, None] * values[None, :]
        return x * (values[:, None] if self.of == "ego" else values[None, :])

    def _f(self, degree: Any) -> Any:
        if self.transform == "log":
            return np.log(degree + (degree == 0))
        return root(degree, self.transform == "sqrt")


class CrossDensity(CrossEffect):
    r"""The more ties another network has, the more everyone chooses in this one.

    .. math:: s_i = x_{i+} (w_{++} / n - c)

    Here c is `center`.
    """

    center: float = 0.0
    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x * (state.v.sum() / state.n - self.center)


class CrossPosition(CrossEffect):
    r"""One's position in another network makes one active or popular in this one.

    .. math:: s_i = x_{i+} f(p_i)

    `measure` chooses p in w: the ``"betweenness"``, as in `Betweenness`, or the number of
    ``"peers"``, who share an alter with i. f is the square root if `sqrt`. With
    ``"alters' popularity"`` the term is :math:`\sum_h w_{ih} (f(w_{+h}) - f(\bar d))`, where
    :math:`\bar d` is the observed mean in-degree. With `of` ``"alter"``, each tie has its alter's
    term.
    """

    measure: Literal["betweenness", "peers", "alters' popularity"] = "betweenness"
    of: Literal["ego", "alter"] = "ego"
    sqrt: bool = False

    def _prepare(self) -> None:
        self.interaction = "ego" if self.of == "ego" else "dyadic"

    def formula(self, state: State) -> Any:
        values = self._position(state, state.v)
        return state.x * (values[:, None] if self.of == "ego" else values[None, :])

    def _position(self, state: State, w: Any) -> Any:
        if self.measure == "peers":
            return root(((w @ w.T > 0) * state.other_actors).sum(axis=1), self.sqrt)
        if self.measure == "betweenness":
            unbridged = w.sum(axis=0)[:, None] - w.T - w.T @ w
            return root((w * unbridged).sum(axis=1), self.sqrt)
        return w @ (root(w.sum(axis=0), self.sqrt) - root(_mean_degree(state, "in"), self.sqrt))


class MultiplexDegree(CrossEffect):
    r"""Ties that exist in both networks gather at the actors who have many such ties.

    .. math:: s_i = \sum_j x_{ij} w_{ij} \textstyle\sum_h x_{ih} w_{ih}

    With `of` ``"alter"``, the last sum is :math:`\sum_h x_{hj} w_{hj}`. With `sqrt`, its square
    root is taken.
    """

    of: Literal["ego", "alter"] = "ego"
    sqrt: bool = False

    def formula(self, state: State) -> Any:
        both = state.x * state.v
        return both * root(both.sum(axis=1 if self.of == "ego" else 0, keepdims=True), self.sqrt)


class CrossCovariateDegree(CrossEffect):
    r"""A degree in another network, in which each neighbour counts by a covariate.

    .. math:: s_i = \sum_j x_{ij} \textstyle\sum_h w_{hj} v_h

    `of` and `degree` are as in `CrossDegree`. `summary` chooses the ``"total"`` of the neighbours'
    values, the ``"number"`` of neighbours who have the ego's value, or that number as a ``"share"``
    of all who have it. With `sqrt`, its square root is taken, which for a total needs a covariate
    without negative values.
    """

    _variables = ("covariate", "network")
    of: Literal["alter", "ego"] = "alter"
    degree: Literal["in", "out"] = "in"
    summary: Literal["total", "number", "share"] = "total"
    sqrt: bool = False

    def _prepare(self) -> None:
        self.interaction = "ego" if self.of == "ego" else "dyadic"

    def _kinds(self) -> tuple[Takes, ...]:
        return self._variables if self.summary == "total" else ("category", "network")

    def formula(self, state: State) -> Any:
        return state.x * self._degrees(state, ties(state.covariates[1], self.degree))

    def target(self, state: State) -> Any:
        x, known = state.x, state.known.v
        if self.summary != "total":
            x = x * known[:, None]
        elif state.is_two_mode == state.constants[0].has_second_mode:  # the alters have values
            x = x * known[None, :]
        return x * self._degrees(state, ties(state.covariates[1], self.degree) * known[None, :])

    def _degrees(self, state: State, neighbors: Any) -> Any:
        if self.summary == "total":
            values = self._root(state, neighbors @ state.v) if self.sqrt else neighbors @ state.v
            return values[:, None] if self.of == "ego" else values[None, :]
        equal = same(state.v)
        if self.of == "ego":
            count = (neighbors * equal).sum(axis=1)[:, None]
        else:
            count = equal @ neighbors.T
        if self.summary == "share":
            count = count / equal.sum(axis=1)[:, None]
        return root(count, self.sqrt)


class ActivityContagion(CrossEffect):
    r"""The tendency to choose many if one's neighbours in another network do so.

    .. math:: s_i = x_{i+} \sum_{h \ne i} a_{ih} (x_{h+} - \bar d)

    :math:`\bar d` is the observed mean out-degree of x. `through` chooses a: the ``"tie"``
    :math:`w_{ih}`, or the number of ``"shared alters"`` :math:`\sum_k w_{ik} w_{hk}`. With `sqrt`,
    the first takes the square roots of the degrees, and the second that of a. With `average`, the
    sum is divided by :math:`a_{i+}`. In an undirected network, a tie contributes the sum as it is
    before the change.
    """

    through: Literal["tie", "shared alters"] = "tie"
    average: bool = False
    sqrt: bool = False
    interaction = "ego"

    def _toggles_one_cell(self) -> bool:
        return self._definer("formula") is ActivityContagion

    def formula(self, state: State) -> Any:
        w, degree, usual = state.v, state.outdegree, state.x_constants.mean_degree
        if self.through == "tie":
            weights, excess = w, root(degree, self.sqrt) - root(usual, self.sqrt)
        else:
            weights, excess = root(w @ w.T, self.sqrt) * state.other_actors, degree - usual
        return state.x * over_alters(weights, excess[None, :], self.average)[:, None]


class PopularityAmongActive(CrossEffect):
    r"""The tendency to choose what those choose who are active in another network.

    .. math:: s_i = \sum_j x_{ij} \sum_{h \ne i} x_{hj} f(w_{h+})

    f is the square root if `sqrt`. If `centred`, f of the observed mean out-degree is subtracted.
    """

    sqrt: bool = False
    centred: bool = False
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        x, activity = state.x, root(state.v.sum(axis=1), self.sqrt)
        if self.centred:
            activity = activity - root(_mean_degree(state, "out"), self.sqrt)
        return x * ((activity @ x)[None, :] - x * activity[:, None])
