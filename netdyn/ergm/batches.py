"""Batches of draws for a fit, with their own burn-in and thinning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm.chains import Chains, default_sampler, longest_time
from netdyn.ergm.problem import Problem
from netdyn.ergm.sample_space import finite_part
from netdyn.ergm.samplers import Sampler, TieNoTie
from netdyn.errors import SimulationError
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Workers
from netdyn.inference.streams import Streams

CHAINS = 4  # enough to show disagreement; fixed, so that results do not depend on the threads
_DRAWS_A_TIME = 5  # within the longest autocorrelation time, since most directions are quicker
_CHEAP_STEPS = 60_000  # a batch with fewer would save nothing
_SMALL = 128  # actors; a dense graph of more is too slow to wait for
# Autocorrelation times after a short move; one leaves about a seventh of its effect.
_BURN_IN = 0.75
_FEWEST_DRAWS = 20  # of each chain; fewer say nothing about the autocorrelation
# The budget of steps is a compromise with the user's patience. A small graph gets less, since its
# chains mix sooner, and a large one more. A term in plain Python gets a twentieth.
_MOST_STEPS, _STEPS_A_PAIR, _STEPS_A_TIE, _PYTHON_SLOWDOWN = 4e8, 2e6, 1e5, 20
_NOISY_TIME = 2.0  # the factor by which the measured time of a small batch may be off
_SLOWEST = 2000  # steps for each tie and actor; a chain that mixes more slowly is stuck


@dataclass(frozen=True, eq=False)
class Batch:
    """Draws at the free parameters `theta`, as chain x draw x statistic, `interval` steps apart."""

    theta: Floats
    everything: Floats  # with fixed parameters' statistics and the number of ties
    simulated: Floats
    given: Floats  # the same given the data: one draw, unless ties are missing
    interval: float
    columns: tuple[Floats, Floats] | None = None  # with curved terms: the kernel's, for both
    shared_time: float = 0.0  # if that was measured on several batches together

    @cached_property
    def time(self) -> float:
        """The autocorrelation time, in draws."""
        return self.shared_time or _longest_time([self])

    @property
    def size(self) -> int:
        """The number of draws."""
        return math.prod(self.simulated.shape[:2])

    @property
    def ess(self) -> float:
        """The effective sample size."""
        return self.size / self.time

    @cached_property
    def score(self) -> Floats:
        """The observed minus the expected statistics."""
        return np.asarray(self.given.mean(axis=(0, 1)) - self.simulated.mean(axis=(0, 1)))

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the simulated statistics."""
        return np.atleast_2d(np.cov(self.simulated.reshape(self.size, -1).T))

    def at(self, problem: Problem, theta: Floats) -> list[tuple[Floats, Floats]]:
        """Return `simulated` and `given` as they are at other parameters, with log weights."""
        if self.columns is None:
            return [(draws, draws @ (theta - self.theta)) for draws in (self.simulated, self.given)]
        new, old = (finite_part(problem.map.coefficients(x)) for x in (theta, self.theta))
        gradient = problem.map.gradient(theta)
        return [(draws @ gradient, draws @ (new - old)) for draws in self.columns]

    def distance(self, problem: Problem, theta: Floats) -> float:
        """Return by how many standard deviations other parameters would move the statistics."""
        return float(self.at(problem, theta)[0][1].std())

    def seen_from(self, problem: Problem, theta: Floats) -> Batch:
        """Return the same draws, with the statistics that curved terms have at other parameters."""
        if self.columns is None:
            return self
        (simulated, _), (given, _) = self.at(problem, theta)
        return replace(self, simulated=simulated, given=given)

    def step_to(self, problem: Problem, theta: Floats) -> Floats:
        """Return the step that would do most nearly what theta does, if no term were curved."""
        if self.columns is None:
            return theta - self.theta
        return _slopes(self.simulated, self.at(problem, theta)[0][1])

    def after(self, problem: Problem, step: Floats) -> Floats:
        """Return the parameters that do most nearly what this step would, if no term were curved.

        The likelihood has a bent ridge along a decay, which a straight step would leave.
        """
        theta, others = self.theta + step, ~problem.free_decays
        if self.columns is not None and others.any():
            draws, logs = self.at(problem, theta)[0]
            theta[others] += _slopes(draws[..., others], self.simulated @ step - logs)
        return theta

    def misfit(self, covariance: Floats) -> float:
        """Return the root mean square Mahalanobis distance of the draws from the data."""
        white = whitener(covariance)
        return math.sqrt(
            ((white @ self.score) ** 2).sum() + (white @ self.covariance * white).sum()
        )

    def joined(self, later: Batch) -> Batch:
        """Return this batch followed by later draws of the same chains."""

        def both(first: Floats, second: Floats) -> Floats:
            return np.hstack([first, second]) if first.shape[1] > 1 else first

        own, other = self.columns, later.columns
        return Batch(
            self.theta,
            both(self.everything, later.everything),
            both(self.simulated, later.simulated),
            both(self.given, later.given),
            self.interval,
            own and other and (both(own[0], other[0]), both(own[1], other[1])),
        )


def _slopes(draws: Floats, values: Floats) -> Floats:
    """Return the coefficients of a regression of one value for each draw on its statistics."""
    centered = (draws - draws.mean(axis=(0, 1))).reshape(values.size, -1)
    white = whitener(centered.T @ centered)
    return np.asarray(white.T @ (white @ (centered.T @ values.ravel())))


