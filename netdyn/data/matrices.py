"""Checks and copies the matrices that users pass in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn._warn import warn
from netdyn.data.arrays import as_numbers, by_actor, in_native_byte_order
from netdyn.data.graphs import from_bipartite_graph, from_graph, is_graph, mark_of_modes
from netdyn.data.kinds import Declared, Valued
from netdyn.data.labels import goes_by_label, has_labels, positions
from netdyn.data.pairs import CODES, LabelledPairs, PairValues, PairWaves
from netdyn.errors import DataError, DataWarning

_TWO_MODES = "A two-mode network and its covariates go into nd.TwoMode."


def as_matrix(value: Any, what: str, *, valued: bool = False) -> Any:
    """Return a graph or a `Network` as labelled pairs. Anything else is returned as it is."""
    if is_graph(value):
        return from_graph(value, what, valued=valued)
    is_network = hasattr(type(value), "_labelled")
    if isinstance(value, Valued) or (is_network and value.counts is not None and not valued):
        raise DataError(
            f"Found counts in {what}, but nd.Valued is only for the adjacency of a single Network. "
            "The networks of a Panel are binary: choose a threshold, as in counts >= 1. A dyadic "
            "covariate needs no wrapper."
        )
    return value._labelled() if is_network else value


def _is_sparse(value: Any) -> bool:
    return sparse.issparse(value)


def is_matrix(value: Any) -> bool:
    """Return whether a value is one matrix, as opposed to a stack or a list of them."""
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


def _report_marked_modes(graph: Any, what: str) -> None:
    """Warn of a graph that says it has two modes, and is about to be read as having one."""
    mark, doubt = mark_of_modes(graph)
    if mark and not doubt:
        warn(
            f"The nodes' attribute {mark!r} marks two modes in {what}, but it was read as "
            "one-mode. Wrap its waves in nd.TwoMode. If one mode is right, pass each wave as "
            "nd.Network(graph, two_mode=False).",
            DataWarning,
        )


def split_waves(
    value: Any,
    what: str,
    *,
    valued: bool = False,
    two_mode: bool = False,
    nodes: pd.Index | None = None,
) -> list[Any]:
    """Return the matrices in an input that is one matrix, a stack of them or a list of them."""

    def convert(item: Any, where: str) -> Any:
        if two_mode and is_graph(item):
            return from_bipartite_graph(item, where, valued=valued, nodes=nodes)
        if is_graph(item) and not valued:
            _report_marked_modes(item, what)
        return as_matrix(item, where, valued=valued)

    if is_matrix(value := convert(value, what)):
        return [value]
    if _is_sparse(value) and value.ndim == 3:
        return [value[wave] for wave in range(value.shape[0])]
    if isinstance(value, PairWaves):
        return list(value.observations)
    if isinstance(value, list | tuple):
        return [convert(item, f"{what}, wave {k}") for k, item in enumerate(value, 1)]
    array = value if isinstance(value, np.ndarray) else np.asarray(value, dtype=object)
    if array.ndim != 3:
        found = f"shape {array.shape}" if array.ndim else f"a {type(value).__name__}"
        raise DataError(
            f"Expected {what} as wave x actor x {'node' if two_mode else 'actor'}, or as a list "
            f"with one matrix a wave, but got {found}."
        )
    if array.shape[0] == array.shape[1] != array.shape[2] and not two_mode:
        raise DataError(
            f"The matrices of {what} are not square: its shape is {array.shape}. "
            f"If the waves are on the last axis, use np.moveaxis(array, -1, 0). {_TWO_MODES}"
        )
    if nodes is not None and array.shape[1] == len(nodes) != array.shape[2]:
        raise DataError(
            f"The shape of {what} is {array.shape}, but must be wave x actor x {len(nodes)} nodes. "
            "It looks transposed. If the waves are on the last axis, use np.moveaxis(array, -1, 0)."
        )
    return list(array)


def has_two_modes(matrix: Any) -> bool:
    """Return whether a matrix itself says that it has two modes, as one from a reader does."""
    pairs = matrix.pairs if isinstance(matrix, LabelledPairs) else matrix
    return isinstance(pairs, PairValues) and pairs.second_mode is not None


def is_among_actors(value: Any, actors: pd.Index, nodes: pd.Index) -> bool:
    """Return whether data on pairs beside a two-mode network can only be actor x actor."""
    if is_graph(value):
        return (value.vcount() if hasattr(value, "vcount") else len(value)) == len(actors)
    value = as_matrix(value, "dyadic", valued=True)
    if isinstance(value, LabelledPairs | PairValues):
        return not has_two_modes(value)
    if len(actors) != len(nodes):
        return is_matrix(value) and _shape(value, "dyadic") == (len(actors), len(actors))
    is_labelled = isinstance(value, pd.DataFrame) and has_labels(value.columns)
    return is_labelled and set(value.columns) == set(actors) != set(nodes)


def _shape(matrix: Any, what: str) -> tuple[int, ...]:
    if isinstance(matrix, LabelledPairs):
        return matrix.pairs.shape
    if isinstance(matrix, Declared):
        raise DataError(
            f"Expected a matrix for {what}, but got nd.{type(matrix).__name__}. That wraps all the "
            "waves of a variable in a Panel. An undirected Network takes directed=False."
        )
    forms = (PairValues, pd.DataFrame, np.ndarray, list, tuple)
    if not (_is_sparse(matrix) or isinstance(matrix, forms)):
        raise DataError(
            f"Expected a matrix for {what}, but got a {type(matrix).__name__}. "
            "Pass an array, a sparse matrix, a DataFrame or a graph. For a file, use a reader "
            "such as nd.read_matrix, nd.read_edge_list or, for R's networks, nd.read_graph."
        )
    return tuple(matrix.shape if hasattr(matrix, "shape") else as_numbers(matrix, what).shape)


def matrix_shape(matrix: Any, what: str) -> tuple[int, int]:
    """Return the numbers of rows and columns of a two-mode matrix."""
    if len(shape := _shape(matrix, what)) != 2:
        raise DataError(f"The matrix of {what} must be actor x node, but its shape is {shape}.")
    return int(shape[0]), int(shape[1])


def matrix_size(matrix: Any, what: str) -> int:
    """Return the number of actors in a square matrix."""
    if has_two_modes(matrix):
        raise DataError(f"The matrix of {what} has two modes, but must have one. {_TWO_MODES}")
    shape = _shape(matrix, what)
    if len(shape) != 2 or shape[0] != shape[1]:
        advice = f" {_TWO_MODES}" if len(shape) == 2 else ""
        raise DataError(f"The matrix of {what} is not square: its shape is {shape}.{advice}")
    return int(shape[0])


def _cells(matrix: Any, actors: int, second_mode: int | None, what: str) -> PairValues:
    """Copy a dense or sparse matrix whose shape has been checked."""
    if _is_sparse(matrix):
        cells = sparse.coo_array(matrix, copy=True)
        cells.sum_duplicates()
        keys = cells.row.astype(np.int64) * cells.shape[1] + cells.col
        return PairValues.from_cells(actors, keys, as_numbers(cells.data, what), second_mode)
    dense = as_numbers(matrix, what)
    keys = np.flatnonzero(dense)
    return PairValues.from_cells(actors, keys, dense.ravel()[keys], second_mode)


def _places(index: pd.Index, labels: pd.Index, what: str, noun: str) -> Any:
    """Return the place among the labels of each entry of an axis."""
    if goes_by_label(index, labels):
        return np.argsort(positions(index, labels, what, noun))
    return np.arange(len(index))


def _copy_two_mode_matrix(matrix: Any, actors: pd.Index, nodes: pd.Index, what: str) -> PairValues:
    shape, expected = matrix_shape(matrix, what), (len(actors), len(nodes))
    if isinstance(matrix, LabelledPairs | PairValues) and not has_two_modes(matrix):
        raise DataError(
            f"The matrix of {what} has one mode, but must have two. Read its file with "
            "two_mode=True, or pass an array."
        )
    axes = None
    if isinstance(matrix, LabelledPairs):
        axes, matrix = (matrix.actors, matrix.receivers), matrix.pairs
    elif isinstance(matrix, pd.DataFrame):
        matrix = in_native_byte_order(matrix)
        axes = matrix.index, matrix.columns
    if not isinstance(matrix, PairValues):
        matrix = _cells(matrix, *shape, what)
    if axes is not None:
        rows = _places(axes[0], actors, f"the rows of {what}", "actor")
        matrix = matrix.moved(rows, _places(axes[1], nodes, f"the columns of {what}", "node"))
    if shape != expected:
        hint = " It looks transposed." if shape == expected[::-1] else ""
        raise DataError(
            f"The matrix of {what} has shape {shape}, but must be {expected}: actor x node.{hint}"
        )
    return cast(PairValues, matrix)


def copy_matrix(
    matrix: Any, actors: pd.Index, what: str, nodes: pd.Index | None = None
) -> PairValues:
    """Copy one matrix. Its diagonal is ignored, unless its columns are a second mode's `nodes`."""
    if nodes is not None:
        return _copy_two_mode_matrix(matrix, actors, nodes, what)
    n = len(actors)
    if isinstance(matrix, LabelledPairs) and matrix.nodes is None:
        if goes_by_label(matrix.actors, actors):
            places = np.argsort(positions(matrix.actors, actors, what))
            return matrix.pairs.moved(places, places)
        matrix = matrix.pairs
    matrix = by_actor(matrix, actors, what, square=True)
    if (size := matrix_size(matrix, what)) != n:
        raise DataError(f"The matrix of {what} has {size} actors, but the panel has {n}.")
    return matrix if isinstance(matrix, PairValues) else _cells(matrix, n, None, what)


