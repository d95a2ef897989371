"""The base of built-in effects that cover many cases through their options."""

from __future__ import annotations

import inspect
import math
from functools import cache
from numbers import Real
from typing import Any, ClassVar, Literal, get_args, get_origin, get_type_hints

from netdyn._checks import flag, one_of
from netdyn.effects.base import SimpleEffect
from netdyn.effects.definition import Takes
from netdyn.errors import ModelError

_WORDS: dict[Takes, str] = {
    "covariate": "a covariate",
    "category": "a covariate",
    "dyadic": "a dyadic covariate",
    "network": "a network",
}


class Family(SimpleEffect):
    """A built-in effect that is written like a user's: annotated options, and a formula.

    A subclass lists in `_variables` the kinds of variable that it names. The value of each option
    is checked against its annotation.
    """

    _variables: ClassVar[tuple[Takes, ...]] = ()
    _required: ClassVar[int | None] = None  # how many must be named; None: all but the network

    def __init__(self, *variables: str, **options: Any) -> None:
        super().__init__(*variables, **options)
        name, least = type(self).__name__, self._least_variables()
        if not least <= len(variables) <= len(self._variables):
            wanted = " and ".join(
                _WORDS[kind] if k < least else f"optionally {_WORDS[kind]}"
                for k, kind in enumerate(self._variables)
            )
            raise ModelError(
                f"{name} takes the name of {wanted or 'no variable'}, but got {list(variables)}."
            )
        for option, hint in self._options().items():
            if option in options:
                setattr(self, option, _checked(options[option], hint, f"{name}'s {option}"))
        self._prepare()

    def _prepare(self) -> None:
        """Refuse options that do not go together, and set what follows from the others."""

    def _require(self, condition: bool, rule: str) -> None:
        if not condition:
            raise ModelError(f"{type(self).__name__} {rule}.")

    @classmethod
    def _least_variables(cls) -> int:
        if cls._required is not None:
            return cls._required
        return sum(kind != "network" for kind in cls._variables)

    @classmethod
    @cache
    def _options(cls) -> dict[str, Any]:
        """Return the annotation of each option of the built-in family."""
        users = cls._user_classes()
        owners = [c for c in reversed(cls.__mro__) if issubclass(c, Family) and c not in users]
        names = [name for c in owners for name in inspect.get_annotations(c) if name[0] != "_"]
        hints = get_type_hints(owners[-1])
        return {name: hints[name] for name in names}

    @classmethod
    def _declared(cls) -> list[str]:
        return list(dict.fromkeys([*cls._options(), *super()._declared()]))

    def _printed_call(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """Return the arguments without the options that have their default values."""
        args, kwargs = self._call
        if self._user_classes():
            return args, kwargs
        defaults = {name: getattr(type(self), name, ...) for name in kwargs}
        return args, {name: value for name, value in kwargs.items() if value != defaults[name]}

    def _kinds(self) -> tuple[Takes, ...]:
        return self._variables[: len(self._names())]

    @property
    def label(self) -> str:
        details = []
        for name in self._declared():
            value = getattr(self, name)
            if name in vars(self) and value != getattr(type(self), name, None):
                shown = f"{value:g}" if isinstance(value, float) else value
                details.append(name if value is True else f"{name}={shown}")
        return self._label(*details)


def _checked(value: Any, hint: Any, what: str) -> Any:
    """Return an option's value, once it is known to suit its annotation."""
    if get_origin(hint) is Literal:
        return one_of(value, get_args(hint), what)
    if hint is bool:
        return flag(value, what)
    if value is None and type(None) in get_args(hint):
        return None
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
        raise ModelError(f"{what} must be a number, not {value!r}.")
    if hint is not int:
        return float(value)
    if value != math.floor(value) or value < 1:
        raise ModelError(f"{what} must be a whole number from 1 up, not {value!r}.")
    return math.floor(value)
