"""Results in netCDF files. `docs/results.md` describes the format."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from netdyn._files import PathLike
from netdyn.errors import DataError, ModelError, NetdynError
from netdyn.results import netcdf
from netdyn.results.encoding import Arrays, decode, encode

# Version 2 listed every missing pair. Version 1 also had no checksum, and knew a user's class by
# its name alone.
FORMAT_VERSION = 3
_ARRAYS = "netdyn_arrays"


def save(result: Any, model: Any, path: PathLike) -> None:
    """Write a result to a netCDF file. A failed save leaves an older file whole."""
    if isinstance(model, NetdynError):
        raise ModelError(f"Saving this result again would lose its model. {model}")
    arrays: Arrays = {}
    attrs = {
        "netdyn_format": FORMAT_VERSION,
        "netdyn_groups": json.dumps(result.groups()),
        "netdyn_attrs": json.dumps(dict(result.attrs)),
        "netdyn_model": json.dumps(encode(model, arrays)),
        "netdyn_data": json.dumps(encode(result.data, arrays)),
    }
    variables = {
        name: ([f"{name}_{axis}" for axis in range(array.ndim)], array)
        for name, array in arrays.items()
    }
    groups = {"/": xr.Dataset(attrs=attrs), **result, _ARRAYS: xr.Dataset(variables)}
    netcdf.write(xr.DataTree.from_dict(groups), path)


def read(path: PathLike, effects: Iterable[type], model: Any) -> tuple[Any, dict[str, Any]]:
    """Return a saved result's groups, and its model, data and attributes by name."""
    tree, has_checksum = netcdf.read(Path(path).expanduser())
    version = tree.attrs.get("netdyn_format")
    if version is None:
        raise DataError(f"{path} is a netCDF file, but not one that netdyn saved.")
    if version not in range(1, FORMAT_VERSION + 1):
        raise DataError(
            f"{path} has format version {version}, and this netdyn reads up to version "
            f"{FORMAT_VERSION}. Upgrade netdyn."
        )
    if version > 1 and not has_checksum:
        raise DataError(f"{path} is truncated, damaged or was edited: its checksum is gone.")
    try:
        names, attrs, saved_model, saved_data = (
            json.loads(tree.attrs[f"netdyn_{part}"])
            for part in ("groups", "attrs", "model", "data")
        )
        groups = {name: tree[name].to_dataset() for name in names}
        arrays = {str(name): array.values for name, array in tree[_ARRAYS].dataset.items()}
        data = decode(saved_data, arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"{path} is damaged: {error!r}.") from error
    if model is None:
        try:
            model = decode(saved_model, arrays, tuple(effects))
        except (KeyError, TypeError, ValueError) as error:
            model = ModelError(f"The model in {path} could not be rebuilt. {error}")
    return groups, {"model": model, "data": data, "attrs": attrs}
