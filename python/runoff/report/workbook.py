"""reserves.xlsx: the marts that finance asks for, laid out as people read them."""

import datetime as dt
import math
from collections.abc import Sequence
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any

import xlsxwriter

from runoff.errors import RunError
from runoff.report.grid import Style
from runoff.report.sheet_rows import Values, write_rows
from runoff.report.workbook_sheets import (
    COUNT,
    FACTOR,
    MIXED,
    MONEY,
    TAIL_DELAY,
    LongSheet,
    WideSheet,
    detail_sheets,
    summary_sheets,
    wide_sheets,
)
from runoff.report.workings import workings
from runoff.sql_text import identifier
from runoff.tables import Connection, Relation

_COLUMN_FORMATS = {
    "loss_ratio": "0.0%",
    "expected_loss_ratio": "0.0%",
    "escalation": "0.0%",
    "term": "0.0",
    "on_level_factor": FACTOR,
    "trend_factor": FACTOR,
    "frequency": "0.000E+00",
    "score": "0.0",
    "weight": "0.0%",
    "value": FACTOR,
    "risk_percentile": FACTOR,
    "default_correlation": FACTOR,
}
_SMALL_MONEY = "#,##0.00;[Red]-#,##0.00"
_WHOLE_MONEY_FROM = 10_000  # a book whose amounts are all smaller is shown with decimals
_MOST_ROWS = 1_048_575  # Excel's limit, less the heading
_COLUMNS_PER_PRINTED_PAGE = 16
_LEAST_WIDTH = 15
# These columns stay in view as a sheet scrolls, if they come first.
_KEY_COLUMNS = {"segment", "basis", "origin", "method", "model", "measure", "component", "claim_id"}
# The widths of the columns of text and dates, whose headings are aligned to the left.
_TEXT_WIDTHS = {
    "segment": 24,
    "method": 32,
    "message": 120,
    "description": 120,
    "kind": 18,
    "reason": 60,
    "source": 36,
    "entry": 70,
    "earlier_entry": 70,
    "setting": 24,
    "file": 70,
    "sha256": 70,
    "code": 24,
    "component": 20,
    "claim_id": 20,
    "valuation_date": 15,
    "opening_date": 15,
    "place": 30,
    "assumption": 22,
    "shift": 44,
    "diagnostic": 22,
    "movement": 16,
    "measure": 16,
}


class _Workbook:
    def __init__(self, path: Path, money_format: str) -> None:
        # The file is streamed. Its temporary files lie beside it, so claims data stays in the output folder.
        self.file = xlsxwriter.Workbook(
            path, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
        )
        self.number_styles = {
            code: self.file.add_format({"num_format": money_format if code == MONEY else code})
            for code in (MONEY, FACTOR, COUNT, MIXED, *_COLUMN_FORMATS.values())
        }
        self.date_style = self.file.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        heading = {"bold": True, "bg_color": "#1F3A5F", "font_color": "white"}
        self.left_heading = self.file.add_format(heading)
        self.right_heading = self.file.add_format(heading | {"align": "right"})
        self.date_heading = self.file.add_format(heading | {"num_format": "yyyy-mm-dd"})
        self.total_style = self.file.add_format({"bold": True, "top": 1, "num_format": money_format})

    def _new_sheet(self, name: str, header: Sequence[object], key_count: int) -> Any:
        sheet = self.file.add_worksheet(name)
        sheet.freeze_panes(1, key_count)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(math.ceil(len(header) / _COLUMNS_PER_PRINTED_PAGE), 0)
        for column, label in enumerate(header):
            width_of_label = max(len(str(label)) + 2, _LEAST_WIDTH)
            sheet.set_column(column, column, _TEXT_WIDTHS.get(str(label), width_of_label))
            if isinstance(label, dt.date):
                style = self.date_heading
            elif column < key_count or label in _TEXT_WIDTHS:
                style = self.left_heading
            else:
                style = self.right_heading
            if isinstance(label, str):  # a user may have named the column, so it must not become a formula
                sheet.write_string(0, column, label.replace("_", " "), style)
            else:
                sheet.write(0, column, label, style)
        return sheet

    def add(
        self, name: str, header: Sequence[object], rows: Sequence[Values], key_count: int, number_format: str
    ) -> Any:
        """Rows that do not fit continue in further sheets. The last sheet is returned."""
        styles = [self.number_styles[_COLUMN_FORMATS.get(str(label), number_format)] for label in header]
        for page, first_row in enumerate(range(0, max(len(rows), 1), _MOST_ROWS), 1):
            sheet = self._new_sheet(name if page == 1 else f"{name} {page}", header, key_count)
            write_rows(sheet, rows[first_row : first_row + _MOST_ROWS], styles, self.date_style)
        return sheet


