"""From the files that an input names to a Source."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow.parquet as pq

from runoff.engines import checked_query
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.mapping import describe, meanings, role_of
from runoff.inputs.sources import named_tables, run_dates, statutory, wide_triangles
from runoff.inputs.sources.join_check import check_joins
from runoff.inputs.sources.source import Source
from runoff.inputs.sources.text_table import load_sheets
from runoff.reading import InputFiles, Sheet, file_kind, folder_values, open_sheets, squash
from runoff.settings import Settings
from runoff.sql_text import file_literal, identifier, literal, sql_file
from runoff.tables import Connection, load_rows

_PARQUET_OPTIONS = "union_by_name = true, hive_partitioning = false"


def open_source(con: Connection, files: InputFiles, settings: Settings) -> Source:
    folder = TemporaryDirectory()
    paths, unpacking_findings = files.unpacked(Path(folder.name))
    kinds = {file_kind(path, name) for name, path in paths.items()}
    if kinds == {"duckdb"} and len(paths) == 1:
        source = _open_database(con, files, settings)
    elif kinds == {"parquet"}:
        source = _open_parquet_tables(con, files.name, paths, settings)
        if list(paths.values()) != files.paths:  # the files came from a zip, so they will not last
            con.execute(f"create or replace temp table runoff_text as from {source.relation}")
            source.relation = "runoff_text"
            source.is_lasting = False
    elif kinds <= {"text", "workbook"}:
        source = _open_text(con, files.name, paths, settings)
    else:
        raise InputError(f"{files.name} holds {listing(sorted(kinds))} files, which do not combine.")
    source.folder = folder
    source.findings = files.findings + unpacking_findings + source.findings
    return source


def typed_source(con: Connection, name: str, relation: str, settings: Settings) -> Source:
    """A Source for a relation whose columns have types, after the setting `query`."""
    # A query may turn timestamps into dates, and only this connection is sure to use the right time zone.
    depends_on_zone = (settings.query or settings.where) and _has_zoned_timestamps(
        Source(con, name, relation)
    )
    return Source(con, name, _apply_query(relation, settings), is_lasting=not depends_on_zone)


def _has_zoned_timestamps(source: Source) -> bool:
    return any("TIME ZONE" in column_type for column_type in source.types.values())


def _apply_query(relation: str, settings: Settings, other_tables: dict[str, str] | None = None) -> str:
    """The setting `query` over the relation, or the relation itself if there is no query."""
    if not settings.query:
        return relation
    relations = {"source": relation} | (other_tables or {})

    def resolve(table: Any) -> str | None:
        return relations.get(".".join(part.name for part in table.parts).lower())

    return checked_query(settings.query, resolve)


def _open_database(con: Connection, files: InputFiles, settings: Settings) -> Source:
    tables = _attach(con, files.paths[0])
    relation = _choose_table(files.name, tables, settings)
    source = Source(con, files.name, _apply_query(relation, settings, tables))
    if settings.mapping and settings.query:
        source.findings += check_joins(con, source.relation)
    return source


def _attach(con: Connection, path: Path) -> dict[str, str]:
    """Attach a DuckDB file, and return the relation for each name by which a user may call its tables."""
    con.execute(f"detach database if exists given; attach {literal(path)} as given (read_only)")
    query = "select table_schema, table_name from information_schema.tables where table_catalog = 'given'"
    tables = {}
    for schema, name in con.sql(query).fetchall():
        relation = f"given.{identifier(schema)}.{identifier(name)}"
        tables[f"{schema}.{name}".lower()] = relation
        if schema == "main":
            tables[name.lower()] = relation
    return tables


def _choose_table(source: str, tables: dict[str, str], settings: Settings) -> str:
    relations = set(tables.values())
    if not settings.table and len(relations) == 1:
        return relations.pop()
    if not settings.table and relations and settings.query:
        return ""  # the query names its tables
    name = (settings.table or "").lower()
    if name not in tables:
        choices = listing((table for table in tables if "." in table), 20)
        raise InputError(f"{source}: set table to one of {choices}.{did_you_mean(name, tables)}")
    return tables[name]


def _open_parquet_tables(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    tables = named_tables.tables_to_read(name, map(named_tables.name_of, paths), settings)
    paths = {file: path for file, path in paths.items() if named_tables.name_of(file) in tables}
    if not settings.query:
        return _open_parquet(con, name, paths, settings)
    opened: list[Source] = []

    def load(*table_names: str) -> str:
        table_paths = {
            file: path for file, path in paths.items() if named_tables.name_of(file) in table_names
        }
        table_source = _open_parquet(con, name, table_paths, replace(settings, query=None))
        opened.append(table_source)
        return table_source.relation

    loaders = {table: partial(load, table) for table in sorted(tables)}
    sql, findings = named_tables.query_over_tables(con, settings, partial(load, *tables), loaders)
    zones: dict[str, str] = {}
    for table_source in opened:
        zones |= table_source.zones
    is_lasting = not any(map(_has_zoned_timestamps, opened))
    return Source(con, name, sql, findings=findings, is_lasting=is_lasting, zones=zones)


def _open_parquet(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    path_literals = [file_literal(path) for path in paths.values()]
    relation = f"read_parquet([{', '.join(path_literals)}], {_PARQUET_OPTIONS})"
    if folder_columns := _folder_columns(paths, con.sql(f"from {relation}").columns):
        sql = sql_file(
            __file__,
            "parquet_with_folders",
            paths=path_literals,
            read_options=_PARQUET_OPTIONS,
            folder_columns=folder_columns,
        )
        relation = f"({sql})"
    source = typed_source(con, name, relation, settings)
    if _has_zoned_timestamps(source):
        schema = pq.read_schema(next(iter(paths.values())))
        source.zones = {field.name: field.type.tz for field in schema if getattr(field.type, "tz", None)}
    return source


def _folder_columns(paths: dict[str, Path], file_columns: list[str]) -> dict[str, dict[str, str]]:
    """For each key that every file's folders give, as year=2024 does, its value by path. All are SQL.

    A column in the files wins over a folder's key of the same name.
    """
    taken_names = set(map(squash, file_columns))
    folders_by_path = {str(path): folder_values(file) for file, path in paths.items()}
    columns = {}
    for key in next(iter(folders_by_path.values())):
        if squash(key) not in taken_names and all(key in folders for folders in folders_by_path.values()):
            columns[identifier(key)] = {
                literal(path): literal(folders[key]) for path, folders in folders_by_path.items()
            }
    return columns


def sheets_in(paths: dict[str, Path], settings: Settings) -> list[Sheet]:
    """The sheets to read from these text files and workbooks."""
    meaning = meanings(settings.columns)
    lists_tables = bool(settings.tables)
    tab = settings.sheet or ("*" if lists_tables else None)
    sheets: list[Sheet] = []
    for name, path in paths.items():
        sheets += open_sheets(path, name, meaning, settings.encoding, tab, lists_tables)
    return sheets


def _open_text(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    sheets = sheets_in(paths, settings)
    tables = named_tables.tables_to_read(name, map(named_tables.table_of, sheets), settings)
    sheets = [statutory.as_triangles(sheet) for sheet in sheets if named_tables.table_of(sheet) in tables]
    if settings.query:
        sql, join_findings = _query_sheets(con, name, sheets, tables, settings)
        source = Source(con, name, sql, {sheet.name: sheet for sheet in sheets})
    else:
        join_findings = []
        source = _stack_sheets(con, name, sheets, "runoff_text", settings)
    source.findings = [finding for sheet in sheets for finding in sheet.findings] + join_findings
    return source


def _query_sheets(
    con: Connection, name: str, sheets: list[Sheet], tables: set[str], settings: Settings
) -> tuple[str, list[Finding]]:
    """The setting `query` over the sheets. A sheet's rows are streamed, so each can be loaded only once."""
    loaded_names: set[str] = set()

    def load(table_sheets: list[Sheet], temp_table: str) -> str:
        sheet_names = {sheet.name for sheet in table_sheets}
        if loaded_names & sheet_names:
            raise InputError("Setting 'query' may read source, or its tables by name, but not both.")
        loaded_names.update(sheet_names)
        return _stack_sheets(con, name, table_sheets, temp_table, settings).relation

    loaders = {}
    for i, table in enumerate(sorted(tables)):
        table_sheets = [sheet for sheet in sheets if named_tables.table_of(sheet) == table]
        loaders[table] = partial(load, table_sheets, f"runoff_table_{i}")
    return named_tables.query_over_tables(con, settings, partial(load, sheets, "runoff_text"), loaders)


