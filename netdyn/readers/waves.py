"""The order of the waves in a long table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Integers
from netdyn._warn import warn_unused
from netdyn.data.labels import loosely
from netdyn.errors import DataError
from netdyn.readers.cells import is_nothing, translate
from netdyn.readers.notes import note
from netdyn.readers.table import Table


def _ordered(table: Table, column: int, names: list[str]) -> list[str]:
    numbers = [table.numbers.read(name, lambda: table.name) for name in names]
    if None not in numbers:
        return [name for _, name in sorted(zip(numbers, names, strict=True))]
    stems = {re.sub(r"\d+", "0", name) for name in names}
    is_counted = len(stems) == 1 and all(len(re.findall(r"\d+", name)) == 1 for name in names)
    if len(names) < 2 or is_counted or all(re.match(r"\d{4}-\d\d", name) for name in names):
        return sorted(names, key=lambda name: list(map(int, re.findall(r"\d{1,18}", name))))
    raise DataError(
        f"The order of the waves {some_of(names)} in column {table.title(column)} of {table.name} "
        "is not clear. List them in order, with waves=."
    )


def wave_numbers(
    table: Table, column: int | None, waves: Sequence[Any] | None
) -> tuple[Integers, int]:
    """Return each row's wave from 0, or -1 if it is not wanted, and the number of waves."""
    if column is None:
        if waves is not None:
            warn_unused("waves=", f"{table.name} has no column of waves, which wave= would name")
        return np.zeros(len(table.cells), np.int64), 1
    cells = table.cells[:, column]
    seen = list(dict.fromkeys(loosely(cell) for cell in pd.unique(cells) if not is_nothing(cell)))
    order = _ordered(table, column, seen) if waves is None else list(map(loosely, waves))
    if waves is None:
        note(f"waves=[{some_of(order)}]")
    if not order:
        raise DataError(f"{table.name} has no rows with a wave in column {table.title(column)}.")
    places = {name: k for k, name in enumerate(order)}
    if len(places) < len(order):
        raise DataError(f"waves lists a wave twice: {some_of(order)}.")
    if lacking := [name for name in order if name not in seen]:
        raise DataError(f"{table.name} has no wave {some_of(lacking)}. It has {some_of(seen)}.")

    def number(cell: str, where: Any) -> int:
        if is_nothing(cell):
            raise DataError(f"There is no wave in {where()}.")
        return places.get(loosely(cell), -1)

    return np.asarray(translate(cells, number, table.place_in(column)), np.int64), len(order)
