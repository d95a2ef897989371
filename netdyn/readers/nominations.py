"""Survey tables with one row for each respondent, and one column for each friend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import one_of, some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers import columns
from netdyn.readers.cells import (
    Codes,
    as_list,
    declared_code,
    is_absence,
    is_nothing,
    is_refusal,
)
from netdyn.readers.columns import Choice
from netdyn.readers.content import FileOptions, Graph, Rows
from netdyn.readers.edge_lists import EdgeReader
from netdyn.readers.groups import GroupColumns, Grouped, for_group, split_groups
from netdyn.readers.notes import note, with_notes
from netdyn.readers.participation import who_took_part
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import load_waves
from netdyn.readers.survey_columns import NAME_SEPARATOR, NO_FRIEND, Survey, find_survey
from netdyn.readers.table import Column, find_table
from netdyn.readers.ties import as_result, assemble
from netdyn.readers.waves import wave_numbers


def _answers(survey: Survey, known: set[str], nobody: set[str]) -> pd.DataFrame:
    """Return each answer by its row, with its `kind`: a "name", "nobody" or a "refusal"."""
    table, frames = survey.table, []
    for column in survey.friends:
        codes = set(map(loosely, survey.missing[column])) - {""}
        if both := codes & known:
            raise DataError(f"{some_of(sorted(both))} is both a code in missing and an actor.")
        cells = pd.Series(table.cells[:, column], dtype=object)
        meanings = {cell: _meanings(cell, known, codes, nobody) for cell in cells.unique()}
        found = cells.map(meanings).explode().dropna()
        frames.append(pd.DataFrame(found.tolist(), found.index, ["text", "kind"], dtype=object))
    answers = pd.concat(frames).sort_index(kind="stable")
    # NA and the like also pad a short list of friends, so they are a refusal only on their own.
    is_padding = answers["kind"] == "padding"
    answers = answers[~(is_padding & answers.index.isin(answers.index[~is_padding]))]
    return answers.assign(kind=answers["kind"].where(answers["kind"] != "padding", "refusal"))


def _meanings(
    cell: str, known: set[str], codes: set[str], nobody: set[str]
) -> list[tuple[str, str]]:
    """Return the answers in one cell, each with its kind."""
    name, declared = loosely(cell), declared_code(cell)
    if name in known:
        return [(cell, "name")]
    parts = [part.strip() for part in NAME_SEPARATOR.split(cell)]
    if len(parts) > 1 and any(loosely(part) in known for part in parts):
        return [answer for part in parts for answer in _meanings(part, known, codes, nobody)]
    name = name if declared is None else loosely(declared)
    if name in codes:
        return [(cell, "padding" if is_nothing(name) else "refusal")]
    if name in nobody:
        return [(cell, "nobody")]
    if declared is not None:
        return [(cell, "declared")]
    if is_refusal(cell) or is_absence(cell):
        note(f"missing={cell!r}")
        return [(cell, "refusal")]
    return [] if is_nothing(cell) else [(cell, "name")]


def _one_wave(
    survey: Survey, roster: pd.Index, nobody: Any, blank: str | None, answered: Any
) -> Any:
    table = survey.table
    ego = places_of(table.cells[:, survey.respondent], roster, f"the respondents of {table.name}")
    answers = _answers(
        survey, set(map(loosely, roster)), NO_FRIEND | set(map(loosely, as_list(nobody)))
    )

    def has(*kinds: str) -> Any:
        return np.isin(np.arange(ego.size), answers.index[answers["kind"].isin(kinds)])

    is_refused = has("refusal", "declared")
    has_answer = is_refused | has("name", "nobody")
    if (nameless := np.flatnonzero((ego == NOBODY) & has("name", "nobody", "refusal"))).size:
        raise DataError(f"There is no respondent in {table.line(nameless[0])}.")
    is_repeat = pd.Index(ego).duplicated()
    if twice := roster[ego[is_repeat & (ego >= 0)]].tolist():
        rows = pd.DataFrame(table.cells[:, survey.friends], ego).reset_index().drop_duplicates()
        message = f"There are duplicate rows in {table.name} for {some_of(twice)}"
        advice = columns.advice_on_repeats(table, survey.respondent, survey.friends)
        if len(survey.friends) == 1:
            advice += " For a row for each tie, use nd.read_edge_list."
        if rows["index"][rows["index"] >= 0].duplicated().any():
            raise DataError(f"{message}, with different answers. {advice} Otherwise keep one.")
        warn(f"{message}. Each counts once. {advice}", DataWarning)
    if partly := roster[ego[(ego >= 0) & has("name") & has("declared")]].tolist():
        declared = sorted(
            map(str, map(declared_code, set(answers["text"][answers["kind"] == "declared"])))
        )
        warn(
            f"In {table.name}, {some_of(partly)} named friends and have a code that the file "
            f"declares as missing: {some_of(declared, str)}. Their other ties are missing. List "
            "the code in missing= if it is a refusal, and in nobody= if it means no more friends.",
            DataWarning,
        )
    labels = pd.Series(roster[ego[ego >= 0]], np.flatnonzero(ego >= 0))
    took_part = who_took_part(survey, labels, has_answer, blank, answered)
    names = answers["text"][answers["kind"] == "name"]
    names = names[~is_repeat[names.index.to_numpy(np.int64)]]
    advice = " If they are codes for a refusal or an absence, list them in missing=."
    alter = places_of(names.to_numpy(), roster, table.name, advice)
    silent = np.setdiff1d(np.arange(len(roster)), ego[took_part & ~is_refused])
    senders = ego[names.index.to_numpy(np.int64)]
    pairs = assemble(roster, senders, alter, np.ones(alter.size), table.name, silent=silent)
    return as_result(pairs, True)


def _by_wave(survey: Survey, waves: Sequence[Any] | None) -> list[Survey]:
    """Return each wave's rows, under a name that tells messages the wave."""
    table = survey.table
    numbers, count = wave_numbers(table, survey.wave, waves)
    if survey.wave is None:
        return [survey]
    return [
        survey._replace(table=replace(table.rows(numbers == k), name=f"{table.name}, wave {k + 1}"))
        for k in range(count)
    ]


