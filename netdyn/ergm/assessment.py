"""Estimates the maximum of the likelihood from batches of draws, and judges it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm.batches import Batch
from netdyn.ergm.problem import Problem
from netdyn.inference.chains import error_of_mean
from netdyn.inference.convergence import Criteria, Deviations, Verdict, picked
from netdyn.inference.likelihood import inverse_information
from netdyn.inference.linear_algebra import standardized

NEAR = 1.0  # standard deviations within which draws can be weighted to another parameter
_AGREEING = 3.5  # Monte Carlo errors, which one of ten statistics exceeds in 1 of 200 batches
_FAR_DECAY = 0.6  # a decay that is hardly identified could otherwise move without bound


class Pool(NamedTuple):
    """The score and the information at `theta`, from draws of effective sample size `ess`."""

    theta: Floats
    score: Floats
    covariance: Floats  # of the statistics, kept positive definite
    inverse: Floats  # of the information
    is_definite: bool
    ess: float

    @property
    def step(self) -> Floats:
        """The Newton step from `theta`."""
        return self.inverse @ self.score

    def length(self, step: Floats) -> float:
        """Return by how many standard deviations a step moves the statistics."""
        return float(np.sqrt(abs(step @ self.covariance @ step)))


def weighted(draws: Floats, logs: Floats) -> tuple[Floats, Floats, float]:
    """Return the mean and covariance with these log weights, and the weights' efficiency."""
    flat = draws.reshape(logs.size, -1)
    weights = np.exp(logs - logs.max()).ravel()
    weights /= weights.sum()
    mean = weights @ flat
    centered = flat - mean
    return mean, (centered.T * weights) @ centered, float(1 / (weights @ weights) / weights.size)


def pool(problem: Problem, batches: Sequence[Batch], theta: Floats) -> Pool:
    """Return the batches' moments at theta, by importance weights (Geyer and Thompson, 1992)."""
    rows, sizes = [], []
    for batch in batches:
        simulated, given = batch.at(problem, theta)
        expected, complete, share = weighted(*simulated)
        observed, missing, _ = weighted(*given)
        rows.append((observed - expected, complete, missing))
        sizes.append(batch.ess * share)
    score, complete, missing = (
        np.average(parts, axis=0, weights=sizes) for parts in zip(*rows, strict=True)
    )
    # As if a draw had differed by one tie: a statistic that never moved still has a direction.
    typical = problem.typical(batches[-1].theta)
    complete = complete + 0.1 * typical / sum(batch.size for batch in batches)
    inverse, at_floor = inverse_information(complete, missing, min(2 / np.sqrt(sum(sizes)), 0.5))
    return Pool(theta, score, complete, inverse, not at_floor.any(), sum(sizes))


def maximum(problem: Problem, batches: Sequence[Batch], share: float = 1) -> tuple[Floats, Pool]:
    """Return where this share of the score is gone, and the pool from which that was found.

    The pool stands near that point if weights can reach it, and else at the last batch.
    """
    last = batches[-1]
    first = pool(problem, batches, last.theta)
    theta = guess = last.after(problem, share * first.step)
    if last.columns is not None and share < 1:  # a score's parts change their meaning on the way
        return guess, first
    for _ in range(20):  # Newton's method needs only a few, but more with a curved term
        # A step of NEAR may end a little beyond it.
        is_far = last.distance(problem, theta) > 1.3 * NEAR
        is_far |= first.length(last.step_to(problem, theta)) > 1.3 * NEAR
        if is_far or (np.abs(theta - last.theta)[problem.free_decays] > _FAR_DECAY).any():
            break
        now = pool(problem, batches, theta)
        step = now.inverse @ (now.score - (1 - share) * first.score)
        theta = replace(last.seen_from(problem, theta), theta=theta).after(problem, step)
        if now.length(step) < 1e-3:
            return theta, now
    return guess, first


def assess(problem: Problem, batches: Sequence[Batch], criteria: Criteria) -> Verdict[Batch]:
    """Return the verdict on the batches. Its ratios are at the last batch's parameters."""
    last, (theta, best), labels = batches[-1], maximum(problem, batches), problem.labels
    variance = sum(
        error_of_mean(draws @ best.inverse) ** 2
        for draws, _ in last.at(problem, best.theta)
        if draws.shape[1] > 1
    )
    mc_error = np.sqrt(variance * last.ess / best.ess)
    faults = []
    if (still := np.diag(last.covariance) == 0).any():
        faults.append(f"the statistic of {picked(labels, still)} did not vary in the chains")
    elif not best.is_definite:
        faults.append(
            "the information matrix is not clearly positive definite: too much is missing"
        )
    deviations = Deviations(last.theta, -last.score, last.covariance)
    here = pool(problem, batches, last.theta)
    # The earlier batches count toward the ratios, unless the last one has found other graphs.
    if (
        np.abs(last.score - here.score) <= _AGREEING * np.sqrt(np.diag(here.covariance) / last.ess)
    ).all():
        deviations = deviations._replace(mean=-here.score)
    return criteria.judge(labels, last, deviations, theta, best.inverse, mc_error, faults)


def boundary(problem: Problem, batches: Sequence[Batch], recessions: list[Floats]) -> Floats | None:
    """Return a direction in which most draws equal the data and none passed them, if any."""
    last = batches[-1]
    scale, values, vectors = standardized(last.covariance)
    flat = list(vectors[:, values == 0].T / scale)
    unit = np.sqrt(np.diag(problem.typical(last.theta)))
    observed = last.given.mean(axis=(0, 1))
    for candidate in [*np.eye(unit.size), *recessions, *flat]:
        direction = candidate / np.abs(candidate * unit).max()
        gaps = (last.simulated - observed) @ direction
        if (np.abs(gaps) < 1e-6).mean() < 0.9:  # at a boundary, nearly all draws equal the data
            continue
        seen = np.concatenate([((b.simulated - observed) @ direction).ravel() for b in batches])
        below, above = (seen < -1e-6).any(), (seen > 1e-6).any()
        if below != above:
            return np.asarray(direction if below else -direction)
    return None
