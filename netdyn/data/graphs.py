"""NetworkX and igraph graphs, in and out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._optional import require
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers
from netdyn.data.pairs import CODES, LabelledPairs, PairValues, reverse
from netdyn.errors import DataError, DataWarning

_SPECIAL = "netdyn_codes"  # a graph's attribute for the pairs that are missing or structural


class _Graph(NamedTuple):
    nodes: list[Any]
    edges: list[tuple[int, int]]
    weights: list[Any]
    special: list[tuple[Any, Any, float]]


def _library(value: Any) -> str | None:
    packages = {cls.__module__.split(".")[0] for cls in type(value).__mro__}
    known = packages & {"networkx", "igraph"}
    return known.pop() if known and hasattr(value, "is_directed") else None


def is_graph(value: Any) -> bool:
    """Neither library is imported to find out."""
    return _library(value) is not None


def _parts(graph: Any) -> _Graph:
    if _library(graph) == "networkx":
        places = {node: k for k, node in enumerate(graph)}
        triples = list(graph.edges(data="weight", default=1))
        edges = [(places[ego], places[alter]) for ego, alter, _ in triples]
        return _Graph(list(places), edges, [w for *_, w in triples], graph.graph.get(_SPECIAL, []))
    named = [key for key in ("name", "_nx_name") if key in graph.vs.attributes()]
    return _Graph(
        graph.vs[named[0]] if named else list(range(graph.vcount())),
        graph.get_edgelist(),
        graph.es["weight"] if graph.is_weighted() else [1] * graph.ecount(),
        graph[_SPECIAL] if _SPECIAL in graph.attributes() else [],
    )


def from_graph(graph: Any, what: str, *, valued: bool) -> LabelledPairs:
    """An edge is a tie, unless all weights are a network's codes or values are wanted."""
    nodes, edges, weights, special = _parts(graph)
    actors, n = pd.Index(nodes, tupleize_cols=False), len(nodes)
    if actors.has_duplicates:
        raise DataError(f"Two nodes in {what} are named {actors[actors.duplicated()][0]!r}.")
    values = as_numbers(weights, f"the edges' weights in {what}")
    if not valued and not (np.isin(values, (0, *CODES)) | np.isnan(values)).all():
        warn(f"The weights in {what} are ignored: each that is not 0 is a tie.", DataWarning)
        values = np.where(np.isnan(values), np.nan, values != 0)
    ego, alter = np.array(edges, np.int64).reshape(-1, 2).T
    if loops := actors[ego[ego == alter]].tolist():
        warn(f"Left out self-nominations in {what}: {some_of(loops)}.", DataWarning)
    keys, values = (ego * n + alter)[ego != alter], values[ego != alter]
    if not graph.is_directed():
        keys, values = np.append(keys, reverse(keys, n)), np.append(values, values)
    cells = pd.Series(values, keys)
    if cells.index.has_duplicates:
        if cells.groupby(level=0).nunique(dropna=False).max() > 1:
            raise DataError(f"There are duplicate edges with different weights in {what}.")
        warn(f"Duplicate edges in {what} count once.", DataWarning)
        cells = cells[~cells.index.duplicated()]
    if special and not valued:
        places = {node: k for k, node in enumerate(nodes)}
        codes = {
            places[i] * n + places[j]: code for i, j, code in special if i in places and j in places
        }
        cells = pd.concat([cells[~cells.index.isin(list(codes))], pd.Series(codes, dtype=float)])
    return LabelledPairs(actors, PairValues.from_cells(n, cells.index.to_numpy(), cells.to_numpy()))


def node_attributes(graph: Any) -> dict[str, list[Any]]:
    """Those that are all numbers or all text, in the nodes' order."""
    if _library(graph) == "networkx":
        rows = [attributes for _, attributes in graph.nodes(data=True)]
        columns = {key: [row.get(key) for row in rows] for key in {k: 0 for r in rows for k in r}}
    else:
        columns = {key: graph.vs[key] for key in graph.vs.attributes() if key != "name"}

    def is_plain(values: list[Any]) -> bool:
        given = [value for value in values if value is not None and value is not pd.NA]
        given = [value for value in given if not (isinstance(value, float) and value != value)]
        kinds = (str, Real | np.bool_)
        return bool(given) and any(all(isinstance(v, kind) for v in given) for kind in kinds)

    return {
        key: values
        for key, values in columns.items()
        if isinstance(key, str) and key and key[0] != "_" and is_plain(values)
    }


def _edges(pairs: PairValues, directed: bool) -> Iterator[tuple[int, int]]:
    ego, alter = np.divmod(pairs.ties, pairs.actors)
    kept = (ego < alter) | directed
    return zip(ego[kept].tolist(), alter[kept].tolist(), strict=True)


def _special(matrix: LabelledPairs) -> list[tuple[Any, Any, float]]:
    names, pairs = matrix.actors.tolist(), matrix.pairs
    kept = pairs.values != 1
    cells = zip(pairs.keys[kept].tolist(), pairs.values[kept].tolist(), strict=True)
    return [(names[key // len(names)], names[key % len(names)], code) for key, code in cells]


def to_networkx(matrix: LabelledPairs, directed: bool, covariates: Mapping[str, Any]) -> Any:
    """See `Network.to_networkx`."""
    import networkx as nx

    graph, names = nx.DiGraph() if directed else nx.Graph(), matrix.actors.tolist()
    graph.add_nodes_from(names)
    for name, values in covariates.items():
        nx.set_node_attributes(graph, dict(zip(names, values.tolist(), strict=True)), name)
    graph.add_edges_from((names[i], names[j]) for i, j in _edges(matrix.pairs, directed))
    if special := _special(matrix):
        graph.graph[_SPECIAL] = special
    return graph


def to_igraph(matrix: LabelledPairs, directed: bool, covariates: Mapping[str, Any]) -> Any:
    """See `Network.to_igraph`."""
    igraph = require("igraph", "igraph", "to_igraph")
    if "name" in covariates:
        raise DataError("igraph keeps the labels in 'name', so rename the covariate 'name'.")
    graph = igraph.Graph(len(matrix.actors), list(_edges(matrix.pairs, directed)), directed)
    for name, values in {"name": matrix.actors, **covariates}.items():
        graph.vs[name] = values.tolist()
    if special := _special(matrix):
        graph[_SPECIAL] = special
    return graph
