"""Sheets of text as one DuckDB table."""

from collections.abc import Iterator
from itertools import islice

import duckdb
import pyarrow as pa

from runoff.errors import InputError, listing
from runoff.inputs.mapping import currencies_in, describe, is_key, role_of
from runoff.inputs.sources.source import PLACE
from runoff.reading import Sheet, is_gzipped, squash
from runoff.sql_text import file_literal, identifier, literal
from runoff.tables import Connection, load_rows

LARGE_FILE = 200_000  # bytes; from here DuckDB's own reader is tried first
_UNPACKED = 5  # times its size, roughly, for a gzipped file


def load_sheets(con: Connection, sheets: list[Sheet], ragged: bool, table: str = "runoff_text") -> None:
    """As one table, under the first sheet's column names. `ragged` rows may stop short."""
    names: list[str] = []
    header = _every_column(sheets)
    for name in header:
        while not name or name.lower() in [*map(str.lower, names), *PLACE]:
            name += "_"
        names.append(name)
    columns = ", ".join(f"{identifier(name)} varchar" for name in names)
    con.execute(f"create or replace temp table {table} ({columns}, _file varchar, _line bigint)")
    for sheet in sheets:
        sheet.is_key = is_key
        if ragged:
            blanks = [""] * len(names)
            sheet.rest = ((line, cells + blanks[len(cells) :]) for line, cells in list(sheet.rest))
        order = [identifier(names[at]) for at in _aligned(sheet, sheets[0], header)]
        insert = f"insert into {table} ({', '.join(order)}, _file, _line) "
        if ragged or not _load_with_duckdb(con, sheet, table, insert, order):
            for batch in _batches(sheet):
                load_rows(con, insert, batch)


def _meant(header: list[str]) -> list[str]:
    """Files may spell a column differently from one run to the next."""
    return [role_of(name) or _money(name) or squash(name) for name in header]


def _money(name: str) -> str | None:
    said = describe(name)
    if not said or not said.measure or said.unknown:
        return None
    return repr((said.measure, said.timing or "balance", sorted(said.parts), said.basis, currencies_in(name)))


def _every_column(sheets: list[Sheet]) -> list[str]:
    """Long triangles may have a sheet for each measure. Other files need the first one's columns."""
    header = list(sheets[0].header)
    for sheet in sheets[1:] if _is_triangle(header) else []:
        known = _meant(header)
        header += [name for name in sheet.header if describe(name) and _meant([name])[0] not in known]
    return header


def _is_triangle(header: list[str]) -> bool:
    return "origin" in _meant(header) and "claim_id" not in _meant(header)


def _aligned(sheet: Sheet, first: Sheet, header: list[str]) -> list[int]:
    """Where each of this sheet's columns stands in the table."""
    if sheet.header == header:
        return list(range(len(header)))
    mine, theirs = ([squash(name) for name in own] for own in (sheet.header, header))
    if sorted(mine) != sorted(theirs):
        mine, theirs = _meant(sheet.header), _meant(header)
    measures = _meant([name for name in header if describe(name)]) if _is_triangle(header) else []
    if (set(mine) ^ set(theirs)) - set(measures) or len(set(mine)) < len(mine):
        raise InputError(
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


def is_large(sheets: list[Sheet]) -> bool:
    paths = [sheet.file.path for sheet in sheets if sheet.file]
    return sum(path.stat().st_size * (_UNPACKED if is_gzipped(path) else 1) for path in paths) >= LARGE_FILE


def csv_form(sheet: Sheet) -> str:
    assert sheet.file
    packing = "gzip" if is_gzipped(sheet.file.path) else "none"
    return f"skip = {sheet.header_line}, delim = {literal(sheet.file.delimiter)}, compression = '{packing}'"


def read_csv(sheets: list[Sheet], types: dict[str, str], *options: str) -> str:
    """For files of one form. DuckDB is left nothing to guess."""
    paths = ", ".join(file_literal(sheet.file.path) for sheet in sheets if sheet.file)
    columns = ", ".join(f"{literal(name)}: '{kind}'" for name, kind in types.items())
    fixed = """auto_detect = false, header = false, quote = '"', escape = '"', hive_partitioning = false"""
    form = ", ".join([csv_form(sheets[0]), fixed, *options])
    return f"read_csv([{paths}], columns = {{{columns}}}, {form})"


def _load_with_duckdb(con: Connection, sheet: Sheet, table: str, insert: str, order: list[str]) -> bool:
    if not sheet.file or not sheet.file.encoding.startswith("utf-8") or not is_large([sheet]):
        return False
    relation = read_csv([sheet], {f"c{at}": "varchar" for at in range(len(order))})
    try:
        con.execute(f"{insert} select *, {literal(sheet.name)}, -row_number() over () from {relation}")
    except duckdb.InvalidInputException:
        return False  # the careful reader copes, or names the line
    mine = f"_file = {literal(sheet.name)}"
    first = f"lower(ltrim(coalesce({', '.join(order)}, '')))"
    seen = ", ".join(literal(next(filter(None, cells)).lower()) for _, cells in sheet.top)
    # Whatever is not data lacks one of its first cells, or starts as a title, header or total does.
    is_sparse = " + ".join(f"(coalesce({column}, '') = '')::integer" for column in order)
    suspects = con.sql(f"""
        select _line, {", ".join(order)}
        from {table}
        where {mine} and (
            _line <= (select min(_line) from {table} where {mine}) + 20
            or {first} in ('', {seen}) or left({first}, 3) in ('tot', 'gra', 'sub', 'sum', 'ges')
            or {is_sparse} > {max(len(order) - 4, 1)}
            or {first} like '%total' or {first} like '%totals' or {first} like '%total:')
        order by _line desc
    """).fetchall()
    rows = {line: [(cell or "").strip() for cell in cells] for line, *cells in suspects}
    filled = {line: cells for line, cells in rows.items() if any(cells)}
    last, titles = min(filled, default=0), len(sheet.headings)
    furniture = [line for line, cells in filled.items() if sheet.sets_aside(-line, cells, line == last)]
    # Headings are found by line, and DuckDB's rows are counted from the header.
    sheet.headings[:titles] = [(0, cells) for _, cells in sheet.headings[:titles]]
    sheet.note_left_out(sorted(sheet.header_line - line for line in furniture))
    unwanted = furniture + [line for line in rows if line not in filled]
    if unwanted:
        con.execute(f"delete from {table} where {mine} and _line in (select unnest(?))", [unwanted])
    return True
