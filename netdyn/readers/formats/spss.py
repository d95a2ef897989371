"""SPSS and Stata files, which can declare codes for missing values."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from netdyn._optional import require
from netdyn.readers.cells import declared_missing
from netdyn.readers.content import FileOptions, as_text
from netdyn.readers.notes import note


def mark_missing(values: Any, ranges: Sequence[tuple[Any, Any]]) -> list[Any]:
    """Return a column in which the values within any of these ranges are marked as missing."""

    def marked(value: Any) -> Any:
        if pd.isna(value) or not any(low <= value <= high for low, high in ranges):
            return value
        note(f"missing={as_text(value)} where the file declares it")
        return declared_missing(as_text(value))

    return list(map(marked, values))


def parse_spss(content: bytes, name: str, options: FileOptions) -> pd.DataFrame:
    """Return the table, in which a declared missing code differs from an empty cell."""
    library = require("pyreadstat", "spss", "Reading SPSS files")
    encoding = options.get("encoding")
    saved, details = library.read_sav(io.BytesIO(content), encoding=encoding, user_missing=True)
    frame: pd.DataFrame = saved
    for column, ranges in details.missing_ranges.items():
        bounds = [(one["lo"], one["hi"]) for one in ranges]
        frame[column] = pd.Series(mark_missing(frame[column], bounds), dtype=object)
    return frame


def parse_stata(content: bytes, name: str, options: FileOptions) -> pd.DataFrame:
    """Return the table, in which the codes ``.a`` to ``.z`` differ from an empty cell."""

    def marked(value: Any) -> Any:
        code = getattr(value, "string", None)  # of pandas' StataMissingValue
        if code is None:
            return value
        if code == ".":
            return None
        note(f"missing={code!r} where the file declares it")
        return declared_missing(code)

    frame: pd.DataFrame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    coded = pd.read_stata(
        io.BytesIO(content), convert_categoricals=False, convert_missing=True, convert_dates=False
    )
    for column in frame.select_dtypes("number"):
        frame[column] = pd.Series(list(map(marked, coded[column])), dtype=object)
    return frame
