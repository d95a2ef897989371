"""Writes models and their parts as the Python that rebuilds them."""

from __future__ import annotations

import keyword
import math
import unicodedata
from collections.abc import Mapping
from functools import singledispatch
from textwrap import indent
from typing import Any

import numpy as np

from netdyn._frozen import Value

_WIDTH = 76  # of a call, which leaves room for its indent and its argument's name
# How users reach the classes of these modules, after the imports that the manual uses.
_PREFIXES = {
    "netdyn.effects.": "ef.",
    "netdyn.terms.": "terms.",
    "netdyn.p1.terms": "nd.p1.",
    "netdyn.": "nd.",
}


def _enclosed(opening: str, parts: list[str], closing: str) -> str:
    """Return the parts on one line if they fit, else with one part a line."""
    short = f"{opening}{', '.join(parts)}{closing}"
    if len(short) <= _WIDTH and "\n" not in short:
        return short
    return "\n".join([opening, *(indent(f"{part},", "    ") for part in parts), closing])


def _keyword_text(name: str, text: str) -> str:
    """Return a keyword argument. A name such as R's ``friend.net`` needs a dict."""
    is_plain = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    return (
        f"{name}={text}" if is_plain and not keyword.iskeyword(name) else f"**{{{name!r}: {text}}}"
    )


def call_text(name: str, args: Any, kwargs: Mapping[str, Any], prefixed: bool) -> str:
    """Return the call of a function or class with these arguments."""
    parts = [python_text(value, prefixed) for value in args]
    parts += [_keyword_text(key, python_text(value, prefixed)) for key, value in kwargs.items()]
    return _enclosed(f"{name}(", parts, ")")


@singledispatch
def python_text(value: Any, prefixed: bool) -> str:
    """Return an expression for the value. With `prefixed`, a class has ``nd.`` or the like."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        pairs = [[python_text(part, prefixed) for part in pair] for pair in value.items()]
        return _enclosed("{", [f"{key}: {item}" for key, item in pairs], "}")
    if isinstance(value, list | tuple):
        parts = [python_text(item, prefixed) for item in value]
        if isinstance(value, list):
            return _enclosed("[", parts, "]")
        return f"({parts[0]},)" if len(parts) == 1 else _enclosed("(", parts, ")")
    return repr(value)


@python_text.register
def _value_text(value: Value, prefixed: bool) -> str:
    cls = type(value)
    prefix = next(
        (text for start, text in _PREFIXES.items() if cls.__module__.startswith(start)), ""
    )
    prints_itself = not prefix and not cls.__repr__.__module__.startswith("netdyn.")
    if prints_itself:
        return repr(value)
    name = prefix + cls.__name__ if prefixed else cls.__name__
    return call_text(name, *value._printed_call(), prefixed)
