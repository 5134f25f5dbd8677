"""Making one table of an input: which of its files and sheets to read, and the SQL for the usual cases."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow.parquet as pq

from runoff.drafting.draft import Draft
from runoff.drafting.profile import MOST_ROWS
from runoff.errors import InputError, listing
from runoff.inputs.mapping import OTHERS, labels, role_of
from runoff.inputs.sources import (
    PLACE,
    Source,
    named_tables,
    open_source,
    sheets_in,
    statutory,
    wide_triangles,
)
from runoff.periods import last_day
from runoff.reading import BadValue, InputFiles, Sheet, file_kind, is_date, is_number, sheet_of, squash
from runoff.settings import Settings
from runoff.sql_text import identifier, literal
from runoff.tables import Connection

DRAFTED = "-- Drafted. Delete this line if you edit the query, or the next draft will replace it.\n"
TABLE, DATED = "(table)", "(valuation date)"
Sample = tuple[Sheet, list[list[str]]]  # with its first rows
_PERIOD = r"(?:19|20)\d\d(?:[-/ ]?(?:[QH][1-4]|\d\d(?:[-/]?\d\d)?))?"
_STEM_AND_PERIOD = re.compile(rf"(?P<before>\D*?)[\W_]*(?P<period>{_PERIOD})[\W_]*(?P<after>\D*)")


def one_table(con: Connection, files: InputFiles, draft: Draft) -> Source:
    sheets = _sheets(files, draft)
    headers = _headers(sheets, draft)
    forms = {frozenset(role_of(name) or squash(name) for name in header) for header in headers.values()}
    if ("query",) not in draft.values and len(forms) > 1 and not _are_read_together(con, files, draft):
        _combine(con, files, draft, list(headers))
    if ("query",) not in draft.values and (query := _origins_across(sheets, draft)):
        draft.settle(("query",), DRAFTED + query)
    source = open_source(con, files, _unfiltered(draft))
    if ("query",) not in draft.values and (query := _years_across(source.header)):
        draft.settle(("query",), DRAFTED + query)
        source = open_source(con, files, _unfiltered(draft))
    return source


def _unfiltered(draft: Draft) -> Settings:
    """With every row, and a column for its sheet, which may say what kind of line it is."""
    settings = draft.settings()
    is_several = len(draft.tables) > 1 and not settings.query
    others = [*settings.columns.get(OTHERS, []), *[wide_triangles.SHEET] * is_several]
    return replace(settings, where=None, columns=settings.columns | {OTHERS: others})


def _sheets(files: InputFiles, draft: Draft) -> list[Sample]:
    with TemporaryDirectory() as folder:
        paths, _ = files.unpacked(Path(folder))
        if any(file_kind(path, name) == "duckdb" for name, path in paths.items()):
            return []
        text = {name: path for name, path in paths.items() if file_kind(path, name) != "parquet"}
        sheets = [
            statutory.as_triangles(sheet)
            for sheet in sheets_in(text, replace(draft.settings(), tables={"": "read"}))
        ]
        sheets += [sheet_of(own, _parquet_header(own, paths[own]), [[0]]) for own in paths if own not in text]
        return [(sheet, [cells for _, cells in islice(sheet.filled_rows(), 200)]) for sheet in sheets]


def _parquet_header(name: str, path: Path) -> list[str]:
    try:
        return list(pq.read_schema(path).names)
    except (ValueError, OSError) as error:
        raise InputError(f"{name}: cannot be read: {error}") from None


def _headers(sheets: list[Sample], draft: Draft) -> dict[str, list[str]]:
    """Of each table of claims that is to be read. Triangles need no query, and are left out."""
    headers = {}
    is_alike = len({frozenset(map(squash, sheet.header)) for sheet, _ in sheets}) == 1
    for sheet, rows in sheets:
        name, is_wide = named_tables.table_of(sheet), wide_triangles.is_wide_sheet(sheet)
        cells = [cell for row in rows for cell in row]
        is_read = len(sheets) == 1 or (
            len(sheet.header) > 2 and any(is_number(own) or is_date(own) for own in cells)
        )
        draft.tables[name] = (
            "notes" if not is_read else "triangles" if is_wide else f"rows of {len(sheet.header)} columns"
        )
        # More files like these may come each month, so they are not listed as a setting.
        if len(sheets) > 1 and (any(own.tab for own, _ in sheets) or not is_alike):
            draft.settle(("tables", name), "read" if is_read else "ignore")
        if is_read and not is_wide and draft.answer("tables", name) != "ignore":
            headers[name] = sheet.header
    return headers


def _are_read_together(con: Connection, files: InputFiles, draft: Draft) -> bool:
    """Loss runs may spell their columns differently from one month to the next."""
    try:
        return bool(open_source(con, files, _unfiltered(draft)).sheets)
    except InputError:
        return False


def _combine(con: Connection, files: InputFiles, draft: Draft, names: list[str]) -> None:
    """Tables of lines are stacked, and one with a row for each claim is joined to them."""
    tables = {}
    for name in names:
        only = {other: "read" if other == name else "ignore" for other in draft.tables}
        source = open_source(con, files, replace(draft.settings(), tables=only, query=None, where=None))
        columns = ", ".join(
            f"cast({identifier(own)} as varchar) as {identifier(own)}" for own in source.types
        )
        tables[name] = con.sql(f"select {columns} from {source.relation} limit {MOST_ROWS}").df()
    claims, claim_key, line_key = _join_of(tables) or ("", "", "")
    lines = [name for name in names if name != claims]
    draft.tables |= dict.fromkeys(lines, "lines, stacked" if len(lines) > 1 else "lines")
    selects = (f"select *, {literal(name)} as {identifier(TABLE)} from {identifier(name)}" for name in lines)
    stack = "\nunion all by name\n".join(selects)
    if not claims:
        draft.settle(("query",), DRAFTED + stack)
        return

    draft.tables[claims] = f"one row for each claim, joined on {claim_key}"
    both = {own: own for own in tables[claims].columns if any(own in tables[name] for name in lines)}
    both = {own: own for own in both if own != claim_key} | {
        line_key: claim_key
    }  # the lines' name, and the claims'
    of_lines, of_claims = (list(map(identifier, side)) for side in (both, both.values()))
    merged = [
        f"coalesce(each_line.{one}, each_claim.{other}) as {one}"
        for one, other in zip(of_lines, of_claims, strict=True)
    ]
    merged += [
        f"each_line.* exclude ({', '.join(of_lines)})",
        f"each_claim.* exclude ({', '.join(of_claims)})",
    ]
    query = [
        "select\n  " + ",\n  ".join(merged),
        f"from (\n{stack}\n) as each_line" if len(lines) > 1 else f"from {identifier(lines[0])} as each_line",
        f"full join {identifier(claims)} as each_claim",
        f"  on each_line.{identifier(line_key)} = each_claim.{identifier(claim_key)}",
    ]
    draft.settle(("query",), DRAFTED + "\n".join(query))


def _join_of(tables: dict[str, pd.DataFrame]) -> tuple[str, str, str] | None:
    """The table of claims, its key, and the lines' key: which repeats, and has no value that it lacks."""
    found = []
    shared = set.intersection(*(set(own.columns) - set(PLACE) for own in tables.values()))
    for name, claims in tables.items():
        lines = pd.concat([own for other, own in tables.items() if other != name], join="inner")
        keys = [
            key for key in claims.columns if key not in PLACE and claims[key].nunique() > 0.95 * len(claims)
        ]
        for key, other in product(keys, lines.columns.difference(list(PLACE))):
            is_repeated = (
                lines[other].duplicated().any() and lines[other].nunique() > 0.3 * claims[key].nunique()
            )
            if is_repeated and (share := lines[other].isin(claims[key]).mean()) > 0.8:
                found.append((share, key == other, name, key, other))
    # Tables that share their dates as well are alike, even if one has a single line for each claim.
    return max(found)[2:] if found and len(shared) < 3 else None


