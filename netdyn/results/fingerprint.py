"""Tells whether two runs have the same model, data and options."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

from netdyn._frozen import Value
from netdyn.results.encoding import Arrays, encode


def user_classes(value: Any) -> list[type]:
    """The classes in a model or an estimator that are not netdyn's, with their bases."""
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


def _definition(cls: type) -> Mapping[str, Any]:
    return {
        name: list(_code(member.__code__)) if hasattr(member, "__code__") else member
        for name, member in sorted(vars(cls).items())
        if not name.startswith("_")
    }


def fingerprint(*values: Any) -> str:
    """A hash of their content, and of the code of users' classes."""
    arrays: Arrays = {}
    definitions = [_definition(cls) for cls in user_classes(values)]
    text = json.dumps(encode(values, arrays)) + repr(definitions)
    digest = hashlib.sha256(re.sub(r" at 0x[0-9a-fA-F]+", "", text).encode())
    for array in arrays.values():
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
