"""The pairs of actors that a user asks about, and what a family says of their ties."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.data.labels import locate
from netdyn.data.network import Network
from netdyn.data.pairs import STRUCTURAL_ZERO
from netdyn.errors import ModelError

_BYTES_A_ROW = 160  # of a table of pairs: six columns, and copies while it is put together
_BLOCK = 2**18  # pairs that are listed at a time


class AverageEffects(NamedTuple):
    """Average marginal effects on the probability of a tie, in some groups of pairs."""

    labels: list[str]
    groups: pd.Index
    pairs: Floats  # group x label: how many were averaged
    effects: Floats  # group x label
    gradients: Floats  # group x label x parameter


def receivers(network: Network) -> pd.Index:
    """Return the labels of a network's columns: its actors, or the nodes of its second mode."""
    return network.actors if network.second_mode is None else network.second_mode.nodes


def _is_undirected(network: Network) -> bool:
    return not network.directed and network.second_mode is None


def _located(labels: pd.Series[Any], known: pd.Index, role: str) -> Integers:
    places = locate(index := pd.Index(labels.tolist(), tupleize_cols=False), known, "pairs")
    if (places < 0).any():
        raise ModelError(
            f"pairs has the unknown {role} {some_of(index[places < 0].unique().tolist())}. The "
            f"labels are {some_of(known.tolist())}."
        )
    return places


class Pairs:
    """Some pairs of one or more networks. A pair's *place* is its network, row and column.

    `numbering` has the columns that tell the networks apart, such as their periods. `chosen` is
    None for all pairs, ``"missing"``, a list of labels or a DataFrame.
    """

    def __init__(
        self, networks: Sequence[Network], numbering: Mapping[str, Sequence[int]], chosen: Any
    ) -> None:
        self.networks, self.numbering = networks, numbering
        self.columns = [*numbering, "ego", "alter"]
        self._places = None if chosen is None else self._read(chosen)

    def _read(self, chosen: Any) -> Integers:
        if isinstance(chosen, str) and chosen == "missing":
            missing = [self._of(k, x.adjacency.missing) for k, x in enumerate(self.networks)]
            return np.concatenate(missing)
        table, places = self._as_table(chosen), []
        numbers = np.zeros(len(table), np.int64)
        if names := list(self.numbering):
            known = pd.MultiIndex.from_frame(pd.DataFrame(dict(self.numbering)))
            numbers = known.get_indexer(pd.MultiIndex.from_frame(table[names])).astype(np.int64)
            if (numbers < 0).any():
                row = table[names].iloc[numbers.argmin()]
                where = " of ".join(f"{name} {row[name]}" for name in names[::-1])
                raise ModelError(f"pairs names {where}, which the fit does not explain.")
        for k, network in enumerate(self.networks):
            own = table[numbers == k]
            ego = _located(own["ego"], network.actors, "ego")
            alter = _located(own["alter"], receivers(network), "alter")
            if network.second_mode is None and (loops := ego == alter).any():
                actor = own["ego"].tolist()[loops.argmax()]
                raise ModelError(f"pairs has {actor!r} with itself, but there is no such tie.")
            places.append(np.column_stack([numbers[numbers == k], ego, alter]))
        return np.concatenate(places)[np.argsort(np.argsort(numbers, kind="stable"))]

    def _as_table(self, chosen: Any) -> pd.DataFrame:
        if isinstance(chosen, pd.DataFrame):
            if set(self.columns) <= set(chosen.columns):
                return chosen
        elif isinstance(chosen, Iterable) and not isinstance(chosen, str):
            rows, size = list(chosen), len(self.columns)
            if all(isinstance(row, tuple | list | np.ndarray) and len(row) == size for row in rows):
                return pd.DataFrame(map(tuple, rows), columns=self.columns, dtype=object)
        raise ModelError(
            f"pairs must be 'missing', a list of ({', '.join(self.columns)}), or a DataFrame with "
            "those columns."
        )

    def _of(self, k: int, keys: Integers) -> Integers:
        """Return the places of these cells of a network, an undirected pair only once."""
        network = self.networks[k]
        ego, alter = network.adjacency.nodes.split(keys)
        places = np.column_stack([np.full(keys.size, k), ego, alter])
        if network.second_mode is not None:
            return places
        return np.asarray(places[ego != alter if network.directed else ego < alter])

    def __len__(self) -> int:
        if self._places is not None:
            return len(self._places)
        return sum(
            x.adjacency.nodes.pairs // (2 if _is_undirected(x) else 1) for x in self.networks
        )

    def blocks(self, size: int = _BLOCK) -> Iterator[Integers]:
        """Yield the places of the pairs, at most `size` at a time."""
        if self._places is not None:
            yield from np.array_split(self._places, len(self._places) // size + 1)
            return
        for k, network in enumerate(self.networks):
            rows, columns = network.adjacency.shape
            for first in range(0, rows * columns, size):
                yield self._of(k, np.arange(first, min(first + size, rows * columns)))

    def places(self, numbers: int = 0) -> Integers:
        """Return all places, or refuse if a table with `numbers` more in each row cannot fit."""
        size = len(self) * (_BYTES_A_ROW + 8 * numbers)
        require_memory(size, f"A table of {len(self):,} pairs", "Choose some with pairs=.")
        return np.concatenate(list(self.blocks()))

    def table(self, places: Integers) -> pd.DataFrame:
        """Return the labels of these pairs, and their `observed` ties: NaN where missing."""
        tables, numbers = [], places[:, 0]
        for k, network in enumerate(self.networks):
            rows = np.flatnonzero(numbers == k)
            ego, alter, matrix = places[rows, 1], places[rows, 2], network.adjacency
            listed = pd.Index(matrix.keys).get_indexer(pd.Index(matrix.nodes.join(ego, alter)))
            columns: dict[str, Any] = {name: own[k] for name, own in self.numbering.items()}
            columns |= {"ego": network.actors[ego], "alter": receivers(network)[alter]}
            columns["observed"] = np.append(matrix.values, 0)[listed] % STRUCTURAL_ZERO
            tables.append(pd.DataFrame(columns, rows))
        return pd.concat(tables).sort_index().reset_index(drop=True)


def chance_of_tie(probabilities: Floats, bit: int, consistent: Any = None) -> Floats:
    """Return the probability of one tie, from those of independent pairs as pair x state.

    A state has a bit for each tie of the pair. With flags for the states that are `consistent`
    with the data, the result is given the pair's other ties, and averaged over missing ones.
    """
    states = np.arange(probabilities.shape[1])
    if consistent is None:
        return np.asarray(probabilities[:, states >> bit & 1 == 1].sum(axis=1))
    present, absent = probabilities[:, states | 1 << bit], probabilities[:, states & ~(1 << bit)]
    total, weights = present + absent, probabilities * consistent
    conditional = present / np.where(total > 0, total, 1)
    return np.asarray((weights * conditional).sum(axis=1) / weights.sum(axis=1))
