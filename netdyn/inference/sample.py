"""Simulated statistics and scores at one parameter value, and their moments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats, Integers

_NEGLIGIBLE = 1e-10  # an eigenvalue of a correlation matrix that counts as zero
# An assumed error from curvature, in standard deviations, for each squared one of distance.
_CURVATURE = 0.05


class Block(NamedTuple):
    """An independent part of each simulation, such as a period.

    The statistics and scores of a simulation are the sums over its blocks.
    """

    parameters: Integers  # those that the columns belong to
    statistics: Floats  # draw x column
    scores: Floats
    auxiliary: Floats  # whatever else the model keeps of each draw, such as a stopping time


class Moments(NamedTuple):
    """Second moments of one simulation's statistics U and scores S."""

    covariance: Floats  # Cov(U)
    jacobian: Floats  # Cov(U, S), the derivative of E U
    information: Floats  # Cov(S)


def standardized(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return standard deviations, and the eigenvalues and vectors of the correlation matrix.

    Working on correlations keeps the units of covariates from mattering.
    """
    scale = np.sqrt(np.diag(matrix))
    scale = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return scale, np.where(values > _NEGLIGIBLE, values, 0), vectors


def whitener(matrix: Floats) -> Floats:
    """Return W with W M W' = I, over the directions in which the covariance M is not zero."""
    scale, values, vectors = standardized(matrix)
    return np.asarray((vectors[:, values > 0] / np.sqrt(values[values > 0])).T / scale)


@dataclass(frozen=True, eq=False)
class Sample:
    """Independent simulations at `theta`, from the random streams that `key` names."""

    theta: Floats
    key: int
    size: int
    blocks: tuple[Block, ...]
    steps: float  # the random choices made in all of them together

    def joined(self, later: Sample) -> Sample:
        """Return this sample followed by later simulations at the same theta."""
        blocks = tuple(
            Block(a.parameters, *(np.concatenate(pair) for pair in zip(a[1:], b[1:], strict=True)))
            for a, b in zip(self.blocks, later.blocks, strict=True)
        )
        return Sample(
            self.theta, self.key, self.size + later.size, blocks, self.steps + later.steps
        )

    def _total(self, parts: Sequence[Floats]) -> Floats:
        total = np.zeros((self.size, self.theta.size))
        for block, part in zip(self.blocks, parts, strict=True):
            total[:, block.parameters] += part
        return total

    @cached_property
    def statistics(self) -> Floats:
        """The statistics summed over the blocks, as draw x parameter."""
        return self._total([block.statistics for block in self.blocks])

    @cached_property
    def scores(self) -> Floats:
        """The scores summed over the blocks, as draw x parameter."""
        return self._total([block.scores for block in self.blocks])

    @cached_property
    def moments(self) -> Moments:
        """The sample's second moments. Covariances between blocks are taken to be 0."""
        p = self.theta.size
        joint = np.zeros((2 * p, 2 * p))
        for block in self.blocks:
            both = np.hstack([block.statistics, block.scores])
            size = np.abs(both).max(axis=0, initial=0)
            both -= both.mean(axis=0)
            both[:, np.ptp(both, axis=0) <= 1e-11 * size] = 0  # constant but for rounding
            index = np.concatenate([block.parameters, p + block.parameters])
            joint[index[:, None], index] += both.T @ both
        joint /= self.size - 1
        return Moments(joint[:p, :p], joint[:p, p:], joint[p:, p:])

    def residuals(self, moments: Moments) -> Floats:
        """Return the statistics without the part that their regression on the scores explains."""
        white = whitener(moments.information)
        return self.statistics - self.scores @ white.T @ white @ moments.jacobian.T

    def expectation(self, moments: Moments) -> Floats:
        """Return the mean statistics, with the scores, whose mean is 0, as control variates."""
        white = whitener(moments.information)
        chance_part = moments.jacobian @ (white.T @ (white @ self.scores.mean(axis=0)))
        return np.asarray(self.statistics.mean(axis=0) - chance_part)


def pooled_expectation(
    current: Sample, earlier: Sequence[Sample], moments: Moments, ess: float
) -> tuple[Floats, float]:
    """Return the expected statistics at the current theta, and their effective sample size.

    Earlier samples are carried there along the Jacobian, whose error grows with the distance.
    """
    samples = [current, *earlier]
    shifts = np.array([current.theta - sample.theta for sample in samples])
    squares = ((shifts @ moments.information) * shifts).sum(axis=1)
    sizes = np.array([sample.size for sample in samples])
    weights = 1 / (1 / sizes + 4 * squares / ess + (_CURVATURE * squares) ** 2)
    near = np.flatnonzero(weights > 0.05 * current.size)  # the rest would add next to nothing
    means = [samples[k].expectation(moments) + moments.jacobian @ shifts[k] for k in near]
    return np.average(means, axis=0, weights=weights[near]), weights[near].sum()


def pooled_moments(current: Sample, earlier: Sequence[Sample]) -> tuple[Moments, float]:
    """Return the moments at the current theta, and their effective sample size.

    An earlier sample counts with the effective size that importance weighting would leave it.
    """
    samples = [current, *earlier]
    shifts = np.array([sample.theta - current.theta for sample in samples])
    divergence = ((shifts @ current.moments.information) * shifts).sum(axis=1)
    weights = np.exp(-np.maximum(divergence, 0)) * [sample.size for sample in samples]
    near = np.flatnonzero(weights > 0.01 * current.size)  # the rest would add next to nothing
    stacked = np.array([samples[k].moments for k in near])
    return Moments(*np.average(stacked, axis=0, weights=weights[near])), weights[near].sum()
