"""One table of text in a file: its rows, without the titles, headings, totals and footers around them."""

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

_ROWS_SEARCHED_FOR_HEADER = 40
_MAX_NOTE_CELLS = 3
_NARROW_TABLE_COLUMNS = 4  # in a table this narrow, a row of one cell is a note only if it is the last row
_MIN_RULE_LENGTH = 3  # characters in the first cell of a ruled line, such as ---
_MIN_NUMBERED_ROWS = 3  # needed to tell row numbers from data
_MAX_SHEETS_LISTED = 20
_END_OF_FILE = "\x1a"  # DOS programs end a file with this character
_TOTALS = r"(grand |sub ?-?)?(totals?|sum|summe|gesamt|totaal|totale)\b"
TOTAL = re.compile(rf"{_TOTALS}|.*\s(sub ?-?)?totals?:?$", re.IGNORECASE)
_ALL_KEYS = re.compile("all|totals?|-", re.IGNORECASE)
_PAGE_NUMBER = re.compile(r"(.*\W)?page:? \d+( ?(of|/) ?\d+)?\W*", re.IGNORECASE)
_DATE_LIKE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}")
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")


@dataclass
class Sheet:
    """One table. `body()` streams its rows, and adds a finding for any rows that it leaves out."""

    name: str
    top: list[SheetRow]  # the title rows and the header rows, as they are written
    header: list[str]
    rest: Iterator[SheetRow]  # the rows below the header that have not been read yet
    file: TextFile | None = None
    workbook: str = ""  # the name of the file, if it is a workbook
    tab: str = ""  # the sheet's name in a workbook
    is_1904: bool = False
    findings: list[Finding] = field(default_factory=list)
    headings: list[SheetRow] = field(default_factory=list)  # the titles, then each heading that `body` reads
    is_key: Callable[[str], bool] = lambda name: False  # a key column is blank in a row of totals

    @property
    def header_line(self) -> int:
        line, _ = self.top[-1]
        return line

    @property
    def likely_mark(self) -> str | None:
        """The decimal mark that the format implies, if there is one."""
        if self.file is None or self.file.delimiter == ",":
            return "point"
        return None

    def filled_rows(self) -> Iterator[SheetRow]:
        """Stream the unread rows that are not blank, with their cells trimmed."""
        rows = ((line, [cell.strip() for cell in cells]) for line, cells in self.rest)
        return ((line, cells) for line, cells in rows if any(cell.strip(_END_OF_FILE) for cell in cells))

    def peek(self) -> list[str]:
        """Return the first row below the header, and leave that row unread."""
        first_row = next(self.filled_rows(), None)
        if first_row is None:
            return []
        self.rest = chain([first_row], self.rest)
        _, cells = first_row
        return cells

    def body(self) -> Iterator[SheetRow]:
        width = len(self.header)
        lines_left_out = []
        rows = self.filled_rows()
        next_row = next(rows, None)
        while next_row:
            line, cells = next_row
            next_row = next(rows, None)
            if self.sets_aside(line, cells, last=next_row is None):
                lines_left_out.append(line)
            elif any(cells[width:]) or (self.file and len(cells) < width):
                raise InputError(
                    f"{self.name}, line {line}: {len(cells)} values under {width} column names. "
                    "The line may be cut short, or a value that holds the separator may lack quotes."
                )
            else:
                self.check_saved(cells)
                yield line, (cells + [""] * width)[:width]
        self.note_left_out(lines_left_out)

    def check_saved(self, cells: list[str]) -> None:
        """Raise an error if a workbook cell holds a formula without a saved value."""
        if not self.tab:
            return
        for cell in cells:
            if cell.startswith(UNSAVED):
                raise InputError(
                    f"{self.name}, cell {cell.removeprefix(UNSAVED)}: a formula with no saved value. Open "
                    "the workbook in a spreadsheet program, recalculate it and save it."
                )

    def note_left_out(self, left_out: list[int]) -> None:
        if left_out:
            message = f"{self.name}: left out totals, notes or repeated headers on line {listing(left_out)}."
            self.findings.append(Finding("info", "rows_left_out", message, affected_count=len(left_out)))

    def sets_aside(self, line: int, cells: list[str], last: bool) -> bool:
        """Say whether a row is a repeated title or header, a ruled line, a total or a note, and so not data.

        Titles and notes are added to `headings`, because they may describe the rows below them.
        """
        filled = _filled(cells)
        for _, top_cells in self.top:
            # The first test is only for speed: this runs for every row.
            if filled[0] in top_cells and filled == _filled(top_cells):
                if any(filled == _filled(heading) for _, heading in self.headings):
                    self.headings.append((line, cells))
                return True
        is_ruled_line = len(filled[0]) >= _MIN_RULE_LENGTH and not _LETTER_OR_DIGIT.search("".join(filled))
        if is_ruled_line or self._is_total(cells, filled, last):
            return True
        is_short = len(filled) <= _MAX_NOTE_CELLS and len(filled) < len(self.header)
        if is_short and self._is_note(cells, filled, last):
            self.headings.append((line, cells))
            return True
        return False

    def _is_note(self, cells: list[str], filled: list[str], last: bool) -> bool:
        """Recognise a page number, a label with its value, or a lone phrase near the left edge."""
        if any(_PAGE_NUMBER.fullmatch(cell) for cell in filled):
            return True
        if len(filled) == 2 and filled[0].endswith(":"):
            return True
        if len(filled) > 1 or not any(cells[:2]):
            return False
        if len(self.header) <= _NARROW_TABLE_COLUMNS and not last:
            return False
        return _is_phrase(filled[0])

    def _is_total(self, cells: list[str], filled: list[str], last: bool) -> bool:
        """A total has only amounts. A claim or a segment that is called "Total ..." has its keys too."""
        if cells[0] and not last and not TOTAL.match(filled[0]):
            return False
        label = next((cell for cell in filled[:2] if TOTAL.match(cell)), None)
        keys = [cell for cell, name in zip(cells, self.header, strict=False) if self.is_key(name)]
        if label:
            lacks_keys = all(not key or key is label or _ALL_KEYS.fullmatch(key) for key in keys)
        else:
            # Only the last row can be a total without a label.
            lacks_keys = last and len(keys) > 1 and len(filled) > 1 and not any(keys)
        return lacks_keys and not any(_DATE_LIKE.match(cell) for cell in filled[1:])

    def frame(self) -> pd.DataFrame:
        """Read the whole table as text, indexed by line number."""
        rows = dict(self.body())
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=self.header, dtype="str")


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _is_phrase(text: str) -> bool:
    """A line that was cut short after its claim number must not pass for a note."""
    if not re.search(r"\d", text):
        return True
    has_several_words = len(re.findall(r"[^\W\d]{2,}", text)) > 1
    starts_with_word = bool(re.match(r"[^\W\d]{2,}[ :]", text))
    has_separator = " " in text or ":" in text
    return (has_several_words or starts_with_word) and has_separator


