"""From the files that an input names to a Source."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from runoff.engines import checked_query
from runoff.errors import InputError, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.mapping import describe, meanings, role_of
from runoff.inputs.sources import named_tables, run_dates, statutory, wide_triangles
from runoff.inputs.sources.source import Source
from runoff.inputs.sources.text_table import load_sheets
from runoff.reading import InputFiles, Sheet, file_kind, folder_values, open_sheets, squash
from runoff.settings import Settings
from runoff.sql_text import file_literal, identifier, literal
from runoff.tables import Connection, load_rows


def open_source(con: Connection, files: InputFiles, settings: Settings) -> Source:
    folder = TemporaryDirectory()
    paths, findings = files.unpacked(Path(folder.name))
    kinds = {file_kind(path, name) for name, path in paths.items()}
    if kinds == {"duckdb"} and len(paths) == 1:
        tables = _attach(con, files.paths[0])
        chosen = _chosen_table(files.name, tables, settings)
        source = Source(con, files.name, queried(chosen, settings, tables))
        source.findings += (
            named_tables.check_joins(con, source.relation) if settings.mapping and settings.query else []
        )
    elif kinds == {"parquet"}:
        source = _parquet_tables(con, files.name, paths, settings)
        if list(paths.values()) != files.paths:  # from a zip, so the files will not last
            con.execute(f"create or replace temp table runoff_text as from {source.relation}")
            source.relation, source.is_lasting = "runoff_text", False
    elif kinds <= {"text", "workbook"}:
        source = _text(con, files.name, paths, settings)
    else:
        raise InputError(f"{files.name} holds {listing(sorted(kinds))} files, which do not combine.")
    source.folder, source.findings = folder, files.findings + findings + source.findings
    return source


def typed_source(con: Connection, name: str, relation: str, settings: Settings) -> Source:
    """A query may turn moments into dates, which only this connection is sure to do in the right zone."""
    may_shift = (settings.query or settings.where) and _has_moments(Source(con, name, relation))
    return Source(con, name, queried(relation, settings), is_lasting=not may_shift)


def _has_moments(source: Source) -> bool:
    return any("TIME ZONE" in kind for kind in source.types.values())


def queried(relation: str, settings: Settings, others: dict[str, str] | None = None) -> str:
    """The setting `query` over the relation, if there is one."""
    if not settings.query:
        return relation
    known = {"source": relation} | (others or {})
    return checked_query(
        settings.query, lambda table: known.get(".".join(p.name for p in table.parts).lower())
    )


def _attach(con: Connection, path: Path) -> dict[str, str]:
    con.execute(f"detach database if exists given; attach {literal(path)} as given (read_only)")
    query = "select table_schema, table_name from information_schema.tables"
    tables = {}
    for schema, name in con.sql(f"{query} where table_catalog = 'given'").fetchall():
        relation = f"given.{identifier(schema)}.{identifier(name)}"
        tables[f"{schema}.{name}".lower()] = relation
        if schema == "main":
            tables[name.lower()] = relation
    return tables


def _chosen_table(source: str, tables: dict[str, str], settings: Settings) -> str:
    only = set(tables.values())
    if not settings.table and (len(only) == 1 or (only and settings.query)):
        return next(iter(only)) if len(only) == 1 else ""
    name = (settings.table or "").lower()
    if name not in tables:
        choices = listing((table for table in tables if "." in table), 20)
        raise InputError(f"{source}: set table to one of {choices}.{did_you_mean(name, tables)}")
    return tables[name]


def _parquet_tables(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    kept = named_tables.wanted(name, map(named_tables.name_of, paths), settings)
    paths = {file: path for file, path in paths.items() if named_tables.name_of(file) in kept}
    if not settings.query:
        return _parquet(con, name, paths, settings)

    def relation(*names: str) -> str:
        own = {file: path for file, path in paths.items() if named_tables.name_of(file) in names}
        parts.append(_parquet(con, name, own, replace(settings, query=None)))
        return parts[-1].relation

    parts: list[Source] = []
    each = {table: partial(relation, table) for table in sorted(kept)}
    sql, findings = named_tables.queried(con, settings, partial(relation, *kept), each)
    zones = {column: zone for part in parts for column, zone in part.zones.items()}
    return Source(
        con, name, sql, findings=findings, is_lasting=not any(map(_has_moments, parts)), zones=zones
    )


def _parquet(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    listed = ", ".join(map(file_literal, paths.values()))
    files = f"read_parquet([{listed}], union_by_name = true, hive_partitioning = false"
    own = {squash(column) for column in con.sql(f"from {files})").columns}
    # A file's own column wins over a folder of the same name.
    values = {str(path): folder_values(file) for file, path in paths.items()}
    columns = []
    for key in next(iter(values.values())):
        if squash(key) not in own and all(key in folders for folders in values.values()):
            cases = " ".join(f"when {literal(path)} then {literal(values[path][key])}" for path in values)
            columns.append(f"case _path {cases} end as {identifier(key)}")
    relation = f"{files})"
    if columns:
        relation = f"(select * exclude (_path), {', '.join(columns)} from {files}, filename = '_path'))"
    source = typed_source(con, name, relation, settings)
    if _has_moments(source):
        stored = pq.read_schema(next(iter(paths.values())))
        source.zones = {field.name: field.type.tz for field in stored if getattr(field.type, "tz", None)}
    return source


def sheets_in(paths: dict[str, Path], settings: Settings) -> list[Sheet]:
    meaning, tab = meanings(settings.columns), settings.sheet or ("*" if settings.tables else None)
    keeps_all = bool(settings.tables)
    return [
        own
        for name, path in paths.items()
        for own in open_sheets(path, name, meaning, settings.encoding, tab, keeps_all)
    ]


def _text(con: Connection, name: str, paths: dict[str, Path], settings: Settings) -> Source:
    sheets = sheets_in(paths, settings)
    kept = named_tables.wanted(name, map(named_tables.table_of, sheets), settings)
    sheets = [statutory.as_triangles(sheet) for sheet in sheets if named_tables.table_of(sheet) in kept]
    by_name, findings, loaded = {sheet.name: sheet for sheet in sheets}, list[Finding](), set[str]()

    def relation(own: list[Sheet], table: str) -> str:
        if loaded.intersection(names := [sheet.name for sheet in own]):
            raise InputError("Setting 'query' may read source, or its tables by name, but not both.")
        loaded.update(names)
        return _stacked(con, name, own, table, settings).relation

    if settings.query:
        tables = {
            table: partial(
                relation, [own for own in sheets if named_tables.table_of(own) == table], f"runoff_table_{at}"
            )
            for at, table in enumerate(sorted(kept))
        }
        sql, findings = named_tables.queried(con, settings, partial(relation, sheets, "runoff_text"), tables)
        source = Source(con, name, sql, by_name)
    else:
        source = _stacked(con, name, sheets, "runoff_text", settings)
    source.findings = [finding for sheet in sheets for finding in sheet.findings] + findings
    return source


def _stacked(con: Connection, name: str, sheets: list[Sheet], table: str, settings: Settings) -> Source:
    is_wide = all(map(wide_triangles.is_wide_sheet, sheets)) and settings.shape in (None, "triangle")
    if is_wide and not settings.query:
        load_rows(
            con, f"create or replace temp table {table} as", wide_triangles.lengthened(sheets, settings)
        )
    else:
        load_sheets(con, sheets, is_wide, table)
    source = Source(con, name, table, {sheet.name: sheet for sheet in sheets})
    _add_folders(source, sheets)
    if not is_wide:
        _add_headings(source, sheets)
        # Sheets called Payments and Reserves are types of line, and must not be added together.
        measures = {said.measure for sheet in sheets if (said := describe(named_tables.table_of(sheet)))}
        is_named = wide_triangles.SHEET in sum(settings.columns.values(), [])
        is_cells = _has(source, "origin") or settings.shape == "triangle"
        is_claims = _has(source, "claim_id") or "claim_id" in settings.columns or not is_cells
        if is_claims and (is_named or {"paid", "reserve"} <= measures):
            source.add_column(
                wide_triangles.SHEET, {own.name: [(0, named_tables.table_of(own))] for own in sheets}
            )
    return source


def _has(source: Source, name: str) -> bool:
    return (role_of(name) or squash(name)) in (role_of(column) or squash(column) for column in source.header)


def _add_folders(source: Source, sheets: list[Sheet]) -> None:
    values = {sheet.name: folder_values(sheet.name) for sheet in sheets}
    for key in values[sheets[0].name]:
        if all(key in own for own in values.values()) and not _has(source, key):
            source.add_column(key, {name: [(0, own[key])] for name, own in values.items()})


def _add_headings(source: Source, sheets: list[Sheet]) -> None:
    """A heading such as "Line of Business: Motor" is a column too, if it differs from group to group."""
    for meant in ("segment", "currency", "status"):
        sections: dict[str, list[tuple[int, str]]] = {sheet.name: [] for sheet in sheets}
        for sheet in sheets:
            for line, cells in sheet.headings:
                label, _, value = " ".join(cells).partition(":")
                if role_of(label) == meant and value.strip():
                    sections[sheet.name].append((line, value.strip()))
        if len({value for own in sections.values() for _, value in own}) > 1 and not _has(source, meant):
            source.add_column(meant, sections)


def add_run_dates(source: Source, settings: Settings) -> None:
    """Give loss runs with no column for it the valuation date in their titles or names."""
    if source.has_lines and (dates := run_dates.of_sheets(list(source.sheets.values()), settings)):
        source.add_column("valuation_date", dates)
        days = sorted({day for own in dates.values() for _, day in own})
        message = f"There is no valuation date column, so titles or names gave the dates: {listing(days)}."
        source.findings.append(Finding("info", "dates_from_file_names", message))
