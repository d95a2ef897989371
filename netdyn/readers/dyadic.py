"""Covariates of pairs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

from netdyn._checks import one_of
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import Codes
from netdyn.readers.columns import Choice
from netdyn.readers.content import FileOptions, Graph
from netdyn.readers.edge_lists import EdgeReader
from netdyn.readers.groups import GroupColumns
from netdyn.readers.matrices import read_matrices
from netdyn.readers.notes import with_notes
from netdyn.readers.sources import load
from netdyn.readers.table import Column
from netdyn.readers.two_mode import is_asked


@with_notes
def read_dyadic(
    source: Any,
    layout: Literal["matrix", "edge list"] = "matrix",
    *,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | None = None,
    wave: Choice = None,
    group: GroupColumns = None,
    ignore: Column | Sequence[Column] = (),
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    directed: bool = True,
    two_mode: bool = False,
    nodes: Iterable[Any] | None = None,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a number for each pair, for `dyadic=` of a `Panel`, a `Network` or a `TwoMode`.

    The arguments are those of `read_matrix` and `read_edge_list`. A pair that an edge list leaves
    out has the value 0. The result is stored sparsely, and has `actors` and `to_frame()`.
    """
    codes = Codes(None, missing, valued=True)
    is_matrix = one_of(layout, ("matrix", "edge list"), "layout") == "matrix"
    two_mode = is_asked(two_mode, nodes)
    parts, is_list = load(source, options, is_matrix=is_matrix, two_mode=two_mode)
    columns = sender, receiver, value, wave
    reader = EdgeReader(
        codes, options, actors=actors, directed=directed, two_mode=two_mode, nodes=nodes
    )
    if is_matrix and not all(isinstance(part, Graph) for part in parts):
        if group is not None:
            raise DataError("group= names a column, so it needs the layout 'edge list'.")
        if any(column not in (None, ()) for column in (*columns, ignore)):
            warn("Columns are named, but the layout is 'matrix', not 'edge list'.", DataWarning)
        return read_matrices(parts, is_list, reader, "missing")
    reader = replace(
        reader, sender=sender, receiver=receiver, value=value, wave=wave, group=group, ignore=ignore
    )
    return reader.read(parts, is_list)
