"""Tables of actors' attributes, wide or long."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import lookalikes, loosely, spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import (
    as_list,
    code_set,
    is_nothing,
    is_number,
    is_refusal,
    report_far_codes,
    translate,
)
from netdyn.readers.columns import (
    ACTOR_WORDS,
    Choice,
    advice_on_repeats,
    as_frame,
    codes_by_column,
    wave_column,
)
from netdyn.readers.content import FileOptions, Graph, Rows, from_frame
from netdyn.readers.groups import GroupColumns, Grouped, for_group, group_columns, split_groups
from netdyn.readers.identifiers import ROW_NAMES, label_column, with_row_names
from netdyn.readers.notes import NotedDict, with_notes
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import load
from netdyn.readers.table import Column, Table, find_table, word
from netdyn.readers.waves import wave_numbers


def _one_table(source: Any, options: FileOptions) -> Rows:
    """Return the source's table, or the attributes of the nodes in a graph file."""
    (first, *others), _ = load(source, options)
    if isinstance(first, Graph):
        if not first.node_attributes:
            raise DataError(f"The nodes in {first.name} have no attributes. See nd.read_graph.")
        nodes = (first.labels, first.node_attributes)
        # Relations and times of one network share their nodes.
        others = [
            g for g in others if not isinstance(g, Graph) or (g.labels, g.node_attributes) != nodes
        ]
        labels = pd.Index(first.labels, name="actor")
        first = from_frame(
            first.name, pd.DataFrame(dict(first.node_attributes), labels, dtype=object)
        )
    if others:
        raise DataError(
            f"There are several tables or networks besides {first.name}. Read one at a time: in "
            "one file, name it with sheet=."
        )
    return first


def column_values(table: Table, column: int, missing: set[str | float], is_told: bool) -> Any:
    """Return a column as numbers, or as categories if most of its cells are text.

    If the user has not told of any missing codes, a value such as 99 may get a warning.
    """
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
    where = f"column {table.title(column)} of {table.name}"
    if is_numeric and not is_told:
        seen = set(values[pd.notna(values)])
        # Unlike a network's codes, a count may well reach 9.
        report_far_codes([v for v in seen if v != 9], seen, where)
    if not (is_numeric or is_told) and (refusals := list(filter(is_refusal, given.index))):
        warn(
            f"In {where}, {some_of(refusals)} was read as a category. If it means that no answer "
            "was given, list it in missing=. If not, pass missing=[].",
            DataWarning,
        )
    if not is_numeric and (alike := lookalikes(set(map(spelling, given.index)))):
        warn(f"In {where}, these are different categories: {some_of(alike)}.", DataWarning)
    return values.astype(float) if is_numeric else values


def variable_names(
    table: Table, spare: list[int], names: str | Sequence[str] | None
) -> dict[int, str]:
    """Return the name of each of these columns that has one: from `names`, or from the header."""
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
    """Return the columns stem1, stem_2, stem.t3 and so on, in order."""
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


def _distinct(frame: pd.DataFrame, roster: pd.Index, table: Table, own: int | None) -> pd.DataFrame:
    """Return one row for each actor and wave in the index."""
    if own is None or not frame.index.has_duplicates:
        return frame
    twice = roster[frame.index[frame.index.duplicated()].unique(0)].tolist()
    frame = frame[~frame.reset_index().duplicated().to_numpy()]
    message = f"There are duplicate rows in {table.name} for {some_of(twice)}"
    if frame.index.has_duplicates:
        advice = advice_on_repeats(table, own, ())
        raise DataError(f"{message}, with different values. {advice} Otherwise keep one.")
    warn(f"{message}. Each counts once.", DataWarning)
    return frame


def actors_of_rows(table: Table, own: int | None, roster: pd.Index | None) -> tuple[pd.Index, Any]:
    """Return the actors, and each row's place among them."""
    if own is None:
        if roster is not None and len(roster) != len(table.cells):
            raise DataError(
                f"{table.name} has {len(table.cells)} rows for {len(roster)} actors. If a column "
                "has their labels, pass actor=."
            )
        places = np.arange(len(table.cells))
        return pd.RangeIndex(places.size) if roster is None else roster, places
    roster = listed_roster(table.cells[:, own], table.name) if roster is None else roster
    places = places_of(table.cells[:, own], roster, table.name)
    if (places == NOBODY).any():
        raise DataError(f"There is no actor in {table.line(int(np.argmax(places == NOBODY)))}.")
    if lacking := roster[~np.isin(np.arange(len(roster)), places)].tolist():
        warn(f"{table.name} has no row for {some_of(lacking)}: they are missing.", DataWarning)
    return roster, places


