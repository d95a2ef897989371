"""NetworkX and igraph graphs as input."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers
from netdyn.data.labels import spelling
from netdyn.data.pairs import CODES, LabelledPairs, PairValues, reverse
from netdyn.errors import DataError, DataWarning

SPECIAL = "netdyn_codes"  # a graph's attribute for the pairs that are missing or structural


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


def _parts(graph: Any, weight: str | None = "weight", default: int | None = 1) -> _Graph:
    if _library(graph) == "networkx":
        places = {node: k for k, node in enumerate(graph)}
        triples = list(graph.edges(data=True))
        edges = [(places[ego], places[alter]) for ego, alter, _ in triples]
        weights = [data.get(weight, default) for *_, data in triples]
        return _Graph(list(places), edges, weights, graph.graph)
    named = [key for key in ("name", "_nx_name") if key in graph.vs.attributes()]
    return _Graph(
        graph.vs[named[0]] if named else list(range(graph.vcount())),
        graph.get_edgelist(),
        graph.es[weight] if weight in graph.es.attributes() else [default] * graph.ecount(),
        {key: graph[key] for key in graph.attributes()},
    )


def coded_pairs(
    attributes: Mapping[str, Any], labels: Sequence[Any]
) -> list[tuple[int, int, float]]:
    """Return the missing and structural pairs that an export listed in a graph's attributes."""
    # igraph drops the underscore when it writes GML.
    listed = attributes.get(SPECIAL) or attributes.get(SPECIAL.replace("_", ""))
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
        raise DataError(f"The graph's attribute {SPECIAL!r} is damaged: {error}") from error


def _labels(parts: _Graph, what: str) -> pd.Index:
    labels: pd.Index = pd.Index(parts.nodes, tupleize_cols=False)
    if labels.has_duplicates:
        raise DataError(f"Two nodes in {what} are named {labels[labels.duplicated()][0]!r}.")
    return labels


def _cells(
    parts: _Graph, actors: pd.Index, values: Floats, directed: bool, what: str
) -> pd.Series[float]:
    """Return the edges' values by their pairs' keys, without loops. Parallel edges repeat a key."""
    ego, alter = np.array(parts.edges, np.int64).reshape(-1, 2).T
    if loops := actors[ego[ego == alter]].tolist():
        warn(f"Left out self-nominations in {what}: {some_of(loops)}.", DataWarning)
    n = len(parts.nodes)
    keys, values = (ego * n + alter)[ego != alter], values[ego != alter]
    if not directed:
        keys, values = np.append(keys, reverse(keys, n)), np.append(values, values)
    return pd.Series(values, keys)


def _as_pairs(
    actors: pd.Index, cells: pd.Series[float], special: Sequence[tuple[int, int, float]]
) -> LabelledPairs:
    """Return the cells as a matrix, in which the special pairs have their codes instead."""
    n = len(actors)
    if codes := {i * n + j: code for i, j, code in special}:
        cells = pd.concat([cells[~cells.index.isin(list(codes))], pd.Series(codes, dtype=float)])
    return LabelledPairs(
        actors, PairValues.from_cells(n, cells.index.to_numpy(), np.asarray(cells, float))
    )


def from_graph(graph: Any, what: str, *, valued: bool) -> LabelledPairs:
    """Return a graph's edges as ties, or their weights if those are codes or `valued` is set."""
    parts = _parts(graph)
    actors = _labels(parts, what)
    values = as_numbers(parts.weights, f"the edges' weights in {what}")
    if not valued and not (np.isin(values, (0, *CODES)) | np.isnan(values)).all():
        warn(
            f"The weights in {what} are ignored: each that is not 0 is a tie. A Network keeps "
            "them as counts with nd.Valued(graph).",
            DataWarning,
        )
        values = np.where(np.isnan(values), np.nan, values != 0)
    cells = _cells(parts, actors, values, graph.is_directed(), what)
    if cells.index.has_duplicates:
        if cells.groupby(level=0).nunique(dropna=False).max() > 1:
            raise DataError(f"There are duplicate edges with different weights in {what}.")
        warn(f"Duplicate edges in {what} count once.", DataWarning)
        cells = cells[~cells.index.duplicated()]
    return _as_pairs(actors, cells, [] if valued else coded_pairs(parts.attributes, parts.nodes))


