"""Builds the groups of a result from plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._typing import Floats


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Return distinct labels that can name variables in xarray and in netCDF files."""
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
    """Return a Series or DataArray that has labels as a dict, and anything else as it is."""
    if isinstance(values, xr.DataArray) and values.dims == ("parameter",):
        values = values.to_series()
    if isinstance(values, pd.Series) and values.index.dtype.kind not in "iu":
        values = values.to_dict()
    return values


def actor_coordinate(actors: pd.Index) -> Any:
    """Return the actors' labels as numbers or text, since a file can hold no others."""
    is_plain = actors.inferred_type in ("integer", "floating", "string")
    return (actors if is_plain else actors.map(str)).to_numpy()


def by_parameter(labels: Sequence[str], **columns: Any) -> xr.Dataset:
    """Return a group whose variables have one value for each parameter."""
    variables = {name: ("parameter", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"parameter": np.array(labels, dtype=object)})


def by_draw(
    labels: Sequence[str], draws: Floats, attrs: Mapping[str, str] | None = None
) -> xr.Dataset:
    """Return a group with one variable for each parameter, from chain x draw x parameter."""
    variables = {label: (("chain", "draw"), draws[..., k].copy()) for k, label in enumerate(labels)}
    coords = {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}
    return xr.Dataset(variables, coords, attrs)


def simulated(
    labels: Sequence[str], theta: Floats, statistics: Floats, scores: Floats
) -> xr.Dataset:
    """Return the group `simulated`, from arrays of [chain x] draw x parameter at `theta`."""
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


def network_states(
    networks: Mapping[str, Any], actors: pd.Index, alters: pd.Index | None = None
) -> xr.Dataset:
    """Return the group `states`, from arrays of chain x draw x actor x alter by name."""
    dims, labels = ("chain", "draw", "actor", "alter"), actor_coordinate(actors)
    chains, draws = next(iter(networks.values())).shape[:2]
    columns = labels if alters is None else actor_coordinate(alters)
    coords = dict(zip(dims, (range(chains), range(draws), labels, columns), strict=True))
    variables = {f"{name}_" if name in dims else name: (dims, x) for name, x in networks.items()}
    return xr.Dataset(variables, coords)
