"""Infers which columns of an edge list hold the sender, the receiver, the value and the wave."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import product
from string import digits

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import is_nothing, is_number
from netdyn.readers.columns import (
    RECEIVER_WORDS,
    SENDER_WORDS,
    VALUE_WORDS,
    WAVE_WORDS,
    Choice,
    are_row_numbers,
    as_frame,
    determines,
    names_a_group,
    names_an_identifier,
    role_of,
    roles_within,
    wave_column,
)
from netdyn.readers.notes import note
from netdyn.readers.table import Table, word

# With fewer senders, a column may by chance have one value for each, without describing them.
_MANY_SENDERS = 10
_SCALE = re.compile("rank|rating|score")


def infer_ends(table: Table, roles: dict[str, int], free: list[int]) -> dict[str, int]:
    """Return the sender's and the receiver's column, by their names or else by their order."""
    named = {
        role: [roles[role]]
        if role in roles
        else sorted(
            (k for k in free if role_of(table.heading(k)) == role),
            key=lambda k: word(table.heading(k)) not in SENDER_WORDS | RECEIVER_WORDS,
        )
        for role in ("sender", "receiver")
    }
    others = [k for k in free if not any(k in own for own in named.values())]
    others = [k for k in others if table.header is None or table.header[k] or k]  # R's row numbers
    unnamed = [role for role, own in named.items() if not own]
    not_classes = [k for k in others if not names_a_group(table.heading(k))]
    others = not_classes if len(not_classes) >= len(unnamed) else others
    if len(others) < len(unnamed):
        return {}
    named |= {role: [k] for role, k in zip(unnamed, others, strict=False)}

    def overlap(pair: tuple[int, ...]) -> int:
        return len(table.distinct(pair[0]) & table.distinct(pair[1]))

    # Of ego_id, ego_name, alter_id and alter_name, two that name the same actors belong together.
    pairs = list(product(named["sender"], named["receiver"]))
    ends = max(pairs, key=overlap) if len(pairs) > 1 else pairs[0]
    if len(unnamed) == 2:
        first, second = (roles_within(table.heading(k)) for k in ends)
        if (first | second) and "sender" not in first and "receiver" not in second:
            ends = ends[::-1]
    if unnamed and not _is_bare(table):
        rivals = [(end, k) for end in ends for k in others[len(unnamed) :]]
        has_counter = any(len(table.distinct(k)) == len(table.cells) > 3 for k in ends)
        least = overlap(ends) if has_counter else overlap(ends) + 1
        if rivals and overlap(best := max(rivals, key=overlap)) >= max(least, 2):
            warn(
                f"Columns {table.title(ends[0])} and {table.title(ends[1])} of {table.name} were "
                f"read as sender and receiver, but {table.title(best[1])} may name actors too. "
                "Settle it with sender= and receiver=.",
                DataWarning,
            )
    return {"sender": ends[0], "receiver": ends[1]}


def names_a_scale(name: str) -> bool:
    """Whether a column's name says that 10 and 11 are values in it like any other."""
    return bool(_SCALE.search(word(name)))


def _is_bare(table: Table) -> bool:
    """Whether the columns have no names, or only R's V1, V2 and so on."""
    header = table.header
    return header is None or header[-1] == f"V{len(header if header[0] else header[1:])}"


def _may_hold_values(table: Table, column: int, ends: Sequence[int]) -> bool:
    """Whether a column may say that some rows are no ties, or ties of another kind."""
    values, name = table.distinct(column), word(table.heading(column))
    describes_actor = [determines(table, [end], column) for end in ends]
    if any(describes_actor) and name.startswith((*SENDER_WORDS, *RECEIVER_WORDS)):
        return False
    if any(describes_actor) and len(table.distinct(ends[0])) >= _MANY_SENDERS:
        is_repeated = [as_frame(table, [end]).duplicated().any() for end in ends]
        if any(a and b for a, b in zip(describes_actor, is_repeated, strict=True)):
            return False
    cells = table.cells[:, column].tolist()
    if len(cells) > 2 and are_row_numbers(cells):
        return names_a_scale(name)  # otherwise these are the rows' numbers
    if values & {"0", "no", "false"}:
        return True
    if values and all(map(is_number, values)):
        return len(set(cells)) > 1 and not names_an_identifier(table.heading(column))
    # Text that differs in every row, such as a comment, sorts no rows into kinds.
    given = sum(not is_nothing(cell) for cell in cells)
    return 1 < len(values) < given or bool(values & {"yes", "true", "x"}) and given < len(cells)


def may_restart_ids(table: Table, column: int, ends: Sequence[int], groups: Sequence[int]) -> bool:
    """Whether a column is named like a class, and the same id turns up in several."""
    if not names_a_group(table.heading(column)):
        return False
    members = pd.concat([as_frame(table, [end, *groups, column]) for end in ends]).drop_duplicates()
    is_senders_own = determines(table, [ends[0], *groups], column)
    if is_senders_own and len(table.distinct(ends[0])) >= _MANY_SENDERS:
        return False
    return bool(members[members[0] != ""].iloc[:, :-1].duplicated().any())


