"""NetworkX and igraph graphs, in and out."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._optional import require
from netdyn._typing import Flags
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers
from netdyn.data.labels import spelling
from netdyn.data.pairs import CODES, LabelledPairs, PairValues, reverse
from netdyn.errors import DataError, DataWarning

_SPECIAL = "netdyn_codes"  # a graph's attribute for the pairs that are missing or structural


class _Graph(NamedTuple):
    nodes: list[Any]
    edges: list[tuple[int, int]]
    weights: list[Any]
    attributes: Mapping[str, Any]


def _library(value: Any) -> str | None:
    packages = {cls.__module__.split(".")[0] for cls in type(value).__mro__}
    known = packages & {"networkx", "igraph"}
    return known.pop() if known and hasattr(value, "is_directed") else None


def is_graph(value: Any) -> bool:
    """Whether a value is a NetworkX or igraph graph. Neither library is imported to find out."""
    return _library(value) is not None


def _parts(graph: Any) -> _Graph:
    if _library(graph) == "networkx":
        places = {node: k for k, node in enumerate(graph)}
        triples = list(graph.edges(data="weight", default=1))
        edges = [(places[ego], places[alter]) for ego, alter, _ in triples]
        return _Graph(list(places), edges, [w for *_, w in triples], graph.graph)
    named = [key for key in ("name", "_nx_name") if key in graph.vs.attributes()]
    return _Graph(
        graph.vs[named[0]] if named else list(range(graph.vcount())),
        graph.get_edgelist(),
        graph.es["weight"] if graph.is_weighted() else [1] * graph.ecount(),
        {key: graph[key] for key in graph.attributes()},
    )


def coded_pairs(
    attributes: Mapping[str, Any], labels: Sequence[Any]
) -> list[tuple[int, int, float]]:
    """Return the missing and structural pairs that an export listed in a graph's attributes."""
    # igraph drops the underscore when it writes GML.
    listed = attributes.get(_SPECIAL) or attributes.get(_SPECIAL.replace("_", ""))
    if not listed:
        return []
    places = {spelling(label): k for k, label in enumerate(labels)}
    try:
        triples = json.loads(listed) if isinstance(listed, str) else listed
        return [
            (places[spelling(i)], places[spelling(j)], math.nan if code is None else float(code))
            for i, j, code in triples
            if spelling(i) in places and spelling(j) in places
        ]
    except (ValueError, TypeError) as error:
        raise DataError(f"The graph's attribute {_SPECIAL!r} is damaged: {error}") from error


def from_graph(graph: Any, what: str, *, valued: bool) -> LabelledPairs:
    """Return a graph's edges as ties, or their weights if those are codes or `valued` is set."""
    nodes, edges, weights, attributes = _parts(graph)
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
    if not valued and (special := coded_pairs(attributes, nodes)):
        codes = {i * n + j: code for i, j, code in special}
        cells = pd.concat([cells[~cells.index.isin(list(codes))], pd.Series(codes, dtype=float)])
    return LabelledPairs(actors, PairValues.from_cells(n, cells.index.to_numpy(), cells.to_numpy()))


def _sides(graph: Any) -> list[Any]:
    """Return each node's mode, from the attribute that the graph's library uses, or None."""
    if _library(graph) == "networkx":
        return [data.get("bipartite", data.get("type")) for _, data in graph.nodes(data=True)]
    named = [key for key in ("type", "bipartite") if key in graph.vs.attributes()]
    return list(graph.vs[named[0]]) if named else [None] * int(graph.vcount())


def from_bipartite_graph(
    graph: Any, what: str, *, valued: bool, nodes: pd.Index | None
) -> LabelledPairs:
    """Return a graph's ties between the two modes, in whichever direction they run."""
    whole, sides = from_graph(graph, what, valued=valued), _sides(graph)
    if all(side in (0, 1) for side in sides):
        is_second = np.array(sides, bool)
        if nodes is not None and set(whole.actors[~is_second]) == set(nodes):
            is_second = ~is_second
    elif nodes is not None:
        is_second = whole.actors.isin(nodes)
    else:
        raise DataError(
            f"The graph of {what} does not tell its two modes apart. Give every node the attribute "
            "'bipartite' (in igraph, 'type'), 0 for an actor and 1 for the others, or pass nodes=."
        )
    return between_modes(whole, is_second, what)


