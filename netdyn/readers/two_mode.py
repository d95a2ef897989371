"""What is special to two modes: which nodes are actors, and which cells are labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import Codes, code_set, is_nothing, is_number
from netdyn.readers.columns import ACTOR_WORDS, VALUE_WORDS, WAVE_WORDS, Choice, role_of
from netdyn.readers.content import Graph, Rows
from netdyn.readers.notes import note
from netdyn.readers.table import HEADER_ROWS, Table, word

NODE_WORDS = {"club", "event", "item", "group", "team", "activity", "affiliation", "board"}
NODE_WORDS |= {"organization", "organisation", "company", "committee", "course", "project"}
NODE_WORDS |= {name + end for name in NODE_WORDS for end in ("id", "name")}
_MEMBER_WORDS = ACTOR_WORDS - {"node", "nodeid"} | {"member", "author", "director", "user"}
_FEWEST_NUMBERED = 4  # fewer distinct numbers in a row or column may well be values


def is_asked(two_mode: Any, nodes: Any) -> bool:
    """Return whether a reader's arguments ask for two modes."""
    if not isinstance(two_mode, bool | np.bool_):
        raise DataError(f"two_mode must be True or False, not {two_mode!r}.")
    return bool(two_mode) or nodes is not None


def _marked_modes(graph: Graph, nodes: pd.Index | None) -> Graph:
    """Return the graph with its second mode, from an attribute or else from the given labels."""
    attributes = dict(graph.node_attributes)
    for key in ("bipartite", "type", "mode"):
        values = [loosely(value) for value in attributes.get(key, ())]
        if set(values) in ({"0", "1"}, {"false", "true"}):
            note(f"the modes from the nodes' {key!r}")
            del attributes[key]
            is_second = [value in ("1", "true") for value in values]
            return replace(graph, second_mode=is_second, node_attributes=attributes)
    if nodes is None:
        raise DataError(
            f"{graph.name} does not tell two modes apart. List the second mode in nodes=, or give "
            "its nodes 1 and the actors 0 in an attribute 'bipartite'."
        )
    known = set(map(loosely, nodes))
    return replace(graph, second_mode=[loosely(label) in known for label in graph.labels])


def from_actors(graph: Graph, nodes: pd.Index | None) -> Graph:
    """Return a two-mode graph in which every edge leads from an actor to the second mode."""
    graph = _marked_modes(graph, nodes) if graph.second_mode is None else graph
    is_second = graph.second_mode or ()

    def oriented(ego: int, alter: int) -> tuple[int, int]:
        if is_second[ego] == is_second[alter]:
            raise DataError(
                f"In {graph.name}, {graph.labels[ego]!r} is tied to {graph.labels[alter]!r}, which "
                "is of the same mode."
            )
        return (alter, ego) if is_second[ego] else (ego, alter)

    return replace(
        graph,
        edges=[oriented(*edge) for edge in graph.edges],
        coded_pairs=[(*oriented(i, j), code) for i, j, code in graph.coded_pairs],
        directed=True,
    )


def header_words(source: Rows) -> list[str]:
    """Return the cells of a row that looks like the header of a table of affiliations."""
    rows = [cells for _, cells in source.rows[:HEADER_ROWS] if sum(map(bool, cells)) > 1]
    for cells in rows:
        words = set(map(word, cells))
        if words & _MEMBER_WORDS and (words & NODE_WORDS or cells is rows[0]):
            return cells
    return []


