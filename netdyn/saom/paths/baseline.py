"""The exact likelihood of an actor-oriented model in which every effect is 0.

An actor then picks each option with the same chance, whatever the others do. If the options do not
depend on the state, each tie toggles at a Poisson rate of its own, so the ties are independent.
Else the actors are, and each is a small birth-and-death process.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from netdyn._typing import Flags, Floats, Integers
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import ModelError
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.kinds import tie_paths
from netdyn.saom.model.kinds.base import PathEnds, Variable
from netdyn.saom.model.periods import pairs_of
from netdyn.saom.model.process import Process

_NEGLIGIBLE = 1e-12  # the share of a probability that a truncated series may leave out


def _restriction(network: Variable, period: int) -> str | None:
    """Return the option by which the number of an actor's choices depends on the state, if any."""
    if network.model._direction(period):
        return "only="
    is_bounded = network.periods[period].max_degree < network.nodes(period).alters
    return "max_degree=" if is_bounded else None


def require_baseline(process: Process) -> None:
    """Refuse a process whose ties and actors both depend on each other even without effects."""
    obstacles = [f"the constraint {constraint!r}" for constraint in process.constraints]
    for name, variable in process.variables.items():
        for period, data in enumerate(variable.periods if variable.subject == "network" else ()):
            option = _restriction(variable, period)
            if option and data.is_undirected:
                obstacles.append(f"{option} in the undirected network {name!r}")
            elif option and variable.presence[period].events:
                obstacles.append(f"{option} in {name!r} and presence= that changes within a period")
    if obstacles:
        raise ModelError(
            f"log_likelihood=True is not supported with {obstacles[0]}: the likelihood is then "
            "unknown even without effects, so path sampling has no start. Compare nested models "
            "with nd.likelihood_ratio_test."
        )


def option_rate(model: Specification, options: Floats) -> Floats:
    """Return how often an actor with so many possible changes makes each, at a period rate of 1."""
    if ObjectiveRate() in model.rate:  # the actor's rate is then the number of options
        return np.ones_like(options, float)
    return np.asarray(1 / np.maximum(options + model.allow_no_change, 1))


def _birth_and_death(
    start: Floats, births: Sequence[Floats], deaths: Sequence[Floats], is_end: Flags
) -> float:
    """Return the chance that counts with this distribution reach an end state after unit time.

    Each count has an axis, and intensities by state. The series (uniformisation) has no negative
    terms, so that tiny chances are accurate too.
    """
    leaving = np.sum([*births, *deaths], axis=0)
    fastest, now, total = float(leaving.max()), start, 0.0
    if fastest == 0:
        return float(start[is_end].sum())
    for jumps in count():
        weight = math.exp(jumps * math.log(fastest) - fastest - math.lgamma(jumps + 1))
        total += weight * float(now[is_end].sum())
        if special.pdtrc(jumps, fastest) <= _NEGLIGIBLE * total:
            break
        moved = now * (fastest - leaving)
        for axis, (birth, death) in enumerate(zip(births, deaths, strict=True)):
            moved += np.roll(now * birth, 1, axis) + np.roll(now * death, -1, axis)
        now = moved / fastest
    return total


def _of_behavior(behavior: Variable, period: int, rate: float) -> float:
    data, model, ends = behavior.periods[period], behavior.model, behavior.path_ends(period)
    levels = np.arange(data.lowest, data.highest + 1)
    rises = (levels < data.highest) & model._allows(period, is_up=True)
    falls = (levels > data.lowest) & model._allows(period, is_up=False)
    options = rises.astype(float) + falls
    if model.boundary == "absorbing":  # a step beyond the scale is one more option
        options[[0, -1]] += 1
    each, total = rate * option_rate(model, options), 0.0
    for actor, share in enumerate(behavior.presence[period].time_shares):
        if actor not in ends.free:
            known = (levels == data.start[actor]).astype(float)
            start = np.exp(ends.log_prior) if actor in ends.missing else known
            births, deaths = [share * each * rises], [share * each * falls]
            total += np.log(_birth_and_death(start, births, deaths, levels == data.end[actor]))
    return total


class _Row(NamedTuple):
    """One actor's ties that are not structural."""

    alters: Integers
    start: Floats  # the chance of a tie
    recorded: Flags  # the ties that a joiner brings
    end: Flags
    is_free: Flags  # whether the tie may end at either value
    structural_ties: int


