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

_SILENT = ContextVar("silent", default=False)


def warn(message: str, category: type[NetdynWarning] = NetdynWarning) -> None:
    """Warn on behalf of the first caller outside the package."""
    if _SILENT.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).startswith("netdyn."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def is_called_from(library: str) -> bool:
    """Return whether any of the callers is in a package whose name begins so."""
    frames = traceback.walk_stack(sys._getframe())
    return any(str(frame.f_globals.get("__name__")).startswith(library) for frame, _ in frames)


@contextmanager
def silenced() -> Iterator[None]:
    """Silence netdyn's warnings in this thread alone, which `catch_warnings` cannot do."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
