"""Pajek's network files. NetworkX's reader knows neither lists of arcs nor unlabelled vertices."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdyn._limits import MOST_ACTORS
from netdyn.data.labels import as_index, require_roster, spelling
from netdyn.data.network import Network
from netdyn.errors import DataError
from netdyn.readers.cells import Codes, Numbers, is_number
from netdyn.readers.rosters import given_roster, places_of
from netdyn.readers.sources import lines_of
from netdyn.readers.text import words
from netdyn.readers.ties import as_network, assemble

_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


@dataclass
class _File:
    name: str
    size: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    pairs: list[tuple[int, int, bool, int]] = field(default_factory=list)  # is an edge, line
    values: list[str] = field(default_factory=list)
    matrix_rows: int = 0
    sections: set[str] = field(default_factory=set)
    relations: set[str] = field(default_factory=set)

    def error(self, line: int, problem: str) -> DataError:
        return DataError(f"Line {line} of {self.name} {problem}.")

    def vertex(self, cell: str, line: int) -> int:
        if not (re.fullmatch(r"[0-9]{1,9}", cell) and 1 <= int(cell) <= self.size):
            raise self.error(line, f"has {cell!r}, but the vertices are 1 to {self.size}")
        return int(cell) - 1

    def begin(self, cells: list[str], line: int) -> str:
        section = cells[0][1:].lower()
        if section == "vertices":
            if self.size or len(cells) > 2:
                raise self.error(line, "begins a second or a two-mode network, which is not read")
            if not re.fullmatch(r"[0-9]{1,9}", cells[-1]) or int(cells[-1]) > MOST_ACTORS:
                wanted = f"a number of vertices, up to {MOST_ACTORS:,}"
                raise self.error(line, f"needs {wanted}, but has {cells[-1]!r}")
            self.size = int(cells[-1])
        elif section in _SECTIONS:
            self.sections.add(section)
            self.relations.update(cell for cell in cells[1:2] if cell.startswith(":"))
            if len(self.relations) > 1:
                raise self.error(line, "begins a second relation. Save each in its own file")
        elif section != "network":
            raise self.error(line, f"has the section {cells[0]!r}, which is not read")
        return section

    def add(self, section: str, cells: list[str], line: int) -> None:
        if section == "matrix":
            if len(cells) != self.size or self.matrix_rows == self.size:
                raise self.error(line, f"does not fit a matrix of {self.size} vertices")
            ego, self.matrix_rows = self.matrix_rows, self.matrix_rows + 1
            listed = [(alter, cell) for alter, cell in enumerate(cells) if cell != "0"]
        elif section == "vertices":
            if (ego := self.vertex(cells[0], line)) in self.labels:
                raise self.error(line, f"lists vertex {ego + 1} again")
            self.labels[ego], listed = spelling(cells[1:2] and cells[1] or ego + 1), []
        elif section.endswith("list"):
            ego, *alters = (self.vertex(cell, line) for cell in cells)
            listed = [(alter, "1") for alter in alters]
        else:
            ego, alter = (self.vertex(cell, line) for cell in [*cells, ""][:2])
            # What follows the ends is a value, or else an option such as "c Blue".
            has_value = len(cells) > 2 and (is_number(cells[2]) or len(cells) == 3)
            listed = [(alter, cells[2] if has_value else "1")]
        self.pairs += [(ego, alter, section.startswith("edges"), line) for alter, _ in listed]
        self.values += [value for _, value in listed]


def _parse(name: str, lines: list[str]) -> _File:
    found, section = _File(name), "network"
    for number, line in enumerate(lines, 1):
        cells = words(re.sub(r"^\s*\*\s*", "*", line))
        if not cells or cells[0].startswith(("%", "#")):
            continue
        if cells[0].startswith("*"):
            section = found.begin(cells, number)
        elif section != "network":
            found.add(section, cells, number)
    if not found.size:
        raise DataError(f"{name} is not a Pajek network: it has no line *Vertices with a number.")
    if not found.sections or found.matrix_rows < found.size * ("matrix" in found.sections):
        raise DataError(f"{name} is cut short: it has no *Arcs, *Edges or whole *Matrix.")
    return found


def read_pajek(
    source: Any,
    *,
    ties: Any = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a Pajek ``.net`` file with one relation. If it has only edges, it is undirected.

    A vertex without a label is known by its number. The arguments are those of `read_matrix`.
    """
    found = _parse(*lines_of(source, encoding))
    names = [found.labels.get(k) or str(k + 1) for k in range(found.size)]
    roster, places = require_roster(as_index(names), found.name), np.arange(found.size)
    if (given := given_roster(actors)) is not None:
        roster, places = given, places_of(names, given, found.name)
    ego, alter, is_edge, lines = np.array(found.pairs, np.int64).reshape(-1, 4).T
    values = Codes(ties, missing).values(
        found.values, Numbers((), ".", " "), lambda k: f"line {lines[k]} of {found.name}"
    )
    directed = not is_edge.all() if is_edge.size else not found.sections <= {"edges", "edgeslist"}
    back = (is_edge == 1) & directed
    ego, alter = np.append(ego, alter[back]), np.append(alter, ego[back])
    pairs = assemble(
        roster,
        places[ego],
        places[alter],
        np.append(values, values[back]),
        found.name,
        silent=np.setdiff1d(np.arange(len(roster)), places),
        directed=directed,
    )
    return as_network(pairs, directed)
