"""Triangles with development across, stacked or side by side, as one long table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from runoff.errors import InputError
from runoff.inputs.mapping import labels, role_of, titles
from runoff.inputs.sources import named_tables
from runoff.reading import BLANKS, TOTAL, UNSAVED, Sheet, SheetRow, from_1904, is_number, squash
from runoff.settings import Settings

ORIGIN, ACROSS, AMOUNT, NAMED, SHEET, BOOK, TITLE = (
    f"({name})" for name in ("origin", "development", "amount", "named", "sheet", "book", "title")
)
_SUMMARY = re.compile(
    r"\b(ldfs?|cdfs?|factors?|ratios?|link|avg|average|mean|selected|weighted|wtd|tail|latest|last|ult|ultimate|ata)\b|%",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Run:
    """One triangle's columns, by position."""

    across: dict[int, str]
    others: list[int]  # origins, segments, premiums and the like
    measure: str  # from labels such as "Paid 12"
    span: range  # in which its own titles stand


@dataclass
class _Block:
    """Rows under one header and one set of titles."""

    header: list[str]
    titles: list[list[str]]
    rows: list[SheetRow] = field(default_factory=list)


def is_wide_sheet(sheet: Sheet) -> bool:
    return labels.is_wide(sheet.header) or _is_band(sheet)


def _is_band(sheet: Sheet) -> bool:
    """What passed for the header is a row of headings, merged over the development periods below."""
    below = sheet.peek()
    across = [at for at, cell in enumerate(below) if labels.is_development_label(cell)]
    bare = [at for at in across if not _cell(sheet.top[-1][1], at)]
    return labels.is_wide(below) and len(bare) >= max(len(across) / 2, 2) and not re.search(r"\d", below[0])


def lengthened(sheets: Sequence[Sheet], settings: Settings) -> pd.DataFrame:
    """A row for each cell. NAMED is what its titles call it, in the manner of a column's name."""
    records = [record for sheet in sheets for record in _records(sheet, settings)]
    if not records:
        raise InputError(f"{sheets[0].name}: there are column names but no rows.")
    frame = pd.DataFrame(records)
    return frame.fillna("").astype({name: "str" for name in frame if name != "_line"})


def _records(sheet: Sheet, settings: Settings) -> Iterator[dict[str, object]]:
    left_out: list[int] = []
    if not (blocks := list(_blocks(sheet, left_out))):
        raise InputError(f"{sheet.name}: there are column names but no rows of amounts.")
    # Titles that name no measure are about the whole sheet.
    shared = [text for cells in reversed(blocks[0].titles) if not titles.measures_in(text := " ".join(cells))]
    named: dict[int, str] = {}
    measure, book = named_tables.as_stated(sheet, settings) or (
        "",
        titles.book_name(titles.short_name(sheet)),
    )
    dated = from_1904 if sheet.is_1904 else str
    for block in blocks:
        runs = _runs(sheet.name, block.header, block.rows)
        for number, run in enumerate(runs):
            origin = _origin_column(sheet.name, block, run, settings)
            above = [_title(cells, run, len(runs)) for cells in reversed(block.titles)]
            nearest = next(filter(None, above), "")
            if titles.is_of_factors(nearest) and (len(blocks) > 1 or number):
                left_out += [line for line, _ in block.rows if len(runs) == 1]
                continue
            own = [measure, run.measure, block.header[origin], *above, named.get(number, "")]
            named[number] = titles.column_name([*own, *shared, *titles.names_of(sheet)])
            about = {NAMED: named[number], SHEET: titles.short_name(sheet), BOOK: book, TITLE: nearest}
            beside = {block.header[at] or f"column {at + 1}": at for at in run.others if at != origin}
            for line, cells in _origin_rows(block, run, origin, left_out):
                cells = _without_fillers(cells, run)
                sheet.check_saved([_cell(cells, at) for at in (*run.others, *run.across)])
                details = {name: _cell(cells, at) for name, at in beside.items()}
                for at, label in run.across.items():
                    cell = {
                        ORIGIN: dated(_cell(cells, origin)),
                        ACROSS: dated(label),
                        AMOUNT: _cell(cells, at),
                    }
                    yield cell | details | about | {"_file": sheet.name, "_line": line}
        _check_width(sheet, block, runs)
    sheet.note_left_out(sorted(set(left_out)))


def _blocks(sheet: Sheet, left_out: list[int]) -> Iterator[_Block]:
    if not labels.is_wide(sheet.header):
        sheet.headings, sheet.top = list(sheet.top), [*sheet.top, next(sheet.filled_rows())]
        upper, lower = (cells for _, cells in sheet.top[-2:])
        sheet.header = [cell or _cell(upper, at) for at, cell in enumerate(lower)]
    block = _Block(sheet.header, [cells for _, cells in sheet.headings])
    for line, cells in sheet.filled_rows():
        across = [at for at, name in enumerate(block.header) if labels.heads_development(name)]
        has_origin = any(map(_may_be_origin, cells[: min(across, default=1)]))
        values = [_cell(cells, at) for at in across]
        repeats_header = values[:2] == [block.header[at] for at in across[:2]]
        is_header = (
            not has_origin and labels.is_wide(cells) and (repeats_header or "origin" in map(role_of, cells))
        )
        has_amounts = any(is_number(value) or value.startswith(("#", UNSAVED)) for value in values)
        if not is_header and (has_origin or has_amounts):
            block.rows.append((line, cells))
            continue
        if block.rows:
            yield block
            block = _Block(block.header, [])
        if is_header:
            block.header = cells
        else:
            # A header of spans, such as 12-24, is a title too: it marks what follows as factors.
            first = next(filter(None, values), "")
            block.titles.append([first] if titles.is_of_factors(first) else cells)
            left_out.append(line)
    if block.rows or block.header is sheet.header and not left_out:
        yield block


