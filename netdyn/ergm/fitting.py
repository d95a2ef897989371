"""Fits of ERGMs: exact, by pseudolikelihood, or with Markov chains."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from netdyn._typing import Floats
from netdyn._warn import warn, warn_unused
from netdyn.ergm import path_sampling, regimes, samplers, sandwich, tables
from netdyn.ergm.batches import Batch, Batches
from netdyn.ergm.bootstrap import bootstrap
from netdyn.ergm.chains import choose_sampler, make_workers
from netdyn.ergm.diagnosis import MOST_ACTORS_FOR_COMPLETE, Diagnosis, diagnose
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Maximum
from netdyn.ergm.problem import Problem
from netdyn.ergm.pseudolikelihood import maximise as maximise_pseudolikelihood
from netdyn.ergm.robbins_monro import robbins_monro
from netdyn.ergm.sample_space import finite_part
from netdyn.ergm.search import Search
from netdyn.ergm.simulation import sample_groups
from netdyn.ergm.unbounded import UNBOUNDED, is_unbounded
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.chains import Integral
from netdyn.inference.convergence import (
    INTERRUPTED,
    Criteria,
    UnidentifiedError,
    Verdict,
    collinear,
    picked,
)
from netdyn.inference.estimators import MaximumLikelihood, Pseudolikelihood
from netdyn.inference.journal import CURRENT
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_draw, by_parameter

# If a single graph of another regime is this probable, its countless neighbours cannot be ignored.
_NEGLIGIBLE_PROBABILITY = 1e-7
_WEIGHED = (
    "The inversion steps did not reach the second regime often enough, so the estimate is from "
    "chains that visit every density."
)
_RELATIVE = (
    "the log likelihood is relative to that of the model whose parameters are all 0, but for "
    "offsets."
)


def _result(
    problem: Problem,
    columns: dict[str, Floats],
    path: Sequence[Floats],
    streams: Streams,
    groups: dict[str, xr.Dataset],
    **attrs: Any,
) -> InferenceData:
    """Return the fit. `path` holds the free parameters that were visited before the estimate."""
    layout, size = problem.layout, len(problem.labels)
    attrs = {"method": "ml", "alarms": []} | attrs
    attrs["notes"] = [*layout.notes, *problem.notes, *attrs.get("notes", ())]
    attrs["fitted_to"] = layout.description()
    attrs["title"] = f"{layout.family.capitalize()}, {attrs['title']}"
    observed = layout.observed_at(finite_part(columns["estimate"]))
    if "log_likelihood" in attrs:
        attrs["aic"] = -2 * attrs["log_likelihood"] + 2 * size
        attrs["bic"] = attrs["aic"] + (math.log(problem.observations) - 2) * size
    return fit_result(
        layout.model,
        layout.data,
        layout.labels,
        {**columns, "fixed": ~problem.map.free, "function": np.array(layout.headings, object)},
        streams,
        path=np.array([[*map(problem.map.parameters, path), columns["estimate"]]]),
        groups={"observed_data": by_parameter(layout.labels, statistic=observed)} | groups,
        **attrs,
    )


def _covariance(problem: Problem, maximum: Maximum) -> Floats:
    """Return the inverse of the information, or refuse if there is none."""
    size = len(problem.labels)  # an intercept for a fixed density may follow
    if (silent := collinear(maximum.information)[:size]).any():
        raise UnidentifiedError(
            f"Cannot estimate {picked(problem.labels, silent)}: on the observed pairs, the change "
            "statistics are collinear or do not vary. Remove a term or fix its parameter."
        )
    white = whitener(maximum.information)
    return np.asarray(white.T @ white)[:size, :size]


def _exact(
    problem: Problem,
    maximum: Maximum,
    mc_error: Any,
    streams: Streams,
    name: str,
    covariance: Floats | None = None,
    groups: dict[str, xr.Dataset] | None = None,
    **attrs: Any,
) -> InferenceData:
    covariance = _covariance(problem, maximum) if covariance is None else covariance
    columns = problem.map.columns(maximum.theta[problem.free], covariance, mc_error, 0)
    path = [theta[problem.free] for theta in maximum.path[:-1]]
    return _result(
        problem, columns, path, streams, groups or {}, title=f"fitted by {name}", **attrs
    )


def pseudolikelihood(layout: Layout, estimator: Pseudolikelihood, run: Run) -> InferenceData:
    """Return the fit by maximum pseudolikelihood."""
    if not layout.is_observed:
        raise ModelError("The pseudolikelihood needs the network, not only its statistics.")
    problem = Problem(layout, estimator.fixed)
    needs_sandwich = estimator.std_errors == "sandwich" and not problem.has_independent_ties
    if needs_sandwich:
        sandwich.require_suitable(problem, estimator.draws)
    problem, (maximum, mc_error, notes) = maximise_pseudolikelihood(problem, run.streams)
    covariance = _covariance(problem, maximum)
    attrs: dict[str, Any] = {"method": "pseudolikelihood", "notes": notes}
    attrs["log_pseudolikelihood"] = maximum.log_likelihood
    if estimator.bootstrap is not None:
        draws, more = bootstrap(problem, maximum.theta, estimator.bootstrap, run)
        covariance = np.atleast_2d(np.cov(draws.T))
        attrs["groups"] = {"bootstrap": by_draw(problem.labels, draws[None])}
        notes += more
    elif needs_sandwich:
        covariance, more, attrs["alarms"] = sandwich.sandwich(
            problem, maximum, estimator.draws, run
        )
        notes += more
    elif not problem.has_independent_ties:
        kind = "logistic" if layout.counts is None else "count"
        notes.append(
            f"These are a {kind} regression's standard errors. The model's ties depend on each "
            "other, so they are not to be trusted, and the estimates can be far from those of "
            "maximum likelihood."
        )
        if layout.counts is None:
            notes[-1] += " For better errors, use nd.Pseudolikelihood(std_errors='sandwich')."
    return _exact(problem, maximum, mc_error, run.streams, "pseudolikelihood", covariance, **attrs)


def _against_null(attrs: dict[str, Any], null: Integral) -> dict[str, Any]:
    """Return a valued model's log likelihood as statnet gives it, and keep the absolute one."""
    return {
        "absolute_log_likelihood": attrs["log_likelihood"],
        "log_likelihood": attrs["log_likelihood"] - null.value,
        "log_likelihood_error": math.hypot(attrs["log_likelihood_error"], null.error),
        "log_likelihood_is_relative": True,
        "notes": [f"With the Poisson reference, {_RELATIVE}"],
    }


