"""Fits of p1 models, and their likelihood ratio test."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from netdyn._checks import listed
from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.errors import ConvergenceWarning, DataError, DataWarning, ModelError
from netdyn.inference.convergence import picked
from netdyn.inference.estimators import MaximumLikelihood
from netdyn.inference.streams import Streams
from netdyn.p1.dyads import Dyads
from netdyn.p1.estimates import Estimates, estimates
from netdyn.p1.layout import FAR, Layout
from netdyn.p1.likelihood import Likelihood
from netdyn.p1.simulation import draw_relations
from netdyn.p1.solvers import Maximum, iterative_scaling, newton
from netdyn.results import InferenceData
from netdyn.results.groups import by_draw, by_parameter, normal_posterior, pooled_if_unconverged
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test
from netdyn.results.provenance import provenance

if TYPE_CHECKING:
    from netdyn.p1.model import DyadModel

MOST_ACTORS_IN_COVARIANCE = 300


def maximise(
    layout: Layout, dyads: Dyads, constraints: Floats, scaling: bool = False
) -> tuple[Likelihood, Maximum, Flags]:
    """Also returns which of the likelihood's parameters are free."""
    gains = dyads.states.common @ layout.limit_of(constraints)
    likelihood = Likelihood(dyads, layout.has_own, gains == 0)
    free = np.append(
        np.isnan(constraints), np.ones(likelihood.observed.size - constraints.size, bool)
    )
    theta = np.zeros(free.size)
    theta[: constraints.size] = np.where(np.isfinite(constraints), constraints, 0)
    for k in range(0, 2 * len(layout.relations), 2):
        if free[k]:
            share = (likelihood.observed[k] + 0.5) / (dyads.n * (dyads.n - 1) + 1)
            theta[k] = np.log(share / (1 - share))
    path = iterative_scaling(likelihood, theta, free) if scaling else [theta]
    return likelihood, newton(likelihood, path, free), free


def _notes(layout: Layout, estimate: Floats, undetermined: Flags) -> list[str]:
    notes = [
        f"The estimate is {value} for {picked(layout.labels, estimate == value)}."
        for value in (-np.inf, np.inf)
        if (estimate == value).any()
    ]
    if undetermined.any():
        notes.append(f"Other values fit equally well for {picked(layout.labels, undetermined)}.")
    return notes


def _groups(
    layout: Layout, found: Estimates, constraints: Floats, streams: Streams
) -> dict[str, Any]:
    order, labels = layout.order, np.array(layout.labels, dtype=object)
    fixed = np.append(
        ~np.isnan(constraints), np.zeros(found.estimate.size - constraints.size, bool)
    )
    found.estimate[fixed] = constraints[~np.isnan(constraints)]
    found.stand_in[: constraints.size] += FAR * layout.limit_of(constraints)
    table = by_parameter(
        layout.labels,
        estimate=found.estimate[order],
        std_error=found.std_error[order],
        mc_error=np.zeros(order.size),
        t_convergence=np.zeros(order.size),
        function=layout.sections,
        fixed=fixed[order],
        stand_in=found.stand_in[order],
    )
    kept = order < len(found.covariance)
    rows = "parameter" if kept.all() else "common_parameter"
    covariance = found.covariance[np.ix_(order[kept], order[kept])]
    table = table.assign_coords({rows: labels[kept], "other_parameter": labels[kept]})
    table["covariance"] = ((rows, "other_parameter"), covariance)
    known = ~np.isnan(np.diag(covariance))
    names, places = labels[kept][known].tolist(), order[kept][known]
    return {
        "estimates": table,
        "posterior": normal_posterior(
            names, found.estimate[places], covariance[np.ix_(known, known)], streams.generator
        ),
        "iterations": by_draw(names, found.path[None, :, places]),
    }