@with_notes
def read_nominations(
    source: Any,
    *,
    respondent: Column | None = None,
    friends: str | Sequence[Column] | None = None,
    wave: Choice = None,
    waves: Sequence[Any] | None = None,
    group: GroupColumns = None,
    missing: Any = None,
    nobody: Any = None,
    blank: Literal["missing", "no tie"] | None = None,
    answered: Column | Sequence[Column] | Literal[False] | None = None,
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a survey table, in which each respondent names some friends, as a `Network`.

    A list of sources or of sheets, or a table with a column for the wave, gives a list of networks
    on the same actors. The ties of someone who has no row are missing.

    Parameters
    ----------
    source, wave, waves, group
        As for `read_edge_list`.
    respondent
        The column, by name or position. None: one with a name such as ``id``, or else the first.
    friends
        The columns, or their name without its number, as ``"friend"`` for ``friend1``,
        ``friend2``. None: the one set of numbered columns.
    missing
        The codes for a refusal, or a mapping from columns to theirs. That respondent's ties are
        missing, except to those named. Codes that an SPSS or Stata file declares count too.
    nobody
        The codes that name no friend, besides ``0`` and ``none``.
    blank
        What a row that names nobody means. None: ``"missing"``, with a warning.
    answered
        Other questions of the survey, for a table that keeps a row for absentees. Someone who names
        nobody has no ties if any of these columns has an answer, and otherwise missing ties.
        False, with ``blank="no tie"``, confirms that everyone with a row took part.
    actors
        The roster. None: the respondents.
    """
    one_of(blank, (None, "missing", "no tie"), "blank")
    if answered is True or (as_list(answered) and blank == "missing"):
        raise DataError("answered= takes columns, and does not go with blank='missing'.")
    parts, is_list = load_waves(source, options)
    if all(isinstance(part, Graph) for part in parts):
        reader = EdgeReader(
            Codes(None, missing), options, wave=wave, waves=waves, group=group, actors=actors
        )
        return reader.read(parts, is_list)
    words = [respondent, wave, *as_list(friends), *as_list(group), *columns.ACTOR_WORDS]
    known = () if isinstance(actors, Mapping) else as_list(actors)
    surveys = []
    for part in parts:
        if not isinstance(part, Rows):
            raise DataError(f"{part.name} is no survey table. Read it with nd.read_graph.")
        table = find_table(part, options, words=words, roster=known, is_ragged=True)
        surveys.append(find_survey(table, respondent, friends, wave, group, missing))
    is_list = is_list or any(survey.wave is not None for survey in surveys)

    def networks(own: list[Survey], roster: pd.Index | None) -> Any:
        if not (own := [part for survey in own for part in _by_wave(survey, waves)]):
            raise DataError("There are no nominations to read.")
        if roster is None:
            respondents = [survey.table.cells[:, survey.respondent] for survey in own]
            roster = listed_roster(np.concatenate(respondents), "the respondents")
        result = [_one_wave(survey, roster, nobody, blank, answered) for survey in own]
        return result if is_list else result[0]

    if group is None:
        return networks(surveys, given_roster(actors))
    groups = split_groups([s.table for s in surveys], group, [s.wave for s in surveys])
    result = Grouped()
    for label, tables in groups.items():
        own = [s._replace(table=part) for s, (part, _) in zip(surveys, tables, strict=True)]
        result[label] = networks(own, given_roster(for_group(actors, label, "actors")))
    return result
