"""Builds the result of a fit, for every family and estimator, and recognises one."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netdyn._typing import Floats
from netdyn._version import __version__
from netdyn._warn import warn
from netdyn.errors import ConvergenceWarning, DegeneracyWarning, ModelError
from netdyn.inference.convergence import INTERRUPTED, explanation
from netdyn.inference.linear_algebra import standardized
from netdyn.inference.streams import Streams
from netdyn.results.groups import by_draw, by_parameter
from netdyn.results.inference_data import InferenceData
from netdyn.results.summaries import ratio_kinds

_CHAINS, _DRAWS = 4, 500  # of the normal draws: the shape that ArviZ's diagnostics expect
POOLED = "pooled"  # the method of a result of `nd.pool`
_NORMAL = {
    "approximation": "normal",
    "description": "Draws from the estimator's normal approximation, not from a posterior.",
}


def provenance(streams: Streams) -> dict[str, Any]:
    """Return the seed, and the versions with which it repeats the run."""
    return {
        "seed": streams.seed,
        "netdyn_version": __version__,
        "numpy_version": np.__version__,
        "python_version": platform.python_version(),
    }


def _normal_draws(mean: Floats, covariance: Floats, generator: np.random.Generator) -> Floats:
    """Return normal draws whose mean and covariance are exactly those given."""
    size = _CHAINS * max(_DRAWS, mean.size)
    noise = generator.standard_normal((size, mean.size))
    noise -= noise.mean(axis=0)
    noise = noise @ np.linalg.inv(np.linalg.cholesky(noise.T @ noise / (size - 1))).T
    scale, values, vectors = standardized(np.nan_to_num(covariance))
    draws = mean + noise @ (np.sqrt(values)[:, None] * vectors.T * scale)
    draws[:, np.isnan(np.diag(covariance))] = np.nan
    return np.asarray(draws)


def _estimates(labels: Sequence[str], columns: Mapping[str, Any]) -> xr.Dataset:
    """Return the group `estimates`. Columns that are not given are those of an exact fit."""
    covariance, size = np.asarray(columns["covariance"]), len(labels)
    fixed = np.asarray(columns.get("fixed", np.zeros(size, bool)))
    vectors = {
        "estimate": columns["estimate"],
        "std_error": np.sqrt(np.diag(covariance)),
        "mc_error": np.where(fixed, np.nan, 0),
        "t_convergence": np.where(fixed, np.nan, 0),
        "function": np.full(size, "terms", object),
        "fixed": fixed,
    } | {name: values for name, values in columns.items() if name != "covariance"}
    rows = "parameter" if len(covariance) == size else "common_parameter"
    dims, covered = (rows, "other_parameter"), np.array(labels[: len(covariance)], object)
    table = by_parameter(labels, **vectors).assign_coords(dict.fromkeys(dims, covered))
    return table.assign(covariance=(dims, covariance))


def fit_result(
    model: Any,
    data: Any,
    labels: Sequence[str],
    columns: Mapping[str, Any],
    streams: Streams,
    *,
    title: str,
    method: str,
    path: Floats | None = None,
    groups: Mapping[str, xr.Dataset] | None = None,
    faults: Sequence[str] = (),
    **attrs: Any,
) -> InferenceData:
    """Return a fit, with a warning if there are `faults`: reasons why it has not converged.

    Parameters
    ----------
    columns
        ``estimate`` and ``covariance``, which is NaN for a fixed parameter; optionally ``fixed``,
        ``mc_error`` and others. If ``std_error`` is given, the covariance may cover only the
        first parameters.
    method
        The estimator's short name. Only ``"ml"`` allows a likelihood ratio test.
    path
        Chain x iteration x parameter: the values that the search visited.
    groups, attrs
        Further groups and facts. The sentences in ``alarms`` become a warning too.
    """
    table = _estimates(labels, columns)
    table["ratio"] = "parameter", ratio_kinds(table, model, data)
    estimate, covariance = table["estimate"].values, table["covariance"].values
    is_free = ~table["fixed"].values[: len(covariance)]
    drawn = np.flatnonzero(is_free if faults else is_free & ~np.isnan(np.diag(covariance)))
    names = [labels[k] for k in drawn.tolist()]
    draws = _normal_draws(estimate[drawn], covariance[np.ix_(drawn, drawn)], streams.generator)
    # Between chains of such draws R-hat is always 1. For a single chain it is not defined.
    chains = 1 if faults else _CHAINS
    common = {
        "estimates": table,
        "posterior": by_draw(names, np.array(np.split(draws, chains)), _NORMAL),
        "iterations": by_draw(names, (estimate[None, None] if path is None else path)[..., drawn]),
    }
    attrs = {"title": title, "method": method, "converged": not faults, **attrs}
    attrs |= {"faults": list(faults), **provenance(streams)}
    if INTERRUPTED in faults:
        attrs["interrupted"] = True
    if faults:
        message = f"The fit did not converge: {explanation(faults)}."
        warn(" ".join([message, *attrs.get("alarms", ())]), ConvergenceWarning)
    elif attrs.get("alarms"):
        warn(" ".join(attrs["alarms"]), DegeneracyWarning)
    return InferenceData(common | dict(groups or {}), model=model, data=data, attrs=attrs)


def require_fit(fit: Any, function: str) -> InferenceData:
    """Refuse anything but a result of `fit`."""
    if not (isinstance(fit, InferenceData) and "estimates" in fit):
        found = "a result of simulate" if isinstance(fit, InferenceData) else type(fit).__name__
        raise ModelError(f"{function} needs a result of model.fit, but got {found}.")
    return fit


def require_single_fit(fit: Any, function: str) -> InferenceData:
    """Refuse anything but a fit to one data set, which a pooled fit is not."""
    if require_fit(fit, function).attrs.get("method") == POOLED:
        raise ModelError(
            f"{function} needs one data set, but this fit pools {fit.attrs['imputations']} "
            "imputations. Give it the single fits, one at a time."
        )
    return require_fit(fit, function)


def check_fit(fit: Any, function: str, *, may_be_pooled: bool = False) -> InferenceData:
    """Refuse anything but a fit, and warn if it has not converged."""
    if not may_be_pooled:
        require_single_fit(fit, function)
    if not require_fit(fit, function).converged:
        warn(f"The fit did not converge, so {function} is not to be trusted.", ConvergenceWarning)
    return require_fit(fit, function)