def open_sheets(
    path: Path,
    name: str,
    meaning: headers.Meaning,
    encoding: str | None,
    sheet: str | None = None,
    keeps_all: bool = False,
) -> list[Sheet]:
    """Open the table in a file. For a workbook with `sheet` set to *, open a table for each sheet.

    A workbook's cover sheets are left out unless `keeps_all` is true.
    """
    kind = file_kind(path, name)
    if kind == "parquet":
        frame = pd.read_parquet(path)
        return [sheet_of(name, list(frame.columns), frame.itertuples(index=False))]
    if kind == "workbook":
        return _open_workbook_tables(path, name, meaning, sheet, keeps_all)
    return [_open_text_table(path, name, meaning, encoding)]


def _open_text_table(path: Path, name: str, meaning: headers.Meaning, encoding: str | None) -> Sheet:
    file = open_text(path, name, encoding)
    table = _find_table(name, file.rows(), meaning)
    if not table:
        raise InputError(f"{name}: the file is empty.")
    table.file = file
    if file.encoding == FALLBACK_ENCODING and not encoding:
        message = f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, set encoding."
        table.findings.append(Finding("warning", "encoding_assumed", message))
    return table


def _open_workbook_tables(
    path: Path, name: str, meaning: headers.Meaning, sheet: str | None, keeps_all: bool
) -> list[Sheet]:
    grids, is_1904 = read_workbook(path, name)
    tables = []
    for tab, grid in grids.items():
        if sheet not in (None, "*", tab):
            continue
        table = _find_table(f"{name} (sheet {tab})", enumerate(grid, 1), meaning)
        if table:
            table.workbook, table.tab = name, tab
            table.is_1904 = is_1904
            table.check_saved(table.header)
            tables.append(table)

    tables_to_read = [table for table in tables if _holds_data(table, meaning)]
    if keeps_all or not tables_to_read:
        tables_to_read = tables
    if not tables_to_read or (len(tables_to_read) > 1 and sheet is None):
        advice = f"To read only one, set sheet to one of {listing(map(repr, grids), _MAX_SHEETS_LISTED)}"
        raise InputError(f"{name}: {len(tables_to_read) or 'no'} sheets to read. {advice}.")

    tabs_to_read = {table.tab for table in tables_to_read}
    skipped_tabs = [repr(table.tab) for table in tables if table.tab not in tabs_to_read]
    if skipped_tabs:
        message = f"{name}: sheet {listing(skipped_tabs)} has no column that Runoff knows, and was not read."
        tables_to_read[0].findings.append(Finding("warning" if sheet else "info", "sheet_not_read", message))
    return tables_to_read


def _holds_data(table: Sheet, meaning: headers.Meaning) -> bool:
    """A cover sheet may name a column or two in passing, but has no rows under those names."""
    return headers.count_known(table.header, meaning) > 0 and len(table.header) > 1 and bool(table.peek())


def sheet_of(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Sheet:
    """Turn typed rows, from Parquet or a query, into a table of text."""
    names = [str(column) for column in header]
    text_rows = ((line, list(map(cell_text, row))) for line, row in enumerate(rows, 1))
    return Sheet(name, top=[(0, names)], header=names, rest=text_rows)


def _find_table(name: str, rows: Iterator[SheetRow], meaning: headers.Meaning) -> Sheet | None:
    filled_rows = ((line, cells) for line, cells in rows if any(cell.strip() for cell in cells))
    first_rows = []
    for line, cells in islice(filled_rows, _ROWS_SEARCHED_FOR_HEADER):
        first_rows.append((line, [cell.strip() for cell in cells]))
    if not first_rows:
        return None
    limits.check_columns(name, max(headers.count_filled(cells) for _, cells in first_rows))

    header = headers.find_header([cells for _, cells in first_rows], meaning)
    rows_below = first_rows[header.last_row + 1 :]
    names = header.names
    if _has_unnamed_row_numbers(rows_below, len(names)):
        names = ["", *names]
    return Sheet(
        name,
        top=first_rows[: header.last_row + 1],
        header=names,
        rest=chain(rows_below, filled_rows),
        headings=first_rows[: header.first_row],
    )


def _has_unnamed_row_numbers(rows: list[SheetRow], name_count: int) -> bool:
    """R's write.table starts each row with its number, and gives that column no name."""
    if len(rows) < _MIN_NUMBERED_ROWS:
        return False
    for number, (_, cells) in enumerate(rows, 1):
        if cells[0] != str(number) or len(cells) != name_count + 1:
            return False
    return True
