"""Finds the kind of a single network from what a user passed as its adjacency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._warn import warn
from netdyn.data import graphs
from netdyn.data.arrays import frozen
from netdyn.data.kinds import TwoMode, Valued
from netdyn.data.matrices import (
    as_matrix,
    has_two_modes,
    is_matrix,
    matrix_shape,
    matrix_size,
    reject_cells,
    split_waves,
)
from netdyn.data.pairs import LabelledPairs, PairValues, PairWaves
from netdyn.errors import DataError, DataWarning

WHAT = "the network"
_LARGEST_COUNT = 2**53  # above it, floats do not hold every whole number


@dataclass(frozen=True)
class Adjacency:
    """An unchecked matrix, with what its wrappers or its graph say about it."""

    matrix: Any
    is_valued: bool
    mode: TwoMode | None  # read for its nodes and their covariates, not for its matrix
    directed: bool = True
    covariates: Mapping[str, Any] = field(default_factory=dict)  # of the actors
    notes: tuple[str, ...] = ()

    @property
    def n_actors(self) -> int:
        """The number of rows, after a check of the matrix's shape."""
        if self.mode is None:
            return matrix_size(self.matrix, WHAT)
        return matrix_shape(self.matrix, WHAT)[0]


def unwrap(given: Any) -> tuple[Any, Valued | None, TwoMode | None]:
    """Return what is inside `Valued` and `TwoMode`, in either order, and those wrappers."""
    valued = mode = None
    while True:
        if isinstance(given, Valued) and valued is None:
            valued, given = given, given.matrix
        elif isinstance(given, TwoMode) and mode is None:
            mode, given = given, given.waves
        else:
            return given, valued, mode


def _only_wave(matrix: Any) -> Any:
    """Return the matrix in a stack or list of one, as `TwoMode` takes it for a panel."""
    if isinstance(matrix, list | tuple) and len(matrix) == 1 and not is_matrix(matrix):
        return matrix[0]
    if not (isinstance(matrix, list | tuple | PairWaves) or getattr(matrix, "ndim", 2) == 3):
        return matrix
    waves = split_waves(matrix, WHAT, two_mode=True)
    if len(waves) != 1:
        raise DataError(
            f"A Network takes one matrix of actor x node, but got {len(waves)} waves. Pass one "
            "of them, or make a Panel."
        )
    return waves[0]


def _columns(attributes: Mapping[str, Any], labels: pd.Index) -> dict[str, Any]:
    return {name: pd.Series(values, labels) for name, values in attributes.items()}


def _from_graph(
    graph: Any, valued: Valued | None, mode: TwoMode | None, two_mode: bool | None
) -> Adjacency:
    notes: tuple[str, ...] = ()
    if mode is None and two_mode is None:
        mark, doubt = graphs.mark_of_modes(graph)
        if doubt:
            warn(
                f"The nodes' attribute {mark!r} suggests two modes, but {doubt}. The network was "
                "read as one-mode. Pass two_mode=False if that is right, or else use nd.TwoMode.",
                DataWarning,
            )
        elif mark:
            two_mode, notes = True, (f"two_mode=True from the nodes' {mark!r}",)
    if valued is None:
        whole = graphs.from_graph(graph, WHAT, valued=False)
    else:
        whole = graphs.counts_in_graph(graph, WHAT, valued.weight)
    if mode is None and not two_mode:
        covariates = _columns(graphs.node_attributes(graph), whole.actors)
        return Adjacency(whole, valued is not None, None, graph.is_directed(), covariates)
    is_second = graphs.second_mode_of(graph, whole.actors, WHAT, mode.nodes if mode else None)
    matrix = graphs.between_modes(whole, is_second, WHAT)
    matrix = replace(
        matrix,
        covariates=_columns(graphs.node_attributes(graph, ~is_second), matrix.actors),
        node_covariates=_columns(graphs.node_attributes(graph, is_second), matrix.receivers),
    )
    return replace(_with_two_modes(matrix, valued is not None, mode), notes=notes)


def _with_two_modes(matrix: Any, is_valued: bool, mode: TwoMode | None) -> Adjacency:
    """Return a two-mode adjacency. A labelled matrix brings the covariates of both modes."""
    mode = mode or TwoMode(matrix)
    if not isinstance(matrix, LabelledPairs):
        return Adjacency(matrix, is_valued, mode, False)
    if mode.covariates is None:
        mode = TwoMode(matrix, mode.nodes, matrix.node_covariates, mode.dyadic)
    return Adjacency(matrix, is_valued, mode, False, matrix.covariates)


def read_adjacency(given: Any, two_mode: bool | None) -> Adjacency:
    """Return the matrix and the kind of the first argument of `Network`."""
    matrix, valued, mode = unwrap(given)
    if mode is not None or two_mode:
        matrix = _only_wave(matrix)
    if graphs.is_graph(matrix):
        found = _from_graph(matrix, valued, mode, two_mode)
    else:
        directed, is_valued = getattr(matrix, "directed", True), valued is not None
        if hasattr(type(matrix), "_declared"):  # a Network, which keeps its kind
            if is_valued and matrix.adjacency.structural.size:
                raise DataError("A valued network has no structural values, but this one has.")
            is_valued = is_valued or matrix.counts is not None
            mode = mode or unwrap(matrix._declared())[2]
            matrix = as_matrix(matrix, WHAT, valued=True)
        if mode is not None or two_mode or has_two_modes(matrix):
            found = _with_two_modes(matrix, is_valued, mode)
        else:
            found = Adjacency(matrix, is_valued, None, directed)
    if two_mode is False and found.mode is not None:
        raise DataError("two_mode=False is for a graph with marked nodes, not a two-mode matrix.")
    return found


def reject_non_counts(counts: PairValues, actors: pd.Index, nodes: pd.Index | None) -> None:
    """Raise an error if a matrix holds anything but whole numbers from 0, and NaN."""
    listed = counts.listed
    values = np.nan_to_num(listed.values, nan=0)
    bad = (values < 0) | (values > _LARGEST_COUNT) | (values != np.floor(values))
    advice = "The counts of nd.Valued must be whole numbers from 0, or NaN where missing."
    reject_cells(listed, bad, actors, WHAT, "the value", advice, nodes)


def nonzero(counts: PairValues) -> PairValues:
    """Return the binary network of the counts that are not 0, with the same missing pairs."""
    ties = replace(counts.listed, values=frozen(np.sign(counts.listed.values)))
    return ties.with_missing_rows(counts.missing_rows)
