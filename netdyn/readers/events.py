"""`Panel.from_events`: a panel from long tables of dated ties and attributes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from netdyn._checks import flag, one_of, some_of
from netdyn._typing import Flags
from netdyn._warn import warn
from netdyn.data.labels import loosely, spelling
from netdyn.data.panel import Panel
from netdyn.errors import DataError, DataWarning
from netdyn.readers.attribute_values import LabelCodes
from netdyn.readers.cells import as_list
from netdyn.readers.columns import Choice
from netdyn.readers.content import FileOptions
from netdyn.readers.event_attributes import DatedAttributes, panel_variables
from netdyn.readers.event_columns import HEADER_WORDS, attribute_roles
from netdyn.readers.event_ties import DatedTies, Relation, by_relation
from netdyn.readers.long_tables import load_long
from netdyn.readers.rosters import gathered_roster, given_roster, places_of
from netdyn.readers.table import Column
from netdyn.readers.times import Clock
from netdyn.readers.windows import Waves, count_waves, read_cuts


def _options_of(table: int, options: FileOptions) -> FileOptions:
    """Return the options for the first or second table. `sheet` may be a pair, one for each."""
    sheet: Any = options.get("sheet")
    if isinstance(sheet, list | tuple) and len(sheet) == 2:
        return {**options, "sheet": sheet[table]}
    return options


def _first_to_last(is_seen: Flags) -> Flags:
    """Return actor x wave, flagged from each actor's first flagged wave to the last."""
    since = np.logical_or.accumulate(is_seen, axis=1)
    until = np.logical_or.accumulate(is_seen[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(since & until)


def _who_is_present(
    rule: str | Literal[False] | None,
    described: DatedAttributes | None,
    has_row: Flags,
    is_listed: Flags,
    relations: Sequence[Relation],
    actors: pd.Index,
) -> Flags:
    """Return actor x wave for the option `presence`, given who has a row of attributes when.

    `is_listed` flags those whom the user lists among a wave's respondents.
    """
    is_dated = described is not None and described.is_dated
    if rule is False or (rule is None and not is_dated):
        return np.ones_like(has_row)
    if is_dated and (is_unobserved := ~has_row.any(axis=0)).any():
        warn(
            f"Nobody has a row of attributes in wave "
            f"{some_of((np.flatnonzero(is_unobserved) + 1).tolist())}, so everyone counts as "
            "present then. If their times are the waves' numbers, name that column with wave=.",
            DataWarning,
        )
        has_row = has_row | is_unobserved
    if rule == "rows" or (rule is None and described is not None and described.are_spells):
        return has_row
    has_row = has_row | is_listed
    has_tie = np.zeros_like(has_row)
    for relation in relations:
        relation.mark_actors(has_tie)
    is_beyond = (has_tie & ~_first_to_last(has_row)).any(axis=1) & has_row.any(axis=1)
    if rule is None and is_beyond.any():
        warn(
            f"{some_of(actors[np.flatnonzero(is_beyond)].tolist())} have ties before their first "
            "or after their last row of attributes, and count as present then. If that is right, "
            "pass presence='span' to turn this warning off. To count them as absent and leave "
            "those ties out, pass presence='rows'.",
            DataWarning,
        )
    return _first_to_last((has_row if is_dated else is_listed) | has_tie)


def _listed_respondents(respondents: Any, actors: pd.Index, has_row: Flags) -> Flags:
    """Return who answered: actor x wave, or a single column for one list that holds throughout."""
    if respondents is None or (isinstance(respondents, str) and respondents in ("all", "rows")):
        return has_row if respondents == "rows" else np.ones_like(has_row)
    if isinstance(respondents, str | Mapping | pd.DataFrame) or not isinstance(
        respondents, Iterable
    ):
        raise DataError(
            "respondents must be a list of labels, a list with such a list for each wave, 'rows' "
            "or 'all'."
        )
    lists, waves = list(respondents), has_row.shape[1]
    if not all(map(is_list_like, lists)) or not lists:
        lists = [lists]
    elif len(lists) != waves:
        raise DataError(f"respondents has {len(lists)} lists, but the cuts give {waves} waves.")
    answered = np.zeros((len(actors), len(lists)), bool)
    for wave, labels in enumerate(lists):
        places = places_of(list(map(spelling, labels)), actors, "respondents")
        answered[places[places >= 0], wave] = True
    return answered


def _report_gaps(is_gap: Flags, actors: pd.Index) -> None:
    """Warn of those in actor x wave whose lack of ties may mean that they did not answer."""
    gaps = [
        f"{some_of(actors[own].tolist())} in wave {wave}"
        for wave, own in enumerate(is_gap.T, 1)
        if own.any()
    ]
    if gaps:
        warn(
            f"Some actors have no row of attributes and send no ties: {'; '.join(gaps)}. They "
            "count as having chosen nobody. If they did not answer, pass respondents='rows', which "
            "makes their ties missing. If their ties are known, pass respondents='all'.",
            DataWarning,
        )


def from_events(
    ties: Any,
    cuts: Iterable[Any],
    attributes: Any = None,
    *,
    window: Any = None,
    closed: Literal["left", "right"] = "left",
    end_included: bool = False,
    outside: Literal["warn", "drop"] = "warn",
    threshold: float | Mapping[str, float] | None = None,
    name: str = "network",
    directed: bool | Mapping[str, bool] = True,
    two_mode: bool | Mapping[str, bool] = False,
    actors: Iterable[Any] | None = None,
    nodes: Iterable[Any] | None = None,
    respondents: Iterable[Any] | Literal["rows", "all"] | None = None,
    behaviors: str | Iterable[str] = (),
    continuous: str | Iterable[str] = (),
    presence: Literal["span", "rows", False] | None = None,
    sender: Column | None = None,
    receiver: Column | None = None,
    time: Column | None = None,
    start: Column | None = None,
    end: Choice = None,
    weight: Choice = None,
    relation: Choice = None,
    actor: Column | None = None,
    wave: Choice = None,
    attribute_time: Choice | tuple[Column, Column] = None,
    columns: Sequence[Column] | None = None,
    missing: Any = None,
    codes: LabelCodes = None,
    date_format: str | None = None,
    timezone: Any = None,
    **options: Unpack[FileOptions],
) -> Panel:
    """Return the panel that a long table of dated ties gives when it is cut into waves.

    **Events** have a sender, a receiver and a time. k cuts give k - 1 waves: wave w has the pairs
    with an event at ``cuts[w - 1] <= time < cuts[w]``.

    **Spells** have a sender, a receiver, a start and an end, either of which may be empty for an
    open end. k cuts give k waves, each with the pairs for which ``start <= cut < end``. A spell
    that ends when it starts holds at that one time.

    Repeated rows make one tie. Self-ties and rows outside all waves are left out, with a warning.

    Parameters
    ----------
    ties
        A DataFrame, a file or a list of rows. Columns are known by their usual names, or else by
        the order sender, receiver, time, or sender, receiver, start, end.
    cuts
        Increasing numbers or dates. Beside dates, a year stands for its first of January.
    attributes
        A table with a row for each actor, or for each actor and wave number, time or spell. A
        dated row belongs to the wave between the cuts around it or, with one wave for each cut,
        to the first cut at or after it. Times that are just 1 to the number of waves count the
        waves. A wave takes an actor's latest value. Text is a category, and a covariate is constant
        if no actor has two different values. Each variable has its own column, or two columns
        named "variable" and "value" hold them all.
    window
        What a wave covers. ``"between"``, the default for events, is the time between two cuts, and
        ``"cumulative"`` all time since the first cut: both give k - 1 waves. ``"at"``, the default
        for spells, is the moment of a cut, and a length such as ``"30 days"`` is that time before a
        cut: both give k waves. A spell counts in every window that it overlaps.
    closed
        Which end of a window belongs to it. With ``"right"``, an event at a cut is in the wave
        that ends there.
    end_included
        Whether a spell still holds at its end, as when that is its last year.
    outside
        ``"drop"`` leaves out the rows that are in no wave without a warning.
    threshold
        The least number of rows in a wave, or sum of their weights, that makes a tie. None: any
        sum above 0. A pair that falls short and has a missing weight is missing.
    name
        The network's name, unless a column of relations gives the names.
    directed, two_mode
        Without direction, the rows of both directions add up. With two modes, the receivers are
        other nodes than the actors. Like `threshold`, each may be a mapping by relation.
    actors, nodes
        The rosters. None: everyone whom either table names, in ascending order, which takes in
        outsiders and leaves out those who have neither ties nor attributes.
    respondents
        Those who answered, if the ties come from a survey: their labels, a list of labels for each
        wave, or ``"rows"`` for those with a row of attributes in the wave. The others' ties are
        missing, apart from any that are listed. None is ``"all"``, with a warning if someone who
        is present in a wave has no row of attributes in it and sends no ties.
    behaviors, continuous
        The attributes that are discrete or continuous behaviours. The others are covariates.
    presence
        ``"span"``: an actor is present from the first to the last wave with a row of attributes
        or a tie. ``"rows"``: in just the waves with a row of attributes. False: always. None is
        ``"span"`` for attributes with waves or times, ``"rows"`` for spells, and else False.
        Absent actors have no ties, and the panel has ``absent_actors="removed"``.
    sender, receiver, time, start, end, weight, relation
        The columns of `ties`, by name or by position from 0. False says that there is no end,
        weight or relation, whatever the columns' names.
    actor, wave, attribute_time, columns, missing, codes
        For `attributes`: the columns of the labels, of the waves' numbers, and of the time (a pair
        for spells, False for none); the variables to read; their codes for a missing value; and
        the numbers for their labels, as in `read_attributes`.
    date_format
        The form of dates in text, such as ``"%d/%m/%Y"``. It is needed unless every date has only
        one reading, or the others in its column show whether the day comes first.
    timezone
        The zone of times that state none. None: the one zone that the others state, if any.
    **options
        The `FileOptions` for both files. `sheet` may be a pair, one for each.
    """
    one_of(closed, ("left", "right"), "closed")
    one_of(presence, (None, "span", "rows", False), "presence")
    warns = one_of(outside, ("warn", "drop"), "outside") == "warn"
    end_included = flag(end_included, "end_included")
    behaviors, continuous = as_list(behaviors), as_list(continuous)
    by_rows = any(isinstance(rule, str) and rule == "rows" for rule in (presence, respondents))
    if attributes is None and (by_rows or behaviors or continuous or codes):
        raise DataError(
            "behaviors=, continuous=, codes=, respondents='rows' and presence='rows' need a table "
            "of attributes."
        )
    roster, second_mode = given_roster(actors), given_roster(nodes, "node")
    cut_times = read_cuts(cuts, date_format)

    given: dict[str, Choice] = {"sender": sender, "receiver": receiver, "time": time}
    given |= {"start": start, "end": end, "weight": weight, "relation": relation}
    words = [*given.values(), actor, wave, *HEADER_WORDS]
    source = load_long(ties, "the table of ties", _options_of(0, options), words)
    two_mode = two_mode or second_mode is not None
    tied = DatedTies(source, given, name, directed, two_mode, date_format)
    if window is None:
        window = "between" if "time" in tied.times else "at"
    described, times = None, list(tied.times.values())
    if attributes is not None:
        source = load_long(attributes, "the table of attributes", _options_of(1, options), words)
        roles = attribute_roles(
            source.table,
            actor,
            wave,
            attribute_time,
            tied=set(map(loosely, tied.labels)),
            tie_time=tied.time_heading,
            n_waves=count_waves(cut_times, window),
        )
        described = DatedAttributes(source, roles, columns, missing, codes, date_format)
        times += described.times.values()

    clock = Clock(cut_times, times, timezone)
    waves = Waves.at_cuts(cut_times, clock, window, closed, end_included, warns)
    if roster is None:
        gather = gathered_roster if described is None else described.roster
        roster = gather(tied.labels, tied.table.name)
    relations = tied.relations(roster, second_mode, waves.place(tied.table, tied.times)[1])
    variables: Mapping[str, Any] = {}
    has_row = np.zeros((len(roster), waves.n_waves), bool)
    if described is not None:
        variables, has_row = described.by_wave(roster, waves)
    answered = _listed_respondents(respondents, roster, has_row)
    is_by_wave = answered.shape == has_row.shape and not isinstance(respondents, str | None)
    is_listed = answered if is_by_wave else np.zeros_like(has_row)
    is_present = _who_is_present(presence, described, has_row, is_listed, relations, roster)
    if respondents is None and described is not None and described.is_dated:
        is_heard = has_row | ~has_row.any(axis=0)  # a wave without any row says nothing
        for own in relations:
            own.mark_actors(is_heard, only_senders=True)
        # With presence=False the user has said what holds outside an actor's rows.
        is_expected = _first_to_last(has_row) if presence is False else is_present
        _report_gaps(is_expected & ~is_heard, roster)
    thresholds = by_relation(threshold, tied.names, None, "threshold")
    return Panel(
        {
            own.name: own.network(roster, is_present, answered, thresholds[own.name])
            for own in relations
        },
        actors=roster,
        presence=None if is_present.all() else is_present,
        absent_actors="kept" if is_present.all() else "removed",
        **panel_variables(variables, behaviors, continuous),
    )
