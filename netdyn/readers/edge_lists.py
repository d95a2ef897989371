"""Tables with one row for each pair."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import spelling
from netdyn.data.pairs import LabelledPairs
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import Codes
from netdyn.readers.rosters import NOBODY, gathered_roster, given_roster, places_of
from netdyn.readers.sources import FileOptions, rows_of
from netdyn.readers.table import WAVE_WORDS, Column, Table, find_table
from netdyn.readers.ties import as_network, assemble
from netdyn.readers.waves import wave_numbers

_WORDS = {
    "sender": {"source", "from", "ego", "sender", "tail", "nominator", "respondent"},
    "receiver": {"target", "to", "alter", "receiver", "head", "nominee", "friend"},
    "value": {"value", "weight", "tie", "code", "strength"},
    "wave": WAVE_WORDS,
}


class Columns(NamedTuple):
    """As the user names them. None: to be detected."""

    sender: Column | None = None
    receiver: Column | None = None
    value: Column | None = None
    wave: Column | None = None


def _columns(table: Table, given: Columns, needs_value: bool) -> dict[str, int]:
    found = {role: table.find(c, role) for role, c in given._asdict().items() if c is not None}
    for role, words in _WORDS.items():
        if role not in found and (k := table.known(words)) is not None and k not in found.values():
            found[role] = k
    header = table.header
    is_bare = header is None or header[-1] == f"V{len(header) - (header[0] == '')}"
    spare = [k for k in range(table.cells.shape[1]) if k not in found.values()]
    spare = [k for k in spare if header is None or header[k] or k]  # not the rows' numbers
    roles = list(_WORDS)[: 4 if is_bare else 2 + needs_value]
    found |= dict(zip((role for role in roles if role not in found), spare, strict=False))
    if not {"sender", "receiver", *["value"] * needs_value} <= set(found):
        raise DataError(
            f"An edge list needs columns for {', '.join(roles[: 2 + needs_value])}, but "
            f"{table.name} has {some_of(header or range(table.cells.shape[1]))}. Check separator=."
        )
    unused = [k for k in range(table.cells.shape[1]) if k not in found.values()]
    if is_bare and (extra := [k for k in unused if header is None or header[k]]):
        raise DataError(f"{table.name} has no header to say what column {extra[0] + 1} holds.")
    if "value" not in found and given == Columns() and header and any(header[k] for k in unused):
        names = some_of([header[k] for k in unused if header[k]])
        warn(f"Every row of {table.name} is a tie: {names} is not used. See value=.", DataWarning)
    return found


def _table(source: Any, given: Columns, roster: Any, options: FileOptions) -> Table:
    words = [*given, *_WORDS["sender"], *_WORDS["receiver"]]
    rows = rows_of(source, options)
    table = find_table(rows, options, words=words, roster=roster, is_ragged=True)
    width = len(table.header or ()) - (table.header or []).count("")
    if (
        table.header
        and table.separator
        and table.widths.max(initial=0) > width + 1 - bool(table.header[0])
    ):
        raise DataError(
            f"There are more cells in {table.line(int(table.widths.argmax()))} than in the header. "
            "Quote text that holds the separator, or pass separator=."
        )
    return table


def edge_pairs(
    source: Any,
    given: Columns,
    codes: Codes,
    options: FileOptions,
    *,
    waves: Sequence[Any] | None = None,
    actors: Iterable[Any] | None = None,
    respondents: Iterable[Any] | None = None,
    directed: bool = True,
    needs_value: bool = False,
) -> LabelledPairs | list[LabelledPairs]:
    """See `read_edge_list`."""
    roster, is_several = given_roster(actors), isinstance(source, list | tuple)
    known = () if roster is None else roster
    tables = [_table(one, given, known, options) for one in (source if is_several else [source])]
    columns = [_columns(table, given, needs_value) for table in tables]
    ends = [t.cells[:, [c["sender"], c["receiver"]]] for t, c in zip(tables, columns, strict=True)]
    if roster is None:
        names = np.concatenate([np.zeros((0, 2), object), *ends])
        roster = gathered_roster(names, " and ".join(table.name for table in tables))
    silent = None
    if respondents is not None:
        answered = places_of(list(map(spelling, respondents)), roster, "respondents")
        silent = np.setdiff1d(np.arange(len(roster)), answered)
    result = []
    for table, found, cells in zip(tables, columns, ends, strict=True):
        ego, alter = places_of(cells, roster, table.name).T
        if (nameless := np.flatnonzero((ego == NOBODY) & (alter != NOBODY))).size:
            raise DataError(f"There is no sender in {table.line(nameless[0])}.")
        if alter.size and (alter == NOBODY).all():
            warn(f"No row of {table.name} has a receiver, so there are no ties.", DataWarning)
        values, numbers, count = np.ones(ego.size), np.zeros(ego.size, np.int64), 1
        if (k := found.get("value")) is not None:
            if table.separator == " ":
                table.rows(alter != NOBODY).require_even()
            values = codes.values(table.cells[:, k], table.numbers, table.place_in(k))
        if "wave" in found:
            (numbers, count), is_several = wave_numbers(table, found["wave"], waves), True
        for wave in range(count):
            what = table.name + f", wave {wave + 1}" * ("wave" in found)
            parts = ego[numbers == wave], alter[numbers == wave], values[numbers == wave]
            result.append(assemble(roster, *parts, what, silent=silent, directed=directed))
    return result if is_several else result[0]


def read_edge_list(
    source: Any,
    *,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | None = None,
    wave: Column | None = None,
    waves: Sequence[Any] | None = None,
    ties: Any = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    respondents: Iterable[Any] | None = None,
    directed: bool = True,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a table with a row for each tie, as a `Network`.

    A list of sources, or a table with a column for the wave, gives a list of networks on the same
    actors. A row without a receiver only names an actor.

    Parameters
    ----------
    source, ties, missing
        As for `read_matrix`.
    sender, receiver, value, wave
        Columns by name, or by position from 0. None: known by a usual name, or else in this order.
    waves
        The waves to read, in order. None: all, in ascending order.
    actors
        The roster. None: those who are named, which leaves out anyone without ties.
    respondents
        Those who answered. The others' ties are missing. None: everyone did.
    """
    given, codes = Columns(sender, receiver, value, wave), Codes(ties, missing)
    pairs = edge_pairs(
        source,
        given,
        codes,
        options,
        waves=waves,
        actors=actors,
        respondents=respondents,
        directed=directed,
        needs_value=ties is not None,
    )
    if isinstance(pairs, list):
        return [as_network(one, directed) for one in pairs]
    return as_network(pairs, directed)
