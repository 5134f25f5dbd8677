"""Sheets of text as one DuckDB table."""

from collections.abc import Iterator
from itertools import islice

import duckdb
import pyarrow as pa

from runoff.errors import InputError, listing
from runoff.inputs.mapping import currencies_in, describe, is_key, role_of
from runoff.inputs.sources.source import LOCATION_COLUMNS
from runoff.reading import Sheet, is_gzipped, squash
from runoff.sql_text import file_literal, identifier, literal, sql_file
from runoff.tables import Connection, load_rows

LARGE_FILE = 200_000  # bytes; from this size, DuckDB's reader is tried first
_GZIP_RATIO = 5  # a gzipped file holds roughly this many times its size
_BATCH_ROWS = 100_000
_LAST_ROWS = 20  # at the end of a file, these are all checked for totals and notes
_FEWEST_DATA_CELLS = 4  # a row with fewer filled cells may be a heading or a note


def load_sheets(con: Connection, sheets: list[Sheet], ragged: bool, table: str = "runoff_text") -> None:
    """Load the sheets into one table, under the first sheet's column names. `ragged` rows may stop short."""
    header = _combined_header(sheets)
    names = _unique_names(header)
    definitions = ", ".join(f"{identifier(name)} varchar" for name in names)
    con.execute(f"create or replace temp table {table} ({definitions}, _file varchar, _line bigint)")
    for sheet in sheets:
        sheet.is_key = is_key
        if ragged:
            blanks = [""] * len(names)
            sheet.rest = ((line, cells + blanks[len(cells) :]) for line, cells in list(sheet.rest))
        columns = [identifier(names[position]) for position in _positions_in_table(sheet, sheets[0], header)]
        insert = f"insert into {table} ({', '.join(columns)}, _file, _line) "
        if not ragged and _load_with_duckdb(con, sheet, insert, len(columns)):
            _remove_rows_that_are_not_data(con, sheet, table, columns)
        else:
            for batch in _batches(sheet):
                load_rows(con, insert, batch)


def _unique_names(header: list[str]) -> list[str]:
    """The names, with underscores added to any that is blank, repeated or reserved."""
    names = []
    taken = set(LOCATION_COLUMNS)
    for name in header:
        while not name or name.lower() in taken:
            name += "_"
        names.append(name)
        taken.add(name.lower())
    return names


def _meaning(name: str) -> str:
    """A key that the spellings of one column share, as files may spell it differently from run to run."""
    if role := role_of(name):
        return role
    money_name = describe(name)
    if not money_name or not money_name.measure or money_name.unknown:
        return squash(name)
    timing = money_name.timing or "balance"
    return repr((money_name.measure, timing, sorted(money_name.parts), money_name.basis, currencies_in(name)))


def _combined_header(sheets: list[Sheet]) -> list[str]:
    """The first sheet's columns. Long triangles may have a sheet for each measure, and those are added."""
    header = list(sheets[0].header)
    if len(sheets) > 1 and _is_triangle(header):
        for sheet in sheets[1:]:
            meanings = set(map(_meaning, header))
            header += [name for name in sheet.header if describe(name) and _meaning(name) not in meanings]
    return header


def _is_triangle(header: list[str]) -> bool:
    meanings = set(map(_meaning, header))
    return "origin" in meanings and "claim_id" not in meanings


def _positions_in_table(sheet: Sheet, first_sheet: Sheet, header: list[str]) -> list[int]:
    """Where each of this sheet's columns stands in the table."""
    if sheet.header == header:
        return list(range(len(header)))
    sheet_keys = list(map(squash, sheet.header))
    table_keys = list(map(squash, header))
    if sorted(sheet_keys) != sorted(table_keys):
        sheet_keys = list(map(_meaning, sheet.header))
        table_keys = list(map(_meaning, header))
    unmatched = set(sheet_keys) ^ set(table_keys)
    if _is_triangle(header):  # a sheet may hold only some of the measures
        unmatched -= {_meaning(name) for name in header if describe(name)}
    if unmatched or len(set(sheet_keys)) < len(sheet_keys):
        raise InputError(
            f"{sheet.name} has columns {listing(sheet.header, 30)}, but {first_sheet.name} has "
            f"{listing(first_sheet.header, 30)}. Files that are read together need the same columns."
        )
    return [table_keys.index(key) for key in sheet_keys]


