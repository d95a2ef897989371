"""Files of other network programs, which list nodes and edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

from netdyn.errors import DataError
from netdyn.readers.cells import Codes
from netdyn.readers.content import FileOptions, Graph
from netdyn.readers.edge_lists import EdgeReader
from netdyn.readers.named import by_name
from netdyn.readers.notes import with_notes
from netdyn.readers.sources import load
from netdyn.readers.two_mode import is_asked


def _read_graphs(source: Any, reader: EdgeReader, wanted: str, *, as_pajek: bool = False) -> Any:
    parts, is_list = load(source, reader.options, as_pajek=as_pajek, two_mode=reader.two_mode)
    if tables := [part.name for part in parts if not isinstance(part, Graph)]:
        raise DataError(
            f"{tables[0]} holds a table, not {wanted}. Read it with nd.read_attributes, "
            "nd.read_edge_list, nd.read_matrix or nd.read_nominations."
        )
    return reader.read(parts, is_list)


@with_notes
@by_name
def read_graph(
    source: Any,
    *,
    value: str | None = None,
    ignore: str | Sequence[str] = (),
    ties: Any = None,
    missing: Any = None,
    structural: bool | None = None,
    actors: Iterable[Any] | None = None,
    directed: bool = True,
    two_mode: bool = False,
    nodes: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read GML, GraphML, GEXF, UCINET DL, Pajek, or R's network or igraph, as a `Network`.

    The nodes' attributes become its covariates. A file with several networks or times gives a
    list, and ``sheet=`` picks one. `value` and `ignore` name attributes of the edges. The
    arguments are otherwise those of `read_edge_list`, which reads these files too. A file that
    declares two modes is read so without `two_mode`. Its result has the attributes in `covariates`
    and `node_covariates`.
    """
    codes = Codes(ties, missing, structural)
    reader = EdgeReader(
        codes,
        options,
        value=value,
        ignore=ignore,
        actors=actors,
        directed=directed,
        two_mode=is_asked(two_mode, nodes),
        nodes=nodes,
    )
    return _read_graphs(source, reader, "a graph")


@with_notes
@by_name
def read_pajek(
    source: Any,
    *,
    ties: Any = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    encoding: str | None = None,
    structural: bool | None = None,
    sheet: str | int | Sequence[str] | None = None,
    nodes: Iterable[Any] | None = None,
) -> Any:
    """Read a Pajek network or project, as a `Network`. If it has only edges, it is undirected.

    Partitions and vectors become covariates, and a vertex without a label is known by its number.
    Several networks, relations or times give a list, and `sheet` picks one, or all the times of a
    relation. A list in `sheet` gives a dict by name. A two-mode network is read as by `read_graph`.
    The other arguments are those of `read_matrix`.
    """
    options: Any = {"encoding": encoding, "sheet": sheet}  # the formats take None as not given
    reader = EdgeReader(
        Codes(ties, missing, structural),
        options,
        actors=actors,
        two_mode=nodes is not None,
        nodes=nodes,
    )
    return _read_graphs(source, reader, "a Pajek network", as_pajek=True)
