"""Checks of arguments that several parts of the package take."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypeVar

from netdyn._limits import MOST_COUNT
from netdyn.errors import ModelError

T = TypeVar("T")


def one_of(value: T, allowed: Collection[T], what: str) -> T:
    """Return the value of an option, or refuse one that is not allowed."""
    if value not in list(allowed):
        raise ModelError(f"{what} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value


def flag(value: Any, what: str) -> bool:
    """Return a switch as a bool, or refuse anything but True and False."""
    return bool(one_of(value, (False, True), what))


def _require_at_most(value: Any, what: str, most: float) -> None:
    if value > most:
        raise ModelError(f"{what} is too large: it can be at most {most:,}.")


def whole_number(value: Any, what: str, least: int = 1, most: float = MOST_COUNT) -> int:
    """Return a count as an int, or refuse one outside its range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} must be a whole number from {least} up, not {value!r}.")
    _require_at_most(int(value), what, most)
    return int(value)


def positive_number(value: Any, what: str, most: float = MOST_COUNT) -> float:
    """Return a size as a float, or refuse one outside its range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not value > 0:  # type: ignore[operator]
        raise ModelError(f"{what} must be a positive number, not {value!r}.")
    _require_at_most(value, what, most)
    return float(value)


def listed(names: Iterable[Any]) -> str:
    """Return the names as text for a message."""
    return ", ".join(map(repr, names)) or "none"


def some_of(items: Sequence[Any], show: Callable[[Any], str] = repr, most: int = 12) -> str:
    """Return the first few items as text for a message, with the number of the others."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return (", ".join(map(show, items[:most])) or "none") + rest


def did_you_mean(name: Any, known: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest known names, after a space, or nothing."""
    lowered = {other.lower(): other for other in known}
    nearest = [lowered[match] for match in get_close_matches(str(name).lower(), lowered)]
    return f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