def reject_cells(
    matrix: PairValues,
    bad: Any,
    actors: pd.Index,
    what: str,
    problem: str,
    advice: str,
    nodes: pd.Index | None = None,
) -> None:
    """Raise an error that names the first of the `bad` cells, if there is one."""
    if not bad.any():
        return
    i, j = divmod(int(matrix.keys[bad][0]), matrix.shape[1])
    ego, alter = actors.tolist()[i], (actors if nodes is None else nodes).tolist()[j]
    named = "" if ego == i and alter == j else f" ({ego!r} -> {alter!r})"
    others = f", and {bad.sum() - 1} more such cells" if bad.sum() > 1 else ""
    raise DataError(
        f"Found {problem} {matrix.values[bad][0]:g} in {what}, cell [{i}, {j}]{named}{others}. "
        + advice
    )


def reject_codes(
    wave: PairValues, actors: pd.Index, what: str, nodes: pd.Index | None = None
) -> None:
    """Raise an error if a network's matrix holds anything but its codes."""
    wave = wave.listed
    known = np.isin(wave.values, CODES) | np.isnan(wave.values)
    advice = (
        "Cells must be 0, 1, NaN (missing), 10 (structural zero) or 11 (structural one). "
        "For counts in a single network, use nd.Network(nd.Valued(matrix))."
    )
    reject_cells(wave, ~known, actors, what, "the unknown code", advice, nodes)


