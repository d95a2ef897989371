"""Finds the table among a source's rows: past titles and empty rows, with or without a header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import did_you_mean, some_of
from netdyn._typing import Integers
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import Numbers, is_nothing, is_number
from netdyn.readers.content import FileOptions, Rows
from netdyn.readers.notes import note
from netdyn.readers.text import Row

Column = str | int
HEADER_ROWS = 20  # rows among which the header is sought


def word(name: Any) -> str:
    """Return a column's name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name)).casefold()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells of text. `widths` are the rows' lengths before they were padded."""

    name: str
    header: list[str] | None
    cells: NDArray[Any]
    lines: Integers
    widths: Integers
    separator: str
    numbers: Numbers

    def line(self, row: int) -> str:
        """Return the words for a row in a message."""
        return f"{'line' if self.separator else 'row'} {self.lines[row]} of {self.name}"

    def title(self, column: int) -> str:
        """Return the words for a column in a message."""
        return repr(self.header[column]) if self.header else str(column + 1)

    def place_in(self, column: int) -> Callable[[int], str]:
        """Return a function that gives the words for a cell of this column, from its row."""
        return lambda row: f"{self.line(row)}, column {self.title(column)}"

    def find(self, column: Column, argument: str) -> int:
        """Return the column that an argument gives by name, or by position from 0."""
        if isinstance(column, int | np.integer) and 0 <= column < self.cells.shape[1]:
            return int(column)
        names = self.header or []
        found = [k for k, name in enumerate(names) if name == column]
        found = found or [k for k, name in enumerate(names) if word(name) == word(column)]
        if len(found) != 1:
            raise DataError(
                f"{self.name} has {len(found) or 'no'} columns {column!r}, for {argument}=."
                f"{did_you_mean(column, names)} Its header is {some_of(names)}."
            )
        return found[0]

    def named(self, words: Collection[str]) -> list[int]:
        """Return the columns that have one of these names."""
        return [k for k, name in enumerate(self.header or ()) if word(name) in words]

    def heading(self, column: int) -> str:
        """Return a column's name, which is empty if there is no header."""
        return self.header[column] if self.header else ""

    def argument(self, name: str, column: int) -> str:
        """Return the argument that selects a column, such as ``wave='year'``."""
        return f"{name}={self.heading(column) or column!r}"

    def distinct(self, column: int) -> set[str]:
        """Return a column's distinct values, loosely spelt, without the missing ones."""
        return {loosely(cell) for cell in set(self.cells[:, column]) if not is_nothing(cell)}

    def rows(self, kept: Any) -> Table:
        """Return the table with only these rows."""
        return replace(
            self, cells=self.cells[kept], lines=self.lines[kept], widths=self.widths[kept]
        )

    def require_even(self) -> None:
        """Refuse a short row, since nothing shows which of its cells is left out."""
        if (short := np.flatnonzero(self.widths < self.cells.shape[1])).size:
            raise DataError(
                f"There are {self.widths[short[0]]} cells in {self.line(short[0])}, but "
                f"{self.cells.shape[1]} in {self.line(int(self.widths.argmax()))}. Write NA for a "
                "missing value, and quote text that holds the separator."
            )


def _filled(row: Row) -> int:
    return len(row[1]) - row[1].count("")


def _is_numeric(row: Row) -> bool:
    return all(is_number(cell) or is_nothing(cell) for cell in row[1])


