"""Opens a saved study's files, and reports those that are damaged."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from netdyn.errors import DataError, NetdynError
from netdyn.readers.formats.r_files import parse_file
from netdyn.readers.sources import name_and_content
from netdyn.siena.saved.objects import RValue


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn whatever a file's unexpected content raises into a `DataError`."""
    try:
        yield
    except (NetdynError, Warning):
        raise
    except Exception as error:  # damage can show in any step of a translation
        causes: dict[type, str] = {
            RecursionError: "its objects are nested too deeply",
            KeyError: f"{error} is missing",
        }
        cause = causes.get(type(error), error)
        raise DataError(
            f"{name} is damaged, or holds something that is not read: {cause}. "
            "In R, load it and save the RSiena objects again."
        ) from error


def open_file(source: Any) -> tuple[str, RValue]:
    """Return the name of a file of R's, and the object in it. A workspace is a named list."""
    name, content = name_and_content(source, "the path of a file that R saved")
    if isinstance(content, str):
        raise DataError(f"{name} was opened as text. Give its path, or open it with mode 'rb'.")
    with reporting_damage(name):
        # Unexpanded, since a few damaged bytes could ask for billions of numbers.
        return name, RValue(*parse_file(content, name, expands=False))
