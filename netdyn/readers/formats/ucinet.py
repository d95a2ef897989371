"""UCINET's DL files. igraph's reader knows neither several matrices nor half ones."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from netdyn._limits import MOST_ACTORS, MOST_WAVES
from netdyn.errors import DataError
from netdyn.readers import text
from netdyn.readers.content import Graph, ParseOptions, all_or_chosen, node_labels

_FORMATS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "nl1": "nodelist1",
    "el2": "edgelist2",
    "nl2": "nodelist2",
    "edgelist": "edgelist1",
    "nodelist": "nodelist1",
}
_KEYWORD = re.compile(
    r"""\b(?:
        (?P<size>n|nr|nc|nm)(?:\s*=\s*|\s+)(?P<number>\d+)\b
        | (?P<setting>format|diagonal)(?:\s*=\s*|\s+)(?P<choice>\w+)
        | (?:(?P<axis>row|col|column|matrix|level)\s+)?labels\s*(?:(?P<embedded>embedded):?|:)
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_Tie = tuple[int, int, str, int]  # sender, receiver, value and line


@dataclass
class _Mode:
    """The nodes of the rows or of the columns."""

    size: int = 0
    nodes: list[str] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)  # by label, in which case is ignored


def _words(line: str) -> list[str]:
    return [bare or quoted for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', line)]


@dataclass
class _File:
    name: str
    settings: dict[str, str] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)  # of rows, columns and matrices
    embedded: set[str] = field(default_factory=set)  # the axes whose labels are among the data
    modes: dict[str, _Mode] = field(default_factory=dict)  # with one mode, both axes share it

    @property
    def has_two_modes(self) -> bool:
        return self.modes["row"] is not self.modes["col"]

    def error(self, problem: str) -> DataError:
        return DataError(f"The UCINET DL file {self.name} {problem}.")

    def read_header(self, header: str, two_mode: bool) -> None:
        # A keyword within a quoted label is no keyword.
        masked = re.sub(r'"[^"]*"', lambda quoted: "_" * len(quoted[0]), header)
        found = list(_KEYWORD.finditer(masked))
        for match, end in zip(found, [*(m.start() for m in found[1:]), None], strict=False):
            if key := match["size"] or match["setting"]:
                self.settings[key.lower()] = (match["number"] or match["choice"]).lower()
                continue
            axis = (match["axis"] or "").lower()[:3].replace("lev", "mat")
            for one in [axis] if axis else ["row", "col"]:
                if match["embedded"]:
                    self.embedded.add(one)
                if labels := _words(header[match.end() : end]):
                    self.labels[one] = labels
        sizes = {int(self.settings[key]) for key in ("n", "nr", "nc") if key in self.settings}
        rows, columns = (self.labels.get(axis) for axis in ("row", "col"))
        if not sizes or max(sizes) > MOST_ACTORS:
            raise self.error(f"needs n=, the number of nodes, up to {MOST_ACTORS:,}")
        two_mode |= len(sizes) > 1 or self.settings.get("format", "").endswith("2")
        if two_mode or (rows and columns and set(rows) != set(columns)):
            for axis, key, labels in (("row", "nr", rows or []), ("col", "nc", columns or [])):
                size = self.settings.get(key, self.settings.get("n"))
                if size is None:
                    raise self.error("needs nr= and nc= for a two-mode network")
                self.modes[axis] = self.mode(int(size), labels)
        else:
            self.modes = dict.fromkeys(
                ("row", "col"), self.mode(sizes.pop(), rows or columns or [])
            )

    def mode(self, size: int, labels: list[str]) -> _Mode:
        if labels and len(labels) != size:
            raise self.error(f"has {len(labels)} labels for {size} nodes")
        return _Mode(size, list(labels), {label.casefold(): k for k, label in enumerate(labels)})

    def node(self, cell: str, line: int, axis: str = "row") -> int:
        """Return the node that a cell names, by its label or its number."""
        mode = self.modes[axis]
        is_embedded = axis in self.embedded if self.has_two_modes else bool(self.embedded)
        is_number = re.fullmatch(r"[0-9]{1,9}", cell) and 1 <= int(cell) <= mode.size
        if is_number and not is_embedded:
            return int(cell) - 1
        if cell.casefold() not in mode.places:
            if not is_embedded or len(mode.nodes) == mode.size:
                raise self.error(f"has {cell!r} in line {line}: none of its {mode.size} nodes")
            mode.places[cell.casefold()] = len(mode.nodes)
            mode.nodes.append(cell)
        return mode.places[cell.casefold()]

    def lists(self, lines: list[tuple[int, list[str]]], layout: str) -> list[list[_Tie]]:
        """Return the ties of each matrix in an edge list or a node list."""
        matrices: list[list[_Tie]] = [[]]
        for line, cells in lines:
            if cells in (["!"], ["|"]):
                matrices.append([])
                continue
            ego, alters, value = self.node(cells[0], line), cells[1:], "1"
            if layout.startswith("edgelist") and len(cells) > 2:
                if len(cells) > 3:
                    raise self.error(f"has more than two nodes and a value in line {line}")
                alters, value = cells[1:2], cells[2]
            matrices[-1] += [(ego, self.node(alter, line, "col"), value, line) for alter in alters]
        return matrices

    def matrix(self, cells: Iterator[tuple[str, int]], layout: str) -> list[_Tie]:
        """Return the ties of the next matrix, whose rows may run over several lines."""

        n, m, nodes = self.modes["row"].size, self.modes["col"].size, self.modes["col"].nodes

        def take() -> tuple[str, int]:
            if (cell := next(cells, None)) is None:
                raise self.error(f"is cut short: it has too few values for {n} nodes")
            return cell

        ties = []
        has_diagonal = self.settings.get("diagonal", "present") not in ("absent", "no")
        if self.has_two_modes and not (layout == "fullmatrix" and has_diagonal):
            raise self.error("has two modes, so its matrix must be full")
        columns: range | list[int] = range(m)
        if "col" in self.embedded:
            columns = [self.node(*take(), "col") for _ in range(m)]
        elif self.labels.get("col", nodes) != nodes:
            columns = [nodes.index(label) for label in self.labels["col"]]
        for i in range(n):
            ego = self.node(*take()) if "row" in self.embedded else i
            if "row" not in self.embedded and "row" not in self.labels and not self.has_two_modes:
                ego = columns[i]
            for j in {"upperhalf": range(i, n), "lowerhalf": range(i + 1)}.get(layout, range(m)):
                if i != j or has_diagonal:
                    value, line = take()
                    if value != "0" and (ego != columns[j] or value == "1" or self.has_two_modes):
                        ties.append((ego, columns[j], value, line))
        return ties