def require_symmetry(wave: PairValues, actors: pd.Index, what: str) -> None:
    """Raise an error if a cell of an undirected network differs from the reverse one."""
    advice = (
        "The matrix of an undirected network must be symmetric, in its missing and structural "
        "cells too."
    )
    reject_cells(wave, wave.asymmetric, actors, what, "the unmatched value", advice)


def copy_network(
    name: str,
    waves: Sequence[Any],
    actors: pd.Index,
    nodes: pd.Index | None = None,
    *,
    is_undirected: bool = False,
) -> PairWaves:
    """Check and copy a network's waves."""
    result = []
    for number, matrix in enumerate(waves, 1):
        what = f"network {name!r}, wave {number}"
        wave = copy_matrix(matrix, actors, what, nodes)
        reject_codes(wave, actors, what, nodes)
        if is_undirected:
            require_symmetry(wave, actors, what)
        result.append(wave.compact())
    return PairWaves(result, is_undirected=is_undirected)


def copy_dyadic(
    name: str, value: Any, actors: pd.Index, waves: int, nodes: pd.Index | None = None
) -> PairWaves:
    """Check and copy a covariate of pairs: one matrix, or one for each wave or period."""
    what = f"dyadic covariate {name!r}"
    matrices = split_waves(value, what, valued=True, two_mode=nodes is not None, nodes=nodes)
    if not matrices or len(matrices) not in (1, waves - 1, waves):
        raise DataError(
            f"The {what} has {len(matrices)} matrices. Give one, one for each of the "
            f"{waves} waves, or one for each period."
        )
    result = []
    for number, matrix in enumerate(matrices, 1):
        where = f"{what}, wave {number}" if len(matrices) > 1 else what
        wave = copy_matrix(matrix, actors, where, nodes).in_full()
        advice = "Use NaN for a missing value."
        reject_cells(wave, np.isinf(wave.values), actors, where, "the value", advice, nodes)
        result.append(wave)
    return PairWaves(result)
