"""Survey tables with one row for each respondent, and one column for each friend."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import one_of, some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.data.network import Network
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import is_nothing
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import FileOptions, rows_of
from netdyn.readers.table import ACTOR_WORDS, WAVE_WORDS, Column, Table, find_table, word
from netdyn.readers.ties import as_network, assemble
from netdyn.readers.waves import wave_numbers

_NO_FRIEND = {"0", "none", "nobody", "no one"}


def _friend_columns(table: Table, friends: Any, taken: Sequence[int | None]) -> list[int]:
    others = [k for k in range(table.cells.shape[1]) if k not in taken]
    if not (friends is None or isinstance(friends, str)):
        return [table.find(column, "friends") for column in np.ravel(np.array(friends, object))]
    if table.header is None and friends is None:
        return others
    families: dict[str, list[int]] = defaultdict(list)
    for k, name in enumerate(table.header or ()):
        if k in others and (k or name):
            # Ragged rows go on beyond the header's last name.
            stem = re.sub(r"\d+$", "", word(name)) if name else next(reversed(families), "")
            families[stem].append(k)
    if friends is not None:
        return families.get(word(friends)) or [table.find(friends, "friends")]
    numbered = [own for own in families.values() if len(own) > 1 or len(families) == 1]
    if len(numbered) != 1:
        raise DataError(
            f"Say which columns of {table.name} name the friends, with friends=. Its header is "
            f"{some_of(table.header or [])}."
        )
    return numbered[0]


def _answers(table: Table, columns: list[int], roster: pd.Index) -> pd.Series[str]:
    """The names, by row. A cell may hold several."""
    cells = table.cells[:, columns]
    names = pd.Series(cells.ravel(), np.repeat(np.arange(len(cells)), len(columns)), dtype=object)
    known = set(map(loosely, roster))

    def pieces(cell: str) -> list[str]:
        if loosely(cell) in known:
            return [cell]
        parts = [part.strip() for part in re.split(r"[;,|\n]", cell)]
        is_list = len(parts) > 1 and any(loosely(part) in known for part in parts)
        return [part for part in parts if part] if is_list else [] if is_nothing(cell) else [cell]

    return names.map({cell: pieces(cell) for cell in names.unique()}).explode().dropna()


def _one_wave(
    table: Table, own: int, columns: list[int], roster: pd.Index, missing: Any, blank: str | None
) -> Network:
    ego = places_of(table.cells[:, own], roster, f"the respondents of {table.name}")
    answers, known = _answers(table, columns, roster), set(map(loosely, roster))
    has_answer = np.isin(np.arange(ego.size), answers.index)
    if (nameless := np.flatnonzero((ego == NOBODY) & has_answer)).size:
        raise DataError(f"There is no respondent in {table.line(nameless[0])}.")
    if twice := roster[ego[pd.Index(ego).duplicated() & (ego >= 0)]].tolist():
        rows = pd.DataFrame(table.cells[:, columns], ego).reset_index().drop_duplicates()
        message = f"There are duplicate rows in {table.name} for {some_of(twice)}"
        if rows["index"][rows["index"] >= 0].duplicated().any():
            raise DataError(f"{message}, with different answers. Keep one, or pass wave=.")
        warn(f"{message}. Each counts once.", DataWarning)
        answers = answers[~pd.Index(ego).duplicated()[answers.index]]
    codes = set() if missing is None else set(map(loosely, np.ravel(np.array(missing, object))))
    if both := codes & known:
        raise DataError(f"{some_of(sorted(both))} is both a code in missing and an actor.")
    loose = answers.map({name: loosely(name) for name in answers.unique()})
    is_refused = np.isin(np.arange(ego.size), answers.index[loose.isin(codes)])
    answers = answers[~loose.isin(codes | (_NO_FRIEND - known))]
    if blank is None and (empty := roster[ego[(ego >= 0) & ~has_answer]].tolist()):
        warn(
            f"In {table.name}, {some_of(empty)} named nobody, so their ties are missing. If they "
            "have no friends, pass blank='no tie'.",
            DataWarning,
        )
    alter = places_of(answers.to_numpy(), roster, table.name)
    silent = np.setdiff1d(
        np.arange(len(roster)), ego[(has_answer | (blank == "no tie")) & ~is_refused]
    )
    senders = ego[answers.index.to_numpy(np.int64)]
    pairs = assemble(roster, senders, alter, np.ones(alter.size), table.name, silent=silent)
    return as_network(pairs, True)


def read_nominations(
    source: Any,
    *,
    respondent: Column | None = None,
    friends: str | Sequence[Column] | None = None,
    wave: Column | None = None,
    waves: Sequence[Any] | None = None,
    missing: Any = None,
    blank: Literal["missing", "no tie"] | None = None,
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a survey table, in which each respondent names some friends, as a `Network`.

    A list of sources, or a table with a column for the wave, gives a list of networks on the same
    actors. The ties of someone who has no row are missing. ``0`` and ``none`` name nobody.

    Parameters
    ----------
    source, wave, waves
        As for `read_edge_list`.
    respondent
        The column, by name or position. None: one with a name such as ``id``, or else the first.
    friends
        The columns, or their stem, as ``"friend"`` for ``friend1``, ``friend2``. None: the one
        set of numbered columns.
    missing
        The codes for a refusal. That respondent's ties are missing, except to those named.
    blank
        What a row without any answer means. None: ``"missing"``, with a warning.
    actors
        The roster. None: the respondents.
    """
    one_of(blank, (None, "missing", "no tie"), "blank")
    roster, is_several = given_roster(actors), isinstance(source, list | tuple)
    words = [respondent, wave, *np.ravel(np.array(friends, object)), *ACTOR_WORDS]
    parts = []
    for one in source if is_several else [source]:
        rows = rows_of(one, options)
        table = find_table(
            rows, options, words=words, roster=() if roster is None else roster, is_ragged=True
        )
        own = (
            table.known(ACTOR_WORDS) if respondent is None else table.find(respondent, "respondent")
        )
        when = table.known(WAVE_WORDS) if wave is None else table.find(wave, "wave")
        own = int(when == 0) if own is None else own
        if own >= table.cells.shape[1] or not (
            columns := _friend_columns(table, friends, [own, when])
        ):
            raise DataError(f"{table.name} has no column of friends. Check separator=.")
        if when is None:
            parts.append((table, own, columns))
            continue
        (numbers, count), is_several = wave_numbers(table, when, waves), True
        parts += [(table.rows(numbers == k), own, columns) for k in range(count)]
    if not parts:
        raise DataError("There are no nominations to read.")
    if roster is None:
        roster = listed_roster(
            np.concatenate([t.cells[:, k] for t, k, _ in parts]), "the respondents"
        )
    networks = [_one_wave(*part, roster, missing, blank) for part in parts]
    return networks if is_several else networks[0]