def parse(content: bytes | str, name: str, options: ParseOptions) -> Graph | list[Graph]:
    """Return a graph for each matrix in a DL file."""
    found, source = _File(name), "\n".join(text.decode(content, options.get("encoding"), name))
    start = re.search(r"\bdata\s*:|^[ \t]*data[ \t]*$", source, re.IGNORECASE | re.MULTILINE)
    if start is None:
        raise found.error("has no line 'data:'")
    found.read_header(source[: start.start()], options.get("two_mode", False))
    numbered = enumerate(source[start.end() :].split("\n"), source.count("\n", 0, start.end()) + 1)
    lines = [(number, cells) for number, line in numbered if (cells := _words(line))]
    layout, count = found.settings.get("format", "fm"), int(found.settings.get("nm", 1))
    layout = _FORMATS.get(layout, layout)
    if layout not in _FORMATS.values():
        raise found.error(f"has the format {layout!r}, which is not read")
    if not 1 <= count <= MOST_WAVES:
        raise found.error(f"has nm={count}, but 1 to {MOST_WAVES:,} matrices are read")
    if "list" in layout:
        matrices = found.lists(lines, layout)
        if len(matrices) == count + 1 and not matrices[-1]:
            matrices.pop()
    else:
        values = ((cell, line) for line, row in lines for cell in row if cell not in ("!", "|"))
        matrices = [found.matrix(values, layout) for _ in range(count)]
        if extra := next(values, None):
            raise found.error(f"has more values than n= and nm= allow, from line {extra[1]}")
    titles = found.labels.get("mat") or [f"matrix {k + 1}" for k in range(count)]
    if len(matrices) != count or len(titles) != count:
        raise found.error(f"has {len(matrices)} matrices and {len(titles)} names, but nm={count}")
    rows, columns = found.modes["row"], found.modes["col"]
    labels = [
        label
        for mode in ([rows, columns] if found.has_two_modes else [rows])
        for label in node_labels(mode.nodes + [""] * (mode.size - len(mode.nodes)), name)
    ]
    skipped = rows.size if found.has_two_modes else 0  # the second mode follows the actors
    graphs = [
        Graph(
            f"{name} (UCINET DL)",
            labels,
            [(ego, skipped + alter) for ego, alter, _, _ in ties],
            False if "half" in layout else None,
            {"value": [value for _, _, value, _ in ties]},
            lines=[line for *_, line in ties],
            second_mode=[k >= skipped for k in range(len(labels))] if skipped else None,
        )
        for ties in matrices
    ]
    return all_or_chosen(list(zip(titles, graphs, strict=True)), options.get("sheet"), name)
