"""Infers the roles of the columns in a table of dated ties, and in one of dated attributes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from netdyn._checks import some_of
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers import columns
from netdyn.readers.columns import Choice, name_parts
from netdyn.readers.edge_columns import infer_ends, may_restart_ids
from netdyn.readers.long_tables import LongTable
from netdyn.readers.table import Table, word
from netdyn.readers.times import TIME_ROLES
from netdyn.readers.two_mode import named_ends

_TIME_WORDS = columns.WAVE_WORDS | {"date", "datetime", "timestamp", "when", "day", "week", "month"}
_START_WORDS = {"start", "started", "begin", "onset", "since", "formed"}
_START_WORDS |= {"join", "joined", "entry", "enter", "entered"}
_END_WORDS = {"end", "ended", "stop", "terminus", "until", "finish", "dissolved"}
_END_WORDS |= {"leave", "left", "exit", "terminated", "expired"}
_BOUND_WORDS = {"start": _START_WORDS, "end": _END_WORDS}
# These name a bound only beside another word, as in date_from or last_year.
_WEAK_BOUND_WORDS = {"start": {"from", "first"}, "end": {"to", "last"}}
_FILLERS = _TIME_WORDS | {"t", "at", "on", "of", "tie", "spell", "valid", "active"}
_WEIGHT_WORDS = columns.VALUE_WORDS - {"code"} | {"count"}
_RELATION_WORDS = {"relation", "relationship", "network", "layer"}
_KIND_WORDS = {"type", "kind", "sign", "action", "tietype", "eventtype", "relationtype"}
HEADER_WORDS = _TIME_WORDS.union(
    *_BOUND_WORDS.values(), columns.SENDER_WORDS, columns.RECEIVER_WORDS, columns.ACTOR_WORDS
)


def _bound(name: str) -> str | None:
    """Return "start" or "end" for a name such as ``onset``, ``EndDate`` or ``valid_from``."""
    parts = name_parts(name)
    rest = [part for part in parts if part not in _FILLERS]
    for role, words in _BOUND_WORDS.items():
        known = words | _WEAK_BOUND_WORDS[role] if parts[1:] else words
        is_joined = any(word(name) == own + unit for own in words for unit in _TIME_WORDS)
        if is_joined or (len(rest) == 1 and rest[0] in known):
            return role
    return None


def _given_roles(table: Table, given: Mapping[str, Choice]) -> dict[str, int]:
    roles = {
        role: table.find(c, role) for role, c in given.items() if c is not None and c is not False
    }
    if len(set(roles.values())) < len(roles):
        raise DataError(f"{' and '.join(roles)} must be different columns of {table.name}.")
    return roles


def _free(table: Table, roles: Mapping[str, int]) -> list[int]:
    return [k for k in range(table.cells.shape[1]) if k not in roles.values()]


def _the_one(table: Table, found: Sequence[int], role: str, argument: str) -> dict[str, int]:
    """Return the role with its only candidate, or nothing if it has none."""
    if len(found) > 1:
        raise DataError(
            f"The {role} in {table.name} may be in any of the columns "
            f"{some_of(found, table.title)}. Name one with {argument}=."
        )
    return {role: found[0]} if found else {}


def _named_bounds(table: Table, free: Sequence[int], argument: str | None = None) -> dict[str, int]:
    roles: dict[str, int] = {}
    for role in _BOUND_WORDS:
        found = [k for k in free if _bound(table.heading(k)) == role]
        roles |= _the_one(table, found, role, argument or role)
    return roles


def _from_and_to(table: Table, free: Sequence[int]) -> dict[str, int]:
    """Return the columns "from" and "to" as a start and an end, if both are free."""
    pair = [k for name in ("from", "to") for k in table.named({name}) if k in free]
    return {"start": pair[0], "end": pair[1]} if len(pair) == 2 else {}


def _holds_dates(source: LongTable, column: int) -> bool:
    return column in source.typed and source.typed[column].dtype.kind == "M"


def _named_times(source: LongTable, roles: Mapping[str, int], has_end: bool) -> dict[str, int]:
    """Return the columns of the ties' times that their names or their type show."""
    table, free = source.table, _free(source.table, roles)
    bounds = _named_bounds(table, free) | {r: k for r, k in roles.items() if r in TIME_ROLES}
    if not has_end:
        bounds.pop("end", None)
    if "start" in bounds:
        if "end" not in bounds and "start" not in roles and table.named({"duration", "length"}):
            raise DataError(
                f"{table.name} has a start and a duration, but no end. Add a column 'end', or "
                f"read the rows as events with {table.argument('time', bounds['start'])}."
            )
        return bounds
    free = [k for k in free if k not in bounds.values()]
    times = [k for k in free if word(table.heading(k)) in _TIME_WORDS | {"t"}]
    times = times or [k for k in free if _TIME_WORDS & set(name_parts(table.heading(k)))]
    dates = [k for k in free if _holds_dates(source, k)]
    # After two columns that can name the actors, "from" and "to" are times.
    pair = _from_and_to(table, free if "sender" in roles else free[2:])
    if pair and not times and set(dates) <= set(pair.values()):
        return pair
    numbered = [table.heading(k)[-1:].isdigit() for k in times]  # as in time1 and time2
    if not bounds and (numbered == [True, True] or (not times and len(dates) == 2)):
        return dict(zip(("start", "end"), times or dates, strict=True))
    role = "start" if bounds else "time"
    return bounds | _the_one(table, times or dates, role, role)


