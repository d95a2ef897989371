"""Tables with one row for each pair. The edges of a graph file are read as such a table too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Flags, Integers
from netdyn._warn import warn
from netdyn.data.graphs import plain_attributes
from netdyn.data.labels import as_index, loosely, require_roster, spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers import columns
from netdyn.readers import two_mode as modes
from netdyn.readers.cells import (
    Codes,
    Numbers,
    as_list,
    declared_code,
    far_codes,
    is_absence,
    is_by_column,
    is_nothing,
    is_refusal,
    report_far_codes,
)
from netdyn.readers.columns import Choice
from netdyn.readers.content import FileOptions, Graph, Rows, as_text
from netdyn.readers.edge_columns import find_roles, names_a_scale
from netdyn.readers.groups import GroupColumns, Grouped, for_group, group_columns, split_groups
from netdyn.readers.named import by_name
from netdyn.readers.notes import note, with_notes
from netdyn.readers.rosters import NOBODY, gathered_roster, given_roster, places_of
from netdyn.readers.sources import load
from netdyn.readers.table import HEADER_ROWS, Column, Table, find_table, word
from netdyn.readers.ties import as_result, assemble
from netdyn.readers.waves import wave_numbers

_NO_RECEIVER = {"none", "nobody", "no one"}


class _Edges(NamedTuple):
    """A table of pairs, with the column of each role, and the graph that it came from, if any."""

    table: Table
    roles: dict[str, int]
    graph: Graph | None


def _edge_table(graph: Graph) -> Table:
    labels = np.array(graph.labels, object)[np.array(graph.edges, np.int64).reshape(-1, 2)]
    values = [np.array(list(map(as_text, v)), object) for v in graph.edge_attributes.values()]
    cells, count = np.column_stack([labels, *values]), len(labels)
    return Table(
        graph.name,
        ["", "", *graph.edge_attributes],
        cells,
        np.array(graph.lines or range(1, count + 1), np.int64),
        np.full(count, cells.shape[1]),
        " " if graph.lines else "",
        Numbers((), ".", "", ()),
    )


@dataclass(frozen=True)
class EdgeReader:
    """The arguments of `read_edge_list`, and the steps that apply them to tables and graphs."""

    codes: Codes
    options: FileOptions
    sender: Column | None = None
    receiver: Column | None = None
    value: Column | None = None
    wave: Choice = None
    group: GroupColumns = None
    ignore: Column | Sequence[Column] = ()
    waves: Sequence[Any] | None = None
    actors: Any = None
    respondents: Any = None
    directed: bool = True
    two_mode: bool = False
    nodes: Any = None

    def read(self, parts: Sequence[Rows | Graph], is_list: bool) -> Any:
        """Return one result, a list of them by wave, or either of these for each group."""
        if not self.two_mode and any(isinstance(p, Graph) and p.second_mode for p in parts):
            return replace(self, two_mode=True).read(parts, is_list)
        sources = [self._edges(part) for part in parts]
        if self.group is None:
            return self._results(sources, is_list)
        tables, wave_columns = [e.table for e in sources], [e.roles.get("wave") for e in sources]
        result = Grouped()
        for label, own in split_groups(tables, self.group, wave_columns).items():
            reader = replace(
                self,
                actors=for_group(self.actors, label, "actors"),
                nodes=for_group(self.nodes, label, "nodes"),
                respondents=for_group(self.respondents, label, "respondents"),
            )
            pieces = [e._replace(table=part) for e, (part, _) in zip(sources, own, strict=True)]
            result[label] = reader._results(pieces, is_list)
        return result

    def _edges(self, source: Rows | Graph) -> _Edges:
        if isinstance(source, Graph):
            if self.two_mode:
                known = None if isinstance(self.nodes, Mapping) else self.nodes
                source = modes.from_actors(source, given_roster(known, "node"))
            table = _edge_table(source)
            return _Edges(table, self._roles(table, 0, 1, is_graph=True), source)
        words = [self.sender, self.receiver, self.value, self.wave, *as_list(self.group)]
        words += [*columns.SENDER_WORDS, *columns.RECEIVER_WORDS]
        for _, cells in source.rows[:HEADER_ROWS]:
            roles = list(map(columns.role_of, cells))
            has_sender = "sender" in roles or columns.ACTOR_WORDS & set(map(word, cells))
            if "receiver" in roles and has_sender:
                words.append(cells[roles.index("receiver")])
        words += modes.header_words(source) if self.two_mode else []
        roster = () if isinstance(self.actors, Mapping) else as_list(self.actors)
        table = find_table(source, self.options, words=words, roster=roster, is_ragged=True)
        if self.sender is None and self.receiver is None:
            columns.refuse_matrix(table)
        if table.header and table.separator:
            width = sum(map(bool, table.header)) + (1 if table.header[0] == "" else 0)
            if table.widths.max(initial=0) > width:
                raise DataError(
                    f"There are more cells in {table.line(int(table.widths.argmax()))} than in the "
                    "header. Quote text that holds the separator, or pass separator=."
                )
        return _Edges(table, self._roles(table, self.sender, self.receiver), None)

    def _roles(
        self, table: Table, sender: Choice, receiver: Choice, *, is_graph: bool = False
    ) -> dict[str, int]:
        ignored = [table.find(column, "ignore") for column in as_list(self.ignore)]
        if self.two_mode and not is_graph:
            others = [
                table.find(c, "value")
                for c in (self.value, self.wave)
                if c is not None and c is not False
            ]
            taken = [*ignored, *others, *group_columns(table, self.group)]
            sender, receiver = modes.named_ends(table, sender, receiver, taken)
        given = {"sender": sender, "receiver": receiver, "value": self.value, "wave": self.wave}
        roles = find_roles(
            table,
            given,
            group_columns(table, self.group),
            ignored,
            takes_value=self.codes.has_ties or self.codes.valued,
            is_graph=is_graph,
        )
        kind = next(iter(table.named({"type"})), None)  # as Gephi writes it
        is_read_as_directed = (
            self.directed and not (is_graph or self.two_mode) and kind not in ignored
        )
        if kind is not None and is_read_as_directed and "undirected" in table.distinct(kind):
            warn(
                f"Column {table.title(kind)} of {table.name} calls ties undirected, but they were "
                f"read as directed. Settle it with directed=False or "
                f"{table.argument('ignore', kind)}.",
                DataWarning,
            )
        return roles

    def _refusals(self, edges: _Edges, actors: set[str]) -> tuple[Flags, Flags]:
        """Return the rows whose receiver is a code for a refusal, and those where it is "none"."""
        table, roles, _ = edges
        receivers = pd.Series(table.cells[:, roles["receiver"]], dtype=object)
        missing = columns.codes_by_column(table, self.codes.given_missing, {})
        codes = set(map(loosely, missing[roles["receiver"]])) - {""}
        refusals, coded, nobody = set(), set(), set()
        senders = set() if self.two_mode else set(table.cells[:, roles["sender"]])
        for cell in set(receivers) - senders:
            if (name := loosely(cell)) in actors or edges.graph:
                continue
            if name in _NO_RECEIVER or declared_code(cell) == "0":
                nobody.add(cell)
            elif declared_code(cell) or is_refusal(cell) or is_absence(cell) and actors:
                refusals.add(cell)
            elif name in codes:
                coded.add(cell)
        is_coded = receivers.isin(coded).to_numpy()
        if "value" in roles and not is_by_column(self.codes.given_missing):
            # The codes are then the value's, and a receiver 9 may as well be an actor.
            values = table.cells[:, roles["value"]]
            is_answered = [not (is_nothing(v) or loosely(v) in codes) for v in values[is_coded]]
            is_coded = receivers.isin(coded - set(receivers[is_coded][is_answered])).to_numpy()
        is_refused = receivers.isin(refusals).to_numpy() | is_coded
        if is_refused.any():
            note(f"a refusal where the receiver is {some_of(sorted(set(receivers[is_refused])))}")
        if nobody:
            note(f"no tie where the receiver is {some_of(sorted(nobody))}")
        return is_refused, receivers.isin(nobody).to_numpy()

    def _results(self, sources: list[_Edges], is_list: bool) -> Any:
        given, given_nodes = given_roster(self.actors), given_roster(self.nodes, "node")
        listed = given_nodes if self.two_mode else given
        actors = set() if listed is None else set(map(loosely, listed))
        ends, refusals = [], []
        for edges in sources:
            is_refused, is_nobody = self._refusals(edges, actors)
            cells = edges.table.cells[:, [edges.roles["sender"], edges.roles["receiver"]]]
            cells[is_refused | is_nobody, 1] = ""
            ends.append(cells)
            refusals.append(is_refused)
        shared, shared_nodes = given, given_nodes
        if tables := [k for k, e in enumerate(sources) if e.graph is None]:
            what = " and ".join(sources[k].table.name for k in tables)
            named = np.concatenate([ends[k] for k in tables])
            if given is None:
                shared = gathered_roster(named[:, 0] if self.two_mode else named, what)
            if self.two_mode and given_nodes is None:
                shared_nodes = gathered_roster(named[:, 1], what, "node")
            found = shared_nodes if self.two_mode else shared
            if listed is None and found is not None and self.codes.given_missing is None:
                senders = set() if self.two_mode else set(named[:, 0])
                _report_codes_as_receivers(found, senders, what)
        results = []
        for edges, cells, is_refused in zip(sources, ends, refusals, strict=True):
            roster, second = shared, shared_nodes
            if edges.graph and given is None:
                roster = _own_roster(edges.graph, is_second=False)
            if edges.graph and given_nodes is None and self.two_mode:
                second = _own_roster(edges.graph, is_second=True)
            assert roster is not None
            results += self._waves(edges, cells, is_refused, roster, second)
        is_list = is_list or any("wave" in edges.roles for edges in sources)
        return results if is_list else results[0]

    def _waves(
        self,
        edges: _Edges,
        cells: Any,
        is_refused: Flags,
        roster: pd.Index,
        second: pd.Index | None,
    ) -> list[Any]:
        """Return the result of each wave in one table. `second` is any second mode."""
        table, roles, graph = edges
        everyone, none = np.arange(len(roster)), np.zeros(0, np.int64)
        silent, absent, covariates, node_covariates = none, none, None, None
        if self.respondents is not None:
            answered = places_of(list(map(spelling, self.respondents)), roster, "respondents")
            silent = np.setdiff1d(everyone, answered)
        if graph is None and second is None:
            ego, alter = places_of(cells, roster, table.name).T
        elif graph is None:
            assert second is not None
            ego = places_of(cells[:, 0], roster, table.name)
            alter = places_of(cells[:, 1], second, table.name, noun="node")
        else:
            is_second, labels = _is_second(graph), pd.Index(graph.labels, dtype=object)
            is_receiver = ~is_second if second is None else is_second
            nodes = np.zeros(len(labels), np.int64)  # each one's place in its mode
            nodes[~is_second] = places_of(labels[~is_second], roster, table.name)
            if second is not None:
                nodes[is_second] = places_of(labels[is_second], second, table.name, noun="node")
                node_covariates = _covariates(graph, nodes, is_second, len(second))
            ego, alter = (
                nodes[side][labels[side].get_indexer(pd.Index(end, dtype=object))]
                for side, end in zip((~is_second, is_receiver), cells.T, strict=True)
            )
            is_absent = _is_absent(graph) & (nodes >= 0)
            silent = np.union1d(silent, np.setdiff1d(everyone, nodes[~is_second]))
            silent = np.union1d(silent, nodes[is_absent & ~is_receiver])
            absent = nodes[is_absent & is_receiver]
            covariates = _covariates(graph, nodes, ~is_second, len(roster))
        if (nameless := np.flatnonzero((ego == NOBODY) & (alter != NOBODY))).size:
            raise DataError(f"There is no sender in {table.line(nameless[0])}.")
        if alter.size and (alter == NOBODY).all():
            warn(f"No row of {table.name} has a receiver, so there are no ties.", DataWarning)
        values = np.ones(ego.size)
        if (k := roles.get("value")) is not None:
            if table.separator == " ":
                table.rows(alter != NOBODY).require_even()
            if not self.codes.valued and len(table.cells) and not table.distinct(k):
                warn(f"Column {table.title(k)} of {table.name} is all missing.", DataWarning)
            place = table.place_in(k)
            missing = columns.codes_by_column(table, self.codes.given_missing, {})[k]
            codes = self.codes.for_column(missing, names_a_scale(table.heading(k)))
            values = codes.values(table.cells[:, k], table.numbers, place, table.name)
        numbers, count = wave_numbers(table, roles.get("wave"), self.waves)
        directed = self.directed if graph is None or graph.directed is not False else False
        directed = directed or self.two_mode
        if graph and graph.directed is None and directed:
            note("directed=True")
        results = []
        for wave in range(count):
            rows = numbers == wave
            listed = ego[rows], alter[rows], values[rows]
            if graph and graph.coded_pairs:
                listed = _with_coded_pairs(*listed, graph, nodes)
            pairs = assemble(
                roster,
                *listed,
                f"{table.name}, wave {wave + 1}" if "wave" in roles else table.name,
                silent=np.union1d(silent, ego[rows & is_refused & (ego >= 0)]),
                absent=absent,
                directed=directed,
                nodes=second,
            )
            results.append(
                as_result(pairs, directed, self.codes.valued, covariates, node_covariates)
            )
        return results


def _report_codes_as_receivers(found: pd.Index, senders: set[str], what: str) -> None:
    if found.dtype.kind == "i":
        # Unlike 99, an actor 9 is too usual to suspect.
        only_named = {k for k in found.tolist() if k != 9 and str(k) not in senders}
        report_far_codes(far_codes(set(found.tolist())) & only_named, f"the receivers of {what}")


def _is_second(graph: Graph) -> Flags:
    return np.array(graph.second_mode or [False] * len(graph.labels), bool)


def _own_roster(graph: Graph, *, is_second: bool) -> pd.Index:
    """Return the labels of one of a graph's modes."""
    labels = np.array(graph.labels, object)[_is_second(graph) == is_second]
    return require_roster(as_index(labels), graph.name)


