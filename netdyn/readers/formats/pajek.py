"""Pajek's networks and projects. NetworkX's reader knows no lists of arcs, partitions or times."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from netdyn._limits import MOST_ACTORS, MOST_WAVES
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers import text
from netdyn.readers.cells import is_number
from netdyn.readers.content import FileOptions, Graph, all_or_chosen, node_labels
from netdyn.readers.notes import note

_TIES = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VARIABLES = ("partition", "vector")
_OBJECTS = ("network", *_VARIABLES, "permutation", "cluster", "hierarchy")
_UNKNOWN = (9999998, 999999998)  # Pajek's codes for a missing class
_INTERVALS = re.compile(r'\s\[([\d\s,*-]+)\](?=[^"]*(?:"[^"]*"[^"]*)*$)')  # outside quotes
_Times = tuple[tuple[int, float], ...]  # first and last time of each interval; none: always


class _Tie(NamedTuple):
    ego: int
    alter: int
    value: str
    is_edge: bool
    line: int
    times: _Times


def _is_active(times: _Times, time: int | None) -> bool:
    return time is None or not times or any(first <= time <= last for first, last in times)


@dataclass
class _Object:
    """A network, a partition or a vector, while its lines are read."""

    file: str
    kind: str
    title: str
    size: int = 0
    first_mode: int | None = None  # the number of actors, which come first, if there are two modes
    values: list[float] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)
    times: dict[int, _Times] = field(default_factory=dict)
    relations: dict[str, list[_Tie]] = field(default_factory=dict)  # by number, as ":1"
    titles: dict[str, str] = field(default_factory=dict)  # of the relations
    sections: list[str] = field(default_factory=list)
    relation: str = ""
    matrix_rows: int = 0  # that are still to come

    def error(self, line: int, problem: str) -> DataError:
        return DataError(f"Line {line} of the Pajek file {self.file} {problem}.")

    def vertex(self, cell: str, line: int) -> int:
        if not (re.fullmatch(r"[0-9]{1,9}", cell) and 1 <= int(cell) <= self.size):
            raise self.error(line, f"has {cell!r}, but the vertices are 1 to {self.size}")
        return int(cell) - 1

    def begin(self, section: str, cells: list[str], line: int) -> None:
        if self.matrix_rows:
            raise self.error(line, "begins a section before the matrix is whole")
        if section == "vertices":
            count = "".join(cells[1:2])
            if not re.fullmatch(r"[0-9]{1,9}", count) or int(count) > MOST_ACTORS:
                wanted = f"a number of vertices, up to {MOST_ACTORS:,}"
                raise self.error(line, f"needs {wanted}, but has {count!r}")
            self.size = int(count)
            if len(cells) > 2 and self.kind == "network" and cells[2][0] not in "%#":
                if not re.fullmatch(r"[0-9]{1,9}", cells[2]) or int(cells[2]) >= self.size:
                    wanted = f"fewer than {self.size} vertices in the first mode"
                    raise self.error(line, f"needs {wanted}, but has {cells[2]!r}")
                self.first_mode = int(cells[2]) or None
        elif section in _TIES and self.kind == "network":
            if found := re.match(r":\s*(\d+)\s*(.*)", " ".join(cells[1:])):
                self.titles[f":{found[1]}"] = found[2] or self.titles.get(f":{found[1]}", "")
                self.relations.setdefault(f":{found[1]}", [])
            self.relation = f":{found[1]}" if found else ""
            self.matrix_rows = (self.first_mode or self.size) if section == "matrix" else 0
        else:
            raise self.error(line, f"has the section {cells[0]!r}, which is not read")
        self.sections.append(section)

    def intervals(self, content: str, line: int) -> tuple[list[str], _Times]:
        """Return a line's cells, and the time intervals in its square brackets."""
        found = _INTERVALS.search(content) if "[" in content else None
        if found is None:
            return text.words(content), ()
        times = []
        for part in re.sub(r"\s", "", found[1]).split(","):
            ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}|\*))?", part)
            if ends is None or (ends[2] not in (None, "*") and int(ends[2]) < int(ends[1])):
                raise self.error(line, f"has {part!r}, which is no time interval")
            times.append((int(ends[1]), math.inf if ends[2] == "*" else int(ends[2] or ends[1])))
        return text.words(f"{content[: found.start()]} {content[found.end() :]}"), tuple(times)

    def add(self, content: str, line: int) -> None:
        if not self.sections:
            return
        section, relation = self.sections[-1], self.relation
        cells, times = self.intervals(content, line)
        if cells and section in _TIES and re.fullmatch(r"\d+:", cells[0]):
            relation = f":{cells.pop(0)[:-1]}"
        if not cells:
            raise self.error(line, "names no vertex")
        if self.kind in _VARIABLES:
            try:
                self.values += [math.nan if float(c) in _UNKNOWN else float(c) for c in cells]
            except ValueError:
                raise self.error(line, f"needs a number, but has {content.strip()!r}") from None
            return
        if section == "vertices":
            if (ego := self.vertex(cells[0], line)) in self.labels:
                raise self.error(line, f"lists vertex {ego + 1} again")
            self.labels[ego], self.times[ego] = "".join(cells[1:2]), times
            return
        if section == "matrix":
            skipped = self.first_mode or 0  # a two-mode matrix has no columns for the actors
            if len(cells) != self.size - skipped or not self.matrix_rows:
                raise self.error(line, f"does not fit a matrix of {self.size} vertices")
            ego, self.matrix_rows = (skipped or self.size) - self.matrix_rows, self.matrix_rows - 1
            listed = [(alter, cell) for alter, cell in enumerate(cells, skipped) if cell != "0"]
        elif section.endswith("list"):
            ego, *alters = (self.vertex(cell, line) for cell in cells)
            listed = [(alter, "1") for alter in alters]
        else:
            ego, alter = (self.vertex(cell, line) for cell in [*cells, ""][:2])
            # What follows the ends is a value, or else an option such as "c Blue".
            has_value = len(cells) > 2 and (is_number(cells[2]) or len(cells) == 3)
            listed = [(alter, cells[2] if has_value else "1")]
        is_edge = section.startswith("edges")
        self.relations.setdefault(relation, []).extend(
            _Tie(ego, alter, value, is_edge, line, times) for alter, value in listed
        )

    def time_points(self) -> list[int]:
        """Return every time that an interval covers, up to the last one that is named."""
        timed = [*self.times.values(), *(t.times for ties in self.relations.values() for t in ties)]
        intervals = {interval for times in timed for interval in times}
        end = max((time for pair in intervals for time in pair if time < math.inf), default=0)
        points: set[int] = set()
        for first, last in intervals:
            points.update(range(first, int(min(last, end, first + MOST_WAVES)) + 1))
            if len(points) > MOST_WAVES:
                raise DataError(
                    f"The time intervals in the Pajek file {self.file} cover more than "
                    f"{MOST_WAVES:,} times, which is the limit of waves."
                )
        return sorted(points)

    def graphs(self, variables: dict[str, list[float]]) -> Iterator[tuple[str, Graph]]:
        """Yield a named graph for each relation and time."""
        if self.matrix_rows or not set(self.sections) & set(_TIES):
            raise DataError(
                f"The Pajek file {self.file} is cut short: it has no *Arcs, *Edges or whole "
                "*Matrix."
            )
        modes = [k >= self.first_mode for k in range(self.size)] if self.first_mode else None
        labels = node_labels([self.labels.get(k) for k in range(self.size)], self.file, modes)
        points: list[int | None] = [*self.time_points()] or [None]
        for relation, ties in (self.relations or {"": []}).items():
            directed = any(not tie.is_edge for tie in ties)
            if not ties:
                directed = not set(self.sections) <= {"vertices", "edges", "edgeslist"}
            if directed and modes is None:
                ties = ties + [t._replace(ego=t.alter, alter=t.ego) for t in ties if t.is_edge]
            for time in points:
                absent = {k for k, times in self.times.items() if not _is_active(times, time)}
                active = [t for t in ties if _is_active(t.times, time)]
                active = [t for t in active if t.ego not in absent and t.alter not in absent]
                title = self.titles.get(relation) or relation or self.title
                if time is not None:
                    title = f"{title} time {time}".strip()
                graph = Graph(
                    f"{self.file} (Pajek)",
                    labels,
                    [(tie.ego, tie.alter) for tie in active],
                    directed,
                    {"value": [tie.value for tie in active]},
                    variables,
                    [tie.line for tie in active],
                    absent=sorted(absent),
                    second_mode=modes,
                )
                yield title or "network", graph


