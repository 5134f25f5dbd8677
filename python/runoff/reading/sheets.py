"""One table of text in a file: its rows, less the titles, headings, totals and footers around them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from runoff import limits
from runoff.errors import InputError, listing
from runoff.findings import Finding
from runoff.reading import headers
from runoff.reading.files import file_kind
from runoff.reading.text_files import FALLBACK_ENCODING, SheetRow, TextFile, open_text
from runoff.reading.workbooks import UNSAVED, cell_text, read_workbook

_HEADER_SEARCH = 40
_TOTALS = r"(grand |sub ?-?)?(totals?|sum|summe|gesamt|totaal|totale)\b"
TOTAL = re.compile(rf"{_TOTALS}|.*\s(sub ?-?)?totals?:?$", re.IGNORECASE)
_PAGE = re.compile(r"(.*\W)?page:? \d+( ?(of|/) ?\d+)?\W*", re.IGNORECASE)
_DATE_LIKE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}")


@dataclass
class Sheet:
    """`body()` streams its rows, and notes any that it leaves out."""

    name: str
    top: list[SheetRow]  # its titles and its header, as they stand
    header: list[str]
    rest: Iterator[SheetRow]
    file: TextFile | None = None
    tab: str = ""  # its name in a workbook
    is_1904: bool = False
    findings: list[Finding] = field(default_factory=list)
    headings: list[SheetRow] = field(default_factory=list)  # titles, and then headings as the body meets them
    is_key: Callable[[str], bool] = lambda name: False  # the column is blank in a row of totals

    @property
    def header_line(self) -> int:
        return self.top[-1][0]

    @property
    def likely_mark(self) -> str | None:
        return "point" if self.file is None or self.file.delimiter == "," else None

    def filled_rows(self) -> Iterator[SheetRow]:
        rows = ((n, [cell.strip() for cell in cells]) for n, cells in self.rest)
        return (row for row in rows if any(cell.strip("\x1a") for cell in row[1]))

    def peek(self) -> list[str]:
        """The first row below the header, which stays unread."""
        first = list(islice(self.filled_rows(), 1))
        self.rest = chain(first, self.rest)
        return first[0][1] if first else []

    def body(self) -> Iterator[SheetRow]:
        width, left_out, filled = len(self.header), [], self.filled_rows()
        row = next(filled, None)
        while row:
            (line, cells), row = row, next(filled, None)
            if self.sets_aside(line, cells, last=row is None):
                left_out.append(line)
            elif any(cells[width:]) or (self.file and len(cells) < width):
                raise InputError(
                    f"{self.name}, line {line}: {len(cells)} values under {width} column names. "
                    "The line may be cut short, or a value that holds the separator may lack quotes."
                )
            else:
                self.check_saved(cells)
                yield line, (cells + [""] * width)[:width]
        self.note_left_out(left_out)

    def check_saved(self, cells: list[str]) -> None:
        for cell in (cell for cell in cells if cell.startswith(UNSAVED)) if self.tab else ():
            raise InputError(
                f"{self.name}, cell {cell.removeprefix(UNSAVED)}: a formula with no saved value. Open the "
                "workbook in a spreadsheet program, recalculate it and save it."
            )

    def note_left_out(self, left_out: list[int]) -> None:
        if left_out:
            message = f"{self.name}: left out totals, notes or repeated headers on line {listing(left_out)}."
            self.findings.append(Finding("info", "rows_left_out", message, affected_count=len(left_out)))

    def sets_aside(self, line: int, cells: list[str], last: bool) -> bool:
        """Whether the row is no data. Headings are kept, for what they say of the data."""
        filled = [cell for cell in cells if cell]
        if any(filled[0] in own and filled == list(filter(None, own)) for _, own in self.top):
            is_heading = filled in [list(filter(None, own)) for _, own in self.headings]
            self.headings += [(line, cells)] * is_heading
            return True
        if len(filled[0]) > 2 and not re.search(r"[^\W_]", "".join(filled)):  # a ruled line
            return True
        if self._is_total(cells, filled, last):
            return True
        if len(filled) < min(len(self.header), 4) and self._is_note(cells, filled, last):
            self.headings.append((line, cells))
            return True
        return False

    def _is_note(self, cells: list[str], filled: list[str], last: bool) -> bool:
        """A line that was cut short after its claim number must not pass for one."""
        if any(map(_PAGE.fullmatch, filled)) or (len(filled) == 2 and filled[0].endswith(":")):
            return True
        if len(filled) > 1 or not any(cells[:2]) or not (last or len(self.header) > 4):
            return False
        is_words = len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1 or re.match(r"[^\W\d]{2,}[ :]", filled[0])
        return bool(is_words and " " in filled[0].replace(":", " ")) or not re.search(r"\d", filled[0])

    def _is_total(self, cells: list[str], filled: list[str], last: bool) -> bool:
        """A total has amounts only. A claim or segment called "Total ..." has its keys too."""
        if not (last or not cells[0] or TOTAL.match(filled[0])):
            return False
        label = next((cell for cell in filled[:2] if TOTAL.match(cell)), None)
        keys = [cell for cell, name in zip(cells, self.header, strict=False) if self.is_key(name)]
        keyless = all(
            not key or key is label or (label and re.fullmatch("(?i)all|totals?|-", key)) for key in keys
        )
        unlabelled = last and len(keys) > 1 and len(filled) > 1
        return keyless and (bool(label) or unlabelled) and not any(_DATE_LIKE.match(c) for c in filled[1:])

    def frame(self) -> pd.DataFrame:
        """The whole table as text, indexed by line number."""
        rows = dict(self.body())
        return pd.DataFrame(list(rows.values()), list(rows), self.header, dtype="str")


def open_sheets(
    path: Path,
    name: str,
    meaning: headers.Meaning,
    encoding: str | None,
    sheet: str | None = None,
    keeps_all: bool = False,
) -> list[Sheet]:
    """The file's table; or, for a workbook with `sheet` set to *, one for each sheet but its covers."""
    kind = file_kind(path, name)
    if kind == "parquet":
        frame = pd.read_parquet(path)
        return [sheet_of(name, list(frame.columns), frame.itertuples(index=False))]
    if kind != "workbook":
        file = open_text(path, name, encoding)
        found = _find_table(name, file.rows(), meaning)
        if not found:
            raise InputError(f"{name}: the file is empty.")
        found.file = file
        if file.encoding == FALLBACK_ENCODING and not encoding:
            message = f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, "
            found.findings.append(Finding("warning", "encoding_assumed", message + "set encoding."))
        return [found]
    grids, is_1904 = read_workbook(path, name)
    tables = []
    for tab in (tab for tab in grids if sheet in (None, "*", tab)):
        if table := _find_table(f"{name} (sheet {tab})", enumerate(grids[tab], 1), meaning):
            table.tab, table.is_1904 = tab, is_1904
            table.check_saved(table.header)
            tables.append(table)
    # A cover sheet may name a column or two in passing, but has no rows under them.
    known = [t for t in tables if headers.score(t.header, meaning) and len(t.header) > 1 and t.peek()]
    known = tables if keeps_all else known or tables
    if not known or (len(known) > 1 and sheet is None):
        advice = f"To read only one, set sheet to one of {listing(map(repr, grids), 20)}"
        raise InputError(f"{name}: {len(known) or 'no'} sheets to read. {advice}.")
    if passed := listing(repr(table.tab) for table in tables if not any(table is own for own in known)):
        message = f"{name}: sheet {passed} has no column that Runoff knows, and was not read."
        known[0].findings.append(Finding("warning" if sheet else "info", "sheet_not_read", message))
    return known


def sheet_of(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Sheet:
    """Typed rows, from Parquet or a query, as a table of text."""
    names = [str(column) for column in header]
    return Sheet(name, [(0, names)], names, ((n, list(map(cell_text, row))) for n, row in enumerate(rows, 1)))


def _find_table(name: str, rows: Iterator[SheetRow], meaning: headers.Meaning) -> Sheet | None:
    filled = (row for row in rows if any(cell.strip() for cell in row[1]))
    top = [(line, [cell.strip() for cell in cells]) for line, cells in islice(filled, _HEADER_SEARCH)]
    if not top:
        return None
    limits.check_columns(name, max(sum(map(bool, cells)) for _, cells in top))
    first, last, header = headers.find([cells for _, cells in top], meaning)
    # R's write.table leaves its column of row numbers unnamed.
    below = [cells for _, cells in top[last + 1 :]]
    if len(below) > 2 and all(
        cells[0] == str(n) and len(cells) == len(header) + 1 for n, cells in enumerate(below, 1)
    ):
        header = ["", *header]
    return Sheet(name, top[: last + 1], header, chain(top[last + 1 :], filled), headings=top[:first])