def named_ends(table: Table, sender: Choice, receiver: Choice, taken: list[int]) -> list[Choice]:
    """Return the columns of the actor and of the node, where given or known by their names."""
    ends = [sender, receiver]
    for end, role in zip(ends, ("sender", "receiver"), strict=True):
        taken = taken if end is None or end is False else [*taken, table.find(end, role)]
    free = [k for k, name in enumerate(table.header or ()) if name and k not in taken]
    names = {k: word(table.heading(k)) for k in free}
    members = [k for k in free if names[k] in _MEMBER_WORDS]
    others = [k for k in free if names[k] not in _MEMBER_WORDS | VALUE_WORDS | WAVE_WORDS]
    nodes = [k for k in others if names[k] in NODE_WORDS]
    if any(role_of(names[k]) == "receiver" for k in free) or not (members or nodes or taken):
        return ends
    if receiver is None and (found := nodes or (others if members or sender is not None else [])):
        ends[1] = found[0]
        note(table.argument("receiver", found[0]))
        if len(nodes or others) > 1:
            warn(
                f"The second mode of {table.name} was read from column {table.title(found[0])}, "
                f"but may be in {table.title(found[1])}. Settle it with receiver=.",
                DataWarning,
            )
    if sender is None and members:
        ends[0] = members[0]
        note(table.argument("sender", members[0]))
    return ends


def _are_labels(cells: Sequence[str], body: Any, codes: Codes, where: str, advice: str) -> bool:
    """Whether a first row or column holds labels, rather than values like those in the body."""
    given = [cell for cell in cells if not is_nothing(cell)]
    known = set(map(loosely, set(body.ravel()))) | {"0", "1", "10", "11"}
    missing = code_set(codes.given_missing)
    foreign = [
        cell for cell in given if loosely(cell) not in known and not code_set(cell) & missing
    ]
    if not any(map(is_number, given)):
        return 2 * len(set(foreign)) > len(cells) or 0 < len(foreign) == len(cells)
    has_fractions = any(set(loosely(cell)) & {".", ","} for cell in given if is_number(cell))
    if len(set(given)) < len(cells) or has_fractions:
        return False
    if not (codes.valued or codes.has_ties):
        return bool(foreign)  # which could be nothing else
    are_labels = len(cells) >= _FEWEST_NUMBERED and 2 * len(foreign) >= len(cells)
    is_counted = list(map(loosely, cells)) == [str(k + 1) for k in range(len(cells))]
    are_labels = is_counted if codes.valued else are_labels or (is_counted and bool(foreign))
    is_clear = len(cells) >= _FEWEST_NUMBERED and (is_counted or not codes.valued) and are_labels
    if foreign and not is_clear:
        warn(
            f"{where} may hold labels, or values. It was read as "
            f"{'labels' if are_labels else 'values'}. Settle it with {advice}.",
            DataWarning,
        )
    return are_labels


def split_labels(
    table: Table, has_header: bool | None, codes: Codes, nodes: pd.Index | None
) -> tuple[list[str] | None, list[str] | None, Table]:
    """Return the labels of a two-mode matrix's rows and columns, and the table without header."""
    header, cells = table.header, table.cells
    if header is None and has_header is None and len(cells) > 1:
        first = cells[0, : table.widths[0]].tolist()
        is_short = (table.widths[1:] == len(first) + 1).all()  # as R writes it
        labels = first if is_short or len(first) == 1 else first[1:]
        is_distinct = len(set(labels) - {""}) == len(labels)
        has_corner = is_distinct and (is_short or (first[0] == "" and len(labels) > 2))
        has_corner |= word(first[0]) in _MEMBER_WORDS
        where, advice = f"The first row of {table.name}", "header=True or header=False"
        if has_corner or _are_labels(labels, cells[1:, 1:], codes, where, advice):
            header, table = ["", *first] if is_short else first, table.rows(slice(1, None))
    table.require_even()
    side, width = table.cells[:, 0].tolist(), table.cells.shape[1]
    if header is not None and (header[0] == "" or word(header[0]) in _MEMBER_WORDS):
        has_side = True
    elif nodes is not None and header is None:
        has_side = width == len(nodes) + 1
    elif nodes is not None and header is not None:
        has_side = loosely(header[0]) not in set(map(loosely, nodes)) and header[0] != "V1"
    else:
        where = f"The first column of {table.name}"
        has_side = _are_labels(side, table.cells[:, 1:], codes, where, "nodes=")
    if has_header is None:
        note(f"header={header is not None}")
    note("labels in the first column" if has_side else "no column of labels")
    columns = None if header is None else header[1:] if has_side else header
    return side if has_side else None, columns, table