def write_workbook(con: Connection, path: Path) -> None:
    largest = con.sql("select max(abs(coalesce(paid, incurred))) from triangles").fetchall()[0][0]
    money_format = MONEY if (largest or 0) >= _WHOLE_MONEY_FROM else _SMALL_MONEY
    workbook = _Workbook(path, money_format)
    for long_sheet in summary_sheets():
        _add_long(con, workbook, long_sheet)
    _add_workings(con, workbook, money_format)
    for wide_sheet in wide_sheets():
        _add_wide(con, workbook, wide_sheet)
    for long_sheet in detail_sheets():
        _add_long(con, workbook, long_sheet)
    try:
        workbook.file.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise RunError(f"The workbook could not be written: {error}") from None


def _add_workings(con: Connection, workbook: _Workbook, money_format: str) -> None:
    grids = list(workings(con, money_format))
    formats: dict[Style, Any] = {}
    for number, grid in enumerate(grids, 1):
        grid.write(workbook.file, f"Workings {number}" if len(grids) > 1 else "Workings", formats)


def _add_long(con: Connection, workbook: _Workbook, declared: LongSheet) -> None:
    result = con.sql(declared.query)
    rows = result.select(_flags_as_text(result)).fetchall()
    if not rows and declared.omit_if_empty:
        return
    leading_keys = list(takewhile(lambda column: column in _KEY_COLUMNS, result.columns))
    key_count = max(len(leading_keys), 1)
    sheet = workbook.add(declared.name, result.columns, rows, key_count, MONEY)
    has_room_for_total = len(rows) + 1 < _MOST_ROWS
    if declared.has_total_row and rows and has_room_for_total:
        _write_totals(sheet, rows, range(key_count, len(result.columns)), workbook.total_style)
    sheet.autofilter(0, 0, min(len(rows), _MOST_ROWS), len(result.columns) - 1)


def _write_totals(sheet: Any, rows: Sequence[tuple[Any, ...]], columns: range, style: Any) -> None:
    """SUBTOTAL with the code 9 adds up only the rows that the sheet's filter shows."""
    total_row = len(rows) + 1
    sheet.write_string(total_row, 0, "Total", style)
    for column in columns:
        if amounts := [row[column] for row in rows if isinstance(row[column], float)]:
            cells = xlsxwriter.utility.xl_range(1, column, len(rows), column)
            sheet.write_formula(total_row, column, f"=SUBTOTAL(9,{cells})", style, sum(amounts))


def _flags_as_text(result: Relation) -> str:
    """A select list of the result's columns, with each boolean column cast to text."""
    columns = []
    for name, column_type in zip(result.columns, result.types, strict=True):
        columns.append(f"{identifier(name)}::varchar" if column_type == "BOOLEAN" else identifier(name))
    return ", ".join(columns)


def _add_wide(con: Connection, workbook: _Workbook, declared: WideSheet) -> None:
    result = con.sql(f"{declared.query} order by all")
    key_columns = result.columns[:-2]
    cells = result.fetchall()  # each is its keys, its label and its value
    if not cells:
        return
    labels = sorted({cell[-2] for cell in cells})

    header: list[object] = list(key_columns)
    if declared.has_total_column:
        header.append("total")
    header += ["tail" if label == TAIL_DELAY else label for label in labels]

    rows = []
    for keys, row_cells in groupby(cells, lambda cell: cell[:-2]):
        values_by_label = {cell[-2]: cell[-1] for cell in row_cells}
        row = list(keys)
        if declared.has_total_column:
            row.append(sum(values_by_label.values()))
        row += map(values_by_label.get, labels)
        rows.append(row)
    workbook.add(declared.name, header, rows, len(key_columns), declared.number_format)
