"""Solves the likelihood equation E(score | data) = 0, given Markov chains on the missing data.

The information is that of the complete data minus the covariance of their score, as in
equation 25 of Snijders, Koskinen and Schweinberger (2010).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.errors import SimulationError
from netdyn.inference.chains import autocorrelation_times, error_of_mean
from netdyn.inference.convergence import (
    Criteria,
    Deviations,
    Verdict,
    picked,
    require_distinct,
    runaway_faults,
)
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.progress import Progress

_FIRST_BATCH = 120  # draws: enough for a rough Newton step
_LEAST_ESS = 300  # a t-ratio's noise is then 0.06, against its limit of 0.1
_NEAR = 0.5  # standard errors within which the score is linear, so that earlier batches count
_MOST_CURVATURE_CHANGE = 1.5  # but where a standard error is huge, the information must agree too
_MAX_STEP, _MAX_RATE_STEP = 3.0, 0.5  # standard errors, and log rate; the chains must keep up
_FLAT, _NEARLY_FLAT = 1e-3, 0.03  # shares of the information at 0 that only a boundary leaves
_FLATTENING = 0.25  # below this share, a vague estimate must show that it has come to rest
_MAX_RATE_GROWTH = math.log(30)  # paths grow with the rate, so going on would take too long
_ESS_A_PARAMETER = 30  # the overall ratio's noise is then 0.18, against its limit of 0.25
_DRAWS_A_CONTROL = 10  # with fewer, a regression on control variates adds as much noise as it takes
_WIDEST_STEP = 10  # complete-data standard errors; bounds a step where the information is near 0
# A fit ends when it is this near the draws that it wants, since both numbers are rough themselves.
_ENOUGH_DRAWS, _TOLERATED_SHORTFALL = 0.9, 0.2
_GOOD_T = 0.6  # a point is good within this share of the limit on t-ratios
# The draws that are lacking are only roughly known, so a batch takes this share of them, and at
# least a tenth of the draws in the pool, but at most half.
_SHARE_OF_SHORTFALL, _LEAST_GROWTH, _MOST_GROWTH = 0.7, 0.1, 0.5


@dataclass(frozen=True)
class ScoreSample:
    """Complete-data scores at `theta`."""

    theta: Floats
    blocks: tuple[tuple[Integers, Floats], ...]  # independent: parameters, chain x draw x those
    # By block, chain x draw x control variate x 2: a value with mean 0, and an unbiased estimate of
    # its variance. One block's control variates are uncorrelated.
    controls: tuple[Floats, ...]
    information: Floats  # of the complete data, on average
    records: tuple[Any, ...]  # whatever the model keeps of the batches

    @property
    def size(self) -> int:
        """The number of draws."""
        return int(np.prod(self.blocks[0][1].shape[:2]))

    def scores(self) -> Floats:
        """Return the scores summed over the blocks, as chain x draw x parameter."""
        total = np.zeros((*self.blocks[0][1].shape[:2], self.theta.size))
        for parameters, scores in self.blocks:
            total[..., parameters] += scores
        return total

    def covariance(self) -> Floats:
        """Return the scores' covariance. Between independent blocks it is taken to be 0."""
        total = np.zeros((self.theta.size,) * 2)
        for parameters, scores in self.blocks:
            centered = scores.reshape(self.size, -1) - scores.mean(axis=(0, 1))
            total[np.ix_(parameters, parameters)] += centered.T @ centered / (self.size - 1)
        return total

    def joined(self, later: ScoreSample) -> ScoreSample:
        """Return this sample followed by later draws of the same chains."""
        blocks = tuple(
            (parameters, np.concatenate([first, second], axis=1))
            for (parameters, first), (_, second) in zip(self.blocks, later.blocks, strict=True)
        )
        pairs = zip(self.controls, later.controls, strict=True)
        controls = tuple(np.concatenate(pair, axis=1) for pair in pairs)
        both = [self.information, later.information]
        information = np.average(both, axis=0, weights=[self.size, later.size])
        return ScoreSample(self.theta, blocks, controls, information, self.records + later.records)