def _years_across(header: Sequence[str]) -> str | None:
    """Paid 2023 and Paid 2024 become a row for each date, from the claim's first amount on."""
    periods: dict[str, dict[str, str]] = {}
    for column in header:
        if (found := _STEM_AND_PERIOD.fullmatch(column)) and (
            stem := f"{found['before']} {found['after']}".strip()
        ):
            periods.setdefault(found["period"], {})[stem] = column
    if len(periods) < 2 or len({frozenset(own) for own in periods.values()}) > 1:
        return None
    try:
        months = labels.parse_valuations(periods, 0, None)
    except BadValue:
        return None
    every = ", ".join(identifier(column) for own in periods.values() for column in own.values())
    selects, so_far = list[str](), list[str]()
    for period in sorted(periods, key=months.__getitem__):
        so_far += map(identifier, periods[period].values())
        amounts = ", ".join(
            f"{identifier(column)} as {identifier(stem)}" for stem, column in periods[period].items()
        )
        has_begun = f"where regexp_matches(concat({', '.join(so_far)}), '[1-9]')" * (
            len(selects) + 1 < len(periods)
        )
        dated = f"'{last_day(months[period])}' as {identifier(DATED)}"
        selects.append(f"select * exclude ({every}),\n  {dated}, {amounts}\nfrom source {has_begun}".rstrip())
    return "\nunion all by name\n".join(selects)


def _origins_across(sheets: list[Sample], draft: Draft) -> str | None:
    """Calendar periods along the top, with ages down the side."""
    if len(sheets) != 1 or not labels.is_wide(sheets[0][0].header):
        return None
    ((sheet, rows),) = sheets
    (side, *across), down = sheet.header, [cells[0] for cells in rows]
    ages = list(map(labels.parse_age, down))
    if not _are_dated(across) or _are_dated(
        own for own in down if not labels.PRIOR.search(own) and re.search(r"\d", own)
    ):
        return None
    is_numbered = None not in ages
    age = identifier(side or "_") if is_numbered else "dense_rank() over (order by _line) - 1"
    selects = [
        f"select {literal(name)} as origin, {age} as development, {identifier(name)} as amount, _file, _line"
        "\nfrom source"
        for name in across
    ]
    draft.tables[named_tables.table_of(sheet)] = f"origins across, and down the side: {listing(down, 20)}"
    return "\nunion all\n".join(selects)


def _are_dated(texts: Iterable[str]) -> bool:
    try:
        return (
            bool(texts := list(texts))
            and not labels.parse_origins(texts, 0, "dmy").plain
            and not all(own.isdecimal() and len(own) < 4 for own in texts)
        )
    except (BadValue, ValueError):
        return False
