"""Finds the column of a table of attributes that holds the actors' labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import is_nothing, is_number
from netdyn.readers.columns import ACTOR_WORDS, Choice, names_an_identifier
from netdyn.readers.content import Rows
from netdyn.readers.notes import note
from netdyn.readers.table import Table, word

ROW_NAMES = "row names"
_FEW_ROWS = 8  # with fewer, a variable such as age often differs in every row


def with_row_names(table: Table, source: Rows, is_wanted: bool) -> Table:
    """Return the table with a data frame's whole-number row names as a last column."""
    if source.row_names is None and not (is_wanted and source.has_header is not None):
        return table
    if ROW_NAMES in (table.header or ()):
        return table
    places = table.lines - 1 - bool(source.has_header)
    if source.row_names is not None:
        names = np.array(source.row_names, object)[places]
    elif table.heading(0) == "" and table.header:
        names = table.cells[:, 0]
    else:
        raise DataError(f"{table.name} has no row names of its own. Pass actor=False.")
    header = [*(table.header or [""] * table.cells.shape[1]), ROW_NAMES]
    return replace(table, header=header, cells=np.column_stack([table.cells, names]))


def _is_counter(labels: set[str]) -> bool:
    """Whether labels count from 0 or 1, as a ranking or the rows' numbers would too."""
    return any(labels == {str(k + start) for k in range(len(labels))} for start in (0, 1))


class _Candidates:
    """The columns that could hold labels, since they give each actor another value."""

    def __init__(self, table: Table, groups: Sequence[int]) -> None:
        self.table, self.groups = table, list(groups)
        self.columns = [
            k
            for k in range(table.cells.shape[1])
            if k not in groups and (self.is_named(k) or self.is_unique(k))
        ]

    def is_named(self, column: int) -> bool:
        return names_an_identifier(self.table.heading(column))

    def is_unique(self, column: int) -> bool:
        cells = self.table.cells[:, [column, *self.groups]]
        is_full = not any(map(is_nothing, set(cells[:, 0])))
        return is_full and not pd.DataFrame(cells, dtype=object).duplicated().any()

    def is_text(self, column: int) -> bool:
        return not any(map(is_number, set(self.table.cells[:, column])))

    def labels(self, column: int) -> list[str]:
        return list(map(loosely, self.table.cells[:, column]))

    def matches(self, column: int, roster: set[str]) -> int:
        """Count the actors whom a column names, unless that may well be chance."""
        values = self.table.distinct(column)
        if self.is_text(column) or self.is_named(column):
            is_match = 2 * len(values & roster) >= min(len(values), len(roster))
        else:
            is_match = values <= roster or roster <= values
        return len(values & roster) if is_match else 0

    def looks_like_labels(self, column: int) -> bool:
        """Whether a column looks like labels, without a roster to compare it with."""
        if not self.is_unique(column) or len(self.table.cells) < 2:
            return False
        if self.is_text(column) or self.is_named(column):
            return True
        if not all(label.isdecimal() and len(label) < 19 for label in self.labels(column)):
            return False
        numbers = np.array(list(map(int, self.labels(column))))
        if self.table.heading(column) == ROW_NAMES:
            # Filtering leaves small numbers in ascending order, and they name nobody.
            return bool(numbers.min() >= 100 or (np.diff(numbers) < 0).any())
        is_dense = np.ptp(numbers) < 2 * numbers.size
        is_serial = is_dense and (numbers.size >= _FEW_ROWS or not 1 < numbers.min() < 100)
        has_fixed_width = numbers.min() >= 1000 and len({len(str(k)) for k in numbers}) == 1
        return bool(is_serial or (has_fixed_width and numbers.size < _FEW_ROWS))


def _usual_column(found: _Candidates) -> int | None:
    """Return a column with a usual name, or else a first column of names."""
    table = found.table
    spare = [k for k in range(table.cells.shape[1]) if k not in found.groups]
    if known := [k for k in spare if word(table.heading(k)) in ACTOR_WORDS]:
        return known[0]
    if table.header and table.header[0] == "" and table.header[-1:] != [ROW_NAMES]:
        return 0
    return spare[0] if spare and found.is_unique(spare[0]) and found.is_text(spare[0]) else None


def _warn_of_rival(table: Table, chosen: int | None, rival: int) -> None:
    reading = "position" if chosen is None else f"column {table.title(chosen)}"
    argument = "actor=False" if chosen is None else table.argument("actor", chosen)
    warn(
        f"The rows of {table.name} were matched to the actors by {reading}, but "
        f"{table.title(rival)} may hold their labels. Settle it with "
        f"{table.argument('actor', rival)} or {argument}.",
        DataWarning,
    )


def _infer(found: _Candidates, actors: list[str]) -> int | None:
    table, roster, usual = found.table, set(actors), _usual_column(found)
    scores = {k: found.matches(k, roster) for k in found.columns} if roster else {}
    matching = sorted(filter(scores.get, scores), key=lambda k: (-scores[k], not found.is_named(k)))
    # Where the rows' own numbers come first, a ranking would match such a roster too.
    certain = [k for k in matching if found.is_named(k) or not _is_counter(roster)]
    if certain and (usual is None or not table.distinct(usual) & roster):
        is_in_order = usual is None and found.labels(certain[0]) == actors and certain[0] > 0
        return None if is_in_order else certain[0]
    if usual is not None:
        labels = table.distinct(usual)
        is_numbering = found.labels(usual) == [str(k + 1) for k in range(len(table.cells))]
        for k in found.columns:
            is_alike = table.distinct(k) == labels or scores.get(k, 0) > len(labels & roster)
            is_suspect = found.is_named(k) or (is_numbering and not found.is_named(usual))
            if is_alike and is_suspect and found.labels(k) != found.labels(usual):
                _warn_of_rival(table, usual, k)
        return usual
    first = next((k for k in range(table.cells.shape[1]) if k not in found.groups), 0)
    if (
        found.is_unique(first)
        and all(map(str.isdigit, table.cells[:, first]))
        and not any(table.heading(k) == ROW_NAMES for k in matching)
    ):
        raise DataError(
            f"Column {table.title(first)} of {table.name} may hold the actors' labels. If so, pass "
            f"actor={first}. To match the rows by position, pass actor=False."
        )
    if roster:
        rivals = [k for k in matching if found.labels(k) != actors]
        rivals += [
            k for k in found.columns if not matching and found.is_named(k) and found.is_unique(k)
        ]
    else:
        rivals = [k for k in found.columns if found.looks_like_labels(k)]
    if rivals:
        _warn_of_rival(table, None, max(rivals, key=found.is_named))
    return None


def label_column(
    table: Table, given: Choice, actors: Sequence[Any], groups: Sequence[int]
) -> int | None:
    """Return the column of the actors' labels, or None if the rows go by position."""
    if given is not None:
        return None if given is False else table.find(given, "actor")
    column = _infer(_Candidates(table, groups), list(map(loosely, actors)))
    note("actor=False (rows by position)" if column is None else table.argument("actor", column))
    return column
