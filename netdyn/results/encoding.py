"""Models and data as JSON. Reading imports nothing and evaluates nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from netdyn._checks import listed
from netdyn._frozen import SAVED_CLASSES, Value
from netdyn.data.arrays import frozen
from netdyn.data.kinds import Continuous, Declared, TwoMode, Undirected, Valued
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, PairWaves
from netdyn.data.panel import Panel
from netdyn.errors import ModelError

Arrays = dict[str, NDArray[Any]]
_SEQUENCES: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_DATA: dict[str, Any] = {
    cls.__name__.lower(): cls for cls in (Panel, Network, Undirected, TwoMode, Valued, Continuous)
}


def _described(value: Any, arrays: Arrays) -> str:
    """Return text for a value that cannot be saved, precise enough for a fingerprint."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a SciPy distribution
        return f"{value.dist.name}{value.args}{value.kwds}"
    if isinstance(value, pd.Series | xr.DataArray):
        encode(np.asarray(value), arrays)
    return repr(value)


def _origin(cls: type) -> dict[str, str]:
    """Return what tells a user's class from others of its name: its module and netdyn base."""
    base = next(base for base in cls.__mro__ if base in SAVED_CLASSES.values())
    return {"module": cls.__module__, "base": base._saved_name}  # type: ignore[attr-defined]


class Cells(NamedTuple):
    """All keys (0) or all values (1) of a matrix with missing rows, which are not computed yet."""

    matrix: PairValues
    part: int


def encode(value: Any, arrays: dict[str, Any], most_cells: int = 0) -> Any:
    """Return plain JSON values. Arrays go into `arrays`, under names that the JSON holds.

    A matrix with up to `most_cells` is encoded as if it listed its missing rows, by `Cells`.
    """

    def one(item: Any) -> Any:
        return encode(item, arrays, most_cells)

    def each(items: Iterable[Any]) -> list[Any]:
        return list(map(one, items))

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Value):
        args, kwargs = value._call
        cls = type(value)
        is_ours = cls.__module__.startswith("netdyn.")
        name = {"netdyn": cls._saved_name} if is_ours else {"user": cls.__name__, **_origin(cls)}
        return name | {"args": each(args), "kwargs": one(kwargs)}
    if isinstance(value, Panel | Network | Declared):
        arguments = value._arguments()
        # Labels of other types, such as dates, are kept as text.
        kept = (str, int, float, tuple, np.number)
        for key in ("actors", "nodes"):
            if arguments.get(key) is not None:
                arguments[key] = [a if isinstance(a, kept) else str(a) for a in arguments[key]]
        return {type(value).__name__.lower(): one(arguments)}
    if isinstance(value, PairValues):
        if not value.missing_rows.size:
            cells: tuple[Any, Any] = value.keys, value.values
        elif value.cell_count <= most_cells:
            cells = Cells(value, 0), Cells(value, 1)
        else:
            return {"missing_rows": each((value.listed, value.missing_rows))}
        second_mode = [] if value.second_mode is None else [value.second_mode]
        return {"pairs": each((value.actors, *cells, *second_mode))}
    if isinstance(value, PairWaves):
        return each(value.observations)
    if isinstance(value, Cells) or (isinstance(value, np.ndarray) and value.dtype.kind in "biuf"):
        arrays[key := f"array_{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, np.ndarray):
        return {"objects": each(value.flat), "shape": value.shape}
    if isinstance(value, Mapping):
        return {"mapping": [each(pair) for pair in value.items()]}
    if isinstance(value, list | range | pd.Index):
        return each(value)
    for kind, sequence in _SEQUENCES.items():
        if isinstance(value, sequence):
            return {kind: each(value)}
    return {"unsaved": _described(value, arrays)}


def _subclasses(cls: type[object]) -> Iterator[type]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _our_class(name: str) -> type:
    if name not in SAVED_CLASSES:
        raise ModelError(f"This netdyn has no class {name!r}. Upgrade netdyn.")
    return SAVED_CLASSES[name]


def _users_class(node: Mapping[str, Any], given: Iterable[type]) -> type:
    """Find a user's class among those given, or else the latest defined with its name."""
    name, base = node["user"], _our_class(node["base"]) if "base" in node else Value
    for cls in given:
        if cls.__name__ == name and issubclass(cls, base):
            return cls
    by_module = {
        cls.__module__: cls
        for cls in _subclasses(base)
        if cls.__name__ == name and not cls.__module__.startswith("netdyn.")
    }
    if len(by_module) > 1 and node.get("module") not in by_module:
        raise ModelError(
            f"The saved model needs the class {name!r}, and the modules {listed(by_module)} each "
            "define one. Pass the right one to nd.load in effects=."
        )
    if not by_module:
        raise ModelError(
            f"The saved model needs the class {name!r}. Define it before calling nd.load, or pass "
            "it in effects=."
        )
    return by_module.get(node.get("module", ""), next(iter(by_module.values())))


def decode(node: Any, arrays: Arrays, classes: Iterable[type] = ()) -> Any:
    """Rebuild the value that `encode` was given."""

    def one(item: Any) -> Any:
        return decode(item, arrays, classes)

    if isinstance(node, list):
        return [one(item) for item in node]
    if not isinstance(node, dict):
        return node
    kind, content = next(iter(node.items()))
    if kind in ("netdyn", "user"):
        cls = _our_class(content) if kind == "netdyn" else _users_class(node, classes)
        return cls(*one(node["args"]), **one(node["kwargs"]))
    if kind in _DATA:
        return _DATA[kind](**one(content))
    if kind == "pairs":
        return PairValues(*one(content))
    if kind == "missing_rows":
        return PairValues.with_missing_rows(*one(content))
    if kind == "array":
        return frozen(arrays[content])
    if kind == "objects":
        return np.array(one(content), dtype=object).reshape(node["shape"])
    if kind == "mapping":
        return dict(one(content))
    if kind == "unsaved":
        raise ModelError(
            f"The saved model has the argument {content}, which a file cannot hold. "
            "Pass the model to nd.load as model=."
        )
    return _SEQUENCES[kind](one(content))