def _objects(name: str, lines: list[str]) -> list[_Object]:
    kind = {".clu": "partition", ".vec": "vector"}.get(Path(name).suffix.lower(), "network")
    objects = [_Object(name, kind, Path(name).stem if kind in _VARIABLES else "")]
    for number, line in enumerate(lines, 1):
        line = re.sub(r"^\s*\*\s*", "*", line)
        if not line.strip() or line.lstrip().startswith(("%", "#")):
            continue
        current = objects[-1]
        is_read = current.kind in ("network", *_VARIABLES)
        if not line.startswith("*"):
            if is_read:
                current.add(line, number)
            continue
        cells = text.words(line)
        if (section := cells[0][1:].lower()) in _OBJECTS:
            title = re.sub(r"\.(net|clu|vec)$", "", " ".join(cells[1:]), flags=re.IGNORECASE)
            objects.append(_Object(name, section, title))
            if section not in ("network", *_VARIABLES):
                note(f"no use for {cells[0]}")
        elif is_read:
            if section == "vertices" and current.size:
                objects.append(_Object(name, "network", ""))
            objects[-1].begin(section, cells, number)
    return [one for one in objects if one.size]


def _variables(objects: list[_Object]) -> dict[str, list[float]]:
    """Return the partitions and vectors by distinct names."""
    variables: dict[str, list[float]] = {}
    for one in objects:
        title = one.title or one.kind
        if len(one.values) != one.size:
            raise DataError(
                f"The {one.kind} {title!r} in the Pajek file {one.file} has {len(one.values)} "
                f"values for {one.size} vertices."
            )
        variables[f"{title} ({len(variables) + 1})" if title in variables else title] = one.values
    return variables


