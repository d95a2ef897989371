"""Further effects of a covariate at the two ends of a tie."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from netdyn.effects.base import NetworkEffect
from netdyn.effects.definition import Takes
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    diagonal,
    gap,
    reciprocated,
    ties,
)
from netdyn.effects.state import State

_ROUNDING = 1e-12  # centring must not move a value that equals the cutoff to its other side


class Threshold(Family, NetworkEffect):
    r"""The tendency to choose actors whose value reaches a cutoff, or of those actors to choose.

    .. math:: s_i = \sum_j x_{ij} I\{v_j \ge c\}

    Here c is `cutoff`, on the centred scale. With `of` ``"ego"`` the value is :math:`v_i`, and with
    `below` it must be at most c.
    """

    _variables = ("covariate",)
    cutoff: float = 0.0
    of: Literal["alter", "ego"] = "alter"
    below: bool = False

    def _prepare(self) -> None:
        self.interaction = "ego" if self.of == "ego" else "dyadic"

    def formula(self, state: State) -> Any:
        v, c = state.v, self.cutoff
        reached = v <= c + _ROUNDING if self.below else v >= c - _ROUNDING
        return state.x * (reached[:, None] if self.of == "ego" else reached[None, :])


class PairValue(Family, NetworkEffect):
    r"""The tendency to choose by a function of the ego's and the alter's values.

    .. math:: s_i = \sum_j x_{ij} f(v_i, v_j)

    `form` chooses f(a, b): ``"sum"`` a + b, ``"sum of squares"`` a² + b², ``"product"`` ab,
    ``"ego times difference"`` a(b − a), ``"sign"`` the sign of b − a, or ``"unequal"`` I{a ≠ b}.
    With `reciprocated`, only reciprocated ties count.
    """

    _variables: ClassVar[tuple[Takes, ...]] = ("covariate",)
    form: Literal["sum", "sum of squares", "product", "ego times difference", "sign", "unequal"] = (
        "sum"
    )
    reciprocated: bool = False
    interaction = "dyadic"

    def _kinds(self) -> tuple[Takes, ...]:
        return ("category",) if self.form == "unequal" else self._variables

    def formula(self, state: State) -> Any:
        x = reciprocated(state) if self.reciprocated else state.x
        a, b = state.v[:, None], state.v[None, :]
        if self.form == "sum":
            return x * (a + b)
        if self.form == "sum of squares":
            return x * (a**2 + b**2)
        if self.form == "product":
            return x * a * b
        if self.form == "ego times difference":
            return x * a * (b - a)
        return x * (np.sign(b - a) if self.form == "sign" else a != b)


class DegreeGap(Family, NetworkEffect):
    r"""The distance between one's number of ties and a covariate, such as a desired number.

    .. math:: s_i = |x_{i+} - \lfloor v_i \rfloor|

    With `side` ``"above"`` or ``"below"``, only a degree on that side of the covariate counts.
    The covariate should not be centred.
    """

    _variables = ("covariate",)
    side: Literal["both", "above", "below"] = "both"
    interaction = "general"

    def formula(self, state: State) -> Any:
        return diagonal(state, gap(state.outdegree - np.floor(state.v), self.side))


class GroupMeanActivity(Family, NetworkEffect):
    r"""The tendency to choose more when the whole group has high values.

    .. math:: s_i = x_{i+} \sum_j v_j / n

    Unless `average`, the sum is not divided by n.
    """

    _variables = ("covariate",)
    average: bool = True
    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x * (state.v.mean() if self.average else state.v.sum())


class WeightedDegree(Family, NetworkEffect):
    r"""Popularity or activity, with a degree in which each neighbour counts for its value.

    .. math:: s_i = \sum_j x_{ij} f(\textstyle\sum_h x_{hj} v_h)

    That is the alter's in-degree; `of` may also be ``"ego"``, and `degree` ``"out"``. f is the
    identity, or the square root if `sqrt`, which needs a covariate without negative values. A tie
    contributes its term as it is before the tie is made or broken.
    """

    _variables = ("covariate",)
    of: Literal["alter", "ego"] = "alter"
    degree: Literal["in", "out"] = "in"
    sqrt: bool = False
    elementary = True

    def _prepare(self) -> None:
        self.interaction = "ego" if self.of == "ego" else "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self._weighted(state, state.v)

    def contributions(self, state: State) -> Any:
        return state.others * self._weighted(state, state.v)

    def target(self, state: State) -> Any:
        known = state.known.v
        is_of_alters = state.constants[0].has_second_mode == state.is_two_mode
        x = state.x * known[None, :] if is_of_alters else state.x
        return x * self._weighted(state, state.v * known)

    def _weighted(self, state: State, v: Any) -> Any:
        total, observed = ties(state.x, self.degree) @ v, state.constants[0]
        if self.sqrt:
            self._require(
                observed.lowest >= observed.center,
                f"takes a root, but {self.covariate!r} has negative values. Do not centre it",
            )
            total = np.sqrt(np.maximum(total, 0))
        return total[:, None] if self.of == "ego" else total[None, :]


class AlterActivity(Family, NetworkEffect):
    r"""The tendency to choose high actors, the more so the higher one's alters are already.

    .. math:: s_i = (\textstyle\sum_j x_{ij} v_j)^2
    """

    _variables = ("covariate",)
    interaction = "general"

    def formula(self, state: State) -> Any:
        x, v = state.x, state.v
        return x * v[None, :] * (x @ v)[:, None]

    def target(self, state: State) -> Any:
        x, v = state.x, state.v * state.known.v
        return x * v[None, :] * (x @ v)[:, None]


class PositiveAlters(Family, NetworkEffect):
    r"""The value of ties to actors with positive values, beyond the first few.

    .. math:: s_i = \max(\textstyle\sum_j x_{ij} I\{v_j > 0\} - c, 0)

    Here c is `cutoff`.
    """

    _variables = ("covariate",)
    cutoff: int = 1
    interaction = "general"

    def formula(self, state: State) -> Any:
        return diagonal(state, np.maximum(state.x @ (state.v > 0) - self.cutoff, 0))
