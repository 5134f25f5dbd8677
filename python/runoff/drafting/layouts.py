"""Making one table of an input: which of its files and sheets to read, and whether they need a query."""

from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from runoff.drafting import queries
from runoff.drafting.draft import Draft
from runoff.drafting.profile import MAX_ROWS
from runoff.errors import InputError, listing
from runoff.inputs.mapping import OTHERS, role_of
from runoff.inputs.sources import Source, named_tables, open_source, sheets_in, statutory, wide_triangles
from runoff.reading import InputFiles, Sheet, file_kind, is_date, is_number, sheet_of, squash
from runoff.settings import Settings
from runoff.sql_text import identifier
from runoff.tables import Connection

_QUERY = ("query",)
_SAMPLE_ROWS = 200
_MIN_DATA_COLUMNS = 3  # among several sheets, a narrower one holds notes
_MAX_LABELS_LISTED = 20


class Sample(NamedTuple):
    sheet: Sheet
    first_rows: list[list[str]]


def open_as_one_table(con: Connection, files: InputFiles, draft: Draft) -> Source:
    """Open the input. If its layout needs a query, and the draft has none, draft the query first."""
    samples = _sample_sheets(files, draft)
    headers = _draft_tables(samples, draft)
    column_sets = {_column_set(header) for header in headers.values()}
    if _QUERY not in draft.values and len(column_sets) > 1 and not _can_be_read_together(con, files, draft):
        _draft_combining_query(con, files, draft, list(headers))
    if _QUERY not in draft.values and len(samples) == 1:
        _draft_origins_across_query(samples[0], draft)

    source = open_source(con, files, _unfiltered_settings(draft))
    if _QUERY not in draft.values and (query := queries.unpivot_periods(source.header)):
        _settle_query(draft, query)
        source = open_source(con, files, _unfiltered_settings(draft))
    return source


def _column_set(header: list[str]) -> frozenset[object]:
    """Two headers have the same set if they differ only in order and spelling."""
    return frozenset(role_of(name) or squash(name) for name in header)


def _settle_query(draft: Draft, query: str) -> None:
    draft.settle(_QUERY, queries.DRAFTED_MARKER + query)


def _unfiltered_settings(draft: Draft) -> Settings:
    """Return settings that read every row. Several sheets get a column that names each row's sheet.

    That name may say what kind of line the row is.
    """
    settings = draft.settings()
    others = list(settings.columns.get(OTHERS, []))
    if len(draft.tables) > 1 and not settings.query:
        others.append(wide_triangles.SHEET)
    return replace(settings, where=None, columns=settings.columns | {OTHERS: others})


def _sample_sheets(files: InputFiles, draft: Draft) -> list[Sample]:
    """Read the header and the first rows of every file and sheet. A DuckDB file gives no samples."""
    with TemporaryDirectory() as folder:
        paths, _ = files.unpacked(Path(folder))
        if any(file_kind(path, name) == "duckdb" for name, path in paths.items()):
            return []
        parquet_paths = {name: path for name, path in paths.items() if file_kind(path, name) == "parquet"}
        other_paths = {name: path for name, path in paths.items() if name not in parquet_paths}

        # Any value of the setting `tables` makes `sheets_in` open cover sheets too.
        settings = replace(draft.settings(), tables={"": "read"})
        sheets = [statutory.as_triangles(sheet) for sheet in sheets_in(other_paths, settings)]
        for name, path in parquet_paths.items():
            # One stand-in row with a number stops the file from being taken for notes.
            sheets.append(sheet_of(name, _parquet_header(name, path), [[0]]))

        samples = []
        for sheet in sheets:
            first_rows = [cells for _, cells in islice(sheet.filled_rows(), _SAMPLE_ROWS)]
            samples.append(Sample(sheet, first_rows))
        return samples


def _parquet_header(name: str, path: Path) -> list[str]:
    try:
        return list(pq.read_schema(path).names)
    except (ValueError, OSError) as error:
        raise InputError(f"{name}: cannot be read: {error}") from None


def _draft_tables(samples: list[Sample], draft: Draft) -> dict[str, list[str]]:
    """Describe each table, and settle whether to read it.

    Return the header of each table of claims that is to be read. Triangles need no query, and are left out.
    """
    sheets = [sample.sheet for sample in samples]
    distinct_headers = {frozenset(map(squash, sheet.header)) for sheet in sheets}
    # If the files are all alike, more such files may come each month, so the setting does not list them.
    lists_tables = len(sheets) > 1 and (any(sheet.tab for sheet in sheets) or len(distinct_headers) > 1)

    headers = {}
    for sample in samples:
        sheet = sample.sheet
        name = named_tables.table_of(sheet)
        is_wide = wide_triangles.is_wide_sheet(sheet)
        is_data = len(samples) == 1 or _holds_data(sample)
        if not is_data:
            draft.tables[name] = "notes"
        elif is_wide:
            draft.tables[name] = "triangles"
        else:
            draft.tables[name] = f"rows of {len(sheet.header)} columns"
        if lists_tables:
            draft.settle(("tables", name), "read" if is_data else "ignore")
        if is_data and not is_wide and draft.answer("tables", name) != "ignore":
            headers[name] = sheet.header
    return headers


def _holds_data(sample: Sample) -> bool:
    if len(sample.sheet.header) < _MIN_DATA_COLUMNS:
        return False
    cells = chain.from_iterable(sample.first_rows)
    return any(is_number(cell) or is_date(cell) for cell in cells)


def _can_be_read_together(con: Connection, files: InputFiles, draft: Draft) -> bool:
    """Loss runs may spell their columns differently from one month to the next, and still need no query."""
    try:
        return bool(open_source(con, files, _unfiltered_settings(draft)).sheets)
    except InputError:
        return False


def _draft_combining_query(con: Connection, files: InputFiles, draft: Draft, names: list[str]) -> None:
    """Stack the tables of lines. If another table has a row for each claim, join it to the lines."""
    tables = {name: _read_table(con, files, draft, name) for name in names}
    join = queries.find_join(tables)
    line_tables = [name for name in names if not join or name != join.claim_table]
    for name in line_tables:
        draft.tables[name] = "lines, stacked" if len(line_tables) > 1 else "lines"
    if join:
        draft.tables[join.claim_table] = f"one row for each claim, joined on {join.claim_key}"
        _settle_query(draft, queries.join_claims(tables, line_tables, join))
    else:
        _settle_query(draft, queries.stack_lines(line_tables))


def _read_table(con: Connection, files: InputFiles, draft: Draft, name: str) -> pd.DataFrame:
    """Read the first rows of one table, as text."""
    roles = {table: "read" if table == name else "ignore" for table in draft.tables}
    source = open_source(con, files, replace(draft.settings(), tables=roles, query=None, where=None))
    columns = ", ".join(f"cast({column} as varchar) as {column}" for column in map(identifier, source.types))
    return con.sql(f"select {columns} from {source.relation} limit {MAX_ROWS}").df()


def _draft_origins_across_query(sample: Sample, draft: Draft) -> None:
    row_labels = [cells[0] for cells in sample.first_rows]
    query = queries.unpivot_origins(sample.sheet.header, row_labels)
    if query:
        description = f"origins across, and down the side: {listing(row_labels, _MAX_LABELS_LISTED)}"
        draft.tables[named_tables.table_of(sample.sheet)] = description
        _settle_query(draft, query)
