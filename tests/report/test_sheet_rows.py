"""The workbook's cells. test_lowest_versions.py runs this on the lowest XlsxWriter too."""

import datetime as dt

import openpyxl
import xlsxwriter

from runoff.report.sheet_rows import write_rows


def test_text_stays_text_and_dates_are_dates(tmp_path):
    texts = ["=1+1", "<r><t>motor</t></r>", "http://example.invalid"]
    dates = [dt.date(1900, 2, 28), dt.date(1900, 3, 1), dt.date(2025, 12, 31)]
    with xlsxwriter.Workbook(tmp_path / "cells.xlsx", {"constant_memory": True}) as book:
        write_rows(
            book.add_worksheet(), [texts, dates], [None] * 3, book.add_format({"num_format": "yyyy-mm-dd"})
        )
    sheet = openpyxl.load_workbook(tmp_path / "cells.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [(text, "s") for text in texts]
    assert [cell.value.date() for cell in sheet[3]] == dates