def _is_absent(graph: Graph) -> Flags:
    if graph.absent:
        warn(
            f"In {graph.name}, {some_of([graph.labels[k] for k in graph.absent])} are outside "
            "their time intervals in a wave, so their ties there are missing. To model their "
            "coming and going, give the Panel presence=.",
            DataWarning,
        )
    return np.isin(np.arange(len(graph.labels)), graph.absent)


def _covariates(graph: Graph, nodes: Integers, is_own: Flags, size: int) -> dict[str, Any]:
    """Return one mode's attributes in its roster's order, given each node's place in it."""
    table = pd.DataFrame(dict(graph.node_attributes), nodes, dtype=object)[is_own & (nodes >= 0)]
    # R writes a missing category as NA.
    table = table.where(~table.isin(["", "NA"]), None).reindex(np.arange(size))
    covariates = plain_attributes({str(key): values.tolist() for key, values in table.items()})
    if covariates:
        note(f"the covariates {some_of(list(covariates), most=6)}")
    if mixed := [key for key in table if key not in covariates and table[key].notna().any()]:
        note(f"no use for {some_of(mixed, most=6)}")
    return covariates


def _with_coded_pairs(
    ego: Integers, alter: Integers, values: Any, graph: Graph, nodes: Integers
) -> tuple[Any, Any, Any]:
    """Let the pairs that a graph declares as missing or structural replace its edges."""
    coded = {(nodes[i], nodes[j]): code for i, j, code in graph.coded_pairs}
    pairs = zip(ego, alter, strict=True)
    kept = [(i, j) not in coded and (graph.directed or (j, i) not in coded) for i, j in pairs]
    is_kept, (senders, receivers) = np.array(kept, bool), np.array(list(coded)).T
    return (
        np.append(ego[is_kept], senders),
        np.append(alter[is_kept], receivers),
        np.append(values[is_kept], list(coded.values())),
    )


