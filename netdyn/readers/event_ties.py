"""The rows of a table of dated ties as networks in waves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, flag, positive_number, some_of
from netdyn._typing import Flags, Floats, Integers
from netdyn._warn import warn
from netdyn.data.kinds import TwoMode, Undirected
from netdyn.data.pairs import NodeSets, PairValues, reverse
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import is_nothing, translate
from netdyn.readers.columns import Choice
from netdyn.readers.event_columns import tie_roles
from netdyn.readers.groups import row_labels
from netdyn.readers.long_tables import LongTable
from netdyn.readers.rosters import NOBODY, gathered_roster, places_of
from netdyn.readers.ties import assemble
from netdyn.readers.times import times_by_role
from netdyn.readers.windows import WaveRanges

_ROUNDING = 1e-9  # a relative error that lets ten weights of 0.1 reach a threshold of 1


def by_relation(value: Any, names: list[str], default: Any, argument: str) -> dict[str, Any]:
    """Return an option for each relation, given one value for all or a mapping for some."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    given = {str(name): own for name, own in value.items()}
    if unknown := [name for name in given if name not in names]:
        raise DataError(
            f"{argument} names the relation {unknown[0]!r}, but there are {some_of(names)}."
            + did_you_mean(unknown[0], names)
        )
    return {name: given.get(name, default) for name in names}


def _read_weights(source: LongTable, column: int | None) -> Floats:
    """Return each row's weight, which is 1 without a column of weights, and NaN where missing."""
    table = source.table
    if column is None:
        return np.ones(len(table.cells))
    if column in source.typed and source.typed[column].dtype.kind != "M":
        return source.typed[column].to_numpy(float, na_value=np.nan)

    def weight(cell: str, where: Callable[[], str]) -> float:
        number = np.nan if is_nothing(cell) else table.numbers.read(cell, where)
        if number is None:
            raise DataError(
                f"The weight {cell!r} in {where()} is no number. Leave a missing weight empty. To "
                "count the rows instead, pass weight=False."
            )
        return number

    return np.asarray(translate(table.cells[:, column], weight, table.place_in(column)), float)


@dataclass(frozen=True)
class Relation:
    """One network's rows: the places of their senders and receivers, their weights and waves."""

    name: str
    ego: Integers
    alter: Integers
    weights: Floats
    ranges: WaveRanges
    second_mode: pd.Index | None
    directed: bool

    def usable(self, actors: pd.Index) -> Relation:
        """Return the relation without self-ties, and without rows that lack a known receiver."""
        is_known = (self.ego >= 0) & (self.alter >= 0)
        if lacking := int((self.alter == NOBODY).sum()):
            warn(
                f"{lacking:,} rows of {self.name!r} have no receiver. They name an actor, but no "
                "tie.",
                DataWarning,
            )
        is_loop = is_known & (self.ego == self.alter) & (self.second_mode is None)
        if is_loop.any():
            warn(
                f"Left out {is_loop.sum():,} self-ties of {self.name!r}, by "
                f"{some_of(actors[np.unique(self.ego[is_loop])].tolist())}.",
                DataWarning,
            )
        kept = is_known & ~is_loop
        ego, alter, weights = self.ego[kept], self.alter[kept], self.weights[kept]
        return replace(self, ego=ego, alter=alter, weights=weights, ranges=self.ranges.of(kept))

    def mark_actors(self, is_seen: Flags, only_senders: bool = False) -> None:
        """Flag in actor x wave those who are in a row of that wave, or only those who report it."""
        for wave in range(is_seen.shape[1]):
            rows = self.ranges.in_wave(wave)
            is_seen[self.ego[rows], wave] = True
            if self.second_mode is None and not (only_senders and self.directed):
                is_seen[self.alter[rows], wave] = True

    def network(
        self, actors: pd.Index, is_present: Flags, answered: Flags, threshold: float | None
    ) -> Any:
        """Return the waves among those present, in the wrapper that the network's kind needs.

        Someone who is present and has not `answered` has missing ties, besides those in the rows.
        """
        n, ego, alter = len(is_present), self.ego, self.alter
        width = None if self.second_mode is None else len(self.second_mode)
        nodes = NodeSets(n, width or n, one_mode=width is None)
        is_undirected = nodes.one_mode and not self.directed
        if is_undirected:
            ego, alter = np.minimum(ego, alter), np.maximum(ego, alter)
        if threshold is not None:
            positive_number(threshold, "threshold")
        elif (self.weights < 0).any():
            raise DataError(
                f"Some weights of {self.name!r} are negative. Say what sum makes a tie with "
                "threshold=, or count every row with weight=False."
            )
        pairs, pair_of_row = np.unique(nodes.join(ego, alter), return_inverse=True)
        waves, with_absent, is_silent = [], 0, is_present & ~answered
        for wave in range(is_present.shape[1]):
            rows = self.ranges.in_wave(wave)
            own, weights = pair_of_row[rows], self.weights[rows]
            is_unknown = np.isnan(weights)
            total = np.bincount(own[~is_unknown], weights[~is_unknown], pairs.size)
            is_tie = total > 0 if threshold is None else total >= threshold * (1 - _ROUNDING)
            values = is_tie.astype(float)
            values[own[is_unknown & ~is_tie[own]]] = np.nan
            is_possible = nodes.among(pairs, is_present[:, wave])
            with_absent += int((is_tie & ~is_possible).sum())
            keys, values = pairs[is_possible], values[is_possible]
            if (silent := np.flatnonzero(is_silent[:, wave])).size:
                listed = *nodes.split(keys[values != 0]), values[values != 0]
                matrix = assemble(
                    actors,
                    *listed,
                    f"wave {wave + 1} of {self.name!r}",
                    silent=silent,
                    directed=not is_undirected,
                    nodes=self.second_mode,
                )
                waves.append(matrix.pairs)
                continue
            if is_undirected:
                keys, values = np.append(keys, reverse(keys, n)), np.tile(values, 2)
            waves.append(PairValues.from_cells(n, keys, values, width))
        if with_absent:
            warn(
                f"Left out {with_absent:,} ties of {self.name!r} in waves at which one of their "
                "actors is absent. To count such an actor as present, pass presence='span'.",
                DataWarning,
            )
        if empty := [k for k, wave in enumerate(waves, 1) if not wave.ties.size]:
            warn(f"The network {self.name!r} has no ties in wave {some_of(empty)}.", DataWarning)
        if self.second_mode is not None:
            return TwoMode(waves, self.second_mode)
        return Undirected(waves) if is_undirected else waves