def _without_margins(source: Rows, is_ragged: bool) -> tuple[list[Row], list[Row]]:
    """Return the table's rows, and those of a title above it. Warn of any notes below it."""
    rows = [row for row in source.rows if any(row[1])]
    if not rows:
        raise DataError(f"{source.name} is empty.")
    sample = rows[len(rows) // 3 :][:200]
    usual = Counter(len(row[1]) for row in sample).most_common(1)[0][0]
    filled = int(np.median([_filled(row) for row in sample]))
    is_numeric = sum(map(_is_numeric, sample)) > len(sample) / 2

    def is_prose(row: Row) -> bool:
        if _is_numeric(row):
            return False
        if _filled(row) == 1 < filled:
            return is_numeric or not is_ragged or len(" ".join(row[1]).split()) > 3
        is_short = 3 * _filled(row) <= filled or (source.separator and len(row[1]) < usual - 1)
        return not is_ragged and bool(is_short)

    first, last = 0, len(rows)
    while (
        source.has_header is None and first < min(HEADER_ROWS, last - 1) and is_prose(rows[first])
    ):
        first += 1
    if source.has_header is None and last > first + 2 and word(rows[-1][1][0]) in ("total", "sum"):
        last -= 1
    while source.has_header is None and last > first + 2 and _filled(rows[last - 1]) == 1:
        if not is_prose(rows[last - 1]) or not (is_numeric or " " in "".join(rows[last - 1][1])):
            break
        last -= 1
    if notes := [" ".join(cells).strip() for _, cells in rows[last:]]:
        warn(f"Left out a note below the table in {source.name}: {some_of(notes)}.", DataWarning)
    return rows[first:last], rows[:first]


def _text_above_numbers(rows: Sequence[Row]) -> int:
    """Count the rows at the top that have text in a column of numbers."""
    below = rows[min(HEADER_ROWS, len(rows) // 2) :][:200]
    numeric = []
    for k in range(max(len(cells) for _, cells in below)):
        given = [cells[k] for _, cells in below if k < len(cells) and not is_nothing(cells[k])]
        if given and sum(map(is_number, given)) >= 0.9 * len(given):
            numeric.append(k)
    for count, (_, cells) in enumerate(rows[:HEADER_ROWS]):
        given = [cells[k] for k in numeric if k < len(cells) and not is_nothing(cells[k])]
        if 2 * sum(map(is_number, given)) > len(given) or not given:
            return count
    return 0


def _header_row(
    source: Rows, rows: list[Row], words: Collection[str], given: bool | None, is_matrix: bool
) -> int | None:
    """Return the header's place among the rows: -1 if there is none, None if nothing shows it."""
    if (told := source.has_header if given is None else given) is not None:
        return 0 if told else -1
    for k, (_, cells) in enumerate(rows[:HEADER_ROWS]):
        is_named = any(word(cell) in words for cell in cells)
        following = rows[k + 1][1] if k + 1 < len(rows) else cells
        fits = len(cells) + 1 >= len(following) and source.separator != " "
        if is_named and (fits or 0 <= len(cells) - len(following) + 1 <= 1):
            return k
    if above := _text_above_numbers(rows):
        return above - 1
    return -1 if is_matrix or any(map(is_number, rows[0][1])) else None


def _recurs(rows: list[Row], roster: Collection[Any]) -> bool:
    """Whether the first row names someone who turns up again."""
    first = {loosely(cell) for cell in rows[0][1] if cell}
    later = {cell for _, cells in rows[1:] if cells != rows[0][1] for cell in cells}
    return any(loosely(cell) in first for cell in (*later, *roster))


def find_table(
    source: Rows,
    options: FileOptions,
    *,
    words: Collection[Any] = (),
    roster: Collection[Any] = (),
    is_ragged: bool = False,
    is_matrix: bool = False,
) -> Table:
    """Return the table without its margins and empty columns.

    A row that holds one of the `words` is the header, and one that names someone in the `roster`
    is not. With `is_ragged`, rows may differ in length.
    """
    rows, titles = _without_margins(source, is_ragged)
    named = {word(name) for name in words if isinstance(name, str)} - {""}
    top = _header_row(source, rows, named, options.get("header"), is_matrix)
    if top is None and not _recurs(rows, roster):
        raise DataError(
            f"It is not clear whether line {rows[0][0]} of {source.name}, {some_of(rows[0][1])}, "
            "is a header. Pass header=True or header=False."
        )
    top = -1 if top is None else top
    header = rows[top][1] if top >= 0 else None
    if source.has_header is None and options.get("header") is None and not is_matrix:
        note(f"header={header is not None}")
    if titles or top > 0:
        note(f"skip_rows={rows[max(top, 0)][0] - 1}")
    if lost := [cells for _, cells in rows[: max(top, 0)] if sum(map(is_number, cells)) > 1]:
        warn(f"Left out rows above the header of {source.name}: {some_of(lost)}.", DataWarning)
    if titles and is_ragged and header is None and not _is_numeric(rows[0]):
        warn(f"Left out the title of {source.name}: {' '.join(titles[0][1])!r}.", DataWarning)
    rows = [row for row in rows[top + 1 :] if is_matrix or row[1] != header]
    both = zip(header or (), rows[0][1] if rows else (), strict=False)
    if header and source.has_merged_cells and any(a == b and word(a) in named for a, b in both):
        # A merged heading such as "id" spans two rows, and the others have a part in each.
        parts = zip_longest(header, rows.pop(0)[1], fillvalue="")
        header = [upper if upper == lower else f"{upper} {lower}".strip() for upper, lower in parts]
        note("two rows of header")
    widths = np.array([len(cells) for _, cells in rows], np.int64)
    if header and rows and (widths == len(header) + 1).all() and any(c[-1] for _, c in rows):
        header = ["", *header]  # R writes nothing above the names of the rows
    width = max(widths.max(initial=0), len(header or ()))
    if width * len(rows) > 20 * widths.sum() + 10**6:
        raise DataError(f"Line {rows[widths.argmax()][0]} of {source.name} has far too many cells.")
    cells = np.array([row + [""] * (width - len(row)) for _, row in rows], object)
    cells = cells.reshape(len(rows), width)
    names = (header or []) + [""] * (width - len(header or ()))
    used = (cells != "").any(axis=0) | np.array(list(map(bool, names)))
    lines = np.array([number for number, _ in rows], np.int64)
    if header and source.separator and any(names[len(header) - 1 :]) and not is_ragged:
        _require_headed(source.name, cells[:, len(header) :], lines)
    return Table(
        source.name,
        [name for name, kept in zip(names, used, strict=True) if kept] if header else None,
        cells[:, used],
        lines,
        np.append(0, used.cumsum())[widths],
        source.separator,
        Numbers(
            pd.unique(cells.ravel()),
            options.get("decimal"),
            source.separator,
            source.stored_numbers,
        ),
    )


def _require_headed(name: str, extra: NDArray[Any], lines: Integers) -> None:
    if (longer := np.flatnonzero((extra != "").any(axis=1))).size:
        raise DataError(
            f"Line {lines[longer[0]]} of {name} has more cells than the header. Quote text that "
            "holds the separator, or pass separator=."
        )
