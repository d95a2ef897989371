"""What a cell's text stands for: a number, a missing value, or a network's code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Floats
from netdyn.data.labels import loosely
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO
from netdyn.errors import DataError

_NOTHING = {"", "na", "n/a", "nan", "<na>", "#n/a", "#null!", "null", ".", "-", "–", "—"}
_TRUTH = {"true": 1.0, "false": 0.0}
_NUMBER = {
    point: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{point}]\d*)?|[{point}]\d+)"
        r"(e[+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for point, group in (".,", ",.")
}
Place = Callable[[int], str]  # words for where a cell stands, from its position


def is_nothing(cell: str) -> bool:
    """Whether this is a usual way to write a missing value."""
    return cell.casefold() in _NOTHING


def _number(cell: str, point: str) -> float | None:
    cell = cell.replace("−", "-").replace("\xa0", " ").replace("\u202f", " ")
    if not _NUMBER[point].fullmatch(cell):
        return _TRUTH.get(cell.casefold())
    return float(re.sub(rf"[^\deE+\-{point}]", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _number(cell, ".") is not None or _number(cell, ",") is not None


class Numbers:
    """Reads numbers with the decimal mark that a table's cells show."""

    def __init__(self, cells: Iterable[str], decimal: str | None, separator: str) -> None:
        marks = set()
        for cell in () if decimal else (cell for cell in cells if "." in cell or "," in cell):
            fits = [point for point in ".," if _number(cell, point) is not None]
            marks.update(fits * (len(fits) == 1))
        self._point = decimal or (marks.pop() if len(marks) == 1 else None)
        self._is_given, self._trusts_point = bool(decimal), separator != ";"

    def read(self, cell: str, where: Callable[[], str]) -> float | None:
        """None if it is no number."""
        by_point = {point: _number(cell, point) for point in ".,"}
        if self._point and (self._is_given or by_point[self._point] is not None):
            return by_point[self._point]
        values = {value for value in by_point.values() if value is not None}
        if len(values) > 1 and not ("." in cell and self._trusts_point):
            raise DataError(
                f"The number {cell!r} in {where()} is ambiguous: it may be {min(values):g} or "
                f"{max(values):g}. Pass decimal='.' or decimal=','."
            )
        return by_point["."] if by_point["."] is not None else by_point[","]


def code_set(codes: Any) -> set[str | float]:
    """One code or several, as numbers or as loosely spelt text."""
    if codes is None:
        return set()
    listed = [codes] if isinstance(codes, str) or not isinstance(codes, Iterable) else codes
    numbers = ((code, _number(str(code), ".")) for code in listed)
    return {loosely(code) if number is None else number for code, number in numbers}


def translate(cells: Any, meaning: Callable[[str, Callable[[], str]], Any], place: Place) -> Any:
    """Each cell's meaning, found once for each distinct text."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object).ravel())

    def one(code: int, cell: str) -> Any:
        return meaning(cell, lambda: place(int(np.argmax(codes == code))))

    return np.array([one(*pair) for pair in enumerate(distinct)], dtype=object)[codes]


class Codes:
    """Which values are ties, and which are missing. Without `ties`, only a network's own count."""

    def __init__(self, ties: Any, missing: Any, *, valued: bool = False) -> None:
        self._test = ties if callable(ties) else None
        self._ties = None if ties is None or callable(ties) else code_set(ties)
        self._missing, self._valued = code_set(missing), valued
        if both := self._missing & (self._ties or set()):
            raise DataError(f"{some_of(list(both))} cannot be both in ties and in missing.")
        # On a scale that reaches 10, that is a value like any other.
        is_wide = any(isinstance(code, float) and code >= 10 for code in self._ties or ())
        self._structural = () if self._test or is_wide else (STRUCTURAL_ZERO, STRUCTURAL_ONE)

    def _meaning(self, cell: str, number: float | None, where: Callable[[], str]) -> float:
        code = loosely(cell) if number is None else number
        if self._ties is not None and code in self._ties:
            return 1.0
        if code in self._missing or is_nothing(cell):
            return math.nan
        if number is None:
            if any(isinstance(tie, str) for tie in self._ties or ()):
                return 0.0
        elif self._valued or number in self._structural:
            return number
        elif self._test is not None:
            return float(bool(self._test(number)))
        elif self._ties is not None or number in (0, 1):
            return number * (self._ties is None)
        advice = "Say which codes mean a tie and which are missing, with ties= and missing=."
        advice = "If it stands for a missing value, pass missing=." if self._valued else advice
        raise DataError(f"Found the unknown code {cell!r} in {where()}. {advice}")

    def values(self, cells: Any, numbers: Numbers, place: Place) -> Floats:
        """A flat array."""

        def meaning(cell: str, where: Callable[[], str]) -> float:
            return self._meaning(cell, numbers.read(cell, where), where)

        return np.asarray(translate(cells, meaning, place), dtype=float)
