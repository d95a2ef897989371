"""The likelihood ratio of two actor-oriented models, as in Snijders et al. (2010), section 6."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.effects.combinations import term_key
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import ModelError
from netdyn.families.nesting import not_nested, ratio_test
from netdyn.inference.chains import PathIntegral
from netdyn.inference.parallel import Run
from netdyn.results import InferenceData
from netdyn.results.hypothesis import HypothesisTest
from netdyn.saom.fitting.likelihood import CHAINS
from netdyn.saom.model.process import Process
from netdyn.saom.paths.chains import PathChains, warm_up
from netdyn.saom.paths.ends import complete_missing_ties
from netdyn.saom.paths.line import Line

_NODES = 7  # of the Gauss-Legendre rule, which is exact for a mean score of degree 13
_FIRST_DRAWS = 30  # for each chain and node: enough to estimate the error
_BURN_IN = 5  # draws that are dropped after the move to another node
# Monte Carlo errors of the statistic: a good one hardly moves a p-value near 0.05. A fair one, or
# a fair share of a large statistic, rarely changes the verdict.
_GOOD_ERROR, _FAIR_ERROR, _FAIR_SHARE = 0.06, 0.25, 0.03
_CHEAP_WORK = 3e7  # ministeps evaluated; beyond this a fair error will do


def _terms(process: Process, theta: Floats) -> dict[Hashable, Floats]:
    """Return for each term in each period its coefficient's weights on the parameters."""
    rows: dict[Hashable, Floats] = {}
    for period, columns in enumerate(process.layout.columns):
        keys = [
            (period, name, key)
            for name, terms in columns.terms.items()
            # The two targets of creation stand for one effect on the process.
            for key in ("rate", *(term_key(term.without_target()) for term in terms))
        ]
        for key, weights in zip(keys, columns.weights(theta), strict=True):
            rows[key] = rows.get(key, 0) + weights
    return rows


def _options(process: Process) -> tuple[object, ...]:
    """Return all that shapes the process besides its terms."""
    by_variable = {
        name: (model._process_options(), ObjectiveRate() in model.rate)
        for name, model in process.models.items()
    }
    # Disjoint("a", "b") is Disjoint("b", "a").
    excluded = {frozenset(zip(c.networks, c.excluded, strict=True)) for c in process.constraints}
    return by_variable, excluded


def _estimate(fit: InferenceData) -> tuple[Floats, Flags]:
    return fit.estimates["estimate"].values, ~fit.estimates["fixed"].values


def embed(null: InferenceData, alternative: InferenceData, process: Process) -> tuple[Floats, int]:
    """Return the null's estimate as parameters of the alternative, and the degrees of freedom."""
    smaller = null.model.bind(null.data).process
    if _options(smaller) != _options(process):
        raise ModelError(
            "The models are not nested: they must explain the same variables, with the same "
            "allow_no_change, max_degree, only, agreement, boundary and constraints."
        )
    (theta_0, free_0), (theta_1, free_1) = _estimate(null), _estimate(alternative)
    terms_0, terms_1 = _terms(smaller, theta_0), _terms(process, theta_1)
    keys = list(terms_0 | terms_1)
    a_0 = np.array([terms_0.get(key, np.zeros_like(theta_0)) for key in keys])
    a_1 = np.array([terms_1.get(key, np.zeros_like(theta_1)) for key in keys])
    wanted = np.column_stack([a_0[:, free_0], a_0 @ theta_0 - a_1 @ np.where(free_1, 0, theta_1)])
    solution = np.linalg.lstsq(a_1[:, free_1], wanted)[0]
    outside = ~np.isclose(a_1[:, free_1] @ solution, wanted, atol=1e-8).all(axis=0)
    df = int(free_1.sum() - free_0.sum())
    if outside.any() or df <= 0:
        labels = [*np.array(smaller.layout.labels)[free_0].tolist(), None]
        culprit = labels[outside.argmax()] if outside.any() else None
        if culprit:
            raise not_nested(reason=f"the alternative lacks the null's {culprit!r}")
        raise not_nested()
    theta = theta_1.copy()
    theta[free_1] = solution[:, -1]
    return theta, df


def test(
    null: InferenceData, alternative: InferenceData, process: Process, precision: float, run: Run
) -> HypothesisTest:
    """Integrate the mean score along a line from one estimate to the other."""
    (first, df), last = embed(null, alternative, process), _estimate(alternative)[0]
    treatments = {fit.attrs.get("missing_ties") for fit in (null, alternative)}
    if len(treatments) > 1:
        raise ModelError("The two fits must have the same missing_ties=, to share a likelihood.")
    if "completed" in treatments:
        complete_missing_ties(process)
    line, integral = Line(first, last, process.layout.is_rate), PathIntegral(_NODES)
    thetas = [line.at(position) for position in integral.positions]
    order, draws, work = list(range(_NODES)), _FIRST_DRAWS, 0.0
    with process.workers(run) as workers:
        chains = PathChains(process, CHAINS, run.streams)
        sweeps = warm_up(chains, workers, thetas[0])
        while True:
            workers.progress.expect("path sampling", (draws + _BURN_IN) * CHAINS * _NODES)
            for k in order:
                chains.run(workers, thetas[k], _BURN_IN, sweeps)
                sample = chains.run(workers, thetas[k], draws, sweeps)
                integral.draws[k].append(chains.total_scores(sample) @ line.slope)
                work += sample.work
            order.reverse()
            statistic, error = (2 * value for value in integral.result())
            fair = max(_FAIR_ERROR, _FAIR_SHARE * statistic)
            affordable = error * math.sqrt(work / _CHEAP_WORK)
            goal = min(max(affordable, _GOOD_ERROR), fair) / precision
            if error <= 1.05 * goal:
                return ratio_test(statistic / 2, df, error / 2)
            drawn = sum(part.shape[1] for part in integral.draws[0])
            draws = math.ceil(drawn * min((error / goal) ** 2 - 1, 5))
