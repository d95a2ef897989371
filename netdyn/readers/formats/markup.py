"""GML, GraphML and GEXF, which NetworkX parses."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

from netdyn._warn import warn
from netdyn.data.graphs import coded_pairs
from netdyn.errors import DataWarning
from netdyn.readers import text
from netdyn.readers.columns import are_row_numbers
from netdyn.readers.content import FileOptions, Graph, all_or_chosen, node_labels
from netdyn.readers.notes import note

_FOR_DRAWING = {"id", "networkx_key", "graphics", "viz", "color", "LabelGraphics", "x", "y"}


def _columns(rows: list[dict[str, Any]], defaults: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the attributes of nodes or edges that hold single values."""
    keys = dict.fromkeys(key for row in [defaults, *rows] for key in row)
    columns = {key: [row.get(key, defaults.get(key)) for row in rows] for key in keys}
    return {
        key: values
        for key, values in columns.items()
        if not any(isinstance(value, dict | list | tuple) for value in values)
    }


def _as_graph(graph: Any, name: str, *, ids_are_labels: bool) -> Graph:
    ids = list(graph)
    nodes = _columns(
        [row for _, row in graph.nodes(data=True)], graph.graph.get("node_default", {})
    )
    labels = ids
    # Most programs number their nodes, and keep the real labels in an attribute.
    are_numbered = are_row_numbers([str(node).removeprefix("n") for node in ids])
    for key in ("name", "label") if ids_are_labels else ("label", "name"):
        values = nodes.get(key, [None])
        if ids_are_labels and not (are_numbered and len(set(values) - {None}) == len(ids)):
            continue
        if any(value is not None for value in values):
            pairs = zip(ids, nodes.pop(key), strict=True)
            labels = [node if label in (None, "") else label for node, label in pairs]
            note(f"labels from the nodes' {key!r}")
            break
    for key in ("id", "label"):
        if list(map(str, nodes.get(key, ()))) == list(map(str, ids)):
            nodes.pop(key, None)
    rows = [row for *_, row in graph.edges(data=True)]
    edges = _columns(rows, graph.graph.get("edge_default", {}))
    if "weight" in edges:
        edges["weight"] = [1 if weight is None else weight for weight in edges["weight"]]
    if graph.graph.get("mode") == "dynamic":
        warn(f"The time intervals in {name} are not read: all ties are in one wave.", DataWarning)
    places = {node: k for k, node in enumerate(ids)}
    return Graph(
        name,
        node_labels(labels, name),
        [(places[ego], places[alter]) for ego, alter in graph.edges()],
        graph.is_directed(),
        {key: values for key, values in edges.items() if key not in _FOR_DRAWING},
        nodes,
        coded_pairs=coded_pairs(graph.graph, labels),
    )


def _as_file(content: bytes | str) -> io.BytesIO | io.StringIO:
    """XML declares its own encoding, so it is not decoded here."""
    return io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)


def parse_gml(content: bytes | str, name: str, options: FileOptions) -> Graph:
    """Return the graph in a GML file."""
    import networkx as nx

    source = "\n".join(text.decode(content, options.get("encoding"), name))
    # igraph's spelling of a missing number is not NetworkX's.
    source = re.sub(r"(?m)^(\s*\w+ +)(?:NaN|nan|NA)$", r"\1NAN", source)
    if not re.search(r"^\s*multigraph\s", source, re.MULTILINE):
        # Otherwise NetworkX refuses a repeated edge, which may belong to another wave.
        source = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", source, count=1)
    return _as_graph(nx.parse_gml(source, label=None), f"{name} (GML)", ids_are_labels=False)


def parse_graphml(content: bytes | str, name: str, options: FileOptions) -> Graph | list[Graph]:
    """Return the graphs in a GraphML file."""
    import networkx as nx

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="networkx")  # about keys without a type
        graphs = list(nx.GraphMLReader()(path=_as_file(content)))
        graphs = graphs or [nx.read_graphml(_as_file(content))]  # which needs no namespace
    parts = [
        (f"graph {k}", _as_graph(graph, f"{name} (GraphML)", ids_are_labels=True))
        for k, graph in enumerate(graphs, 1)
    ]
    return all_or_chosen(parts, options.get("sheet"), name)


def parse_gexf(content: bytes | str, name: str, options: FileOptions) -> Graph:
    """Return the graph in a file of Gephi."""
    import networkx as nx

    return _as_graph(nx.read_gexf(_as_file(content)), f"{name} (GEXF)", ids_are_labels=True)
