"""What a cell's text stands for: a number, a missing value, or a network's code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO
from netdyn.errors import DataError, DataWarning
from netdyn.readers.notes import note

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


_DECLARED = "<missing "
_REFUSAL = re.compile(
    r"refus(ed|al)|declined|no (answer|response)|(don['’]?t|do not) know|prefer not to (say|answer)"
)
_ABSENCE = re.compile(
    r"absent(ee)?|missing|ill|sick|not (present|at school|in class)|no consent"
    r"|left (the )?(school|class)|moved away|did not (take part|participate|respond|answer)"
)
# Surveys often use these for a missing answer, far from the scale itself.
_USUAL_MISSING_CODES = {9, 77, 88, 97, 98, 99, 999, 9999, -8, -9, -77, -88, -99, -999}
_FAR_BELOW = 0.7  # so that 9 is far from a scale up to 6, and 99 from ages up to 69


def declared_missing(code: str) -> str:
    """Return the text for a cell whose code the file itself declares as missing."""
    return f"{_DECLARED}{code}>"


def declared_code(cell: str) -> str | None:
    """Return the code in a cell that `declared_missing` made, and None for any other cell."""
    return cell[len(_DECLARED) : -1] if cell.startswith(_DECLARED) else None


def is_nothing(cell: str) -> bool:
    """Whether a cell is empty, declared as missing, or a usual way to write a missing value."""
    return cell.casefold() in _NOTHING or cell.startswith(_DECLARED)


def is_refusal(cell: str) -> bool:
    """Whether a cell says in words that the question was not answered."""
    return bool(_REFUSAL.fullmatch(cell.casefold().removesuffix(".")))


def is_absence(cell: str) -> bool:
    """Whether a cell in place of a friend's name says that the respondent did not take part."""
    return bool(_ABSENCE.fullmatch(cell.casefold().strip("().")))


