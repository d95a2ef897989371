"""Log likelihoods by path sampling: the mean score, integrated along a line of parameters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netdyn._checks import listed
from netdyn._typing import Floats
from netdyn.ergm import tables
from netdyn.ergm.batches import CHAINS, Batches
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.ergm.problem import Problem
from netdyn.errors import ModelError
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test

_NODES = 10  # of the Gauss-Legendre rule
_CHEAP_STEPS = 1e6
_MOST_PAIRS_IN_REFERENCE = 5_000_000


class Integral(NamedTuple):
    """A value with its Monte Carlo error."""

    value: float
    error: float


def _log_normaliser_gain(
    chains: Chains, first: Floats, last: Floats, time: float, steps: float
) -> Integral:
    """The chains stand at `last`, where their autocorrelation time is `time` steps."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    slope, value, variance = last - first, 0.0, 0.0
    for node, weight in zip((nodes[::-1] + 1) / 2, weights / 2, strict=True):
        theta, interval = first + node * slope, time / 4
        draws = max(math.ceil(steps * weight / interval / CHAINS), 12)
        chains.workers.progress.expect("log likelihood", draws * CHAINS)
        chains.run(theta, 1, 3 * time)
        series = chains.run(theta, draws, interval).statistics @ slope[:, None]
        error, spread = float(error_of_mean(series)[0]), float(series.std())
        value, variance = value + weight * series.mean(), variance + (weight * error) ** 2
        measured = interval * series.size * (error / spread) ** 2 if spread else 0
        time = min(max(1.2 * measured, time / 1.5, 4), 2 * time)
    return Integral(float(value), math.sqrt(variance))


def _gain(batches: Batches, first: Floats, last: Floats, steps: float) -> Integral:
    """The log likelihood at `last` minus that at `first`."""
    layout = batches.problem.layout
    total = _log_normaliser_gain(batches.chains, first, last, batches.time, steps)
    if batches.imputing is not None:
        given = _log_normaliser_gain(batches.imputing, first, last, batches.time, steps / 2)
    else:
        ties = layout.matrix.ties.size / layout.sides
        given = Integral(float((last - first) @ np.append(layout.observed, ties)), 0.0)
    return Integral(given.value - total.value, math.hypot(given.error, total.error))


def _reference(problem: Problem, ties: float) -> tuple[Floats, float]:
    """Parameters near the data at which the log likelihood is known, and its value there."""
    layout = problem.layout
    if layout.model.fixed_density:
        free = (layout.matrix.values == 1).sum() // layout.sides
        choices = math.lgamma(layout.observed_pairs + 1) - math.lgamma(free + 1)
        uniform = math.lgamma(layout.observed_pairs - free + 1) - choices
        return 0 * problem.theta, uniform
    table = tables.pair_table(layout) if layout.pairs <= _MOST_PAIRS_IN_REFERENCE else None
    used = np.append(layout.of_pairs & (table is not None), True)
    table = problem.with_data(table or tables.density_table(layout), ties)
    has_intercept = used[:-1].any() and any(term.label == "edges" for term in layout.terms)
    theta = problem.maximise(
        table, used & (problem.free | (problem.is_ties & (not has_intercept)))
    ).theta
    theta = theta * used
    level = table.evaluate(theta)[0]
    return theta, level - theta[-1] * ties * (not layout.is_observed)


def log_likelihood(batches: Batches, unknowns: Floats, ties: float, precision: float) -> Integral:
    """From a model with independent pairs. `ties` is their expected number."""
    problem, steps = batches.problem, batches.chains.steps
    first, level = _reference(problem, ties)
    steps = max(
        min(0.3 * steps, 1000 * batches.time * precision**2),
        0 if problem.layout.plugins else _CHEAP_STEPS * precision**2,
    )
    gain = _gain(batches, first, problem.full(unknowns), steps)
    return Integral(level + gain.value, gain.error)


def _embed(null: InferenceData, alternative: InferenceData, layout: Layout) -> tuple[Floats, int]:
    """The null's estimate as parameters of the alternative, and the degrees of freedom."""
    small, large = (
        fit.estimates[["estimate", "fixed"]].to_dataframe() for fit in (null, alternative)
    )
    used = small.index[~small["fixed"] | (small["estimate"] != 0)]
    lacking = [
        label
        for label, term in zip(small.index, Layout(null.model, null.data).terms, strict=True)
        if label in used and (label, term) not in zip(layout.labels, layout.terms, strict=True)
    ]
    theta, held = small["estimate"].reindex(large.index, fill_value=0), large["fixed"]
    df = int((~held).sum() - (~small["fixed"]).sum())
    if null.model._constraints() != alternative.model._constraints():
        reason = "they must have the same max_degree and fixed_density"
    elif lacking:
        reason = f"the alternative lacks {listed(lacking)}"
    elif df <= 0 or (theta[held] != large["estimate"][held]).any():
        reason = "the null must have fewer free parameters, and agree where the other's are fixed"
    else:
        return layout.theta(theta), df
    raise ModelError(f"The models are not nested: {reason}. The smaller model comes first.")


def test(
    null: InferenceData,
    alternative: InferenceData,
    precision: float,
    streams: Streams,
    threads: int | None,
    progress: bool | None,
) -> HypothesisTest:
    """Along the line from one estimate to the other, unless both likelihoods are exact."""
    layout = Layout(alternative.model, alternative.data)
    (first, df), last = _embed(null, alternative, layout), layout.theta(alternative)
    if all(fit.attrs.get("log_likelihood_error") == 0 for fit in (null, alternative)):
        gain = alternative.attrs["log_likelihood"] - null.attrs["log_likelihood"]
        return chi_squared_test("Likelihood ratio", max(2 * gain, 0), df)
    with make_workers(layout, threads, progress) as workers:
        batches = Batches(
            Problem(layout, {}, checked=False), default_sampler(layout), streams, workers, 1, None
        )
        batches.time = batches.chains.settle(last)
        steps = max(4000 * batches.time, 0 if layout.plugins else 4 * _CHEAP_STEPS) * precision**2
        value, error = _gain(batches, np.append(first, 0), np.append(last, 0), steps)
    return chi_squared_test("Likelihood ratio", 2 * value, df, 2 * error)
