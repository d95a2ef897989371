"""Tables of actors' attributes, wide or long."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import lookalikes, loosely, spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import code_set, is_nothing, is_number, translate
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import FileOptions, rows_of
from netdyn.readers.table import ACTOR_WORDS, WAVE_WORDS, Column, Table, find_table, word
from netdyn.readers.waves import wave_numbers


def _values(table: Table, column: int, missing: set[str | float]) -> Any:
    """Numbers, unless most cells are text."""
    cells, place = table.cells[:, column], table.place_in(column)
    given = pd.Series(cells).value_counts()
    given = given[[not (is_nothing(c) or loosely(c) in missing) for c in given.index]]
    is_numeric = 2 * given[list(map(is_number, given.index))].sum() >= given.sum()

    def meaning(cell: str, where: Callable[[], str]) -> Any:
        number = table.numbers.read(cell, where)
        if is_nothing(cell) or loosely(cell) in missing or number in missing:
            return np.nan
        if is_numeric and number is None:
            raise DataError(
                f"Found {cell!r} among the numbers in {where()}. If it stands for a missing value, "
                "pass missing=. To leave the column out, pass columns=."
            )
        return number if is_numeric else spelling(cell)

    values = translate(cells, meaning, place)
    if not is_numeric and (alike := lookalikes(set(map(spelling, given.index)))):
        where = f"column {table.title(column)} of {table.name}"
        warn(f"In {where}, these are different categories: {some_of(alike)}.", DataWarning)
    return values.astype(float) if is_numeric else values


def _actor_column(table: Table, actor: Column | Literal[False] | None) -> int | None:
    if actor is not None:
        return None if actor is False else table.find(actor, "actor")
    if (known := table.known(ACTOR_WORDS)) is not None:
        return known
    first = table.cells[:, 0].tolist()
    if table.header and table.header[0] == "":
        return 0
    if len(set(first)) < len(first) or not all(first):
        return None
    if not any(map(is_number, first)):
        return 0
    if all(map(str.isdigit, first)):
        raise DataError(
            f"Column {table.title(0)} of {table.name} may hold the actors' labels. If so, pass "
            "actor=0. To match the rows by position, pass actor=False."
        )
    return None


def _named(table: Table, spare: list[int], names: str | Sequence[str] | None) -> dict[int, str]:
    if names is None and table.header is None:
        raise DataError(f"{table.name} has no header. Name its variables, with names=.")
    if isinstance(names, str):
        return {k: f"{names}{wave}" for wave, k in enumerate(spare, 1)}
    if names is not None and len(names) != len(spare):
        raise DataError(f"names has {len(names)} names, for {len(spare)} columns in {table.name}.")
    header = table.header or []
    named = dict(zip(spare, [header[k] for k in spare] if names is None else names, strict=True))
    if twice := [name for name in set(named.values()) if list(named.values()).count(name) > 1]:
        raise DataError(f"There are duplicate columns in {table.name}: {some_of(twice)}.")
    return {k: name for k, name in named.items() if name}


def _series(named: dict[int, str], stem: str, table: Table) -> list[int]:
    """The columns stem1, stem_2, stem.t3 and so on, in order."""
    pattern = re.compile(re.escape(word(stem)) + r"(?:w|t|wave)?(\d{1,9})")
    waves = {k: int(m[1]) for k, name in named.items() if (m := pattern.fullmatch(word(name)))}
    if not waves or len(set(waves.values())) < len(waves):
        raise DataError(
            f"{table.name} needs one column a wave for {stem!r}, such as '{stem}1' and '{stem}2'. "
            f"It has {some_of(list(named.values()))}."
        )
    if np.ptp(list(waves.values())) >= len(waves) and max(waves.values()) < 100:
        raise DataError(f"{table.name} lacks a wave of {stem!r}: it has {sorted(waves.values())}.")
    return sorted(waves, key=waves.__getitem__)


def _distinct(frame: pd.DataFrame, roster: pd.Index, table: Table) -> pd.DataFrame:
    """One row for each actor and wave in the index."""
    if not frame.index.has_duplicates:
        return frame
    twice = roster[frame.index[frame.index.duplicated()].unique(0)].tolist()
    frame = frame[~frame.reset_index().duplicated().to_numpy()]
    message = f"There are duplicate rows in {table.name} for {some_of(twice)}"
    if frame.index.has_duplicates:
        raise DataError(f"{message}, with different values. Keep one, or pass wave=.")
    warn(f"{message}. Each counts once.", DataWarning)
    return frame


def _rows(table: Table, own: int | None, roster: pd.Index | None) -> tuple[pd.Index, Any]:
    """The actors, and each row's."""
    if own is None:
        if roster is not None and len(roster) != len(table.cells):
            raise DataError(f"{table.name} has {len(table.cells)} rows for {len(roster)} actors.")
        places = np.arange(len(table.cells))
        return pd.RangeIndex(places.size) if roster is None else roster, places
    roster = listed_roster(table.cells[:, own], table.name) if roster is None else roster
    places = places_of(table.cells[:, own], roster, table.name)
    if (places == NOBODY).any():
        raise DataError(f"There is no actor in {table.line(int(np.argmax(places == NOBODY)))}.")
    if lacking := roster[~np.isin(np.arange(len(roster)), places)].tolist():
        warn(f"{table.name} has no row for {some_of(lacking)}: they are missing.", DataWarning)
    return roster, places


