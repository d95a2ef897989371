"""Adjacency matrices, with or without labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.data.pairs import LabelledPairs
from netdyn.errors import DataError, DataWarning
from netdyn.readers import two_mode as modes
from netdyn.readers.cells import Codes, code_set, is_by_column, is_number
from netdyn.readers.columns import role_of
from netdyn.readers.content import FileOptions, Graph, Rows
from netdyn.readers.edge_lists import EdgeReader
from netdyn.readers.named import by_name
from netdyn.readers.notes import note, with_notes
from netdyn.readers.rosters import NOBODY, gathered_roster, given_roster, listed_roster, places_of
from netdyn.readers.sources import load
from netdyn.readers.table import Table, find_table
from netdyn.readers.ties import as_result, assemble

Labels = list[str] | None


def _could_be_labels(cells: Sequence[str]) -> bool:
    """Whether the cells are text, or numbers that do not repeat as codes would."""
    if not any(map(is_number, cells)):
        return any(cells)
    return len(set(cells)) == len(cells) and (len(cells) > 3 or not set(cells) & {"0", ""})


def _is_bordered(table: Table, codes: Codes, roster: pd.Index | None) -> bool:
    """Whether a square of numbers has labels in its first row and column, or is all values."""
    if roster is not None:
        are_actors = set(map(loosely, table.cells[0, 1:])) <= set(map(loosely, roster))
        if len(roster) == len(table.cells) - 1:
            return True
        if len(roster) == len(table.cells) and not are_actors and table.cells[0, 0] != "":
            return False

    def numbers(cells: Any) -> Any:
        read = (table.numbers.read(cell, lambda: table.name) for cell in pd.unique(cells.ravel()))
        missing = code_set(codes.given_missing)
        return np.array([v for v in read if v is not None and v not in missing])

    labels, body = numbers(table.cells[0, 1:]), numbers(table.cells[1:, 1:])
    if not (codes.valued or codes.has_ties) or np.isin(body, (0, 1)).all() or not labels.size:
        return True
    if (labels % 1).any():
        return False
    is_same_order = (table.cells[0] == table.cells[:, 0]).all()
    is_counted = is_same_order and (np.diff(labels) == 1).all()
    # Values in the first row would be about as large as those in the others.
    is_alike = labels.max() / 4 <= body.max() <= labels.max() * 4 and not (body % 1).any()
    is_bordered = bool(is_counted or not is_alike)
    if table.cells[0, 0] == "":  # as usual above labels, so only odd ones are in doubt
        if is_bordered:
            return True
        is_bordered = True
    warn(
        f"The first row and column of {table.name} may be labels, or the first actor's values. "
        f"They were read as {'labels' if is_bordered else 'values'}. Settle it with header=True or "
        "header=False.",
        DataWarning,
    )
    return is_bordered


def _split_labels(
    table: Table, has_header: bool | None, codes: Codes, roster: pd.Index | None
) -> tuple[Labels, Labels, Table]:
    """Return the labels of the rows and of the columns, and the table without its header."""
    header, cells = table.header, table.cells
    if header is None and has_header is None and len(cells) > 1:
        first, side = cells[0, : table.widths[0]].tolist(), cells[1:, 0].tolist()
        is_short = table.widths[0] == cells.shape[1] - 1 == len(side)
        shared = set(map(loosely, first[1:])) & set(map(loosely, side))
        is_corner = first[0] == "" or 2 * len(shared) > max(len(side), 3)
        if is_short or len(side) == cells.shape[1]:
            if len(set(first)) == len(first):
                header = ["", *first] if is_short else first
        elif is_corner and len(set(first[1:])) == len(first) - 1 and len(set(side)) > len(side) / 2:
            header = first if "" not in first[1:] + side else None
            is_square = len(side) == len(first) - 1
            # The corner could be the first cell of the diagonal.
            is_cell = is_number(first[0]) or set(cells.diagonal()) == {first[0]}
            is_unclear = is_square and is_cell and all(map(is_number, first[1:]))
            if header and is_unclear and not _is_bordered(table, codes, roster):
                header = None
        table = table if header is None else table.rows(slice(1, None))
    table.require_even()
    (height, width), side = table.cells.shape, table.cells[:, 0].tolist()
    if header is None:
        has_side = width == height + 1 and _could_be_labels(side)
    else:
        is_named = set(map(loosely, side)) <= set(map(loosely, header[1:]))
        has_side = header[0] == "" or width == height + 1 or (is_named and _could_be_labels(side))
        has_side |= not any(map(is_number, side))
    if has_header is None:
        note(f"header={header is not None}")
    note("labels in the first column" if has_side else "no column of labels")
    columns = None if header is None else header[1:] if has_side else header
    return side if has_side else None, columns, table


def _as_meant(columns: list[str], rows: Labels) -> Labels:
    """Undo R's names for columns: V1, V2 where it has none, and X before a number."""
    if rows is not None and set(columns) & set(rows):
        return columns
    if [name.upper() for name in columns] == [f"V{k + 1}" for k in range(len(columns))]:
        return None
    if rows is not None and all(re.fullmatch(r"X\d+", name) for name in columns):
        return [name[1:] for name in columns]
    return columns


