"""Control variates: variables with a mean of 0 and a known covariance, which explain others."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats
from netdyn.inference.linear_algebra import whitener

_DRAWS_A_CONTROL = 5  # with fewer, the regression's own noise costs about what it saves
_MOST_LEVERAGE = 0.99  # a draw that alone determines a coefficient cannot be left out

# A control whose mean is this many standard deviations from 0 owes its true mean of 0 to rare
# events that the draws lack, as under a tiny rate. Chance alone gives far less than 1.
_FARTHEST_MEAN = 3


class Controls(NamedTuple):
    """The control variates of some draws."""

    values: Floats  # draw x control
    covariance: Floats  # one draw's, times the number of draws
    essential: int  # how many of the first are worth using in a small sample

    def joined(self, later: Controls) -> Controls:
        """Return those of these draws and of later ones."""
        values = np.concatenate([self.values, later.values])
        return Controls(values, self.covariance + later.covariance, self.essential)

    def usable(self) -> int:
        """Return how many of the first controls the draws can support."""
        draws, count = self.values.shape
        return next(k for k in (count, self.essential, 0) if draws >= _DRAWS_A_CONTROL * k)


class Regression:
    """The least-squares regression of any variables on the usable controls."""

    def __init__(self, controls: Controls) -> None:
        count = controls.usable()
        values = controls.values[:, :count]
        is_unseen = np.abs(values.mean(axis=0)) > _FARTHEST_MEAN * values.std(axis=0)
        values = np.where(is_unseen, 0, values)
        centred = values - values.mean(axis=0)
        self._white = whitener(centred.T @ centred)
        self._known = controls.covariance[:count, :count] / len(values)
        self._values, self._basis = values @ self._white.T, centred @ self._white.T

    @cached_property
    def _influence(self) -> Floats:
        """For each draw, what its residual adds to its own fitted value."""
        leverage = 1 / len(self._basis) + (self._basis**2).sum(axis=1)
        return np.asarray(
            (self._basis * self._values).sum(axis=1) / (1 - np.minimum(leverage, _MOST_LEVERAGE))
        )

    def fitted(self, variables: Floats) -> Floats:
        """Return the part of the variables, as draw x column, that the controls explain."""
        return np.asarray(self._basis @ (self._basis.T @ variables))

    def adjusted(self, variables: Floats) -> Floats:
        """Return the variables without their chance part, and with the same expectation.

        Each draw's chance part comes from a regression on the other draws, so there is no bias.
        """
        slopes = self._basis.T @ variables
        residuals = variables - variables.mean(axis=0) - self._basis @ slopes
        return np.asarray(variables - self._values @ slopes + self._influence[:, None] * residuals)

    def covariance(self, centred: Floats) -> Floats:
        """Return the variables' covariance, given the known one of the controls."""
        slopes = self._basis.T @ centred
        residuals, coefficients = centred - self._basis @ slopes, self._white.T @ slopes
        unexplained = residuals.T @ residuals / (len(centred) - 1 - len(slopes))
        # The noise of the coefficients puts this share of it into the explained part as well.
        counted_twice = min(np.trace(self._white @ self._known @ self._white.T), _MOST_LEVERAGE)
        explained = coefficients.T @ self._known @ coefficients
        return np.asarray((1 - counted_twice) * unexplained + explained)
