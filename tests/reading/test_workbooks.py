"""Workbooks and zips: no error or unsaved formula passes for a blank, and none unpacks without limit."""

import datetime as dt
import struct
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx

from books import cells_of
from runoff.errors import InputError

CASES = Path(__file__).parents[1] / "cases"
GRID = [["AY", 1, 2, 3], [2021, 100, 150, 165], [2022, 200, 300], [2023, 300]]  # its reserve is 225


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_unformatted_serials_on_the_1904_system(build, tmp_path, suffix):
    rows = pd.read_csv(CASES / "base_history.csv")
    for column in rows.columns[1:4]:
        rows[column] = (pd.to_datetime(rows[column]) - dt.datetime(1904, 1, 1)).dt.days
    grid, path = [list(rows.columns), *rows.to_numpy().tolist()], tmp_path / f"mac.{suffix}"
    if suffix == "xlsx":
        book = openpyxl.Workbook()
        book.epoch = CALENDAR_MAC_1904
        for row in grid:
            book.active.append(row)
    else:
        book = xlwt.Workbook()
        book.dates_1904, sheet = True, book.add_sheet("Claims")
        for r, row in enumerate(grid):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
    book.save(path)
    assert cells_of(build(path)) == cells_of(build(CASES / "base_history.csv"))


@pytest.mark.parametrize(
    ("saved", "cause"), [(300, None), (0, "cell C3: a formula"), ("#REF!", "'#REF!' is not a")]
)
def test_a_formula_needs_its_value(build, tmp_path, saved, cause):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for r, row in enumerate(GRID):
            sheet.write_row(r, 0, row)
        sheet.write_formula("C3", "=B3*1.5", None, saved)
    if cause:
        with pytest.raises(InputError, match=cause):
            build(tmp_path / "book.xlsx")
    else:
        assert build(tmp_path / "book.xlsx").reserve("paid_chain_ladder") == approx(225)


def test_an_error_in_an_xls_or_ods_is_no_blank(build, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Paid")
    for r, row in enumerate(GRID):
        for c, value in enumerate(row):
            sheet.row(r).set_cell_error(c, "#DIV/0!") if (r, c) == (2, 2) else sheet.write(r, c, value)
    book.save(tmp_path / "book.xls")
    with pytest.raises(InputError, match="line 3.*#ERROR"):
        build(tmp_path / "book.xls")

    cell = '<table:table-cell office:value-type="string"><text:p>2000</text:p></table:table-cell>'
    with (
        zipfile.ZipFile(CASES / "history.ods") as given,
        zipfile.ZipFile(tmp_path / "book.ods", "w") as changed,
    ):
        for name in given.namelist():
            content = given.read(name).replace(
                cell.encode(), b'<table:table-cell table:formula="of:=1+1"/>', 1
            )
            changed.writestr(name, content)
    with pytest.raises(InputError, match="cell F2: a formula"):
        build(tmp_path / "book.ods")


def xlsb(path, last_cell):
    """The least that [MS-XLSB] allows."""

    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b""
    for r, row in enumerate(GRID):
        cells += record(0, struct.pack("<I", r) + bytes(13))
        for c, value in enumerate(row):
            place = struct.pack("<II", c, 0)
            cells += (
                record(6, place + text(value))
                if isinstance(value, str)
                else record(5, place + struct.pack("<d", value))
            )
    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 3)) + record(145) + cells
    sheet += (record(*last_cell) if last_cell else b"") + record(146) + record(130)
    book = record(131) + record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Paid"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.bin", book + record(144) + record(157, bytes(26)) + record(132))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
        for name, target in (
            ("_rels/.rels", "xl/workbook.bin"),
            ("xl/_rels/workbook.bin.rels", "worksheets/sheet1.bin"),
        ):
            kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
            kind += "worksheet" if "sheet" in target else "officeDocument"
            link = f'<Relationship Id="rId1" Type="{kind}" Target="{target}"/>'
            archive.writestr(name, f"<Relationships>{link}</Relationships>")
    return path


def test_xlsb(build, tmp_path):
    assert build(xlsb(tmp_path / "good.xlsb", None)).reserve("paid_chain_ladder") == approx(225)
    with pytest.raises(InputError, match="cell C4 of sheet1 holds an error"):
        build(xlsb(tmp_path / "bad.xlsb", (3, struct.pack("<IIB", 2, 0, 7))))


@pytest.mark.parametrize("member", ["claims.csv", "xl/workbook.xml"])
def test_a_zip_or_workbook_that_unpacks_too_far(build, tmp_path, member):
    with zipfile.ZipFile(tmp_path / "packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, bytes(60 * 10**6))
    with pytest.raises(InputError, match="unpacks to 60 MB"):
        build(tmp_path / "packed.zip")


def test_parquet_in_a_zip(build, tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.write(CASES / "tz_newyork.parquet", "claims.parquet")
    assert cells_of(build(tmp_path / "runs.zip")) == cells_of(build(CASES / "base_history.csv"))


def test_a_members_name_is_never_a_path(build, tmp_path):
    (tmp_path / "inner").mkdir()
    with zipfile.ZipFile(tmp_path / "inner" / "runs.zip", "w") as archive:
        archive.writestr("../claims.csv", (CASES / "base_history.csv").read_text().replace("Open", "Odd", 1))
    with pytest.raises(InputError, match=r"runs.zip/../claims.csv, line 2"):
        build(tmp_path / "inner" / "runs.zip")
    assert not list(tmp_path.rglob("claims.csv"))
