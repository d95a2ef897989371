"""Estimators of the derivative of the expected statistics by the parameters.

Their names and the equation numbers are those of Schweinberger and Snijders (2007).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from scipy.linalg import hadamard

from netdyn._typing import Floats
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.sample import Sample

Estimator = Literal["covariance", "D0", "DI", "DII", "DIII", "regression"]
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
STEPPING = ("D0", "regression")  # they simulate a step away, once more for each parameter
_STEP = 0.5  # in standard errors with complete data: smaller steps drown in noise


def default_epsilon(sample: Sample) -> Floats:
    """Return half a complete-data standard error: a small step in any covariate's unit."""
    information = np.diag(sample.moments.information)
    return np.asarray(_STEP / np.sqrt(np.where(information > 0, information, 1)))


def finite_differences(sample: Sample, draw: Callable[..., Sample], epsilon: Floats) -> Floats:
    """Return forward differences on the sample's own random numbers, the paper's D0."""
    base = sample.statistics.mean(axis=0)
    shifted = [draw(sample.theta + shift, sample.size, sample.key) for shift in np.diag(epsilon)]
    means = np.array([other.statistics.mean(axis=0) for other in shifted])
    return np.asarray((means - base).T / epsilon)


def regression(sample: Sample, draw: Callable[..., Sample], epsilon: float | None) -> Floats:
    """Return the slopes of a linear model of the statistics, fitted at points around theta.

    Section 5 of the paper proposes the points that the search has visited, but those lie too close
    together. Here they are a two-level factorial design. It holds each point's mirror image, so
    curvature adds no bias, and all points share their random numbers.
    """
    if epsilon is None:  # along uncorrelated directions, so that all slopes are equally precise
        axes = _STEP * whitener(sample.moments.information)
    else:
        axes = epsilon * np.eye(sample.theta.size)
    signs = hadamard(2 ** math.ceil(math.log2(max(len(axes), 1))))[:, : len(axes)]
    shifts = np.vstack([signs, -signs]) @ axes
    size = math.ceil(sample.size * sample.theta.size / len(shifts))
    means = [
        draw(sample.theta + shift, size, sample.key).statistics.mean(axis=0) for shift in shifts
    ]
    # The shifts sum to 0, so the intercept does not bear on the slopes.
    return np.asarray(np.linalg.lstsq(shifts, np.array(means), rcond=None)[0].T)


def estimate_jacobian(
    estimator: Estimator,
    sample: Sample,
    observed: Floats,
    draw: Callable[..., Sample],
    epsilon: float | None = None,
) -> Floats:
    """Return statistic x parameter. Those in `STEPPING` call `draw(theta, size, key)`."""
    statistics, scores = sample.statistics, sample.scores
    if estimator == "covariance":
        return sample.moments.jacobian
    if estimator == "D0":
        steps = default_epsilon(sample) if epsilon is None else np.full_like(sample.theta, epsilon)
        return finite_differences(sample, draw, steps)
    if estimator == "regression":
        return regression(sample, draw, epsilon)
    if estimator == "DII":  # deviations from the targets, equation 30
        statistics = statistics - observed
    if estimator == "DIII":  # the scores as control variates, equation 36
        # Regressing each product of a statistic and a score on the scores only weights the draws.
        mean = scores.mean(axis=0)
        centered = scores - mean
        white = whitener(centered.T @ centered / sample.size)
        statistics = statistics * (1 - centered @ (white.T @ (white @ mean)))[:, None]
    return np.asarray(statistics.T @ scores / sample.size)  # the mean product, equation 19
