"""Finding the table in a file: its header below any titles, its rows above any total."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from runoff.errors import Refusal, listing
from runoff.findings import Finding
from runoff.reading.text_files import FALLBACK_ENCODING, Row, TextFile, open_text
from runoff.reading.values import squash
from runoff.reading.workbooks import cell_text, read_sheets

_HEADER_SEARCH = 40
_TOTAL = re.compile(r"(grand |sub ?-?)?(totals?|sum|summe|gesamt|totaal|totale)\b", re.IGNORECASE)
_DATE_LIKE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}")


@dataclass
class Sheet:
    """One table of text. `body()` streams its rows and notes any that it leaves out."""

    name: str
    header_line: int
    header: list[str]
    rest: Iterator[Row]
    file: TextFile | None = None
    findings: list[Finding] = field(default_factory=list)
    ragged: bool = False  # its rows may stop short
    is_key: Callable[[str], bool] = lambda name: False  # the column is blank in a row of totals

    @property
    def likely_mark(self) -> str | None:
        return "point" if self.file is None or self.file.delimiter == "," else None

    def body(self) -> Iterator[Row]:
        width, left_out = len(self.header), []
        rows = ((n, [cell.strip() for cell in cells]) for n, cells in self.rest)
        filled = (row for row in rows if any(cell.strip("\x1a") for cell in row[1]))
        row = next(filled, None)
        while row:
            (line, cells), row = row, next(filled, None)
            if self.is_furniture(cells, last=row is None):
                left_out.append(line)
            elif any(cells[width:]) or (self.file and not self.ragged and len(cells) < width):
                raise Refusal(
                    f"{self.name}, line {line}: {len(cells)} values under {width} column names. "
                    "The line may be cut short, or a value that holds the separator may lack quotes."
                )
            else:
                yield line, (cells + [""] * width)[:width]
        self.note_left_out(left_out)

    def note_left_out(self, left_out: list[int]) -> None:
        if left_out:
            message = f"{self.name}: left out totals, notes or repeated headers on line "
            self.findings.append(
                Finding(
                    "info", "rows_left_out", f"{message}{listing(left_out)}.", affected_count=len(left_out)
                )
            )

    def is_furniture(self, cells: list[str], last: bool) -> bool:
        first = next(filter(None, cells))
        if first == self.header[0] and cells[: len(self.header)] == self.header:
            return True
        if not (last or _TOTAL.match(first)):
            return False
        others = [cell for cell in cells if cell][1:]
        if last and not others and len(first.split()) > 2:  # a footnote
            return True
        # A total has amounts only. A claim or segment called "Total ..." has its keys too.
        keys = [c for c, name in zip(cells, self.header, strict=False) if self.is_key(name)]
        labelled = bool(_TOTAL.match(first))
        keyless = not any(key for key in keys if not (labelled and key is first))
        return keyless and (labelled or len(keys) > 1) and not any(map(_DATE_LIKE.match, others))

    def frame(self) -> pd.DataFrame:
        """The whole table as text, indexed by line number."""
        rows = dict(self.body())
        return pd.DataFrame(list(rows.values()), list(rows), self.header, dtype="str")


def file_kind(path: Path) -> str:
    try:
        with path.open("rb") as file:
            start = file.read(12)
    except OSError as error:
        raise Refusal(f"{path}: {error.strerror}.") from None
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal(f"{path}: an old or encrypted Excel workbook. Save it as plain .xlsx or CSV.")
    if start[8:12] == b"DUCK":
        return "duckdb"
    return {b"PAR1": "parquet", b"PK\x03\x04": "workbook"}.get(start[:4], "text")


def open_sheets(path: Path, words: set[str], encoding: str | None, sheet: str | None = None) -> list[Sheet]:
    """The file's table; or, for a workbook with `sheet` set to *, one for each sheet."""
    kind = file_kind(path)
    if kind == "parquet":
        frame = pd.read_parquet(path)
        return [sheet_of(str(path), list(frame.columns), frame.itertuples(index=False))]
    if kind != "workbook":
        file = open_text(path, encoding)
        found = _find_table(str(path), file.rows(), words)
        if not found:
            raise Refusal(f"{path}: the file is empty.")
        found.file = file
        if file.encoding == FALLBACK_ENCODING and not encoding:
            message = f"{path} is not UTF-8 and was read as Windows-1252. If names look wrong, "
            found.findings.append(Finding("warning", "encoding_assumed", message + "set encoding."))
        return [found]
    book = read_sheets(path)
    tables = {
        title: table
        for title, rows in book.items()
        if sheet in (None, "*", title)
        and (table := _find_table(f"{path} (sheet {title})", iter(rows), words))
    }
    known = {title: t for title, t in tables.items() if _score(t.header, words)} or tables
    if not known or (len(known) > 1 and sheet is None):
        raise Refusal(
            f"{path}: {len(known) or 'no'} sheets to read. Set sheet to one of "
            f"{listing(map(repr, book), 20)}, or to * for all."
        )
    return list(known.values())


def sheet_of(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Sheet:
    """Typed rows, from Parquet or a query, as a table of text."""
    text = ((n, [cell_text(cell) for cell in row]) for n, row in enumerate(rows, 1))
    return Sheet(name, 0, [str(column) for column in header], text)


def _score(cells: list[str], words: set[str]) -> int:
    return len({squash(cell) for cell in cells} & words)


def _find_table(name: str, rows: Iterator[Row], words: set[str]) -> Sheet | None:
    filled = (row for row in rows if any(cell.strip() for cell in row[1]))
    top = list(islice(filled, _HEADER_SEARCH))
    if not top:
        return None
    widths = [sum(bool(cell.strip()) for cell in cells) for _, cells in top]
    scores = [_score(cells, words) for _, cells in top]
    # A wide triangle's header has few known names, but no title is nearly as wide as it.
    wide_enough = [i for i, width in enumerate(widths) if width >= max(widths) - 1 and width > 1]
    at = scores.index(max(scores)) if max(scores) > 2 else min(wide_enough, default=0)
    if max(scores) == 2 and widths[scores.index(2)] > 2:
        at = min(at, scores.index(2))
    header = [cell.strip() for cell in top[at][1]]
    while not header[-1]:
        header.pop()
    return Sheet(name, top[at][0], header, chain(top[at + 1 :], filled))
