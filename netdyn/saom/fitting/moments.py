"""Fits an actor-oriented model by the method of moments."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.effects.parameters import unwrapped
from netdyn.effects.rates import LinearDegreeRate
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.assessment import Solution, delta_method
from netdyn.inference.convergence import UnidentifiedError, collinear, on_boundary, require_distinct
from netdyn.inference.equations import Equations
from netdyn.inference.estimators import MethodOfMoments
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run, Workers
from netdyn.inference.sample import Block, Sample
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.groups import simulated
from netdyn.saom.fitting.estimable import require_estimable, warn_of_zero_rates
from netdyn.saom.fitting.generalised import overidentification
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.model.layout import Parameter
from netdyn.saom.model.process import Draws, Process, Stopping

# Real fits make a few ministeps for each observed change. The budget allows this many on average.
_MEAN_STEPS_PER_CHANGE = 15
# A simulation has run away at this many for each change, or at 20 times what its rates foretell.
_STEPS_PER_CHANGE, _STEPS_PER_EXPECTED = 100, 20
_HIGHEST_RATE = 1000  # a higher start value does not raise that limit further
_FEWEST_DRAWS = 10  # a regression on the waiting times' score needs more draws than this
# The kernel's table for control variates is wide, so a large sample is drawn in pieces.
_PIECE, _MOST_PIECES = 2000, 50
_PILOT_ROUNDS = 15  # a rough estimate may take this many small samples
_LARGEST_LOG_RATE_MOVE = 2  # a rough rate that moves by more than e^2 is taken to have diverged


def _is_conditional(process: Process, wanted: bool | None, free: Flags) -> bool:
    obstacle = process.obstacle_to_conditioning
    if obstacle is None and not free[process.layout.is_rate].all():
        obstacle = "a fixed period rate"
    if wanted and obstacle:
        raise ModelError(f"Conditional estimation does not apply with {obstacle}.")
    return obstacle is None if wanted is None else wanted


def _is_linear_rate(parameter: Parameter) -> bool:
    """Return whether it makes the rate linear in a degree. Its search needs short steps."""
    return isinstance(parameter.declared and unwrapped(parameter.declared), LinearDegreeRate)


def _adjusted_times(sample: Sample, period: int, slope: Floats) -> Floats:
    """Return a period's stopping times without what the controls, or else the scores, explain."""
    block = sample.blocks[period]
    if sample.regressions:
        return sample.regressions[period].adjusted(block.auxiliary[:, :1])[:, 0]
    white = whitener(block.scores.T @ block.scores / sample.size)
    return np.asarray(block.auxiliary[:, 0] - block.scores @ white.T @ white @ slope)