def counts_in_graph(graph: Any, what: str, weight: str | None) -> LabelledPairs:
    """Return for each pair the sum of its edges' attribute `weight`, or their number."""
    parts = _parts(graph, weight, None)
    actors, lacking = _labels(parts, what), sum(value is None for value in parts.weights)
    is_multigraph = graph.is_multigraph() if _library(graph) == "networkx" else graph.has_multiple()
    if weight is None or (weight == "weight" and is_multigraph and lacking == len(parts.edges)):
        values = np.ones(len(parts.edges))
    elif lacking:
        raise DataError(
            f"{lacking} of the {len(parts.edges)} edges in {what} have no attribute {weight!r}. "
            "Name the one with the counts in nd.Valued(graph, weight=...), or pass weight=None "
            "to count each edge as 1."
        )
    else:
        values = as_numbers(parts.weights, f"the edges' {weight!r} in {what}")
    special = coded_pairs(parts.attributes, parts.nodes)
    if not all(math.isnan(code) for *_, code in special):
        raise DataError(f"A valued network has no structural values, but {what} has.")
    cells = _cells(parts, actors, values, graph.is_directed(), what)
    keys, pair = np.unique(cells.index, return_inverse=True)
    sums = np.bincount(pair, cells.to_numpy(), keys.size).astype(np.float64)
    return _as_pairs(actors, pd.Series(sums, keys), special)


def _node_columns(graph: Any) -> dict[Any, list[Any]]:
    """Return all the nodes' attributes but their labels, with None where a node lacks one."""
    if _library(graph) == "networkx":
        rows = [attributes for _, attributes in graph.nodes(data=True)]
        return {key: [row.get(key) for row in rows] for key in {k: 0 for r in rows for k in r}}
    return {
        key: [None if isinstance(v, str) and not v else v for v in graph.vs[key]]
        for key in graph.vs.attributes()
        if key != "name"
    }


def _is_side(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)


def _marks(graph: Any) -> dict[str, list[Any]]:
    """Return the nodes' attributes that may tell modes apart, the library's own one first."""
    names = ("bipartite", "type") if _library(graph) == "networkx" else ("type", "bipartite")
    columns = _node_columns(graph)
    return {name: columns[name] for name in names if name in columns}


def _doubt_about_modes(graph: Any, sides: list[Any]) -> str:
    """Return why these marks of the nodes cannot be taken as two modes, or "" if they can."""
    if not all(map(_is_side, sides)):
        return "not every node has a 0 or a 1 in it"
    edges = {(ego, alter) for ego, alter in _parts(graph).edges if ego != alter}
    if any(sides[ego] == sides[alter] for ego, alter in edges):
        return "there are ties within a mode"
    both_send = graph.is_directed() and len({bool(sides[ego]) for ego, _ in edges}) > 1
    if both_send and any((alter, ego) not in edges for ego, alter in edges):
        return "its ties run in both directions, which two modes cannot keep apart"
    if sum(not side for side in sides) < 2:
        return "the first mode has only one actor"
    return ""


def mark_of_modes(graph: Any) -> tuple[str, str]:
    """Return the nodes' attribute that marks two modes, and any reason to doubt it, or "".

    A projection, whose nodes all have one mark, has none. ``type`` is also a common name of a
    covariate, so only truth values in it are a mark.
    """
    found = []
    for name, sides in _marks(graph).items():
        if all(_is_side(side) and side == sides[0] for side in sides):
            continue
        given = [side for side in sides if side is not None]
        doubt = _doubt_about_modes(graph, sides)
        if given and (name == "bipartite" or all(isinstance(v, bool | np.bool_) for v in given)):
            found.append((name, doubt))
        elif not doubt and _parts(graph).edges:
            found.append((name, "it holds numbers, not True and False"))
    return min(found, key=lambda mark: bool(mark[1]), default=("", ""))


def second_mode_of(graph: Any, labels: pd.Index, what: str, nodes: pd.Index | None) -> Flags:
    """Return flags for the nodes of the second mode, from their marks or else from `nodes`."""
    usable = {name: sides for name, sides in _marks(graph).items() if all(map(_is_side, sides))}
    if usable:
        name = next(iter(usable)) if len(usable) == 1 else mark_of_modes(graph)[0]
        is_second = np.array(usable.get(name) or next(iter(usable.values())), bool)
        is_swapped = nodes is not None and set(labels[~is_second]) == set(nodes)
        return ~is_second if is_swapped else is_second
    if nodes is None:
        raise DataError(
            f"The graph of {what} does not tell its two modes apart. Give every node the attribute "
            "'bipartite' (in igraph, 'type'), 0 for an actor and 1 for the others, or pass nodes=."
        )
    return labels.isin(nodes)


def from_bipartite_graph(
    graph: Any, what: str, *, valued: bool, nodes: pd.Index | None
) -> LabelledPairs:
    """Return a graph's ties between the two modes, in whichever direction they run."""
    whole = from_graph(graph, what, valued=valued)
    return between_modes(whole, second_mode_of(graph, whole.actors, what, nodes), what)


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


def node_attributes(graph: Any, mode: Flags | None = None) -> dict[str, list[Any]]:
    """Return the attributes that can be covariates, in order, of all nodes or of one mode's."""
    columns = _node_columns(graph)
    if mode is not None:
        marks = [
            name
            for name, sides in _marks(graph).items()
            if all(map(_is_side, sides)) and len(set(np.array(sides, bool) == mode)) == 1
        ]
        columns = {
            k: list(compress(values, mode)) for k, values in columns.items() if k not in marks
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
