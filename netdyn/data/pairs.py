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
from netdyn.data.arrays import as_numbers, by_actor, frozen
from netdyn.errors import DataError

STRUCTURAL_ZERO, STRUCTURAL_ONE = 10, 11


def reverse(keys: Integers, actors: int) -> Integers:
    """The pairs (j, i), in the order of the given (i, j)."""
    return keys % actors * actors + keys // actors


@dataclass(frozen=True, eq=False)
class PairValues:
    """A square matrix by its cells off the diagonal that are not 0. NaN is missing."""

    actors: int
    keys: Integers
    values: Floats

    def to_numpy(self) -> Floats:
        """The dense matrix."""
        matrix = np.zeros((self.actors, self.actors))
        matrix.flat[self.keys] = self.values
        return matrix

    def to_sparse(self) -> sparse.coo_array[np.float64, tuple[int, int]]:
        """The sparse matrix."""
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
    def structural(self) -> Integers:
        """A network's structural zeros and ones."""
        return self.keys[self.values >= STRUCTURAL_ZERO]


def with_ties(observed: PairValues, ties: Integers) -> PairValues:
    """A network of these ties, with the missing and structural cells of the observed one."""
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


def _is_sparse(value: Any) -> bool:
    return sparse.issparse(value)


def _is_matrix(value: Any) -> bool:
    if _is_sparse(value) or isinstance(value, pd.DataFrame | np.ndarray):
        return bool(value.ndim == 2)
    if isinstance(value, list | tuple):
        return len(value) > 0 and all(np.ndim(cell) == 0 for cell in _first_row(value))
    return isinstance(value, PairValues)


def _first_row(rows: Sequence[Any]) -> Any:
    """The cells of a nested list's first row; something deeper if that is no row of cells."""
    first = rows[0]
    is_row = isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)
    return first if is_row else [[]]


def split_waves(value: Any, what: str) -> list[Any]:
    """The matrices in an input that is one matrix, a stack of them or a list of them."""
    if _is_matrix(value):
        return [value]
    if _is_sparse(value) and value.ndim == 3:
        return [value[wave] for wave in range(value.shape[0])]
    if isinstance(value, list | tuple | PairWaves):
        return list(value)
    array = value if isinstance(value, np.ndarray) else np.asarray(value, dtype=object)
    if array.ndim != 3:
        found = f"shape {array.shape}" if array.ndim else f"a {type(value).__name__}"
        raise DataError(
            f"Expected {what} as wave x actor x actor, or as a list with one matrix a wave, "
            f"but got {found}."
        )
    if array.shape[0] == array.shape[1] != array.shape[2]:
        raise DataError(
            f"The matrices of {what} are not square: its shape is {array.shape}. "
            "If the waves are on the last axis, use np.moveaxis(array, -1, 0)."
        )
    return list(array)


def matrix_size(matrix: Any, what: str) -> int:
    """The number of actors in a square matrix."""
    if isinstance(matrix, PairValues):
        return matrix.actors
    if not (_is_sparse(matrix) or isinstance(matrix, pd.DataFrame | np.ndarray | list | tuple)):
        raise DataError(
            f"Expected a matrix for {what}, but got a {type(matrix).__name__}. "
            "Pass an array, a sparse matrix or a DataFrame."
        )
    shape = matrix.shape if hasattr(matrix, "shape") else as_numbers(matrix, what).shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise DataError(f"The matrix of {what} is not square: its shape is {shape}.")
    return int(shape[0])


def read_matrix(matrix: Any, actors: pd.Index, what: str) -> PairValues:
    """Copy one matrix. Its diagonal is ignored."""
    n = len(actors)
    if (size := matrix_size(matrix, what)) != n:
        raise DataError(f"The matrix of {what} has {size} actors, but the panel has {n}.")
    if isinstance(matrix, PairValues):
        return matrix
    if _is_sparse(matrix):
        cells = sparse.coo_array(matrix, copy=True)
        cells.sum_duplicates()
        keys = cells.row.astype(np.int64) * n + cells.col
        order = np.argsort(keys)
        keys, values = keys[order], as_numbers(cells.data, what)[order]
    else:
        dense = as_numbers(by_actor(matrix, actors, what, square=True), what)
        keys = np.flatnonzero(dense)
        values = dense.ravel()[keys]
    keep = (values != 0) & (keys // n != keys % n)
    return PairValues(n, frozen(keys[keep]), frozen(values[keep]))


def reject_cells(
    matrix: PairValues, bad: Any, actors: pd.Index, what: str, problem: str, advice: str
) -> None:
    """Raise an error that names the first of the `bad` cells, if there is one."""
    if not bad.any():
        return
    i, j = divmod(int(matrix.keys[bad][0]), matrix.actors)
    labels = actors.tolist()
    named = "" if labels[i] == i and labels[j] == j else f" ({labels[i]!r} -> {labels[j]!r})"
    others = f", and {bad.sum() - 1} more such cells" if bad.sum() > 1 else ""
    raise DataError(
        f"Found {problem} {matrix.values[bad][0]:g} in {what}, cell [{i}, {j}]{named}{others}. "
        + advice
    )


def reject_codes(wave: PairValues, actors: pd.Index, what: str) -> None:
    """Raise an error if a network's matrix holds anything but its codes."""
    known = np.isin(wave.values, (1, STRUCTURAL_ZERO, STRUCTURAL_ONE)) | np.isnan(wave.values)
    advice = "Cells must be 0, 1, NaN (missing), 10 (structural zero) or 11 (structural one)."
    reject_cells(wave, ~known, actors, what, "the unknown code", advice)


def read_network(name: str, waves: Sequence[Any], actors: pd.Index) -> PairWaves:
    """Check and copy a network's waves."""
    result = []
    for number, matrix in enumerate(waves, 1):
        what = f"network {name!r}, wave {number}"
        wave = read_matrix(matrix, actors, what)
        reject_codes(wave, actors, what)
        result.append(wave)
    return PairWaves(result)


def read_dyadic(name: str, value: Any, actors: pd.Index, waves: int) -> PairWaves:
    """Check and copy a covariate of pairs: one matrix, or one for each wave or period."""
    what = f"dyadic covariate {name!r}"
    matrices = split_waves(value, what)
    if not matrices or len(matrices) not in (1, waves - 1, waves):
        raise DataError(
            f"The {what} has {len(matrices)} matrices. Give one, one for each of the "
            f"{waves} waves, or one for each period."
        )
    result = []
    for number, matrix in enumerate(matrices, 1):
        where = f"{what}, wave {number}" if len(matrices) > 1 else what
        wave = read_matrix(matrix, actors, where)
        advice = "Use NaN for a missing value."
        reject_cells(wave, np.isinf(wave.values), actors, where, "the value", advice)
        result.append(wave)
    return PairWaves(result)