class DatedTies:
    """A table of dated ties, with the roles of its columns and the options of its relations."""

    def __init__(
        self,
        source: LongTable,
        given: Mapping[str, Choice],
        name: str,
        directed: Any,
        two_mode: Any,
        date_format: str | None,
    ) -> None:
        self._source, self.table = source, source.table
        roles = tie_roles(source, given, two_mode=two_mode is True, is_directed=directed is True)
        self._roles, self.times = roles, times_by_role(source, roles, date_format)
        self._rows = {name: np.arange(len(self.table.cells))}
        if "relation" in roles:
            labels = row_labels([self.table], [roles["relation"]], "relation")
            codes, names = pd.factorize(np.array(labels, object))
            self._rows = {str(own): np.flatnonzero(codes == k) for k, own in enumerate(names)}
        self.names = list(self._rows)
        self._directed = by_relation(directed, self.names, True, "directed")
        self._two_mode = by_relation(two_mode, self.names, False, "two_mode")
        self._ends = self.table.cells[:, [roles["sender"], roles["receiver"]]]
        self._names_actor = np.ones(self._ends.shape, bool)
        for own, rows in self._rows.items():
            self._names_actor[rows, 1] = not flag(self._two_mode[own], "two_mode")
        self.labels = pd.unique(self._ends[self._names_actor])  # of the actors, as text

    @property
    def time_heading(self) -> str:
        """The name of the column of the events' times, which is empty for spells."""
        return self.table.heading(self._roles["time"]) if "time" in self._roles else ""

    def relations(
        self, actors: pd.Index, nodes: pd.Index | None, ranges: WaveRanges
    ) -> list[Relation]:
        """Return each relation's rows that are ties among the actors, or from them to nodes."""
        what, places = self.table.name, np.full(self._ends.shape, NOBODY)
        places[self._names_actor] = places_of(self._ends[self._names_actor], actors, what)
        if (lacks_sender := places[:, 0] == NOBODY).any():
            raise DataError(f"There is no sender in {self.table.line(int(lacks_sender.argmax()))}.")
        weights, found = _read_weights(self._source, self._roles.get("weight")), []
        for name, rows in self._rows.items():
            (ego, alter), mode = places[rows].T, None
            if self._two_mode[name]:
                cells = self._ends[rows, 1]
                mode = gathered_roster(cells, what, "node") if nodes is None else nodes
                mode, alter = mode.rename(None), places_of(cells, mode, what, noun="node")
            directed = flag(self._directed[name], "directed")
            whole = Relation(name, ego, alter, weights[rows], ranges.of(rows), mode, directed)
            found.append(whole.usable(actors))
        return found