def _longest_time(batches: Sequence[Batch]) -> float:
    """Return the autocorrelation time of batches with one interval, each around its own mean."""
    times = []
    for series in zip(*((batch.simulated, batch.given) for batch in batches), strict=True):
        if series[0].shape[1] > 1:
            mean = series[0].mean(axis=(0, 1))
            times.append(longest_time(np.hstack([x - x.mean(axis=(0, 1)) + mean for x in series])))
    return max(times)


def with_shared_times(batches: Sequence[Batch]) -> list[Batch]:
    """Return batches from near each other, with the time that those of one interval have together.

    The longest of several noisy times is too long, and more so in a small batch.
    """
    shared = {
        interval: _longest_time([batch for batch in batches if batch.interval == interval])
        for interval in {batch.interval for batch in batches}
    }
    # A batch with a far longer time of its own may have begun to leave for another regime.
    return [
        replace(batch, shared_time=max(shared[batch.interval], batch.time / _NOISY_TIME))
        for batch in batches
    ]


class Batches:
    """Chains that follow the parameters, within a budget."""

    def __init__(
        self,
        problem: Problem,
        sampler: Sampler,
        streams: Streams,
        workers: Workers,
        precision: float,
        max_draws: int | None,
    ) -> None:
        self.problem, layout = problem, problem.layout
        self.chains = Chains(layout, sampler, CHAINS, streams, workers)
        self.imputing = None
        if layout.has_missing:
            plain = TieNoTie() + default_sampler(layout)
            self.imputing = Chains(layout, plain, CHAINS, streams, workers, given_data=True)
        ties = layout.matrix.ties.size / layout.sides
        if not layout.is_observed:
            ties = min(np.abs(layout.observed[layout.of_pairs]).max(initial=0), layout.pairs)
        if layout.has_missing:
            ties *= layout.pairs / layout.observed_pairs
        self.scale = min(ties + layout.n, layout.pairs)
        if layout.n > _SMALL:
            self.chains.max_ties = 5 * ties + 10 * layout.n  # no good fit has so many
        if layout.has_long_cycles:
            self.chains.max_ties = 2 * ties + layout.n
        self.time = 6 * self.scale  # the autocorrelation time in steps, as last measured
        self._interval = 0  # between draws; it is kept while it suits, so batches can share a time
        self.draws, self._max_draws = 0, max_draws or math.inf
        budget = max(min(_MOST_STEPS, _STEPS_A_PAIR * layout.pairs), _STEPS_A_TIE * self.scale)
        slowdown = _PYTHON_SLOWDOWN if layout.is_interpreted else 1
        self._max_steps = math.inf if max_draws else budget * precision**2 / slowdown
        self._least_steps = 0 if layout.plugins else _CHEAP_STEPS
        self.save()

    @property
    def exhausted(self) -> bool:
        """Whether the budget is spent."""
        return self.draws >= self._max_draws or self.chains.steps >= self._max_steps

    def save(self) -> None:
        """Remember the chains' graphs."""
        self._saved = self.chains.graphs(), self.time

    def restore(self) -> None:
        """Return to the graphs that were saved."""
        self.chains.load(self._saved[0])
        self.time = self._saved[1]

    def _sample(self, unknowns: Floats, ess: float, interval: float, burn_in: float) -> Batch:
        theta, free = self.problem.full(unknowns), self.problem.free
        draws = min(
            max(ess * self.time, self._least_steps) / interval,
            self._max_draws - self.draws,
            (self._max_steps - self.chains.steps) / interval,
        )
        draws = max(math.ceil(draws / CHAINS), _FEWEST_DRAWS)
        self.draws += draws * CHAINS
        self.chains.workers.progress.expect("sampling", draws * CHAINS)
        layout, tables, columns = self.problem.layout, [], []
        for chains in filter(None, (self.chains, self.imputing)):
            if burn_in:
                chains.run(theta, 1, burn_in * self.time)
            drawn = chains.run(theta, draws, interval)
            tables.append(drawn.statistics)
            if drawn.weighed is not None:
                columns.append(np.dstack([drawn.statistics[..., :-1], drawn.weighed]))
        if self.imputing is None:
            tables.append(np.append(layout.observed_at(theta), 0)[None, None])
            columns.append(layout.observed_columns[None, None])
        both = (columns[0], columns[1]) if layout.curves else None
        return Batch(
            unknowns, tables[0], tables[0][..., free], tables[1][..., free], interval, both
        )

    def draw(self, unknowns: Floats, ess: float, distance: float) -> Batch | None:
        """Return a batch after burning in for a move of `distance` s.d.; None if it ran away."""
        if not 1 / _NOISY_TIME < self._interval * _DRAWS_A_TIME / self.time < _NOISY_TIME:
            self._interval = math.ceil(self.time / _DRAWS_A_TIME)
        burn_in = _BURN_IN + math.log1p(distance)  # a chain closes in on its mean exponentially
        with suppress(SimulationError):
            return self._learn(self._sample(unknowns, ess, self._interval, burn_in))
        return None

    def enlarge(self, batch: Batch, ess: float) -> Batch | None:
        """Continue the chains that made the batch, for this many more independent draws."""
        with suppress(SimulationError):
            return self._learn(batch.joined(self._sample(batch.theta, ess, batch.interval, 0)))
        return None

    def _learn(self, batch: Batch) -> Batch:
        measured = batch.time * batch.interval  # noisy, so it can at most triple or halve the time
        self.time = min(max(min(measured, 3 * self.time), self.time / 2), _SLOWEST * self.scale)
        return batch
