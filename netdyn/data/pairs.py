"""Data on pairs of actors, stored sparsely.

With m receivers, the pair (i, j) has the key `i * m + j`. A set of pairs is a sorted array of keys.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from netdyn._limits import require_memory
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.arrays import frozen

STRUCTURAL_ZERO, STRUCTURAL_ONE = 10, 11
CODES = (1, STRUCTURAL_ZERO, STRUCTURAL_ONE)  # besides 0 and NaN
_FEWEST_SYMMETRIC = 16  # with fewer ties or empty pairs, a network can be symmetric by chance
# Missing rows are listed cell by cell until they have this many, which take a megabyte.
_MOST_LISTED_IN_ROWS = 2**16
_BYTES_A_CELL = 40  # a key and a value, and the copies that merging makes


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
    """A matrix by its cells that are not 0. NaN is missing. With one mode it has no diagonal.

    A large network holds a row that is missing as a whole by its number, in `missing_rows`, and
    its other cells in `listed`. Its `keys`, `values` and `missing` are then computed on demand.
    """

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

    def with_missing_rows(self, rows: Integers) -> PairValues:
        """Return the matrix in which these further rows, which must be empty, are missing."""
        if not rows.size:
            return self
        whole = object.__new__(PairValues)  # without `keys` and `values`, for `__getattr__`
        rows = frozen(np.union1d(self.missing_rows, rows).astype(np.int64))
        vars(whole).update(
            actors=self.actors, second_mode=self.second_mode, _listed=self.listed, _rows=rows
        )
        is_large = rows.size * self.nodes.alters > _MOST_LISTED_IN_ROWS
        return whole if is_large else whole.in_full()

    def compact(self) -> PairValues:
        """Return the same matrix, with the rows that are missing as a whole in `missing_rows`."""
        listed, nodes = self.listed, self.nodes
        if (missing := listed.missing).size <= _MOST_LISTED_IN_ROWS and not self.missing_rows.size:
            return self
        is_whole = np.bincount(missing // nodes.receivers, minlength=self.actors) == nodes.alters
        if not is_whole.any():
            return self
        kept = ~is_whole[listed.keys // nodes.receivers]
        rest = replace(listed, keys=frozen(listed.keys[kept]), values=frozen(listed.values[kept]))
        return rest.with_missing_rows(np.append(self.missing_rows, np.flatnonzero(is_whole)))

    @property
    def listed(self) -> PairValues:
        """The matrix without its `missing_rows`."""
        listed: PairValues = vars(self).get("_listed", self)
        return listed

    @property
    def missing_rows(self) -> Integers:
        """The senders whose whole row is missing, and is not held cell by cell."""
        rows: Integers = vars(self).get("_rows", np.zeros(0, np.int64))
        return rows

    def pieces(self) -> Iterator[tuple[Integers, Floats]]:
        """Yield all keys and values in order, with one missing row at a time."""
        listed, nodes, done = self.listed, self.nodes, 0
        receivers = np.arange(nodes.receivers)
        for row in self.missing_rows:
            end = int(np.searchsorted(listed.keys, row * nodes.receivers))
            yield listed.keys[done:end], listed.values[done:end]
            alters = np.delete(receivers, row) if nodes.one_mode else receivers
            yield nodes.join(row, alters), np.full(alters.size, np.nan)
            done = end
        yield listed.keys[done:], listed.values[done:]

    @property
    def cell_count(self) -> int:
        """The number of `keys`."""
        return self.listed.keys.size + self.missing_rows.size * self.nodes.alters

    def _all(self, part: int) -> Any:
        """Return all keys (0) or all values (1)."""
        what = f"A list of the cells of {self.missing_rows.size:,} missing rows"
        require_memory(_BYTES_A_CELL * self.cell_count, what, "Leave out those who did not answer.")
        return frozen(np.concatenate([piece[part] for piece in self.pieces()]))

    def in_full(self) -> PairValues:
        """Return the same matrix with every missing cell listed."""
        if not self.missing_rows.size:
            return self
        return PairValues(self.actors, self._all(0), self._all(1), self.second_mode)

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattr__(self, name: str) -> Any:
            if name in ("keys", "values") and "_rows" in vars(self):
                return self._all(("keys", "values").index(name))
            raise AttributeError(f"'PairValues' object has no attribute {name!r}")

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
        listed, missing_rows = self.listed, senders[self.missing_rows]
        ego, alter = self.nodes.split(listed.keys)
        ego, alter = senders[ego], receivers[alter]
        rows, columns = int((senders >= 0).sum()), int((receivers >= 0).sum())
        kept = (ego >= 0) & (alter >= 0)
        keys = ego[kept].astype(np.int64) * columns + alter[kept]
        second_mode = None if self.second_mode is None else columns
        moved = PairValues.from_cells(rows, keys, listed.values[kept], second_mode)
        return moved.with_missing_rows(missing_rows[missing_rows >= 0])

    def of_actors(self, places: Integers) -> PairValues:
        """Return the matrix for the actors at these places, in this order."""
        moved = np.full(self.actors, -1)
        moved[places] = np.arange(places.size)
        return self.moved(moved, moved if self.second_mode is None else np.arange(self.second_mode))

    def to_numpy(self) -> Floats:
        """Return the dense matrix."""
        matrix = np.zeros(self.shape)
        for keys, values in self.pieces():
            matrix.flat[keys] = values
        return matrix

    def to_sparse(self) -> sparse.coo_array[np.float64, tuple[int, int]]:
        """Return the sparse matrix."""
        return sparse.coo_array((self.values, self.nodes.split(self.keys)), shape=self.shape)

    @property
    def missing(self) -> Integers:
        """The missing pairs."""
        return self.keys[np.isnan(self.values)]

    def missing_counts(self) -> tuple[Integers, Integers]:
        """Return the number of missing pairs of each sender, and of each receiver."""
        nodes, rows = self.nodes, self.missing_rows
        senders, receivers = nodes.split(self._ties_and_missing[1])
        sent = np.bincount(senders, minlength=nodes.senders)
        received = np.bincount(receivers, minlength=nodes.receivers) + rows.size
        sent[rows] = nodes.alters
        if nodes.one_mode:
            received[rows] -= 1
        return sent, received

    @cached_property
    def _ties_and_missing(self) -> tuple[Integers, Integers]:
        """Those listed. They are kept, since structural zeros may outnumber them by far."""
        keys, values = self.listed.keys, self.listed.values
        return keys[(values == 1) | (values == STRUCTURAL_ONE)], keys[np.isnan(values)]

    @property
    def ties(self) -> Integers:
        """A network's ties, structural ones included."""
        return self._ties_and_missing[0].copy()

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
        (ties, missing), empty = self._ties_and_missing, self.nodes.pairs - self.cell_count
        is_returned = np.isin(reverse(ties, self.actors), np.append(ties, missing))
        is_returned |= np.isin(ties % self.actors, self.missing_rows)
        return bool(is_returned.all() and min(ties.size, empty) >= _FEWEST_SYMMETRIC)

    @property
    def structural(self) -> Integers:
        """A network's structural zeros and ones."""
        return self.listed.keys[self.listed.values >= STRUCTURAL_ZERO]