class MomentProblem(Problem):
    """In a conditional fit the period rates are no unknowns: they are the mean stopping times."""

    def __init__(self, process: Process, estimator: MethodOfMoments, start: Any) -> None:
        super().__init__(process, estimator.fixed, start)
        layout = process.layout
        self.conditional = _is_conditional(process, estimator.conditional, self.free)
        if self.conditional:
            self._solve_for(self.free & ~layout.is_rate)
        self.sizes = [self._size(period) for period in range(len(layout.columns))]
        self.stopping = self._stopping()
        # A conditional fit has one variable. Its rate is proportional to this power of the time.
        self._time_power = 1 / next(iter(process.models.values()))._rate_power
        self._rates_at: dict[bytes, Floats] = {}

    def _size(self, period: int) -> float:
        """Return the number of changes on which a period's limits for ministeps are based.

        That is its observed distance, plus its ministeps at a rate of 1. But a fixed rate can
        call for many ministeps, however little has changed.
        """
        process, columns = self.process, self.process.layout.columns[period]
        rates = process.coefficients(self.theta)[period][columns.rate_columns]
        at_one = process.ministeps(period, 1).max()
        fixed = process.ministeps(period, rates)[~self.free[columns.rate_parameters]].sum()
        foretold = min(fixed, _HIGHEST_RATE * at_one) * _STEPS_PER_EXPECTED / _STEPS_PER_CHANGE
        return float(max(process.observed_changes(period) + at_one, foretold))

    def _stopping(self) -> Stopping:
        process, limits = self.process, []
        for k, coefficients in enumerate(process.coefficients(self.theta)):
            rates = coefficients[process.layout.columns[k].rate_columns]
            highest = _HIGHEST_RATE * process.ministeps(k, 1).max()
            expected = min(process.ministeps(k, rates).sum(), highest)
            limits.append(
                math.ceil(max(_STEPS_PER_CHANGE * self.sizes[k], _STEPS_PER_EXPECTED * expected))
            )
        advice = "Check the start values and the fixed parameters."
        if not self.conditional:
            return Stopping(limits, advice)
        advice += " If the waves differ too much to be reached, try conditional=False."
        return Stopping(limits, advice, process.observed_distances)

    def _block(self, period: int, run: Draws) -> Block:
        index = self.process.layout.columns[period].index
        kept, scores = self.unknown[index], run.scores
        if self.conditional and len(scores) > _FEWEST_DRAWS:
            # Waiting times do not bear on the statistics, and only add noise to rate effects.
            timing = scores[:, 0]
            on_rates = [self.process.layout.parameters[k].function == "rate" for k in index]
            slopes = np.where(on_rates, timing @ scores / (timing @ timing), 0)
            scores = scores - np.outer(timing, slopes)
        position = np.cumsum(self.unknown)[index[kept]] - 1
        raw = np.column_stack([run.times, run.statistics, run.scores])
        statistics = np.hstack([run.statistics[:, kept], run.further])
        return Block(position, statistics, scores[:, kept], raw, run.controls)

    def equations(
        self, workers: Workers, streams: Streams, budget: int, controls: bool = False
    ) -> Equations:
        """Return the moment equations, in the form that the algorithms solve."""
        process, layout = self.process, self.process.layout

        def simulate(unknowns: Floats, key: int, first: int, count: int) -> Sample:
            size = max(_PIECE, count // _MOST_PIECES) if controls else count
            starts = range(0, count, size)
            pieces = (piece(unknowns, key, first + k, min(size, count - k)) for k in starts)
            return reduce(Sample.joined, pieces)

        def piece(unknowns: Floats, key: int, first: int, count: int) -> Sample:
            theta = self.map.parameters(unknowns)
            runs = process.run(workers, theta, key, first, count, self.stopping, False, controls)
            if self.conditional:
                times = np.array([run.times.mean() for run in runs])
                self._rates_at[unknowns.tobytes()] = theta[layout.is_rate] * times**self._time_power
            blocks = tuple(self._block(period, run) for period, run in enumerate(runs))
            return Sample(unknowns, key, count, blocks, sum(run.steps for run in runs))

        return Equations(
            labels=self.labels,
            observed=np.append(process.observed[self.unknown], process.observed_further),
            incidental=self.is_log,
            exponents=self.is_log
            | np.array(list(map(_is_linear_rate, layout.parameters)))[self.unknown],
            simulate=simulate,
            streams=streams,
            progress=workers.progress,
            max_draws=budget,
            max_steps=budget * _MEAN_STEPS_PER_CHANGE * sum(self.sizes),
            runaway_steps=100 * max(self.stopping.max_steps),  # as if a whole batch ran away
            default_start=self.default_start,
            further=layout.further_labels,
        )

    def path(self, visited: list[Floats], estimate: Floats) -> Floats:
        """Return iteration x parameter, ending at the estimate."""
        path = np.array([*map(self.map.parameters, visited), estimate])
        if self.conditional:
            rates = self.theta[self.process.layout.is_rate]
            for row, unknowns in zip(path, visited, strict=False):
                rates = row[: rates.size] = self._rates_at.get(unknowns.tobytes(), rates)
        return path

    def _stopping_times(self, solution: Solution) -> Floats:
        """Return by period the mean time at the estimate, its spread, and the mean's error."""
        sample, moments = solution.sample, solution.moments
        residuals = sample.residuals(moments)
        influence = residuals @ np.nan_to_num(delta_method(moments)[0]).T  # of each draw on theta
        rows = []
        samples, weights = zip(*solution.pooled.weights, strict=True)
        for k, block in enumerate(sample.blocks):
            times = block.auxiliary[:, 0]
            slope = (times - times.mean()) @ block.scores / (sample.size - 1)
            adjusted = [_adjusted_times(one, k, slope) for one in samples]
            means = [
                own.mean() + slope @ (solution.estimate - one.theta)[block.parameters]
                for one, own in zip(samples, adjusted, strict=True)
            ]
            noise = (adjusted[0] - influence[:, block.parameters] @ slope).std()
            mean = times.mean() if solution.faults else np.average(means, weights=weights)
            rows.append((mean, times.std(ddof=1), noise / math.sqrt(sum(weights))))
        return np.array(rows).T

    def estimates(self, solution: Solution) -> dict[str, Floats]:
        """Return the columns of the `estimates` group."""
        columns = self.map.columns(
            solution.estimate, solution.covariance, solution.mc_error, solution.t_ratios
        )
        if self.conditional:
            rates = np.flatnonzero(self.process.layout.is_rate)
            times, power = self._stopping_times(solution), self._time_power
            slope = power * np.where(times[0] > 0, times[0], 1) ** (power - 1)
            mean = times[0] ** power * self.theta[rates]
            spread, error = times[1:] * slope * self.theta[rates]
            columns["estimate"][rates], columns["mc_error"][rates] = mean, error
            columns["t_convergence"][rates] = 0
            columns["covariance"][np.ix_(rates, self.free)] = 0
            columns["covariance"][np.ix_(self.free, rates)] = 0
            columns["covariance"][rates, rates] = spread**2
        return columns

    def final_sample(self, solution: Solution, estimate: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the last sample's theta, statistics and scores, for all parameters."""
        process, theta = self.process, self.map.parameters(solution.sample.theta)
        if self.conditional:
            theta[process.layout.is_rate] = estimate[process.layout.is_rate]
        halves = [np.hsplit(block.auxiliary[:, 1:], 2) for block in solution.sample.blocks]
        statistics, scores = (process.total(parts) for parts in zip(*halves, strict=True))
        return theta, statistics, process.scores_by_theta(scores, theta)


def _attempt(estimator: MethodOfMoments, equations: Equations, start: Floats) -> Solution | None:
    """Return the solution, or None after Ctrl-C."""
    with suppress(KeyboardInterrupt):
        return estimator.solve(equations, start)
    return None


def _solve(
    process: Process, estimator: MethodOfMoments, workers: Workers, streams: Streams
) -> tuple[MomentProblem, Equations, Solution | None]:
    """Solve from the user's start values and, if those lead nowhere, from the default ones."""
    problem = MomentProblem(process, estimator, estimator.start)
    require_estimable(process, problem.free)
    estimator._require_room(problem.start.size, 2 * process.width)  # with control variates
    warn_of_zero_rates(process, problem.theta)
    budget = estimator.budget(problem.start.size)
    controls = estimator.algorithm == "newton" and process.has_controls
    equations = problem.equations(workers, streams, budget, controls)
    if estimator.start is None or estimator.max_draws is not None:
        return problem, equations, _attempt(estimator, equations, problem.start)
    equations.max_draws //= 3  # keeps most of the time for the second attempt
    equations.max_steps /= 3
    with suppress(SimulationError, UnidentifiedError):
        solution = _attempt(estimator, equations, problem.start)
        if solution is None or not solution.faults:
            return problem, equations, solution
    problem = MomentProblem(process, estimator, None)
    second = problem.equations(workers, streams, budget, controls)
    second.simulations, second.rejected = equations.simulations, equations.rejected
    return problem, second, _attempt(estimator, second, problem.start)


def _pilot(
    process: Process, fixed: Mapping[Any, float], workers: Workers, streams: Streams
) -> tuple[MomentProblem, Equations, int]:
    """Return unconditional equations, and the fewest draws that give a usable covariance."""
    problem = MomentProblem(process, MethodOfMoments(fixed=fixed, conditional=False), None)
    draws = 30 + 2 * problem.start.size
    return problem, problem.equations(workers, streams, _PILOT_ROUNDS * draws), draws


def require_distinct_effects(
    process: Process, fixed: Mapping[Any, float], workers: Workers, streams: Streams
) -> None:
    """Refuse effects that are collinear in the actors' choices, whatever their targets."""
    problem, equations, draws = _pilot(process, fixed, workers, streams)
    for size in (draws, 10 * draws):  # rare choices may look collinear in a small sample
        sample = equations.attempt(problem.start, size)
        if sample is None or not collinear(information := sample.moments.information).any():
            return
    require_distinct(problem.labels, information, "the effect on the actors' choices")


def rough_estimate(
    process: Process, fixed: Mapping[Any, float], workers: Workers, streams: Streams
) -> Floats:
    """Return a start for other estimators: a short run of moments, or else its start values."""
    problem, equations, _ = _pilot(process, fixed, workers, streams)
    with suppress(SimulationError, UnidentifiedError):
        solution = MethodOfMoments().solve(equations, problem.start)
        rates_moved = np.abs(solution.estimate - problem.start)[problem.is_log].max(initial=0)
        # The ratio's Monte Carlo noise grows with the root of the number of parameters.
        is_near = solution.overall_ratio < 1 + 0.2 * math.sqrt(problem.start.size)
        is_inside = not on_boundary(solution.sample, equations.observed).any()
        if is_near and is_inside and rates_moved < _LARGEST_LOG_RATE_MOVE:
            return problem.map.parameters(solution.estimate)
    return problem.theta


def fit(model: Any, process: Process, estimator: MethodOfMoments, run: Run) -> InferenceData:
    """Return the moment estimates of Snijders (2001), with their errors."""
    streams = run.streams
    process.binder.warn_of_imputed_targets()
    with process.workers(run) as workers:
        problem, equations, solution = _solve(process, estimator, workers, streams)
    if solution is None:
        path = problem.path(equations.path or [problem.start], problem.theta)[:-1]
        return problem.interrupted(model, path, streams, "moments")

    columns = problem.estimates(solution)
    estimate = columns["estimate"]
    final = simulated(process.layout.labels, *problem.final_sample(solution, estimate))
    kind = "conditional" if problem.conditional else "unconditional"
    groups = {"simulated": final}
    attrs: dict[str, Any] = {}
    if equations.further:
        kind += " generalised"
        groups["overidentification"], attrs = overidentification(equations, solution)
    return problem.result(
        model,
        columns,
        problem.path(equations.path, estimate)[None],
        groups,
        solution.faults,
        streams,
        title=f"{process.title}, fitted by {kind} moments",
        method="moments",
        conditional=problem.conditional,
        overall_convergence=solution.overall_ratio,
        simulations=equations.simulations,
        rejected_steps=equations.rejected,
        ministeps=int(equations.steps),
        slow_effects="; ".join(process.slow_effects),
        **attrs,
    )
