"""Survey tables with one row for each respondent, and one column for each friend."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from string import digits
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import one_of, some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers import columns
from netdyn.readers.cells import Codes, as_list, declared_code, is_nothing, is_number, is_refusal
from netdyn.readers.columns import Choice
from netdyn.readers.content import FileOptions, Graph, Rows
from netdyn.readers.edge_lists import EdgeReader
from netdyn.readers.groups import GroupColumns, Grouped, for_group, group_columns, split_groups
from netdyn.readers.notes import note, with_notes
from netdyn.readers.rosters import NOBODY, given_roster, listed_roster, places_of
from netdyn.readers.sources import load
from netdyn.readers.table import Column, Table, find_table, word
from netdyn.readers.ties import as_result, assemble
from netdyn.readers.waves import wave_numbers

_NO_FRIEND = {"0", "none", "nobody", "no one"}
_FRIEND = re.compile(
    r"friend|alter|nomin|choice|peer|mate|partner|freund|vriend|amig|^(?:f|nom)\d*$"
)
_COUNT = re.compile(r"^n_?friend|num|count|total|many")  # of friends, rather than their names
_SEVERAL_NAMES = re.compile(r"[;,|\n]")


class _Survey(NamedTuple):
    """A table with the columns of its roles, and the codes for a refusal in each column."""

    table: Table
    respondent: int
    friends: list[int]
    wave: int | None
    missing: dict[int, Any]


def _families(
    table: Table, taken: Collection[int | None], *, by_question: bool = True
) -> dict[str, list[int]]:
    """Return the columns by their stem, as "friend" for friend1 and friend2.

    With `by_question`, only a name's last number counts, so Q2_1 and Q3_1 have different stems.
    """
    families: dict[str, list[int]] = defaultdict(list)
    for k, name in enumerate(table.header or ()):
        if k not in taken and (k or name):
            stem = (
                word(re.sub(r"\d+(?=\D*$)", "", name)) if by_question else word(name).rstrip(digits)
            )
            # Ragged rows go on beyond the header's last name.
            stem = stem if name else next(reversed(families), "")
            families[stem].append(k)
    return families


def _friend_columns(table: Table, friends: Any, taken: Collection[int | None]) -> list[int]:
    if not (friends is None or isinstance(friends, str)):
        return [table.find(column, "friends") for column in as_list(friends)]
    if table.header is None and friends is None:
        return [k for k in range(table.cells.shape[1]) if k not in taken]
    for by_question in (True, False):
        families = _families(table, taken, by_question=by_question)
        if friends is not None and word(friends) in families:
            return families[word(friends)]
        numbered = [own for own in families.values() if len(own) > 1 or len(families) == 1]
        if friends is None and len(numbered) == 1:
            return numbered[0]
    if friends is not None:
        return [table.find(friends, "friends")]
    raise DataError(
        f"Say which columns of {table.name} name the friends, with friends=. Its header is "
        f"{some_of(table.header or [])}."
    )


def _named_in(table: Table, friends: Sequence[int]) -> set[str]:
    cells = {cell for cell in table.cells[:, list(friends)].ravel() if not is_nothing(cell)}
    return {loosely(name) for cell in cells for name in _SEVERAL_NAMES.split(cell)} - _NO_FRIEND


def _respondent_column(table: Table, usual: int, friends: list[int], free: list[int]) -> int:
    """Return the usual column, unless the friends are named by the labels in another."""
    named = _named_in(table, friends)
    found = {k: len(named & table.distinct(k)) for k in [usual, *free]}
    best = max(found, key=found.__getitem__)
    if not found[usual] and 2 * found[best] > len(named):
        return best
    for k in free:
        is_other = not np.array_equal(table.cells[:, k], table.cells[:, usual])
        is_label = len(table.distinct(k)) >= len(table.distinct(usual))
        is_unsure = word(table.heading(usual)) not in columns.ACTOR_WORDS
        is_named = is_unsure or columns.names_an_identifier(table.heading(k))
        if is_other and is_label and is_named and found[k] >= max(found[usual], 1):
            warn(
                f"Column {table.title(usual)} of {table.name} was read as the respondent, but the "
                f"friends' labels are in {table.title(k)} too. Settle it with respondent=.",
                DataWarning,
            )
    return usual


def _report_doubtful_friends(table: Table, own: int, friends: list[int], free: list[int]) -> None:
    """Warn if the columns that were inferred to name the friends may not be the right ones."""
    actors, names = table.distinct(own), [table.heading(k) for k in friends]

    def is_about_friends(column: int) -> bool:
        name = table.heading(column).casefold()
        return bool(_FRIEND.search(word(name))) and not _COUNT.search(name)

    def names_actors(column: int) -> bool:
        named = _named_in(table, [column])
        return 2 * len(named & actors) > len(named)

    is_clear = is_about_friends(friends[0])
    rivals = [k for k in free if (is_about_friends(k) or not is_clear) and names_actors(k)]
    rivals = [k for k in rivals if not columns.names_a_group(table.heading(k))]
    answers = ([cell for cell in row if loosely(cell) in actors] for row in table.cells[:, friends])
    numbers = [re.findall(r"\d+", name) for name in names if name]
    varying = sum(len(set(place)) > 1 for place in zip(*numbers, strict=False))
    if rivals:
        doubt = f"{some_of(rivals, table.title, 6)} may name friends too, or instead"
    elif varying > 1 or (varying and re.search(r"(?i)(wave|time|[\W_][wt])[\W_]?\d+$", names[0])):
        doubt = "they may belong to several waves or questions"
    elif (
        not is_clear and all(map(is_number, actors)) and any(len(set(a)) < len(a) for a in answers)
    ):
        doubt = "they repeat a number within a row, as scores do"
    else:
        return
    warn(
        f"The friends in {table.name} were read from {some_of(names, most=6)}, but {doubt}. "
        "Settle it with friends=.",
        DataWarning,
    )


def _survey(
    table: Table, respondent: Column | None, friends: Any, wave: Choice, group: Any, missing: Any
) -> _Survey:
    """Return a table with its columns' roles, which are inferred where they are not given."""
    everything, groups = range(table.cells.shape[1]), group_columns(table, group)
    times = [k for k in everything if word(table.heading(k)) in columns.WAVE_WORDS]
    if wave is not None and wave is not False:
        times.append(table.find(wave, "wave"))
    own = None if respondent is None else table.find(respondent, "respondent")
    if own is None and friends is None:
        columns.refuse_matrix(table)
    if own is None:
        spare = [k for k in everything if k not in groups + times]
        numbered = [k for family in _families(table, ()).values() if family[1:] for k in family]
        # The first column that has a usual name, or else that could hold labels at all.
        own = min(
            spare,
            key=lambda k: (
                word(table.heading(k)) not in columns.ACTOR_WORDS,
                columns.names_a_group(table.heading(k)) or (k in numbered and k > 0),
            ),
            default=None,
        )
    if own is None or not (named := _friend_columns(table, friends, [own, *groups, *times])):
        raise DataError(f"{table.name} has no column of friends. Check separator=.")
    free = [k for k in everything if k not in (own, *groups, *times, *named)]
    if respondent is None:
        own = _respondent_column(table, own, named, free)
        note(table.argument("respondent", own))
    if friends is None:
        note(f"friends=[{some_of([table.heading(k) or k for k in named], most=4)}]")
        if table.header:
            _report_doubtful_friends(table, own, named, [k for k in free if k != own])
    when = columns.wave_column(table, wave, [own], groups, named)
    codes = columns.codes_by_column(table, missing, _families(table, [own]))
    return _Survey(table, own, named, when, codes)


