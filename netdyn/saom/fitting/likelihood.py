"""Fits an actor-oriented model by maximum likelihood."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn.data.groups import Data
from netdyn.inference.chains import autocorrelation_times
from netdyn.inference.convergence import Criteria
from netdyn.inference.estimators import MaximumLikelihood
from netdyn.inference.likelihood import LikelihoodSearch, ScoreSample
from netdyn.inference.parallel import Workers
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.saom.fitting.estimable import require_estimable
from netdyn.saom.fitting.moments import require_distinct_effects, rough_estimate
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.paths.chains import PathChains, PathDraws, warm_up
from netdyn.saom.paths.ends import require_paths

CHAINS = 4
_SETTLING = 4  # draws after theta has moved
_PIECE = 5  # draws of a chain between two measurements of the curvature


def _sample(
    problem: Problem,
    chains: PathChains,
    workers: Workers,
    unknowns: Floats,
    size: int,
    sweeps: float,
) -> ScoreSample:
    theta, free = problem.natural(unknowns), problem.free
    runs, curvatures = [], []
    for _ in range(math.ceil(size / _PIECE / CHAINS)):
        runs.append(chains.run(workers, theta, _PIECE, sweeps))
        curvatures += [chains.information(chain, theta) for chain in range(CHAINS)]
    draws, position = PathDraws.joined(runs), np.cumsum(free) - 1
    blocks = tuple(
        (position[columns.index[free[columns.index]]], scores[..., free[columns.index]])
        for columns, scores in zip(problem.process.layout.columns, draws.scores, strict=True)
    )
    information = np.mean(curvatures, axis=0)[np.ix_(free, free)]
    return ScoreSample(unknowns, blocks, information, (draws,))


def _search(
    problem: Problem,
    chains: PathChains,
    workers: Workers,
    estimator: MaximumLikelihood,
    sweeps: float,
) -> LikelihoodSearch:
    def draw(unknowns: Floats, size: int, moved: bool) -> ScoreSample:
        if moved:
            chains.run(workers, problem.natural(unknowns), _SETTLING, sweeps)
        return _sample(problem, chains, workers, unknowns, size, sweeps)

    criteria = Criteria(estimator.precision)
    budget = estimator.max_draws or criteria.budget(problem.start.size)
    return LikelihoodSearch(
        problem.labels, problem.is_log, draw, criteria, budget, workers.progress
    )


def fit(
    model: Any,
    data: Data,
    estimator: MaximumLikelihood,
    seed: Seed,
    threads: int | None,
    progress: bool | None,
) -> InferenceData:
    """See `SAOM.fit`."""
    estimator.require_options("actor-oriented models")
    process, streams = model._process(data), Streams(seed)
    require_paths(process)
    process.binder.check_plugins()
    problem = Problem(process, estimator.fixed, estimator.start)
    require_estimable(process, problem.free)
    visited: list[Floats] = []
    try:
        with process.workers(threads, progress) as workers:
            require_distinct_effects(process, estimator.fixed, workers, streams)
            if estimator.start is None:
                problem.theta = rough_estimate(process, estimator.fixed, workers, streams)
            chains = PathChains(process, CHAINS, streams)
            sweeps = warm_up(chains, workers, problem.theta)
            search = _search(problem, chains, workers, estimator, sweeps)
            visited, free = search.path, problem.free
            neutral = chains.information(0, np.where(free, problem.default_theta, problem.theta))
            best = search.solve(problem.start, neutral[np.ix_(free, free)], problem.default_start)
    except KeyboardInterrupt:
        path = problem.natural(np.array(visited or [problem.start]))
        return problem.interrupted(model, path, streams, "ml")

    columns = problem.columns(best.estimate, best.covariance, best.mc_error, best.t_ratios)
    path = problem.natural(np.array([[*search.path, best.estimate]]))
    draws, theta = PathDraws.joined(best.sample.records), problem.natural(best.sample.theta)
    scores = process.natural_scores(chains.total_scores(draws), theta)
    stats = chains.sample_stats(draws, scores).assign_coords(theta=("parameter", theta))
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
