"""One observed network."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn._typing import Integers
from netdyn._warn import silenced, warn
from netdyn.data import export, graphs
from netdyn.data.adjacency import WHAT, nonzero, read_adjacency, reject_non_counts, unwrap
from netdyn.data.arguments import actor_labels, changed_arguments, named_variables
from netdyn.data.attributes import copy_covariate
from netdyn.data.kinds import TwoMode, Valued
from netdyn.data.matrices import (
    copy_dyadic,
    copy_matrix,
    is_among_actors,
    is_matrix,
    reject_codes,
    require_symmetry,
)
from netdyn.data.pairs import (
    HasNotes,
    LabelledPairs,
    PairValues,
    SecondMode,
    with_counts,
    with_ties,
)
from netdyn.data.two_mode import node_labels
from netdyn.errors import DataError, DataWarning

# A reader's note, which becomes a warning if the network goes into a model as it is.
MARKED_MODES = "two_mode=False, though the nodes are marked as two modes"


def _copy_covariates(given: Any, labels: pd.Index, noun: str) -> Mapping[str, NDArray[Any]]:
    return FrozenMapping(
        (name, copy_covariate(name, values, labels, 1, noun).reshape(-1))
        for name, values in named_variables(given, "covariates").items()
    )


def _copy_dyadic(
    given: Mapping[str, Any], actors: pd.Index, nodes: pd.Index | None = None
) -> Mapping[str, PairValues]:
    return FrozenMapping(
        (name, copy_dyadic(name, values, actors, 1, nodes)[0]) for name, values in given.items()
    )


def _require_distinct(first: Iterable[str], second: Iterable[str]) -> None:
    if repeated := set(first) & set(second):
        raise DataError(f"The name {min(repeated)!r} is used for two variables.")


class Network(Frozen, HasNotes):
    """One observed network. The input is checked and copied.

    Parameters
    ----------
    adjacency
        An array, sparse matrix, DataFrame, or NetworkX or igraph graph, with the same codes as a
        wave of a `Panel`. A graph's node attributes are the covariates, unless others are given.
        Wrap it in `TwoMode` if it is actor x node, and in `Valued` if it holds counts.
    directed
        If False, the matrix must be symmetric. None: True, except for an undirected graph.
        It has no effect with two modes, where a tie has no direction.
    covariates, dyadic
        By name: one value for each actor, or for each pair. They are not centred, except in a
        stationary actor-oriented model. With two modes, a pair is an actor and a node, unless the
        matrix can only be actor x actor.
    actors
        The actors' labels.
    two_mode
        None: a graph has two modes if its nodes are marked so, by ``bipartite`` or a boolean
        ``type``. False reads such a graph as one-mode. True is like `TwoMode`.
    """

    adjacency: PairValues
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, PairValues]
    actors: pd.Index
    _counts: PairValues | None = None
    _second_mode: SecondMode | None = None

    def __init__(
        self,
        adjacency: Any,
        directed: bool | None = None,
        *,
        covariates: Mapping[str, Any] | pd.DataFrame | None = None,
        dyadic: Mapping[str, Any] | None = None,
        actors: Iterable[Any] | None = None,
        two_mode: bool | None = None,
    ) -> None:
        for name, value in (("directed", directed), ("two_mode", two_mode)):
            if not (value is None or isinstance(value, bool | np.bool_)):
                raise DataError(f"{name} must be True or False, not {value!r}.")
        given = read_adjacency(adjacency, None if two_mode is None else bool(two_mode))
        is_square = given.mode is None
        self.directed = is_square and bool(given.directed if directed is None else directed)
        self.actors = actor_labels(actors, given.matrix, given.n_actors, WHAT, square=is_square)
        nodes = None if given.mode is None else node_labels(WHAT, given.mode.nodes, given.matrix)
        matrix = copy_matrix(given.matrix, self.actors, WHAT, nodes)
        if given.is_valued:
            reject_non_counts(matrix, self.actors, nodes)
            self._counts = matrix
        else:
            reject_codes(matrix, self.actors, WHAT, nodes)
        if is_square and not self.directed:
            require_symmetry(matrix, self.actors, WHAT)
        self.adjacency = nonzero(matrix) if given.is_valued else matrix
        covariates = given.covariates if covariates is None else covariates
        self.covariates = _copy_covariates(covariates, self.actors, "actor")
        dyadic = named_variables(dyadic, "dyadic")
        _require_distinct(self.covariates, dyadic)
        if given.mode is not None and nodes is not None:
            self._second_mode = self._copy_second_mode(given.mode, nodes, dyadic)
            dyadic = {k: v for k, v in dyadic.items() if k not in self._second_mode.dyadic}
        self.dyadic = _copy_dyadic(dyadic, self.actors)
        if given.notes:
            self._notes = given.notes

    def _copy_second_mode(
        self, mode: TwoMode, nodes: pd.Index, dyadic: Mapping[str, Any]
    ) -> SecondMode:
        """Return the second mode, which also takes those of `dyadic` that are actor x node."""
        covariates = _copy_covariates(mode.covariates, nodes, "node")
        own = named_variables(mode.dyadic, "dyadic")
        _require_distinct(own, [*dyadic, *self.covariates])
        _require_distinct(covariates, [*own, *dyadic])
        own |= {k: v for k, v in dyadic.items() if not is_among_actors(v, self.actors, nodes)}
        return SecondMode(nodes, covariates, _copy_dyadic(own, self.actors, nodes))

    @property
    def n_actors(self) -> int:
        """The number of actors, which leaves out the nodes of a second mode."""
        return len(self.actors)

    @property
    def counts(self) -> PairValues | None:
        """The counts of a valued network, or None. Its `adjacency` has 1 where they are not 0."""
        return self._counts

    @property
    def second_mode(self) -> SecondMode | None:
        """The `nodes`, `covariates` and `dyadic` of a second mode, or None with one mode."""
        return self._second_mode

    @property
    def _values(self) -> PairValues:
        """The matrix as it was given: the counts if there are any, and else the codes."""
        return self.adjacency if self.counts is None else self.counts

    def _declared(self) -> Any:
        """Return the matrix in the wrappers that say its kind."""
        matrix: Any = self._values
        if (mode := self.second_mode) is not None:
            matrix = TwoMode(matrix, mode.nodes, mode.covariates, mode.dyadic)
        return matrix if self.counts is None else Valued(matrix)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"adjacency": self._declared()}

    def _with_kind(self, given: Any, replaced: Iterable[str] = ()) -> Any:
        """Return a new adjacency in this network's wrappers, without the `replaced` dyadic data."""
        matrix, valued, mode = unwrap(given)
        if mode is not None or isinstance(matrix, Network):
            return given
        if (own := self.second_mode) is not None:
            dyadic = {name: pairs for name, pairs in own.dyadic.items() if name not in replaced}
            given = TwoMode(given, own.nodes, own.covariates, dyadic)
        return Valued(given) if self.counts is not None and valued is None else given

    def replace(self, **changes: Any) -> Network:
        """Return a copy with some of the constructor's arguments changed.

        If `actors` lists present labels, the other data are reordered or cut down with them.
        New labels rename the actors, in order. A new matrix keeps the network's kind and second
        mode, unless it is a `TwoMode` or a `Network`.
        """
        stored, replaced = self._arguments(), named_variables(changes.get("dyadic"), "dyadic")
        stored["adjacency"] = self._with_kind(self._values, replaced)
        if "adjacency" in changes:
            given = changes["adjacency"]
            if graphs.is_graph(given) and self.second_mode is None:
                changes.setdefault("two_mode", False)
            changes["adjacency"] = self._with_kind(given, replaced)
        arguments = stored | changes
        if "actors" in changes:
            with silenced():  # the constructor reports on the same input
                new = read_adjacency(arguments["adjacency"], arguments.get("two_mode"))
                own = actor_labels(None, new.matrix, new.n_actors, WHAT, square=new.mode is None)
            arguments = changed_arguments(stored, changes, own)
        return Network(**arguments)

    def _with_ties(self, ties: Integers, counts: ArrayLike | None = None) -> Network:
        """Return the network with other ties, unchecked. Missing and structural cells are kept.

        `ties` are sorted keys of `adjacency`, with an undirected tie of one mode in both
        directions. A valued network needs their `counts`, in the same order.
        """
        network = copy.copy(self)
        attributes = vars(network)  # past the guard of a frozen object, which is still new
        attributes.pop("_notes", None)
        if self.counts is None:
            attributes["adjacency"] = with_ties(self.adjacency, ties)
        else:
            assert counts is not None, "a valued network needs the ties' counts"
            values = with_counts(self.counts, ties, np.asarray(counts, np.float64))
            attributes.update(adjacency=nonzero(values), _counts=values)
        return network

    def to_numpy(self) -> NDArray[np.float64]:
        """Return the adjacency matrix, which for a valued network holds the counts."""
        return self._values.to_numpy()

    def _labelled(self) -> LabelledPairs:
        if (mode := self.second_mode) is None:
            return LabelledPairs(self.actors, self._values)
        return LabelledPairs(
            self.actors,
            self._values,
            mode.nodes,
            {name: pd.Series(values, self.actors) for name, values in self.covariates.items()},
            {name: pd.Series(values, mode.nodes) for name, values in mode.covariates.items()},
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the matrix of `to_numpy`, with the labels of the actors and any other nodes."""
        return self._labelled().to_frame()

    def to_edge_list(self) -> pd.DataFrame:
        """Return the pairs whose code or count is not 0, as `source`, `target` and `value`."""
        matrix = self._labelled()
        ego, alter = matrix.pairs.nodes.split(matrix.pairs.keys)
        columns = {"source": self.actors[ego], "target": matrix.receivers[alter]}
        table = pd.DataFrame(columns).assign(value=matrix.pairs.values)
        return table.loc[ego < alter].reset_index(drop=True) if self._is_symmetric else table

    @property
    def _is_symmetric(self) -> bool:
        """Whether the matrix holds each tie twice."""
        return not self.directed and self.second_mode is None

    def _graph_content(self) -> export.Content:
        of_nodes = {} if self.second_mode is None else self.second_mode.covariates
        matrix = replace(self._labelled(), pairs=self.adjacency, node_covariates=of_nodes)
        return export.content_of(matrix, self.counts, self.directed, self.covariates)

    def to_networkx(self) -> Any:
        """Return a graph of the ties, with the covariates as node attributes.

        Missing and structural pairs are listed in the graph's attribute ``netdyn_codes``, as JSON
        text, which GraphML and GML can store. A missing category is left out. Counts are the
        edges' ``weight``. Two modes are marked by ``bipartite``, and if they share a label, those
        of the second mode get the prefix "node ".
        """
        return export.to_networkx(self._graph_content())

    def to_igraph(self) -> Any:
        """Return an igraph graph like that of `to_networkx`.

        The labels are in the vertex attribute ``name`` and the modes in ``type``. A missing
        category is empty text.
        """
        return export.to_igraph(self._graph_content())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def __repr__(self) -> str:
        kind, size = "Directed" if self.directed else "Undirected", f"{self.n_actors} actors"
        if self.second_mode is not None:
            kind, size = "Two-mode", f"{size}, {len(self.second_mode.nodes)} nodes"
        copies = 2 if self._is_symmetric else 1
        ties = f"{self.adjacency.ties.size // copies} ties"
        if self.counts is not None:
            total = np.nansum(self.counts.listed.values) / copies
            kind, ties = f"{kind} valued", f"{ties}, whose counts sum to {total:.0f}"
        return f"<{kind} network of {size} and {ties}{self._shown_notes()}>"


def as_network(data: Any) -> Network:
    """Return a network as it is, or make one from a matrix or a graph."""
    network = data if isinstance(data, Network) else Network(data)
    if MARKED_MODES in network.notes:
        warn(
            "This network was read as one-mode, but its file marks two modes that all ties join. "
            "Read it with two_mode=True. If one mode is right, pass the copy network.replace().",
            DataWarning,
        )
    return network


def is_several(data: Any) -> bool:
    """Return whether the data are a list or tuple of networks, and not the rows of one."""
    return isinstance(data, list | tuple) and len(data) > 0 and not is_matrix(data)


def as_networks(data: Any) -> list[Network]:
    """Return the networks of a list or tuple, or else a list of the one network."""
    return list(map(as_network, data if is_several(data) else [data]))


def require_plain(network: Network, purpose: str) -> Network:
    """Return a binary network of one mode, and refuse any other for this purpose."""
    if network.second_mode is not None:
        raise DataError(f"{purpose} needs a network of one mode, but this one has two modes.")
    if network.counts is not None:
        raise DataError(
            f"{purpose} needs a binary network, but this one is valued. For its ties without "
            "their counts, pass nd.Network(network.adjacency, network.directed)."
        )
    return network
