"""Builds the groups of a result from plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._typing import Floats


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Labels that can name variables in xarray and in netCDF files."""
    taken = dict.fromkeys(("chain", "draw"))
    for label in labels:
        label = base = label.replace("/", "_")
        number = 1
        while label in taken:
            number += 1
            label = f"{base} #{number}"
        taken[label] = None
    return list(taken)[2:]


def mapping_if_labelled(values: Any) -> Any:
    """A dict from a Series or DataArray that has labels. Anything else is returned as it is."""
    if isinstance(values, xr.DataArray) and values.dims == ("parameter",):
        values = values.to_series()
    if isinstance(values, pd.Series) and values.index.dtype.kind not in "iu":
        values = values.to_dict()
    return values


def actor_coordinate(actors: pd.Index) -> Any:
    """The labels, as text unless they are numbers: a file can hold no others."""
    is_plain = actors.inferred_type in ("integer", "floating", "string")
    return (actors if is_plain else actors.map(str)).to_numpy()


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
    """From chain x draw x parameter, or one chain's, with the `theta` that they were drawn at."""
    if statistics.ndim == 2:
        statistics, scores = statistics[None], scores[None]
    dims = ("chain", "draw", "parameter")
    coords: dict[str, Any] = {
        "chain": np.arange(statistics.shape[0]),
        "draw": np.arange(statistics.shape[1]),
        "parameter": np.array(labels, dtype=object),
        "theta": ("parameter", theta),
    }
    return xr.Dataset({"statistic": (dims, statistics), "score": (dims, scores)}, coords)
