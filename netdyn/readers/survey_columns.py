"""Infers which columns of a survey table hold the respondent, the friends and the wave."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from string import digits
from typing import Any, NamedTuple

import numpy as np

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers import columns
from netdyn.readers.cells import as_list, is_nothing, is_number
from netdyn.readers.columns import Choice
from netdyn.readers.groups import group_columns
from netdyn.readers.notes import note
from netdyn.readers.table import Column, Table, word

NO_FRIEND = {"0", "none", "nobody", "no one"}
_FRIEND = re.compile(
    r"friend|alter|nomin|choice|peer|mate|partner|freund|vriend|amig|^(?:f|nom)\d*$"
)
_COUNT = re.compile(r"^n_?friend|num|count|total|many")  # of friends, rather than their names
NAME_SEPARATOR = re.compile(r"[;,|\n]")


class Survey(NamedTuple):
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
    return {loosely(name) for cell in cells for name in NAME_SEPARATOR.split(cell)} - NO_FRIEND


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


def find_survey(
    table: Table, respondent: Column | None, friends: Any, wave: Choice, group: Any, missing: Any
) -> Survey:
    """Return a table with its columns' roles, which are inferred where they are not given."""
    everything, groups = range(table.cells.shape[1]), group_columns(table, group)
    times = table.named(columns.WAVE_WORDS)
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
    return Survey(table, own, named, when, codes)
