"""A first path for networks with constraints between them.

A constraint concerns one pair of nodes at a time. So each pair is a small puzzle of its own: to
choose its missing start values, and an order of its changes, that pass through allowed states only.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from netdyn._typing import Integers
from netdyn.data.pairs import reverse
from netdyn.errors import DataError
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.kinds import tie_paths
from netdyn.saom.model.kinds.base import PathEnds, Variable
from netdyn.saom.model.periods import pairs_of
from netdyn.saom.model.process import Process

_State = tuple[int, ...]  # a value for each of the pair's ties
_Rule = tuple[int, int, int, int]  # a tie and its value, which exclude another tie's value


class _Tie(NamedTuple):
    """What is given about one tie of a pair. Each field is 0 or 1."""

    start: int
    is_missing: int  # at the start
    from_0: int  # its value after the period's events, if it starts at 0
    from_1: int
    may_rise: int
    may_fall: int
    end: int  # as it would be without constraints
    ends_freely: int


class Change(NamedTuple):
    """One step of the first path. Its time is a share of what follows the last event."""

    network: str
    cell: int
    time: float


def _ties(network: Variable, period: int, ends: PathEnds | None, cells: Integers) -> Integers:
    """Return the fields of `_Tie` for each cell. A network without a model has no `ends`."""
    data = network.periods[period]
    start = tie_paths.imputed_start(network, period)
    has = partial(np.isin, cells)
    from_0, from_1 = (has(tie_paths.after_events(network, period, x)) for x in (cells[:0], cells))
    if ends is None:
        never, always = np.zeros(cells.size, bool), np.ones(cells.size, bool)
        return np.column_stack([has(start), never, from_0, from_1, never, never, never, always])
    is_frozen = pairs_of(data, "frozen").has(cells)
    is_open = ~is_frozen & tie_paths.can_change(network, period, cells)
    first = has(start) ^ has(ends.adjusted)
    end = np.where(first, from_1, from_0) ^ has(ends.down) ^ has(ends.up)
    directions = [is_open & network.model._allows(period, is_up) for is_up in (True, False)]
    return np.column_stack(
        [first, has(ends.missing), from_0, from_1, *directions, end, has(ends.free) | is_frozen]
    )


def _breaks(rules: Sequence[_Rule], state: _State, tie: int) -> bool:
    return any(k == tie and (state[k], state[other]) == (a, b) for k, a, other, b in rules)


def _routes(rules: Sequence[_Rule], ties: Sequence[_Tie], start: _State) -> dict[_State, _State]:
    """Return for each state within reach the ties that change on a shortest way to it."""
    routes: dict[_State, _State] = {start: ()}
    queue = [start]
    for state in queue:
        # Ties are broken first, which leaves room under a maximum degree.
        for k in sorted(range(len(ties)), key=lambda k: -state[k]):
            after = (*state[:k], 1 - state[k], *state[k + 1 :])
            is_open = ties[k].may_fall if state[k] else ties[k].may_rise
            if is_open and after not in routes and not _breaks(rules, after, k):
                routes[after] = (*routes[state], k)
                queue.append(after)
    return routes


def _solve(rules: Sequence[_Rule], ties: Sequence[_Tie]) -> tuple[_State, _State, _State] | None:
    """Return one pair's start, its state after the events, and the ties that then change."""
    choices = [(tie.start, 1 - tie.start) if tie.is_missing else (tie.start,) for tie in ties]
    for start in product(*choices):
        if any(tie.is_missing and _breaks(rules, start, k) for k, tie in enumerate(ties)):
            continue
        settled = tuple(t.from_1 if x else t.from_0 for t, x in zip(ties, start, strict=True))
        candidates = []
        for end, route in _routes(rules, ties, settled).items():
            differing = [tie for tie, x in zip(ties, end, strict=True) if x != tie.end]
            if all(tie.ends_freely for tie in differing):
                candidates.append((len(differing), route))
        if candidates:
            return start, settled, min(candidates)[1]
    return None


