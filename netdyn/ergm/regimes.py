"""The maximum likelihood estimate of a small model with two regimes.

No ordinary chain passes between the regimes often enough to weigh them. So a penalty on the
number of ties makes every density about equally likely (Wang and Landau, 2001), and importance
weights undo it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._typing import Floats
from netdyn.ergm import samplers
from netdyn.ergm.batches import CHAINS, Batch
from netdyn.ergm.chains import Chains
from netdyn.ergm.layout import Layout
from netdyn.ergm.problem import Problem
from netdyn.inference import exact
from netdyn.inference.chains import error_of_mean
from netdyn.inference.convergence import Criteria, Deviations, Verdict
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Workers
from netdyn.inference.streams import Streams

MOST_PAIRS = 1000  # the steps to cross all densities grow with the square of this
_DRAWS, _KEPT = 10_000, 500  # of each chain: in a round, and in the result
_ROUNDS = 25  # bounds the time: each takes one short step toward the maximum
_LEAST_GAIN = 1e-7  # in log likelihood; far below its Monte Carlo error
_RADIUS = 1.5  # standard deviations; further out, a few importance weights dominate
_STAGES, _FIRST_GROWTH = 11, 0.25  # Wang and Landau halve the growth, here down to 0.0002
_RIDGES = 0.001 * 4.0 ** np.arange(14)  # from a nearly free step to nearly none
_FEWEST_VISITS = 5  # to a number of ties; fewer say little about its probability
_LEAST_DEPTH = 2  # in log probability: a valley a seventh as high as its sides parts two regimes
_CROSSING = 0.7  # a chain that covers this share of all densities has seen both regimes


class WeighedFit(NamedTuple):
    """A fit that has weighed all regimes."""

    estimate: Verdict[Batch]
    path: list[Floats]
    attrs: dict[str, Any]
    alarms: list[str]


def can_weigh(problem: Problem) -> bool:
    """Return whether chains can cover all densities in a reasonable time."""
    layout = problem.layout
    is_plain = layout.observed_pairs == layout.pairs and not layout.is_constrained
    is_plain &= not (problem.space.is_restricted or layout.curves or layout.has_long_cycles)
    is_plain &= layout.counts is None
    return is_plain and layout.pairs <= MOST_PAIRS and not layout.is_interpreted


class _Weighted(NamedTuple):
    gaps: Floats  # draw x free parameter: simulated minus observed
    logs: Floats  # of the weights

    def shifted(self, step: Floats) -> _Weighted:
        return _Weighted(self.gaps, self.logs + self.gaps @ step)

    @property
    def loss(self) -> float:
        """Minus the log likelihood, but for a constant."""
        return float(np.logaddexp.reduce(self.logs))

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """Return the normalised weights, the weighted mean and the weighted covariance."""
        weights = np.exp(self.logs - self.loss)
        centered = self.gaps - weights @ self.gaps
        return weights, weights @ self.gaps, (centered.T * weights) @ centered


def _maximum(sample: _Weighted, ridge: Floats) -> Floats:
    """Return the step that maximises the log likelihood less a quadratic penalty on the step."""

    def evaluate(shift: Floats) -> tuple[float]:
        return (-sample.shifted(shift).loss - float(shift @ ridge @ shift) / 2,)

    def newton_step(shift: Floats, _: Any, gain: float) -> Floats | None:
        if gain < _LEAST_GAIN:
            return None
        _, mean, covariance = sample.shifted(shift).moments()
        white = whitener(covariance + ridge)
        return np.asarray(-white.T @ white @ (mean + ridge @ shift))

    return exact.maximise(evaluate, newton_step, np.zeros(len(ridge)), rounding=0)[0][-1]


def _bounded_step(sample: _Weighted, ties: Any) -> Floats:
    """Return a step toward the maximum, short enough to reweight graphs of equal density."""
    means = pd.DataFrame(sample.gaps).groupby(ties).transform("mean").to_numpy()
    within = np.atleast_2d(np.cov((sample.gaps - means).T)) + 1e-7 * np.cov(sample.gaps.T)
    for size in _RIDGES:
        step = _maximum(sample, size * within)
        if step @ within @ step < _RADIUS**2:
            break
    return step


def _learn_penalty(chains: Chains, theta: Floats, steps: float) -> Floats:
    penalty = np.zeros(chains.layout.pairs + 1)
    for stage in range(_STAGES):
        own = [penalty.copy() for _ in chains.plain_kernels]
        for kernel, values in zip(chains.plain_kernels, own, strict=True):
            kernel.penalise(values, _FIRST_GROWTH * 2.0**-stage)
        chains.run(theta, 1, steps / 8)
        penalty = np.mean(own, axis=0)
    return np.asarray(penalty - penalty.max())


def _flat_penalty(penalty: Floats, ties: Any, logs: Floats) -> Floats:
    """Return each tie count's log probability, with the old slopes where none was drawn."""
    new = np.full(penalty.size, -np.inf)
    np.logaddexp.at(new, ties, logs)
    seen = np.flatnonzero(np.bincount(ties) >= _FEWEST_VISITS)
    return np.asarray(penalty + np.interp(np.arange(penalty.size), seen, (new - penalty)[seen]))


