"""Fits an actor-oriented model by maximum likelihood."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn.inference.chains import autocorrelation_times
from netdyn.inference.convergence import Criteria
from netdyn.inference.estimators import MaximumLikelihood
from netdyn.inference.likelihood import LikelihoodSearch, ScoreSample
from netdyn.inference.parallel import Run, Workers
from netdyn.results import InferenceData
from netdyn.saom.fitting.estimable import require_estimable
from netdyn.saom.fitting.moments import require_distinct_effects, rough_estimate
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.model.process import Process
from netdyn.saom.paths.chains import PathChains, PathDraws, warm_up
from netdyn.saom.paths.ends import require_paths

CHAINS = 4  # fixed, so that a seed gives one result on any number of threads
_BURN_IN = 4  # draws that are dropped after theta has moved far; each is nearly independent
# The information varies less than the score, and costs more. A chain measures it after this many
# draws at most, and this many times in a batch at least.
_DRAWS_PER_INFORMATION, _FEWEST_INFORMATIONS = 20, 6
_THINNING = 0.75  # of the tuned sweeps a draw: a draw costs little, and every one adds precision
_LAGS = 3  # a control variate bears on its own draw and the next two; later ones explained no more


def _with_lags(controls: Floats) -> Floats:
    """Return each draw's control variates with those of the draws before it, or 0 at the start."""
    padded = np.pad(controls, [(0, 0), (_LAGS - 1, 0), (0, 0), (0, 0)])
    latest_first = [padded[:, k : k + controls.shape[1]] for k in reversed(range(_LAGS))]
    return np.concatenate(latest_first, axis=2)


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
        controls = tuple(map(_with_lags, draws.controls))
        return ScoreSample(unknowns, blocks, controls, information, (draws,))

    criteria = Criteria(options.precision)
    budget = options.budget(problem.start.size)
    return LikelihoodSearch(
        problem.labels, problem.is_log, draw, criteria, budget, workers.progress
    )


def fit(model: Any, process: Process, estimator: MaximumLikelihood, run: Run) -> InferenceData:
    """Return the estimates of Snijders, Koskinen and Schweinberger (2010), with their errors."""
    estimator.require_options("actor-oriented models")
    streams = run.streams
    require_paths(process)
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
            best = search.solve(problem.start, at_default, problem.default_start)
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
    )
