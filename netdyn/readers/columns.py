"""Infers what a table's columns hold, and warns where two readings are plausible."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import as_list, is_by_column, is_nothing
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
        (
            "sender",
            SENDER_WORDS,
            "src|origin|chooser|rater|giver|who|namer|(?:nominated|named|chosen)by",
        ),
        (
            "receiver",
            RECEIVER_WORDS,
            "dst|dest|destination|chosen|named|nominated|recipient|whom|peer",
        ),
    )
}
_IDENTIFIER = re.compile(r"id|code|key|nr|no|num|number|identifier|pseudonym|kid|child")
_GROUP = re.compile(r"class|klas|school|group|team|cohort|site|village|room|network|relation|layer")


def role_of(name: str) -> str | None:
    """Return ``"sender"`` or ``"receiver"`` for a name such as ``ego_id`` or ``toNode``."""
    return next((role for role, names in _ROLES.items() if names.fullmatch(word(name))), None)


def name_parts(name: str) -> list[str]:
    """Return the words in a name such as ``pupil_code`` or ``ChildID``, in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def roles_within(name: str) -> set[str]:
    """Return the roles that any word in a name suggests, as ``target`` does in ``target_user``."""
    return {role for part in name_parts(name) if (role := role_of(part))}


def names_an_identifier(name: str) -> bool:
    """Whether a column's name, such as ``pupil_code`` or ``ChildID``, suggests actors' labels."""
    parts = name_parts(name)
    is_marked = any(_IDENTIFIER.fullmatch(part) for part in parts[:1] + parts[-1:])
    return not names_a_group(name) and (is_marked or word(name) in ACTOR_WORDS)


def names_a_group(name: str) -> bool:
    """Whether a column's name, such as ``classroom``, suggests separate networks."""
    return bool(_GROUP.search(word(name))) and "classmate" not in word(name)


def columns_called(
    table: Table, name: Column, series: Mapping[str, list[int]], argument: str
) -> list[int]:
    """Return the columns of the one of `series` that has this name, or else the one column."""
    return series.get(word(name)) or [table.find(name, argument)]


def codes_by_column(table: Table, missing: Any, series: Mapping[str, list[int]]) -> dict[int, Any]:
    """Return each column's missing codes. A key of `missing` names a column or one of `series`."""
    if not is_by_column(missing):
        return dict.fromkeys(range(table.cells.shape[1]), as_list(missing))
    codes: dict[int, Any] = {k: [] for k in range(table.cells.shape[1])}
    for name, own in missing.items():
        for k in columns_called(table, name, series, "missing"):
            codes[k] += as_list(own)
    return codes


def are_row_numbers(cells: Collection[str]) -> bool:
    """Return whether the cells count from 0 or 1: in this order, unless they are a set."""
    counts = ([str(k + start) for k in range(len(cells))] for start in (0, 1))
    return any(cells == (set(count) if isinstance(cells, set) else count) for count in counts)


def as_frame(table: Table, columns: Iterable[int]) -> pd.DataFrame:
    """Return some of a table's columns, numbered from 0."""
    return pd.DataFrame(table.cells[:, list(columns)], dtype=object)


def determines(table: Table, keys: Sequence[int], column: int) -> bool:
    """Whether rows that agree in the `keys` agree in this column too."""
    return bool(
        as_frame(table, keys).duplicated().sum()
        == as_frame(table, [*keys, column]).duplicated().sum()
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
    named = [k for k in table.named(WAVE_WORDS) if k not in taken and k not in keys]
    if not named:
        return None
    # The word "wave" is certain. The others may be a year of study or of birth, or a duration.
    column = min(
        named, key=lambda k: (word(table.heading(k)) != "wave", determines(table, keys, k))
    )
    values, argument = table.distinct(column), table.argument("wave", column)
    recurs = len(values) < 2 or not determines(table, keys, column)
    is_usual = _could_be_waves(values)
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
    apart = [k for k in others if not as_frame(table, [own, k]).duplicated().any()]
    apart.sort(key=lambda k: len(table.distinct(k)))
    advice = "If they are waves, pass wave=. If they are classes whose ids restart, pass group=."
    return f"Column {table.title(apart[0])} tells them apart. {advice}" if apart else advice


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