def _stack_sheets(con: Connection, name: str, sheets: list[Sheet], table: str, settings: Settings) -> Source:
    """Load the sheets into one table, with columns for what their folders, headings and names say."""
    is_wide = all(map(wide_triangles.is_wide_sheet, sheets)) and settings.shape in (None, "triangle")
    if is_wide and not settings.query:
        cells = wide_triangles.lengthened(sheets, settings)
        load_rows(con, f"create or replace temp table {table} as", cells)
    else:
        load_sheets(con, sheets, is_wide, table)
    source = Source(con, name, table, {sheet.name: sheet for sheet in sheets})
    _add_folder_columns(source, sheets)
    if not is_wide:
        _add_heading_columns(source, sheets)
        _add_sheet_column(source, sheets, settings)
    return source


def _has_column(source: Source, name: str) -> bool:
    """Whether the source has a column with this name, or with another name for the same role."""
    meaning = role_of(name) or squash(name)
    return any((role_of(column) or squash(column)) == meaning for column in source.header)


def _add_folder_columns(source: Source, sheets: list[Sheet]) -> None:
    folders_by_sheet = {sheet.name: folder_values(sheet.name) for sheet in sheets}
    for key in folders_by_sheet[sheets[0].name]:
        if all(key in folders for folders in folders_by_sheet.values()) and not _has_column(source, key):
            source.add_column(key, {name: [(0, folders[key])] for name, folders in folders_by_sheet.items()})