def _report_merged_kinds(table: Table, unread: Collection[int], is_directed: bool) -> None:
    for k in table.named(_KIND_WORDS):
        kinds = table.distinct(k) if k in unread else set()
        if "undirected" in kinds and is_directed:
            doubt = "calls ties undirected, but they were read as directed. Pass directed=False"
        elif len(kinds) > 1:
            doubt = (
                "may hold kinds of tie, but all rows were read as one network. Pass "
                + table.argument("relation", k)
            )
        else:
            continue
        warn(
            f"Column {table.title(k)} of {table.name} {doubt}, or relation=False if that is right.",
            DataWarning,
        )


def _report_possible_end(source: LongTable, roles: Mapping[str, int]) -> None:
    """Warn of an unread column that may say when the ties end."""
    table = source.table
    for k in _free(table, roles):
        if "start" in roles:
            is_suspect = k > roles["start"] and any(
                cell[:1].isdigit() for cell in table.cells[:, k]
            )
        else:
            is_suspect = bool(_TIME_WORDS & set(name_parts(table.heading(k))))
        if is_suspect or _holds_dates(source, k):
            warn(
                f"Column {table.title(k)} of {table.name} is not read, but may say when ties end. "
                f"Settle it with {table.argument('end', k)} or end=False.",
                DataWarning,
            )


def tie_roles(
    source: LongTable, given: Mapping[str, Choice], *, two_mode: bool, is_directed: bool
) -> dict[str, int]:
    """Return the column of each role: as `given`, else by its name, else by the columns' order."""
    table, roles = source.table, _given_roles(source.table, given)
    if "time" in roles and ("start" in roles or "end" in roles):
        raise DataError("Pass time= for events, or start= and end= for spells, but not both.")
    for role, words in (("weight", _WEIGHT_WORDS), ("relation", _RELATION_WORDS)):
        if given[role] is None:
            found = [k for k in table.named(words) if k not in roles.values()]
            roles |= _the_one(table, found, role, role)
    if "time" not in roles and not ("start" in roles and "end" in roles):
        roles |= _named_times(source, roles, has_end=given["end"] is not False)
    if two_mode:
        ends = named_ends(table, roles.get("sender"), roles.get("receiver"), list(roles.values()))
        roles |= _given_roles(table, dict(zip(("sender", "receiver"), ends, strict=True)))
    roles |= infer_ends(table, roles, _free(table, roles))
    spare = [k for k in _free(table, roles) if table.header is None or table.header[k]]
    if "time" not in roles and "start" not in roles and len(spare) <= 2:
        in_order = ["start", "end"] if spare[1:] or "end" in roles else ["time"]
        in_order = ["time"] if given["end"] is False else in_order
        roles = dict(zip(in_order, spare, strict=False)) | roles
    if "sender" not in roles or "receiver" not in roles or not set(roles) & set(TIME_ROLES):
        raise DataError(
            f"{table.name} has the columns {some_of(range(table.cells.shape[1]), table.title)}. "
            "It needs a sender, a receiver, and a time or a start and an end. Name them with "
            "sender=, receiver=, and time= or start= and end=."
        )
    if given["relation"] is None and "relation" not in roles:
        _report_merged_kinds(table, _free(table, roles), is_directed)
    if "end" not in roles and given["end"] is None and given["time"] is None:
        _report_possible_end(source, roles)
    for k in _free(table, roles):
        if not two_mode and may_restart_ids(table, k, [roles["sender"], roles["receiver"]], []):
            warn(
                f"Column {table.title(k)} of {table.name} is not read. If it holds classes whose "
                "ids restart, make a panel from each class's rows. Otherwise drop the column.",
                DataWarning,
            )
    return roles


