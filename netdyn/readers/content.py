"""The two forms that every source is brought into: rows of text, or a graph."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar

import numpy as np
import pandas as pd

from netdyn._checks import listed, some_of
from netdyn._warn import warn
from netdyn.data.arrays import in_native_byte_order
from netdyn.data.labels import spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers.notes import note
from netdyn.readers.text import Row

T = TypeVar("T")
_MAY_BE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


class FileOptions(TypedDict, total=False):
    """What every reader takes as keywords. Each is detected unless it is given.

    Attributes
    ----------
    encoding, separator
        Of a text file. A separator of ``" "`` is any white space.
    decimal
        The decimal mark of numbers that are written as text.
    sheet
        Which part of a file to read, by name or by position from 0: a workbook's sheet, an R
        object, or one of several networks. A list gives the waves of `read_nominations` and
        `read_attributes`, and a dict of networks in the other readers of networks.
    header
        Whether the table's first row names the columns.
    skip_rows
        The lines to pass over at the top.
    """

    encoding: str
    separator: str
    decimal: Literal[".", ","]
    sheet: str | int
    header: bool
    skip_rows: int


class ParseOptions(FileOptions, total=False):
    """What a format's parser is told. With `two_mode`, even a square matrix has two modes."""

    two_mode: bool


class Rows(NamedTuple):
    """A table's cells as text, before its header and margins are known."""

    name: str
    rows: list[Row]
    separator: str = ""  # empty if the source is not a text file
    has_header: bool | None = None
    stored_numbers: frozenset[str] = frozenset()  # cells that no decimal mark applies to
    row_names: list[str] | None = None  # a data frame's whole numbers, which may be labels
    has_merged_cells: bool = False


@dataclass
class Graph:
    """A network from a format that lists its nodes and edges. Nodes count from 0."""

    name: str
    labels: list[str]
    edges: Sequence[tuple[int, int]]
    directed: bool | None  # None if the format does not say
    edge_attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    node_attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    lines: Sequence[int] = ()  # where each edge stands in a text file
    coded_pairs: Sequence[tuple[int, int, float]] = ()  # declared as missing or structural
    absent: Sequence[int] = ()  # nodes that are not in the network at this time
    second_mode: Sequence[bool] | None = None  # for each node, if the network has two modes


def node_labels(
    labels: Sequence[Any], name: str, second_mode: Sequence[bool] | None = None
) -> list[str]:
    """Return a label for each node, distinct in its mode. One without gets its number, from 1."""
    texts = [
        str(number) if label is None or label == "" else spelling(label)
        for number, label in enumerate(labels, 1)
    ]
    keys = list(zip(texts, second_mode or [False] * len(texts), strict=True))
    repeated = {key: count for key, count in Counter(keys).items() if count > 1}
    if shared := [text for text, _ in repeated]:
        warn(
            f"Several nodes in {name} are labelled {some_of(shared)}. They stay apart, each "
            "with its number after the label.",
            DataWarning,
        )
    return [f"{key[0]} ({k})" if key in repeated else key[0] for k, key in enumerate(keys, 1)]


def as_text(value: Any) -> str:
    """Return a stored value as a cell's text."""
    if isinstance(value, str):
        return str(value).strip()
    if type(value) is int:  # the commonest cell, for which the tests below are slow
        return str(value)
    if np.ndim(value) == 0 and pd.isna(value):
        return "NaN"
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def from_values(name: str, values: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
    """Return numbered rows of stored values as text, and remember which cells were numbers."""
    values = list(values)
    written = {cell.strip() for _, row in values for cell in row if isinstance(cell, str)}
    stored = set()

    def cell(value: Any) -> str:
        text = as_text(value)
        if "." in text and isinstance(value, float | np.floating | Decimal):
            if text in written and _MAY_BE_THOUSANDS.fullmatch(text):
                text += "0"  # to tell the number 1.125 from the text "1.125"
            stored.add(text)
        return text

    rows = [(number, list(map(cell, row))) for number, row in values]
    return Rows(name, rows, stored_numbers=frozenset(stored))


def from_frame(
    name: str, frame: pd.DataFrame, is_matrix: bool = False, two_mode: bool = False
) -> Rows:
    """Return a DataFrame's rows, with its index as the first column if that names the actors."""
    frame = in_native_byte_order(frame)
    index, positions = frame.index, pd.RangeIndex(len(frame))
    has_header = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    header: list[Any] = list(frame.columns)
    cells = frame.to_numpy(object).tolist()
    # Whole numbers are mostly what filtering or sorting left of a counter, except in a matrix.
    is_counter = index.dtype.kind in "iu" and index.name is None
    if is_matrix and two_mode:
        is_counter = is_counter and index.equals(positions)
    elif is_matrix and frame.shape[0] == frame.shape[1]:
        is_counter = index.equals(positions) and not has_header
        if has_header and index.equals(positions):
            is_counter = sorted(map(str, header)) != sorted(map(str, index))
        if not has_header and set(index) != set(positions):
            header = list(index)  # labels on one axis stand for both
    if not is_counter:
        labels = index.to_frame().to_numpy(object).tolist()
        header = ["" if level is None else level for level in index.names] + header
        cells, has_header = [[*a, *b] for a, b in zip(labels, cells, strict=True)], True
    rows = from_values(name, enumerate([header, *cells] if has_header else cells, 1))
    if is_counter and not (index.equals(positions) or index.equals(positions + 1)):
        rows = rows._replace(row_names=list(map(str, index)))
    return rows._replace(has_header=has_header)


def choose(parts: Mapping[str, T], sheet: str | int | None, name: str) -> T:
    """Return the part of a file that `sheet` names, by its name or position."""
    if isinstance(sheet, str) and sheet in parts:
        return parts[sheet]
    if isinstance(sheet, int | np.integer) and 0 <= sheet < len(parts):
        return list(parts.values())[sheet]
    raise DataError(
        f"{name} holds {listed(parts)}. Name one of them with sheet=. The readers of networks and "
        "of attributes also take a list of them."
    )


def all_or_chosen(parts: Sequence[tuple[str, T]], sheet: Any, name: str) -> T | list[T]:
    """Return the named part that `sheet` asks for, or the only one, or else a list of all."""
    named = dict(parts)
    if len(named) < len(parts):
        named = {f"{key} ({k})": part for k, (key, part) in enumerate(parts, 1)}
    if sheet is not None:
        return choose(named, sheet, name)
    if len(parts) == 1:
        return parts[0][1]
    note(f"a list of {some_of(list(named))}")
    return list(named.values())
