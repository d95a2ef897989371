"""Fits of p1 models."""

from __future__ import annotations

from typing import Any

import numpy as np

from netdyn._checks import some_of
from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning, ModelError
from netdyn.inference.convergence import picked
from netdyn.inference.estimators import MaximumLikelihood
from netdyn.inference.streams import Streams
from netdyn.p1.dyads import Dyads
from netdyn.p1.estimates import Estimates, estimates
from netdyn.p1.identification import redundant
from netdyn.p1.layout import FAR, Layout
from netdyn.p1.likelihood import Likelihood
from netdyn.p1.solvers import Maximum, iterative_scaling, newton
from netdyn.results import InferenceData
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_parameter

MOST_ACTORS_IN_COVARIANCE = 300  # the matrix, and the draws from it, grow with the square


def maximise(
    layout: Layout, dyads: Dyads, constraints: Floats, algorithm: str = "newton"
) -> tuple[Likelihood, Maximum, Flags]:
    """Return the likelihood, its maximum, and flags for its free parameters."""
    likelihood = Likelihood(dyads, layout.allowed(constraints))
    limits = np.where(np.isinf(constraints), 0, constraints)  # those act through the states
    given = np.append(limits, np.full(likelihood.observed.size - limits.size, np.nan))
    theta, free = np.nan_to_num(given) * likelihood.units, np.isnan(given)
    free[list(redundant(likelihood, free))] = False
    for k, parameter in enumerate(layout.design.commons):
        if free[k] and parameter.name == "density":
            cells = len(parameter.products) * dyads.n * (dyads.n - 1)
            share = (likelihood.observed[k] + 0.5) / (cells + 1)
            theta[k] = np.log(share / (1 - share))
    path = [theta]
    if algorithm != "newton":
        path = iterative_scaling(likelihood, theta, free, by_tie=algorithm == "tie-scaling")
    return likelihood, newton(likelihood, path, free), free


def _redundancy_notes(layout: Layout, found: dict[int, list[str]]) -> list[str]:
    notes = []
    for k, others in found.items():
        cause = f"is a combination of those of {some_of(others)}" if others else "cannot vary"
        label = layout.design.commons[k].label
        notes.append(f"{label!r} is not identified, and is held at 0: its statistic {cause}.")
    return notes


def _notes(layout: Layout, estimate: Floats, undetermined: Flags) -> list[str]:
    notes = [
        f"The estimate is {value} for {picked(layout.labels, estimate == value)}."
        for value in (-np.inf, np.inf)
        if (estimate == value).any()
    ]
    if undetermined.any():
        notes.append(f"Other values fit equally well for {picked(layout.labels, undetermined)}.")
    return notes


def _columns(layout: Layout, found: Estimates, constraints: Floats) -> dict[str, Any]:
    """Return the columns of the estimates, in the order of the labels."""
    order, fixed = layout.order, np.flatnonzero(~np.isnan(constraints))
    found.estimate[fixed] = constraints[fixed]
    found.stand_in[: constraints.size] += FAR * layout.limit_of(constraints)
    covered = order[order < len(found.covariance)]
    return {
        "estimate": found.estimate[order],
        "std_error": found.std_error[order],
        "covariance": found.covariance[np.ix_(covered, covered)],
        "mc_error": np.zeros(order.size),
        "t_convergence": np.zeros(order.size),
        "function": layout.sections,
        "fixed": np.isin(order, fixed),
        "stand_in": found.stand_in[order],
    }


def _require_suitable(algorithm: str, layout: Layout, constraints: Floats) -> None:
    """Refuse iterative scaling for a model that its steps do not cover."""
    if algorithm != "newton" and layout.design.covariates:
        raise ModelError("Iterative scaling is for counts of ties, and takes no covariates.")
    for parameter, value in zip(layout.design.commons, constraints, strict=True):
        if algorithm == "tie-scaling" and parameter.name != "density" and value != 0:
            raise ModelError(
                "algorithm='tie-scaling' is for independent ties, but the model has "
                f"{parameter.label!r}. Leave that out, or use algorithm='scaling'."
            )


def fit(layout: Layout, estimator: MaximumLikelihood, streams: Streams) -> InferenceData:
    """Return the fit by maximum likelihood, in which some estimates may be infinite."""
    estimator.require_options("p1 models", "scaling", "tie-scaling")
    estimator._warn_if_exact()
    dyads, constraints = layout.dyads, layout.constraints(estimator.fixed)
    _require_suitable(estimator.algorithm, layout, constraints)
    commons = layout.design.commons
    symmetric = sum(sum(commons[k].products) for k in np.flatnonzero(constraints == np.inf))
    for k, network in enumerate(layout.relations.values()):
        matrix = network.adjacency
        if matrix.missing.size + matrix.structural.size == dyads.n * (dyads.n - 1):
            raise DataError(
                "The ties are all missing or structural, so there is nothing to explain."
            )
        if matrix.is_symmetric and not symmetric >> 2 * k & 1:
            warn(
                "The network is symmetric, but p1 is a model of directed ties. If no tie can go "
                "one way, say so with nd.MaximumLikelihood(fixed={'reciprocity': math.inf}).",
                DataWarning,
            )
    likelihood, maximum, free = maximise(layout, dyads, constraints, estimator.algorithm)
    found = estimates(likelihood, maximum, free, dyads.n <= MOST_ACTORS_IN_COVARIANCE)
    for k, parameter in enumerate(commons):
        is_unseen = parameter.name == "reciprocity" and likelihood.observed[k] == 0
        if is_unseen and found.estimate[k] == np.inf:
            found.estimate[k] = -np.inf  # without any tie, either limit is a maximum
    columns = _columns(layout, found, constraints)
    held = redundant(likelihood, np.append(np.isnan(constraints), free[len(commons) :]))
    if held:
        columns["redundant"] = np.isin(layout.order, list(held))
    observed = layout.labelled(*dyads.statistics(dyads.tied, dyads.tied_states))
    estimated = np.where(columns["fixed"], 0, columns["estimate"])
    return fit_result(
        layout.model,
        layout.data,
        layout.labels,
        columns,
        streams,
        title="p1 model, fitted by maximum likelihood",
        method="ml",
        path=found.path[None, :, layout.order[: len(columns["covariance"])]],
        groups={"observed_data": by_parameter(layout.labels, statistic=observed)},
        faults=[] if maximum.converged else ["the likelihood was still rising after the last step"],
        log_likelihood=maximum.log_likelihood,
        notes=_redundancy_notes(layout, held)
        + _notes(layout, estimated, found.undetermined[layout.order]),
    )