def _centered(parts: Sequence[Floats]) -> Floats:
    """Return batches of chain x draw x series one after another, each around its own mean."""
    return np.concatenate([part - part.mean(axis=(0, 1)) for part in parts], axis=1)


def _residuals(samples: Sequence[ScoreSample]) -> tuple[list[ScoreSample], Floats]:
    """Return the samples less their regression on the control variates, and that part's covariance.

    The residuals have the scores' mean, with less noise. The covariance rests on the control
    variates' own estimates of their variances, which are far steadier than their spread.
    """
    size = sum(sample.size for sample in samples)
    explained = np.zeros_like(samples[0].information)
    blocks: list[list[tuple[Integers, Floats]]] = [[] for _ in samples]
    for k, (parameters, _) in enumerate(samples[0].blocks):
        scores = [sample.blocks[k][1] for sample in samples]
        count = min(samples[0].controls[k].shape[2], size // _DRAWS_A_CONTROL)
        controls = [sample.controls[k][:, :, :count] for sample in samples]
        regressors = _centered(controls)[..., 0].reshape(size, count)
        slopes = np.linalg.lstsq(regressors, _centered(scores).reshape(size, parameters.size))[0]
        variances = np.concatenate(controls, axis=1)[..., 1].mean(axis=(0, 1))
        explained[np.ix_(parameters, parameters)] += slopes.T * variances @ slopes
        for own, part, control in zip(blocks, scores, controls, strict=True):
            own.append((parameters, part - control[..., 0] @ slopes))
    residuals = [replace(s, blocks=tuple(own)) for s, own in zip(samples, blocks, strict=True)]
    return residuals, explained


def inverse_information(complete: Floats, missing: Floats, least: float) -> tuple[Floats, Floats]:
    """Invert the `complete` minus the `missing` information.

    In every direction at least the share `least` of the information is kept, since less cannot be
    told from 0. Also returns the part of each variance that rests on that floor.
    """
    white = whitener(complete)
    missing_shares, vectors = np.linalg.eigh(white @ missing @ white.T)
    directions, kept = white.T @ vectors, np.maximum(1 - missing_shares, least)
    at_floor = (directions**2 / kept)[:, 1 - missing_shares <= least].sum(axis=1)
    return directions / kept @ directions.T, at_floor


@dataclass
class _Pool:
    """The Newton step and its errors, from all batches near the solution together."""

    size: int
    time: float  # the scores' median autocorrelation time
    missing: Floats  # their covariance
    target: Floats  # where Newton's method leads
    inverse: Floats  # of the information, made positive definite if need be
    indefinite: Flags  # the parameters for which it had to be
    mc_error: Floats
    std_error_noise: Floats

    @property
    def std_error(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.inverse)))

    def mean_score(self, theta: Floats) -> Floats:
        """Return the mean score that all the batches together imply at a point near them."""
        white = whitener(self.inverse)
        return np.asarray(white.T @ (white @ (self.target - theta)))


def _pool(samples: Sequence[ScoreSample]) -> _Pool:
    sizes = [sample.size for sample in samples]

    def mean(values: Sequence[Floats]) -> Floats:
        return np.asarray(np.average(values, axis=0, weights=sizes))

    residuals, explained = _residuals(samples)
    scores = [sample.scores() for sample in residuals]
    series = _centered([sample.scores() for sample in samples])
    times = autocorrelation_times(series)
    ess = sum(sizes) / float(np.mean(times))
    missing = explained + mean([sample.covariance() for sample in residuals])
    complete = mean([sample.information for sample in samples])
    # A variance from `ess` draws has a relative error of sqrt(2 / ess), which is the floor.
    inverse, at_floor = inverse_information(complete, missing, math.sqrt(2 / ess))
    variance = np.maximum(np.diag(inverse), 1e-300)
    doubtful = at_floor > 0.1 * variance  # a tenth of it is then a guess
    step = inverse @ mean([part.mean(axis=(0, 1)) for part in scores])
    influences, left = series @ inverse, _centered(scores) @ inverse
    noise = error_of_mean(influences**2 - (influences - left) ** 2) / (2 * variance)
    error = np.hypot(error_of_mean(left), 2 * noise * step)
    target = mean([sample.theta for sample in samples]) + step
    doubtful |= np.diag(inverse) == 0
    time = float(np.median(times))
    return _Pool(sum(sizes), time, missing, target, inverse, doubtful, error, noise)


