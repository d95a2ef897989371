"""Recognises a source's format, and brings it into rows of text or a graph."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, whole_number
from netdyn._warn import silenced, warn_unused
from netdyn.data.arrays import as_objects
from netdyn.data.graphs import is_graph
from netdyn.errors import DataError, NetdynError
from netdyn.readers import text
from netdyn.readers.content import FileOptions, Graph, ParseOptions, Rows, from_frame
from netdyn.readers.formats import excel, markup, pajek, qualtrics, r, spss, ucinet
from netdyn.readers.notes import note

# A format's parser takes the content, the file's name and the options. It returns a DataFrame,
# `Rows` or a `Graph`, or a list of them.
_Parser = Callable[[Any, str, ParseOptions], Any]

_BINARY: list[tuple[str, tuple[bytes, ...], tuple[str, ...], _Parser]] = [
    # format, first bytes, suffixes, parser
    ("Excel", (b"PK\x03\x04",), (), excel.parse_xlsx),
    ("Excel", (b"\xd0\xcf\x11\xe0",), (), excel.parse_xls),
    ("SPSS", (b"$FL2", b"$FL3"), (), spss.parse_spss),
    ("Stata", (b"<stata_dta>",), (".dta",), spss.parse_stata),
    ("R data", (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"), (".rds", ".rda", ".rdata"), r.parse),
]
_COMMENTS = r"(?:\s*[#%].*\n)*+\s*"
_TEXT: list[tuple[str, str, _Parser]] = [
    # format, pattern of the file's start, parser
    ("GraphML", r"\s*(?=<)(?s:.*?)<graphml\b", markup.parse_graphml),
    ("GEXF", r"\s*(?=<)(?s:.*?)<gexf\b", markup.parse_gexf),
    ("GML", _COMMENTS + r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[', markup.parse_gml),
    (
        "UCINET DL",
        r"\s*dl[\s,]+(?:n[rcm]?[\s=]+\d|format\b|labels\b|diagonal\b|title\b)",
        ucinet.parse,
    ),
    ("Pajek", r"(?:.*\n){0,20}?\s*\*\s*(?:vertices\s+\d|network\b|partition\b)", pajek.parse),
]
_SAVE_AS_CSV = "Save the table as CSV or as an Excel workbook."
_UNREAD = [
    # format, pattern of the file's start, advice
    ("a PDF", r"%PDF-", _SAVE_AS_CSV),
    ("a Parquet or Arrow", r"PAR1\x15|ARROW1\0", "Read it with pandas, and pass the DataFrame."),
    ("a SAS", r"\0{12}.{0,4}`|HEADER RECORD\*", "Read it with pandas, and pass the DataFrame."),
    ("an HDF5", r"\x89HDF", "If it is a saved fit, use nd.load."),
    ("a NumPy", r"\x93NUMPY", "Read it with np.load, and pass the array."),
    ("a MATLAB", r"MATLAB \d\.\d MAT", "Read it with scipy.io.loadmat, and pass the array."),
    ("a Matrix Market", r"%%MatrixMarket", "Read it with scipy.io.mmread, for nd.Network."),
    ("a compressed", r"\x1f.\x08|BZh\d1AY|.7zXZ", "Unpack it. Name R data .rds or .RData."),
    ("an XML or HTML", r"\s*<(?:\?xml|!doctype|html|table)\b", _SAVE_AS_CSV),
    ("a JSON", r'\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])', "Read it with pandas or NetworkX."),
    ("a Graphviz DOT", r"\s*(?:strict\s+)?(?:di)?graph\b[^\n,;]*\s*\{", "Save it as GraphML."),
    ("a NetDraw VNA", r"\s*\*(?:node|tie) (?:data|properties)", "Save it as UCINET DL."),
]
_START = 8192  # bytes that show a format, with room for a licence above it


def name_and_content(
    source: Any, expected: str = "a path, an open file or a DataFrame"
) -> tuple[str, bytes | str]:
    """Return a file's name and all that it holds."""
    if hasattr(source, "read"):
        return Path(str(getattr(source, "name", "the file"))).name, source.read()
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Expected {expected}, not {source!r}.")
    return Path(source).name, Path(source).expanduser().read_bytes()


def check_options(options: FileOptions) -> None:
    """Refuse an unknown option, or a value that an option cannot take."""
    for name in set(options) - (known := set(FileOptions.__annotations__)):
        raise TypeError(f"There is no option {name!r}.{did_you_mean(name, known)}")
    if options.get("decimal") not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {options['decimal']!r}.")
    if options.get("header") not in (None, True, False) or type(options.get("header")) is int:
        raise DataError("header must be True or False. To pass over lines, use skip_rows=.")
    whole_number(options.get("skip_rows", 0), "skip_rows", 0)