def fit(
    model: DyadModel, data: Any, estimator: MaximumLikelihood, streams: Streams
) -> InferenceData:
    """See `P1.fit`."""
    estimator.require_options("p1 models", "scaling")
    estimator._warn_if_exact()
    layout = model._layout(data)
    dyads, constraints = layout.dyads, layout.constraints(estimator.fixed)
    for k, network in enumerate(layout.relations.values()):
        matrix = network.adjacency
        if matrix.missing.size + matrix.structural.size == dyads.n * (dyads.n - 1):
            raise DataError(
                "The ties are all missing or structural, so there is nothing to explain."
            )
        if matrix.is_symmetric and constraints[2 * k + 1] != np.inf:
            warn(
                "The network is symmetric, but p1 is a model of directed ties. If no tie can go "
                "one way, say so with nd.MaximumLikelihood(fixed={'reciprocity': math.inf}).",
                DataWarning,
            )
    likelihood, maximum, free = maximise(
        layout, dyads, constraints, estimator.algorithm == "scaling"
    )
    found = estimates(likelihood, maximum, free, dyads.n <= MOST_ACTORS_IN_COVARIANCE)
    for k in range(1, 2 * len(layout.relations), 2):
        if likelihood.observed[k] == 0 and found.estimate[k] == np.inf:
            found.estimate[k] = -np.inf  # without any tie, either limit is a maximum
    groups = _groups(layout, found, constraints, streams)
    observed = layout.labelled(*dyads.statistics(dyads.tied, dyads.tied_states))
    groups["observed_data"] = by_parameter(layout.labels, statistic=observed)
    faults = [] if maximum.converged else ["the likelihood was still rising after the last step"]
    if faults:
        warn(f"The fit did not converge: {faults[0]}.", ConvergenceWarning)
    estimated = np.where(groups["estimates"]["fixed"], 0, found.estimate[layout.order])
    attrs = {
        "title": "p1 model, fitted by maximum likelihood",
        "method": "ml",
        "converged": maximum.converged,
        "faults": faults,
        "log_likelihood": maximum.log_likelihood,
        "notes": _notes(layout, estimated, found.undetermined[layout.order]),
        **provenance(streams),
    }
    return InferenceData(
        pooled_if_unconverged(groups, attrs), model=model, data=model._kept(layout), attrs=attrs
    )


def _setup(fit: InferenceData) -> tuple[Layout, Floats]:
    layout, table = fit.model._layout(fit.data), fit.estimates
    fixed = table["estimate"].to_series()[table["fixed"].values].to_dict()
    return layout, layout.constraints(fixed)


def test(
    null: InferenceData, alternative: InferenceData, bootstrap: int | None, streams: Streams
) -> HypothesisTest:
    """With `bootstrap` networks drawn from the null's fit, the p-value is theirs."""
    (small, held), (large, also_held) = setups = _setup(null), _setup(alternative)
    common_fits = np.isnan(also_held) | (held == also_held)
    df = int(np.isnan(also_held).sum() - np.isnan(held).sum())
    df += (len(small.actors) - 1) * int(large.has_own.sum() - small.has_own.sum())
    if not (common_fits.all() and (large.has_own >= small.has_own).all() and df > 0):
        extra = [label for label in small.labels if label not in set(large.labels)][:2]
        reason = f"the alternative lacks {listed(extra)}" if extra else "the null must fix more"
        raise ModelError(f"The models are not nested: {reason}. The smaller model comes first.")
    statistic = max(2 * (alternative.attrs["log_likelihood"] - null.attrs["log_likelihood"]), 0)
    result = chi_squared_test("Likelihood ratio", statistic, df)
    if bootstrap is None:
        return result
    theta, larger = small.theta(null), 0
    for _ in range(bootstrap):
        dyads = Dyads(draw_relations(small, *theta, streams.generator))
        low, high = (maximise(layout, dyads, values)[1].log_likelihood for layout, values in setups)
        larger += 2 * (high - low) >= statistic - 1e-6
    return replace(
        result, name="Likelihood ratio (bootstrap)", p_value=(1 + larger) / (1 + bootstrap)
    )
