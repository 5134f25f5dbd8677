"""Any local input as one DuckDB relation under its own column names."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from runoff.engines.user_query import checked_query
from runoff.errors import Refusal, did_you_mean, listing
from runoff.findings import Finding
from runoff.inputs.labels import is_wide
from runoff.inputs.names import KNOWN, is_key, vocabulary
from runoff.reading.files import InputFiles
from runoff.reading.sheets import Sheet, file_kind, open_sheets, sheet_of
from runoff.reading.text_files import is_gzipped
from runoff.reading.values import squash
from runoff.settings import Settings
from runoff.sql_text import file_literal, identifier, literal
from runoff.tables import load_rows

Connection = duckdb.DuckDBPyConnection
LARGE_FILE = 200_000  # bytes; from here DuckDB's own reader is tried first
_UNPACKED = 5  # times its size, roughly, for a gzipped file
PLACE = ("_file", "_line")


@dataclass
class Source:
    con: Connection
    name: str
    relation: str
    sheets: dict[str, Sheet] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    is_lasting: bool = False  # another connection could read it too
    types: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        described = self.con.sql(f"describe select * from {self.relation}").fetchall()
        self.types = {row[0]: row[1] for row in described}

    @property
    def header(self) -> list[str]:
        return [name for name in self.types if name not in PLACE]

    @property
    def likely_mark(self) -> str | None:
        return "point" if all(sheet.likely_mark for sheet in self.sheets.values()) else None

    def distinct(self, expression: str, where: str = "true", most: int = 10**9) -> list[str]:
        query = f"select distinct {expression} from {self.relation} where {where} limit {most}"
        return sorted(row[0] for row in self.con.sql(query).fetchall() if row[0] is not None)

    def place(self, where: str) -> str:
        """The file and line of the first row that meets the condition."""
        if "_line" not in self.types or "_file" not in self.types:
            query = f"select n from (select *, row_number() over () n from {self.relation})"
            rows = self.con.sql(f"{query} where {where} limit 1").fetchall()
            return f"{self.name}, row {rows[0][0]}"
        query = f"select _file, _line from {self.relation} where {where} order by _file, abs(_line)"
        return self.line(*self.con.sql(f"{query} limit 1").fetchall()[0])

    def line(self, file: str, line: int) -> str:
        sheet = self.sheets[file]
        if line < 0 and sheet.file:  # DuckDB counted rows, and skipped empty lines
            rows = (n for n, cells in sheet.file.rows() if n > sheet.header_line and cells)
            line = next(islice(rows, -line - 1, None), -line)
        return f"{file}, line {line}"

    def text_frame(self) -> pd.DataFrame:
        """Every row as text, for inputs that are small by nature."""
        frame = self.con.sql(f"select * from {self.relation}").df()
        typed = [name for name in self.header if self.types[name] != "VARCHAR"]
        if typed:
            cells = frame[typed].astype(object).where(frame[typed].notna(), None)
            rows = sheet_of(self.name, typed, cells.itertuples(index=False)).rest
            frame[typed] = pd.DataFrame([row for _, row in rows], columns=typed, dtype="str")
        for name in self.header:
            frame[name] = frame[name].fillna("").astype("str").str.strip()
        return frame


def open_source(con: Connection, files: InputFiles, settings: Settings) -> Source:
    kinds = {file_kind(path) for path in files.paths}
    tables: dict[str, str] = {}
    sheets: list[Sheet] = []
    if kinds == {"duckdb"} and len(files.paths) == 1:
        tables = _attach(con, files.paths[0])
        relation = _chosen_table(files.name, tables, settings)
    elif kinds == {"parquet"}:
        paths = ", ".join(map(file_literal, files.paths))
        relation = f"read_parquet([{paths}], union_by_name = true)"
    elif kinds <= {"text", "workbook"}:
        words = vocabulary(settings.columns)
        for path in files.paths:
            sheets += open_sheets(path, words, settings.encoding, settings.sheet)
        relation = _load_sheets(con, sheets)
    else:
        raise Refusal(f"{files.name} holds {listing(sorted(kinds))} files, which do not combine.")
    findings = files.findings + [finding for sheet in sheets for finding in sheet.findings]
    relation = queried(relation, settings, tables)
    return Source(con, files.name, relation, {s.name: s for s in sheets}, findings, kinds == {"parquet"})


def queried(relation: str, settings: Settings, others: dict[str, str] | None = None) -> str:
    """The setting `query` over the relation, if there is one."""
    if not settings.query:
        return relation
    known = {"source": relation} | (others or {})
    return checked_query(
        settings.query, lambda table: known.get(".".join(part.name for part in table.parts).lower())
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
        raise Refusal(f"{source}: set table to one of {choices}.{did_you_mean(name, tables)}")
    return tables[name]


def _load_sheets(con: Connection, sheets: list[Sheet]) -> str:
    """All sheets in one table of text, under the first sheet's column names."""
    names: list[str] = []
    for name in sheets[0].header:
        while not name or name.lower() in [*map(str.lower, names), *PLACE]:
            name += "_"
        names.append(name)
    columns = ", ".join(f"{identifier(name)} varchar" for name in names)
    con.execute(f"create or replace temp table runoff_text ({columns}, _file varchar, _line bigint)")
    for sheet in sheets:
        sheet.ragged, sheet.is_key = is_wide(sheet.header), is_key
        order = [identifier(names[at]) for at in _aligned(sheet, sheets[0])]
        insert = f"insert into runoff_text ({', '.join(order)}, _file, _line) "
        if not _load_with_duckdb(con, sheet, insert, order):
            for batch in _batches(sheet):
                load_rows(con, insert, batch)
    return "runoff_text"


