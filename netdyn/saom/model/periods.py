"""A panel's waves as periods: where simulations start, and which changes count.

`docs/data.md` states these conventions for users.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from netdyn._kernels import spec
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.groups import Groups
from netdyn.data.pairs import PairValues
from netdyn.data.panel import Panel


class Presence(NamedTuple):
    """Who takes part in one period."""

    at_start: Flags
    at_end: Flags
    events: tuple[tuple[float, int, bool], ...]
    keeps_absent: bool


def _spells(panel: Panel) -> list[tuple[int, float, float]]:
    return [(i, *spell) for i, spells in enumerate(panel.presence or ()) for spell in spells]


def _flags(panel: Panel, actors: list[int]) -> Flags:
    flags = np.full(panel.n_actors, panel.presence is None)
    flags[actors] = True
    return flags


def present_in_wave(panel: Panel, wave: int) -> Flags:
    """Who was there to be observed. Waves are counted from 0."""
    return _flags(panel, [i for i, enter, leave in _spells(panel) if enter <= wave + 1 <= leave])


def presence(panel: Panel, period: int) -> Presence:
    """Who acts at the period's start, whose simulated changes count, and who comes and goes."""
    start, end = period + 1, period + 2
    spells = [(i, enter, leave) for i, enter, leave in _spells(panel) if enter < leave]
    events = sorted(
        (time - start, i, joins)
        for i, enter, leave in spells
        for time, joins in ((enter, True), (leave, False))
        if start < time < end
    )
    keeps_absent = panel.presence is not None and panel.absent_actors == "kept"
    if keeps_absent:  # RSiena ignores a departure at the very time of a wave until the next one
        at_start = present_in_wave(panel, period)
    else:
        at_start = _flags(panel, [i for i, enter, leave in spells if enter <= start < leave])
    at_end = at_start | (keeps_absent and not events)
    for _, i, joins in events:
        at_end[i] = joins
    return Presence(at_start, at_end, tuple(events), keeps_absent)


def _union(*keys: Integers) -> Integers:
    return reduce(np.union1d, keys)


def _without(keys: Integers, others: Integers) -> Integers:
    return np.setdiff1d(keys, others, assume_unique=True)


def _within(keys: Integers, others: Integers) -> Integers:
    return np.intersect1d(keys, others, assume_unique=True)


def with_structure(ties: Integers, wave: PairValues) -> Integers:
    """The ties, with the wave's structural values put in."""
    return _union(_without(ties, wave.structural), _within(wave.ties, wave.structural))


def _absent_pairs(panel: Panel, wave: PairValues, present: Flags) -> Integers:
    """The pairs whose value in this wave is unknown because an actor was absent."""
    ego, alter = np.divmod(wave.missing, panel.n_actors)
    if panel.absent_actors == "removed":
        return wave.missing[~(present[ego] & present[alter])]
    # RSiena goes by the absent actor's own row, and treats the reverse pairs alike.
    own = ~present[ego]
    reverse = _without(np.sort(alter[own] * panel.n_actors + ego[own]), wave.structural)
    return _union(wave.missing[own], reverse)


