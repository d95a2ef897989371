"""The map from the unknowns of an estimator to the coefficients of a kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.errors import ModelError

_LARGEST_EXPONENT = 700  # exp overflows from 710 on


class Curve(NamedTuple):
    """Some parameters that act only through further coefficients."""

    parameters: list[int]
    # From their values to those coefficients, and to the derivatives as coefficient x parameter.
    function: Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class ParameterMap:
    """Leads from the unknowns to all parameters, and from those to the coefficients."""

    theta: Floats  # all parameters; the unknowns take the place of the free ones
    free: Flags  # by parameter; the others are fixed
    is_log: Flags | bool = False  # by unknown: whether it is its parameter's logarithm
    weights: Floats | None = None  # coefficient x parameter, for tied effects; None: one each
    curves: tuple[Curve, ...] = ()  # their coefficients follow, and their parameters' own are 0

    @classmethod
    def with_fixed(cls, theta: Floats, fixed: Mapping[int, float]) -> ParameterMap:
        """Return the map in which the parameters at these positions have these values."""
        theta, free = theta.copy(), np.ones(theta.size, bool)
        theta[list(fixed)], free[list(fixed)] = list(fixed.values()), False
        if not free.any():
            raise ModelError("Every parameter is fixed. Use model.simulate instead.")
        return cls(theta, free)

    def unknowns(self, theta: Floats) -> Floats:
        """Return the unknowns that give the free ones among these parameters."""
        values = theta[self.free]
        return np.asarray(np.log(values, out=values, where=self.is_log))

    def parameters(self, unknowns: Floats) -> Floats:
        """Return all parameters, from the unknowns along the last axis."""
        theta = np.tile(self.theta, (*unknowns.shape[:-1], 1))
        exponentials = np.exp(np.minimum(unknowns, _LARGEST_EXPONENT))
        theta[..., self.free] = np.where(self.is_log, exponentials, unknowns)
        return theta

    def derivatives(self, unknowns: Floats) -> Floats:
        """Return the derivative of each free parameter by its unknown."""
        return np.where(self.is_log, self.parameters(unknowns)[self.free], 1.0)

    def coefficients(self, unknowns: Floats) -> Floats:
        """Return the kernel's coefficients."""
        theta = self.parameters(unknowns)
        further = [function(theta[own])[0] for own, function in self.curves]
        for own, _ in self.curves:
            theta[own] = 0
        linear = theta if self.weights is None else self.weights @ theta
        return np.concatenate([linear, *further]) if further else linear

    def gradient(self, unknowns: Floats) -> Floats:
        """Return the derivatives of the coefficients (rows) by the unknowns (columns)."""
        weights = np.eye(self.free.size) if self.weights is None else self.weights
        for own, function in self.curves:
            derivatives = function(self.parameters(unknowns)[own])[1]
            rows = np.zeros((len(derivatives), self.free.size))
            weights = np.vstack([np.where(np.isin(range(self.free.size), own), 0, weights), rows])
            weights[-len(rows) :, own] = derivatives
        return weights[:, self.free] * self.derivatives(unknowns)

    def columns(
        self,
        unknowns: Floats,
        covariance: Floats | float = np.nan,
        mc_error: Floats | float = np.nan,
        t_ratios: Floats | float = np.nan,
    ) -> dict[str, Floats]:
        """Return estimates and errors of all parameters, by the delta method. NaN where fixed."""
        scale, matrix = self.derivatives(unknowns), np.full((self.free.size,) * 2, np.nan)
        matrix[np.ix_(self.free, self.free)] = covariance * np.outer(scale, scale)
        errors, ratios = np.full((2, self.free.size), np.nan)
        errors[self.free], ratios[self.free] = mc_error * scale, t_ratios
        estimates = {"estimate": self.parameters(unknowns), "covariance": matrix}
        return estimates | {"mc_error": errors, "t_convergence": ratios}