def _answers(survey: _Survey, known: set[str], nobody: set[str]) -> pd.DataFrame:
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
    return answers.replace({"kind": {"padding": "refusal"}})


def _meanings(
    cell: str, known: set[str], codes: set[str], nobody: set[str]
) -> list[tuple[str, str]]:
    """Return the answers in one cell, each with its kind."""
    name, declared = loosely(cell), declared_code(cell)
    if name in known:
        return [(cell, "name")]
    parts = [part.strip() for part in _SEVERAL_NAMES.split(cell)]
    if len(parts) > 1 and any(loosely(part) in known for part in parts):
        return [answer for part in parts for answer in _meanings(part, known, codes, nobody)]
    name = name if declared is None else loosely(declared)
    if name in codes:
        return [(cell, "padding" if is_nothing(name) else "refusal")]
    if name in nobody:
        return [(cell, "nobody")]
    if declared is not None:
        return [(cell, "declared")]
    if is_refusal(cell):
        note(f"missing={cell!r}")
        return [(cell, "refusal")]
    return [] if is_nothing(cell) else [(cell, "name")]


def _one_wave(survey: _Survey, roster: pd.Index, nobody: Any, blank: str | None) -> Any:
    table = survey.table
    ego = places_of(table.cells[:, survey.respondent], roster, f"the respondents of {table.name}")
    answers = _answers(
        survey, set(map(loosely, roster)), _NO_FRIEND | set(map(loosely, as_list(nobody)))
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
    if blank is None and (empty := roster[ego[(ego >= 0) & ~has_answer]].tolist()):
        warn(
            f"In {table.name}, {some_of(empty)} named nobody, so their ties are missing. If they "
            "have no friends, pass blank='no tie'.",
            DataWarning,
        )
    names = answers["text"][answers["kind"] == "name"]
    names = names[~is_repeat[names.index.to_numpy(np.int64)]]
    is_coded = any(map(is_number, set(names)))
    advice = " If they are codes for a refusal, list them in missing=." if is_coded else ""
    alter = places_of(names.to_numpy(), roster, table.name, advice)
    silent = np.setdiff1d(
        np.arange(len(roster)), ego[(has_answer | (blank == "no tie")) & ~is_refused]
    )
    senders = ego[names.index.to_numpy(np.int64)]
    pairs = assemble(roster, senders, alter, np.ones(alter.size), table.name, silent=silent)
    return as_result(pairs, True)


def _by_wave(survey: _Survey, waves: Sequence[Any] | None) -> list[_Survey]:
    if survey.wave is None:
        return [survey]
    numbers, count = wave_numbers(survey.table, survey.wave, waves)
    return [survey._replace(table=survey.table.rows(numbers == k)) for k in range(count)]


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
    actors: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a survey table, in which each respondent names some friends, as a `Network`.

    A list of sources, or a table with a column for the wave, gives a list of networks on the same
    actors. The ties of someone who has no row are missing.

    Parameters
    ----------
    source, wave, waves, group
        As for `read_edge_list`.
    respondent
        The column, by name or position. None: one with a name such as ``id``, or else the first.
    friends
        The columns, or their stem, as ``"friend"`` for ``friend1``, ``friend2``. None: the one
        set of numbered columns.
    missing
        The codes for a refusal, or a mapping from columns to theirs. That respondent's ties are
        missing, except to those named. Codes that an SPSS or Stata file declares count too.
    nobody
        The codes that name no friend, besides ``0`` and ``none``.
    blank
        What a row without any answer means. None: ``"missing"``, with a warning.
    actors
        The roster. None: the respondents.
    """
    one_of(blank, (None, "missing", "no tie"), "blank")
    actors = list(actors) if isinstance(actors, Iterator) else actors
    parts, is_list = load(source, options)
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
        surveys.append(_survey(table, respondent, friends, wave, group, missing))
    is_list = is_list or any(survey.wave is not None for survey in surveys)

    def networks(own: list[_Survey], roster: pd.Index | None) -> Any:
        if not (own := [part for survey in own for part in _by_wave(survey, waves)]):
            raise DataError("There are no nominations to read.")
        if roster is None:
            respondents = [survey.table.cells[:, survey.respondent] for survey in own]
            roster = listed_roster(np.concatenate(respondents), "the respondents")
        result = [_one_wave(survey, roster, nobody, blank) for survey in own]
        return result if is_list else result[0]

    if group is None:
        return networks(surveys, given_roster(actors))
    groups = split_groups([s.table for s in surveys], group, [s.wave for s in surveys])
    result = Grouped()
    for label, tables in groups.items():
        own = [s._replace(table=part) for s, (part, _) in zip(surveys, tables, strict=True)]
        result[label] = networks(own, given_roster(for_group(actors, label, "actors")))
    return result
