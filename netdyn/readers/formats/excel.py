"""Excel workbooks. Only filled cells are held, so a far-away one costs no memory."""

from __future__ import annotations

import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from itertools import pairwise, product
from typing import Any
from xml.etree.ElementTree import iterparse

from netdyn._checks import some_of
from netdyn._optional import require
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import declared_missing
from netdyn.readers.content import FileOptions, Rows, choose, from_values
from netdyn.readers.notes import note

Cells = dict[tuple[int, int], Any]  # by row and column, both from 1
Block = tuple[int, int, int, int]  # first column, first row, last column, last row
_FAR = 50  # empty rows or columns: more than a screen, so the author cannot see what lies beyond
_ERROR = declared_missing("error")


def _address(cell: tuple[int, int]) -> str:
    """Return a cell's name in Excel, such as B3."""
    (row, column), letters = cell, ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _without_strays(cells: Cells, name: str) -> Cells:
    """Leave out the few cells that lie far below or beside the rest."""
    for axis in (0, 1):
        places = sorted(cell[axis] for cell in cells)
        for count, (near, far) in enumerate(pairwise(places), 1):
            if far - near > _FAR and len(places) - count <= min(count / 2, _FAR):
                strays = [cell for cell in cells if cell[axis] >= far]
                where = some_of(strays, _address)
                warn(f"Left out cells far from the table in {name}: {where}.", DataWarning)
                cells = {cell: value for cell, value in cells.items() if cell[axis] < far}
                break
    return cells


def _as_rows(cells: Cells, merged: list[Block], name: str, options: FileOptions) -> Rows:
    """Return the filled rows and columns, with a merged cell's value in all its places."""
    cells = {cell: value for cell, value in cells.items() if cell[0] > options.get("skip_rows", 0)}
    cells = _without_strays(cells, name)
    if errors := [cell for cell, value in cells.items() if value == _ERROR]:
        where = some_of(errors, _address)
        warn(f"Formulas in {name} ended in an error, and are missing: {where}.", DataWarning)
    rows, columns = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
    # A matrix with a blank for no tie is sparse too, so only a huge grid is refused.
    if len(rows) * len(columns) > 20 * len(cells) + 10**7:
        raise DataError(
            f"The {len(cells):,} cells of {name} are scattered over {len(rows):,} rows and "
            f"{len(columns):,} columns. Save the ties as an edge list."
        )
    for left, top, right, bottom in merged:
        if (top, left) not in cells:
            continue
        across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
        down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
        is_title = sum((top, column) in cells for column in columns) == 1 and len(across) > 1
        if not is_title:
            cells.update(dict.fromkeys(product(down, across), cells[top, left]))
            note("merged cells hold for all their rows and columns")
    grid = ((i, [cells.get((i, j), "") for j in columns]) for i in rows)
    return from_values(name, grid)._replace(has_merged_cells=bool(merged))


def _chosen(
    sheets: Mapping[str, Any], is_filled: Callable[[Any], bool], name: str, options: FileOptions
) -> Any:
    if options.get("sheet") is None:
        filled = [title for title, sheet in sheets.items() if is_filled(sheet)]
        if not filled:
            raise DataError(f"{name} is empty.")
        if len(filled) == 1:
            note(f"sheet={filled[0]!r}")
            return sheets[filled[0]]
    return choose(sheets, options.get("sheet"), name)


def _formulas_and_merges(sheet: Any) -> tuple[dict[str, str | None], list[str]]:
    """Return each formula's saved value, and the merged ranges. Streaming openpyxl hides both."""
    formulas, merged = {}, []
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                merged.append(element.attrib["ref"])
            elif tag == "c" and element.find("{*}f") is not None and "r" in element.attrib:
                value = element.findtext("{*}v")
                is_text = element.get("t") in ("str", "inlineStr")  # which may be empty
                formulas[element.attrib["r"]] = value if value or is_text else None
            elif tag == "row":
                element.clear()
    return formulas, merged


def parse_xlsx(content: bytes, name: str, options: FileOptions) -> Rows:
    """Return one sheet of a workbook in the format of Excel 2007 and later."""
    openpyxl = require("openpyxl", "excel", "Reading Excel files")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.namelist()
        if "[Content_Types].xml" not in members or "xl/workbook.bin" in members:
            raise DataError(
                f"{name} is a ZIP archive, an OpenDocument file or a binary workbook, which are "
                "not read. Unpack it, or save the table as .xlsx or CSV."
            )
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in members else b""

    def filled(sheet: Any) -> Any:
        sheet.reset_dimensions()  # the declared size may be wrong, or vast
        return (cell for row in sheet.rows for cell in row if cell.value not in (None, ""))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        sheet = _chosen(sheets, lambda one: next(filled(one), None) is not None, name, options)
        cells: Cells = {
            (cell.row, cell.column): (
                _ERROR if cell.data_type == "e" and cell.value != "#N/A" else cell.value
            )
            for cell in filled(sheet)
        }
    formulas, merged = _formulas_and_merges(sheet)
    advice = "Open the workbook in a spreadsheet program, and save it again."
    if unsaved := [address for address, value in formulas.items() if value is None]:
        where = some_of(unsaved, str)
        message = f"Formulas in {name} have no saved value, and are missing: {where}."
        warn(f"{message} {advice}", DataWarning)
        for address in unsaved:
            cells[openpyxl.utils.coordinate_to_tuple(address)] = declared_missing("formula")
    elif set(formulas.values()) == {"0"} and b'fullCalcOnLoad="1"' in settings:
        message = f"Every formula in {name} is saved as 0, and may never have been calculated."
        warn(f"{message} {advice}", DataWarning)
    return _as_rows(cells, list(map(openpyxl.utils.range_boundaries, merged)), name, options)


def parse_xls(content: bytes, name: str, options: FileOptions) -> Rows:
    """Return one sheet of a workbook in the format of Excel 97 to 2003."""
    xlrd = require("xlrd", "excel", "Reading Excel files")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A" if xlrd.error_text_from_code[cell.value] == "#N/A" else _ERROR
        return cell.value

    def filled(sheet: Any) -> Cells:
        rows = enumerate(sheet.get_rows(), 1)
        return {(i, j): value(c) for i, row in rows for j, c in enumerate(row, 1) if c.value != ""}

    sheets = {sheet.name: sheet for sheet in book.sheets()}
    sheet = _chosen(sheets, lambda one: bool(filled(one)), name, options)
    merged = [(left + 1, top + 1, right, bottom) for top, bottom, left, right in sheet.merged_cells]
    return _as_rows(filled(sheet), merged, name, options)