def _is_near(sample: ScoreSample, last: ScoreSample, pool: _Pool) -> bool:
    """Return whether the score is linear enough between two batches for both to be pooled."""
    own, latest = np.diag(sample.information), np.diag(last.information)
    is_alike = np.maximum(own, latest) <= _MOST_CURVATURE_CHANGE * np.minimum(own, latest)
    return bool((is_alike & (np.abs(sample.theta - pool.target) < _NEAR * pool.std_error)).all())


def _deviations(last: ScoreSample, pool: _Pool) -> Deviations:
    """Return the scores' moments at the last batch's parameters, from all batches together."""
    # A score that hardly varies between paths is judged by its spread between data sets.
    lacking = 0.01 * np.diag(last.information) - np.diag(pool.missing)
    covariance = pool.missing + np.diag(np.maximum(lacking, 0))
    return Deviations(last.theta, pool.mean_score(last.theta), covariance)


def _flat(sample: ScoreSample, neutral: Floats, share: float) -> Flags:
    """Flag parameters that, alone or together, keep less than this share of their information."""
    white = whitener(neutral)
    left, vectors = np.linalg.eigh(white @ sample.information @ white.T)
    variances = (white.T @ vectors) ** 2 / np.maximum(left, 1e-12)
    return np.asarray(variances[:, left < share].sum(axis=1) > 0.8 * variances.sum(axis=1))


