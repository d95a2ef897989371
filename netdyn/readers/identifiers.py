"""Finds the column of a table of attributes that holds the actors' labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import is_nothing, is_number
from netdyn.readers.columns import (
    ACTOR_WORDS,
    WAVE_WORDS,
    Choice,
    are_row_numbers,
    as_frame,
    names_an_identifier,
)
from netdyn.readers.content import Rows
from netdyn.readers.notes import note
from netdyn.readers.table import Table, word

ROW_NAMES = "row names"
_MOST = 0.8  # a column of labels may have a few gaps, repeats and outsiders
_FEW_ROWS = 8  # with fewer, a variable such as age often differs in every row


def with_row_names(table: Table, source: Rows, is_wanted: bool) -> Table:
    """Return the table with a data frame's whole-number row names as a last column."""
    if source.row_names is None and not (is_wanted and source.has_header is not None):
        return table
    if ROW_NAMES in (table.header or ()):
        return table
    places = table.lines - (2 if source.has_header else 1)
    if source.row_names is not None:
        names = np.array(source.row_names, object)[places]
    elif table.heading(0) == "" and table.header:
        names = table.cells[:, 0]
    else:
        raise DataError(f"{table.name} has no row names of its own. Pass actor=False.")
    header = [*(table.header or [""] * table.cells.shape[1]), ROW_NAMES]
    return replace(table, header=header, cells=np.column_stack([table.cells, names]))


class _Candidates:
    """The columns that could hold labels, since nearly every actor has another value."""

    def __init__(self, table: Table, groups: Sequence[int]) -> None:
        self.table, self.groups = table, list(groups)
        times = table.named(WAVE_WORDS)
        self.columns = [
            k
            for k in range(table.cells.shape[1])
            if k not in groups and self.share_distinct(k, times) >= _MOST
        ]

    def is_named(self, column: int) -> bool:
        return names_an_identifier(self.table.heading(column))

    def share_distinct(self, column: int, within: Sequence[int] = ()) -> float:
        """Return the share of rows with a value that is new in their group, and `within` those."""
        frame = as_frame(self.table, [column, *self.groups, *within]).drop_duplicates()
        gaps = [cell for cell in frame[0].unique() if is_nothing(cell)]
        return int((~frame[0].isin(gaps)).sum()) / len(self.table.cells)

    def is_unique(self, column: int) -> bool:
        return self.share_distinct(column) == 1

    def is_text(self, column: int) -> bool:
        return not any(map(is_number, set(self.table.cells[:, column])))

    def labels(self, column: int) -> list[str]:
        return list(map(loosely, self.table.cells[:, column]))

    def matches(self, column: int, roster: set[str]) -> int:
        """Count the actors whom a column names, unless that may well be chance."""
        values = self.table.distinct(column)
        if self.table.heading(column) == ROW_NAMES:
            is_match = values <= roster or roster <= values
        elif self.is_text(column) or self.is_named(column):
            is_match = 2 * len(values & roster) >= min(len(values), len(roster))
        else:
            is_match = len(values & roster) >= _MOST * min(len(values), len(roster))
        return len(values & roster) if is_match else 0

    def looks_like_labels(self, column: int) -> bool:
        """Whether a column looks like labels, without a roster to compare it with."""
        if len(self.table.cells) < 2:
            return False
        if self.is_named(column) or (self.is_text(column) and self.is_unique(column)):
            return True
        if not self.is_unique(column):
            return False
        if not all(label.isdecimal() and len(label) < 19 for label in self.labels(column)):
            return False
        numbers = np.array(list(map(int, self.labels(column))))
        if self.table.heading(column) == ROW_NAMES:
            # Filtering leaves small numbers in ascending order, and they name nobody.
            return bool(numbers.min() >= 100 or (np.diff(numbers) < 0).any())
        if self.table.header is None:  # SIENA's files never have labels
            return False
        return bool(
            numbers.size >= _FEW_ROWS
            or numbers.min() >= 100
            or are_row_numbers(set(self.labels(column)))
        )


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


def _report_other_labels(found: _Candidates, chosen: int, scores: dict[int, int]) -> None:
    """Warn of another column that holds the same labels as the chosen one, in another order."""
    table = found.table
    counter = [str(k + 1) for k in range(len(table.cells))]
    is_numbering = table.cells[:, chosen].tolist() == counter and not found.is_named(chosen)
    for k in found.columns:
        if k != chosen and (found.is_named(k) or is_numbering):
            fits_better = scores.get(k, 0) > scores.get(chosen, 0)
            is_alike = fits_better or table.distinct(k) == table.distinct(chosen)
            if is_alike and found.labels(k) != found.labels(chosen):
                _warn_of_rival(table, chosen, k)


def _infer(found: _Candidates, actors: list[str]) -> int | None:
    table, roster, usual = found.table, set(actors), _usual_column(found)
    scores = {k: found.matches(k, roster) for k in found.columns} if roster else {}
    matching = sorted(filter(scores.get, scores), key=lambda k: (-scores[k], not found.is_named(k)))
    # If the actors are numbered from 1, a ranking matches them too, so the name must say more.
    certain = [k for k in matching if found.is_named(k) or not are_row_numbers(roster)]
    if certain and (usual is None or not table.distinct(usual) & roster):
        # In the roster's own order both readings agree, and the column can stay a variable.
        if usual is None and certain[0] > 0 and found.labels(certain[0]) == actors:
            return None
        usual = certain[0]
    if usual is not None:
        _report_other_labels(found, usual, scores)
        return usual
    first = next((k for k in range(table.cells.shape[1]) if k not in found.groups), 0)
    has_row_names = any(table.heading(k) == ROW_NAMES for k in matching)
    if (
        found.is_unique(first)
        and all(map(str.isdigit, table.cells[:, first]))
        and not has_row_names
    ):
        raise DataError(
            f"Column {table.title(first)} of {table.name} may hold the actors' labels. If so, pass "
            f"actor={first}. To match the rows by position, pass actor=False."
        )
    if matching:
        rivals = [k for k in matching if found.labels(k) != actors and found.is_unique(k)]
    elif roster:
        rivals = list(filter(found.is_named, found.columns))
    else:
        rivals = list(filter(found.looks_like_labels, found.columns))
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