def read_attributes(
    source: Any,
    *,
    actor: Column | Literal[False] | None = None,
    wave: Column | None = None,
    waves: Sequence[Any] | None = None,
    columns: Sequence[Column] | None = None,
    changing: str | Sequence[str] = (),
    names: str | Sequence[str] | None = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> dict[str, Any]:
    """Read variables of actors, by name, for `covariates=` or `behaviors=`.

    A constant variable is a Series by actor, and a changing one a table of actor x wave.

    Parameters
    ----------
    source, wave, waves
        As for `read_edge_list`. With a column for the wave, every variable is changing.
    actor
        The column of labels, or False if rows go by position. None: one with a name such as
        ``id``, or a first column of names.
    columns
        The columns to read. None: all.
    changing
        In a wide table, the stems of columns that count the waves, as ``"alcohol"`` for
        ``alcohol1``, ``alcohol2``.
    names
        The columns' names, if there is no header. One string says that they are its waves.
    missing
        The codes for a missing value, besides NA and the like.
    actors
        The roster. Someone who has no row is missing.
    """
    stems = [changing] if isinstance(changing, str) else list(changing)
    stems += [names] if isinstance(names, str) else []
    words = [actor, wave, *(columns or ()), *ACTOR_WORDS]
    table = find_table(rows_of(source, options), options, words=words)
    if not table.cells.size:
        raise DataError(f"{table.name} has a header, but no rows.")
    if table.separator:
        table.require_even()
    own = _actor_column(table, actor)
    when = None if wave is None else table.find(wave, "wave")
    if when is None and own is not None and pd.Index(table.cells[:, own]).has_duplicates:
        when = table.known(WAVE_WORDS)
    if when is not None and own is None:
        raise DataError(f"A long table needs the actors' labels: pass actor= for {table.name}.")
    spare = [k for k in range(table.cells.shape[1]) if k not in (own, when)]
    wanted = spare if columns is None else [table.find(column, "columns") for column in columns]
    named = _named(table, wanted, names)
    if not named:
        raise DataError(f"{table.name} has no variables besides the labels. Check separator=.")
    roster, places = _rows(table, own, given_roster(actors))
    numbers, count = (0 * places, 1) if when is None else wave_numbers(table, when, waves)
    index = pd.MultiIndex.from_arrays([places, numbers])
    frame = pd.DataFrame({k: _values(table, k, code_set(missing)) for k in named}, index)
    frame = _distinct(frame[(places >= 0) & (numbers >= 0)], roster, table)
    frame = frame.reindex(pd.MultiIndex.from_product([range(len(roster)), range(count)]))

    def by_wave(parts: list[int]) -> pd.DataFrame:
        values = frame[parts].to_numpy().reshape(len(roster), -1)
        return pd.DataFrame(values, roster, pd.RangeIndex(1, values.shape[1] + 1, name="wave"))

    if when is not None:
        return {name: by_wave([k]) for k, name in named.items()}
    series = {stem: _series(named, stem, table) for stem in stems}
    used = {k for parts in series.values() for k in parts}
    result = {name: by_wave([k])[1].rename(name) for k, name in named.items() if k not in used}
    return result | {stem: by_wave(parts) for stem, parts in series.items()}