@dataclass
class LikelihoodSearch:
    """Newton's method on batches of draws, which are pooled once they are near the solution.

    `draw(theta, size, is_far)` continues the chains, after a short burn-in if theta has moved far.
    """

    labels: Sequence[str]
    is_rate: Flags
    draw: Callable[[Floats, int, bool], ScoreSample]
    criteria: Criteria
    budget: int
    progress: Progress
    path: list[Floats] = field(default_factory=list)  # the values of theta so far
    draws: int = 0

    def _batch(self, theta: Floats, size: float, is_far: bool) -> ScoreSample:
        size = max(_FIRST_BATCH, math.ceil(min(size, self.budget - self.draws)))
        self.progress.expect("maximising", size)
        sample = self.draw(theta, size, is_far)
        self.draws += sample.size
        if not self.path or theta is not self.path[-1]:
            self.path.append(theta)
        return sample

    def first_batch(self, theta: Floats) -> ScoreSample:
        """Return a small batch, and refuse parameters that its information cannot tell apart."""
        sample = self._batch(theta, 0, True)
        require_distinct(self.labels, sample.information, "the effect on the actors' choices")
        return sample

    def _assess(self, sample: ScoreSample, pool: _Pool) -> Verdict[ScoreSample]:
        deviations = _deviations(sample, pool)
        estimated, faults = pool.inverse.copy(), []
        if pool.indefinite.any():
            estimated[pool.indefinite] = estimated[:, pool.indefinite] = np.nan
            faults.append(
                "the information matrix is not clearly positive definite, so there is no standard "
                f"error for {picked(self.labels, pool.indefinite)}, on which the data may be silent"
            )
        return self.criteria.judge(
            self.labels, sample, deviations, pool.target, estimated, pool.mc_error, faults
        )

    def _step(self, theta: Floats, pool: _Pool) -> Floats:
        step = pool.target - theta
        step[self.is_rate] = step[self.is_rate].clip(-_MAX_RATE_STEP, _MAX_RATE_STEP)
        # Where there is next to no information, a standard error is a long way.
        limit = np.minimum(_MAX_STEP * pool.std_error, self._widest)
        return np.asarray(theta + step / max((np.abs(step) / (limit + 1e-300)).max(), 1))

    def _least_size(self, pool: _Pool) -> float:
        """Return the number of draws at which the t-ratios are precise enough to judge."""
        ess = max(_LEAST_ESS, _ESS_A_PARAMETER * pool.target.size) * self.criteria.precision**2
        return ess * pool.time

    def _shortfall(self, pool: _Pool) -> float:
        """Return how many more draws the pooled estimates and standard errors need."""
        wanted = 0.97 * self.criteria.mc_error * pool.std_error  # just within the limit
        for_estimates = (pool.mc_error / (wanted + 1e-300)).max()
        for_errors = (pool.std_error_noise / self.criteria.std_error_noise(self.is_rate)).max()
        return float(pool.size * (max(for_estimates, min(for_errors, 2 * for_estimates)) ** 2 - 1))

    def solve(self, start: Floats, neutral: Floats, default_start: Floats) -> Verdict[ScoreSample]:
        """Run until the criteria hold, or there is no hope or budget left.

        `neutral` is the complete-data information where the effects are 0. It gives the scale on
        which a likelihood has become flat. A rate's growth is measured from `default_start` if
        `start` is lower, since a rate that recovers from a poor start has not run away.
        """
        samples = [self.first_batch(start)]
        self._widest = _WIDEST_STEP * np.sqrt(np.diag(np.linalg.inv(samples[0].information)))
        while True:
            last, pool = samples[-1], _pool(samples)
            near = [s for s in samples[:-1] if _is_near(s, last, pool)]
            if len(near) < len(samples) - 1:
                samples = [*near, last]
                continue
            result, least = self._assess(last, pool), self._least_size(pool)
            shortfall = self._shortfall(pool)
            has_draws = pool.size >= _ENOUGH_DRAWS * least
            is_precise = shortfall < _TOLERATED_SHORTFALL * pool.size
            # Far out on a slope that never ends, the score is as small as at a maximum.
            is_vague = np.abs(last.theta) < pool.std_error
            is_receding = _flat(last, neutral, _NEARLY_FLAT) & is_vague
            if (lost := _flat(last, neutral, _FLAT) | is_receding).any():
                return _with_fault(
                    result,
                    f"the likelihood has become flat in {picked(self.labels, lost)}, so there may "
                    "be no finite estimate: the data are on a boundary; remove the effect or fix "
                    "its parameter",
                )
            is_moving = np.abs(pool.target - last.theta) > 3 * pool.mc_error
            is_sliding = bool((_flat(last, neutral, _FLATTENING) & is_vague & is_moving).any())
            if has_draws and is_precise and not (result.faults or is_sliding):
                return result
            growth = last.theta - np.maximum(start, default_start)
            runaway = runaway_faults(self.labels, self.is_rate, growth, pool.std_error)
            if (growth[self.is_rate] > _MAX_RATE_GROWTH).any():
                return _with_fault(result, *runaway)
            if self.draws >= self.budget:
                spent = "the budget of draws is spent"
                return _with_fault(result, *runaway, spent) if result.faults else result
            try:
                samples = self._continue(
                    samples, pool, max(shortfall, least - pool.size), is_sliding
                )
            except SimulationError as error:
                return _with_fault(result, str(error).rstrip(". "))

    def _continue(
        self, samples: list[ScoreSample], pool: _Pool, shortfall: float, must_move: bool
    ) -> list[ScoreSample]:
        """Enlarge the last batch if it is at a good point, and else begin one at a better."""
        last = samples[-1]
        distance = np.abs(pool.target - last.theta) / (pool.std_error + 1e-300)
        if distance.max() > 2 * _NEAR and not pool.indefinite.any():
            return [self._batch(self._step(last.theta, pool), 0, True)]
        size = pool.size * min(
            max(_SHARE_OF_SHORTFALL * shortfall / pool.size, _LEAST_GROWTH), _MOST_GROWTH
        )
        t_ratios, overall = _deviations(last, pool).ratios()
        off = max(
            np.abs(t_ratios).max() / self.criteria.t_ratio, overall / self.criteria.overall_ratio
        )
        if off < _GOOD_T and shortfall < 2 * pool.size and not must_move:
            return [*samples[:-1], last.joined(self._batch(last.theta, size, False))]
        return [
            *samples,
            self._batch(self._step(last.theta, pool), size, distance.max() > _NEAR / 2),
        ]


def _with_fault(result: Verdict[ScoreSample], *faults: str) -> Verdict[ScoreSample]:
    return replace(result, estimate=result.sample.theta).with_fault(*faults)
