"""Readers of files and tables.

`sources.py` recognises a format, and a module in `formats/` turns it into rows or a graph.
`table.py` finds the table among the rows, and `columns.py` the roles of its columns.
"""

from netdyn.data.panel import Panel
from netdyn.readers.attributes import read_attributes
from netdyn.readers.content import FileOptions
from netdyn.readers.dyadic import read_dyadic
from netdyn.readers.edge_lists import read_edge_list
from netdyn.readers.events import from_events
from netdyn.readers.graphs import read_graph, read_pajek
from netdyn.readers.groups import Grouped
from netdyn.readers.matrices import read_matrix
from netdyn.readers.nominations import read_nominations
from netdyn.readers.presence import read_presence

Panel.from_events = staticmethod(from_events)

__all__ = [
    "FileOptions",
    "Grouped",
    "read_attributes",
    "read_dyadic",
    "read_edge_list",
    "read_graph",
    "read_matrix",
    "read_nominations",
    "read_pajek",
    "read_presence",
]
