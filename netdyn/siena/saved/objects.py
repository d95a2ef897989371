"""R's objects as Python sees them. Nothing is converted until it is asked for."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from netdyn._limits import MOST_ACTORS
from netdyn._typing import Floats
from netdyn.readers.formats.r_files import linked_items

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # the marks of a string's encoding


class RValue:
    """One parsed object. A member or an attribute that does not exist is NULL, as in R."""

    def __init__(self, node: Any = None, encoding: str | None = None) -> None:
        self._node, self._encoding = node, encoding
        self._type: str = "NILVALUE" if node is None else node.info.type.name

    def __bool__(self) -> bool:
        return self._type != "NILVALUE"

    def _wrapped(self, node: Any) -> RValue:
        return RValue(node, self._encoding)

    def _string(self, node: Any) -> str:
        """Return a string's text, which is empty for NA."""
        content: bytes = node.value or b""
        marked = (
            "latin-1" if node.info.gp & _LATIN_1 else "utf-8" if node.info.gp & _UTF_8 else None
        )
        for encoding in filter(None, (marked, self._encoding, "utf-8")):
            with suppress(LookupError, UnicodeError):
                return content.decode(encoding)
        return content.decode("latin-1")

    @cached_property
    def _attributes(self) -> dict[str, RValue]:
        if not self:
            return {}
        is_compact = self._type == "ALTREP"
        return dict(
            self._wrapped(self._node.value[2] if is_compact else self._node.attributes).items
        )

    def attribute(self, name: str) -> RValue:
        """Return an attribute, or a slot of an S4 object."""
        return self._attributes.get(name) or RValue()

    @property
    def classes(self) -> list[str]:
        """The object's classes."""
        return self.attribute("class").texts

    @property
    def names(self) -> list[str]:
        """The names of a vector's elements, if it has any."""
        return self.attribute("names").texts

    @cached_property
    def _compact(self) -> tuple[str, RValue]:
        """The name of a compact form, such as that of 1:10, and what that form is made from."""
        description, state = map(self._wrapped, self._node.value[:2])
        form = self._string(description.members[0]._node.value)
        is_derived = form == "deferred_string" or form.startswith("wrap_")
        return form, state.members[0] if is_derived else state

    @cached_property
    def items(self) -> list[tuple[str, RValue]]:
        """A list's members with their names, which may be empty. Other objects have none."""
        if self._type == "LIST":
            return [
                (self._string(tag) if tag else "", self._wrapped(node))
                for tag, node in linked_items(self._node)
            ]
        if self._type == "VEC":
            members = list(map(self._wrapped, self._node.value))
        elif self._type == "ALTREP" and self._compact[0] == "wrap_list":
            members = self._compact[1].members
        else:
            return []
        return list(zip(self.names or [""] * len(members), members, strict=True))

    @property
    def members(self) -> list[RValue]:
        """A list's members."""
        return [member for _, member in self.items]

    def __getitem__(self, name: str) -> RValue:
        return next((member for key, member in self.items if key == name), RValue())

    @property
    def numbers(self) -> Floats:
        """The numbers or logical values, with NaN for NA, in the shape that they have in R."""
        if self._type == "ALTREP":
            form, source = self._compact
            values = source.numbers.ravel("F")
            if form.startswith("compact_"):
                length, first, step = values
                if not 0 <= length <= MOST_ACTORS:
                    raise ValueError(f"a sequence has the length {length:g}")
                values = first + step * np.arange(length)
        elif self._type in ("LGL", "INT", "REAL"):
            values = np.ma.filled(self._node.value.astype(float), np.nan)
            values[np.isnan(values)] = np.nan  # arithmetic on R's own NA makes NumPy warn
        elif self:
            raise ValueError(f"numbers were expected, but there is an object of type {self._type}")
        else:
            values = np.empty(0)
        shape = self.attribute("dim")
        return values.reshape(shape.integers, order="F") if shape else values

    @property
    def integers(self) -> list[int]:
        """The whole numbers."""
        return [int(value) for value in self.numbers.flat]

    @property
    def flags(self) -> list[bool]:
        """The logical values, with False for NA."""
        return [bool(value) for value in np.nan_to_num(self.numbers).flat]

    def flag(self, default: bool = False) -> bool:
        """Return a single logical value, or the default for NULL and NA."""
        values = self.numbers.ravel()
        return default if values.size == 0 or np.isnan(values[0]) else bool(values[0])

    @cached_property
    def texts(self) -> list[str]:
        """The strings, a factor's labels, or numbers as text. NA is an empty string."""
        if self._type == "STR":
            return list(map(self._string, self._node.value))
        if levels := self.attribute("levels").texts if self else []:
            return ["" if np.isnan(code) else levels[int(code) - 1] for code in self.numbers]
        if self._type == "ALTREP" and not self._compact[0].startswith("compact_"):
            return self._compact[1].texts
        return ["" if np.isnan(value) else f"{value:.15g}" for value in self.numbers.flat]

    @property
    def text(self) -> str:
        """The first string, or an empty one."""
        return next(iter(self.texts), "")
