"""Opens R's data files, in any compression."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import sys
from collections.abc import Iterator
from typing import Any

from netdyn._machine import free_memory
from netdyn._optional import require
from netdyn.errors import DataError

# A workspace's first line, which a file of saveRDS lacks; the form; and the format's version.
_HEADER = re.compile(
    rb"(RD[XAB][23]\r?\n)?(?=[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n)"
)
_PIECE = 2**24  # bytes that are unpacked at a time
_COPIES = 4  # of the content, on its way to arrays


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


def parse_file(content: bytes, name: str, *, expands: bool) -> tuple[Any, str | None]:
    """Return the saved object and its encoding. A workspace is a linked list of its objects.

    With `expands`, R's compact forms, such as that of 1:10, are written out as plain vectors.
    """
    from netdyn.readers.formats.r_parser import parse  # its library is slow to import

    stream = _unpacking(content)
    pieces = [stream.read(_PIECE)]
    if (header := _HEADER.match(pieces[0])) is None:
        raise DataError(
            f"{name} is {'not a data file of R' if pieces[0] else 'empty'}. In R, write one with "
            'save(..., file = "study.RData") or saveRDS.'
        )
    while piece := stream.read(_PIECE):
        pieces.append(piece)
        if _COPIES * _PIECE * len(pieces) > free_memory():
            raise DataError(
                f"{name} is too large for the free memory. In R, save only the objects needed."
            )
    return parse(b"".join(pieces), header.end(), expands)


def linked_items(node: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the name, as a parsed string or None, and the value of each cell of a linked list."""
    while node is not None and node.info.type.name == "LIST":
        yield node.tag and node.tag.value, node.value[0]
        node = node.value[1]
