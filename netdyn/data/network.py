"""One observed network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn._warn import silenced
from netdyn.data import graphs
from netdyn.data.arguments import actor_labels, changed_arguments, named_variables
from netdyn.data.attributes import copy_covariate
from netdyn.data.matrices import (
    as_matrix,
    copy_dyadic,
    copy_matrix,
    matrix_size,
    reject_codes,
    require_symmetry,
)
from netdyn.data.pairs import HasNotes, LabelledPairs, PairValues
from netdyn.errors import DataError


class Network(Frozen, HasNotes):
    """One observed network. The input is checked and copied.

    Parameters
    ----------
    adjacency
        An array, sparse matrix, DataFrame, or NetworkX or igraph graph, with the same codes as a
        wave of a `Panel`. A graph's node attributes are the covariates, unless others are given.
    directed
        If False, the matrix must be symmetric. None: True, except for an undirected graph.
    covariates, dyadic
        By name: one value for each actor, or for each pair. They are not centred, except in a
        stationary actor-oriented model.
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
        directed: bool | None = None,
        *,
        covariates: Mapping[str, Any] | pd.DataFrame | None = None,
        dyadic: Mapping[str, Any] | None = None,
        actors: Iterable[Any] | None = None,
    ) -> None:
        what = "the network"
        is_graph = graphs.is_graph(adjacency)
        if directed is None:
            directed = adjacency.is_directed() if is_graph else getattr(adjacency, "directed", True)
        attributes = graphs.node_attributes(adjacency) if is_graph and covariates is None else {}
        adjacency = as_matrix(adjacency, what)
        if attributes:
            covariates = pd.DataFrame(attributes, adjacency.actors)
        if not isinstance(directed, bool | np.bool_):
            raise DataError(f"directed must be True or False, not {directed!r}.")
        self.directed = bool(directed)
        self.actors = actor_labels(actors, adjacency, matrix_size(adjacency, what), what)
        self.adjacency = copy_matrix(adjacency, self.actors, what)
        reject_codes(self.adjacency, self.actors, what)
        if not directed:
            require_symmetry(self.adjacency, self.actors, what)
        self.covariates = FrozenMapping(
            (name, copy_covariate(name, values, self.actors, 1).reshape(-1))
            for name, values in named_variables(covariates, "covariates").items()
        )
        self.dyadic = FrozenMapping(
            (name, copy_dyadic(name, values, self.actors, 1)[0])
            for name, values in named_variables(dyadic, "dyadic").items()
        )
        if repeated := set(self.covariates) & set(self.dyadic):
            raise DataError(f"The name {repeated.pop()!r} is used for two variables.")

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return len(self.actors)

    def replace(self, **changes: Any) -> Network:
        """Return a copy with some of the constructor's arguments changed.

        If `actors` lists present labels, the other data are reordered or cut down with them.
        New labels rename the actors, in order.
        """
        arguments = self._arguments() | changes
        if "actors" in changes:
            with silenced():  # the constructor reports on the same input
                matrix = as_matrix(arguments["adjacency"], "the network")
                own = actor_labels(None, matrix, matrix_size(matrix, "the network"), "the network")
            arguments = changed_arguments(self._arguments(), changes, own)
        return Network(**arguments)

    def to_numpy(self) -> NDArray[np.float64]:
        """Return the adjacency matrix."""
        return self.adjacency.to_numpy()

    def _labelled(self) -> LabelledPairs:
        return LabelledPairs(self.actors, self.adjacency)

    def to_frame(self) -> pd.DataFrame:
        """Return the adjacency matrix, with the actors' labels."""
        return self._labelled().to_frame()

    def to_edge_list(self) -> pd.DataFrame:
        """Return the pairs whose code is not 0, as `source`, `target` and `value`."""
        ego, alter = np.divmod(self.adjacency.keys, self.n_actors)
        columns = {"source": self.actors[ego], "target": self.actors[alter]}
        table = pd.DataFrame(columns).assign(value=self.adjacency.values)
        return table[(ego < alter) | self.directed].reset_index(drop=True)

    def to_networkx(self) -> Any:
        """Return a graph of the ties, with the covariates as node attributes.

        Missing and structural pairs are listed in the graph's attribute ``netdyn_codes``, as JSON
        text, which GraphML and GML can store. A missing category is left out.
        """
        return graphs.to_networkx(self._labelled(), self.directed, self.covariates)

    def to_igraph(self) -> Any:
        """Return an igraph graph like that of `to_networkx`.

        The labels are in the vertex attribute ``name``, and a missing category is empty text.
        """
        return graphs.to_igraph(self._labelled(), self.directed, self.covariates)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def __repr__(self) -> str:
        kind = "Directed" if self.directed else "Undirected"
        ties = self.adjacency.ties.size // (1 if self.directed else 2)
        return f"<{kind} network of {self.n_actors} actors and {ties} ties{self._shown_notes()}>"


def as_network(data: Any) -> Network:
    """Return a network as it is, or make one from a matrix or a graph."""
    return data if isinstance(data, Network) else Network(data)
