"""What a reader inferred and what it doubts, collected while it runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from netdyn._warn import warn
from netdyn.data.pairs import HasNotes
from netdyn.errors import DataWarning

P = ParamSpec("P")
T = TypeVar("T")
_NOTES: ContextVar[list[str]] = ContextVar("notes")
_FINDINGS: ContextVar[dict[str, list[str]]] = ContextVar("findings")  # by their advice
_MOST_FINDINGS = 12  # in one warning, which a study of many classes would otherwise make endless


def note(text: str) -> None:
    """Record an inference. Where an argument would override it, write it as that argument."""
    _NOTES.get([]).append(text)


def report(finding: str, advice: str) -> None:
    """Warn of a finding. In a reader `with_notes`, those with the same advice make one warning."""
    if (findings := _FINDINGS.get(None)) is None:
        warn(f"{finding} {advice}", DataWarning)
    else:
        findings.setdefault(advice, []).append(finding)


def _warn_once_each(findings: dict[str, list[str]]) -> None:
    for advice, found in findings.items():
        if (further := len(found) - _MOST_FINDINGS) > 0:
            found[_MOST_FINDINGS:] = [f"The same holds in {further:,} more places."]
        report("\n".join(found), advice)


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
    """Make a reader's result carry every `note` that it made, and merge each kind of `report`."""

    @wraps(reader)
    def read(*args: P.args, **kwargs: P.kwargs) -> T:
        for name, value in kwargs.items():
            if isinstance(value, Iterator) and name != "source":  # each wave or group reads it
                kwargs[name] = list(value)
        findings: dict[str, list[str]] = {}
        token, outer = _NOTES.set([]), _FINDINGS.set(findings)
        try:
            result = reader(*args, **kwargs)
            _attach(result, tuple(dict.fromkeys(_NOTES.get())))
        finally:
            _NOTES.reset(token)
            _FINDINGS.reset(outer)
            _warn_once_each(findings)
        return result

    return read
