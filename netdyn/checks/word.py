"""A table as a Word document, in the style of a journal: three rules, and a note below."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from netdyn._checks import whole_number
from netdyn._files import PathLike, replacing
from netdyn._optional import require
from netdyn.errors import ModelError

# The characters that XML cannot hold, and those that would break a cell's line.
_CONTROL = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]+")
_FONT, _LARGEST, _SMALLEST = "Times New Roman", 10, 7  # the sizes are in points
_CHARACTER = 0.55  # a digit is half as wide as that font's size, and a substitute may be wider
_PADDING, _MARGIN = 12, 72  # in points: Word's own at both sides of a cell, and an inch of page
_WRAPPED_LABEL = 40  # characters, beyond which a label takes a second line


def _before_point(cell: str) -> int:
    """Return the number of characters before the decimal point on which a cell is aligned."""
    return len(re.split(r"[. ]", cell)[0])


def _page(document: Any, characters: Sequence[int]) -> float:
    """Turn the page if the table needs that, and return the largest font size at which it fits."""
    from docx.enum.section import WD_ORIENT
    from docx.shared import Pt

    page = document.sections[0]
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Pt(_MARGIN)

    def fitting_size() -> float:
        room = page.page_width.pt - 2 * _MARGIN - _PADDING * len(characters)
        return float(room / (_CHARACTER * sum(characters)))

    if fitting_size() < _LARGEST - 1:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    return max(_SMALLEST, min(_LARGEST, int(2 * fitting_size()) / 2))  # Word has half points


def _rule(row: Any, *sides: str) -> None:
    """Draw a line at the top or bottom of a row, for which python-docx has no method."""
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    lines = "".join(f'<w:{side} w:val="single" w:sz="6" w:color="000000"/>' for side in sides)
    for cell in row.cells:
        borders = parse_xml(f"<w:tcBorders {nsdecls('w')}>{lines}</w:tcBorders>")
        cell._tc.get_or_add_tcPr().append(borders)


def document(header: list[str], body: list[list[str]], footer: list[list[str]], note: str) -> Any:
    """Return a python-docx document with the table, whose numbers align on the decimal point."""
    docx = require("docx", "word", "Writing a Word document")
    from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
    from docx.oxml import OxmlElement
    from docx.shared import Pt

    rows = [[_CONTROL.sub(" ", cell) for cell in row] for row in (header, *body, *footer)]
    labels, *columns = zip(*rows[1:], strict=True)
    before = [max(map(_before_point, column)) for column in columns]
    after = [max(len(cell) - _before_point(cell) for cell in column) for column in columns]
    characters = [min(max(map(len, labels)), _WRAPPED_LABEL)]
    for heading, left, right in zip(rows[0][1:], before, after, strict=True):
        characters.append(max(left + right, *map(len, heading.split(" "))))

    result = docx.Document()
    result.core_properties.author = result.core_properties.comments = ""
    size, style = _page(result, characters), result.styles["Normal"]
    style.font.name, style.font.size = _FONT, Pt(size)
    style.paragraph_format.line_spacing = 1
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(1)
    table = result.add_table(0, len(header))
    table.autofit = False
    for column, count in zip(table.columns, characters, strict=True):
        column.width = Pt(_PADDING + _CHARACTER * size * count)
    for number, texts in enumerate(rows):
        row = table.add_row()
        for k, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.text = text
            layout = cell.paragraphs[0].paragraph_format
            if number == 0:
                layout.alignment = WD_ALIGN_PARAGRAPH.CENTER
            elif k > 0:  # in a table's cell, a decimal tab acts without a tab character
                point = Pt(_CHARACTER * size * before[k - 1])
                layout.tab_stops.add_tab_stop(point, WD_TAB_ALIGNMENT.DECIMAL)
        if number == 0:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeats on every page
            _rule(row, "top", "bottom")
        elif number in (len(body), len(rows) - 1):
            _rule(row, "bottom")
    result.add_paragraph().add_run(_CONTROL.sub(" ", note)).font.size = Pt(size - 1)
    return result


def saved(word_document: Any, path: PathLike | None) -> Any:
    """Return the document, and save it if there is a path."""
    if path is not None:
        with replacing(path) as scratch:
            word_document.save(str(scratch))
    return word_document


def _joined(key: Any) -> str:
    """Return the name of a row or column, which may have several levels."""
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _column(values: pd.Series, digits: int) -> list[str]:
    places = 0 if values.dtype.kind == "f" and (values.dropna() % 1 == 0).all() else digits
    return [
        "" if pd.isna(value) else f"{value:z.{places}f}" if isinstance(value, float) else str(value)
        for value in values
    ]


def to_docx(table: Any, path: PathLike | None = None, *, digits: int = 3, note: str = "") -> Any:
    """Return a Word document with any table, and save it if there is a `path`.

    The table is a DataFrame, such as ``panel.describe()``, or a result with a `summary` or
    `to_frame`, such as a goodness of fit. It needs the extra "word". A result of `compare` keeps
    its own digits and note.
    """
    if not isinstance(table, pd.DataFrame) and hasattr(table, "to_docx"):
        return table.to_docx(path)
    frame = table
    for method in ("summary", "to_frame"):
        if not isinstance(frame, pd.DataFrame) and hasattr(frame, method):
            frame = getattr(frame, method)()
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        found = "an empty one" if isinstance(frame, pd.DataFrame) else type(table).__name__
        raise ModelError(f"to_docx needs a table, such as a DataFrame, but got {found}.")
    digits = whole_number(digits, "digits", 0, most=17)  # a float has no more
    columns = [_column(values, digits) for _, values in frame.items()]
    body = [[_joined(key), *cells] for key, *cells in zip(frame.index, *columns, strict=True)]
    corner = _joined(tuple(filter(None, frame.index.names)))
    return saved(document([corner, *map(_joined, frame.columns)], body, [], note), path)