def _actor_column(table: Table, free: Sequence[int], tied: Collection[str]) -> int:
    """Return the column that names the most of those who have ties, given their loose spellings."""
    named = [k for k in free if columns.names_an_identifier(table.heading(k))]
    named += [k for k in free if columns.role_of(table.heading(k)) == "sender"]
    shared = {k: len(table.distinct(k).intersection(tied)) for k in [*named, *free[:1]]}
    # A first column with another name may be a variable whose values are labels by chance.
    fitting = [k for k, count in shared.items() if count and (k in named or 2 * count >= len(tied))]
    if not fitting:
        raise DataError(
            f"No column of {table.name} clearly names the actors of the ties, such as "
            f"{some_of(sorted(tied)[:3])}. Name it with actor=. If the labels are a DataFrame's "
            "index, give that a name."
        )
    return max(fitting, key=shared.__getitem__)


def variable_and_value(table: Table) -> list[int]:
    """Return the two columns of a table whose every row gives one variable's name and value."""
    names, values = table.named({"variable", "attribute"}), table.named({"value"})
    return names + values if len(names) == len(values) == 1 else []


def attribute_roles(
    table: Table,
    actor: Choice,
    wave: Choice,
    time: Any,
    *,
    tied: Collection[str],
    tie_time: str,
    n_waves: int,
) -> dict[str, int]:
    """Return the column of the "actor", and any of a "wave", a "time", or a "start" and "end".

    `tied` has the loose spellings of those who have ties, and `tie_time` is the name of the ties'
    column of times.
    """
    given: dict[str, Choice] = {"actor": actor, "wave": wave}
    if isinstance(time, list | tuple) and len(time) == 2:
        given |= {"start": time[0], "end": time[1]}
    else:
        given["time"] = time
    roles = _given_roles(table, given)
    if "wave" in roles and set(roles) & set(TIME_ROLES):
        raise DataError("Pass wave= or attribute_time= for the attributes, but not both.")
    names = (_TIME_WORDS | {"t", word(tie_time)}) - {""}
    times = [k for k in table.named(names) if k not in roles.values()]
    if "actor" not in roles:
        free = [k for k in _free(table, roles) if k not in times and not _bound(table.heading(k))]
        roles["actor"] = _actor_column(table, free, tied)
    if len(roles) > 1 or time is False:
        return roles
    waves = [] if wave is False else table.named({"wave"})
    if waves and word(tie_time) != "wave":
        return roles | {"wave": waves[0]}
    own = roles["actor"]
    is_long = columns.as_frame(table, [own]).duplicated().any()
    free = [k for k in _free(table, roles) if k not in variable_and_value(table)]
    bounds = _named_bounds(table, free, "attribute_time") or _from_and_to(table, free)
    if "start" in bounds and not (is_long and times):
        return roles | bounds
    if not is_long:
        if times:
            warn(
                f"Each actor has one row in {table.name}, so column {table.title(times[0])} was "
                f"read as a variable. Settle it with {table.argument('attribute_time', times[0])} "
                "or attribute_time=False.",
                DataWarning,
            )
        return roles
    same = [k for k in times if word(table.heading(k)) == word(tie_time)]
    second = [k for k in free[:1] if not columns.determines(table, [own], k)]
    if not (found := _the_one(table, same or times or second, "time", "attribute_time")):
        return roles
    counts_waves = table.distinct(found["time"]) == {str(k + 1) for k in range(n_waves)}
    return roles | ({"wave": found["time"]} if counts_waves and wave is None else found)
