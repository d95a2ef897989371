"""Checks and copies the matrices that users pass in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn.data.arrays import as_numbers, by_actor
from netdyn.data.graphs import from_graph, is_graph
from netdyn.data.labels import goes_by_label, positions
from netdyn.data.pairs import CODES, LabelledPairs, PairValues, PairWaves
from netdyn.errors import DataError


def as_matrix(value: Any, what: str, *, valued: bool = False) -> Any:
    """Return a graph or a `Network` as labelled pairs. Anything else is returned as it is."""
    if is_graph(value):
        return from_graph(value, what, valued=valued)
    return value._labelled() if hasattr(type(value), "_labelled") else value


def _is_sparse(value: Any) -> bool:
    return sparse.issparse(value)


def _is_matrix(value: Any) -> bool:
    if _is_sparse(value) or isinstance(value, pd.DataFrame | np.ndarray):
        return bool(value.ndim == 2)
    if isinstance(value, list | tuple):
        return len(value) > 0 and all(np.ndim(cell) == 0 for cell in _first_row(value))
    return isinstance(value, PairValues | LabelledPairs)


def _first_row(rows: Sequence[Any]) -> Any:
    """Return a nested list's first row, or a deeper list if that is not a row of cells."""
    first = rows[0]
    is_row = isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)
    return first if is_row else [[]]


def split_waves(value: Any, what: str, *, valued: bool = False) -> list[Any]:
    """Return the matrices in an input that is one matrix, a stack of them or a list of them."""
    if _is_matrix(value := as_matrix(value, what, valued=valued)):
        return [value]
    if _is_sparse(value) and value.ndim == 3:
        return [value[wave] for wave in range(value.shape[0])]
    if isinstance(value, list | tuple | PairWaves):
        return [as_matrix(v, f"{what}, wave {k}", valued=valued) for k, v in enumerate(value, 1)]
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
    """Return the number of actors in a square matrix."""
    if isinstance(matrix, PairValues):
        return matrix.actors
    if isinstance(matrix, LabelledPairs):
        return len(matrix.actors)
    if not (_is_sparse(matrix) or isinstance(matrix, pd.DataFrame | np.ndarray | list | tuple)):
        raise DataError(
            f"Expected a matrix for {what}, but got a {type(matrix).__name__}. "
            "Pass an array, a sparse matrix, a DataFrame or a graph. For a file, use a reader "
            "such as nd.read_matrix."
        )
    shape = matrix.shape if hasattr(matrix, "shape") else as_numbers(matrix, what).shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise DataError(f"The matrix of {what} is not square: its shape is {shape}.")
    return int(shape[0])


def copy_matrix(matrix: Any, actors: pd.Index, what: str) -> PairValues:
    """Copy one matrix. Its diagonal is ignored."""
    n = len(actors)
    if isinstance(matrix, LabelledPairs):
        if goes_by_label(matrix.actors, actors):
            places = np.argsort(positions(matrix.actors, actors, what))
            ego, alter = np.divmod(matrix.pairs.keys, n)
            return PairValues.from_cells(n, places[ego] * n + places[alter], matrix.pairs.values)
        matrix = matrix.pairs
    matrix = by_actor(matrix, actors, what, square=True)
    if (size := matrix_size(matrix, what)) != n:
        raise DataError(f"The matrix of {what} has {size} actors, but the panel has {n}.")
    if isinstance(matrix, PairValues):
        return matrix
    if _is_sparse(matrix):
        cells = sparse.coo_array(matrix, copy=True)
        cells.sum_duplicates()
        keys = cells.row.astype(np.int64) * n + cells.col
        return PairValues.from_cells(n, keys, as_numbers(cells.data, what))
    dense = as_numbers(matrix, what)
    keys = np.flatnonzero(dense)
    return PairValues.from_cells(n, keys, dense.ravel()[keys])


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
    known = np.isin(wave.values, CODES) | np.isnan(wave.values)
    advice = "Cells must be 0, 1, NaN (missing), 10 (structural zero) or 11 (structural one)."
    reject_cells(wave, ~known, actors, what, "the unknown code", advice)


def copy_network(name: str, waves: Sequence[Any], actors: pd.Index) -> PairWaves:
    """Check and copy a network's waves."""
    result = []
    for number, matrix in enumerate(waves, 1):
        what = f"network {name!r}, wave {number}"
        wave = copy_matrix(matrix, actors, what)
        reject_codes(wave, actors, what)
        result.append(wave)
    return PairWaves(result)


def copy_dyadic(name: str, value: Any, actors: pd.Index, waves: int) -> PairWaves:
    """Check and copy a covariate of pairs: one matrix, or one for each wave or period."""
    what = f"dyadic covariate {name!r}"
    matrices = split_waves(value, what, valued=True)
    if not matrices or len(matrices) not in (1, waves - 1, waves):
        raise DataError(
            f"The {what} has {len(matrices)} matrices. Give one, one for each of the "
            f"{waves} waves, or one for each period."
        )
    result = []
    for number, matrix in enumerate(matrices, 1):
        where = f"{what}, wave {number}" if len(matrices) > 1 else what
        wave = copy_matrix(matrix, actors, where)
        advice = "Use NaN for a missing value."
        reject_cells(wave, np.isinf(wave.values), actors, where, "the value", advice)
        result.append(wave)
    return PairWaves(result)