def between_modes(whole: LabelledPairs, is_second: Flags, what: str) -> LabelledPairs:
    """Return the ties among all the nodes of two modes as a matrix of actors by other nodes."""
    ego, alter = whole.pairs.nodes.split(whole.pairs.keys)
    if (within := np.flatnonzero(is_second[ego] == is_second[alter])).size:
        first, second = whole.actors[[ego[within[0]], alter[within[0]]]].tolist()
        raise DataError(f"In {what}, {first!r} is tied to {second!r}, which is of the same mode.")
    ego, alter = np.where(is_second[ego], [alter, ego], [ego, alter])
    actors, nodes = (
        pd.Index(whole.actors[side].tolist(), tupleize_cols=False)
        for side in (~is_second, is_second)
    )
    keys = (np.cumsum(~is_second)[ego] - 1) * len(nodes) + np.cumsum(is_second)[alter] - 1
    cells = pd.Series(whole.pairs.values, keys)
    if cells.groupby(level=0).nunique(dropna=False).max() > 1:
        raise DataError(f"There are duplicate edges with different weights in {what}.")
    cells = cells[~cells.index.duplicated()]
    pairs = PairValues.from_cells(
        len(actors), cells.index.to_numpy(), np.asarray(cells, float), len(nodes)
    )
    return LabelledPairs(actors, pairs, nodes)


def node_attributes(graph: Any) -> dict[str, list[Any]]:
    """Return the nodes' attributes that can be covariates, in the nodes' order."""
    if _library(graph) == "networkx":
        rows = [attributes for _, attributes in graph.nodes(data=True)]
        columns = {key: [row.get(key) for row in rows] for key in {k: 0 for r in rows for k in r}}
    else:
        columns = {
            key: [None if isinstance(v, str) and not v else v for v in graph.vs[key]]
            for key in graph.vs.attributes()
            if key != "name"
        }
    return plain_attributes(columns)


def plain_attributes(columns: Mapping[Any, list[Any]]) -> dict[str, list[Any]]:
    """Return the attributes whose values are all numbers or all text, apart from missing ones."""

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


def _plain(values: Any) -> list[Any]:
    """Return Python's own values, since the writers of graph files refuse some of NumPy's."""
    return [v.item() if isinstance(v, np.generic) else v for v in values.tolist()]


def _graph_attributes(matrix: LabelledPairs) -> dict[str, str]:
    """Return the missing and structural pairs as text, since graph files store no lists."""
    names, pairs = _plain(matrix.actors), matrix.pairs
    names = [name if isinstance(name, int | str) else spelling(name) for name in names]
    kept = pairs.values != 1
    listed = [
        (names[key // len(names)], names[key % len(names)], None if math.isnan(code) else int(code))
        for key, code in zip(pairs.keys[kept].tolist(), pairs.values[kept].tolist(), strict=True)
    ]
    return {_SPECIAL: json.dumps(listed)} if listed else {}


def to_networkx(matrix: LabelledPairs, directed: bool, covariates: Mapping[str, Any]) -> Any:
    """Return the graph that `Network.to_networkx` describes."""
    import networkx as nx

    graph, names = nx.DiGraph() if directed else nx.Graph(), _plain(matrix.actors)
    graph.add_nodes_from(names)
    for name, values in covariates.items():
        pairs = zip(names, _plain(values), strict=True)
        nx.set_node_attributes(graph, {node: v for node, v in pairs if v is not None}, name)
    graph.add_edges_from((names[i], names[j]) for i, j in _edges(matrix.pairs, directed))
    graph.graph.update(_graph_attributes(matrix))
    return graph


def to_igraph(matrix: LabelledPairs, directed: bool, covariates: Mapping[str, Any]) -> Any:
    """Return the graph that `Network.to_igraph` describes."""
    igraph = require("igraph", "igraph", "to_igraph")
    if "name" in covariates:
        raise DataError("igraph keeps the labels in 'name', so rename the covariate 'name'.")
    graph = igraph.Graph(len(matrix.actors), list(_edges(matrix.pairs, directed)), directed)
    for name, values in {"name": matrix.actors, **covariates}.items():
        # igraph would write None to a file as the category "None".
        graph.vs[name] = ["" if value is None else value for value in _plain(values)]
    for name, value in _graph_attributes(matrix).items():
        graph[name] = value
    return graph
