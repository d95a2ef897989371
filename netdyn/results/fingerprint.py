"""Tells whether two runs have the same model, data and options."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._frozen import Value
from netdyn.results.encoding import Cells, encode
from netdyn.results.groups import mapping_if_labelled
from netdyn.results.inference_data import InferenceData

# Up to this size, a network has the same fingerprint however its missing rows are held. Release
# 0.1.0 listed them all, and read at most 200 million missing pairs in a wave.
_MOST_HASHED_CELLS = 250_000_000


def user_classes(value: Any) -> list[type]:
    """Return the classes in a model or an estimator that are not netdyn's, with their bases."""
    own: list[type] = []
    if isinstance(value, Value):
        bases = type(value).__mro__[:-1]
        own, value = [c for c in bases if not c.__module__.startswith("netdyn.")], value._call
    if isinstance(value, dict):
        value = list(value.items())
    parts = value if isinstance(value, list | tuple) else ()
    return list(dict.fromkeys([*own, *(cls for part in parts for cls in user_classes(part))]))


def _code(code: CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code(constant)
        else:
            yield sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _functions(member: Any) -> list[Any]:
    """Return the functions behind a method, a static or class method, or a property."""
    parts = member, *(getattr(member, name, None) for name in ("__func__", "fget", "func"))
    return [part for part in parts if hasattr(part, "__code__")]


def _definition(cls: type) -> list[Any]:
    """Return the code of a class's methods, private ones too, and its public attributes."""
    return [
        (name, [list(_code(function.__code__)) for function in _functions(member)] or member)
        for name, member in sorted(vars(cls).items())
        if _functions(member) or not name.startswith("_")
    ]


def _first_definition(cls: type) -> Mapping[str, Any]:
    """Return a class's definition in the form that release 0.1.0 hashed."""
    return {
        name: list(_code(member.__code__)) if hasattr(member, "__code__") else member
        for name, member in sorted(vars(cls).items())
        if not name.startswith("_")
    }


def _by_content(value: Any) -> Any:
    """Return a value's content, without what differs between processes or after loading."""
    if isinstance(value, InferenceData) and "estimates" in value:
        value = value.estimates["estimate"]
    value = mapping_if_labelled(value)
    if isinstance(value, pd.Series | xr.DataArray):
        return np.asarray(value)
    if isinstance(value, Value):
        return type(value)._saved_name, _by_content(value._call)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        value = list(value.items())
    return list(map(_by_content, value)) if isinstance(value, list | tuple) else value


def _bytes(array: Any) -> Iterator[bytes]:
    """Yield an array's type, shape and content."""
    if isinstance(array, Cells):
        dtype = next(array.matrix.pieces())[array.part].dtype
        yield f"{dtype}{(array.matrix.cell_count,)}".encode()
        yield from (piece[array.part].tobytes() for piece in array.matrix.pieces())
    else:
        yield f"{array.dtype}{array.shape}".encode() + array.tobytes()


def _hash(values: Any, definitions: list[Any]) -> str:
    arrays: dict[str, Any] = {}
    text = json.dumps(encode(values, arrays, _MOST_HASHED_CELLS)) + repr(definitions)
    # Addresses differ between processes, and a class's module where it is imported or pasted.
    text = re.sub(r' at 0x[0-9a-fA-F]+|"module": "[^"]*", "base": "[^"]*", ', "", text)
    digest = hashlib.sha256(text.encode())
    for array in arrays.values():
        for content in _bytes(array):
            digest.update(content)
    return digest.hexdigest()


def fingerprint(*values: Any) -> str:
    """Return a hash of the values' content, and of the code of users' classes."""
    return _hash(_by_content(values), [_definition(cls) for cls in user_classes(values)])


def fingerprints(*values: Any) -> tuple[str, ...]:
    """Return `fingerprint`, then the one that files of release 0.1.0 have for the same values."""
    first = _hash(values, [_first_definition(cls) for cls in user_classes(values)])
    return fingerprint(*values), first