def _interrupted(problem: Problem, path: list[Floats], streams: Streams) -> InferenceData:
    columns = problem.map.columns(path[-1])
    title = "interrupted"
    return _result(problem, columns, path[:-1], streams, {}, title=title, faults=[INTERRUPTED])


def _with_likelihood(
    batches: Batches, best: Verdict[Batch], found: Diagnosis, precision: float
) -> tuple[Verdict[Batch], dict[str, Any]]:
    """Add the log likelihood, or a fault if it shows that a second regime is too probable."""
    layout = batches.problem.layout
    if best.faults:
        return best, {}
    ties = float(best.sample.everything[..., -1].mean())
    try:
        loglik, error = path_sampling.log_likelihood(batches, best.estimate, ties, precision)
        null = (
            None
            if layout.counts is None
            else path_sampling.null_likelihood(batches.problem, batches)
        )
    except (SimulationError, UnidentifiedError):
        return best, {"notes": ["There is no log likelihood: a chain for it ran away."]}
    attrs = {"log_likelihood": loglik, "log_likelihood_error": error}
    if path_sampling.is_relative(layout):
        note = f"Under bounds on the degrees, {_RELATIVE}"
        return best, attrs | {"notes": [note], "log_likelihood_is_relative": True}
    theta = finite_part(batches.problem.map.parameters(best.estimate))
    exponent = np.where(layout.is_decay, 0, theta) @ layout.observed_at(theta)
    log_share = found.other_exponent - exponent - layout.log_reference(layout.ties) + loglik
    if log_share > math.log(_NEGLIGIBLE_PROBABILITY) and not layout.has_missing:
        fault = "the likelihood equation holds in one regime, but another is too probable to ignore"
        return best.with_fault(fault), {}
    return best, attrs if null is None else _against_null(attrs, null)


def _approached(search: Search, starts: list[Floats]) -> list[Floats]:
    """Return a start near the maximum at fixed decays. Far from it, decays are not identified."""
    problem, batches, is_decay = search.problem, search.batches, search.problem.free_decays
    if is_decay.all() or not is_decay.any():
        return starts
    batches.problem = problem.with_fixed(problem.layout.is_decay, problem.map.theta)
    first = Search(batches, search.criteria, [])
    first.begin([start[~is_decay] for start in starts])
    theta = batches.problem.map.parameters(first.approach())
    batches.problem = problem
    return [problem.map.unknowns(theta)]


def _with_chains(problem: Problem, estimator: MaximumLikelihood, run: Run) -> InferenceData:
    layout, sampler, streams = problem.layout, estimator.sampler, run.streams
    is_small = layout.n <= MOST_ACTORS_FOR_COMPLETE and not layout.is_constrained
    is_small &= not (layout.curves or layout.has_long_cycles or layout.counts)
    if sampler is None and estimator.algorithm == "robbins-monro" and is_small:
        sampler = choose_sampler(layout, None) + samplers.Inversion()
    sampler = choose_sampler(layout, sampler, is_fit=True)
    estimator._require_room(len(problem.labels), layout.size + 1)
    starts, recessions = problem.starts(estimator.start)
    with make_workers(layout, run.threads, run.progress) as workers:
        batches = Batches(
            problem, sampler, streams, workers, estimator.precision, estimator.max_draws
        )
        search = Search(batches, Criteria(estimator.precision), recessions)
        try:
            search.begin(starts if estimator.start is not None else _approached(search, starts))
            problem.require_variation(search.history[-1].everything)
            return _conclude(search, estimator, streams)
        except KeyboardInterrupt:
            return _interrupted(problem, search.path or starts[:1], streams)


