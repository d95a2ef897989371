"""Wrappers that tell a `Panel` or a `Network` what kind of variable some data are."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from netdyn._frozen import Frozen
from netdyn.data.labels import as_labels
from netdyn.data.pairs import PairWaves
from netdyn.errors import DataError


class Declared(Frozen):
    """Data with their kind. The panel that takes them checks and copies them."""

    def _by_actor(self, change: Callable[[Any], Any]) -> Declared:
        """Return a copy in which `change` has been applied to all data with a row an actor."""
        return type(self)(*map(change, self._arguments().values()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} data for a Panel>"


class Undirected(Declared):
    """An undirected network, for the `networks` of a `Panel`.

    Parameters
    ----------
    waves
        As for a directed network. Each matrix must be symmetric, in its missing and structural
        cells too.
    """

    def __init__(self, waves: Any) -> None:
        self.waves = waves


class TwoMode(Declared):
    """A network from the actors to other nodes, such as clubs, for a `Panel` or a `Network`.

    In a panel, networks whose `nodes` have the same labels share their second mode, with its
    covariates. Its order is that of the first of them.

    Parameters
    ----------
    waves
        Wave x actor x node, or a list with one matrix a wave: an array, a sparse matrix, a
        DataFrame, a bipartite graph or what a reader returned. The codes are those of any network.
        A `Network` takes one such matrix.
    nodes
        The labels of the second mode. Labelled input is matched to them. By default they are those
        of the first wave, or else numbers from 0.
    covariates
        By name: one value for each node, or node x wave.
    dyadic
        By name: actor x node, or wave x actor x node.
    """

    def __init__(
        self,
        waves: Any,
        nodes: Iterable[Any] | None = None,
        covariates: Mapping[str, Any] | pd.DataFrame | None = None,
        dyadic: Mapping[str, Any] | None = None,
    ) -> None:
        if nodes is not None and (isinstance(nodes, str) or not isinstance(nodes, Iterable)):
            raise DataError(f"nodes must list the labels of the second mode, not be {nodes!r}.")
        if nodes is None and isinstance(waves, PairWaves) and waves.mode is not None:
            nodes = waves.mode.nodes
        self.waves = waves
        self.nodes = None if nodes is None else as_labels(nodes)
        self.covariates = covariates
        self.dyadic = dyadic

    def _by_actor(self, change: Callable[[Any], Any]) -> TwoMode:
        dyadic = self.dyadic
        if isinstance(dyadic, Mapping):
            dyadic = {name: change(values) for name, values in dyadic.items()}
        return TwoMode(change(self.waves), self.nodes, self.covariates, dyadic)

    def __repr__(self) -> str:
        return "<TwoMode data for a Panel or a Network>"


class Valued(Declared):
    """Counts as the values of ties, for the adjacency of a `Network`.

    Parameters
    ----------
    matrix
        Whole numbers from 0, and NaN where missing, in any form that a `Network` takes, also
        `TwoMode`. Here 10 and 11 are counts, not structural values.
    weight
        For a graph, the edges' attribute that holds the counts. Parallel edges add up. With None,
        and in a multigraph without weights, each edge counts as 1.
    """

    def __init__(self, matrix: Any, weight: str | None = "weight") -> None:
        if not (weight is None or isinstance(weight, str)):
            raise DataError(f"weight must name an attribute of the edges, not be {weight!r}.")
        self.matrix, self.weight = matrix, weight

    def _by_actor(self, change: Callable[[Any], Any]) -> Valued:
        return Valued(change(self.matrix), self.weight)

    def __repr__(self) -> str:
        return "<Valued data for a Network>"


class Continuous(Declared):
    """A behaviour on a continuous scale, for the `behaviors` of a `Panel`.

    Parameters
    ----------
    values
        Actor x wave: finite numbers, and NaN where missing.
    """

    def __init__(self, values: Any) -> None:
        self.values = values


def declared_like(stored: Any, waves: Any) -> Any:
    """Return the waves in the wrapper for the kind of a panel's network, if that needs one."""
    if not isinstance(stored, PairWaves):
        return waves
    if (mode := stored.mode) is not None:
        return TwoMode(waves, mode.nodes, mode.covariates, mode.dyadic)
    return Undirected(waves) if stored.is_undirected else waves
