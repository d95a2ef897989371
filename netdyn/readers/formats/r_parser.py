"""The parser of the library rdata, completed for whole workspaces and guarded against damage.

By itself it stops at raw vectors, weak references, package environments and some bytecode, needs
a stack frame for each object of a workspace, and trusts every length. The format is described in
the manual R Internals, under Serialization Formats.
"""

from __future__ import annotations

import codecs
import io
from functools import lru_cache
from typing import Any

import numpy as np
from rdata.parser._parser import Parser, RObject, get_altrep_name, parse_r_object_info

from netdyn._limits import MOST_ACTORS

# R's codes for the types of object
_STRING, _BYTECODE, _WEAK_REFERENCE, _RAW, _NULL, _REFERENCE = 9, 21, 23, 24, 254, 255
_COMPACT = 238  # a form such as that of 1:10
_LINKED = (2, 3, 5, 6, 17)  # a pairlist, function, promise, call, or the arguments in ...
_WITHOUT_CONTENT = (250, 252)  # the base namespace, and the marker of an unbound value
_KNOWN_BY_NAME = (247, 248, 249)  # a persistent object, package or namespace
_SHARED_CALL, _SEEN_CALL, _CALLS, _CALLS_WITH_ATTRIBUTES = 244, 243, (2, 6), (239, 240)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_INTEGER_NA = -(2**31)
_header = lru_cache(parse_r_object_info)


def _null() -> RObject:
    """Return what stands in for an object that is passed over."""
    return RObject(_header(_NULL), None, None)


def _from_text(line: bytes, is_whole: bool) -> float:
    word = line.decode("ascii").strip()
    if is_whole:
        return _INTEGER_NA if word == "NA" else int(word)
    return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)