def _conclude(search: Search, estimator: MaximumLikelihood, streams: Streams) -> InferenceData:
    """Find the maximum, then the log likelihood and any second regime."""
    batches, problem, layout = search.batches, search.problem, search.problem.layout
    sampler, workers = batches.chains.sampler, batches.chains.workers
    if estimator.algorithm == "robbins-monro":
        best, path = robbins_monro(search, estimator.gain)
    else:
        best, path = search.solve(), search.path
    theta = problem.map.parameters(best.estimate)
    if (negative := layout.is_decay & (theta < 0)).any():
        batches.problem = problem.with_fixed(negative, 0 * theta)
        names = picked(layout.labels, negative)
        problem.notes.append(f"The likelihood rises as {names} falls to 0, so it is set to 0.")
        warn(problem.notes[-1])
        search = Search(batches, search.criteria, [])
        search.begin([batches.problem.map.unknowns(theta)])
        return _conclude(search, estimator, streams)
    time = min(batches.time, 2 * best.sample.time * best.sample.interval)

    def diagnosis(best: Verdict[Batch]) -> Diagnosis:
        theta, draws = problem.map.parameters(best.sample.theta), best.sample.everything
        return diagnose(batches.chains, theta, draws, time)

    if is_unbounded(layout, theta):
        best = best.with_fault("the counts have no bound")
    found = diagnosis(best)
    attrs: dict[str, Any] = {}
    # Whether another regime matters can only be told from the likelihood.
    if estimator.log_likelihood is not False or math.isfinite(found.other_exponent):
        best, attrs = _with_likelihood(batches, best, found, estimator.precision)
    is_default = estimator.sampler is None and estimator.algorithm == "newton"
    # Inversion steps are meant to weigh two regimes, but can only if one mirrors the other.
    is_to_weigh = is_default or (batches.chains.inverts and bool(found.alarms))
    if best.faults and is_to_weigh and regimes.can_weigh(problem) and not estimator.max_draws:
        weighed = regimes.solve(problem, best.estimate, search.criteria, streams, workers)
        if not weighed.estimate.faults:
            best, path, attrs = weighed.estimate, path + weighed.path, weighed.attrs
            if not is_default:
                problem.notes.append(_WEIGHED)
            found = diagnosis(best)
            found.alarms.extend(weighed.alarms)
    last, theta = best.sample, problem.map.parameters(best.sample.theta)
    return _result(
        problem,
        problem.map.columns(best.estimate, best.covariance, best.mc_error, best.t_ratios),
        path,
        streams,
        sample_groups(layout, theta, last.everything) | {"diagnosis": found.group},
        title="fitted by maximum likelihood with Markov chains",
        faults=best.faults,
        alarms=found.alarms,
        overall_convergence=best.overall_ratio,
        simulations=batches.draws,
        steps=int(batches.chains.steps),
        sampler=repr(sampler),
        autocorrelation_time=time,
        **attrs,
    )


def maximum_likelihood(layout: Layout, estimator: MaximumLikelihood, run: Run) -> InferenceData:
    """Return the fit by maximum likelihood: exact if pairs are independent, else by chains."""
    estimator.require_options("ERGMs", "robbins-monro", samples_graphs=True)
    problem = Problem(layout, estimator.fixed)
    wants_chains = estimator.sampler is not None or estimator.algorithm != "newton"
    is_exact = problem.has_independent_pairs and tables.distinct_pairs(layout) <= tables.MOST_PAIRS
    if wants_chains or not is_exact:
        return _with_chains(problem, estimator, run)
    estimator._warn_if_exact()
    if CURRENT.get() is not None:
        warn_unused("checkpoint=", "the model is fitted exactly")
    maximum = problem.independent_maximum(table := problem.pairs())
    while problem.widens(table, maximum.theta):
        maximum = problem.independent_maximum(table := problem.pairs())
    attrs: dict[str, Any] = {"log_likelihood": maximum.log_likelihood, "log_likelihood_error": 0.0}
    if layout.counts is not None:
        if is_unbounded(layout, problem.full(maximum.theta[problem.free])[:-1]):
            raise UnidentifiedError(UNBOUNDED)
        attrs = _against_null(attrs, path_sampling.null_likelihood(problem))
    return _exact(problem, maximum, 0, run.streams, "exact maximum likelihood", None, **attrs)
