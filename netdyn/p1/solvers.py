"""Maximises the likelihood of p1, also where its maximum lies at infinity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.inference import exact
from netdyn.p1.likelihood import Likelihood

_LONGEST_STEP = 4.0  # in log odds; beyond that the quadratic approximation says nothing
_TOLERANCE = 1e-9  # twice the gain in log likelihood that a Newton step still promises


class Maximum(NamedTuple):
    """A point at which the likelihood is as good as at its supremum."""

    theta: Floats
    negligible: float  # a state that is expected less often than this may be impossible
    log_likelihood: float
    path: list[Floats]
    converged: bool


def iterative_scaling(
    likelihood: Likelihood, theta: Floats, free: Flags, cycles: int = 5000, by_tie: bool = False
) -> list[Floats]:
    """Run iterative scaling, as in section 3.1 of Holland and Leinhardt (1981).

    A step multiplies the odds by (observed / expected) / (the same for the complement), under a
    root where a pair holds two of the statistic. `by_tie` gives the variant for independent ties
    (equations 47 to 53), in which each row or column has its own complement and there is no root.
    Returns theta after each cycle of row, column, mutual and normalising steps.
    """
    commons, owns, n = likelihood.commons, likelihood.owns, likelihood.dyads.n
    largest_own = (likelihood.dyads.design.first + likelihood.dyads.design.second).max(axis=0)
    steps = [(np.arange(commons + k, theta.size, owns), largest_own[k]) for k in range(owns)]
    for k in np.flatnonzero(free[:commons]):
        steps.append((np.array([k]), likelihood.features[:, k].max()))
    path = [theta]
    for _ in range(cycles):
        theta, largest = theta.copy(), 0.0
        for index, per_pair in steps:
            _, observed, expected = (np.asarray(part) for part in likelihood.evaluate(theta))
            observed, expected = observed[index], expected[index]
            members = likelihood.sizes if index[0] >= commons else n
            odds = []
            for part in (observed, expected):
                if by_tie:
                    complement = np.maximum(per_pair * members * (n - 1) / 2 - part, 0)
                else:
                    complement = per_pair * n * (n - 1) / 2 - part.sum()
                odds.append((part + 1e-9) / (complement + 1e-9))
            step = np.log(odds[0] / odds[1]).clip(-2, 2) / (1 if by_tie else per_pair)
            theta[index] = (theta[index] + step).clip(-15, 15)  # Newton's method goes on from here
            largest = max(largest, np.abs(observed - expected).max())
        path.append(theta)
        if largest < 1e-5:
            break
    return path


def _newton_step(likelihood: Likelihood, theta: Floats, free: Flags, gradient: Floats) -> Floats:
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    step = np.zeros(theta.size)
    if not free.any():
        return step
    # With missing ties the likelihood need not be concave far from its maximum.
    for missing, ridge in ((1, 1), (1, 1e3), (0.9, 1e3), (0, 1e3), (0, 1e7)):
        matrix = likelihood.information(theta, missing)[np.ix_(free, free)]
        matrix.flat[:: len(matrix) + 1] += (
            ridge * (np.minimum(np.abs(np.diag(matrix)), 10) + 1e-3) * 1e-11
        )
        try:
            step[free] = cho_solve(cho_factor(matrix, overwrite_a=True), gradient[free])
            break
        except LinAlgError:
            continue
    return step


def newton(likelihood: Likelihood, path: list[Floats], free: Flags) -> Maximum:
    """Continue from the end of a path, until the likelihood stops growing.

    Toward a maximum at infinity, each step makes the vanishing states about e times rarer.
    """
    tolerance, is_last = _TOLERANCE, False

    def step_from(theta: Floats, here: tuple[float, Floats, Floats], _: float) -> Floats | None:
        nonlocal tolerance, is_last
        if is_last:
            return None
        value, observed, expected = here
        step = _newton_step(likelihood, theta, free, observed - expected)
        tolerance = _TOLERANCE * max(1, abs(value) / 1000)
        is_last = bool(step @ (observed - expected) < tolerance)
        return np.asarray(step / max(1, likelihood.length(step) / _LONGEST_STEP))

    steps, (value, _, _) = exact.maximise(likelihood.evaluate, step_from, path[-1])
    return Maximum(steps[-1], 100 * tolerance, value, path + steps[1:], is_last)
