"""What batches of draws say about the maximum of the likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm.batches import Batch
from netdyn.ergm.problem import Problem
from netdyn.inference.chains import error_of_mean
from netdyn.inference.convergence import Criteria, Deviations, Verdict, picked
from netdyn.inference.likelihood import inverse_information
from netdyn.inference.sample import standardized

NEAR = 1.0  # standard deviations within which draws can be weighted to another parameter


class Pool(NamedTuple):
    """The score and the information at `theta`, from draws that are worth this many."""

    theta: Floats
    score: Floats
    covariance: Floats  # of the statistics, kept positive definite
    inverse: Floats  # of the information
    is_definite: bool
    worth: float

    @property
    def step(self) -> Floats:
        """Newton's."""
        return self.inverse @ self.score

    def length(self, step: Floats) -> float:
        """How many standard deviations a step moves the statistics."""
        return float(np.sqrt(abs(step @ self.covariance @ step)))


def _tilted(draws: Floats, shift: Floats) -> tuple[Floats, Floats, float]:
    """The mean and covariance after a shift of the parameters, and the share of draws it keeps."""
    flat = draws.reshape(-1, shift.size)
    logs = flat @ shift
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    mean = weights @ flat
    centered = flat - mean
    return mean, (centered.T * weights) @ centered, float(1 / (weights @ weights) / weights.size)


def pool(problem: Problem, batches: Sequence[Batch], theta: Floats) -> Pool:
    """By importance weights, as in Geyer and Thompson (1992)."""
    rows, worths = [], []
    for batch in batches:
        expected, complete, share = _tilted(batch.simulated, theta - batch.theta)
        observed, missing, _ = _tilted(batch.given, theta - batch.theta)
        rows.append((observed - expected, complete, missing))
        worths.append(batch.worth * share)
    score, complete, missing = (
        np.average(parts, axis=0, weights=worths) for parts in zip(*rows, strict=True)
    )
    # As if a draw had differed by one tie: a statistic that never moved still has a direction.
    typical = problem.typical[np.ix_(problem.free, problem.free)]
    complete = complete + 0.1 * typical / sum(batch.size for batch in batches)
    inverse, at_floor = inverse_information(complete, missing, min(2 / np.sqrt(sum(worths)), 0.5))
    return Pool(theta, score, complete, inverse, not at_floor.any(), sum(worths))


def maximum(problem: Problem, batches: Sequence[Batch], share: float = 1) -> Pool:
    """A pool whose step leads to where this share of the score is gone.

    It stands near that point if weights can reach it, and else at the last batch.
    """
    first = pool(problem, batches, batches[-1].theta)
    left = (1 - share) * first.score
    first = now = first._replace(score=first.score - left)
    for _ in range(8):
        theta = now.theta + now.step
        if first.length(theta - first.theta) > 1.3 * NEAR:
            return first
        now = pool(problem, batches, theta)
        now = now._replace(score=now.score - left)
        if now.length(now.step) < 1e-3:
            return now
    return first


def assess(problem: Problem, batches: Sequence[Batch], criteria: Criteria) -> Verdict[Batch]:
    """The ratios are those of the last batch, just as it was drawn."""
    last, best, labels = batches[-1], maximum(problem, batches), problem.labels
    variance = sum(
        error_of_mean(draws @ best.inverse) ** 2
        for draws in (last.simulated, last.given)
        if draws.shape[1] > 1
    )
    mc_error = np.sqrt(variance * last.worth / best.worth)
    faults = []
    if (still := np.diag(last.covariance) == 0).any():
        faults.append(f"the statistic of {picked(labels, still)} did not vary in the chains")
    elif not best.is_definite:
        faults.append(
            "the information matrix is not clearly positive definite: too much is missing"
        )
    deviations, theta = Deviations(last.theta, -last.score, last.covariance), best.theta + best.step
    return criteria.judge(labels, last, deviations, theta, best.inverse, mc_error, faults)


def boundary(problem: Problem, batches: Sequence[Batch], escapes: list[Floats]) -> Floats | None:
    """A direction in which most of the last draws equal the data, and none ever passed them."""
    last = batches[-1]
    scale, values, vectors = standardized(last.covariance)
    flat = list(vectors[:, values == 0].T / scale)
    unit = np.sqrt(np.diag(problem.typical))[problem.free]
    observed = last.given.mean(axis=(0, 1))
    for candidate in [*np.eye(unit.size), *escapes, *flat]:
        direction = candidate / np.abs(candidate * unit).max()
        gaps = (last.simulated - observed) @ direction
        if (np.abs(gaps) < 1e-6).mean() < 0.9:
            continue
        seen = np.concatenate([((b.simulated - observed) @ direction).ravel() for b in batches])
        below, above = (seen < -1e-6).any(), (seen > 1e-6).any()
        if below != above:
            return np.asarray(direction if below else -direction)
    return None
