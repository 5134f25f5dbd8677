"""A workbook's sheets as rows of text. Neither an error nor an unsaved formula is ever taken for a blank.

calamine reads both as blanks, so it is used only for the formats that no other library reads well.
Each library is imported where it is used, because they are slow to import and most runs have no workbook.
"""

import datetime as dt
import io
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from runoff.errors import InputError, OverLimit
from runoff.reading.archives import MAX_WORKBOOK_BYTES, open_zip
from runoff.reading.dates import SERIAL

DAYS_TO_1904 = 1462
UNSAVED = "\x00formula in "  # followed by the cell's address, this stands for a formula without a saved value
_ERROR = "#ERROR!"
_MAX_CELLS = 100_000_000  # in a sheet's rectangle, all of which calamine holds in memory
Grids = dict[str, list[list[str]]]  # the rows of each sheet, by the sheet's title

# XML namespaces in an .ods file.
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"

# Record types in an .xlsb file, from [MS-XLSB].
_ROW_RECORD = 0
_VALUE_RECORDS = range(2, 12)
_ERROR_RECORDS = (3, 11)
_WORKBOOK_PROPERTIES_RECORD = 153
_DATE_1904_FLAG = 1


class _SheetTooLarge(Exception):
    """A sheet spans too many cells. `read_workbook` adds the file's name."""


class _FaultyCell(NamedTuple):
    """An error or an unsaved formula, with the text that replaces calamine's blank."""

    title: str
    row: int
    column: int
    text: str


def read_workbook(path: Path, name: str) -> tuple[Grids, bool]:
    """Return each sheet's rows, and whether the workbook's date serials count from 1904."""
    try:
        if not zipfile.is_zipfile(path):
            return _read_xls(path)
        with open_zip(path, name, MAX_WORKBOOK_BYTES) as archive:
            parts = archive.namelist()
            if "content.xml" in parts:
                return _read_ods(path, archive)
            if "xl/workbook.bin" in parts:
                return _read_xlsb(path, archive)
            return _read_xlsx(path, archive)
    except (InputError, MemoryError):
        raise
    except _SheetTooLarge as error:
        raise OverLimit(f"{name}: not a readable workbook: {error}.") from None
    except Exception as error:  # each library raises different exceptions for a damaged file
        raise InputError(f"{name}: not a readable workbook: {error}.") from None


def from_1904(text: str) -> str:
    """Convert a date serial from the 1904 system to the usual system. Any other text is unchanged."""
    serial = re.fullmatch(SERIAL, text)
    return str(int(serial[1]) + DAYS_TO_1904) if serial else text


def _read_xlsx(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    import openpyxl

    # A program that cannot calculate saves its formulas with no value, or with zeros and this flag.
    needs_calculation = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    sheet_parts = [part for part in archive.namelist() if "sheets/" in part]
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in sheet_parts)
    grids = {}
    with path.open("rb") as values_file, path.open("rb") as formulas_file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns about styles and extensions
        values_book = openpyxl.load_workbook(values_file, read_only=True, data_only=True)
        formulas_book = openpyxl.load_workbook(formulas_file, read_only=True) if has_formulas else None
        for sheet in values_book.worksheets:
            sheet.reset_dimensions()  # some writers state a size that hides rows
            cells = list(sheet.iter_rows())
            grid = [[cell_text(cell.value) for cell in row] for row in cells]
            if formulas_book:
                for row, column in _unsaved_formulas(formulas_book[sheet.title], cells, needs_calculation):
                    grid[row][column] = UNSAVED + _address(row, column)
            grids[sheet.title] = grid
    return grids, values_book.epoch.year == 1904


def _unsaved_formulas(
    formulas_sheet: Any, cells: list[Any], needs_calculation: bool
) -> list[tuple[int, int]]:
    """List the row and column of each formula that has no saved value among `cells`."""
    formulas_sheet.reset_dimensions()
    saved_cells = {}
    for formula_row in formulas_sheet.iter_rows():
        for cell in formula_row:
            if cell.data_type == "f":
                row, column = cell.row - 1, cell.column - 1
                saved_cells[row, column] = cells[row][column]
    if needs_calculation and not any(cell.value for cell in saved_cells.values()):
        return list(saved_cells)
    return [
        position for position, cell in saved_cells.items() if cell.value is None and cell.data_type == "n"
    ]


