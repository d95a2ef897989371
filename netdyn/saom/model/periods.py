"""A panel's waves as periods: where simulations start, and which changes count.

`docs/data.md` states these conventions for users.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Rows, Snapshot
from netdyn._kernels.saom import spec
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pair_sets import PairSet, missing_pairs, structural_pairs
from netdyn.data.pairs import NodeSets, PairValues, reverse
from netdyn.data.panel import Panel


class Presence(NamedTuple):
    """Who takes part in one period."""

    at_start: Flags
    at_end: Flags  # whose simulated changes count
    events: tuple[tuple[float, int, bool], ...]  # the time, the actor, and whether it joins
    keeps_absent: bool

    @property
    def counted(self) -> Flags:
        """Whose observed changes count."""
        return self.at_end | self.keeps_absent

    @property
    def acts_last(self) -> Flags:
        """Who can act after the last event. `at_end` differs for absent actors who are kept."""
        present = self.at_start.copy()
        for _, actor, joins in self.events:
            present[actor] = joins
        return present

    @property
    def ends_as_observed(self) -> Flags:
        """Whose recorded values a sample path must end at: those who count, except for leavers."""
        stays_absent = ~self.acts_last
        stays_absent[[actor for _, actor, _ in self.events]] = False
        return self.acts_last | (stays_absent & self.keeps_absent)

    @property
    def time_shares(self) -> Floats:
        """The share of the period in which each actor takes part."""
        shares = self.at_start.astype(float)
        for time, actor, joins in self.events:
            shares[actor] += 1 - time if joins else time - 1
        return shares


def _spells(panel: Panel) -> list[tuple[int, float, float]]:
    return [(i, *spell) for i, spells in enumerate(panel.presence or ()) for spell in spells]


def _flags(panel: Panel, actors: list[int]) -> Flags:
    flags = np.full(panel.n_actors, panel.presence is None)
    flags[actors] = True
    return flags


def present_in_wave(panel: Panel, wave: int) -> Flags:
    """Return who was there to be observed. Waves are counted from 0."""
    return _flags(panel, [i for i, enter, leave in _spells(panel) if enter <= wave + 1 <= leave])


def presence(panel: Panel, period: int) -> Presence:
    """Return who takes part in one of the panel's periods."""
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


def without(keys: Integers, others: Integers) -> Integers:
    """Return the keys that are not among the others."""
    return np.setdiff1d(keys, others, assume_unique=True)


def _within(keys: Integers, others: Integers) -> Integers:
    return np.intersect1d(keys, others, assume_unique=True)


def with_structure(ties: Integers, wave: PairValues) -> Integers:
    """Return the ties, with the wave's structural values put in."""
    structural = structural_pairs(wave)
    return _union(structural.outside(ties), structural.inside(wave.ties))


def absent_pairs(panel: Panel, wave: PairValues, present: Flags) -> Integers:
    """Return the pairs whose value in this wave is unknown because an actor was absent."""
    if present.all() or panel.absent_ties == "missing":
        return np.empty(0, np.int64)
    missing = missing_pairs(wave).keys()
    if panel.absent_actors == "removed":
        return missing[~wave.nodes.among(missing, present)]
    # RSiena goes by the absent actor's own row, and treats the reverse pairs alike.
    own: Integers = missing[~present[wave.nodes.split(missing)[0]]]
    if not wave.nodes.one_mode:
        return own
    return _union(own, structural_pairs(wave).outside(np.sort(reverse(own, wave.actors))))


def imputed_waves(panel: Panel, name: str) -> Iterator[tuple[Integers, PairSet]]:
    """Yield for each wave its ties after imputation, and its missing pairs.

    Nothing is missing about an absent actor, who has no ties before joining and the last ones
    after leaving.
    """
    ties, seen = np.empty(0, np.int64), np.zeros(panel.n_actors, bool)
    for number, wave in enumerate(panel.networks[name]):
        present = present_in_wave(panel, number)
        seen |= present
        absent, missing = absent_pairs(panel, wave, present), missing_pairs(wave)
        if absent.size:
            missing = PairSet(wave.nodes, without(missing.keys(), absent))
        carried = _within(ties, absent[wave.nodes.among(absent, seen)])
        if panel.missing_ties == "carry":
            carried = _union(carried, missing.inside(ties))
        ties = _union(without(wave.ties, absent), carried)
        yield ties, missing


