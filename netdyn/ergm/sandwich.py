"""Sandwich (Godambe) errors of the maximum pseudolikelihood estimate (Schmid and Hunter, 2023).

The covariance is J^-1 V J^-1. J is minus the Hessian of the log pseudolikelihood of the data, and V
is the covariance of its gradient over networks that are simulated at the estimate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdyn._limits import require_room
from netdyn._typing import Floats
from netdyn.ergm import tables
from netdyn.ergm.conditionals import Conditionals, in_draws
from netdyn.ergm.diagnosis import has_two_modes
from netdyn.ergm.logit import Maximum
from netdyn.ergm.problem import Problem
from netdyn.ergm.sample_space import finite_part
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.convergence import picked
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run

_FAR = 4.0  # standard deviations; the model's own networks are hardly ever so far out
_OTHER_REGIME = 2.0  # times as many ties as the data, or as few, which no mere misfit explains
_DRAWS_A_PARAMETER = 5  # with fewer, V is too rough for a test of several parameters
_ADVICE = "Use maximum likelihood, or change the model."


class Sandwich(NamedTuple):
    """The covariance of the free parameters, and what a reader should know of it."""

    covariance: Floats
    notes: list[str]
    alarms: list[str]


def require_suitable(problem: Problem, draws: int) -> None:
    """Refuse a model whose pseudolikelihood has no sandwich errors."""
    layout = problem.layout
    layout.require_binary("The sandwich estimator")
    if layout.has_missing:
        raise ModelError(
            "Sandwich errors need a network without missing ties. Use maximum likelihood."
        )
    if layout.restrictions.keeps("sender") or layout.restrictions.keeps("receiver"):
        raise ModelError(
            "The pseudolikelihood ignores fixed degrees, so its estimate has a bias that no "
            "standard error shows. Use maximum likelihood."
        )
    if layout.pairs > tables.MOST_PAIRS:
        raise ModelError(
            f"Sandwich errors go through all pairs of every draw, and {layout.pairs:,} are too "
            "many. Use maximum likelihood."
        )
    if draws < (least := _DRAWS_A_PARAMETER * len(problem.labels)):
        raise ModelError(f"Sandwich errors of this model need at least draws={least}.")
    require_room(draws, 2 * layout.size + 2)


def _degenerate(problem: Problem, evidence: str) -> Sandwich:
    alarm = (
        f"The model is degenerate at this estimate: {evidence}. So there are no sandwich errors, "
        f"and the estimate is not to be trusted. {_ADVICE}"
    )
    return Sandwich(np.full((len(problem.labels),) * 2, np.nan), [], [alarm])


def sandwich(problem: Problem, maximum: Maximum, draws: int, run: Run) -> Sandwich:
    """Return the covariance, which is NaN if the simulated networks are nothing like the data."""
    layout, theta = problem.layout, problem.map.parameters(maximum.theta[problem.free])
    ties = layout.matrix.ties.size / layout.sides

    def score(graph: Conditionals) -> Floats:
        parts = [graph.score(keys, maximum.theta[-1]) for keys in tables.every_pair(layout)]
        return np.asarray(np.sum(parts, axis=0))

    most = 2 * _OTHER_REGIME * ties + 10 * layout.n  # stops a chain before it gets dense and slow
    try:
        drawn = list(in_draws(layout, theta, score, draws, run, max_ties=most))
    except SimulationError:
        return _degenerate(problem, f"a chain ran away from {ties:,.0f} ties to over {most:,.0f}")
    scores, statistics = (np.array(rows) for rows in zip(*drawn, strict=True))
    observed = np.append(layout.observed_at(finite_part(theta)), ties)
    mean, spread = statistics.mean(axis=0), statistics.std(axis=0)
    is_far = np.abs(mean - observed) > _FAR * spread + 1e-9 * np.abs(observed)
    if is_far[-1] and not ties / _OTHER_REGIME < mean[-1] < ties * _OTHER_REGIME:
        return _degenerate(problem, f"its networks have {mean[-1]:,.0f} ties, the data {ties:,.0f}")
    used = np.append(problem.map.free, layout.keeps_density)  # a fixed density has an intercept
    variance, size = np.atleast_2d(np.cov(scores[:, used].T)), len(problem.labels)
    if (spread[problem.free] == 0).any() or len(whitener(variance[:size, :size])) < size:
        return _degenerate(problem, "its networks hardly vary")
    white, alarms = whitener(maximum.information), []
    if (is_far := is_far & problem.free).any():
        alarms.append(
            "Networks that are simulated at this estimate are far from the data in "
            f"{picked(layout.labels, is_far[:-1])}, so neither it nor its sandwich errors are to "
            f"be trusted. {_ADVICE}"
        )
    if (is_split := problem.free & np.array(list(map(has_two_modes, statistics.T)))).any():
        alarms.append(
            f"The distribution of {picked(layout.labels, is_split[:-1])} has two modes at this "
            f"estimate, so the sandwich errors describe neither. {_ADVICE}"
        )
    inverse = white.T @ white
    note = f"These are sandwich errors, from {draws:,} networks simulated at the estimate."
    return Sandwich((inverse @ variance @ inverse)[:size, :size], [note], alarms)
