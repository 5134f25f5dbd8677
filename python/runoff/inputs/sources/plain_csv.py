"""Large CSV files of claims that hold nothing but data, read typed and where they lie, as Parquet is.

The first rows suggest each column's type. DuckDB then reads every row strictly, and if one does not fit,
the careful reader takes over. That one is several times slower, but copes with anything and names lines.
"""

import datetime as dt
import re
from itertools import islice
from pathlib import Path

import duckdb

from runoff import reading
from runoff.inputs.mapping import MONEY, describe, meanings, role_of
from runoff.inputs.sources.source import Source
from runoff.inputs.sources.text_table import csv_form, is_large, read_csv
from runoff.reading import BadValue, InputFiles, Sheet, open_sheets, parse_dates, squash
from runoff.settings import Settings
from runoff.sql_text import identifier
from runoff.tables import Connection

_FIRST_ROWS = 2000
_DATE_FORMATS = ("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y")
_NUMBER, _PROVES_POINT = re.compile(r"-?\d+(\.\d+)?"), re.compile(r"-?\d+\.(\d\d?|\d{4,})")
_REQUIRED = ("claim_id", "report_date", "valuation_date", "transaction_date", "status")


def open_plain(con: Connection, files: InputFiles, settings: Settings) -> Source | None:
    """None unless every file is such a one, and they are all alike."""
    if settings.query or settings.where or settings.tables or not (sheets := _alike(files.paths, settings)):
        return None
    header = sheets[0].header
    rows = [cells for _, cells in islice(sheets[0].filled_rows(), _FIRST_ROWS)]
    if not rows or any(len(cells) != len(header) for cells in rows):
        return None
    values = {name: set(column) - {""} for name, column in zip(header, zip(*rows, strict=True), strict=True)}
    stated = {squash(column): name for name, columns in settings.columns.items() for column in columns}
    meant = {name: stated.get(squash(name)) or role_of(name) or "" for name in header}
    dates = [name for name in header if meant[name].endswith("_date") and meant[name] != "paid_to_date"]
    fitting = (own for own in _DATE_FORMATS if all(_fits(values[name], own, settings) for name in dates))
    date_format = next(fitting, None)
    is_dated = {"valuation_date", "transaction_date"} & set(meant.values())
    if not (date_format and is_dated and "claim_id" in meant.values()):
        return None

    may_be_money = [name for name in header if meant[name] in MONEY or (describe(name) and not meant[name])]
    amounts = [name for name in may_be_money if all(map(_NUMBER.fullmatch, values[name]))]
    has_point = any(_PROVES_POINT.fullmatch(text) for name in amounts for text in values[name])
    is_whole = not any("." in text for name in amounts for text in values[name]) and sheets[0].likely_mark
    if settings.decimal_mark == "comma" or not (has_point or is_whole):
        return None
    types = dict.fromkeys(header, "varchar") | dict.fromkeys(amounts, "double") | dict.fromkeys(dates, "date")
    relation = read_csv(sheets, types, f"dateformat = '{date_format}'")
    try:
        con.execute(f"create or replace temp table runoff_text as from {relation}")
    except (duckdb.ConversionException, duckdb.InvalidInputException):
        return None
    # A heading or a total has no claim number or no dates.
    blank = " or ".join(f"{identifier(name)} is null" for name in header if meant[name] in _REQUIRED)
    if con.sql(f"select 1 from runoff_text where {blank} limit 1").fetchall():
        return None
    findings = list(files.findings)
    return Source(con, files.name, "runoff_text", findings=findings, is_lasting=True, stands_for=relation)


def _alike(paths: list[Path], settings: Settings) -> list[Sheet]:
    for path in paths:
        if reading.file_kind(path, str(path)) != "text" or reading.folder_values(str(path)):
            return []
    meaning = meanings(settings.columns)
    sheets = [open_sheets(path, str(path), meaning, settings.encoding)[0] for path in paths]
    forms = {(*sheet.header, sheet.header_line, csv_form(sheet)) for sheet in sheets}
    names = {name.lower() for name in sheets[0].header} - {"", "_file", "_line"}
    is_bare = all(len(own.top) == 1 and own.file and own.file.encoding.startswith("utf-8") for own in sheets)
    is_alike = len(forms) == 1 and len(names) == len(sheets[0].header)
    return sheets if is_bare and is_alike and is_large(sheets) else []


def _fits(texts: set[str], date_format: str, settings: Settings) -> bool:
    """The format gives the dates that the careful reader would."""
    try:
        by_format = {text: dt.datetime.strptime(text, date_format).date() for text in texts}
        return bool(texts) and by_format == parse_dates(texts, settings.date_order)
    except (BadValue, ValueError):
        return False