def _may_be_origin(text: str) -> bool:
    is_prose = len(re.findall(r"[^\W\d]{4,}", text)) > 1 or bool(titles.measures_in(text))
    is_dated = labels.PRIOR.search(text) or re.search(r"\d|^N$", text)
    return bool(is_dated) and not is_prose and not _SUMMARY.search(text)


def _runs(source: str, header: list[str], rows: list[SheetRow]) -> list[_Run]:
    """A new triangle starts where a development period comes round again."""
    groups: list[tuple[str, dict[int, str]]] = []
    for at, name in enumerate(header):
        measure, label = labels.split_label(name)
        if labels.is_development_label(label):
            if not groups or label in groups[-1][1].values() or measure != groups[-1][0]:
                groups.append((measure, {}))
            groups[-1][1][at] = label
    if len({measure for measure, _ in groups}) > 1:  # they may alternate, as in Paid 12, Incurred 12
        by_measure: dict[str, dict[int, str]] = {}
        for measure, across in groups:
            by_measure.setdefault(measure, {}).update(across)
        groups = list(by_measure.items())
    every = {at for _, across in groups for at in across}
    filled = [at for at in range(len(header)) if any(_cell(cells, at) for _, cells in rows)]
    others = [at for at in filled if at not in every]
    runs, start = [], 0
    for number, (measure, across) in enumerate(groups):
        if among := [at for at in others if min(across) < at < max(across)]:
            raise _not_a_period(source, header[among[0]])
        end = max(across) + 1 if number + 1 < len(groups) else len(header)
        own = [at for at in others if start <= at < end]
        has_own_origins = any(at < min(across) for at in own)
        shared = [] if has_own_origins else [at for at in others if at < min(every)]
        runs.append(_Run(across, shared + own, measure, range(start, end)))
        start = end
    return runs


def _origin_column(source: str, block: _Block, run: _Run, settings: Settings) -> int:
    """The column of that name or, failing that, the first column of periods."""
    leading = [at for at in run.others if at < min(run.across)]
    if not leading:
        raise InputError(f"{source}: a wide triangle needs its origins in a column before the amounts.")
    stated_names = list(map(squash, settings.columns.get("origin", [])))
    stated = [at for at in leading if squash(block.header[at]) in stated_names]
    meant = {at: "origin" if at in stated else role_of(block.header[at]) for at in leading}
    named = [at for at in leading if meant[at] == "origin"]
    of_periods = [at for at in leading if not meant[at] and _may_be_origin(_cell(block.rows[0][1], at))]
    origin = (stated or named or of_periods or leading[-1:])[0]
    mapped = {squash(name) for names in settings.columns.values() for name in names}
    # A mistyped first development period must not cost the triangle a column.
    for at in leading:
        is_amount = all(is_number(_cell(cells, at)) for _, cells in block.rows if _cell(cells, at))
        if at > origin and is_amount and not meant[at] and squash(block.header[at]) not in mapped:
            raise _not_a_period(source, block.header[at])
    return origin


def _not_a_period(source: str, column: str) -> InputError:
    return InputError(
        f"{source}: column '{column}' stands among the amounts, but is not a development period."
    )


def _title(cells: list[str], run: _Run, runs: int) -> str:
    own = " ".join(filter(None, cells[run.span.start : run.span.stop]))
    return own if runs > 1 else " ".join(filter(None, cells))


def _origin_rows(block: _Block, run: _Run, origin: int, left_out: list[int]) -> Iterator[SheetRow]:
    """Less totals and factors. A mistyped origin stays, to be refused."""
    rows = [row for row in block.rows if any(_cell(row[1], at).lower() not in BLANKS for at in run.across)]
    last = max((line for line, cells in rows if _may_be_origin(_cell(cells, origin))), default=0)
    above: list[str] = []
    for line, cells in rows:
        label = _cell(cells, origin) or next((_cell(cells, at) for at in run.others if _cell(cells, at)), "")
        if TOTAL.match(label) or _SUMMARY.search(label) or (line > last and not re.search(r"\d", label)):
            left_out.append(line)
            continue
        # A pivot table names a segment or a measure only on its first row.
        above = [cell or (_cell(above, at) if at < origin else "") for at, cell in enumerate(cells)]
        yield line, above


def _without_fillers(cells: list[str], run: _Run) -> list[str]:
    """Spreadsheets fill the future with #N/A. Among known cells it is an error, and stays to be refused."""
    last = max((at for at in run.across if is_number(_cell(cells, at))), default=len(cells))
    return [
        "" if at in run.across and (cell.lower() == "xxx" or (cell == "#N/A" and at > last)) else cell
        for at, cell in enumerate(cells)
    ]


def _check_width(sheet: Sheet, block: _Block, runs: list[_Run]) -> None:
    for line, cells in block.rows:
        if any(cells[len(block.header) :]) and any(map(_may_be_origin, cells[: min(runs[0].across)])):
            raise InputError(
                f"{sheet.name}, line {line}: {len(cells)} values under {len(block.header)} column names. "
                "A value that holds the separator may lack quotes."
            )


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""