def _axis(labels: list[str], roster: pd.Index, what: str, noun: str = "actor") -> Any:
    places = places_of(labels, roster, what, noun=noun)
    if (places == NOBODY).any():
        raise DataError(f"Number {np.argmax(places == NOBODY) + 1} among {what} has no label.")
    inside = pd.Index(places[places >= 0])
    if twice := roster[inside[inside.duplicated()]].tolist():
        raise DataError(f"There are duplicate {noun}s among {what}: {some_of(twice)}.")
    return places


def _axes(table: Table, rows: Labels, columns: Labels, roster: pd.Index | None) -> tuple[Any, ...]:
    """Return the actors, and the actor of each row and of each column."""
    height, width = len(table.cells), table.cells.shape[1] - (0 if rows is None else 1)
    if width < 2 or ((rows is None or columns is None) and height != width):
        raise DataError(
            f"The matrix in {table.name} is not square: it has {height} rows and {width} columns. "
            "For a list of pairs, use nd.read_edge_list, and for a survey nd.read_nominations. "
            "If the columns are a second mode, pass two_mode=True."
        )
    if columns is not None and len(columns) != width:
        raise DataError(f"{table.name} has {len(columns)} labels above {width} columns.")
    if rows is None and columns is None:
        if roster is not None and len(roster) != height:
            raise DataError(f"{table.name} has {height} unlabelled rows for {len(roster)} actors.")
        return pd.RangeIndex(height) if roster is None else roster, *[np.arange(height)] * 2
    rows, columns = rows or columns or [], columns or rows or []
    if roster is None:
        if not set(map(loosely, rows)) & set(map(loosely, columns)):
            message = (
                f"The rows of {table.name}, such as {some_of(rows[:3])}, and its columns, such as "
                f"{some_of(columns[:3])}, have no label in common. If the columns are a second "
                "mode, pass two_mode=True."
            )
            if len(rows) >= len(columns):
                raise DataError(message)
            warn(message, DataWarning)
        roster = listed_roster(rows if len(rows) >= len(columns) else columns, table.name)
        if set(map(loosely, rows)) - set(map(loosely, columns)) and len(rows) < len(columns):
            roster = gathered_roster(rows + columns, table.name)
    sides = (("rows", rows), ("columns", columns))
    return roster, *(_axis(labels, roster, f"the {side} of {table.name}") for side, labels in sides)


def _own_axis(
    table: Table, labels: Labels, size: int, roster: pd.Index | None, side: str, noun: str
) -> tuple[pd.Index, Any]:
    """Return the nodes of one of two modes, and the node of each of its rows or columns."""
    if labels is None:
        if roster is not None and len(roster) != size:
            raise DataError(f"{table.name} has {size} unlabelled {side} for {len(roster)} {noun}s.")
        return pd.RangeIndex(size) if roster is None else roster, np.arange(size)
    roster = listed_roster(labels, table.name) if roster is None else roster
    return roster, _axis(labels, roster, f"the {side} of {table.name}", noun)


