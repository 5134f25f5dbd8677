"""Large CSV files of claims that hold nothing but data. They are read in place and with types, as Parquet is.

The first rows suggest each column's type. DuckDB then reads every row strictly. If any row does not fit, the
careful reader in `open_files` takes over, which is several times slower but copes with anything and can name
the line of an error.
"""

import datetime as dt
import re
from itertools import islice
from pathlib import Path

import duckdb

from runoff import reading
from runoff.inputs.mapping import DATE_ROLES, MONEY, describe, meanings, role_of
from runoff.inputs.sources.source import LOCATION_COLUMNS, Source
from runoff.inputs.sources.text_table import csv_form, is_large, is_utf8_file, read_csv
from runoff.reading import BadValue, InputFiles, Sheet, open_sheets, parse_dates, squash
from runoff.settings import Settings
from runoff.sql_text import identifier
from runoff.tables import Connection

_FIRST_ROWS = 2000
_DATE_FORMATS = ("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_PROVES_DECIMAL_POINT = re.compile(r"-?\d+\.(\d\d?|\d{4,})")  # three digits could be thousands
_NEVER_BLANK_ROLES = ("claim_id", "report_date", "valuation_date", "transaction_date", "status")


def open_plain(con: Connection, files: InputFiles, settings: Settings) -> Source | None:
    """Return None unless the files are large, hold nothing but data, and all have the same form."""
    if settings.query or settings.where or settings.tables:
        return None
    sheets = _plain_sheets(files.paths, settings)
    if not sheets:
        return None
    roles = _column_roles(sheets[0].header, settings)
    relation = _typed_relation(sheets, roles, settings)
    if relation is None:
        return None
    try:
        con.execute(f"create or replace temp table runoff_text as from {relation}")
    except (duckdb.ConversionException, duckdb.InvalidInputException):
        return None
    # A heading or a total has no claim number or no dates.
    never_blank = [column for column, role in roles.items() if role in _NEVER_BLANK_ROLES]
    has_blank = " or ".join(f"{identifier(column)} is null" for column in never_blank)
    if con.sql(f"select 1 from runoff_text where {has_blank} limit 1").fetchall():
        return None
    findings = list(files.findings)
    return Source(
        con, files.name, "runoff_text", findings=findings, is_lasting=True, lasting_relation=relation
    )


def _plain_sheets(paths: list[Path], settings: Settings) -> list[Sheet]:
    """The files as sheets, if they are large UTF-8 files of one form with no titles. Otherwise no sheets."""
    for path in paths:
        if reading.file_kind(path, str(path)) != "text" or reading.folder_values(str(path)):
            return []
    meaning = meanings(settings.columns)
    sheets = [open_sheets(path, str(path), meaning, settings.encoding)[0] for path in paths]
    forms = {(*sheet.header, sheet.header_line, csv_form(sheet)) for sheet in sheets}
    usable_names = {name.lower() for name in sheets[0].header} - {"", *LOCATION_COLUMNS}
    is_plain = (
        len(forms) == 1
        and len(usable_names) == len(sheets[0].header)
        and all(len(sheet.top) == 1 and is_utf8_file(sheet) for sheet in sheets)
    )
    return sheets if is_plain and is_large(sheets) else []


def _column_roles(header: list[str], settings: Settings) -> dict[str, str | None]:
    """Each column's role, from the setting `columns` or else from the column's name."""
    stated = {squash(column): role for role, columns in settings.columns.items() for column in columns}
    return {column: stated.get(squash(column)) or role_of(column) for column in header}


def _typed_relation(sheets: list[Sheet], roles: dict[str, str | None], settings: Settings) -> str | None:
    """SQL that reads the files with the types that their first rows suggest, if those rows are clear."""
    header = sheets[0].header
    rows = [cells for _, cells in islice(sheets[0].filled_rows(), _FIRST_ROWS)]
    if not rows or any(len(cells) != len(header) for cells in rows):
        return None
    texts = {column: {cells[i] for cells in rows} - {""} for i, column in enumerate(header)}

    date_columns = [column for column in header if roles[column] in DATE_ROLES]
    date_format = _date_format([texts[column] for column in date_columns], settings)
    is_dated = {"valuation_date", "transaction_date"} & set(roles.values())
    if not (date_format and is_dated and "claim_id" in roles.values()):
        return None

    amount_columns = []
    amount_texts: set[str] = set()
    for column in header:
        may_be_money = roles[column] in MONEY or (describe(column) and not roles[column])
        if may_be_money and all(map(_NUMBER.fullmatch, texts[column])):
            amount_columns.append(column)
            amount_texts |= texts[column]
    has_decimal_point = any(map(_PROVES_DECIMAL_POINT.fullmatch, amount_texts))
    are_whole = not any("." in text for text in amount_texts)
    if settings.decimal_mark == "comma" or not (has_decimal_point or (are_whole and sheets[0].likely_mark)):
        return None

    types = dict.fromkeys(header, "varchar")
    types |= dict.fromkeys(amount_columns, "double")
    types |= dict.fromkeys(date_columns, "date")
    return read_csv(sheets, types, f"dateformat = '{date_format}'")


def _date_format(texts_by_column: list[set[str]], settings: Settings) -> str | None:
    """The first format that fits every column of dates."""
    for date_format in _DATE_FORMATS:
        if all(_format_fits(texts, date_format, settings) for texts in texts_by_column):
            return date_format
    return None


def _format_fits(texts: set[str], date_format: str, settings: Settings) -> bool:
    """Whether the format gives the same dates as the careful reader would."""
    try:
        by_format = {text: dt.datetime.strptime(text, date_format).date() for text in texts}
        return bool(texts) and by_format == parse_dates(texts, settings.date_order)
    except (BadValue, ValueError):
        return False
