"""Models and data as JSON. Reading imports nothing and evaluates nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from netdyn._frozen import Value
from netdyn.data.arrays import frozen
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, PairWaves
from netdyn.data.panel import Panel
from netdyn.errors import ModelError

Arrays = dict[str, NDArray[Any]]
_SEQUENCES: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}


def _saved_name(cls: type) -> str:
    """Some terms share their name with an effect."""
    return "terms." * cls.__module__.startswith("netdyn.terms.") + cls.__name__


def _described(value: Any, arrays: Arrays) -> str:
    """Text that tells the options of two estimators apart."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a SciPy distribution
        return f"{value.dist.name}{value.args}{value.kwds}"
    if isinstance(value, pd.Series | xr.DataArray):
        encode(np.asarray(value), arrays)
    return repr(value)


def encode(value: Any, arrays: Arrays) -> Any:
    """Plain JSON values. Arrays of numbers go into `arrays`, under names that the JSON holds."""

    def each(items: Iterable[Any]) -> list[Any]:
        return [encode(item, arrays) for item in items]

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Value):
        args, kwargs = value._call
        own = type(value).__module__.startswith("netdyn.")
        name = {"netdyn" if own else "user": _saved_name(type(value))}
        return name | {"args": each(args), "kwargs": encode(kwargs, arrays)}
    if isinstance(value, Panel | Network):
        arguments = value._arguments()
        # Labels of other types, such as dates, are kept as text.
        kept = (str, int, float, tuple, np.number)
        arguments["actors"] = [a if isinstance(a, kept) else str(a) for a in value.actors]
        return {type(value).__name__.lower(): encode(arguments, arrays)}
    if isinstance(value, PairValues):
        return {"pairs": each((value.actors, value.keys, value.values))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays[key := f"array_{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, np.ndarray):
        return {"objects": each(value.flat), "shape": value.shape}
    if isinstance(value, Mapping):
        return {"mapping": [each(pair) for pair in value.items()]}
    if isinstance(value, list | range | PairWaves | pd.Index):
        return each(value)
    for kind, cls in _SEQUENCES.items():
        if isinstance(value, cls):
            return {kind: each(value)}
    return {"unsaved": _described(value, arrays)}


def _subclasses(cls: type[object]) -> Iterator[type]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _find_class(name: str, own: bool, given: Iterable[type]) -> type:
    """Among the classes that exist already. Of a user's with one name, the latest."""
    defined = [cls for cls in _subclasses(Value) if cls.__module__.startswith("netdyn.") == own]
    for cls in [*(() if own else given), *reversed(defined)]:
        if _saved_name(cls) == name:
            return cls
    raise ModelError(
        f"The saved model needs the class {name!r}. Define it before calling nd.load, or pass "
        "it in effects=."
    )


def decode(node: Any, arrays: Arrays, classes: Iterable[type] = ()) -> Any:
    """The inverse of `encode`."""

    def one(item: Any) -> Any:
        return decode(item, arrays, classes)

    if isinstance(node, list):
        return [one(item) for item in node]
    if not isinstance(node, dict):
        return node
    kind, content = next(iter(node.items()))
    if kind in ("netdyn", "user"):
        cls = _find_class(content, kind == "netdyn", classes)
        return cls(*one(node["args"]), **one(node["kwargs"]))
    if kind in ("panel", "network"):
        return (Panel if kind == "panel" else Network)(**one(content))
    if kind == "pairs":
        return PairValues(*one(content))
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