def _alarms(layout: Layout, log_shares: Floats) -> list[str]:
    """Return a warning about the graphs beyond the deepest valley of the density, if any."""
    rising, falling = (np.maximum.accumulate(log_shares[::way])[::way] for way in (1, -1))
    depth = np.minimum(rising, falling) - log_shares
    if depth.max() < _LEAST_DEPTH:
        return []
    shares, valley = np.exp(log_shares - np.logaddexp.reduce(log_shares)), int(depth.argmax())
    above = shares[valley:].sum()
    return [
        f"Graphs with {'more' if above < 0.5 else 'fewer'} than {valley} of the {layout.pairs} "
        f"possible ties form a second regime, with a probability of {min(above, 1 - above):.2g}. "
        "The estimate allows for it, but lies on the edge of degeneracy: do not trust its "
        "standard errors, and prefer terms such as GWESP."
    ]


def solve(
    problem: Problem, unknowns: Floats, criteria: Criteria, streams: Streams, workers: Workers
) -> WeighedFit:
    """Return the estimate over all regimes, from a good guess at the free parameters."""
    layout, free = problem.layout, problem.free
    sampler = samplers.MetropolisHastings() + 0.1 * samplers.TieNoTie()
    chains = Chains(layout, sampler, CHAINS, streams, workers)
    # A random walk crosses all numbers of ties in about pairs^2 steps, and should do so often.
    steps = max(25 * layout.pairs**2, 2e6 if layout.pairs > 50 else 2e5) * criteria.precision**2
    penalty, path = _learn_penalty(chains, problem.full(unknowns), steps), []
    for _ in range(_ROUNDS):
        workers.progress.expect("weighing the regimes", _DRAWS * CHAINS)
        for kernel in chains.plain_kernels:
            kernel.penalise(penalty)
        path.append(unknowns)
        draws = chains.run(problem.full(unknowns), _DRAWS, steps / _DRAWS).statistics
        flat = draws.reshape(-1, layout.size + 1)
        ties = flat[:, -1].round().astype(np.int64)
        sample = _Weighted(flat[:, free] - layout.observed[free[:-1]], penalty[ties])
        step = _bounded_step(sample, ties)
        penalty = _flat_penalty(penalty, ties, sample.shifted(step).logs)
        weights = sample.moments()[0]
        kept = flat[streams.generator.choice(len(flat), (CHAINS, _KEPT), p=weights / weights.sum())]
        batch = Batch(unknowns, kept, kept[..., free], layout.observed[free[:-1]][None, None], 1)
        estimate = _assess(problem, batch, sample, step, criteria)
        crossed = np.ptp(draws[..., -1], axis=1) > _CROSSING * layout.pairs
        if crossed.sum() < CHAINS / 2 or np.ptp(ties) < layout.pairs:
            estimate = estimate.with_fault("the chains did not reach every density")
        if not estimate.faults:
            break
        unknowns = unknowns + step
    if estimate.faults:
        return WeighedFit(estimate, path, {}, [])
    attrs = _log_likelihood(problem, sample.shifted(step), flat, unknowns + step)
    return WeighedFit(estimate, path, attrs, _alarms(layout, penalty))


def _log_likelihood(
    problem: Problem, sample: _Weighted, flat: Floats, theta: Floats
) -> dict[str, Any]:
    """Return the log likelihood, from the empty graph's probability and odds against the data."""
    is_empty = flat[:, -1] == 0
    odds = problem.full(theta)[:-1] @ (problem.layout.observed - flat[is_empty][0, :-1])
    loglik = np.logaddexp.reduce(sample.logs[is_empty]) - sample.loss + odds
    influences = is_empty / is_empty.mean() - sample.moments()[0] * is_empty.size
    error = error_of_mean(influences.reshape(CHAINS, -1, 1))[0]
    return {"log_likelihood": float(loglik), "log_likelihood_error": float(error)}


def _assess(
    problem: Problem, batch: Batch, sample: _Weighted, step: Floats, criteria: Criteria
) -> Verdict[Batch]:
    """Return the verdict. Its ratios are those at which the chains ran, before the last step."""
    deviations = Deviations(batch.theta, *sample.moments()[1:])
    weights, _, covariance = sample.shifted(step).moments()
    white = whitener(covariance)
    inverse = white.T @ white
    influences = (weights * weights.size)[:, None] * sample.gaps @ inverse
    mc_error = error_of_mean(influences.reshape(CHAINS, -1, step.size))
    return criteria.judge(problem.labels, batch, deviations, batch.theta + step, inverse, mc_error)
