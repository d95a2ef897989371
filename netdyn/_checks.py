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
    """Check an option."""
    if value not in list(allowed):
        raise ModelError(f"{what} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value


def flag(value: Any, what: str) -> bool:
    """Check a switch."""
    return bool(one_of(value, (False, True), what))


def _require_at_most(value: Any, what: str, most: float) -> None:
    if value > most:
        raise ModelError(f"{what} is too large: it can be at most {most:,}.")


def whole_number(value: Any, what: str, least: int = 1, most: float = MOST_COUNT) -> int:
    """Check a count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} must be a whole number from {least} up, not {value!r}.")
    _require_at_most(int(value), what, most)
    return int(value)


def positive_number(value: Any, what: str, most: float = MOST_COUNT) -> float:
    """Check a size."""
    if isinstance(value, bool) or not isinstance(value, Real) or not value > 0:  # type: ignore[operator]
        raise ModelError(f"{what} must be a positive number, not {value!r}.")
    _require_at_most(value, what, most)
    return float(value)


def listed(names: Iterable[Any]) -> str:
    """Names for a message."""
    return ", ".join(map(repr, names)) or "none"


def some_of(items: Sequence[Any], show: Callable[[Any], str] = repr, most: int = 12) -> str:
    """The first few for a message, and the number of the others."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return (", ".join(map(show, items[:most])) or "none") + rest


def did_you_mean(name: Any, known: Iterable[str]) -> str:
    """A sentence with the nearest of the known names, after a space, or nothing."""
    lowered = {other.lower(): other for other in known}
    nearest = [lowered[match] for match in get_close_matches(str(name).lower(), lowered)]
    return f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
