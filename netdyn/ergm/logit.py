"""Exact likelihoods of independent units, such as pairs, each in one of a few states."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.inference.sample import whitener

_MOST_STEPS, _LONGEST_STEP = 200, 5.0  # the latter in log odds


class Maximum(NamedTuple):
    """Where Newton's method ended. `escape` is a direction in which the likelihood never falls."""

    theta: Floats
    log_likelihood: float
    information: Floats  # of the free parameters
    escape: Floats | None
    path: list[Floats]


@dataclass(frozen=True)
class Logit:
    """A multinomial logit on classes of equal units."""

    features: Floats  # class x state x parameter
    counts: Floats
    allowed: Flags  # class x state
    seen: Flags  # the states that agree with the data
    totals: Floats | None = None  # the observed statistics, if there are no data but these

    def _moments(self, theta: Floats, states: Flags) -> tuple[float, Floats, Floats]:
        """The log normaliser over these states, and its first two derivatives."""
        energy = np.where(states, self.features @ theta, -np.inf)
        top = energy.max(axis=1, keepdims=True)
        weights = np.exp(energy - top)
        total = weights.sum(axis=1, keepdims=True)
        weights /= total
        means = np.einsum("cs,csp->cp", weights, self.features)
        spread = (self.features - means[:, None]) * np.sqrt(weights.T * self.counts).T[..., None]
        flat = spread.reshape(-1, theta.size)
        return float(self.counts @ (top + np.log(total))[:, 0]), self.counts @ means, flat.T @ flat

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log likelihood, the score, the information, and that of complete data."""
        level, mean, complete = self._moments(theta, self.allowed)
        if self.totals is not None:
            return float(theta @ self.totals) - level, self.totals - mean, complete, complete
        given, expected, missing = self._moments(theta, self.seen)
        return given - level, expected - mean, complete - missing, complete

    def maximise(self, theta: Floats, free: Flags) -> Maximum:
        """Newton's method. Collinear parameters keep their part of the start."""
        block, path = np.ix_(free, free), [theta]
        now, score, information, complete = self.evaluate(theta)
        basis = whitener(self.evaluate(0 * theta)[3][block]).T
        step, length = np.zeros(theta.size), 0.0
        for _ in range(_MOST_STEPS if basis.size else 0):
            values, vectors = np.linalg.eigh(basis.T @ information[block] @ basis)
            if values.min() <= 0:  # missing ties can make the likelihood convex far from its top
                values, vectors = np.linalg.eigh(basis.T @ complete[block] @ basis)
            directions = basis @ vectors
            step[free] = directions @ (score[free] @ directions / np.maximum(values, 1e-18))
            length = float(np.abs(self.features @ step).max())
            if length < 1e-9 or (length > 0.1 and step @ score < 1e-8):
                break
            step *= min(1, _LONGEST_STEP / length)
            for _ in range(40):
                trial = self.evaluate(theta + step)
                if trial[0] >= now - 1e-12 * abs(now):
                    break
                step /= 2
            theta, (now, score, information, complete) = theta + step, trial
            path.append(theta)
        return Maximum(theta, now, information[block], step if length > 0.1 else None, path)
