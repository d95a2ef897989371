"""Tables of actors' attributes, wide or long."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import some_of
from netdyn._typing import Flags
from netdyn._warn import silenced, warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.attribute_values import LabelCodes, attribute_values
from netdyn.readers.cells import (
    as_list,
)
from netdyn.readers.columns import (
    ACTOR_WORDS,
    Choice,
    advice_on_repeats,
    as_frame,
    wave_column,
)
from netdyn.readers.content import FileOptions, Graph, Rows, from_frame
from netdyn.readers.groups import GroupColumns, Grouped, for_group, group_columns, split_groups
from netdyn.readers.identifiers import ROW_NAMES, label_column, with_row_names
from netdyn.readers.notes import NotedDict, report, with_notes
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import load_waves
from netdyn.readers.stacking import AttributeTable, stack_waves
from netdyn.readers.table import Column, Table, find_table, word
from netdyn.readers.waves import wave_numbers


def _node_table(graph: Graph) -> Rows:
    """Return the attributes of the nodes in a graph file as a table."""
    if not graph.node_attributes:
        raise DataError(f"The nodes in {graph.name} have no attributes. See nd.read_graph.")
    labels = pd.Index(graph.labels, name="actor")
    return from_frame(graph.name, pd.DataFrame(dict(graph.node_attributes), labels, dtype=object))


def _sources(source: Any, options: FileOptions) -> list[Rows]:
    """Return the source's one table, or a table a wave if it lists several files or sheets."""
    parts, _ = load_waves(source, options)
    # Relations and times of one network share their nodes.
    nodes = [(part.labels, part.node_attributes) for part in parts if isinstance(part, Graph)]
    if len(nodes) == len(parts) and all(own == nodes[0] for own in nodes):
        parts = parts[:1]
    tables = [_node_table(part) if isinstance(part, Graph) else part for part in parts]
    listed = [len(one) for one in (source, options.get("sheet")) if isinstance(one, list | tuple)]
    if len(tables) > max(listed, default=1):
        raise DataError(
            f"There are several tables or networks besides {tables[0].name}. Read one at a time: "
            "in one file, name it with sheet=. If they are waves, list them there."
        )
    return tables


def _find_roles(
    rows: Rows,
    options: FileOptions,
    words: list[Any],
    actor: Choice,
    wave: Choice,
    group: GroupColumns,
    actors: Any,
) -> AttributeTable:
    """Return a source's table with its columns' roles, which are inferred unless they are given."""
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
    return AttributeTable(table, own, when, [k for k in variables if k not in (own, when, *groups)])


def _with_constants(variables: dict[str, Any], constant: list[str], what: str) -> NotedDict:
    """Return the variables, of which those named in `constant` have each actor's first answer."""
    result = NotedDict(variables)
    for given in constant:
        alike = [name for name in variables if word(name) == word(given)]
        if given not in variables and len(alike) != 1:
            raise DataError(
                f"constant names {given!r}, but the variables are {some_of(list(variables))}."
            )
        name = given if given in variables else alike[0]
        if isinstance(table := variables[name], pd.DataFrame):
            first, differs = first_answers(table.to_numpy())
            result[name] = pd.Series(first, table.index, name=name)
            if differs.any():
                warn(
                    f"In {what}, {name!r} is not constant for "
                    f"{some_of(table.index[differs].tolist())}. Each has the first answer. Correct "
                    "the table, or leave the variable out of constant=.",
                    DataWarning,
                )
    return result


def first_answers(values: NDArray[Any]) -> tuple[NDArray[Any], Flags]:
    """Return each actor's first known value in actor x wave, and whether a later one differs."""
    is_known = pd.notna(values)
    first = values[np.arange(len(values)), is_known.argmax(axis=1)]
    return first, (is_known & (values != first[:, None])).any(axis=1)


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
    codes: LabelCodes = None,
    constant: str | Sequence[str] = (),
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> dict[Any, Any]:
    """Read variables of actors, by name, for `covariates=` or `behaviors=`.

    A constant variable is a Series by actor, and a changing one a table of actor x wave.

    Parameters
    ----------
    source, wave, waves, group
        As for `read_edge_list`. With a column for the wave, or a list of files or of sheets that
        are the waves, every variable is changing unless it is in `constant`.
    actor
        The column of labels, ``"row names"`` for a data frame's own, or False if rows go by
        position. None: the column that matches `actors`, one with a name such as ``id``, or a
        first column of names.
    columns
        The columns to read. None: all.
    changing
        In a wide table, the variables that have a numbered column for each wave, as ``"alcohol"``
        for ``alcohol1``, ``alcohol2``.
    names
        The columns' names, if there is no header. One string says that they are its waves.
    missing
        The codes for a missing value, besides NA and the like. A mapping gives them by variable,
        as in ``{"smoking": 9, "age": [98, 99]}``.
    codes
        By variable, the numbers that its labels stand for: a list from low to high, which counts
        from 1, or a mapping, as in ``{"smoking": ["never", "often"], "sex": {"m": 0, "f": 1}}``.
        Letter case does not matter. Missing values stay missing, and another label is an error.
    constant
        The variables that do not change, such as sex. Each actor gets the first answer given.
    actors
        The roster. Someone who has no row is missing.
    """
    stems = [changing] if isinstance(changing, str) else list(changing)
    stems += [names] if isinstance(names, str) else []
    words = [actor, wave, *(columns or ()), *as_list(group), *ACTOR_WORDS]
    constant = as_list(constant)
    if not isinstance(actors, Mapping):
        with silenced():  # only refuses what is no roster, before columns are compared with it
            given_roster(actors)
    found = [
        _find_roles(rows, options, words, actor, wave, group, actors)
        for rows in _sources(source, options)
    ]
    if found[1:] and isinstance(names, str):
        names = [names]
    table, own, when, spare, lacking = stack_waves(found, waves) if found[1:] else found[0]
    waves = None if found[1:] else waves
    wanted = spare if columns is None else [table.find(column, "columns") for column in columns]
    named = variable_names(table, wanted, names)
    if not named:
        raise DataError(f"{table.name} has no variables besides the labels. Check separator=.")
    series = {stem: _series(named, stem, table) for stem in stems} if when is None else {}
    aliases = {word(name): [k] for k, name in named.items() if names is not None}
    aliases |= {word(stem): own for stem, own in series.items()}
    values = pd.DataFrame(attribute_values(table, named, missing, codes, aliases))
    for k, where in lacking:
        if k in named and word(named[k]) not in map(word, constant):
            report(
                f"{where} has no column {named[k]!r}, so it is missing in that wave.",
                "If it was asked once and holds throughout, list it in constant=.",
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
            variables = {name: by_wave([k]) for k, name in named.items()}
            return _with_constants(variables, constant, part.name)
        used = {k for parts in series.values() for k in parts}
        single = {name: by_wave([k])[1].rename(name) for k, name in named.items() if k not in used}
        by_stem = {stem: by_wave(parts) for stem, parts in series.items()}
        return _with_constants(single | by_stem, constant, part.name)

    if group is None:
        return read(table, values, actors)
    return Grouped(
        (label, read(part, values[kept], for_group(actors, label, "actors")))
        for label, [(part, kept)] in split_groups([table], group, [when]).items()
    )
