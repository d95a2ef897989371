"""Joins the tables of attributes of several waves into one long table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import some_of
from netdyn.data.labels import locate, loosely
from netdyn.errors import DataError
from netdyn.readers.cells import Numbers
from netdyn.readers.table import Table
from netdyn.readers.waves import wave_numbers


class AttributeTable(NamedTuple):
    """A table with its columns of the actors' labels, of the wave, and of the variables."""

    table: Table
    actor: int | None
    wave: int | None
    variables: list[int]
    lacking: Sequence[tuple[int, str]] = ()  # each variable that a wave's table lacks, and where


class _NumbersBySource(Numbers):
    """Reads each number with the decimal mark of the table that it came from."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._sources = [(set(table.cells.ravel()), table.numbers) for table in tables]

    def read(self, cell: str, where: Callable[[], str]) -> float | None:
        found = {numbers.read(cell, where) for cells, numbers in self._sources if cell in cells}
        if len(found) > 1:
            raise DataError(
                f"The number {cell!r} in {where()} means another in a table with another decimal "
                "mark. Save all waves with the same mark."
            )
        return found.pop() if found else None


@dataclass(frozen=True, eq=False)
class _Stack(Table):
    """A table whose `lines` count through the rows of all its `sources`."""

    sources: Sequence[Table]

    def line(self, row: int) -> str:
        starts = np.cumsum([0, *(len(table.cells) for table in self.sources)])
        source = int(np.searchsorted(starts, self.lines[row], "right")) - 1
        return self.sources[source].line(self.lines[row] - starts[source])


def _column_keys(part: AttributeTable) -> list[Any]:
    """Return for each column what identifies it in all tables: its role, or else its name."""
    keys: list[Any] = []
    seen = Counter[str]()
    for k in range(part.table.cells.shape[1]):
        seen[name := loosely(part.table.heading(k))] += 1
        keys.append("actor" if k == part.actor else (name, seen[name]))
    return keys


def _spelt_as_before(labels: NDArray[Any], earlier: NDArray[Any], what: str) -> NDArray[Any]:
    """Return a wave's labels in the spelling of earlier waves, as when it has 7.0 for 7."""
    own, known = (
        pd.Index(pd.unique(labels), dtype=object),
        pd.Index(pd.unique(earlier), dtype=object),
    )
    # Two spellings within one wave are two actors.
    new, unused = own.difference(known), known.difference(own)
    places = locate(new, unused, what)
    spellings = dict(zip(new[places >= 0], unused[places[places >= 0]], strict=True))
    return np.array([spellings.get(label, label) for label in labels], object)


def stack_waves(parts: Sequence[AttributeTable], waves: Sequence[Any] | None) -> AttributeTable:
    """Return the tables below each other, matched by their headers, with the wave added last."""
    tables, keys = [part.table for part in parts], list(map(_column_keys, parts))
    files = (table.name.removesuffix(f", wave {k}") for k, table in enumerate(tables, 1))
    name = some_of(list(dict.fromkeys(files)), str, 4)
    if unlabelled := [part.table.name for part in parts if part.actor is None]:
        raise DataError(f"Tables by wave need the actors' labels: pass actor= for {unlabelled[0]}.")
    if any(table.header is None for table in tables) and any(own != keys[0] for own in keys):
        raise DataError(f"The waves in {name} must all have a header, or else the same columns.")
    headings: dict[Any, str] = {}
    for table, own in zip(tables, keys, strict=True):
        for k, key in enumerate(own):
            headings.setdefault(key, table.heading(k))
    places = {key: k for k, key in enumerate(headings)}
    blocks: list[NDArray[Any]] = []
    variables, earlier_waves = [], 0
    for part, own in zip(parts, keys, strict=True):
        numbers, count = wave_numbers(part.table, part.wave, waves)
        block = np.full((len(numbers), len(places) + 1), "", object)
        block[:, [places[key] for key in own]] = part.table.cells
        block[numbers >= 0, -1] = (numbers[numbers >= 0] + earlier_waves + 1).astype(str).tolist()
        if blocks:
            k = places["actor"]
            earlier = np.concatenate([one[:, k] for one in blocks])
            block[:, k] = _spelt_as_before(block[:, k], earlier, part.table.name)
        blocks.append(block)
        variables.append({places[own[k]] for k in part.variables})
        earlier_waves += count
    everything = sorted(set[int]().union(*variables))
    if sum(map(len, variables)) == len(everything):
        raise DataError(
            f"A list of tables stands for the waves, but they share no variable in {name}. "
            "Give a variable the same name in every wave. If they are no waves, read one at a "
            "time."
        )
    cells = np.concatenate(blocks)
    header = None if tables[0].header is None else [*headings.values(), ""]
    lines, widths = np.arange(len(cells)), np.full(len(cells), cells.shape[1])
    stack = _Stack(name, header, cells, lines, widths, "", _NumbersBySource(tables), tables)
    lacking = [
        (k, table.name)
        for k in everything
        for table, own in zip(tables, variables, strict=True)
        if k not in own
    ]
    wanted = stack.rows(cells[:, -1] != "")
    return AttributeTable(wanted, places["actor"], len(places), everything, lacking)