def _add_heading_columns(source: Source, sheets: list[Sheet]) -> None:
    """A heading such as "Line of Business: Motor" is a column too, if it differs from group to group."""
    for role in ("segment", "currency", "status"):
        sections: dict[str, list[tuple[int, str]]] = {sheet.name: [] for sheet in sheets}
        values = set()
        for sheet in sheets:
            for line, cells in sheet.headings:
                label, _, value = " ".join(cells).partition(":")
                value = value.strip()
                if role_of(label) == role and value:
                    sections[sheet.name].append((line, value))
                    values.add(value)
        if len(values) > 1 and not _has_column(source, role):
            source.add_column(role, sections)


def _add_sheet_column(source: Source, sheets: list[Sheet], settings: Settings) -> None:
    """Sheets that are called Payments and Reserves are types of line, and must not be added together."""
    tables = {sheet.name: named_tables.table_of(sheet) for sheet in sheets}
    measures = {money_name.measure for money_name in map(describe, tables.values()) if money_name}
    is_in_settings = any(wide_triangles.SHEET in columns for columns in settings.columns.values())
    is_triangle = _has_column(source, "origin") or settings.shape == "triangle"
    is_claims = _has_column(source, "claim_id") or "claim_id" in settings.columns or not is_triangle
    if is_claims and (is_in_settings or {"paid", "reserve"} <= measures):
        source.add_column(wide_triangles.SHEET, {name: [(0, table)] for name, table in tables.items()})


def add_run_dates(source: Source, settings: Settings) -> None:
    """Add a column of valuation dates to loss runs, from their titles or names."""
    if not source.has_lines:
        return
    sections = run_dates.of_sheets(list(source.sheets.values()), settings)
    if not sections:
        return
    source.add_column("valuation_date", sections)
    dates = sorted({date for sheet_sections in sections.values() for _, date in sheet_sections})
    message = f"There is no valuation date column, so titles or names gave the dates: {listing(dates)}."
    source.findings.append(Finding("info", "dates_from_file_names", message))