@with_notes
def read_attributes(
    source: Any,
    *,
    actor: Choice = None,
    wave: Choice = None,
    waves: Sequence[Any] | None = None,
    group: GroupColumns = None,
    columns: Sequence[Column] | None = None,
    changing: str | Sequence[str] = (),
    names: str | Sequence[str] | None = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> dict[Any, Any]:
    """Read variables of actors, by name, for `covariates=` or `behaviors=`.

    A constant variable is a Series by actor, and a changing one a table of actor x wave.

    Parameters
    ----------
    source, wave, waves, group
        As for `read_edge_list`. With a column for the wave, every variable is changing.
    actor
        The column of labels, ``"row names"`` for a data frame's own, or False if rows go by
        position. None: the column that matches `actors`, one with a name such as ``id``, or a
        first column of names.
    columns
        The columns to read. None: all.
    changing
        In a wide table, the stems of columns that count the waves, as ``"alcohol"`` for
        ``alcohol1``, ``alcohol2``.
    names
        The columns' names, if there is no header. One string says that they are its waves.
    missing
        The codes for a missing value, besides NA and the like. A mapping gives them by column or
        by stem, as in ``{"smoking": 9, "age": [98, 99]}``.
    actors
        The roster. Someone who has no row is missing.
    """
    stems = [changing] if isinstance(changing, str) else list(changing)
    stems += [names] if isinstance(names, str) else []
    words = [actor, wave, *(columns or ()), *as_list(group), *ACTOR_WORDS]
    rows = _one_table(source, options)
    table = find_table(rows, options, words=words)
    if not table.cells.size:
        raise DataError(f"{table.name} has a header, but no rows.")
    if table.separator:
        table.require_even()
    variables = range(table.cells.shape[1])
    table = with_row_names(table, rows, is_wanted=actor == ROW_NAMES)
    groups = group_columns(table, group)
    everyone = as_list(actors)
    if groups and isinstance(actors, Mapping):
        everyone = [label for own in actors.values() for label in own]
    own = label_column(table, actor, everyone, groups)
    when = None if wave is None or wave is False else table.find(wave, "wave")
    if wave is None and own is not None and as_frame(table, [own, *groups]).duplicated().any():
        when = wave_column(table, None, [own], groups, ())
    if when is not None and own is None:
        raise DataError(f"A long table needs the actors' labels: pass actor= for {table.name}.")
    spare = [k for k in variables if k not in (own, when, *groups)]
    wanted = spare if columns is None else [table.find(column, "columns") for column in columns]
    named = variable_names(table, wanted, names)
    if not named:
        raise DataError(f"{table.name} has no variables besides the labels. Check separator=.")
    series = {stem: _series(named, stem, table) for stem in stems} if when is None else {}
    aliases = {word(name): [k] for k, name in named.items() if names is not None}
    codes = codes_by_column(table, missing, aliases | {word(s): own for s, own in series.items()})
    values = pd.DataFrame(
        {k: column_values(table, k, code_set(codes[k]), missing is not None) for k in named}
    )

    def read(part: Table, frame: pd.DataFrame, given: Any) -> dict[str, Any]:
        roster, places = actors_of_rows(part, own, given_roster(given))
        numbers, count = wave_numbers(part, when, waves)
        frame = frame.set_axis(pd.MultiIndex.from_arrays([places, numbers]))
        frame = _distinct(frame[(places >= 0) & (numbers >= 0)], roster, part, own)
        frame = frame.reindex(pd.MultiIndex.from_product([range(len(roster)), range(count)]))

        def by_wave(parts: list[int]) -> pd.DataFrame:
            cells = frame[parts].to_numpy().reshape(len(roster), -1)
            return pd.DataFrame(cells, roster, pd.RangeIndex(1, cells.shape[1] + 1, name="wave"))

        if when is not None:
            return NotedDict({name: by_wave([k]) for k, name in named.items()})
        used = {k for parts in series.values() for k in parts}
        constant = {
            name: by_wave([k])[1].rename(name) for k, name in named.items() if k not in used
        }
        return NotedDict(constant | {stem: by_wave(parts) for stem, parts in series.items()})

    if group is None:
        return read(table, values, actors)
    return Grouped(
        (label, read(part, values[kept], for_group(actors, label, "actors")))
        for label, [(part, kept)] in split_groups([table], group, [when]).items()
    )
