"""One observed network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn.data.attributes import read_covariate
from netdyn.data.pairs import (
    PairValues,
    matrix_size,
    read_dyadic,
    read_matrix,
    reject_cells,
    reject_codes,
)
from netdyn.data.panel import named_variables, read_actors
from netdyn.errors import DataError


class Network(Frozen):
    """One observed network. The input is checked and copied.

    Parameters
    ----------
    adjacency
        An array, sparse matrix or DataFrame, with the same codes as a wave of a `Panel`.
    directed
        If False, the matrix must be symmetric.
    covariates, dyadic
        By name: one value for each actor, or for each pair. They are not centred.
    actors
        The actors' labels.
    """

    adjacency: PairValues
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, PairValues]
    actors: pd.Index

    def __init__(
        self,
        adjacency: Any,
        directed: bool = True,
        *,
        covariates: Mapping[str, Any] | pd.DataFrame | None = None,
        dyadic: Mapping[str, Any] | None = None,
        actors: Iterable[Any] | None = None,
    ) -> None:
        what = "the network"
        if not isinstance(directed, bool | np.bool_):
            raise DataError(f"directed must be True or False, not {directed!r}.")
        self.directed = bool(directed)
        self.actors = read_actors(actors, adjacency, matrix_size(adjacency, what), what)
        self.adjacency = read_matrix(adjacency, self.actors, what)
        reject_codes(self.adjacency, self.actors, what)
        if not directed:
            self._require_symmetry()
        self.covariates = FrozenMapping(
            (name, read_covariate(name, values, self.actors, 1).reshape(-1))
            for name, values in named_variables(covariates, "covariates").items()
        )
        self.dyadic = FrozenMapping(
            (name, read_dyadic(name, values, self.actors, 1)[0])
            for name, values in named_variables(dyadic, "dyadic").items()
        )
        if repeated := set(self.covariates) & set(self.dyadic):
            raise DataError(f"The name {repeated.pop()!r} is used for two variables.")

    def _require_symmetry(self) -> None:
        matrix, unmatched = self.adjacency, self.adjacency.asymmetric
        advice = "The matrix of an undirected network must be symmetric."
        reject_cells(matrix, unmatched, self.actors, "the network", "the unmatched value", advice)

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return len(self.actors)

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name[0] != "_"}

    def replace(self, **changes: Any) -> Network:
        """A copy with some of the constructor's arguments changed."""
        return Network(**self._arguments() | changes)

    def to_numpy(self) -> NDArray[np.float64]:
        """The adjacency matrix."""
        return self.adjacency.to_numpy()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def __repr__(self) -> str:
        kind = "Directed" if self.directed else "Undirected"
        ties = self.adjacency.ties.size // (1 if self.directed else 2)
        return f"<{kind} network of {self.n_actors} actors and {ties} ties>"


def as_network(data: Any) -> Network:
    """A network as it is, or a directed one from a matrix."""
    return data if isinstance(data, Network) else Network(data)
