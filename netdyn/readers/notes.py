"""What a reader inferred, collected while it runs and carried by its result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from netdyn.data.pairs import HasNotes

P = ParamSpec("P")
T = TypeVar("T")
_NOTES: ContextVar[list[str]] = ContextVar("notes")


def note(text: str) -> None:
    """Record an inference. Where an argument would override it, write it as that argument."""
    _NOTES.get([]).append(text)


class Noted(HasNotes):
    """A container that prints its notes below its content."""

    def __repr__(self) -> str:
        return super().__repr__() + self._shown_notes("\nInferred: ")


class NotedDict(Noted, dict[Any, Any]):
    """A dict with `notes`."""


class NotedList(Noted, list[Any]):
    """A list with `notes`."""


def _attach(result: Any, notes: tuple[str, ...]) -> None:
    if isinstance(result, HasNotes):
        vars(result)["_notes"] = notes  # past the guard of a frozen object, which is still new
    if isinstance(result, list | dict):
        for part in result.values() if isinstance(result, dict) else result:
            _attach(part, notes)


def with_notes(reader: Callable[P, T]) -> Callable[P, T]:
    """Make a reader's result carry every `note` that was made while it ran."""

    @wraps(reader)
    def read(*args: P.args, **kwargs: P.kwargs) -> T:
        for name, value in kwargs.items():
            if isinstance(value, Iterator) and name != "source":  # each wave or group reads it
                kwargs[name] = list(value)
        token = _NOTES.set([])
        try:
            result = reader(*args, **kwargs)
            _attach(result, tuple(dict.fromkeys(_NOTES.get())))
        finally:
            _NOTES.reset(token)
        return result

    return read
