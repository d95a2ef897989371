"""A directed or two-mode network: an actor may make or break one outgoing tie."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Rows, Snapshot
from netdyn._kernels.saom import spec
from netdyn._typing import Flags, Integers
from netdyn.data.pair_sets import PairSet, missing_pairs, structural_pairs
from netdyn.data.pairs import STRUCTURAL_ZERO, NodeSets, PairValues
from netdyn.data.panel import Panel
from netdyn.effects.base import Effect
from netdyn.effects.rates import ObjectiveRate
from netdyn.effects.structure import NetworkCount
from netdyn.errors import DataError, ModelError
from netdyn.results.groups import actor_coordinate
from netdyn.saom.model.blocks import with_block_view
from netdyn.saom.model.kinds import base, tie_paths
from netdyn.saom.model.periods import keys_of, network_periods, pairs_of, with_structure, without

_FEWEST_TIES = 20  # with fewer ties or empty pairs, a lack of correlation can be chance
_LARGEST_EXPONENT = 300  # keeps a start rate, and its square, finite


class DirectedNetwork(base.Variable):
    """A variable with one cell for each ordered pair of a sender and a receiver."""

    subject, noun, cell_noun, panel_argument = "network", "network", "pair of", "networks"
    model_options: ClassVar[tuple[str, ...]] = ("allow_no_change", "only", "max_degree")

    def waves(self, panel: Panel) -> Sequence[PairValues]:
        return panel.networks[self.name]

    def nodes(self, period: int) -> NodeSets:
        first: PairValues = self.ends(period)[0]
        return first.nodes

    def _periods(self, group: int) -> list[spec.Network]:
        return network_periods(self.groups.panels[group], self.name, self.model.max_degree)

    def completed(self, period: spec.Period, index: int) -> spec.Period:
        return with_block_view(period, index)

    def _end_ties(self, data: spec.Network, log: NDArray[Any]) -> Integers:
        """Return the network after one draw's changes, as sorted keys."""
        log = self.in_every_cell(log)
        keys = log["ego"].astype(np.int64) * data.receivers + log["alter"]
        cells, values = base.last_values(keys, log["value"])
        start = keys_of(data.start.out, data.receivers)
        kept = start[np.append(cells, -1)[np.searchsorted(cells, start)] != start]
        return np.sort(np.append(kept, cells[values == 1]))

    def _receivers(self, group: int) -> pd.Index:
        return self.groups.labels(self.groups.modes[self.name][1], group)

    def _counted(self, period: int, rows: Rows) -> Integers:
        """Return those of the pairs whose actors' changes count."""
        nodes = self.nodes(period)
        keys = keys_of(rows, nodes.receivers)
        return keys[nodes.among(keys, self.presence[period].counted)]

    def _changes(self, period: int) -> base.Changes:
        data, counted = self.periods[period], self.presence[period].counted
        uncounted = pairs_of(data, "uncounted")
        before = uncounted.outside(self._counted(period, data.target_start.out))
        after = uncounted.outside(self._counted(period, data.end.out))
        pairs = int(counted.sum()) * self.nodes(period).alters_among(counted)
        empty = pairs - int(uncounted.row_sizes(counted).sum()) - before.size
        return base.Changes(without(after, before), without(before, after), empty, before.size)

    def require_suitable_model(self) -> None:
        if (max_degree := self.model.max_degree) is None:
            return
        for group, panel in enumerate(self.groups.panels):
            for number, wave in enumerate(self.waves(panel), 1):
                degrees = np.bincount(wave.nodes.split(wave.ties)[0], minlength=wave.actors)
                if degrees.max() > max_degree:
                    raise DataError(
                        f"Actor {panel.actors.tolist()[degrees.argmax()]!r}"
                        f"{self.groups.where(group)} sends {degrees.max()} ties in network "
                        f"{self.name!r}, wave {number}, which is above max_degree={max_degree}."
                    )

    def require_suitable_waves(self) -> None:
        for group, panel in enumerate(self.groups.panels):
            for number, wave in enumerate(self.waves(panel), 1):
                missing = missing_pairs(wave).size
                if missing and missing + structural_pairs(wave).size == wave.nodes.pairs:
                    raise DataError(
                        f"The network {self.name!r}{self.groups.where(group)} is all missing in "
                        f"wave {number}. Leave that wave out."
                    )
        self._require_asymmetry()

    def _require_asymmetry(self) -> None:
        waves = [wave for panel in self.groups.panels for wave in self.waves(panel)]
        others = [wave for wave in waves if not wave.is_symmetric]
        if len(others) < len(waves) and not any(wave.asymmetric.any() for wave in others):
            raise DataError(
                f"The network {self.name!r} is symmetric in every wave, but the panel has it as "
                "directed ties. If it is undirected, give it as nd.Undirected(waves)."
            )

    def require_known_starts(self) -> None:
        for period, (group, _) in enumerate(self.groups.periods):
            if tie_paths.unknown_starts(self, period).size:
                raise ModelError(
                    f"The network {self.name!r}{self.groups.where(group)} has missing ties, which "
                    "the likelihood can only handle if the network has a model too."
                )

    def _event(self, panel: Panel, cell: int, is_up: bool) -> str:
        ego, alter = self.waves(panel)[0].nodes.split(cell)
        receiver = self._receivers(self.groups.panels.index(panel)).tolist()[alter]
        verb = "makes" if is_up else "breaks"
        return f"actor {panel.actors.tolist()[ego]!r} {verb} a tie to {receiver!r}"

    def unobserved(self, period: int) -> dict[str, Integers]:
        before, after = self.ends(period)
        return {
            "missing": np.union1d(before.missing, after.missing),
            "structural": np.union1d(before.structural, after.structural),
        }

    def has_unrelated_waves(self, period: int) -> bool:
        """Return whether the waves' correlation is below 0.1 and within 3 standard errors of 0."""
        changes = self.changes[period]
        pairs, before = changes.could_rise + changes.could_fall, changes.could_fall
        kept = before - changes.down.size
        after = kept + changes.up.size
        if min(before, after, pairs - before, pairs - after) < _FEWEST_TIES:
            return False
        spread = math.sqrt(before * (pairs - before) * after * (pairs - after))
        return (kept * pairs - before * after) / spread < min(0.1, 3 / math.sqrt(pairs))

    @staticmethod
    def _chances(changes: Sequence[base.Changes]) -> tuple[float, float]:
        """Return the shares of empty pairs that got a tie, and of ties that were lost."""
        counts = [(c.up.size, c.down.size, c.could_rise, c.could_fall) for c in changes]
        made, broken, empty, ties = np.sum(counts, axis=0)
        return (made + 0.5) / (empty + 1), (broken + 0.5) / (ties + 1)

    def start_intercept(self) -> float:
        """Return roughly the density parameter of the model of independent arcs."""
        if all(self.model._directions):
            return 0.0
        rising, falling = self._chances(self.changes)
        return 0.5 * math.log(rising / falling)

    def _choices(self, period: int) -> tuple[float, float]:
        """Return the mean number of alters that an actor can choose, and the share of time it acts.

        Both are over the actors who count and have a choice. A missing tie is a choice like any
        other, but a structural one is not.
        """
        nodes, presence = self.nodes(period), self.presence[period]
        structural = pairs_of(self.periods[period], "frozen").row_sizes(presence.counted)
        alters = nodes.alters_among(presence.counted) - structural
        choosers = presence.counted & (alters > 0)
        if not choosers.any():
            return 1.0, 1.0
        return float(alters[choosers].mean()), float(presence.time_shares[choosers].mean()) or 1.0

    def start_rate(self, period: int, distance: float, intercept: Effect | None) -> float:
        data, changes = self.periods[period], self.changes[period]
        alters, time_share = self._choices(period)
        pairs = max(changes.could_rise + changes.could_fall, 1)
        rate = base.MINISTEPS_PER_CHANGE * distance * alters / pairs / time_share
        if ObjectiveRate() not in self.model.rate:
            return rate
        # That rate is a sum over the alters of exp(objective), which the intercept dominates.
        ties = data.start.out.actor.size
        if intercept != NetworkCount("ties"):  # which counts all ties, not only the ego's
            ties /= data.senders
        objective = 0.0 if intercept is None else self.start_intercept() * (1 + ties)
        return rate / (alters * math.exp(np.clip(objective, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)))

    def path_ends(self, period: int) -> base.PathEnds:
        return tie_paths.path_ends(self, period)

    def ministeps(self, period: int, cells: Integers, signs: Any) -> tuple[Any, Any, Any]:
        return *self.nodes(period).split(cells), 1  # making and breaking are the same toggle

    def options(self, period: int, actors: NDArray[Any]) -> tuple[Any, Any]:
        return actors, np.ones(actors.size, bool)

    def start_array(self, period: int) -> NDArray[np.int8]:
        data = self.periods[period]
        matrix = np.zeros((data.senders, data.receivers), np.int8)
        matrix.flat[keys_of(data.start.out, data.receivers)] = 1
        return matrix

    @cached_property
    def _uncounted(self) -> list[tuple[PairSet, Integers]]:
        """For each period, the pairs that are missing or structural at an end, and their ties."""
        found = []
        for data in self.periods:
            pairs = pairs_of(data, "uncounted")
            found.append((pairs, pairs.inside(keys_of(data.target_start.out, data.receivers))))
        return found

    def outcome(self, period: int, log: NDArray[Any] | None, counted: Flags) -> Integers:
        data, (pairs, their_ties) = self.periods[period], self._uncounted[period]
        ties = keys_of(data.end.out, data.receivers) if log is None else self._end_ties(data, log)
        return np.sort(np.append(pairs.outside(ties), their_ties))

    def starting_from(self, period: int, wave: PairValues) -> Any:
        start = Snapshot.from_keys(wave.ties, wave.actors, wave.second_mode)
        return replace(self.periods[period], start=start)

    def next_wave(self, period: int, data: spec.Network, log: NDArray[Any]) -> Any:
        """Return the simulated end of the period, with the observed end's structural values."""
        observed = self.ends(period)[1]
        ties = with_structure(self._end_ties(data, log), observed)
        structural = structural_pairs(observed)
        keys = np.sort(np.append(observed.structural, structural.outside(ties)), kind="stable")
        values = np.where(structural.has(keys), float(STRUCTURAL_ZERO), 0.0)
        values[np.searchsorted(keys, ties)] += 1
        return replace(observed, keys=keys, values=values)


class TwoModeNetwork(DirectedNetwork):
    """The receivers are a second set of nodes, which never act."""

    def _require_asymmetry(self) -> None:
        """Any matrix will do, since its rows and columns are different nodes."""

    def options(self, period: int, actors: NDArray[Any]) -> tuple[Any, Any]:
        nodes = actor_coordinate(self._receivers(self.groups.periods[period][0]))
        return nodes, np.ones(actors.size, bool)
