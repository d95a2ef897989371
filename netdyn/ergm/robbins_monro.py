"""Stochastic approximation in three phases, as in the appendix of Snijders (2002).

A chain continues from its last graph, rather than from a random one, and takes as many steps for
a draw as its measured autocorrelation calls for.
"""

from __future__ import annotations

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm.assessment import assess, boundary, pool
from netdyn.ergm.batches import Batch, Batches
from netdyn.ergm.search import Search, final_ess
from netdyn.errors import SimulationError
from netdyn.inference.convergence import Verdict
from netdyn.inference.robbins_monro import subphase

_SUBPHASES = 4  # as for actor-oriented models
_FAR = 10  # standard deviations: phase 3 burns in as after a long move, since its length is unknown
_MOST_ROUNDS = 12  # a failed round quarters the gain, so later ones would not move


def _deviation(batches: Batches, unknowns: Floats) -> Floats | None:
    """Return how far the next draw lies from the observed statistics: Z(n) in equation 35.

    With inversion steps, the draw is averaged with its complement, as in equation 23.
    """
    problem = batches.problem
    theta = problem.full(unknowns)
    observed = np.append(problem.layout.observed_at(theta), 0)
    batches.draws += 1
    try:
        simulated = batches.chains.run(theta, 1, batches.time, only=[0]).averaged[0, 0]
    except SimulationError:
        batches.restore()
        return None
    if batches.imputing is not None:
        observed = batches.imputing.run(theta, 1, batches.time, only=[0]).statistics[0, 0]
    return np.asarray((simulated - observed)[problem.free])


def robbins_monro(search: Search, gain: float) -> tuple[Verdict[Batch], list[Floats]]:
    """Repeat phases 2 and 3 until the criteria hold. `search` has made phase 1."""
    batches, problem, last = search.batches, search.problem, search.history[-1]
    path, numbers, criteria = [last.theta], range(_SUBPHASES), search.criteria
    here = pool(problem, [last], last.theta)
    matrix = np.diag(1 / np.diag(here.covariance))
    for _ in range(_MOST_ROUNDS):
        theta, spread = last.theta, np.sqrt(np.diag(here.covariance))
        for number in numbers:
            batches.chains.workers.progress.expect(f"phase 2.{number + 1}", 1400)
            visited = subphase(
                lambda unknowns: _deviation(batches, unknowns),
                lambda: batches.exhausted,
                theta,
                gain / 2**number * matrix,
                spread,
                number,
            )
            path += visited
            theta = np.mean(visited, axis=0)
        batches.restore()
        trial = batches.draw(theta, 2 * final_ess(criteria, theta.size), _FAR)
        # By the trapezoid rule, the product is twice the change in log likelihood.
        if trial is None or (theta - last.theta) @ (trial.score + last.score) < -1:
            batches.restore()
            gain /= 4  # the step lowered the likelihood; see section 7.1 of the paper
        else:
            search.history.append(last := trial)
            batches.save()
        if (direction := boundary(problem, search.history, search.recessions)) is not None:
            raise problem.boundary_error(problem.padded(direction))
        estimate = assess(problem, [last], criteria)
        if not estimate.faults:
            return estimate, path
        if batches.exhausted:
            break
        # A diagonal gain crawls where statistics are correlated, so now use all of phase 3's.
        here = pool(problem, [last], last.theta)
        matrix = here.inverse
        if estimate.overall_ratio < 1:
            numbers = range(2, _SUBPHASES + 1)
    return estimate.with_fault("the budget of draws is spent"), path
