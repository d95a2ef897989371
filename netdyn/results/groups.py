"""Builds the groups of a result from plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netdyn._typing import Floats
from netdyn.inference.sample import standardized

_CHAINS, _DRAWS = 4, 500
RESERVED_LABELS = ("chain", "draw")


def by_parameter(labels: Sequence[str], **columns: Any) -> xr.Dataset:
    """Vectors along `parameter`, and matrices along `parameter` and `other_parameter`."""
    dims = ("parameter", "other_parameter")
    variables = {name: (dims[: np.ndim(values)], values) for name, values in columns.items()}
    used = max(len(names) for names, _ in variables.values())
    return xr.Dataset(variables, dict.fromkeys(dims[:used], np.array(labels, dtype=object)))


def by_draw(
    labels: Sequence[str], draws: Floats, attrs: Mapping[str, str] | None = None
) -> xr.Dataset:
    """One variable a parameter, from chain x draw x parameter."""
    variables = {label: (("chain", "draw"), draws[..., k].copy()) for k, label in enumerate(labels)}
    coords = {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}
    return xr.Dataset(variables, coords, attrs)


def simulated(
    labels: Sequence[str], theta: Floats, statistics: Floats, scores: Floats
) -> xr.Dataset:
    """Draw x parameter as one chain, with the `theta` that they were drawn at."""
    dims = ("chain", "draw", "parameter")
    coords: dict[str, Any] = {
        "chain": [0],
        "draw": np.arange(len(statistics)),
        "parameter": np.array(labels, dtype=object),
        "theta": ("parameter", theta),
    }
    return xr.Dataset(
        {"statistic": (dims, statistics[None]), "score": (dims, scores[None])}, coords
    )


def normal_posterior(
    labels: Sequence[str], mean: Floats, covariance: Floats, generator: np.random.Generator
) -> xr.Dataset:
    """Normal draws whose mean and covariance are exactly those given."""
    size = _CHAINS * max(_DRAWS, mean.size)
    noise = generator.standard_normal((size, mean.size))
    noise -= noise.mean(axis=0)
    noise = noise @ np.linalg.inv(np.linalg.cholesky(noise.T @ noise / (size - 1))).T
    scale, values, vectors = standardized(np.nan_to_num(covariance))
    draws = mean + noise @ (np.sqrt(values)[:, None] * vectors.T * scale)
    draws[:, np.isnan(np.diag(covariance))] = np.nan
    attrs = {
        "approximation": "normal",
        "description": "Draws from the estimator's normal approximation, not from a posterior.",
    }
    return by_draw(labels, draws.reshape(_CHAINS, size // _CHAINS, mean.size), attrs)
