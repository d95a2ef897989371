"""Log likelihoods by path sampling: the mean score, integrated along a line of parameters."""

from __future__ import annotations

import math

import numpy as np

from netdyn._typing import Floats
from netdyn.ergm import tables
from netdyn.ergm.batches import CHAINS, Batches
from netdyn.ergm.bounded_senders import best_density
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.ergm.problem import Problem
from netdyn.ergm.sample_space import SampleSpace, finite_part, sample_space
from netdyn.errors import SimulationError
from netdyn.inference.chains import Integral, PathIntegral, error_of_mean
from netdyn.inference.parallel import Run

_NODES = 10  # of the Gauss-Legendre rule, which is then exact up to degree 19
_NODES_TO_ZERO = 20  # on the way to parameters of 0, the ties rise steeply until they meet a bound
_CHEAP_STEPS = 1.2e6  # a fraction of a second, which is spent unless the error is already small
_SMALL_ERROR = 0.045  # it moves the AIC by less than the last digit that is printed
_MOST_PAIRS_IN_REFERENCE = 5_000_000  # with more, a reference without covariates is quicker
_MOST_STAGES = 2000  # on the way into a sample space; each is a standard deviation long
_ENOUGH_INSIDE = 0.3  # the share of draws in the space at which counting beats a further stage
_BURN_IN = 2  # autocorrelation times after each move, which leave about 2% of its effect
# A fit's log likelihood may take this share of its steps, and this many autocorrelation times.
_SHARE_OF_FIT, _MOST_TIMES = 0.3, 1000
_FOR_TEST = 4  # times that work, which halves the error, since the user asked for the ratio


def is_relative(layout: Layout) -> bool:
    """Return whether the number of allowed graphs is unknown, and so the likelihood's constant."""
    return layout.restrictions.degrees is not None


def _deficit(chains: Chains, first: Floats, last: Floats, time: float, steps: float) -> Integral:
    """Return the integral of the expected less the observed statistics, from `first` to `last`.

    The chains are at `last`. Where nothing is missing, this is minus the gain in log likelihood.
    """
    layout, slope = chains.layout, finite_part(last) - finite_part(first)
    integral = PathIntegral(_NODES_TO_ZERO if is_relative(layout) else _NODES)
    ties = layout.matrix.ties.size / layout.sides
    for k in reversed(range(integral.positions.size)):
        theta, interval = first + integral.positions[k] * slope, time / 4
        draws = max(math.ceil(steps * integral.weights[k] / interval / CHAINS), 12)
        chains.workers.progress.expect("log likelihood", draws * CHAINS)
        chains.run(theta, 1, _BURN_IN * time)
        observed = np.append(layout.observed_at(finite_part(theta)), ties)
        series = (chains.run(theta, draws, interval).statistics - observed) @ slope[:, None]
        error, spread = float(error_of_mean(series)[0]), float(series.std())
        integral.draws[k].append(series[..., 0])
        measured = interval * series.size * (error / spread) ** 2 if spread else 0
        time = min(max(1.2 * measured, time / 1.5, 4), 2 * time)  # follows noisy values slowly
    return integral.result()


def _gain(batches: Batches, first: Floats, last: Floats, steps: float) -> Integral:
    """Return the log likelihood at `last` minus that at `first`, with the same infinities."""
    total, given = _deficit(batches.chains, first, last, batches.time, steps), Integral(0.0, 0.0)
    if batches.imputing is not None:
        given = _deficit(batches.imputing, first, last, batches.time, steps / 2)
    return Integral(given.value - total.value, math.hypot(given.error, total.error))


def _log_probability_of(
    space: SampleSpace, chains: Chains, theta: Floats, time: float, steps: float
) -> Integral:
    """Return the log probability that the dependent statistics are at their extremes.

    Their parameters go from 0 toward infinity in stages. The ratio of two stages' normalisers
    comes from the draws of both, each weighted to the point halfway between them.
    """

    def shortfalls(strength: float, draws: float) -> Floats:
        count = int(np.clip(draws / CHAINS, 100, 10_000))  # for a variance; more gain nothing
        chains.workers.progress.expect("log likelihood", count * CHAINS)
        chains.run(theta + strength * space.direction, 1, _BURN_IN * time)
        return space.shortfall(
            chains.run(theta + strength * space.direction, count, time / 4).statistics
        )

    pilot = shortfalls(0, 0)
    stages = 1 + 2 * pilot.mean() / (pilot.std() or 1)  # as for a Poisson count
    draws, strength, value, variance = 8 * steps / time / stages, 0.0, 0.0, 0.0
    here, backward = shortfalls(0, draws), np.ones(1)
    for _ in range(_MOST_STAGES):
        is_last = (here == 0).mean() >= _ENOUGH_INSIDE
        step, centre = 1 / (here.std() or 1), here.mean()
        forward = 1.0 * (here == 0) if is_last else np.exp(-step / 2 * (here - centre))
        value += math.log(forward.mean() / backward.mean())
        influence = forward / forward.mean() - backward / backward.mean()
        variance += error_of_mean(influence[..., None])[0] ** 2
        if is_last:
            return Integral(value, math.sqrt(variance))
        strength, value = strength + step, value - step * centre
        here = shortfalls(strength, draws)
        backward = np.exp(step / 2 * (here - centre))
    raise SimulationError("The chains did not reach the sample space.")