def with_ties(observed: PairValues, ties: Integers) -> PairValues:
    """Return a network of these ties, with the missing and structural cells of the observed one."""
    special = observed.values != 1
    plain = np.setdiff1d(ties, observed.keys[special])
    keys = np.append(plain, observed.keys[special])
    values, order = np.append(np.ones(plain.size), observed.values[special]), np.argsort(keys)
    return replace(observed, keys=frozen(keys[order]), values=frozen(values[order]))


def with_counts(observed: PairValues, ties: Integers, counts: Floats) -> PairValues:
    """Return a matrix of these ties' counts, with the missing cells of the observed one."""
    missing = observed.missing
    kept = ~np.isin(ties, missing)
    keys = np.append(ties[kept], missing)
    values = np.append(counts[kept], np.full(missing.size, np.nan))
    return PairValues.from_cells(observed.actors, keys, values, observed.second_mode)


def among_all_nodes(matrix: PairValues) -> PairValues:
    """Return a two-mode matrix as a symmetric one of all nodes, with the actors first."""
    actors, size = matrix.actors, sum(matrix.shape)
    ego, node = matrix.nodes.split(matrix.keys)
    keys = ego * size + actors + node
    both = np.append(keys, reverse(keys, size))
    return PairValues.from_cells(size, both, np.tile(matrix.values, 2))


@dataclass(frozen=True, eq=False)
class SecondMode:
    """The nodes that the actors choose in one or more two-mode networks, with their covariates."""

    nodes: pd.Index
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, Any]  # actor x node: `PairWaves` in a panel, `PairValues` in a `Network`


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
        size = f"{self.pairs.cell_count} pairs among {len(self.actors)} actors"
        if self.nodes is not None:
            size += f" and {len(self.nodes)} nodes of a second mode"
        return f"<Values of {size}{self._shown_notes()}>"