def network_periods(panel: Panel, name: str, max_degree: int | None) -> list[spec.Network]:
    """Return the kernel's data for each period of one group's network."""
    waves, imputed = panel.networks[name], list(imputed_waves(panel, name))
    senders, receivers = waves[0].shape
    rows = partial(Rows.from_keys, senders=senders, receivers=receivers)
    graph = partial(Snapshot.from_keys, senders=senders, receivers=waves[0].second_mode)
    periods = []
    for k in range(panel.n_waves - 1):
        (start, missing_before), (end, missing_after) = imputed[k : k + 2]
        frozen, structural_after = structural_pairs(waves[k]), structural_pairs(waves[k + 1])
        missing = missing_before | missing_after
        lagged, uncounted = missing.outside(start), missing | frozen | structural_after
        not_compared = missing_after | structural_after
        settled = with_structure(start, waves[k + 1])
        # The changes that the end's structural values dictate.
        dictated = _union(without(start, settled), missing.outside(without(settled, start)))
        carries = panel.missing_ties == "carry"
        unobserved = missing if carries else PairSet(missing.nodes, start[:0])
        periods.append(
            spec.Network(
                senders=senders,
                receivers=receivers,
                start=graph(start),
                end=graph(end),
                observed_start=graph(missing_before.outside(start) if carries else lagged),
                lagged=graph(lagged),
                target_start=graph(with_structure(with_structure(lagged, waves[k + 1]), waves[k])),
                frozen=rows(frozen.listed),
                uncounted=rows(uncounted.listed),
                imputed_ties=rows(not_compared.outside(missing_before.inside(start))),
                structural_changes=rows(frozen.outside(dictated)),
                unobserved=rows(unobserved.listed),
                max_degree=min(max_degree or receivers, receivers),
                is_one_mode=waves[0].nodes.one_mode,
                frozen_blocks=frozen.blocks,
                uncounted_blocks=uncounted.blocks,
                unobserved_blocks=unobserved.blocks,
            )
        )
    return periods


def pairs_of(data: spec.Network, name: Literal["frozen", "uncounted", "unobserved"]) -> PairSet:
    """Return one of the kernel's sets of pairs, with those that its blocks stand for."""
    nodes = NodeSets(data.senders, data.receivers, data.is_one_mode)
    listed = keys_of(getattr(data, name), data.receivers)
    return PairSet(nodes, listed, getattr(data, f"{name}_blocks"))


def _mode(column: Floats) -> float:
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    return float(values[counts.argmax()])


def imputed_behavior(panel: Panel, name: str) -> NDArray[Any]:
    """Fill each gap with the actor's previous value, else the next, else the wave's mode.

    A continuous behaviour has the wave's mean in place of its mode. The panel's own `imputed`
    values come before all of these.
    """
    values, is_continuous = panel.behaviors[name], panel.kind(name) == "continuous"
    if name in panel.imputed:
        values = np.where(np.isnan(values), panel.imputed[name], values)
    if np.isnan(values).any():
        filled = pd.DataFrame(values).ffill(axis=1).bfill(axis=1).to_numpy()
        usual = [np.nanmean(column) if is_continuous else _mode(column) for column in values.T]
        values = np.where(np.isnan(filled), usual, filled)
    return values.astype(float if is_continuous else np.int64)


def keys_of(rows: Rows, receivers: int) -> Integers:
    """Return the pairs as sorted keys."""
    return np.repeat(np.arange(rows.first.size - 1), np.diff(rows.first)) * receivers + rows.actor
