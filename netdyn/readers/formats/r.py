"""R's data files: data frames, matrices, arrays, lists, and network and igraph objects.

Only the object that is asked for is converted, so a function or a fitted
model elsewhere in a workspace does no harm.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn.data.arrays import as_objects
from netdyn.errors import DataError
from netdyn.readers.content import Graph, ParseOptions, all_or_chosen, choose, node_labels
from netdyn.readers.formats.r_files import linked_items, parse_file
from netdyn.readers.formats.spss import mark_missing
from netdyn.readers.notes import note

_VECTORS = ("LGL", "INT", "REAL", "STR")


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the names and values in one of R's linked lists."""
    return ((tag.value.decode(errors="replace"), value) for tag, value in linked_items(node))


def _with_declared_codes(values: Any, attributes: Any) -> Any:
    """Convert a column that the package haven took from SPSS."""
    ranges = [(code, code) for code in attributes.get("na_values", ())]
    ranges += [tuple(attributes["na_range"])] if "na_range" in attributes else []
    return pd.array(mark_missing(as_objects(values, "a column"), ranges), dtype=object)


class _File:
    """Converts the parsed objects of one file."""

    def __init__(self, content: bytes, name: str, encoding: str | None, two_mode: bool) -> None:
        self.name, self.two_mode = name, two_mode
        self.root, saved_encoding = parse_file(content, name, expands=True)
        self.encoding = encoding or saved_encoding

    def convert(self, node: Any) -> Any:
        from rdata import conversion

        classes = {**conversion.DEFAULT_CLASS_MAP, "haven_labelled_spss": _with_declared_codes}
        return conversion.convert(node, classes, default_encoding=self.encoding)

    def vector(self, node: Any) -> list[Any]:
        """Return a vector's values, with None for NA. Anything else has none."""
        if node is None or node.info.type.name not in _VECTORS:
            return []
        attributes = dict(_pairs(node.attributes))
        if node.info.type.name == "STR":
            values = [self.convert(item) for item in node.value]
        else:
            values = node.value.tolist()
        if "levels" in attributes:
            levels = self.vector(attributes["levels"])
            return [None if code is None else levels[code - 1] for code in values]
        return values

    def attribute(self, node: Any, key: str) -> list[Any]:
        return self.vector(dict(_pairs(node.attributes)).get(key))

    def items(self, node: Any) -> list[tuple[str, Any]]:
        """Return a list's members with their names. One without a name has its number."""
        if node.info.type.name != "VEC":
            return list(_pairs(node))
        names = self.attribute(node, "names") or [""] * len(node.value)
        pairs = enumerate(zip(names, node.value, strict=True), 1)
        return [(str(key or f"[[{k}]]"), item) for k, (key, item) in pairs]

    def kind(self, node: Any) -> str | None:
        """Return which of the readable kinds an object is."""
        classes = self.attribute(node, "class")
        for known in ("data.frame", "network", "igraph"):
            if known in classes:
                return known
        if node.info.type.name == "S4":
            return "sparse" if self.attribute(node, "Dim") else None
        if node.info.type.name == "VEC":
            return "list"
        return {2: "matrix", 3: "array"}.get(len(self.attribute(node, "dim")))

    def axes(self, node: Any, key: str, count: int) -> list[list[Any] | None]:
        labels = dict(_pairs(node.attributes)).get(key)
        if labels is None:
            return [None] * count
        return [self.vector(axis) or None for _, axis in self.items(labels)]

    def slices(self, node: Any) -> list[tuple[str, pd.DataFrame]]:
        """Return a matrix, or each matrix in an array of three dimensions."""
        shape = self.attribute(node, "dim")
        values = np.array(self.vector(node), object).reshape(shape, order="F")
        axes = self.axes(node, "dimnames", len(shape))
        if len(shape) == 2:
            return [("matrix", pd.DataFrame(values, axes[0], axes[1]))]
        # RSiena has the waves on the last axis, and the package sna on the first.
        is_first = shape[1] == shape[2] and (shape[0] != shape[1] or axes[0] != axes[1] == axes[2])
        is_first = is_first and not self.two_mode
        note(f"waves on the array's {'first' if is_first else 'last'} axis")
        axis = 0 if is_first else 2
        titles = axes.pop(axis) or [f"wave {k + 1}" for k in range(shape[axis])]
        if shape[1] == 1 and not is_first:  # RSiena's form of a behaviour
            return [("matrix", pd.DataFrame(values[:, 0], axes[0]))]
        waves = zip(titles, np.moveaxis(values, axis, 0), strict=True)
        return [(title, pd.DataFrame(wave, axes[0], axes[1])) for title, wave in waves]

    def sparse_matrix(self, node: Any) -> Graph:
        """Return a general or symmetric matrix of the package Matrix."""
        kind, (n, width) = self.attribute(node, "class")[0], self.attribute(node, "Dim")
        rows, columns = self.axes(node, "Dimnames", 2)
        is_square = n == width and (not rows or not columns or rows == columns)
        has_two_modes = self.two_mode or n != width
        kinds = ("gCMatrix", "gTMatrix") + (() if has_two_modes else ("sCMatrix", "tCMatrix"))
        if kind[1:] not in kinds or not (is_square or has_two_modes):
            raise DataError(f"The {kind} in {self.name} is not read. In R, save as.matrix() of it.")
        egos, alters = self.attribute(node, "i"), self.attribute(node, "j")
        if starts := self.attribute(node, "p"):
            alters = (
                sparse.csc_array((np.ones(len(egos)), egos, starts), (n, width))
                .tocoo()
                .col.tolist()
            )
        if has_two_modes:
            labels = node_labels(rows or [None] * n, self.name)
            labels += node_labels(columns or [None] * width, self.name)
            alters = [n + alter for alter in alters]
        else:
            labels = node_labels(rows or columns or [None] * n, self.name)
        return Graph(
            f"{self.name} (R)",
            labels,
            list(zip(egos, alters, strict=True)),
            None if kind[1] != "s" else False,
            {"value": self.attribute(node, "x") or [1] * len(egos)},
            second_mode=[False] * n + [True] * width if has_two_modes else None,
        )

    def records(self, nodes: list[Any]) -> dict[str, list[Any]]:
        """Return the single values in a list of named lists, as columns."""
        rows = [{key: self.vector(value) for key, value in self.items(node)} for node in nodes]
        keys = dict.fromkeys(key for row in rows for key in row)
        return {
            key: [(row.get(key) or [None])[0] for row in rows]
            for key in keys
            if all(len(row.get(key, ())) <= 1 for row in rows)
        }

    def network(self, node: Any) -> Graph:
        """Return an object of statnet's package network."""
        parts = dict(self.items(node))
        settings = {key: self.vector(value) for key, value in self.items(parts["gal"])}
        if "networkDynamic" in self.attribute(node, "class"):
            raise DataError(
                f"{self.name} holds a networkDynamic, whose times are not read. In R, save a list "
                "of its waves, from get.networks()."
            )
        if any(settings.get("hyper", ())):
            raise DataError(f"{self.name} holds a hypergraph, which is not read.")
        # A deleted edge stays in the list, as NULL.
        edges = [edge for _, item in self.items(parts["mel"]) if (edge := dict(self.items(item)))]
        ends = [(self.vector(e["outl"])[0], self.vector(e["inl"])[0]) for e in edges]
        ends = [(int(ego) - 1, int(alter) - 1) for ego, alter in ends]
        values = self.records([edge["atl"] for edge in edges])
        nodes = self.records([item for _, item in self.items(parts["val"])])
        nodes.pop("na", None)
        labels = nodes.pop("vertex.names", [None] * int(settings["n"][0]))
        actors = next(iter(settings.get("bipartite", ())), None)  # their number, or FALSE
        modes = [k >= actors for k in range(len(labels))] if actors else None
        is_missing = values.pop("na", [False] * len(ends))
        kept = [k for k, missing in enumerate(is_missing) if not missing]
        return Graph(
            f"{self.name} (R network)",
            node_labels(labels, self.name, modes),
            [ends[k] for k in kept],
            bool(settings["directed"][0]),
            {key: [column[k] for k in kept] for key, column in values.items()},
            nodes,
            coded_pairs=[(*ends[k], np.nan) for k, missing in enumerate(is_missing) if missing],
            second_mode=modes,
        )

    def igraph(self, node: Any) -> Graph:
        """Return an igraph object: a list of the size, the direction, both ends and attributes."""
        size, directed, egos, alters = (self.vector(part) for part in node.value[:4])
        nodes, edges = (
            {key: values for key, item in self.items(part) if (values := self.vector(item))}
            for _, part in self.items(node.value[8])[2:4]
        )
        has_two_modes = {type(value) for value in nodes.get("type", ())} == {bool}
        modes = nodes.pop("type") if has_two_modes else None
        return Graph(
            f"{self.name} (R igraph)",
            node_labels(nodes.pop("name", [None] * int(size[0])), self.name, modes),
            [(int(ego), int(alter)) for ego, alter in zip(egos, alters, strict=True)],
            bool(directed[0]),
            edges,
            nodes,
            second_mode=modes,
        )

    def is_series(self, members: list[Any]) -> bool:
        """Whether a list's members are alike, so that they can be waves."""

        def form(node: Any) -> tuple[Any, ...]:
            kind, shape = self.kind(node), self.attribute(node, "dim")
            if kind == "matrix":
                return kind, shape[0] == shape[1] or shape[1]
            return kind, *(self.attribute(node, "names") if kind == "data.frame" else ())

        forms = set(map(form, members))
        return len(forms) == 1 and forms.pop()[0] not in (None, "list", "array")

    def contents(self, node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Yield a workspace's or a list's objects, and those within lists as ``list$member``."""
        for key, item in self.items(node):
            is_list = self.kind(item) == "list"
            if is_list and not self.is_series([member for _, member in self.items(item)]):
                yield from self.contents(item, f"{prefix}{key}$")
            else:
                yield prefix + key, item

    def read(self, node: Any, sheet: str | int | None) -> Any:
        """Return a DataFrame, a `Graph` or a list of them."""
        kind = self.kind(node)
        if kind == "list" and self.is_series([item for _, item in self.items(node)]):
            chosen = all_or_chosen(self.items(node), sheet, self.name)
            if isinstance(chosen, list):
                return [self.read(item, None) for item in chosen]
            return self.read(chosen, None)
        if kind == "list" or node.info.type.name == "LIST":
            objects = dict(self.contents(node))
            readable = [key for key, item in objects.items() if self.kind(item)]
            if sheet is None and len(readable) == 1:
                note(f"sheet={(sheet := readable[0])!r}")
            elif sheet is None and readable:  # the error then lists only those that are of use
                objects = {key: objects[key] for key in readable}
            return self.read(choose(objects, sheet, self.name), None)
        if kind in ("matrix", "array"):
            return all_or_chosen(self.slices(node), sheet if kind == "array" else None, self.name)
        if kind is None:
            raise DataError(
                f"The object in {self.name} is neither a data frame nor a matrix, an array, a "
                "network or an igraph object, nor a list of them."
            )
        readers: dict[str, Callable[[Any], Any]] = {
            "network": self.network,
            "igraph": self.igraph,
            "sparse": self.sparse_matrix,
        }
        return readers.get(kind, self.convert)(node)


def parse(content: bytes, name: str, options: ParseOptions) -> Any:
    """Return the object in an R file that `sheet` names, or the only one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about classes that it does not know
        warnings.filterwarnings("ignore", "Unknown file type|Wrong extension|Missing constructor")
        file = _File(content, name, options.get("encoding"), options.get("two_mode", False))
        return file.read(file.root, options.get("sheet"))
