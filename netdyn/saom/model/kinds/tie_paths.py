"""What the waves of a network ask of a period's sample paths, given who is present."""

from __future__ import annotations

from functools import reduce

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pair_sets import PairSet, missing_pairs, structural_pairs
from netdyn.data.pairs import NodeSets
from netdyn.saom.model.kinds.base import WHILE_ABSENT, PathEnds, Variable, log_shares
from netdyn.saom.model.periods import absent_pairs, keys_of, present_in_wave, without


def _union(*keys: Integers) -> Integers:
    return reduce(np.union1d, keys)


def _pairs_of(nodes: NodeSets, actors: Flags) -> Integers:
    """Return all pairs that involve one of the flagged actors."""
    chosen, others = np.flatnonzero(actors)[:, None], np.arange(nodes.receivers)
    sent = nodes.join(chosen, others)
    if not nodes.one_mode:
        return sent.ravel()
    is_pair = chosen != others
    return _union(sent[is_pair], nodes.join(others, chosen)[is_pair])


def _stand_ins(network: Variable, period: int, side: int) -> Integers:
    """Return the pairs that only stand in for an absent actor's, at the start (0) or end (1)."""
    group, wave = network.groups.periods[period]
    panel = network.groups.panels[group]
    return absent_pairs(panel, network.ends(period)[side], present_in_wave(panel, wave + side))


def _fixed_by_absence(network: Variable, period: int) -> Integers:
    """Return the pairs whose start value follows from an actor's absence."""
    presence = network.presence[period]
    removed = ~(presence.at_start | presence.keeps_absent)
    return _union(_stand_ins(network, period, 0), _pairs_of(network.nodes(period), removed))


def unknown_starts(network: Variable, period: int) -> Integers:
    """Return the pairs whose start value a path must draw."""
    missing = missing_pairs(network.ends(period)[0]).keys()
    return without(missing, _fixed_by_absence(network, period))


def imputed_start(network: Variable, period: int) -> Integers:
    """Return the ties from which simulations start, before any actor is removed."""
    data = network.periods[period]
    return keys_of(data.start.out, data.receivers)


def after_events(network: Variable, period: int, ties: Integers) -> Integers:
    """Return what becomes of these ties if actors only come and go, and choose nothing."""
    nodes, presence = network.nodes(period), network.presence[period]
    recorded, present = imputed_start(network, period), presence.at_start.copy()
    ties = ties[nodes.among(ties, present | presence.keeps_absent)]
    for _, actor, joins in presence.events:
        present[actor], others = joins, np.arange(nodes.senders) != actor
        if joins:
            is_brought = nodes.among(recorded, present) & ~nodes.among(recorded, others)
            ties = _union(ties, recorded[is_brought])
        else:
            ties = ties[nodes.among(ties, others)]
    return ties


def can_change(network: Variable, period: int, cells: Integers) -> Flags:
    """Return for each pair whether, after the last event, someone is there to change it."""
    acts = network.presence[period].acts_last
    ego, alter = network.nodes(period).split(cells)
    return np.asarray(
        acts[ego] | acts[alter] if network.periods[period].is_undirected else acts[ego]
    )


def _require_possible(network: Variable, period: int, changes: Integers, is_up: bool) -> None:
    for cell in changes[~can_change(network, period, changes)]:
        raise network.impossible(period, cell, is_up, WHILE_ABSENT)
    if changes.size and not network.model._allows(period, is_up):
        only = network.model.only
        cause = "the tie went when one of them left" if is_up else "a joiner brought that tie"
        raise network.impossible(period, changes[0], is_up, f"since {cause}, but only={only!r}")


def _log_prior(network: Variable, period: int) -> Floats:
    """Return the log shares of the empty pairs and of the ties, among the start's free pairs."""
    if network.completes_missing_ties:
        return np.array([0, -np.inf])
    wave = network.ends(period)[0]
    by_absence = PairSet(wave.nodes, _fixed_by_absence(network, period))
    left_out = missing_pairs(wave) | structural_pairs(wave) | by_absence
    ties = left_out.outside(wave.ties).size
    counts = np.array([wave.nodes.pairs - left_out.size - ties, ties])
    return log_shares(counts // 2 if network.periods[period].is_undirected else counts)


def path_ends(network: Variable, period: int) -> PathEnds:
    """Return the conditions on the period's paths, and the fewest steps that meet them."""
    nodes, (before, after) = network.nodes(period), network.ends(period)
    frozen, missing = structural_pairs(before), unknown_starts(network, period)
    unseen = _pairs_of(nodes, ~network.presence[period].ends_as_observed)
    by_absence = PairSet(nodes, _union(_stand_ins(network, period, 1), unseen))
    free = (missing_pairs(after) | structural_pairs(after) | by_absence).without(frozen)
    end, imputed = frozen.outside(without(after.ties, free)), imputed_start(network, period)
    start = without(imputed, missing)
    if not network.model._allows(period, is_up=True):
        start = _union(start, np.intersect1d(missing, end))
    ties = frozen.outside(after_events(network, period, start))
    if network.completes_missing_ties:
        unchanged = by_absence.outside(missing_pairs(after).inside(free))
        end = _union(end, np.intersect1d(ties, unchanged))
        free = without(free, unchanged)
    down, up = without(ties, _union(end, free)), without(end, ties)
    _require_possible(network, period, down, False)
    _require_possible(network, period, up, True)
    # A tie whose end is open stays, unless it might stand in the way of the maximum degree.
    is_bounded = network.periods[period].max_degree < nodes.alters
    if is_bounded and network.model._allows(period, is_up=False):
        open_ties = np.intersect1d(ties, free)
        down = _union(down, open_ties[can_change(network, period, open_ties)])
    adjusted, log_prior = np.setxor1d(imputed, start), _log_prior(network, period)
    signs = np.ones_like(adjusted)
    return PathEnds(free, log_prior, missing, adjusted, signs, down, up, is_bounded)
