"""Infers what a table's columns hold, and warns where two readings are plausible."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import as_list, is_by_column, is_nothing, is_number
from netdyn.readers.notes import note
from netdyn.readers.table import Column, Table, word

# A column by name or position, False if there is none, or None to infer it.
Choice = Column | Literal[False] | None

ACTOR_WORDS = {"id", "actor", "respondent", "ego", "name", "node", "label", "vertex", "person"}
ACTOR_WORDS |= {"pupil", "student", "pid", "subject", "participant"}
ACTOR_WORDS |= {f"{name}id" for name in ACTOR_WORDS}
SENDER_WORDS = {"source", "from", "ego", "sender", "tail", "nominator", "respondent"}
RECEIVER_WORDS = {"target", "to", "alter", "receiver", "head", "nominee", "friend"}
VALUE_WORDS = {"value", "weight", "tie", "code", "strength"}
WAVE_WORDS = {"wave", "time", "year", "period"}
_AFFIX = "(?:id|name|code|nr|no|num|number|node|label|key|actor|pupil|student|person)*"
_ROLES = {
    role: re.compile(f"{_AFFIX}(?:{'|'.join([*words, others])}){_AFFIX}")
    for role, words, others in (
        ("sender", SENDER_WORDS, "src|origin|chooser|rater|giver|who|(?:nominated|named|chosen)by"),
        ("receiver", RECEIVER_WORDS, "dst|dest|destination|chosen|nominated|recipient|whom|peer"),
    )
}
_IDENTIFIER = re.compile(r"id|code|key|nr|no|num|number|identifier|pseudonym|kid|child")
_GROUP = re.compile(r"class|klas|school|group|team|cohort|site|village|room|network|relation|layer")
# With fewer senders, ids that restart in each class may by chance each send in one class only.
_MANY_SENDERS = 10


def role_of(name: str) -> str | None:
    """Return ``"sender"`` or ``"receiver"`` for a name such as ``ego_id`` or ``toNode``."""
    return next((role for role, names in _ROLES.items() if names.fullmatch(word(name))), None)


def names_an_identifier(name: str) -> bool:
    """Whether a column's name, such as ``pupil_code`` or ``ChildID``, suggests actors' labels."""
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    is_marked = any(_IDENTIFIER.fullmatch(part) for part in parts[:1] + parts[-1:])
    return not names_a_group(name) and (is_marked or word(name) in ACTOR_WORDS)


def names_a_group(name: str) -> bool:
    """Whether a column's name, such as ``classroom``, suggests separate networks."""
    return bool(_GROUP.search(word(name))) and "classmate" not in word(name)


def codes_by_column(table: Table, missing: Any, series: Mapping[str, list[int]]) -> dict[int, Any]:
    """Return each column's missing codes. A key of `missing` names a column or one of `series`."""
    if not is_by_column(missing):
        return dict.fromkeys(range(table.cells.shape[1]), as_list(missing))
    codes: dict[int, Any] = {k: [] for k in range(table.cells.shape[1])}
    for name, own in missing.items():
        for k in series.get(word(name)) or [table.find(name, "missing")]:
            codes[k] += as_list(own)
    return codes


def _frame(table: Table, columns: Iterable[int]) -> pd.DataFrame:
    return pd.DataFrame(table.cells[:, list(columns)], dtype=object)


def _determines(table: Table, keys: Sequence[int], column: int) -> bool:
    """Whether rows that agree in the `keys` agree in this column too."""
    return bool(
        _frame(table, keys).duplicated().sum() == _frame(table, [*keys, column]).duplicated().sum()
    )


def _could_be_waves(values: Collection[str]) -> bool:
    """Whether values count from 0 or 1 or are calendar years, unlike a grade or a duration."""
    numbers = [float(value) for value in values if re.fullmatch(r"-?\d+(\.\d+)?", value)]
    return not numbers or min(numbers) <= 1 or min(numbers) >= 1900


def wave_column(
    table: Table, given: Choice, keys: Sequence[int], groups: Sequence[int], taken: Collection[int]
) -> int | None:
    """Return the column of the wave. In true waves, the actors or pairs in `keys` turn up again."""
    if given is not None:
        return None if given is False else table.find(given, "wave")
    is_pair, keys = len(keys) > 1, [*keys, *groups]
    free = [k for k in range(table.cells.shape[1]) if k not in taken and k not in keys]
    named = [k for k in free if word(table.heading(k)) in WAVE_WORDS]
    if not named:
        return None
    # The word "wave" is certain. The others may be a year of study or of birth, or a duration.
    column = min(
        named, key=lambda k: (word(table.heading(k)) != "wave", _determines(table, keys, k))
    )
    values, argument = table.distinct(column), table.argument("wave", column)
    recurs, is_usual = (
        len(values) < 2 or not _determines(table, keys, column),
        _could_be_waves(values),
    )
    if word(table.heading(column)) == "wave" or (recurs and is_usual):
        note(argument)
        return column
    # Every tie may change between two waves, but hardly every respondent.
    is_wave = (recurs and len(values) > 1) or (is_usual and is_pair)
    warn(
        f"Column {table.title(column)} of {table.name} may be the wave, or something else. It was "
        f"{'read' if is_wave else 'not read'} as the wave. Settle it with {argument} or "
        "wave=False.",
        DataWarning,
    )
    note(argument if is_wave else "wave=False")
    return column if is_wave else None


