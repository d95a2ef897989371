"""Libraries that come with an extra."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from netdyn.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import the module, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, from netdyn's extra {extra!r}. In netdyn's folder, run: "
            f'pip install ".[{extra}]"'
        ) from error
