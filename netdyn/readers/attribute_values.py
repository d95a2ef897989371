"""The values in a table's columns of attributes: numbers, categories, or coded labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import some_of
from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data.labels import lookalikes, loosely, spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import (
    as_list,
    code_set,
    far_codes,
    is_by_column,
    is_nothing,
    is_number,
    is_refusal,
    report_far_codes,
    translate,
)
from netdyn.readers.columns import codes_by_column, columns_called
from netdyn.readers.notes import note
from netdyn.readers.table import Table

LabelCodes = Mapping[str, Sequence[Any] | Mapping[Any, float | None]] | None


def _codes_above_scale(values: Floats, seen: set[float]) -> set[float]:
    """Return 9, and 8 with it, if they stand apart above a short scale of answers."""
    codes, scale = seen & {8, 9}, seen - {8, 9}
    if 9 not in codes or len(scale) < 2 or not scale <= set(range(8)):
        return set()
    gap, has_holes = min(codes) - max(scale) - 1, len(scale) <= max(scale) - min(scale)
    if has_holes and values.size < 2 * len(seen):  # too few answers to show a scale
        return set()
    if 0 in scale and max(scale) > 2:  # perhaps a count, whose tail may well reach 9 once
        return codes if gap >= 2 and (values == 9).sum() > 1 else set()
    return codes if gap >= (2 if has_holes else 1) else set()


def _codes_below_scale(seen: set[float]) -> set[float]:
    """Return codes such as -1 and -2, if the other values are clearly on a scale from 0 or 1."""
    codes = {value for value in seen if value < 0}
    scale = seen - codes
    if not codes or len(scale) < 2 or not codes <= set(range(-9, 0)):
        return set()
    # A scale with two poles reaches about as far below 0 as above it.
    return codes if max(scale) > -min(codes) * (3 if 0 in scale else 1) else set()


def _suspected_codes(values: Floats) -> set[float]:
    """Return the values that look like codes for a missing answer."""
    values = values[~np.isnan(values)]
    seen = set(values.tolist())
    codes = far_codes(seen) - {9}
    codes |= _codes_below_scale(seen - codes)
    return codes | _codes_above_scale(values, seen - codes)


def _plain_values(table: Table, column: int, missing: set[str | float], is_told: bool) -> Any:
    """Return a column as numbers, or as categories if most of its cells are text.

    Unless the user has told of this column's missing codes, a value such as 99 may get a warning.
    """
    cells, place = table.cells[:, column], table.place_in(column)
    counts = pd.Series(cells).value_counts()
    given = counts[[not (is_nothing(c) or loosely(c) in missing) for c in counts.index]]
    is_numeric = 2 * given[list(map(is_number, given.index))].sum() >= given.sum()
    is_told = is_told or bool(missing & code_set(counts.index))

    def meaning(cell: str, where: Callable[[], str]) -> Any:
        number = table.numbers.read(cell, where)
        if is_nothing(cell) or loosely(cell) in missing or number in missing:
            return np.nan
        if is_numeric and number is None:
            raise DataError(
                f"Found {cell!r} among the numbers in {where()}. If it stands for a missing value, "
                "pass missing=. To leave the column out, pass columns=."
            )
        return number if is_numeric else spelling(cell)

    values = translate(cells, meaning, place)
    where = f"column {table.title(column)} of {table.name}"
    confirmation = f"[], or for this column missing={{{table.heading(column) or column!r}: []}}"
    if is_numeric and not is_told:
        report_far_codes(_suspected_codes(values.astype(float)), where, confirmation)
    if not (is_numeric or is_told) and (refusals := list(filter(is_refusal, given.index))):
        warn(
            f"In {where}, {some_of(refusals)} was read as a category. If it means that no answer "
            f"was given, list it in missing=. If not, pass missing={confirmation}.",
            DataWarning,
        )
    if not is_numeric and (alike := lookalikes(set(map(spelling, given.index)))):
        warn(f"In {where}, these are different categories: {some_of(alike)}.", DataWarning)
    return values.astype(float) if is_numeric else values


def _numbers_by_label(name: str, given: Any) -> dict[str, float]:
    """Return the number of each loosely spelt label, from a mapping or an ordered list."""
    if isinstance(given, str | Set) or not isinstance(given, Iterable):
        raise DataError(
            f"The codes of {name!r} must list its labels from low to high, or map each to a "
            f"number, but are {given!r}."
        )
    is_mapping = isinstance(given, Mapping | pd.Series)
    pairs = dict(given).items() if is_mapping else ((one, k) for k, one in enumerate(given, 1))
    numbers: dict[str, float] = {}
    for label, number in pairs:
        if not (number is None or isinstance(number, Real)):
            raise DataError(
                f"The codes of {name!r} must map each label in the table to a number, but "
                f"{label!r} has {number!r}."
            )
        value = np.nan if number is None else float(number)
        if not np.array_equal(numbers.setdefault(loosely(label), value), value, equal_nan=True):
            raise DataError(f"The codes of {name!r} list {label!r} twice.")
    return numbers


def _coded_values(
    table: Table, column: int, missing: set[str | float], numbers: Mapping[str, float]
) -> Floats:
    """Return the numbers that a column's labels stand for, or refuse a label without one."""

    def meaning(cell: str, where: Callable[[], str]) -> float:
        if code_set(cell) & missing:
            return np.nan
        if loosely(cell) in numbers:
            return numbers[loosely(cell)]
        if is_refusal(cell):
            note(f"missing={cell!r}")
        elif not is_nothing(cell):
            raise DataError(
                f"Found {cell!r} in {where()}, but its codes are for {some_of(list(numbers))}. Add "
                "it to codes=, or to missing= if it stands for no answer."
            )
        return np.nan

    return np.asarray(translate(table.cells[:, column], meaning, table.place_in(column)), float)


def attribute_values(
    table: Table,
    columns: Iterable[int],
    missing: Any,
    codes: LabelCodes,
    aliases: Mapping[str, list[int]],
) -> dict[int, NDArray[Any]]:
    """Return the values of these columns. The keys of `missing` and `codes` may be `aliases`."""
    if not isinstance(codes, Mapping | None):
        raise DataError("codes must go by column, as in codes={'sex': {'boy': 0, 'girl': 1}}.")
    numbers: dict[int, dict[str, float]] = {}
    for name, own in (codes or {}).items():
        found = columns_called(table, name, aliases, "codes")
        numbers |= dict.fromkeys(found, _numbers_by_label(name, own))
    told: set[int] = set()
    if missing is not None and not as_list(missing):
        told = set(range(table.cells.shape[1]))
    elif is_by_column(missing):
        told = {k for name in missing for k in columns_called(table, name, aliases, "missing")}
    lacking = {k: code_set(own) for k, own in codes_by_column(table, missing, aliases).items()}
    return {
        k: _coded_values(table, k, lacking[k], numbers[k])
        if k in numbers
        else _plain_values(table, k, lacking[k], k in told)
        for k in columns
    }
