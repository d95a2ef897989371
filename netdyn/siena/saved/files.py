"""Opens R's data files, in any compression, and reports those that are damaged or foreign."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netdyn._machine import free_memory
from netdyn._optional import require
from netdyn.errors import DataError, NetdynError
from netdyn.siena.saved.objects import RValue

# A workspace's first line, which a file of saveRDS lacks; the form; and the format's version.
_HEADER = re.compile(
    rb"(RD[XAB][23]\r?\n)?(?=[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n)"
)
_PIECE = 2**24  # bytes that are unpacked at a time
_COPIES = 4  # of the content, on its way to arrays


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


def _unpacking(content: bytes) -> Any:
    """Return a stream of the content without its compression."""
    stream = io.BytesIO(content)
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return require(module, "r", "Reading a file that R compressed with zstd").open(stream)
    libraries: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
    found = (
        library.open(stream) for start, library in libraries.items() if content.startswith(start)
    )
    return next(found, stream)


def open_file(source: Any) -> tuple[str, RValue]:
    """Return the name of a file of R's, and the object in it. A workspace is a named list."""
    if hasattr(source, "read"):
        name, content = Path(str(getattr(source, "name", "The file"))).name, source.read()
    elif isinstance(source, str | os.PathLike):
        name, content = Path(source).name, Path(source).expanduser().read_bytes()
    else:
        raise DataError(f"Expected the path of a file that R saved, not {source!r}.")
    require("rdata", "r", "Reading R data files")
    from netdyn.siena.saved.parser import parse  # which needs that optional library

    with reporting_damage(name):
        stream = _unpacking(content)
        pieces = [stream.read(_PIECE)]
        if (header := _HEADER.match(pieces[0])) is None:
            raise DataError(
                f"{name} is {'not a data file of R' if pieces[0] else 'empty'}. In R, write one "
                'with save(data, effects, algorithm, file = "study.RData").'
            )
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            if _COPIES * _PIECE * len(pieces) > free_memory():
                raise DataError(
                    f"{name} is too large for the free memory. In R, save only the RSiena objects."
                )
        return name, RValue(*parse(b"".join(pieces), header.end()))
