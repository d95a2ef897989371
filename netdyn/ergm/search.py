"""The default search for the maximum: Newton's method in a trust region.

Within a standard deviation of the data, a step maximises the importance-weighted likelihood, and
so stays within the convex hull of the draws. Longer steps are tried only while shorter ones have
done what was foreseen. A step after which the likelihood falls, as when the graphs fill up, is
taken back together with the chains.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm.assessment import NEAR, Pool, assess, boundary, maximum, pool
from netdyn.ergm.batches import Batch, Batches, with_shared_times
from netdyn.errors import SimulationError
from netdyn.inference.convergence import Criteria, Verdict, picked

_FAIR_START = 6.0  # standard deviations from the data, which a few steps can cover
_MAX_LOG_ODDS = 1.5  # that a step adds to a typical tie; more may fill the graph
_MAX_DECAY_STEP = 0.4  # beyond this the statistics are far from linear in a decay
# The search gives up a decay outside these. Below 0 it is cut off anyway, and from 10 on the
# weights are the counts themselves.
_DECAYS = -0.25, 10.0
_MOST_FAILURES, _MOST_BATCHES = 10, 200  # these end the search in a degenerate model
_LEAST_RADIUS = 0.1  # standard deviations; a shorter step is lost in a batch's noise
_LEAST_ESS = 8  # two for each chain; with fewer they are still drifting, or disagree
# The rest are rules of thumb for the number of batches. `assess` alone judges the result.
_LARGE_SCALE = 1000  # ties and actors; beyond this, equal errors in theta are ever more s.d.
_START_TRIES = 4  # batches at one start, each of which may triple the chains' length
_EFFICIENCY = 0.8  # the share of its length by which a step is assumed to close the distance
_NOISE_MARGIN = 2.5  # Monte Carlo errors; a smaller fall of the likelihood may be chance
_SURPRISE, _WIDENING = 0.4, 2.5  # a step that errs by less of its length allows a longer one
# Shares of the final sample. Batches grow until all together have the first, so that the last one
# is drawn where the ratios hold. The second is accepted, since an effective size is noisy.
_BEFORE_LAST, _ACCEPTED = 0.65, 0.9
_GROWTH = 4  # times the draws so far; a larger batch could be wasted at a poor point
_LEAST_GROWTH = 0.15  # a smaller batch would hardly change the verdict
_POOLED = 0.75 * NEAR  # at this distance, weights keep more than half of a batch's worth


def final_ess(criteria: Criteria, parameters: int) -> float:
    """Return the effective size, in its slowest direction, of a sample that meets the criteria."""
    # A t-ratio's noise is then 0.04 against 0.1, and the overall ratio's at most 0.16 against 0.25.
    return max(600, 40 * parameters) * criteria.precision**2


class Search:
    """The state of the search: the accepted batches, and the radius of the trust region."""

    def __init__(self, batches: Batches, criteria: Criteria, recessions: list[Floats]) -> None:
        self.batches, self.problem, self.criteria = batches, batches.problem, criteria
        self.recessions, self.size = recessions, len(self.problem.labels)
        self.smallest, self.final = 24 + 2 * self.size, final_ess(criteria, self.size)
        self.history: list[Batch] = []
        self.radius, self.failures = NEAR, 0

    @property
    def path(self) -> list[Floats]:
        """The parameters of the accepted batches."""
        return [batch.theta for batch in self.history]

    def begin(self, starts: Sequence[Floats]) -> None:
        """Take the first start at which the chains stay near the data, or else the last."""
        fair = _FAIR_START * (1 + self.batches.scale / _LARGE_SCALE) ** 0.5
        for start in starts:
            for _ in range(_START_TRIES):  # chains too short to leave the data prove nothing
                if (batch := self.batches.draw(start, self.smallest, 1)) is None:
                    break
                here = pool(self.problem, [batch], start)
                distance = here.length(here.step)
                if start is starts[-1] or (distance < fair and batch.ess > 2 * _LEAST_ESS):
                    self.radius = max(self.radius, min(distance, fair - _FAIR_START))
                    self._accept(batch)
                    return
                if distance >= fair or batch.misfit(self._step_covariance(batch)) > 5 * fair:
                    break
            self.batches.restore()
        raise SimulationError(
            "The graphs fill up at every start value: the model is degenerate. Check the fixed "
            "parameters."
        )

    def _step_covariance(self, batch: Batch) -> Floats:
        """Return the covariance of successive differences, which a drift hardly inflates."""
        steps = np.diff(batch.simulated, axis=1).reshape(-1, self.size)
        return np.atleast_2d(np.cov(steps.T))

    def _accept(self, batch: Batch) -> None:
        self.history.append(batch)
        self.batches.save()

    def _near(self) -> list[Batch]:
        last = self.history[-1]

        def is_near(batch: Batch) -> bool:
            pairs = ((last, batch.theta), (batch, last.theta))
            return all(one.distance(self.problem, other) <= _POOLED for one, other in pairs)

        near = with_shared_times(list(filter(is_near, self.history)))
        if len(near) > 1:
            self.batches.time = min(self.batches.time, near[-1].time * near[-1].interval)
        return near

    def _ess_for(self, distance: float, known: float) -> float:
        """Return a sample size that measures this deviation well enough to remove most of it."""
        ess = 4 * self.size / max(distance, 1e-3) ** 2  # the noise is then half of the distance
        if distance < _POOLED:  # the batch will count toward the result
            known *= math.exp(-(distance**2))
            wanted = self.final * (
                1 if known > _ACCEPTED * _BEFORE_LAST * self.final else _BEFORE_LAST
            )
            ess = max(min(wanted - known, max(ess, _GROWTH * known)), _LEAST_GROWTH * known)
        return max(ess, self.smallest)

    def _is_better(self, here: Pool, trial: Batch, step: Floats) -> bool:
        """Return whether the likelihood has not fallen, and the graphs still resemble the data."""
        last, length = self.history[-1], here.length(step)
        before, after = (batch.misfit(here.covariance) for batch in (last, trial))
        if after > max(1.1 * before, 2 * math.sqrt(self.size)) or trial.ess < _LEAST_ESS:
            return False
        spread = math.sqrt(max(float(step @ trial.covariance @ step), 0))
        noise = math.hypot(length / math.sqrt(here.ess), spread / math.sqrt(trial.ess)) / 2
        return bool(step @ (here.score + trial.score) / 2 > -_NOISE_MARGIN * noise)

    def _step(self, here: Pool, near: list[Batch]) -> None:
        last = self.history[-1]
        distance = here.length(here.step)
        log_odds = math.sqrt(here.step @ self.problem.typical(last.theta) @ here.step)
        share = min(1, self.radius / (distance + 1e-300), _MAX_LOG_ODDS / (log_odds + 1e-300))
        decay_step = np.abs(here.step[self.problem.free_decays]).max(initial=0)
        share = min(share, _MAX_DECAY_STEP / (decay_step + 1e-300))
        theta, length = maximum(self.problem, near, share)[0], share * distance
        foreseen = math.hypot(distance - _EFFICIENCY * length, math.sqrt(self.size / here.ess))
        ess = self._ess_for(foreseen, here.ess)
        trial = self.batches.draw(theta, ess, length)
        seen = trial and trial.seen_from(self.problem, last.theta)
        if trial and seen and self._is_better(here, seen, last.step_to(self.problem, theta)):
            surprise = seen.score - (1 - share) * here.score
            allowed = _SURPRISE * length + math.sqrt(self.size / ess)
            if here.length(here.inverse @ surprise) < allowed:
                self.radius = max(self.radius, _WIDENING * length)
            self._accept(trial)
            return
        self.batches.restore()
        self.radius = max(length / 2, _LEAST_RADIUS)
        if length < NEAR / 2:  # the last batch may be too small to show the way
            self.failures += 1
            self._enlarge(min(last.ess, self.final / 2))

    def _enlarge(self, ess: float) -> None:
        last = self.history[-1]
        larger = self.batches.enlarge(last, ess)
        metric = pool(self.problem, [last], last.theta).covariance
        if larger is not None and larger.misfit(metric) < 2 * last.misfit(metric):
            self.history.pop()
            self._accept(larger)
            return
        self.batches.restore()  # a chain has left for another regime
        self.failures += 1

    def _distance_bound(self, batch: Batch) -> float:
        """Return a bound on a batch's distance from the solution, in standard deviations."""
        here = pool(self.problem, [batch], batch.theta)
        return here.length(here.step) + 3 * math.sqrt(self.size / batch.ess)

    def approach(self) -> Floats:
        """Return the first parameters that are a few standard deviations from the solution."""
        while len(self.history) < _MOST_BATCHES and not self._is_spent():
            near = self._near()
            here = pool(self.problem, near, self.history[-1].theta)
            if here.length(here.step) < _FAIR_START / 2:
                break
            self._step(here, near)
        return self.history[-1].theta

    def _is_spent(self) -> bool:
        return self.batches.exhausted or self.failures >= _MOST_FAILURES

    def solve(self) -> Verdict[Batch]:
        """Run until the criteria hold, or there is no hope or budget left."""
        for _ in range(_MOST_BATCHES):
            last, near = self.history[-1], self._near()
            if (direction := boundary(self.problem, self.history, self.recessions)) is not None:
                raise self.problem.boundary_error(self.problem.padded(direction))
            estimate = assess(self.problem, near, self.criteria)
            here = pool(self.problem, near, last.theta)
            if not estimate.faults and here.ess >= _ACCEPTED * self.final:
                return estimate
            is_lost = self.problem.free_decays & (last.theta != last.theta.clip(*_DECAYS))
            if is_lost.any():
                names = picked(self.problem.labels, is_lost)
                return estimate.with_fault(f"{names} has no finite estimate; fix it at some value")
            if self._is_spent():
                break
            self._step(here, near)
        nearest = np.argmin([self._distance_bound(batch) for batch in self.history])
        del self.history[nearest + 1 :]
        estimate = assess(self.problem, self._near(), self.criteria)
        if self.failures >= _MOST_FAILURES:
            return estimate.with_fault(
                "even near the last estimate, chains leave for graphs unlike the data"
            )
        return estimate.with_fault("the budget of draws is spent")