def parse(content: bytes | str, name: str, options: FileOptions) -> Any:
    """Return a graph for each network, relation and time, or a table if there are only vectors."""
    objects = _objects(name, text.decode(content, options.get("encoding"), name))
    if not objects:
        raise DataError(
            f"{name} is not a Pajek network: it has no line *Vertices with a number. For a table, "
            "use nd.read_edge_list, nd.read_matrix or nd.read_nominations."
        )
    networks = [one for one in objects if one.kind == "network"]
    if not networks:
        return pd.DataFrame(_variables(objects))
    own: dict[int, list[_Object]] = {id(network): [] for network in networks}
    last = networks[0]
    for one in objects:
        if one.kind == "network":
            last = one
            continue
        # A variable belongs to the network above it, and to others on the same vertices.
        fitting = [network for network in networks if network.size == one.size]
        if not fitting:
            warn(f"Left out the {one.kind} {one.title!r} in {name}: no network fits.", DataWarning)
        for network in fitting:
            if network.labels == (last if last.size == one.size else fitting[0]).labels:
                own[id(network)].append(one)
    parts = [part for one in networks for part in one.graphs(_variables(own[id(one)]))]
    sheet = options.get("sheet")
    # A relation's name stands for all its times.
    times = [
        graph for title, graph in parts if re.fullmatch(rf"{re.escape(str(sheet))} time \d+", title)
    ]
    return times or all_or_chosen(parts, sheet, name)
