"""Data on pairs of actors, stored sparsely.

With m receivers, the pair (i, j) has the key `i * m + j`. A set of pairs is a sorted array of keys.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.arrays import frozen

STRUCTURAL_ZERO, STRUCTURAL_ONE = 10, 11
CODES = (1, STRUCTURAL_ZERO, STRUCTURAL_ONE)  # besides 0 and NaN
_FEWEST_SYMMETRIC = 16  # with fewer ties or empty pairs, a network can be symmetric by chance


def reverse(keys: Integers, actors: int) -> Integers:
    """Return the pairs (j, i), in the order of the given (i, j)."""
    return keys % actors * actors + keys // actors


class NodeSets(NamedTuple):
    """The numbers of senders and receivers of a variable. The senders are the actors."""

    senders: int
    receivers: int
    one_mode: bool  # whether the receivers are the actors too, who then cannot choose themselves

    @property
    def alters(self) -> int:
        """The number of receivers that one sender can choose."""
        return self.receivers - 1 if self.one_mode else self.receivers

    @property
    def pairs(self) -> int:
        """The number of possible ties."""
        return self.senders * self.alters

    def split(self, keys: Any) -> tuple[Any, Any]:
        """Return the senders and the receivers of these pairs."""
        return np.divmod(keys, self.receivers)

    def join(self, senders: Any, receivers: Any) -> Integers:
        """Return the keys of these pairs."""
        return np.asarray(np.asarray(senders, np.int64) * self.receivers + receivers)

    def among(self, keys: Integers, actors: Flags) -> Flags:
        """Return for each pair whether all the actors in it are among those flagged."""
        senders, receivers = self.split(keys)
        return np.asarray(actors[senders] & actors[receivers] if self.one_mode else actors[senders])

    def alters_among(self, actors: Flags) -> int:
        """Return the number of receivers that one sender can choose, with only these actors."""
        return int(actors.sum()) - 1 if self.one_mode else self.receivers


@dataclass(frozen=True, eq=False)
class PairValues:
    """A matrix by its cells that are not 0. NaN is missing. With one mode it has no diagonal."""

    actors: int
    keys: Integers
    values: Floats
    second_mode: int | None = None  # the number of receivers, unless they are the actors

    @staticmethod
    def from_cells(
        actors: int, keys: Integers, values: Floats, second_mode: int | None = None
    ) -> PairValues:
        """Make a matrix from distinct keys in any order. Zeros and self-ties are dropped."""
        is_kept = values != 0
        if second_mode is None:
            is_kept &= keys // actors != keys % actors
        kept = np.flatnonzero(is_kept)[np.argsort(keys[is_kept], kind="stable")]
        keys, values = frozen(keys[kept].astype(np.int64)), frozen(values[kept])
        return PairValues(actors, keys, values, second_mode)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of senders and receivers."""
        return self.actors, self.actors if self.second_mode is None else self.second_mode

    @property
    def nodes(self) -> NodeSets:
        """The node sets, which say what the keys mean."""
        return NodeSets(*self.shape, one_mode=self.second_mode is None)

    def moved(self, senders: Integers, receivers: Integers) -> PairValues:
        """Return the matrix with its rows and columns at these new places. -1 leaves one out."""
        ego, alter = self.nodes.split(self.keys)
        ego, alter = senders[ego], receivers[alter]
        rows, columns = int((senders >= 0).sum()), int((receivers >= 0).sum())
        kept = (ego >= 0) & (alter >= 0)
        keys = ego[kept].astype(np.int64) * columns + alter[kept]
        second_mode = None if self.second_mode is None else columns
        return PairValues.from_cells(rows, keys, self.values[kept], second_mode)

    def of_actors(self, places: Integers) -> PairValues:
        """Return the matrix for the actors at these places, in this order."""
        moved = np.full(self.actors, -1)
        moved[places] = np.arange(places.size)
        return self.moved(moved, moved if self.second_mode is None else np.arange(self.second_mode))

    def to_numpy(self) -> Floats:
        """Return the dense matrix."""
        matrix = np.zeros(self.shape)
        matrix.flat[self.keys] = self.values
        return matrix

    def to_sparse(self) -> sparse.coo_array[np.float64, tuple[int, int]]:
        """Return the sparse matrix."""
        return sparse.coo_array((self.values, self.nodes.split(self.keys)), shape=self.shape)

    @property
    def missing(self) -> Integers:
        """The missing pairs."""
        return self.keys[np.isnan(self.values)]

    @property
    def ties(self) -> Integers:
        """A network's ties, structural ones included."""
        return self.keys[np.isin(self.values, (1, STRUCTURAL_ONE))]

    @property
    def asymmetric(self) -> Flags:
        """For each key of a one-mode matrix, whether the reverse pair has another value."""
        values = pd.Series(np.nan_to_num(self.values, nan=np.inf), self.keys)
        mirrored = values.reindex(reverse(self.keys, self.actors), fill_value=0)
        return np.asarray(values.to_numpy() != mirrored.to_numpy())

    @property
    def is_symmetric(self) -> bool:
        """Whether every tie of a one-mode network is returned or may be, beyond chance."""
        if self.second_mode is not None:
            return False
        ties, pairs = self.ties, self.nodes.pairs
        is_returned = np.isin(reverse(ties, self.actors), np.append(ties, self.missing))
        return bool(
            is_returned.all() and min(ties.size, pairs - self.keys.size) >= _FEWEST_SYMMETRIC
        )

    @property
    def structural(self) -> Integers:
        """A network's structural zeros and ones."""
        return self.keys[self.values >= STRUCTURAL_ZERO]