class _Ties:
    """One period of a network, an actor at a time, so that nothing has size n squared."""

    def __init__(self, network: Variable, period: int, rate: float) -> None:
        self.model, self.data, self.rate = network.model, network.periods[period], rate
        self.nodes, self.presence = network.nodes(period), network.presence[period]
        self.period = period
        self.ends: PathEnds = network.path_ends(period)
        self.frozen = pairs_of(self.data, "frozen")
        self.recorded = tie_paths.imputed_start(network, period)
        self.start = np.setxor1d(self.recorded, self.ends.adjusted)
        settled = tie_paths.after_events(network, period, self.start)
        self.end = np.union1d(np.setdiff1d(settled, self.ends.down), self.ends.up)
        # Who is present between one event and the next, and for how long.
        self.present = [self.presence.at_start]
        for _, actor, joins in self.presence.events:
            self.present.append(self.present[-1].copy())
            self.present[-1][actor] = joins
        self.spells = np.diff([0, *(time for time, _, _ in self.presence.events), 1])
        self.toggle_rates = list(map(self._toggle_rates, self.present))

    def _toggle_rates(self, present: Flags) -> Floats:
        """Return how often each actor toggles any one tie, if every toggle is allowed."""
        available = present | self.presence.keeps_absent
        options = self.nodes.alters_among(available) - self.frozen.row_sizes(available)
        return np.asarray(present * self.rate * option_rate(self.model, options.astype(float)))

    def row(self, ego: int) -> _Row:
        """Return what the waves say about the ego's ties."""
        cells = self.nodes.join(ego, np.arange(self.nodes.receivers))

        def among(keys: Integers) -> Flags:
            first, last = np.searchsorted(keys, [cells[0], cells[-1] + 1])
            return np.isin(cells, keys[first:last])

        is_there = self.nodes.among(cells, self.presence.at_start | self.presence.keeps_absent)
        chance = math.exp(self.ends.log_prior[1])
        start = np.where(among(self.ends.missing), chance, among(self.start))
        start[~is_there] = 0
        is_open = ~self.frozen.has(cells)
        structural_ties = int(start[~is_open].sum())
        if self.nodes.one_mode:
            is_open[ego] = False
        flags = (among(keys)[is_open] for keys in (self.recorded, self.end, self.ends.free))
        recorded, end, is_free = flags
        return _Row(
            np.flatnonzero(is_open), start[is_open], recorded, end, is_free, structural_ties
        )

    def of_independent_ties(self, ego: int) -> float:
        """Return the log probability of the ego's ties. An edge counts for its lower end."""
        row = self.row(ego)
        cells, tied = self.nodes.join(ego, row.alters), row.start
        for k, (present, rates) in enumerate(zip(self.present, self.toggle_rates, strict=True)):
            if k > 0:
                _, actor, joins = self.presence.events[k - 1]
                is_involved = ~self.nodes.among(cells, np.arange(present.size) != actor)
                is_brought = is_involved & row.recorded & self.nodes.among(cells, present)
                tied = np.where(is_brought, 1, tied) if joins else np.where(is_involved, 0, tied)
            rate = rates[ego] + (rates[row.alters] if self.data.is_undirected else 0)
            is_open = self.nodes.among(cells, present | self.presence.keeps_absent)
            odd_toggles = -np.expm1(-2 * rate * is_open * self.spells[k]) / 2
            tied = tied + odd_toggles * (1 - 2 * tied)
        counts = ~row.is_free & ((row.alters > ego) | (not self.data.is_undirected))
        return float(np.log(np.where(row.end, tied, 1 - tied)[counts]).sum())

    def of_restricted_ties(self, ego: int) -> float:
        """Return the same under `only` or `max_degree`, in a directed network without events.

        It is enough to count the ego's ties in three classes: those that must end as a tie, those
        that must not, and those that may do either.
        """
        row, presence = self.row(ego), self.presence
        cells = self.nodes.join(ego, row.alters)
        is_open = self.nodes.among(cells, presence.at_start | presence.keeps_absent)
        seen = is_open & ~row.is_free
        classes = [seen & row.end, seen & ~row.end, is_open & row.is_free]
        sizes = [int(members.sum()) for members in classes]
        room = self.data.max_degree - row.structural_ties
        chance, starts = math.exp(self.ends.log_prior[1]), []
        for members, size in zip(classes, sizes, strict=True):
            known = int((row.start[members] == 1).sum())
            unknown = np.count_nonzero(row.start[members]) - known
            starts.append(stats.binom.pmf(np.arange(min(size, room) + 1) - known, unknown, chance))
        counts = np.indices([part.size for part in starts])
        degree = counts.sum(axis=0)
        start = reduce(np.multiply.outer, starts) * (degree <= room)
        may_rise = (degree < room) & self.model._allows(self.period, is_up=True)
        gains = [(size - ties) * may_rise for size, ties in zip(sizes, counts, strict=True)]
        losses = list(counts * self.model._allows(self.period, is_up=False))
        options = np.sum([*gains, *losses], axis=0, dtype=float)
        each = presence.at_start[ego] * self.rate * option_rate(self.model, options)
        births, deaths = ([each * ways for ways in part] for part in (gains, losses))
        is_end = (counts[0] == sizes[0]) & (counts[1] == 0)
        return float(np.log(_birth_and_death(start / start.sum(), births, deaths, is_end)))


def _of_network(network: Variable, period: int, rate: float) -> float:
    ties = _Ties(network, period, rate)
    of_actor = (
        ties.of_restricted_ties if _restriction(network, period) else ties.of_independent_ties
    )
    return sum(map(of_actor, range(ties.nodes.senders)))


def log_likelihood(process: Process, theta: Floats) -> float:
    """Return the log likelihood at the period rates in `theta`, with all else taken to be 0."""
    total = 0.0
    for period, coefficients in enumerate(process.coefficients(theta)):
        rates = coefficients[process.layout.columns[period].rate_columns]
        for variable, rate in zip(process.variables.values(), rates, strict=True):
            of_variable = _of_network if variable.subject == "network" else _of_behavior
            total += of_variable(variable, period, float(rate))
    return float(total)
