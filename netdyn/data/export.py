"""Networks as NetworkX and igraph graphs."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netdyn._optional import require
from netdyn.data.graphs import SPECIAL
from netdyn.data.labels import spelling
from netdyn.data.pairs import LabelledPairs, PairValues, among_all_nodes
from netdyn.errors import DataError


class Content(NamedTuple):
    """What a graph holds, in Python's own values: writers of graph files refuse some of NumPy's."""

    names: list[Any]
    is_second: list[bool] | None  # with two modes, each node's mode
    attributes: dict[str, list[Any]]  # of the nodes, with None where one has no value
    directed: bool
    edges: list[tuple[int, int]]
    weights: list[int] | None
    codes: dict[str, str]  # the graph's own attributes


def _plain(values: Any) -> list[Any]:
    return [v.item() if isinstance(v, np.generic) else v for v in values.tolist()]


def _of_all_nodes(
    of_actors: Mapping[str, Any], of_nodes: Mapping[str, Any], shape: tuple[int, int]
) -> dict[str, list[Any]]:
    """Return the covariates of two modes for all nodes, with None in the mode that lacks one."""
    return {
        name: [
            value
            for own, size in zip((of_actors, of_nodes), shape, strict=True)
            for value in (_plain(own[name]) if name in own else [None] * size)
        ]
        for name in {**of_actors, **of_nodes}
    }


def _codes(names: list[Any], pairs: PairValues) -> dict[str, str]:
    """Return the missing and structural pairs as text, since graph files store no lists."""
    names = [name if isinstance(name, int | str) else spelling(name) for name in names]
    kept = pairs.values != 1
    listed = [
        (names[key // len(names)], names[key % len(names)], None if math.isnan(code) else int(code))
        for key, code in zip(pairs.keys[kept].tolist(), pairs.values[kept].tolist(), strict=True)
    ]
    return {SPECIAL: json.dumps(listed)} if listed else {}


def content_of(
    matrix: LabelledPairs, counts: PairValues | None, directed: bool, covariates: Mapping[str, Any]
) -> Content:
    """Return the content of the graph of a binary matrix, and of its ties' counts if it has any."""
    names, pairs, is_second = _plain(matrix.actors), matrix.pairs, None
    attributes = {name: _plain(values) for name, values in covariates.items()}
    if matrix.nodes is not None:
        nodes = _plain(matrix.nodes)
        while set(map(spelling, nodes)) & set(map(spelling, names)):
            nodes = [f"node {node}" for node in nodes]
        attributes = _of_all_nodes(covariates, matrix.node_covariates, pairs.shape)
        is_second = [False] * len(names) + [True] * len(nodes)
        names, pairs = names + nodes, among_all_nodes(pairs)
        counts = None if counts is None else among_all_nodes(counts)
    ego, alter = np.divmod(pairs.ties, pairs.actors)
    kept = (ego < alter) | directed
    edges = list(zip(ego[kept].tolist(), alter[kept].tolist(), strict=True))
    weights = None
    if counts is not None:
        weights = counts.values[~np.isnan(counts.values)][kept].astype(np.int64).tolist()
    return Content(names, is_second, attributes, directed, edges, weights, _codes(names, pairs))


def _require_unused(name: str, content: Content, purpose: str) -> None:
    if name in content.attributes:
        raise DataError(f"{purpose} in {name!r}, so rename the covariate {name!r}.")


def to_networkx(content: Content) -> Any:
    """Return the graph that `Network.to_networkx` describes."""
    import networkx as nx

    graph, names = nx.DiGraph() if content.directed else nx.Graph(), content.names
    attributes = dict(content.attributes)
    if content.is_second is not None:
        _require_unused("bipartite", content, "NetworkX keeps the modes")
        attributes["bipartite"] = list(map(int, content.is_second))
    graph.add_nodes_from(names)
    for name, values in attributes.items():
        pairs = zip(names, values, strict=True)
        nx.set_node_attributes(graph, {node: v for node, v in pairs if v is not None}, name)
    edges = [(names[i], names[j]) for i, j in content.edges]
    graph.add_edges_from(edges)
    if content.weights is not None:
        nx.set_edge_attributes(graph, dict(zip(edges, content.weights, strict=True)), "weight")
    graph.graph.update(content.codes)
    return graph


def to_igraph(content: Content) -> Any:
    """Return the graph that `Network.to_igraph` describes."""
    igraph = require("igraph", "igraph", "to_igraph")
    _require_unused("name", content, "igraph keeps the labels")
    attributes = {"name": content.names, **content.attributes}
    if content.is_second is not None:
        _require_unused("type", content, "igraph keeps the modes")
        attributes["type"] = content.is_second
    graph = igraph.Graph(len(content.names), content.edges, content.directed)
    for name, values in attributes.items():
        # igraph would write None to a file as the category "None".
        absent = "" if any(isinstance(value, str) for value in values) else math.nan
        graph.vs[name] = [absent if value is None else value for value in values]
    if content.weights is not None:
        graph.es["weight"] = content.weights
    for name, value in content.codes.items():
        graph[name] = value
    return graph
