"""Effects on how often actors may make a change."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._checks import one_of
from netdyn.effects.base import RateEffect
from netdyn.effects.definition import Takes
from netdyn.effects.pieces import DIRECTIONS, Direction, degrees, require_directed
from netdyn.effects.state import State


class CovariateRate(RateEffect):
    r"""Actors with high values of a covariate make changes more often.

    .. math:: \lambda_i \propto \exp(\alpha v_i)

    The logarithm of the rate is linear in the covariate, as in equation 30 of Snijders (2001). As
    in RSiena, a behaviour that serves as v is not centred.

    RSiena: ``RateX``.
    """

    _takes = "covariate"

    def formula(self, state: State) -> Any:
        observed = state.constants[0]
        return state.v + observed.center if observed.is_behavior else state.v


class LinearDegreeRate(RateEffect):
    """A rate that is linear in a degree. Several of these are averaged."""

    _takes: ClassVar[Takes] = "network"
    _direction: ClassVar[Direction]

    def formula(self, state: State) -> Any:
        if self._direction == "reciprocated":
            require_directed(state)
        degree = degrees(state, self._direction)
        # The rate divides this by n - 1, which must give the share of the possible ties.
        return degree * (state.n - 1) / state.x.shape[1] if state.is_two_mode else degree


class OutdegreeRate(LinearDegreeRate):
    r"""Actors who choose many make changes more often.

    .. math:: \lambda_i \propto p_i e^\alpha + (1 - p_i) e^{-\alpha}, \quad p_i = x_{i+} / (n - 1)

    The rate is linear in the out-degree, as in equation 31 of Snijders (2001). Several effects of
    this form are averaged, not multiplied. In a two-mode network, p is the share of the second
    mode's nodes that the actor chooses.

    RSiena: none; its ``outRate`` is `ExponentialDegreeRate`.
    """

    _direction = "out"


class IndegreeRate(LinearDegreeRate):
    r"""Actors whom many choose make changes more often.

    .. math:: \lambda_i \propto p_i e^\alpha + (1 - p_i) e^{-\alpha}, \quad p_i = x_{+i} / (n - 1)

    RSiena: none; its ``inRate`` is `ExponentialDegreeRate`.
    """

    _direction = "in"


class ReciprocalDegreeRate(LinearDegreeRate):
    r"""Actors with many reciprocated ties make changes more often.

    .. math:: \lambda_i \propto p_i e^\alpha + (1 - p_i) e^{-\alpha}, \quad
              p_i = \textstyle\sum_j x_{ij} x_{ji} / (n - 1)

    RSiena: none; its ``recipRate`` is `ExponentialDegreeRate`.
    """

    _direction = "reciprocated"


_TRANSFORMS: dict[str, Callable[[Any], Any]] = {
    "identity": lambda degree: degree,
    "log": np.log1p,
    "inverse": lambda degree: 1 / (degree + 1),
}


class ExponentialDegreeRate(RateEffect):
    r"""A degree multiplies the rate through an exponential link.

    .. math:: \lambda_i \propto \exp(\alpha f(d_i))

    `degree` says whether d is the ``"out"``-, ``"in"``- or ``"reciprocated"`` degree. `transform`
    chooses f: ``"identity"``, ``"log"`` for ln(d + 1), or ``"inverse"`` for 1 / (d + 1).

    RSiena: ``outRate``, ``inRate``, ``recipRate``, each also with ``Log`` and ``Inv``.
    """

    _takes = "network"

    def __init__(
        self,
        network: str | None = None,
        *,
        degree: Direction = "out",
        transform: Literal["identity", "log", "inverse"] = "identity",
    ) -> None:
        super().__init__(*filter(None, [network]))
        self.degree = one_of(degree, DIRECTIONS, "ExponentialDegreeRate's degree")
        self.transform = one_of(transform, _TRANSFORMS, "ExponentialDegreeRate's transform")

    @property
    def label(self) -> str:
        return self._label(self.degree, self.transform.replace("identity", ""))

    def formula(self, state: State) -> Any:
        if self.degree == "reciprocated":
            require_directed(state)
        return _TRANSFORMS[self.transform](degrees(state, self.degree))


class ObjectiveRate(RateEffect):
    r"""Actors whose options are worth more make changes more often.

    .. math:: \lambda_i \propto \sum_{j \ne i} \exp f_i(x(i \leadsto j))

    It has no parameter of its own. With `NetworkCount` effects in the objective function and
    ``allow_no_change=False``, the network's limiting distribution is the ERGM with the same
    statistics and parameters. The rate is equation 43 of Snijders (2001).

    RSiena: none.
    """

    _takes = "nothing"
