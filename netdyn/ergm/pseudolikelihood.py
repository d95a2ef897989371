"""The maximum of the pseudolikelihood, also where ties are missing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats, Integers
from netdyn.ergm import samplers, tables
from netdyn.ergm.chains import Chains, make_workers
from netdyn.ergm.logit import Logit, Maximum
from netdyn.ergm.problem import Problem
from netdyn.errors import ModelError
from netdyn.inference.chains import error_of_mean
from netdyn.inference.convergence import UnidentifiedError, picked
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.streams import Streams
from netdyn.terms.shapes import MOST_DECAY

# A round leaves about the missing share of the bias, so 10 leave 3% if 70% are missing.
_DISCARDED_ROUNDS, _KEPT_ROUNDS = 10, 30
_STEPS_A_MISSING_TIE = 10  # between two imputations, so that nearly every one is drawn anew
_MOST_DECAY_STEPS, _MAX_DECAY_STEP = 200, 0.3  # they converge linearly, and long ones overshoot
_SAMPLED = "There are too many distinct pairs, so those without a tie were sampled."


class Pseudo(NamedTuple):
    """The maximum, the Monte Carlo error of its free parameters, and notes for the reader."""

    maximum: Maximum
    mc_error: Floats
    notes: list[str]


def _maximum(
    problem: Problem, ties: Integers | None = None, *, with_decays: bool = False
) -> tuple[Maximum, list[str]]:
    """Return the maximum when the change statistics are taken in the graph of these ties."""
    layout, notes = problem.layout, []
    if problem.has_independent_ties and tables.distinct_pairs(layout) <= tables.MOST_PAIRS:
        table: Logit | None = tables.pair_table(layout)
    else:
        table = tables.tie_table(layout, ties=ties)
    if table is None:
        table, notes = problem.sampled_ties(ties), [_SAMPLED]
    maximum = problem.pseudo_maximum(table, with_decays=with_decays)
    if maximum.recession is None and problem.widens(table, maximum.theta):
        return _maximum(problem, ties, with_decays=with_decays)
    return maximum, notes


def _curved_maximum(problem: Problem) -> tuple[Problem, Pseudo]:
    """Fit the derivative by each decay as one more term, move the decay, and repeat."""
    layout, theta, is_decay = problem.layout, problem.map.theta.copy(), problem.is_decay
    is_moving = (is_decay & problem.free)[:-1]
    for _ in range(_MOST_DECAY_STEPS):
        maximum, notes = _maximum(problem.at_decays(theta), with_decays=True)
        _require_finite(problem, maximum)
        # The coefficient of the derivative is the term's weight times the step of its decay.
        scales = np.where(is_decay, np.roll(maximum.theta, 1), 1)
        step = np.where(is_moving, (maximum.theta / scales)[:-1], 0)
        if (stuck := is_moving & (theta == 0) & (step < 0)).any():
            problem.notes.append(f"{picked(layout.labels, stuck)} is at its least value of 0.")
            return _curved_maximum(problem.with_fixed(layout.is_decay & stuck, theta))
        if np.abs(step).max() < 1e-7:
            break
        theta = (theta + step.clip(-_MAX_DECAY_STEP, _MAX_DECAY_STEP)).clip(0, MOST_DECAY)
    else:
        raise UnidentifiedError(
            f"The pseudolikelihood has no maximum in {picked(layout.labels, is_moving)}. Fix it."
        )
    estimate, size = np.where(is_decay, np.append(theta, 0), maximum.theta), len(problem.labels)
    scales = np.append(scales[problem.free], 1)[: len(maximum.information)]
    information = maximum.information * np.outer(scales, scales)
    maximum = maximum._replace(theta=estimate, information=information, path=[estimate])
    return problem, Pseudo(maximum, np.zeros(size), notes)


def _require_finite(problem: Problem, maximum: Maximum) -> None:
    if maximum.recession is None:
        return
    error = problem.boundary_error(maximum.recession)
    if problem.has_independent_pairs:
        raise error
    raise UnidentifiedError(
        f"Given all other ties: {error} Maximum likelihood may still have an estimate."
    )


@contextmanager
def imputing_chain(problem: Problem, streams: Streams) -> Iterator[Callable[[Floats], Integers]]:
    """Yield a function that draws the missing ties at given free parameters, and returns all."""
    layout, sampler = problem.layout, samplers.TieNoTie() + samplers.Gibbs()
    if problem.layout.counts is not None:
        sampler += samplers.CountUpdate()
    with make_workers(layout, 1, False) as workers:
        chains = Chains(layout, sampler, 1, streams, workers, given_data=True)

        def impute(unknowns: Floats) -> Integers:
            chains.run(problem.full(unknowns), 1, _STEPS_A_MISSING_TIE * layout.matrix.missing.size)
            return chains.graphs()[0]

        yield impute


def _with_imputation(problem: Problem, streams: Streams) -> Pseudo:
    """Draw the missing ties from the model given the data, fit, and repeat: stochastic EM.

    Only observed ties are explained. The drawn ones enter their change statistics, which would be
    too small if missing ties counted as absent.
    """
    maxima, notes = [], list[str]()
    unknowns = problem.independent_start()[problem.free]
    with imputing_chain(problem, streams) as impute:
        for _ in range(_DISCARDED_ROUNDS + _KEPT_ROUNDS):
            maximum, notes = _maximum(problem, impute(unknowns))
            maxima.append(maximum)
            if maximum.recession is None:
                unknowns = maximum.theta[problem.free]
    kept = [maximum for maximum in maxima[_DISCARDED_ROUNDS:] if maximum.recession is None]
    if len(kept) <= _KEPT_ROUNDS / 2:
        _require_finite(problem, next(m for m in maxima[::-1] if m.recession is not None))
    if len(kept) < _KEPT_ROUNDS:
        notes.append(f"{_KEPT_ROUNDS - len(kept)} imputation(s) had no finite estimate.")
    thetas, size = np.array([maximum.theta for maximum in kept]), len(problem.labels)
    information = np.mean([maximum.information for maximum in kept], axis=0)
    white = whitener(information)
    if len(white) == len(information):  # Rubin's rule adds the variance between imputations
        covariance = white.T @ white
        covariance[:size, :size] += np.cov(thetas[:, problem.free].T)
        information = np.linalg.inv(covariance)
    loglik = float(np.mean([maximum.log_likelihood for maximum in kept]))
    average = Maximum(
        thetas.mean(axis=0), loglik, information, None, [m.theta for m in maxima] + [thetas[-1]]
    )
    notes.append(
        "The missing ties were drawn from the model, and the estimates are the mean over "
        f"{len(kept)} such imputations. If many are missing, prefer maximum likelihood."
    )
    return Pseudo(average, error_of_mean(thetas[None][..., problem.free]), notes)


def maximise(problem: Problem, streams: Streams) -> tuple[Problem, Pseudo]:
    """Return the problem as it was solved and its estimate, or refuse if that is not finite."""
    if problem.layout.curves:
        if problem.layout.has_missing:
            raise ModelError("With missing ties, a curved term needs maximum likelihood.")
        return _curved_maximum(problem)
    if problem.layout.has_missing and not problem.has_independent_ties:
        return problem, _with_imputation(problem, streams)
    maximum, notes = _maximum(problem)
    _require_finite(problem, maximum)
    return problem, Pseudo(maximum, np.zeros(len(problem.labels)), notes)