def _times(is_up: Sequence[bool], generator: np.random.Generator) -> Iterator[float]:
    """Yield rising times, in the first third for losses before any gain and in the last for gains
    after every loss. Then all pairs make room under a maximum degree before any needs it."""
    for k, share in enumerate(np.sort(generator.random(len(is_up)))):
        third = 0 if not any(is_up[: k + 1]) else 2 if all(is_up[k:]) else 1
        yield (third + share) / 3


def linked_networks(constraints: Sequence[Constraint]) -> list[list[str]]:
    """Return the sets of networks that constraints connect."""
    sets: list[set[str]] = []
    for constraint in constraints:
        linked = [names for names in sets if names & set(constraint.networks)]
        sets = [names for names in sets if names not in linked]
        sets.append(set(constraint.networks).union(*linked))
    return [sorted(names) for names in sets]


def allowed_path(
    process: Process,
    period: int,
    names: Sequence[str],
    ends: Mapping[str, PathEnds],
    generator: np.random.Generator,
) -> tuple[dict[str, Integers], list[Change]]:
    """Return for linked networks the cells whose start must differ from `ends`, and the steps."""
    networks = {name: process.all_variables[name] for name in names}
    nodes = networks[names[0]].nodes(period)
    modelled = [ends[name] for name in names if name in ends]
    pairs = np.unique(np.concatenate([np.r_[e.missing, e.down, e.up] for e in modelled]))
    undirected = [name for name in names if networks[name].periods[period].is_undirected]
    sides = [pairs]
    if undirected:  # an edge is constrained by the ties in both directions
        pairs = np.unique(np.minimum(pairs, reverse(pairs, nodes.senders)))
        sides = [pairs, reverse(pairs, nodes.senders)]
    places = [(n, side) for n in names for side in range(1 if n in undirected else len(sides))]
    rules: list[_Rule] = []
    for constraint, side in product(process.constraints, range(len(sides))):
        if constraint.networks[0] in networks:
            k, other = (
                places.index((n, 0 if n in undirected else side)) for n in constraint.networks
            )
            value, other_value = constraint.excluded
            rules += [(k, value, other, other_value), (other, other_value, k, value)]
    given = [_ties(networks[name], period, ends.get(name), sides[side]) for name, side in places]
    solve = cache(partial(_solve, rules))  # most pairs pose one of a few puzzles
    adjusted: dict[str, list[int]] = {name: [] for name in names}
    changes = []
    for pair, rows in enumerate(np.stack(given, axis=1).astype(int).tolist()):
        ties = tuple(_Tie(*row) for row in rows)
        if (solution := solve(ties)) is None:
            raise _no_order(process, period, names, pairs[pair])
        start, settled, route = solution
        cells = [
            [side[pair] for side in sides] if name in undirected else [sides[own][pair]]
            for name, own in places
        ]
        for k, (name, _) in enumerate(places):
            if start[k] != ties[k].start:
                adjusted[name] += cells[k]
        is_up = [(settled[k] + route[:step].count(k)) % 2 == 0 for step, k in enumerate(route)]
        for k, time in zip(route, _times(is_up, generator), strict=True):
            changes += [Change(places[k][0], cell, time) for cell in cells[k]]
    return {name: np.array(cells, np.int64) for name, cells in adjusted.items()}, changes


def _no_order(process: Process, period: int, names: Sequence[str], pair: int) -> DataError:
    groups, group = process.groups, process.groups.periods[period][0]
    ends = process.all_variables[names[0]].nodes(period).split(pair)
    sender, receiver = (
        groups.labels(mode, group).tolist()[node]
        for mode, node in zip(groups.modes[names[0]], ends, strict=True)
    )
    rules = " and ".join(repr(rule) for rule in process.constraints if rule.networks[0] in names)
    return DataError(
        f"In {process.period_name(period)}, the pair {sender!r} -> {receiver!r} cannot get from "
        f"its values in one wave to those in the next, one tie at a time, without breaking {rules}."
    )