def _reference(problem: Problem, ties: float) -> tuple[Floats, float]:
    """Return finite parameters near the data at which the log likelihood is known, and its value.

    It allows for the ties that are forbidden or forced, but for no other infinite parameter.
    """
    layout, space = problem.layout, problem.space
    if is_relative(layout):
        null = np.nan_to_num(layout.offsets, posinf=0, neginf=0)
        known = None if null.any() or space.is_restricted else best_density(layout)
        density, gain = known or (0.0, 0.0)
        return np.append(null, density), gain
    if layout.model.fixed_density:
        count = (layout.matrix.values == 1).sum() // layout.sides - space.determined.forced
        choices = math.lgamma(problem.observations + 1) - math.lgamma(count + 1)
        uniform = math.lgamma(problem.observations - count + 1) - choices
        return np.zeros(layout.size + 1), uniform
    return _independent(problem, ties)


def _independent(problem: Problem, ties: float) -> tuple[Floats, float]:
    """Return the estimate for independent pairs and its log likelihood, without constraints."""
    layout, space = problem.layout, problem.space
    is_small = tables.distinct_pairs(layout) <= _MOST_PAIRS_IN_REFERENCE
    exact = layout.of_pairs if layout.counts is None else layout.of_ties  # no count is cut off
    table = tables.pair_table(layout, columns=exact if is_small else space.determined.columns[:-1])
    used = np.append(exact & is_small, True)
    table = problem.with_data(space.restrict_pairs(table, mutual=False), ties)
    has_intercept = used[:-1].any() and layout.is_edges.any()
    free = problem.free if has_intercept else problem.free | problem.is_ties
    theta = problem.maximise(table, used & free).theta
    theta = np.where(used, theta, 0)
    loglik = table.evaluate(theta)[0]
    return theta, loglik if layout.is_observed else loglik - theta[-1] * ties


def _from_reference(batches: Batches, first: Floats, last: Floats, steps: float) -> Integral:
    """Return the log likelihood at `last`, minus the one that `_reference` gives for `first`."""
    problem, space = batches.problem, batches.problem.space
    if is_relative(space.layout):
        # A straight path would pass dense graphs with strong dependence, where chains are slow.
        middle = np.where(np.isinf(last) | problem.is_decay, last, _independent(problem, 0)[0])
        near, far = _gain(batches, middle, last, steps), _gain(batches, first, middle, steps / 2)
        return Integral(near.value + far.value, math.hypot(near.error, far.error))
    gain, error = _gain(batches, first, last, steps)
    if space.dependent.any():
        # Within the space, the reference gives the data P(data and space) / P(space).
        theta = np.where(space.dependent, 0.0, first)
        for sign, chains in ((-1, batches.chains), (1, batches.imputing)):
            if chains is not None:
                share = _log_probability_of(space, chains, theta, batches.time, steps)
                gain, error = gain + sign * share.value, math.hypot(error, share.error)
    return Integral(gain, error)


def log_likelihood(batches: Batches, unknowns: Floats, ties: float, precision: float) -> Integral:
    """Return the log likelihood, by a path from independent pairs. `ties` is their mean number."""
    problem, (first, loglik) = batches.problem, _reference(batches.problem, ties)
    cheap = 0 if problem.layout.plugins else _CHEAP_STEPS * precision**2
    steps = min(_SHARE_OF_FIT * batches.chains.steps, _MOST_TIMES * batches.time * precision**2)
    steps = max(steps, cheap / 4)
    last = problem.full(unknowns)
    first = np.where(np.isinf(last) | problem.is_decay, last, first)
    gain, error = _from_reference(batches, first, last, steps)
    if error > _SMALL_ERROR / precision and steps < cheap / 2:
        batches.restore()
        again, share = _from_reference(batches, first, last, cheap - steps), steps / cheap
        gain = share * gain + (1 - share) * again.value
        error = math.hypot(share * error, (1 - share) * again.error)
    return Integral(loglik + gain, error)


def null_likelihood(problem: Problem, batches: Batches | None = None) -> Integral:
    """Return the log likelihood with all parameters at 0 but the offsets.

    Offsets of dependent ties need `batches`. If infinite, they count as 0.
    """
    layout = problem.layout
    offsets = np.append(np.where(np.isnan(layout.offsets), 0, layout.offsets), 0)
    first = np.where(np.append(layout.of_pairs, False), offsets, 0)
    table = tables.pair_table(layout, columns=first[:-1] != 0)
    if problem.widens(table, finite_part(first)):
        return null_likelihood(problem, batches)
    table = sample_space(layout, first).restrict_pairs(table, mutual=True)
    loglik = table.evaluate(finite_part(first))[0]
    last = np.where(np.isinf(offsets), first, offsets)
    if batches is None or (last == first).all():
        return Integral(loglik, 0.0)
    first = np.where(problem.is_decay, last, first)
    batches.chains.burn_in(last)
    gain = _gain(batches, first, last, max(_MOST_TIMES * batches.time, _CHEAP_STEPS))
    return Integral(loglik + gain.value, gain.error)


def log_ratio(layout: Layout, first: Floats, last: Floats, precision: float, run: Run) -> Integral:
    """Return the log likelihood at the parameters `last` minus that at `first`."""
    with make_workers(layout, run.threads, run.progress) as workers:
        problem = Problem(layout, {}, checked=False)
        batches = Batches(problem, default_sampler(layout), run.streams, workers, 1, None)
        batches.time = batches.chains.burn_in(last)
        cheap = 0 if layout.plugins else _CHEAP_STEPS
        steps = _FOR_TEST * max(_MOST_TIMES * batches.time, cheap) * precision**2
        return _gain(batches, np.append(first, 0), np.append(last, 0), steps)
