"""SIENA's files of who is present when."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from netdyn.errors import DataError
from netdyn.readers.cells import Codes
from netdyn.readers.content import FileOptions, Rows
from netdyn.readers.notes import NotedList, with_notes
from netdyn.readers.sources import load
from netdyn.readers.table import find_table


@with_notes
def read_presence(source: Any, **options: Unpack[FileOptions]) -> list[list[tuple[float, float]]]:
    """Read a line for each actor, with the times of entering and leaving, for `presence=`.

    ``1 1.5 2.8 3`` is present from wave 1 until halfway to wave 2, and again from 2.8 to wave 3.
    """
    (first, *others), _ = load(source, options)
    if others or not isinstance(first, Rows):
        raise DataError(f"{first.name} is not one table of times. For networks, use nd.read_graph.")
    table = find_table(first, options, is_ragged=True)
    width, codes = table.cells.shape[1], Codes(None, None, valued=True)
    times = codes.values(table.cells, table.numbers, lambda k: table.line(k // width), table.name)
    spells = NotedList()
    for k, row in enumerate(times.reshape(table.cells.shape)):
        given = row[: np.count_nonzero(~np.isnan(row))]
        if not given.size or given.size % 2 or not (np.diff(given, prepend=1) >= 0).all():
            raise DataError(
                f"The times in {table.line(k)} must be pairs of entering and leaving, in "
                f"ascending order from 1, not {' '.join(table.cells[k]).strip()!r}."
            )
        spells.append([(enter, leave) for enter, leave in given.reshape(-1, 2).tolist()])
    return spells