def _batches(sheet: Sheet) -> Iterator[pa.Table]:
    body = sheet.body()
    while rows := list(islice(body, _BATCH_ROWS)):
        columns = zip(*(cells for _, cells in rows), strict=True)
        files = [sheet.name] * len(rows)
        lines = [line for line, _ in rows]
        arrays = [*map(list, columns), files, lines]
        yield pa.table(arrays, names=[f"c{i}" for i in range(len(arrays))])


def is_large(sheets: list[Sheet]) -> bool:
    total_bytes = 0
    for sheet in sheets:
        if sheet.file:
            size = sheet.file.path.stat().st_size
            total_bytes += size * _GZIP_RATIO if is_gzipped(sheet.file.path) else size
    return total_bytes >= LARGE_FILE


def is_utf8_file(sheet: Sheet) -> bool:
    return sheet.file is not None and sheet.file.encoding.startswith("utf-8")


def csv_form(sheet: Sheet) -> str:
    """The options of DuckDB's read_csv that differ from file to file."""
    assert sheet.file
    compression = "gzip" if is_gzipped(sheet.file.path) else "none"
    delimiter = literal(sheet.file.delimiter)
    return f"skip = {sheet.header_line}, delim = {delimiter}, compression = '{compression}'"


def read_csv(sheets: list[Sheet], types: dict[str, str], *options: str) -> str:
    """SQL that reads files of one form, and leaves DuckDB nothing to guess."""
    paths = ", ".join(file_literal(sheet.file.path) for sheet in sheets if sheet.file)
    columns = ", ".join(f"{literal(name)}: '{column_type}'" for name, column_type in types.items())
    fixed = """auto_detect = false, header = false, quote = '"', escape = '"', hive_partitioning = false"""
    all_options = ", ".join([csv_form(sheets[0]), fixed, *options])
    return f"read_csv([{paths}], columns = {{{columns}}}, {all_options})"


def _load_with_duckdb(con: Connection, sheet: Sheet, insert: str, column_count: int) -> bool:
    """Try DuckDB's reader on a large file. It cannot count lines, so `_line` is minus the row number."""
    if not is_utf8_file(sheet) or not is_large([sheet]):
        return False
    relation = read_csv([sheet], {f"c{i}": "varchar" for i in range(column_count)})
    try:
        con.execute(f"{insert} select *, {literal(sheet.name)}, -row_number() over () from {relation}")
    except duckdb.InvalidInputException:
        return False  # the careful reader copes, or names the line
    return True


def _remove_rows_that_are_not_data(con: Connection, sheet: Sheet, table: str, columns: list[str]) -> None:
    """Delete the blank rows, headings, totals and notes that DuckDB's reader loaded with the data."""
    top_row_starts = [next(filter(None, cells)).lower() for _, cells in sheet.top]
    query = sql_file(
        __file__,
        "rows_that_may_not_be_data",
        table=table,
        file_name=literal(sheet.name),
        columns=columns,
        top_row_starts=list(map(literal, top_row_starts)),
        last_rows=_LAST_ROWS,
        most_blanks=max(len(columns) - _FEWEST_DATA_CELLS, 1),
    )
    blank_rows = []
    filled_rows = {}
    for *values, line in con.sql(query).fetchall():
        row_number = -line
        cells = [(value or "").strip() for value in values]
        if any(cells):
            filled_rows[row_number] = cells
        else:
            blank_rows.append(row_number)

    last_row = max(filled_rows, default=0)
    title_count = len(sheet.headings)
    set_aside = [row for row, cells in filled_rows.items() if sheet.sets_aside(row, cells, row == last_row)]
    # Headings are looked up by line, but DuckDB's rows are counted from the header. So titles move to line 0.
    sheet.headings[:title_count] = [(0, cells) for _, cells in sheet.headings[:title_count]]
    sheet.note_left_out(sorted(sheet.header_line + row for row in set_aside))
    unwanted_lines = [-row for row in set_aside + blank_rows]
    if unwanted_lines:
        delete = f"delete from {table} where _file = {literal(sheet.name)} and _line in (select unnest(?))"
        con.execute(delete, [unwanted_lines])