def _read_table(source: Rows, reader: EdgeReader, blank: str | None) -> LabelledPairs:
    codes, options, given = reader.codes, reader.options, given_roster(reader.actors)
    if is_by_column(codes.given_missing):
        raise DataError("For a matrix, missing= takes a list of codes, not codes by column.")
    table = find_table(source, options, is_matrix=True)
    if min(table.cells.shape) < 2:
        raise DataError(f"{table.name} is no matrix: it has too few cells. Check separator=.")
    top = table.header or table.cells[0].tolist()
    is_listed = {loosely(name) for name in top[1:]} & table.distinct(0)
    if {"sender", "receiver"} <= set(map(role_of, top)) and not (is_listed and table.header):
        raise DataError(
            f"{table.name} has the columns {some_of(top)}, so it is no matrix. Use "
            "nd.read_edge_list, or nd.read_nominations if it has a row for each respondent."
        )
    has_header = options.get("header", source.has_header)
    nodes = given_roster(reader.nodes, "node")
    if reader.two_mode:
        rows, columns, table = modes.split_labels(table, has_header, codes, nodes)
    else:
        rows, columns, table = _split_labels(table, has_header, codes, given)
    first = 0 if rows is None else 1  # the column after any labels
    cells = table.cells[:, first:].copy()
    if reader.two_mode:
        columns = columns and _as_meant(columns, None)
        # A DataFrame numbers its columns from 0 where it has no names for them.
        is_numbered = source.has_header and columns == list(map(str, range(cells.shape[1])))
        if is_numbered and nodes is not None and "0" not in map(loosely, nodes):
            columns = None
        roster, ego = _own_axis(table, rows, len(cells), given, "rows", "actor")
        nodes, alter = _own_axis(table, columns, cells.shape[1], nodes, "columns", "node")
        is_uncounted = (rows is None and given is None) or (
            columns is None and reader.nodes is None
        )
        if blank == "no tie" and is_uncounted:
            raise DataError(
                f"{table.name} lacks labels, so a row or column that is all blank would go "
                "unnoticed. Pass actors= and nodes=."
            )
    else:
        roster, ego, alter = _axes(table, rows, columns and _as_meant(columns, rows), given)
    is_own = (ego[:, None] == alter) & (nodes is None)
    cells[is_own & (cells != "1")] = "0"
    if not (reader.directed or reader.two_mode) and np.array_equal(ego, alter):
        cells = np.where(cells == "", cells.T, cells)  # one half of the matrix is enough
    if blank is None and (cells == "").any() and not (cells[~is_own] == "0").any():
        raise DataError(
            f"{table.name} has blank cells and no zeros. Say what a blank means: blank='no tie' or "
            "blank='missing'."
        )
    if blank is None and (cells == "").any():
        note("blank='missing'")
    cells[(cells == "") & (blank == "no tie")] = "0"

    def place(position: int) -> str:
        row, column = divmod(position, alter.size)
        return f"{table.line(row)}, column {first + column + 1}"

    values = codes.values(cells, table.numbers, place, table.name).reshape(cells.shape)
    receivers = roster if nodes is None else nodes
    n, m = len(roster), len(receivers)
    # One row and one column more collect the outsiders.
    full = np.full((n + 2, m + 2), np.nan)
    full[np.ix_(ego, alter)] = values
    lacking = (
        roster[~np.isin(np.arange(n), ego)]
        .union(receivers[~np.isin(np.arange(m), alter)], sort=False)
        .tolist()
    )
    if lacking:
        message = f"{table.name} has no row or no column for {some_of(lacking)}"
        warn(f"{message}, so those pairs are missing.", DataWarning)
    ego, alter = np.nonzero(full[:n, :m])
    return assemble(roster, ego, alter, full[ego, alter], table.name, nodes=nodes)


def read_matrices(
    parts: Sequence[Rows | Graph], is_list: bool, reader: EdgeReader, blank: str | None
) -> Any:
    """Return the result of one matrix or graph, or a list of them. See `read_matrix`."""
    if blank not in (None, "missing", "no tie"):
        raise DataError(f"blank must be 'missing' or 'no tie', not {blank!r}.")
    results = []
    for part in parts:
        if isinstance(part, Graph):
            found = reader.read([part], False)
        else:
            found = as_result(
                _read_table(part, reader, blank), reader.directed, reader.codes.valued
            )
        is_list |= isinstance(found, list)
        results += found if isinstance(found, list) else [found]
    return results if is_list else results[0]


@with_notes
@by_name
def read_matrix(
    source: Any,
    *,
    ties: Any = None,
    missing: Any = None,
    structural: bool | None = None,
    blank: str | None = None,
    actors: Iterable[Any] | None = None,
    directed: bool = True,
    two_mode: bool = False,
    nodes: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read an adjacency matrix whose rows are the senders, as a `Network`.

    It may have labels. A list of sources, or a file with several matrices, gives a list.

    Parameters
    ----------
    source
        A path, an open file or a DataFrame. A file may be text, Excel, SPSS, Stata or R data, or
        any format of `read_graph`.
    ties
        The codes that mean a tie, or a function of a number. Any other is then no tie. None: only
        0, 1, 10 and 11 are accepted. A mapping such as ``{"friend": [1, 2], "best": [1]}`` gives a
        dict with a network for each name.
    missing
        The codes that mean a missing tie, besides NA and the like.
    structural
        Whether 10 and 11 are structural zeros and ones. None: they are, unless `ties` is a
        function or has a code above 9, or the file's codes count up to them as ranks do.
    blank
        ``"missing"`` or ``"no tie"``. None: missing, in a matrix that has zeros.
    actors
        The roster. The pairs of someone who is not in the matrix are missing.
    directed
        Whether ties have a direction. A file that declares them undirected is read so anyway.
    two_mode
        Whether the columns are other nodes than the actors, such as clubs. The result is then a
        wave for `TwoMode`, with `actors`, `nodes` and `to_frame()`.
    nodes
        The roster of the second mode. It implies `two_mode`.
    """
    codes = Codes(ties, missing, structural)
    two_mode = modes.is_asked(two_mode, nodes)
    reader = EdgeReader(
        codes, options, actors=actors, directed=directed, two_mode=two_mode, nodes=nodes
    )
    return read_matrices(*load(source, options, is_matrix=True, two_mode=two_mode), reader, blank)