def _divides_rows(table: Table, column: int, sender: int) -> bool:
    """Whether a column names kinds of tie, or cuts the table into blocks as classes or waves do."""
    cells = table.cells[:, column]
    levels, blocks = len(set(cells)), 1 + np.count_nonzero(cells[1:] != cells[:-1])
    if word(table.heading(column)) in ("type", "kind", "sign", "tietype"):
        return levels > 1
    return bool(1 < levels == blocks <= len(cells) / 2) and not determines(table, [sender], column)


def _report_unread(
    table: Table,
    unread: Sequence[int],
    roles: Mapping[str, int],
    groups: Sequence[int],
    is_graph: bool,
) -> None:
    """Warn of the unread columns of an edge list that may change what its rows mean."""
    ends = [roles["sender"], roles["receiver"]]
    pair = [*ends, *groups, *([roles["wave"]] if "wave" in roles else [])]
    for column in unread:
        title, ignore = table.title(column), table.argument("ignore", column)
        is_class = names_a_group(table.heading(column))
        is_merged = not determines(table, pair, column) or (
            "value" in roles and _divides_rows(table, column, ends[0])
        )
        stems = {word(table.heading(k)).rstrip(digits) for k in (column, ends[1])}
        if len(stems) == 1 and stems != {""}:
            warn(
                f"Column {title} of {table.name} is not read. If it names further friends, use "
                f"nd.read_nominations. Otherwise pass {ignore}.",
                DataWarning,
            )
        elif is_merged or may_restart_ids(table, column, ends, groups):
            warn(
                f"Column {title} of {table.name} is not read, so its rows were merged into one "
                f"network. If it holds classes whose ids restart, or kinds of tie, pass "
                f"{table.argument('group', column)}; if waves, wave=. Otherwise pass {ignore}.",
                DataWarning,
            )
        elif "value" not in roles and not is_class and _may_hold_values(table, column, ends):
            value = table.argument("value", column)
            message = (
                f"Every row of {table.name} is a tie: column {title} is not read. If it says which "
                f"rows are ties, pass {value}; if it holds waves or classes, wave= or group=. "
                f"Otherwise pass {ignore}."
            )
            if is_graph:
                message = (
                    f"The edge attribute {title} of {table.name} is not read: each edge is a tie, "
                    f"and ties are 0 or 1. If that is right, pass {ignore}. If only some of its "
                    f"values mean a tie, pass {value} and list those in ties=."
                )
            warn(message, DataWarning)
    if unread:
        note(f"ignore=[{some_of([table.heading(k) or k for k in unread], most=4)}]")


def find_roles(
    table: Table,
    given: Mapping[str, Choice],
    groups: Sequence[int],
    ignored: Sequence[int],
    *,
    takes_value: bool,
    is_graph: bool,
) -> dict[str, int]:
    """Return the column of each role, and warn of other columns that may matter.

    `given` has the user's choice for each role. With `takes_value`, a column holds the values
    whatever its name, although a graph may have none.
    """
    roles = {
        role: table.find(c, role) for role, c in given.items() if c is not None and c is not False
    }
    skipped, is_bare = [*groups, *ignored], _is_bare(table) and not is_graph

    def free() -> list[int]:
        return [k for k in range(table.cells.shape[1]) if k not in (*roles.values(), *skipped)]

    def unread() -> list[int]:
        return [k for k in free() if table.header is None or table.header[k]]

    def named(words: set[str]) -> list[int]:
        return [k for k in free() if word(table.heading(k)) in words]

    def require(*needed: str) -> None:
        if not set(needed) <= set(roles):
            raise DataError(
                f"An edge list needs columns for {', '.join(needed)}, but {table.name} has "
                f"{some_of(table.header or range(table.cells.shape[1]))}. Check separator=."
            )

    if given["value"] is None and (values := named(VALUE_WORDS)):
        roles["value"] = values[0]
    times = named(WAVE_WORDS)
    roles |= infer_ends(table, roles, [k for k in free() if k not in times])
    require("sender", "receiver")
    if given["wave"] is None:
        pair = [roles["sender"], roles["receiver"]]
        wave = wave_column(table, None, pair, groups, [*roles.values(), *ignored])
        if wave is not None:
            roles["wave"] = wave
    if "wave" not in roles:
        skipped += times  # the user has ruled them out, or has been warned

    if is_bare:  # SIENA's order
        wanted = [role for role in ("value", "wave") if given[role] is None]
        roles |= dict(zip(wanted, unread(), strict=False))
        if extra := unread():
            raise DataError(
                f"{table.name} has no header to say what column {extra[0] + 1} holds. Pass "
                "ignore=, or use nd.read_matrix or nd.read_nominations if it is no edge list."
            )
    elif takes_value and "value" not in roles and (spare := unread()):
        roles["value"] = spare[0]
        if spare[1:]:
            warn(
                f"The values in {table.name} were read from column {table.title(spare[0])}, "
                f"but may be in {some_of(spare[1:], table.title)}. Settle it with value=.",
                DataWarning,
            )
    if takes_value and not is_graph:
        require("sender", "receiver", "value")
    for role in given:
        if role in roles and given[role] is None:
            note(table.argument(role, roles[role]))
    _report_unread(table, unread(), roles, groups, is_graph)
    return roles