def _read_xls(path: Path) -> tuple[Grids, bool]:
    import xlrd

    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _ERROR if cell.ctype == xlrd.XL_CELL_ERROR else cell_text(cell.value)

    grids = {}
    for sheet in book.sheets():
        grids[sheet.name] = [list(map(text, row)) for row in sheet.get_rows()]
    return grids, bool(book.datemode)


def _read_ods(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    faulty_cells, is_1904 = _scan_ods(archive)
    grids = _read_with_calamine(path)
    for title, row, column, text in faulty_cells:
        grid = grids[title]
        while len(grid) <= row:
            grid.append([])
        while len(grid[row]) <= column:
            grid[row].append("")
        grid[row][column] = text
    return grids, is_1904


def _scan_ods(archive: zipfile.ZipFile) -> tuple[list[_FaultyCell], bool]:
    """Check each sheet's size, and find what calamine does not report: faulty cells and the date system."""
    faulty_cells = []
    is_1904 = False
    title = ""
    row = column = width = 0
    for event, node in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start":
            if node.tag == f"{_TABLE}table":
                title = node.get(f"{_TABLE}name", "")
                row = width = 0
        elif node.tag == f"{_TABLE}null-date":
            is_1904 = node.get(f"{_TABLE}date-value", "").startswith("1904")
        elif node.tag.endswith("table-cell"):
            has_value = bool(node.get(f"{_OFFICE}value-type"))
            if node.get(f"{_TABLE}formula"):
                if "".join(node.itertext()).startswith(("#", "Err:")):
                    faulty_cells.append(_FaultyCell(title, row, column, _ERROR))
                elif not has_value and len(node) == 0:
                    faulty_cells.append(_FaultyCell(title, row, column, UNSAVED + _address(row, column)))
            column += int(node.get(f"{_TABLE}number-columns-repeated", 1))
            if has_value:
                width = max(width, column)
        elif node.tag == f"{_TABLE}table-row":
            row += int(node.get(f"{_TABLE}number-rows-repeated", 1))
            column = 0
            if any(cell.get(f"{_OFFICE}value-type") for cell in node):
                _check_size(row, width)
            node.clear()
    return faulty_cells, is_1904


def _read_xlsb(path: Path, archive: zipfile.ZipFile) -> tuple[Grids, bool]:
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.bin", part):
            _check_xlsb_sheet(archive.read(part), Path(part).stem)
    is_1904 = False
    for record_type, body in _xlsb_records(archive.read("xl/workbook.bin")):
        if record_type == _WORKBOOK_PROPERTIES_RECORD:
            is_1904 = bool(body[0] & _DATE_1904_FLAG)
            break
    return _read_with_calamine(path), is_1904


def _check_xlsb_sheet(data: bytes, sheet_name: str) -> None:
    """Raise an error if the sheet is too large, or if any of its cells holds an error."""
    row = width = 0
    for record_type, body in _xlsb_records(data):
        if record_type == _ROW_RECORD:
            (row,) = struct.unpack_from("<I", body)
        elif record_type in _VALUE_RECORDS:
            (column,) = struct.unpack_from("<I", body)
            width = max(width, column + 1)
            _check_size(row + 1, width)
            if record_type in _ERROR_RECORDS:
                raise ValueError(f"cell {_address(row, column)} of {sheet_name} holds an error")


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record."""
    offset = 0
    while offset < len(data):
        record_type, offset = _read_varint(data, offset)
        size, offset = _read_varint(data, offset)
        yield record_type, data[offset : offset + size]
        offset += size


def _read_varint(data: bytes, offset: int) -> tuple[int, int]:
    """Return a number and the offset after it.

    Each byte holds seven bits of the number, lowest first. The last byte has its top bit clear.
    """
    value = shift = 0
    while True:
        byte = data[offset]
        offset += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, offset
        shift += 7


def _read_with_calamine(path: Path) -> Grids:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    grids = {}
    for title in book.sheet_names:
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        grids[title] = [list(map(cell_text, row)) for row in rows]
    return grids


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > _MAX_CELLS:
        span = f"{rows:,} rows by {columns:,} columns"
        raise _SheetTooLarge(f"a sheet spans {span}, over the limit of {_MAX_CELLS:,} cells")


def _address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def cell_text(value: object) -> str:
    """Write a typed cell as text that can be read in only one way."""
    if value is None or value != value:  # NaN and NaT differ from themselves
        return ""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # With an exponent, 1.234 cannot be taken for 1,234 written with a thousands separator.
        text = repr(value)
        return text if "e" in text else f"{text}e0"
    return str(value)
