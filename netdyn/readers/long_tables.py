"""Loads a table that may have millions of rows, and keeps a DataFrame's numbers and dates."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn.data.arrays import in_native_byte_order
from netdyn.errors import DataError
from netdyn.readers.cells import Numbers
from netdyn.readers.content import FileOptions, Rows, as_text
from netdyn.readers.sources import check_options, load
from netdyn.readers.table import HEADER_ROWS, Table, find_table

_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")


class LongTable(NamedTuple):
    """A table of text, and by position those of its columns that were numbers or dates already."""

    table: Table
    typed: Mapping[int, pd.Series[Any]]


def _distinct_texts(column: pd.Series[Any]) -> tuple[NDArray[Any], list[str]]:
    """Return each cell's place among the distinct values, and those values as text."""
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:
        raise DataError(f"Column {column.name!r} must hold one value in each cell.") from None
    if isinstance(distinct, pd.DatetimeIndex):
        texts = np.datetime_as_string(distinct.tz_localize(None).to_numpy(), "auto").tolist()
    else:
        texts = list(map(as_text, distinct.tolist()))
    return codes, [*texts, as_text(None)]  # a missing cell has the code -1


def from_columns(name: str, frame: pd.DataFrame, options: FileOptions) -> LongTable:
    """Return a DataFrame as a table. An index that is no mere counter gives the first columns."""
    frame = in_native_byte_order(frame)
    columns = [column for _, column in frame.items()]
    header = list(map(as_text, frame.columns))
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        levels = [k for k, level in enumerate(frame.index.names) if level not in list(frame)]
        columns[:0] = [pd.Series(frame.index.get_level_values(k)) for k in levels]
        header[:0] = [str(frame.index.names[k] or "") for k in levels]
    cells = np.empty((len(frame), len(columns)), object)
    typed = {k: column for k, column in enumerate(columns) if column.dtype.kind in "iufM"}
    written: list[str] = []
    stored: set[str] = set()
    for k, column in enumerate(columns):
        codes, texts = _distinct_texts(column)
        cells[:, k] = np.array(texts, object)[codes]
        if column.dtype.kind == "f":
            stored.update(texts[:-1])
        elif k not in typed:
            written += texts
    has_header = header != list(map(str, range(len(columns))))
    table = Table(
        name,
        header if has_header else None,
        cells,
        np.arange(len(frame)) + (2 if has_header else 1),
        np.full(len(frame), len(columns)),
        "",
        Numbers(written, options.get("decimal"), "", stored),
    )
    return LongTable(table, typed)


def _header_above_dates(source: Rows) -> list[str]:
    """Return the cells of a row without digits that stands right above the first date."""
    rows = [cells for _, cells in source.rows[:HEADER_ROWS] if any(cells)]
    first = next((k for k, cells in enumerate(rows) if any(map(_DATE.match, cells))), 0)
    is_header = first and not any(cell[:1].isdigit() for cell in rows[first - 1])
    return rows[first - 1] if is_header else []


def load_long(source: Any, name: str, options: FileOptions, words: Collection[Any]) -> LongTable:
    """Return the table in a file, a DataFrame, a dict of columns or a list of rows.

    `name` is what messages call a table that is no file. A row with one of `words` is the header.
    """
    check_options(options)
    is_list = isinstance(source, list | tuple)
    if is_list and not all(isinstance(row, list | tuple | Mapping) for row in source):
        raise DataError(f"Expected one table as {name}. Join several with pd.concat.")
    if is_list or isinstance(source, Mapping | np.ndarray):
        try:
            source = pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
        except ValueError as error:
            raise DataError(f"Expected rows and columns in {name}: {error}") from None
    if isinstance(source, pd.DataFrame):
        found = from_columns(name, source, options)
    else:
        (first, *others), _ = load(source, options)
        if others or not isinstance(first, Rows):
            raise DataError(f"{first.name} is not one table. If it holds several, pass sheet=.")
        found = LongTable(
            find_table(first, options, words=[*words, *_header_above_dates(first)]), {}
        )
    if not found.table.cells.size:
        raise DataError(f"There are no rows in {found.table.name}.")
    return found