def _imputed_waves(panel: Panel, name: str) -> Iterator[tuple[Integers, Integers]]:
    """For each wave, its ties after imputation and its missing pairs.

    Nothing is missing about an absent actor, who has no ties before joining and the last ones
    after leaving.
    """
    ties, seen = np.empty(0, np.int64), np.zeros(panel.n_actors, bool)
    for number, wave in enumerate(panel.networks[name]):
        present = present_in_wave(panel, number)
        seen |= present
        absent = _absent_pairs(panel, wave, present)
        missing = _without(wave.missing, absent)
        carried = absent[seen[absent // panel.n_actors] & seen[absent % panel.n_actors]]
        if panel.missing_ties == "carry":
            carried = _union(carried, missing)
        ties = _union(_without(wave.ties, absent), _within(ties, carried))
        yield ties, missing


def network_periods(panel: Panel, name: str, max_degree: int | None) -> list[spec.Network]:
    """One network of one group, period by period."""
    n, waves = panel.n_actors, panel.networks[name]
    imputed = list(_imputed_waves(panel, name))
    periods = []
    for k in range(panel.n_waves - 1):
        (start, missing_before), (end, missing_after) = imputed[k : k + 2]
        missing = _union(missing_before, missing_after)
        lagged = _without(start, missing)
        not_compared = _union(missing_after, waves[k + 1].structural)
        forced = with_structure(start, waves[k + 1])
        imposed = _union(_without(start, forced), _without(_without(forced, start), missing))
        carries = panel.missing_ties == "carry"
        periods.append(
            spec.Network(
                senders=n,
                receivers=n,
                start=spec.Snapshot.from_keys(start, n),
                end=spec.Snapshot.from_keys(end, n),
                known=spec.Snapshot.from_keys(
                    _without(start, missing_before) if carries else lagged, n
                ),
                lagged=spec.Snapshot.from_keys(lagged, n),
                base=spec.Snapshot.from_keys(
                    with_structure(with_structure(lagged, waves[k + 1]), waves[k]), n
                ),
                frozen=spec.Rows.from_keys(waves[k].structural, n, n),
                held=spec.Rows.from_keys(
                    _union(missing, waves[k].structural, waves[k + 1].structural), n, n
                ),
                guessed=spec.Rows.from_keys(
                    _without(_within(start, missing_before), not_compared), n, n
                ),
                imposed=spec.Rows.from_keys(_without(imposed, waves[k].structural), n, n),
                unobserved=spec.Rows.from_keys(missing if carries else missing[:0], n, n),
                max_degree=min(max_degree or n, n),
            )
        )
    return periods


def _mode(column: Floats) -> float:
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    return float(values[counts.argmax()])


def imputed_behavior(values: Floats) -> Integers:
    """The actor's previous value, else the next, else the wave's most common one."""
    if np.isnan(values).any():
        filled = pd.DataFrame(values).ffill(axis=1).bfill(axis=1).to_numpy()
        values = np.where(np.isnan(filled), [_mode(column) for column in values.T], filled)
    return values.astype(np.int64)


def behavior_periods(groups: Groups, group: int, name: str) -> list[spec.Behavior]:
    """One behaviour of one group, period by period."""
    panel, scale = groups.panels[group], groups.scale(name)
    values = imputed_behavior(panel.behaviors[name])
    observed = ~np.isnan(panel.behaviors[name])
    keeps_absent = panel.absent_actors == "kept"
    counted = [presence(panel, k).at_end | keeps_absent for k in range(panel.n_waves - 1)]
    return [
        spec.Behavior(
            start=values[:, k],
            end=values[:, k + 1],
            known=observed[:, k] & observed[:, k + 1] & counted[k],
            lowest=int(scale.lowest),
            highest=int(scale.highest),
            center=scale.centers[group],
        )
        for k in range(panel.n_waves - 1)
    ]


def keys_of(rows: spec.Rows, actors: int) -> Integers:
    """The pairs as sorted keys."""
    return np.repeat(np.arange(actors), np.diff(rows.first)) * actors + rows.actor


class Changes(NamedTuple):
    """The observed changes that count: pairs as keys, or actors once for each step."""

    up: Integers
    down: Integers
    could_rise: int  # the pairs or actors that count, by what they could do at the start
    could_fall: int


def observed_changes(data: spec.Network | spec.Behavior, counted: Flags) -> Changes:
    """What changed in one period."""
    if isinstance(data, spec.Behavior):
        steps = (data.end - data.start) * data.known
        up, down = (np.flatnonzero(sign * steps > 0) for sign in (1, -1))
        start = data.start[data.known]
        return Changes(up, down, (start < data.highest).sum(), (start > data.lowest).sum())
    n = data.senders

    def among_present(rows: spec.Rows) -> Integers:
        keys = keys_of(rows, n)
        return keys[counted[keys // n] & counted[keys % n]]

    held = among_present(data.held)
    before, after = (_without(among_present(graph.out), held) for graph in (data.base, data.end))
    present = int(counted.sum())
    empty = present * (present - 1) - held.size - before.size
    return Changes(_without(after, before), _without(before, after), empty, before.size)