def _aligned(sheet: Sheet, first: Sheet) -> list[int]:
    """Where each of this sheet's columns stands in the first sheet."""
    if sheet.header == first.header:
        return list(range(len(sheet.header)))
    mine, theirs = ([KNOWN.get(squash(n), squash(n)) for n in s.header] for s in (sheet, first))
    if sorted(mine) != sorted(theirs) or len(set(mine)) < len(mine):
        raise Refusal(
            f"{sheet.name} has columns {listing(sheet.header, 30)}, but {first.name} has "
            f"{listing(first.header, 30)}. Files that are read together need the same columns."
        )
    return [theirs.index(name) for name in mine]


def _batches(sheet: Sheet) -> Iterator[pa.Table]:
    body = sheet.body()
    while rows := list(islice(body, 100_000)):
        columns = zip(*(cells for _, cells in rows), strict=True)
        arrays = [*map(list, columns), [sheet.name] * len(rows), [line for line, _ in rows]]
        yield pa.table(arrays, names=[f"c{i}" for i in range(len(arrays))])


def _load_with_duckdb(con: Connection, sheet: Sheet, insert: str, order: list[str]) -> bool:
    file = sheet.file
    if not file or not file.encoding.startswith("utf-8"):
        return False
    if file.path.stat().st_size * (_UNPACKED if is_gzipped(file.path) else 1) < LARGE_FILE:
        return False
    columns = ", ".join(f"c{i}: 'varchar'" for i in range(len(order)))
    try:
        con.execute(f"""{insert}
            select *, {literal(sheet.name)}, -row_number() over ()
            from read_csv({file_literal(file.path)}, columns = {{{columns}}}, auto_detect = false,
                header = false, skip = {sheet.header_line}, delim = {literal(file.delimiter)},
                quote = '"', escape = '"', hive_partitioning = false,
                compression = '{"gzip" if is_gzipped(file.path) else "none"}')""")
    except duckdb.InvalidInputException:
        return False  # the careful reader copes, or names the line
    mine = f"_file = {literal(sheet.name)}"
    first = f"lower(ltrim(coalesce({', '.join(order)}, '')))"
    suspects = con.sql(f"""
        select _line, {", ".join(order)}
        from runoff_text
        where {mine} and (
            _line <= (select min(_line) from runoff_text where {mine}) + 20
            or {first} in ('', {literal(sheet.header[0].lower())})
            or left({first}, 3) in ('tot', 'gra', 'sub', 'sum', 'ges'))
    """).fetchall()
    rows = {line: [(cell or "").strip() for cell in cells] for line, *cells in suspects}
    filled = {line: cells for line, cells in rows.items() if any(cells)}
    last = min(filled, default=0)
    furniture = [line for line, cells in filled.items() if sheet.is_furniture(cells, line == last)]
    sheet.note_left_out(sorted(sheet.header_line - line for line in furniture))
    unwanted = furniture + [line for line in rows if line not in filled]
    if unwanted:
        con.execute(f"delete from runoff_text where {mine} and _line in (select unnest(?))", [unwanted])
    return True