def with_ties(observed: PairValues, ties: Integers) -> PairValues:
    """Return a network of these ties, with the missing and structural cells of the observed one."""
    special = observed.values != 1
    plain = np.setdiff1d(ties, observed.keys[special])
    keys = np.append(plain, observed.keys[special])
    values, order = np.append(np.ones(plain.size), observed.values[special]), np.argsort(keys)
    return replace(observed, keys=keys[order], values=values[order])


@dataclass(frozen=True, eq=False)
class SecondMode:
    """The nodes that the actors choose in one or more two-mode networks, with their covariates."""

    nodes: pd.Index
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, PairWaves]


class PairWaves(Sequence[PairValues]):
    """One matrix a wave. `np.asarray` gives them as wave x sender x receiver."""

    # The kind of a panel's network. The defaults here serve pickles that lack them.
    is_undirected = False
    mode: SecondMode | None = None
    is_observed_once = False  # then the one matrix is repeated for every wave

    def __init__(
        self,
        waves: Sequence[PairValues],
        *,
        is_undirected: bool = False,
        mode: SecondMode | None = None,
        is_observed_once: bool = False,
    ) -> None:
        self._waves = tuple(waves)
        self.is_undirected, self.mode = is_undirected, mode
        self.is_observed_once = is_observed_once

    @property
    def observations(self) -> tuple[PairValues, ...]:
        """The matrices as they were given, which is only one for a network observed once."""
        return self._waves[:1] if self.is_observed_once else self._waves

    @property
    def kind(self) -> str:
        """A network's kind: "directed", "undirected" or "two-mode"."""
        if self._waves[0].second_mode is not None:
            return "two-mode"
        return "undirected" if self.is_undirected else "directed"

    def __len__(self) -> int:
        return len(self._waves)

    def __iter__(self) -> Iterator[PairValues]:
        return iter(self._waves)

    def __getitem__(self, wave: Any) -> Any:
        return self._waves[wave]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array([wave.to_numpy() for wave in self], dtype=dtype)

    def __repr__(self) -> str:
        return f"<{len(self)} x {self[0].shape[0]} x {self[0].shape[1]} matrices>"


class HasNotes:
    """Whatever a reader can return."""

    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader inferred about the file that this came from."""
        return self._notes

    def _shown_notes(self, opening: str = "; inferred: ") -> str:
        return opening + ", ".join(self.notes) if self.notes else ""


@dataclass(frozen=True, eq=False)
class LabelledPairs(HasNotes):
    """Values of pairs, with the actors' labels. A `Panel` or `Network` takes it as a matrix."""

    actors: pd.Index
    pairs: PairValues
    nodes: pd.Index | None = None  # the labels of the second mode, if there is one
    # With two modes, any attributes of the actors and of the nodes, as a Series for each name.
    covariates: Mapping[str, Any] = field(default_factory=dict)
    node_covariates: Mapping[str, Any] = field(default_factory=dict)

    @property
    def receivers(self) -> pd.Index:
        """The labels of the columns."""
        return self.actors if self.nodes is None else self.nodes

    def to_numpy(self) -> Floats:
        """Return the dense matrix."""
        return self.pairs.to_numpy()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def to_frame(self) -> pd.DataFrame:
        """Return the dense matrix, with its labels."""
        return pd.DataFrame(self.pairs.to_numpy(), self.actors, self.receivers)

    def __repr__(self) -> str:
        size = f"{self.pairs.keys.size} pairs among {len(self.actors)} actors"
        if self.nodes is not None:
            size += f" and {len(self.nodes)} nodes of a second mode"
        return f"<Values of {size}{self._shown_notes()}>"
