"""Any source as rows of text: files of each format, DataFrames and arrays."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, listed, whole_number
from netdyn._optional import require
from netdyn.data.arrays import as_objects
from netdyn.errors import DataError, NetdynError
from netdyn.readers import text
from netdyn.readers.text import Row


class FileOptions(TypedDict, total=False):
    """What every reader takes as keywords. Each is detected unless it is given.

    Attributes
    ----------
    encoding, separator, decimal
        Of a text file. A separator of ``" "`` is any white space.
    sheet
        The sheet of a workbook, or the object in an R data file.
    header
        Whether the table's first row names the columns.
    skip_rows
        The lines to pass over at the top.
    """

    encoding: str
    separator: str
    decimal: Literal[".", ","]
    sheet: str | int
    header: bool
    skip_rows: int


class Rows(NamedTuple):
    """A source's content. Numbers that were stored as numbers are written with a point."""

    name: str
    rows: list[Row]
    separator: str = ""  # none, if the source is no text
    has_header: bool | None = None


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if np.ndim(value) == 0 and pd.isna(value):
        return "NaN"
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def _as_rows(cells: Any) -> list[Row]:
    return [(number, list(map(_cell, row))) for number, row in enumerate(cells, 1)]


def _from_frame(name: str, frame: pd.DataFrame, is_matrix: bool) -> Rows:
    has_header = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    header: list[Any] = list(frame.columns)
    cells = frame.to_numpy(object).tolist()
    # What is left of a counter after filtering or sorting names nobody, except in a matrix.
    is_counter = frame.index.dtype.kind in "iu" and frame.index.name is None
    if is_matrix and frame.shape[0] == frame.shape[1]:
        is_counter = frame.index.equals(pd.RangeIndex(len(frame))) and not has_header
        if has_header and frame.index.equals(pd.RangeIndex(len(frame))):
            is_counter = sorted(map(str, header)) != sorted(map(str, frame.index))
    if not is_counter:
        labels = frame.index.to_frame().to_numpy(object).tolist()
        header = ["" if level is None else level for level in frame.index.names] + header
        cells, has_header = [[*a, *b] for a, b in zip(labels, cells, strict=True)], True
    return Rows(name, _as_rows([header] * has_header + cells), has_header=has_header)


def _choose(tables: Mapping[Any, Any], sheet: str | int | None, name: str) -> Any:
    if sheet in tables:
        return tables[sheet]
    if isinstance(sheet, int) and 0 <= sheet < len(tables):
        return list(tables.values())[sheet]
    filled = [table for table in tables.values() if np.size(table)]
    if sheet is None and len(filled) == 1:
        return filled[0]
    raise DataError(f"{name} holds {listed(tables)}. Name one of them with sheet=.")


def _excel(content: bytes, name: str, options: FileOptions) -> Any:
    library = "openpyxl" if content.startswith(b"PK") else "xlrd"
    require(library, "excel", "Reading Excel files")
    arguments: Any = {"header": None, "dtype": object, "na_filter": False, "engine": library}
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, **arguments)
    return _choose(sheets, options.get("sheet"), name).to_numpy(object)


def _spss(content: bytes, name: str, options: FileOptions) -> Any:
    library = require("pyreadstat", "spss", "Reading SPSS files")
    return library.read_sav(io.BytesIO(content), encoding=options.get("encoding"))[0]


def _stata(content: bytes, name: str, options: FileOptions) -> Any:
    return pd.read_stata(io.BytesIO(content), convert_categoricals=False)


def _r_data(content: bytes, name: str, options: FileOptions) -> Any:
    rdata = require("rdata", "r", "Reading R data files")
    is_single = name.lower().endswith(".rds")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes that it does not know, which we refuse below
        parsed = rdata.parser.parse_data(content, extension=".rds" if is_single else ".rda")
        value = rdata.conversion.convert(parsed, default_encoding=options.get("encoding"))
    if isinstance(value, Mapping):
        value = _choose({str(key): item for key, item in value.items()}, options.get("sheet"), name)
    if isinstance(value, np.ma.MaskedArray):
        value = as_objects(value, name)
    if np.ndim(value) != 2:
        raise DataError(f"The object in {name} is neither a data frame nor a matrix.")
    if hasattr(value, "to_pandas"):  # a matrix with names
        value = value.to_pandas().rename_axis(index=None, columns=None)
    return value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)


_Format = Callable[[bytes, str, FileOptions], Any]
_BY_START: dict[bytes, _Format] = {
    b"PK\x03\x04": _excel,
    b"\xd0\xcf\x11\xe0": _excel,
    b"$FL2": _spss,
    b"$FL3": _spss,
    b"<stata_dta>": _stata,
}
_BY_SUFFIX: dict[str, _Format] = {".dta": _stata} | dict.fromkeys(
    (".rds", ".rda", ".rdata"), _r_data
)


def _content(source: Any) -> tuple[str, bytes | str]:
    if hasattr(source, "read"):
        return Path(str(getattr(source, "name", "the file"))).name, source.read()
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Expected a path, an open file or a DataFrame, not {source!r}.")
    return Path(source).name, Path(source).expanduser().read_bytes()


def _check(options: FileOptions) -> None:
    for name in set(options) - (known := set(FileOptions.__annotations__)):
        raise TypeError(f"There is no option {name!r}.{did_you_mean(name, known)}")
    if options.get("decimal") not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {options['decimal']!r}.")
    if options.get("header") not in (None, True, False) or type(options.get("header")) is int:
        raise DataError("header must be True or False. To pass over lines, use skip_rows=.")


def lines_of(source: Any, encoding: str | None) -> tuple[str, list[str]]:
    """The name and the lines of a text file."""
    name, content = _content(source)
    return name, text.decode(content, encoding, name)


def rows_of(source: Any, options: FileOptions, *, is_matrix: bool = False) -> Rows:
    """A file's format shows in its first bytes or its suffix."""
    _check(options)
    skipped = whole_number(options.get("skip_rows", 0), "skip_rows", 0)
    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame):
        return _from_frame("the table", source.iloc[skipped:], is_matrix)
    name, content = _content(source)
    formats = [f for start, f in _BY_START.items() if content[: len(start)] == start]
    reader = formats[0] if formats else _BY_SUFFIX.get(Path(name).suffix.lower())
    if reader is None or isinstance(content, str):
        lines = text.decode(content, options.get("encoding"), name)
        lines[:skipped] = [""] * min(skipped, len(lines))
        return Rows(name, *text.split(lines, options.get("separator"), name))
    try:
        table = reader(content, name, options)
    except NetdynError:
        raise
    except Exception as error:  # each library reports damage in its own ways
        raise DataError(f"{name} is damaged, or of a kind that is not read: {error}") from error
    if isinstance(table, pd.DataFrame):
        return _from_frame(name, table.iloc[skipped:], is_matrix)
    return Rows(name, _as_rows(table)[skipped:])
