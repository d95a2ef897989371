"""Points out the members of a user's effect that look like misspelt parts of the interface."""

from __future__ import annotations

import dis
import inspect
from collections.abc import Iterator
from difflib import get_close_matches
from types import CodeType
from typing import Any

from netdyn._warn import warn
from netdyn.effects.base import STATE_METHODS, SimpleEffect
from netdyn.effects.calls import possible_methods

_ATTRIBUTES = ("covariate", "elementary", "interaction", "label")
_ROW_METHODS = ("changes", "values", "tie_values")  # each belongs to some kinds of effect only
_LIKENESS = 0.8  # admits one wrong letter in "label"


def _attributes_read(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
            yield instruction.argval
        elif inspect.iscode(instruction.argval):
            yield from _attributes_read(instruction.argval)


def _meant_method(name: str, lacking: list[str]) -> str | None:
    if name in _ROW_METHODS:
        return next((method for method in lacking if method in _ROW_METHODS), None)
    containing = [method for method in lacking if method.removesuffix("s") in name.lower()]
    return next(iter(get_close_matches(name.lower(), lacking, 1, _LIKENESS) or containing), None)


def _warn_of_formula_methods(effect: SimpleEffect, unused: dict[str, Any]) -> None:
    """Warn of what looks meant to go with a formula, but has another name or other arguments."""
    lacking = [name for name in STATE_METHODS if effect._definer(name) is None]
    for name, member in unused.items():
        if inspect.isfunction(member) and not name.startswith("_"):
            for meant in get_close_matches(name.lower(), lacking, 1, _LIKENESS):
                warn(
                    f"The effect {type(effect).__name__} has {name!r}, which netdyn does not use. "
                    f"Did you mean {meant}(self, state)? If not, start its name with an underscore."
                )


def warn_of_misspellings(effect: SimpleEffect) -> None:
    """Warn of each member that nothing uses, and whose name is near one that the effect lacks."""
    members = {}
    for owner in (*reversed(effect._user_classes()), effect):
        members.update(vars(owner))
    functions = [getattr(member, "fget", member) for member in members.values()]
    codes = [function.__code__ for function in functions if inspect.isfunction(function)]
    used = {name for code in codes for name in _attributes_read(code)}
    methods, attributes = possible_methods(effect), list(_ATTRIBUTES)
    if effect._has_formula():
        _warn_of_formula_methods(effect, {n: m for n, m in members.items() if n not in used})
        attributes.append("target_scale")
    for name, member in members.items():
        if name.startswith("_") or name in used or name in (*methods, *attributes):
            continue
        if inspect.isfunction(member):
            meant = _meant_method(name, [method for method in methods if method not in members])
        else:
            lacking = [attribute for attribute in attributes if attribute not in members]
            meant = next(iter(get_close_matches(name.lower(), lacking, 1, _LIKENESS)), None)
        if meant:
            warn(
                f"The effect {type(effect).__name__} has {name!r}, which netdyn does not use. "
                f"Did you mean {meant!r}? If not, start its name with an underscore."
            )