def _number(cell: str, point: str) -> float | None:
    cell = cell.replace("−", "-").replace("\xa0", " ").replace("\u202f", " ")
    if not _NUMBER[point].fullmatch(cell):
        return _TRUTH.get(cell.casefold())
    return float(re.sub(rf"[^\deE+\-{point}]", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return _number(cell, ".") is not None or _number(cell, ",") is not None


class Numbers:
    """Reads numbers with the decimal mark that a table's cells show."""

    def __init__(
        self, cells: Iterable[str], decimal: str | None, separator: str, stored: Collection[str]
    ) -> None:
        marks = set()
        for cell in () if decimal else cells:
            if ("." in cell or "," in cell) and cell not in stored:
                fits = [point for point in ".," if _number(cell, point) is not None]
                if len(fits) == 1:
                    marks.add(fits[0])
        if marks == {","}:
            note("decimal=','")
        self._point = decimal or (marks.pop() if len(marks) == 1 else None)
        self._is_given, self._trusts_point, self._stored = bool(decimal), separator != ";", stored

    def read(self, cell: str, where: Callable[[], str]) -> float | None:
        """Return a cell's number, or None if it is not one."""
        if cell in self._stored:
            return float(cell)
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


def as_list(values: Any) -> list[Any]:
    """Return an argument that may be None, one value or several as a list."""
    if values is None:
        return []
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def is_by_column(codes: Any) -> bool:
    """Whether `missing=` maps names of columns to codes, rather than listing codes."""
    if callable(codes):
        raise DataError(
            "missing= takes the codes themselves, such as range(-9, 0), not a function."
        )
    if not isinstance(codes, Mapping):
        return False
    # A codebook such as {9: "refused"} lists codes too.
    return not all(is_number(str(key)) and isinstance(text, str) for key, text in codes.items())


def code_set(codes: Any) -> set[str | float]:
    """Return one code or several as a set of numbers and loosely spelt text."""
    numbers = ((code, _number(str(code), ".")) for code in as_list(codes))
    return {loosely(code) if number is None else number for code, number in numbers}


def translate(cells: Any, meaning: Callable[[str, Callable[[], str]], Any], place: Place) -> Any:
    """Return each cell's meaning, which is found once for each distinct text."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object).ravel())

    def one(code: int, cell: str) -> Any:
        return meaning(cell, lambda: place(int(np.argmax(codes == code))))

    return np.array([one(*pair) for pair in enumerate(distinct)], dtype=object)[codes]


def far_codes(seen: set[float]) -> set[float]:
    """Return those values that are usual codes for a missing answer, and far from the rest."""
    scale = seen - _USUAL_MISSING_CODES
    return {
        code
        for code in _USUAL_MISSING_CODES
        if code in seen
        and all(value >= 0 if code < 0 else value < _FAR_BELOW * code for value in scale)
    }


def report_far_codes(codes: Collection[float], where: str, confirmation: str = "[]") -> None:
    """Warn of any `codes`. `confirmation` is the value of `missing=` that keeps them as answers."""
    if codes:
        warn(
            f"The codes {some_of(sorted(codes), '{:g}'.format)} in {where} lie far from the "
            "others, but were read as answers. If they mean that none was given, list them in "
            f"missing=. If not, pass missing={confirmation}.",
            DataWarning,
        )


class Codes:
    """Says which values are ties and which are missing. With `valued`, numbers stay as they are."""

    def __init__(
        self, ties: Any, missing: Any, structural: bool | None = None, *, valued: bool = False
    ) -> None:
        self._test = ties if callable(ties) else None
        self._ties = None if ties is None or callable(ties) else code_set(ties)
        self.given_missing, self.valued, self.has_ties = missing, valued, ties is not None
        self._missing = set() if is_by_column(missing) else code_set(missing)
        if both := self._missing & (self._ties or set()):
            raise DataError(f"{some_of(list(both))} cannot be both in ties and in missing.")
        if structural not in (None, True, False):
            raise DataError(f"structural must be True or False, not {structural!r}.")
        self._structural = structural

    @property
    def reaches_structural(self) -> bool:
        """Whether the codes of ties show that 10 and 11 are values like any other."""
        is_wide = any(isinstance(code, float) and code >= 10 for code in self._ties or ())
        return is_wide or self._test is not None

    def for_column(self, missing: Any, is_scale: bool) -> Codes:
        """Return the codes of one column, given its missing codes and whether it holds a scale."""
        missing = missing if is_by_column(self.given_missing) else self.given_missing
        structural = self._structural
        if structural is None and is_scale and self.has_ties:
            note("structural=False")
            structural = False
        return Codes(self._test or self._ties, missing, structural, valued=self.valued)

    def _is_structural(self, seen: set[float], name: str) -> bool:
        """Whether 10 and 11 are structural codes, rather than values on a scale."""
        if self._structural is not None:
            return self._structural
        if self.valued or self.reaches_structural or not seen & {STRUCTURAL_ZERO, STRUCTURAL_ONE}:
            return False
        # A lone 9 is rather a code for a missing tie, so it does not show a long scale.
        high = {v for v in seen - _USUAL_MISSING_CODES - {STRUCTURAL_ZERO, STRUCTURAL_ONE} if v > 6}
        is_scale = self.has_ties and (12 in high or {8, 9} <= seen)
        if self.has_ties and high:
            reading = "values that mean no tie" if is_scale else "structural zeros and ones"
            warn(
                f"The codes in {name} go up to {max(seen):g}, so 10 and 11 may be ranks or "
                f"structural values. They were read as {reading}. Settle it with structural=True "
                "or structural=False.",
                DataWarning,
            )
        note(f"structural={not is_scale}")
        return not is_scale

    def _report_other_codes(self, seen: set[float], name: str) -> None:
        """Say which codes became no tie, and warn of those that look like a missing answer."""
        if self._ties is not None and (others := sorted(seen - self._ties - {0})):
            note(f"no tie for the codes {some_of(others, '{:g}'.format, 6)}")
        if self.given_missing is None:
            report_far_codes(far_codes(seen) - (self._ties or set()), name)

    def _meaning(
        self, cell: str, number: float | None, is_structural: bool, where: Callable[[], str]
    ) -> float:
        code = loosely(cell) if number is None else number
        if self._ties is not None and code in self._ties:
            return 1.0
        if code in self._missing or is_nothing(cell):
            return math.nan
        if number is None:
            if is_refusal(cell):
                note(f"missing={cell!r}")
                return math.nan
            if any(isinstance(tie, str) for tie in self._ties or ()):
                note(f"no tie for {cell!r}")
                return 0.0
        elif self.valued or (is_structural and number in (STRUCTURAL_ZERO, STRUCTURAL_ONE)):
            return number
        elif self._test is not None:
            return float(bool(self._test(number)))
        elif self._ties is not None:
            return 0.0
        elif number in (0, 1):
            return number
        advice = "Say which codes mean a tie and which are missing, with ties= and missing=."
        advice = "If it stands for a missing value, pass missing=." if self.valued else advice
        raise DataError(f"Found the unknown code {cell!r} in {where()}. {advice}")

    def values(self, cells: Any, numbers: Numbers, place: Place, name: str) -> Floats:
        """Return what the cells of the source `name` stand for, as a flat array."""
        found: dict[str, float | None] = {}

        def read(cell: str, where: Callable[[], str]) -> None:
            found[cell] = numbers.read(cell, where)

        translate(cells, read, place)
        seen = {n for n in found.values() if n is not None and n not in self._missing}
        is_structural = self._is_structural(seen, name)
        if self.has_ties:
            special = {STRUCTURAL_ZERO, STRUCTURAL_ONE} if is_structural else set()
            self._report_other_codes(seen - special, name)

        def meaning(cell: str, where: Callable[[], str]) -> float:
            return self._meaning(cell, found[cell], is_structural, where)

        return np.asarray(translate(cells, meaning, place), dtype=float)
