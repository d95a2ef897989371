"""Covariates of pairs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, Unpack

from netdyn._checks import one_of
from netdyn.readers.cells import Codes
from netdyn.readers.edge_lists import Columns, edge_pairs
from netdyn.readers.matrices import matrix_pairs
from netdyn.readers.sources import FileOptions
from netdyn.readers.table import Column


def read_dyadic(
    source: Any,
    layout: Literal["matrix", "edge list"] = "matrix",
    *,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | None = None,
    wave: Column | None = None,
    missing: Any = None,
    actors: Iterable[Any] | None = None,
    directed: bool = True,
    **options: Unpack[FileOptions],
) -> Any:
    """Read a number for each pair, for `dyadic=` of a `Panel` or a `Network`.

    The arguments are those of `read_matrix` and `read_edge_list`. A pair that an edge list leaves
    out has the value 0. The result is stored sparsely, and has `actors` and `to_frame()`.
    """
    codes = Codes(None, missing, valued=True)
    if one_of(layout, ("matrix", "edge list"), "layout") == "matrix":
        return matrix_pairs(source, codes, actors, "missing", options)
    given = Columns(sender, receiver, value, wave)
    return edge_pairs(
        source, given, codes, options, actors=actors, directed=directed, needs_value=True
    )
