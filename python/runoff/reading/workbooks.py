"""A workbook's sheets as rows of text. Neither an error nor an unsaved formula is ever taken for a blank.

calamine reads both as blanks, so it is kept for the formats that no other library reads well.
The libraries are slow to import, and most runs have no workbook.
"""

import datetime as dt
import io
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from runoff.errors import InputError
from runoff.reading.archives import MOST_WORKBOOK_BYTES, open_zip
from runoff.reading.dates import SERIAL

DAYS_TO_1904 = 1462
UNSAVED = "\x00formula in "  # and then the cell's address
_ERROR = "#ERROR!"
_MOST_CELLS = 100_000_000  # in a sheet's rectangle, which calamine holds whole
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office"))
Grids = dict[str, list[list[str]]]


def read_workbook(path: Path, name: str) -> tuple[Grids, bool]:
    """Each sheet's rows, and whether its date serials count from 1904."""
    try:
        if not zipfile.is_zipfile(path):
            return _xls(path)
        with open_zip(path, name, MOST_WORKBOOK_BYTES) as archive:
            parts = archive.namelist()
            reader = _ods if "content.xml" in parts else _xlsb if "xl/workbook.bin" in parts else _xlsx
            return reader(path, archive)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own kinds, for a damaged file
        raise InputError(f"{name}: not a readable workbook: {error}.") from None


def from_1904(text: str) -> str:
    """A bare serial in a workbook on the 1904 system, as the usual system would have it."""
    serial = re.fullmatch(SERIAL, text)
    return str(int(serial[1]) + DAYS_TO_1904) if serial else text


def _xlsx(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    import openpyxl

    # A program that cannot calculate saves its formulas with no value, or with zeros and this flag.
    uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    sheet_parts = [part for part in archive.namelist() if "sheets/" in part]
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in sheet_parts)
    grids = {}
    with path.open("rb") as one, path.open("rb") as other, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        values = openpyxl.load_workbook(one, read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(other, read_only=True) if has_formulas else None
        for sheet in values.worksheets:
            sheet.reset_dimensions()  # some writers state a size that hides rows
            cells = list(sheet.iter_rows())
            grid = grids[sheet.title] = [[cell_text(cell.value) for cell in row] for row in cells]
            if formulas:
                formulas[sheet.title].reset_dimensions()
                rows = formulas[sheet.title].iter_rows()
                at = [(c.row - 1, c.column - 1) for row in rows for c in row if c.data_type == "f"]
                all_zero = uncalculated and not any(cells[r][c].value for r, c in at)
                for r, c in at:
                    if all_zero or (cells[r][c].value is None and cells[r][c].data_type == "n"):
                        grid[r][c] = UNSAVED + _address(r, c)
    return grids, values.epoch.year == 1904


def _xls(path: Path) -> tuple[Grids, bool]:
    import xlrd

    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _ERROR if cell.ctype == xlrd.XL_CELL_ERROR else cell_text(cell.value)

    grids = {sheet.name: [list(map(text, row)) for row in sheet.get_rows()] for sheet in book.sheets()}
    return grids, bool(book.datemode)


def _ods(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    unread, is_1904, title, row, column, width = [], False, "", 0, 0, 0
    for event, node in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start":
            if node.tag == f"{_TABLE}table":
                title, row, width = node.get(f"{_TABLE}name", ""), 0, 0
        elif node.tag == f"{_TABLE}null-date":
            is_1904 = node.get(f"{_TABLE}date-value", "").startswith("1904")
        elif node.tag.endswith("table-cell"):
            repeats, shown = int(node.get(f"{_TABLE}number-columns-repeated", 1)), "".join(node.itertext())
            if node.get(f"{_TABLE}formula") and shown.startswith(("#", "Err:")):
                unread.append((title, row, column, _ERROR))
            elif node.get(f"{_TABLE}formula") and not node.get(f"{_OFFICE}value-type") and not len(node):
                unread.append((title, row, column, UNSAVED + _address(row, column)))
            column += repeats
            width = max(width, column) if node.get(f"{_OFFICE}value-type") else width
        elif node.tag == f"{_TABLE}table-row":
            row, column = row + int(node.get(f"{_TABLE}number-rows-repeated", 1)), 0
            if any(cell.get(f"{_OFFICE}value-type") for cell in node):
                _check_size(row, width)
            node.clear()
    grids = _with_calamine(path)
    for title, row, column, text in unread:
        grids[title] += [[] for _ in range(row + 1 - len(grids[title]))]
        grids[title][row] += [""] * (column + 1 - len(grids[title][row]))
        grids[title][row][column] = text
    return grids, is_1904


def _xlsb(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    row_starts, errors, values, properties = 0, (3, 11), range(2, 12), 153  # record types in [MS-XLSB]
    for part in filter(re.compile(r"xl/worksheets/[^/]+\.bin").fullmatch, archive.namelist()):
        row = width = 0
        for kind, body in _records(archive.read(part)):
            if kind == row_starts:
                (row,) = struct.unpack_from("<I", body)
            elif kind in values:
                (column,) = struct.unpack_from("<I", body)
                _check_size(row + 1, width := max(width, column + 1))
                if kind in errors:
                    raise ValueError(f"cell {_address(row, column)} of {Path(part).stem} holds an error")
    flags = (body[0] for kind, body in _records(archive.read("xl/workbook.bin")) if kind == properties)
    is_1904 = bool(next(flags, 0) & 1)
    return _with_calamine(path), is_1904


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def number() -> int:
        """Seven bits a byte, lowest first, until one has no top bit."""
        nonlocal at
        value = shift = 0
        while True:
            value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
            if data[at - 1] < 128:
                return value

    while at < len(data):
        kind, size = number(), number()
        yield kind, data[at : at + size]
        at += size


def _with_calamine(path: Path) -> Grids:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    rows = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    return {title: [list(map(cell_text, row)) for row in own] for title, own in rows.items()}


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > _MOST_CELLS:
        span = f"{rows:,} rows by {columns:,} columns"
        raise ValueError(f"a sheet spans {span}, over the limit of {_MOST_CELLS:,} cells")


def _address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def cell_text(value: object) -> str:
    """A typed cell as text that can be read only one way."""
    if value is None or value != value:
        return ""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # The exponent keeps 1.234 from being taken for a thousand and more.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return str(value)
