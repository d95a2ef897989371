"""Effects of exposure to others' behaviour on how soon an actor changes its own."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.base import RateEffect
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    beyond_alters,
    mean,
)
from netdyn.effects.state import State


class Diffusion(Family, RateEffect):
    """A rate effect of the behaviour of others, on its own scale."""

    least: float = 0.0
    capped: bool = False

    def formula(self, state: State) -> Any:
        return self._exposure(state, state.x, state.z + state.z_center)

    def target(self, state: State) -> Any:
        # As in RSiena, an alter whose behaviour is missing at the start has not adopted, and a
        # tie that is missing at either end of the period does not exist.
        x, z = state.known.x * state.x, state.known.z * (state.z + state.z_center)
        return self._exposure(state, x, z)

    def _exposure(self, state: State, x: Any, z: Any) -> Any:
        raise NotImplementedError

    def _limited(self, exposure: Any, adopters: Any) -> Any:
        """Return the exposure, which is 0 with too few adopters and may have a cap."""
        if self.capped:
            exposure = np.minimum(exposure, self.least)
        return exposure * (adopters >= self.least) if self.least else exposure


class Exposure(Diffusion):
    r"""Actors whose alters have adopted a behaviour change theirs sooner.

    .. math:: \lambda_i \propto \exp(\alpha \textstyle\sum_j x_{ij} z_j a_{ij} / x_{i+})

    z is not centred. `weight` chooses a: ``"none"``, or the ``"ego indegree"``, ``"alter
    indegree"`` or ``"alter outdegree"``. Unless `average`, the sum is not divided. It is 0 with
    fewer than `least` adopters among the alters, and with `capped` it is at most that number.
    """

    _variables = ("network",)
    weight: Literal["none", "ego indegree", "alter indegree", "alter outdegree"] = "none"
    average: bool = True

    def _exposure(self, state: State, x: Any, z: Any) -> Any:
        weights = {"alter indegree": x.sum(axis=0), "alter outdegree": x.sum(axis=1)}
        total = self._limited(x @ (z * weights.get(self.weight, 1.0)), x @ (z >= 0.5))
        if self.weight == "ego indegree":
            total = total * x.sum(axis=0)
        return mean(total, x.sum(axis=1)) if self.average else total


class CovariateExposure(Diffusion):
    r"""Exposure that depends on how susceptible the ego is, or how infectious the alters are.

    .. math:: \lambda_i \propto \exp(\alpha v_i \textstyle\sum_j x_{ij} z_j / x_{i+})

    With `of` ``"alter"``, the weight is :math:`v_j`. The other options are those of `Exposure`.
    """

    _variables = ("covariate", "network")
    of: Literal["ego", "alter"] = "ego"
    average: bool = True

    def _exposure(self, state: State, x: Any, z: Any) -> Any:
        v = state.v
        if self.of == "ego":
            total = v * self._limited(x @ z, x @ (z >= 0.5))
        else:
            total = self._limited(x @ (v * z), x @ (z >= 0.5))
        return mean(total, x.sum(axis=1)) if self.average else total


class DistanceTwoExposure(Diffusion):
    r"""Exposure to the others who choose one's alters.

    .. math:: \lambda_i \propto \exp(\alpha \textstyle\sum_j x_{ij} f\{z_h : x_{hj} = 1, h \ne i\})

    `summary` chooses f: the ``"total"``, the ``"average"``, or whether ``"any"`` has adopted. With
    `average`, the sum is divided by the out-degree. The other options are those of `Exposure`.
    """

    _variables = ("network",)
    summary: Literal["total", "average", "any"] = "total"
    average: bool = False

    def _exposure(self, state: State, x: Any, z: Any) -> Any:
        values, count = beyond_alters(x.T, z)
        if self.summary != "total":
            values = mean(values, count) if self.summary == "average" else np.minimum(values, 1)
        adopters = beyond_alters(x.T, (z >= 0.5) * 1.0)[0]
        total = self._limited((x * values).sum(axis=1), (x * adopters).sum(axis=1))
        return mean(total, x.sum(axis=1)) if self.average else total