class _WorkspaceParser(Parser):
    """Reads any of R's three forms: XDR, the saving machine's own byte order, and text."""

    def __init__(self, content: bytes, start: int, expands: bool) -> None:
        super().__init__(expand_altrep=expands)
        self.stream, self.size = io.BytesIO(content), len(content)
        self.stream.seek(start)
        self.is_text = self.stream.readline().strip() == b"A"
        # The format's version comes first, and is a small number.
        self.is_big_endian = content[self.stream.tell()] == 0

    def _require_rest(self, size: int) -> None:
        if not 0 <= size <= self.size - self.stream.tell():
            raise EOFError("it ends before its last object does")

    def _line(self) -> bytes:
        self._require_rest(1)
        return self.stream.readline().rstrip(b"\r\n")

    def _bytes(self, size: int) -> bytes:
        self._require_rest(size)
        return self.stream.read(size)

    def parse_int(self) -> int:
        if self.is_text:
            return int(_from_text(self._line(), True))
        return int.from_bytes(
            self._bytes(4), "big" if self.is_big_endian else "little", signed=True
        )

    def parse_string(self, length: int) -> bytes:
        if not self.is_text:
            return self._bytes(length)
        parts = (part.replace(rb"\?", b"?") for part in self._line().split(rb"\\"))
        text = "\\".join(codecs.decode(part, "unicode_escape") for part in parts)
        if len(text) != length:
            raise ValueError("a string has the wrong length")
        return text.encode("latin-1")

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        dtype = np.dtype(dtype)
        if not self.is_text:
            saved = dtype.newbyteorder(">" if self.is_big_endian else "<")
            return np.frombuffer(self._bytes(length * dtype.itemsize), saved).astype(dtype)
        if dtype.kind == "c":
            return self._parse_array_values(float, 2 * length).view(dtype)
        self._require_rest(length)
        return np.array([_from_text(self._line(), dtype.kind == "i") for _ in range(length)], dtype)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> tuple[Any, Any]:
        """Leave an unknown form or a vast sequence as it is, since nobody may ask for it."""
        form = get_altrep_name(info)
        is_vast = form.startswith(b"compact_") and state.value[0] > MOST_ACTORS
        if is_vast or form not in self.altrep_constructor_dict:
            return parse_r_object_info(_COMPACT), (info, state, _null())
        return super().expand_altrep_to_object(info, state)

    def _next_flags(self) -> int:
        """Return the header of the next object, without moving on."""
        position, flags = self.stream.tell(), self.parse_int()
        self.stream.seek(position)
        return flags

    def parse_R_object(self, reference_list: Any = None, *_: Any, **__: Any) -> RObject:
        seen = [] if reference_list is None else reference_list
        position, flags = self.stream.tell(), self.parse_int()
        if (kind := flags & 0xFF) == _STRING and not flags & _HAS_ATTRIBUTES:
            # An effects object of RSiena's is mostly strings, so these take a short cut.
            text = None if (length := self.parse_int()) == -1 else self.parse_string(length)
            return RObject(_header(flags), text, None)
        self.stream.seek(position)
        if kind in _LINKED:
            return self._linked_list(seen)
        if kind == _REFERENCE:
            number = self.parse_int() >> 8 or self.parse_int()
            if not 1 <= number <= len(seen):
                raise ValueError("it refers to an object that it does not hold")
            found: RObject = seen[number - 1]
            return found
        if kind in (_RAW, _BYTECODE, _WEAK_REFERENCE, *_WITHOUT_CONTENT, *_KNOWN_BY_NAME):
            self._pass_over(seen)
            return _null()
        if flags & _HAS_TAG:  # which only the cells of a linked list have
            raise ValueError("an object has an impossible header")
        return super().parse_R_object(seen)

    def _linked_list(self, seen: list[RObject]) -> RObject:
        cells = []
        while self._next_flags() & 0xFF in _LINKED:
            info = _header(self.parse_int())
            attributes = self.parse_R_object(seen) if info.attributes else None
            tag = self.parse_R_object(seen) if info.tag else None
            cells.append((info, self.parse_R_object(seen), attributes, tag))
        rest = self.parse_R_object(seen)
        for info, element, attributes, tag in reversed(cells):
            rest = RObject(info, (element, rest), attributes, tag)
        return rest

    def _pass_over(self, seen: list[RObject]) -> None:
        flags = self.parse_int()
        if (kind := flags & 0xFF) == _RAW:
            length = self.parse_int()
            self._require_rest(length)
            for _ in range(length if self.is_text else 0):
                self._line()
            self._bytes(0 if self.is_text else length)
        elif kind == _BYTECODE:
            self.parse_int()  # the number of shared calls
            self._pass_over_bytecode(seen)
        elif kind in _KNOWN_BY_NAME:
            self.parse_int()
            for _ in range(self.parse_int()):
                self.parse_R_object(seen)
        if kind in (_WEAK_REFERENCE, *_KNOWN_BY_NAME):
            seen.append(_null())
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(seen)

    def _pass_over_bytecode(self, seen: list[RObject]) -> None:
        self.parse_R_object(seen)  # the instructions, which their constants follow
        remaining = self.parse_int()
        while remaining > 0:
            remaining -= 1
            kind = self.parse_int()
            if kind == _SHARED_CALL:
                _, kind = self.parse_int(), self.parse_int()
            if kind == _BYTECODE:
                self._pass_over_bytecode(seen)
            elif kind == _SEEN_CALL:
                self.parse_int()
            elif kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES):
                if kind in _CALLS_WITH_ATTRIBUTES:
                    self.parse_R_object(seen)
                self.parse_R_object(seen)  # the tag
                remaining += 2  # the call's first element and its rest
            else:
                self.parse_R_object(seen)


def parse(content: bytes, start: int, expands: bool) -> tuple[Any, str | None]:
    """Return the saved object, and the encoding of the R that saved it, if the file says."""
    parser = _WorkspaceParser(content, start, expands)
    parsed = parser.parse_all()
    if parser.stream.read().strip():
        raise ValueError("it goes on after its last object")
    return parsed.object, parsed.extra.encoding