def _recognise(content: bytes | str, name: str) -> tuple[str, _Parser] | None:
    """Return the file's format and its parser, or None for a table in plain text."""
    suffix = Path(name).suffix.lower()
    if isinstance(content, bytes):
        by_start = [entry for entry in _BINARY if content.startswith(entry[1])]
        for kind, _, _, parser in by_start or [entry for entry in _BINARY if suffix in entry[2]]:
            return kind, parser
        with silenced():
            start = content[:_START].decode(text.guess_encoding(content[:_START], name), "replace")
    else:
        start = content[:_START]
    start = start.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    for kind, pattern, parser in _TEXT:
        if re.match(pattern, start, re.IGNORECASE):
            return kind, parser
    raw = content[:_START].decode("latin-1") if isinstance(content, bytes) else start
    for kind, pattern, advice in _UNREAD:
        if any(re.match(pattern, one, re.IGNORECASE) for one in (start, raw)):
            raise DataError(f"{name} is {kind} file, which is not read. {advice}")
    if suffix in (".##h", ".##d"):
        raise DataError(f"{name} is a binary file of UCINET. Export it from there as DL.")
    return None


def _parse(source: Any, options: ParseOptions, as_pajek: bool) -> tuple[str, Any]:
    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = pd.DataFrame(as_objects(source, "the table"))
    if isinstance(source, pd.DataFrame):
        return "the table", source
    if is_graph(source):
        raise DataError("A NetworkX or igraph graph needs no reader: pass it to nd.Network.")
    name, content = name_and_content(source)
    found = _recognise(content, name) or (("Pajek", pajek.parse) if as_pajek else None)
    if found is None:
        if options.get("sheet") not in (None, 0):
            warn_unused("sheet=", f"{name} is a text file with one table")
        lines = text.decode(content, options.get("encoding"), name)
        if not any(line.strip() for line in lines):
            raise DataError(f"{name} is empty.")
        skipped = min(options.get("skip_rows", 0), len(lines))
        lines[:skipped] = [""] * skipped
        return name, Rows(name, *text.split(lines, options.get("separator"), name))
    kind, parser = found
    note(f"the format {kind}")
    try:
        return name, parser(content, name, options)
    except (NetdynError, MemoryError):
        raise
    except Exception as error:  # each library reports damage in its own ways
        raise DataError(
            f"{name} was taken for {kind}, but is damaged or of a kind that is not read: {error}"
        ) from error


def load(
    source: Any,
    options: FileOptions,
    *,
    is_matrix: bool = False,
    as_pajek: bool = False,
    two_mode: bool = False,
) -> tuple[list[Rows | Graph], bool]:
    """Return the tables and graphs in a source, and whether they make a list.

    They do if the source is a list of sources, or a file that holds several.
    """
    check_options(options)
    is_list = isinstance(source, list | tuple)
    loaded: list[Rows | Graph] = []
    for one in source if is_list else [source]:
        name, found = _parse(one, {**options, "two_mode": two_mode}, as_pajek)
        parts = found if isinstance(found, list) else [found]
        for number, part in enumerate(parts, 1):
            if isinstance(part, pd.DataFrame):
                title = f"{name}, part {number}" if len(parts) > 1 else name
                part = from_frame(
                    title, part.iloc[options.get("skip_rows", 0) :], is_matrix, two_mode
                )
            loaded.append(qualtrics.answers_only(part) if isinstance(part, Rows) else part)
        is_list |= isinstance(found, list)
    if not loaded:
        raise DataError("There is nothing to read: the list is empty.")
    return loaded, is_list


def reopener(source: Any) -> Callable[[], Any]:
    """Return a function that gives the source afresh, since an open file can be read only once."""
    if isinstance(source, list | tuple):
        parts = list(map(reopener, source))
        return lambda: [part() for part in parts]
    if not hasattr(source, "read"):
        return lambda: source
    content = source.read()

    def reopen() -> Any:
        file: Any = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        file.name = getattr(source, "name", "the file")
        return file

    return reopen


def load_waves(source: Any, options: FileOptions) -> tuple[list[Rows | Graph], bool]:
    """Return the same as `load`, where `sheet` may list one file's parts that are the waves."""
    sheets: Any = options.get("sheet")
    if not isinstance(sheets, list | tuple):
        parts, is_list = load(source, options)
    elif (
        isinstance(source, list | tuple | pd.DataFrame)
        or not sheets
        or len(set(sheets)) < len(sheets)
    ):
        raise DataError("A list in sheet= must name different sheets of one file, one a wave.")
    else:
        parts, is_list, reopen = [], True, reopener(source)
        for sheet in sheets:
            parts += load(reopen(), {**options, "sheet": sheet})[0]
    if len({part.name for part in parts}) < len(parts):  # messages must tell the tables apart
        parts = [
            part._replace(name=f"{part.name}, wave {k}") if isinstance(part, Rows) else part
            for k, part in enumerate(parts, 1)
        ]
    return parts, is_list