@with_notes
@by_name
def read_edge_list(
    source: Any,
    *,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | None = None,
    wave: Choice = None,
    waves: Sequence[Any] | None = None,
    group: GroupColumns = None,
    ignore: Column | Sequence[Column] = (),
    ties: Any = None,
    missing: Any = None,
    structural: bool | None = None,
    actors: Iterable[Any] | None = None,
    respondents: Iterable[Any] | None = None,
    directed: bool = True,
    two_mode: bool = False,
    nodes: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a table with a row for each tie, as a `Network`.

    A list of sources, or a table with a column for the wave, gives a list of networks on the same
    actors. A row without a receiver only names an actor.

    Parameters
    ----------
    source, ties, structural, directed, two_mode, nodes
        As for `read_matrix`. With two modes, a row has an actor and what he or she belongs to.
    sender, receiver, value, wave
        Columns by name, or by position from 0. None: known by a usual name, or else in this order.
        ``wave=False`` says that there is no such column.
    waves
        The waves to read, in order. None: all, in ascending order.
    group
        The column, or columns, of the class. Each class has its own actors, so ids may restart.
        The result is then a `Grouped`, and `actors` and `respondents` may be mappings by class.
    ignore
        Columns that have no bearing on the ties. Others that may have one get a warning.
    missing
        The codes for a missing value, or a mapping from columns to theirs. In place of a
        receiver, such a code means that the sender refused to answer.
    actors
        The roster. None: those who are named, which leaves out anyone without ties.
    respondents
        Those who answered. The others' ties are missing. None: everyone did.
    """
    codes, roles = Codes(ties, missing, structural), (sender, receiver, value, wave, group, ignore)
    two_mode = modes.is_asked(two_mode, nodes)
    reader = EdgeReader(
        codes, options, *roles, waves, actors, respondents, directed, two_mode, nodes
    )
    return reader.read(*load(source, options, two_mode=two_mode))
