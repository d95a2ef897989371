"""Data on pairs of actors, stored sparsely.

A pair (i, j) among n actors is the key `i * n + j`, and a set of pairs is a sorted array of keys.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.arrays import frozen

STRUCTURAL_ZERO, STRUCTURAL_ONE = 10, 11
CODES = (1, STRUCTURAL_ZERO, STRUCTURAL_ONE)  # besides 0 and NaN


def reverse(keys: Integers, actors: int) -> Integers:
    """Return the pairs (j, i), in the order of the given (i, j)."""
    return keys % actors * actors + keys // actors


@dataclass(frozen=True, eq=False)
class PairValues:
    """A square matrix by its cells off the diagonal that are not 0. NaN is missing."""

    actors: int
    keys: Integers
    values: Floats

    @staticmethod
    def from_cells(actors: int, keys: Integers, values: Floats) -> PairValues:
        """Make a matrix from distinct keys in any order. Zeros and the diagonal are dropped."""
        kept = np.flatnonzero((values != 0) & (keys // actors != keys % actors))
        kept = kept[np.argsort(keys[kept], kind="stable")]
        return PairValues(actors, frozen(keys[kept].astype(np.int64)), frozen(values[kept]))

    def to_numpy(self) -> Floats:
        """Return the dense matrix."""
        matrix = np.zeros((self.actors, self.actors))
        matrix.flat[self.keys] = self.values
        return matrix

    def to_sparse(self) -> sparse.coo_array[np.float64, tuple[int, int]]:
        """Return the sparse matrix."""
        cells = np.divmod(self.keys, self.actors)
        return sparse.coo_array((self.values, cells), shape=(self.actors, self.actors))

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
        """For each key, whether the reverse pair has another value."""
        values = pd.Series(np.nan_to_num(self.values, nan=np.inf), self.keys)
        mirrored = values.reindex(reverse(self.keys, self.actors), fill_value=0)
        return np.asarray(values.to_numpy() != mirrored.to_numpy())

    @property
    def is_symmetric(self) -> bool:
        """Whether every tie is returned, or may be, and too often for chance."""
        ties, pairs = self.ties, self.actors * (self.actors - 1)
        is_returned = np.isin(reverse(ties, self.actors), np.append(ties, self.missing))
        return bool(is_returned.all() and min(ties.size, pairs - self.keys.size) >= 16)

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
    return PairValues(observed.actors, keys[order], values[order])


class PairWaves(Sequence[PairValues]):
    """One matrix a wave. `np.asarray` gives them as wave x actor x actor."""

    def __init__(self, waves: Sequence[PairValues]) -> None:
        self._waves = tuple(waves)

    def __len__(self) -> int:
        return len(self._waves)

    def __iter__(self) -> Iterator[PairValues]:
        return iter(self._waves)

    def __getitem__(self, wave: Any) -> Any:
        return self._waves[wave]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array([wave.to_numpy() for wave in self], dtype=dtype)

    def __repr__(self) -> str:
        return f"<{len(self)} x {self[0].actors} x {self[0].actors} matrices>"


@dataclass(frozen=True, eq=False)
class LabelledPairs:
    """Values of pairs, with the actors' labels. A `Panel` or `Network` takes it as a matrix."""

    actors: pd.Index
    pairs: PairValues

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader inferred about the file that these values came from."""
        return tuple(vars(self).get("_notes", ()))

    def to_frame(self) -> pd.DataFrame:
        """Return the dense matrix."""
        return pd.DataFrame(self.pairs.to_numpy(), self.actors, self.actors)

    def __repr__(self) -> str:
        size = f"{self.pairs.keys.size} pairs among {len(self.actors)} actors"
        return f"<Values of {size}{shown_notes(self.notes)}>"


def shown_notes(notes: Sequence[str]) -> str:
    """Return a reader's notes as the end of a `repr`."""
    return f"; inferred: {', '.join(notes)}" if notes else ""
