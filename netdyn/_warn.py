"""Warnings that point at the user's line, and that one thread can silence for itself."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from netdyn.errors import NetdynWarning

# While warnings are silenced, this collects the arguments of `warn_unused`.
_SILENT: ContextVar[list[tuple[str, str]] | None] = ContextVar("silent", default=None)


def warn(message: str, category: type[NetdynWarning] = NetdynWarning) -> None:
    """Warn on behalf of the first caller outside the package."""
    if _SILENT.get() is not None:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).startswith("netdyn."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_unused(options: str, reason: str) -> None:
    """Warn that one or more options, written as in ``"start= and gain="``, change nothing."""
    if (unused := _SILENT.get()) is not None:
        unused.append((options, reason))
    warn(f"{options} {'have' if ' and ' in options else 'has'} no effect here: {reason}.")


def is_called_from(library: str) -> bool:
    """Return whether any of the callers is in a package whose name begins so."""
    frames = traceback.walk_stack(sys._getframe())
    return any(str(frame.f_globals.get("__name__")).startswith(library) for frame, _ in frames)


@contextmanager
def silenced() -> Iterator[list[tuple[str, str]]]:
    """Silence netdyn's warnings in this thread alone, which `catch_warnings` cannot do."""
    token = _SILENT.set(unused := list[tuple[str, str]]())
    try:
        yield unused
    finally:
        _SILENT.reset(token)
