"""Readers of files and tables. All get their rows from `sources.py`."""

from netdyn.readers.attributes import read_attributes
from netdyn.readers.dyadic import read_dyadic
from netdyn.readers.edge_lists import read_edge_list
from netdyn.readers.matrices import read_matrix
from netdyn.readers.nominations import read_nominations
from netdyn.readers.pajek import read_pajek
from netdyn.readers.presence import read_presence
from netdyn.readers.sources import FileOptions

__all__ = [
    "FileOptions",
    "read_attributes",
    "read_dyadic",
    "read_edge_list",
    "read_matrix",
    "read_nominations",
    "read_pajek",
    "read_presence",
]