def advice_on_repeats(table: Table, own: int, taken: Collection[int]) -> str:
    """Return what to do about an actor in several rows, naming columns that tell them apart."""
    others = [k for k in range(table.cells.shape[1]) if k != own and k not in taken]
    apart = [k for k in others if not _frame(table, [own, k]).duplicated().any()]
    apart.sort(key=lambda k: len(table.distinct(k)))
    advice = "If they are waves, pass wave=. If they are classes whose ids restart, pass group=."
    return f"Column {table.title(apart[0])} tells them apart. {advice}" if apart else advice


def _may_hold_values(table: Table, column: int, ends: Sequence[int]) -> bool:
    """Whether a column may say that some rows are no ties, or ties of another kind."""
    values, name = table.distinct(column), word(table.heading(column))
    describes_actor = [_determines(table, [end], column) for end in ends]
    if any(describes_actor) and name.startswith((*SENDER_WORDS, *RECEIVER_WORDS)):
        return False
    if any(describes_actor) and len(table.distinct(ends[0])) >= _MANY_SENDERS:
        is_repeated = [_frame(table, [end]).duplicated().any() for end in ends]
        if any(a and b for a, b in zip(describes_actor, is_repeated, strict=True)):
            return False
    cells = set(table.cells[:, column])
    if values & {"0", "no", "false"} or (
        values and all(map(is_number, values)) and len(cells) > len(values)
    ):
        return True
    # What differs in every row, such as a comment or a row's number, sorts no rows into kinds.
    given = sum(not is_nothing(cell) for cell in table.cells[:, column])
    return 1 < len(values) < given or any(v.startswith("-") and is_number(v) for v in values)


def _may_restart_ids(table: Table, column: int, ends: Sequence[int], groups: Sequence[int]) -> bool:
    """Whether a column is named like a class, and the same id turns up in several."""
    if not names_a_group(table.heading(column)):
        return False
    members = pd.concat([_frame(table, [end, *groups, column]) for end in ends]).drop_duplicates()
    is_senders_own = _determines(table, [ends[0], *groups], column)
    if is_senders_own and len(table.distinct(ends[0])) >= _MANY_SENDERS:
        return False
    return bool(members[members[0] != ""].iloc[:, :-1].duplicated().any())


def report_unread(
    table: Table, unread: Sequence[int], roles: Mapping[str, int], groups: Sequence[int]
) -> None:
    """Warn of the unread columns of an edge list that may change what its rows mean."""
    ends = [roles["sender"], roles["receiver"]]
    pair = [*ends, *groups, *([roles["wave"]] if "wave" in roles else [])]
    for column in unread:
        title, ignore = table.title(column), table.argument("ignore", column)
        is_class = names_a_group(table.heading(column))
        if _may_restart_ids(table, column, ends, groups) or not _determines(table, pair, column):
            warn(
                f"Column {title} of {table.name} is not read, so its rows were merged into one "
                f"network. If it holds classes whose ids restart, or kinds of tie, pass "
                f"{table.argument('group', column)}; if waves, wave=. Otherwise pass {ignore}.",
                DataWarning,
            )
        elif "value" not in roles and not is_class and _may_hold_values(table, column, ends):
            warn(
                f"Every row of {table.name} is a tie: column {title} is not read. If it says which "
                f"rows are ties, pass {table.argument('value', column)}; if it holds waves or "
                f"classes, wave= or group=. Otherwise pass {ignore}.",
                DataWarning,
            )
    if unread:
        note(f"ignore=[{some_of([table.heading(k) or k for k in unread], most=4)}]")


def refuse_matrix(table: Table) -> None:
    """Raise an error if a table that should list ties is an adjacency matrix."""
    height, width = table.cells.shape
    if min(height, width) < 3 or height - width not in (-1, 0, 1):
        return
    cells = table.cells if table.header is None else np.vstack([table.header, table.cells])
    top, side = ({loosely(cell) for cell in line} for line in (cells[0, 1:], cells[1:, 0]))
    body = set(cells[1:, 1:].ravel())
    are_codes = all(is_nothing(cell) or cell in ("0", "1", "10", "11") for cell in body)
    is_labelled = top == side and len(top) == width - 1 and (table.header or are_codes)
    is_bare = height == width and set(table.cells.diagonal()) == {"0"} and are_codes
    if is_labelled or (is_bare and set(table.cells[:, 0]) <= body | {"0", "1"}):
        raise DataError(f"{table.name} is an adjacency matrix. Read it with nd.read_matrix.")
