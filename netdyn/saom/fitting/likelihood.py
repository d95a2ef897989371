"""Fits an actor-oriented model by maximum likelihood."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.errors import SimulationError
from netdyn.inference.chains import autocorrelation_times
from netdyn.inference.convergence import Criteria
from netdyn.inference.estimators import MaximumLikelihood
from netdyn.inference.likelihood import LikelihoodSearch, ScoreSample
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run, Workers
from netdyn.inference.robbins_monro import subphase
from netdyn.results import InferenceData
from netdyn.saom.fitting.estimable import require_estimable
from netdyn.saom.fitting.log_likelihood import log_likelihood
from netdyn.saom.fitting.moments import require_distinct_effects, rough_estimate
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.model.process import Process
from netdyn.saom.paths.baseline import require_baseline
from netdyn.saom.paths.chains import PathChains, PathDraws, warm_up
from netdyn.saom.paths.ends import complete_missing_ties, require_paths

CHAINS = 4  # fixed, so that a seed gives one result on any number of threads
_BURN_IN = 4  # draws that are dropped after theta has moved far; each is nearly independent
# The information varies less than the score, and costs more. A chain measures it after this many
# draws at most, and this many times in a batch at least.
_DRAWS_PER_INFORMATION, _FEWEST_INFORMATIONS = 20, 6
_THINNING = 0.75  # of the tuned sweeps a draw: a draw costs little, and every one adds precision
_SUBPHASES = 4  # of Robbins-Monro, as is usual for moments


def _search(
    problem: Problem,
    chains: PathChains,
    workers: Workers,
    options: MaximumLikelihood,
    sweeps: float,
) -> LikelihoodSearch:
    """Return a search for the parameters at which the mean complete-data score is 0."""
    free, position = problem.free, np.cumsum(problem.free) - 1

    def draw(unknowns: Floats, size: int, is_far: bool) -> ScoreSample:
        theta, runs, matrices = problem.map.parameters(unknowns), [], []
        if is_far:
            chains.run(workers, theta, _BURN_IN, sweeps)
        count = max(math.ceil(size / _DRAWS_PER_INFORMATION / CHAINS), _FEWEST_INFORMATIONS)
        for _ in range(count):
            runs.append(chains.run(workers, theta, math.ceil(size / count / CHAINS), sweeps))
            matrices += [chains.information(chain, theta) for chain in range(CHAINS)]
        draws = PathDraws.joined(runs)
        blocks = tuple(
            (position[columns.index[free[columns.index]]], scores[..., free[columns.index]])
            for columns, scores in zip(problem.process.layout.columns, draws.scores, strict=True)
        )
        information = np.mean(matrices, axis=0)[np.ix_(free, free)]
        controls = draws.lagged_controls()
        return ScoreSample(unknowns, blocks, controls, information, (draws,))

    criteria = Criteria(options.precision)
    budget = options.budget(problem.start.size)
    return LikelihoodSearch(
        problem.labels, problem.is_log, draw, criteria, budget, workers.progress
    )


def _robbins_monro(
    problem: Problem,
    chains: PathChains,
    workers: Workers,
    search: LikelihoodSearch,
    gain: float,
    sweeps: float,
) -> Floats:
    """Step along the chains' mean score, ever more finely, and return the last subphase's mean.

    This is the Robbins-Monro update, equation 24 of Snijders, Koskinen and Schweinberger (2010).
    """

    def deviation(unknowns: Floats) -> Floats | None:
        search.draws += CHAINS
        try:
            draws = chains.run(workers, problem.map.parameters(unknowns), 1, sweeps)
        except SimulationError:
            return None
        return np.asarray(-chains.total_scores(draws).mean(axis=(0, 1))[problem.free])

    def is_exhausted() -> bool:  # the other half is for the verdict and the standard errors
        return 2 * search.draws >= search.budget

    unknowns = problem.start
    information = search.first_batch(unknowns).information
    white, spread = whitener(information), np.sqrt(np.diag(information))
    for number in range(_SUBPHASES):
        workers.progress.expect(f"phase 2.{number + 1}", 1400)  # about its draws
        step = gain / 2**number * white.T @ white
        visited = subphase(deviation, is_exhausted, unknowns, step, spread, number)
        search.path += visited[1:]
        unknowns = np.mean(visited, axis=0)
    return unknowns


def _likelihood_attrs(
    chains: PathChains,
    workers: Workers,
    theta: Floats,
    sweeps: float,
    estimator: MaximumLikelihood,
    size: int,
    has_converged: bool,
) -> dict[str, float]:
    """Return the log likelihood and AIC. If they cannot be had, warn, so that the fit is kept."""
    is_limited = estimator.max_draws is not None or not has_converged
    budget = estimator.budget(size) if is_limited else math.inf
    try:
        value, error = log_likelihood(chains, workers, theta, sweeps, estimator.precision, budget)
    except (KeyboardInterrupt, SimulationError) as reason:
        warn(f"The fit has no log likelihood. {str(reason) or 'Its computation was interrupted.'}")
        return {}
    return {"log_likelihood": value, "log_likelihood_error": error, "aic": 2 * (size - value)}


def fit(model: Any, process: Process, estimator: MaximumLikelihood, run: Run) -> InferenceData:
    """Return the estimates of Snijders, Koskinen and Schweinberger (2010), with their errors."""
    estimator.require_options("actor-oriented models", "robbins-monro", samples_paths=True)
    streams, attrs = run.streams, dict[str, Any]()
    if estimator.missing_ties == "completed":
        complete_missing_ties(process)
        attrs["missing_ties"] = estimator.missing_ties
    require_paths(process)
    if estimator.log_likelihood:
        require_baseline(process)
    problem = Problem(process, estimator.fixed, estimator.start)
    require_estimable(process, problem.free)
    estimator._require_room(problem.start.size, process.width)
    visited: list[Floats] = []
    try:
        with process.workers(run) as workers:
            require_distinct_effects(process, estimator.fixed, workers, streams)
            if estimator.start is None:
                problem.theta = rough_estimate(process, estimator.fixed, workers, streams)
            chains = PathChains(process, CHAINS, streams)
            sweeps = float(max(int(_THINNING * warm_up(chains, workers, problem.theta)), 1))
            search = _search(problem, chains, workers, estimator, sweeps)
            visited, free = search.path, problem.free
            at_default = chains.information(0, problem.default_theta)[np.ix_(free, free)]
            start = problem.start
            if estimator.algorithm == "robbins-monro":
                start = _robbins_monro(problem, chains, workers, search, estimator.gain, sweeps)
            best = search.solve(start, at_default, problem.default_start)
            if estimator.log_likelihood:
                estimate = problem.map.parameters(best.estimate)
                attrs |= _likelihood_attrs(
                    chains, workers, estimate, sweeps, estimator, start.size, not best.faults
                )
    except KeyboardInterrupt:
        path = problem.map.parameters(np.array(visited or [problem.start]))
        return problem.interrupted(model, path, streams, "ml")

    columns = problem.map.columns(best.estimate, best.covariance, best.mc_error, best.t_ratios)
    path = problem.map.parameters(np.array([[*search.path, best.estimate]]))
    draws, theta = PathDraws.joined(best.sample.records), problem.map.parameters(best.sample.theta)
    stats = chains.sample_stats(draws, theta).assign_coords(theta=("parameter", theta))
    return problem.result(
        model,
        columns,
        path,
        {"sample_stats": stats},
        best.faults,
        streams,
        title="Actor-oriented model, fitted by maximum likelihood",
        method="ml",
        overall_convergence=best.overall_ratio,
        simulations=search.draws,
        sweeps=sweeps,
        autocorrelation_time=float(autocorrelation_times(best.sample.scores()).max()),
        **attrs,
    )
