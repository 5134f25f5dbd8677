"""Delimited text as people save it: any encoding or separator, gzipped or not."""

import codecs
import csv
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from runoff import limits
from runoff.errors import InputError, OverLimit

SheetRow = tuple[int, list[str]]  # line number and cells
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK_ENCODING = "cp1252"
_UTF8_ACCENT = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
_DAMAGED_FILE_ERRORS = (OSError, EOFError, zlib.error)
_JSON_OR_MARKUP = re.compile(r'\s*(\[\s*)?\{\s*"|\s*<[?!a-z]')
_DELIMITERS = "\t;|,"  # the comma comes last because, on a tie, it is more likely a decimal mark
_MAX_LINES_IN_ROW = 20  # a quoted value may hold line breaks
_SAMPLE_LINES = 60
_UTF16_SAMPLE_BYTES = 200
_FIRST_BLOCK_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str  # for messages
    encoding: str
    delimiter: str

    def rows(self) -> Iterator[SheetRow]:
        lines_read = 0
        try:
            with _open(self.path, "rt", encoding=self.encoding, newline="") as text:
                reader = csv.reader(_lines(text, self.name), delimiter=self.delimiter, skipinitialspace=True)
                for cells in reader:
                    if reader.line_num - lines_read > _MAX_LINES_IN_ROW:
                        raise csv.Error("a quotation mark is not closed")
                    yield lines_read + 1, cells
                    lines_read = reader.line_num
        except UnicodeError:
            raise InputError(
                f"{self.name}, after line {lines_read}: not {self.encoding} text. "
                "Set encoding to the file's own, such as cp1250."
            ) from None
        except (csv.Error, *_DAMAGED_FILE_ERRORS) as error:
            raise InputError(f"{self.name}, line {lines_read + 1}: cannot be read: {error}.") from None


def _lines(text: IO[str], name: str) -> Iterator[str]:
    """Stream the lines, without ever holding more than the limit on a line's length in memory."""
    read_line = partial(text.readline, limits.LINE)
    for number, line in enumerate(iter(read_line, ""), 1):
        if len(line) == limits.LINE:
            raise OverLimit(f"{name}, line {number}: longer than the limit of {limits.LINE:,} characters.")
        yield line


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _open(path: Path, mode: str, **options: Any) -> IO[Any]:
    opener: Any = gzip.open if is_gzipped(path) else open
    file: IO[Any] = opener(path, mode, **options)
    return file


def open_text(path: Path, name: str, encoding: str | None) -> TextFile:
    try:
        encoding = _detect_encoding(path, name, encoding)
        with _open(path, "rt", encoding=encoding, errors="replace") as text:
            lines = [line for line in islice(_lines(text, name), _SAMPLE_LINES) if line.strip()]
    except LookupError:
        raise InputError(f"Setting 'encoding' is '{encoding}', which is not an encoding.") from None
    except (UnicodeError, *_DAMAGED_FILE_ERRORS) as error:
        raise InputError(f"{name}: cannot be read: {error}.") from None
    is_json_or_markup = _JSON_OR_MARKUP.match("".join(lines[:3]))
    if is_json_or_markup or any("\x00" in line for line in lines):
        raise InputError(f"{name}: not a table of text. Save it as CSV, Parquet or .xlsx.")
    return TextFile(path, name, encoding, _detect_delimiter(lines))


def _detect_encoding(path: Path, name: str, stated_encoding: str | None) -> str:
    with _open(path, "rb") as file:
        block = file.read(_FIRST_BLOCK_BYTES)
        for mark, encoding in _BYTE_ORDER_MARKS:
            if block.startswith(mark):
                return encoding
        # In UTF-16, every other byte of Latin text is zero.
        sample = block[:_UTF16_SAMPLE_BYTES]
        if sample.count(0) > len(sample) // 3:
            return "utf-16-le" if block[0] else "utf-16-be"

        # UTF-8 is tried even when a code page is stated, because the setting covers several files.
        decoder = codecs.getincrementaldecoder("utf-8")()
        has_utf8_accents = False
        line = 1
        try:
            while block:
                if not decoder.decode(block).isascii():
                    has_utf8_accents = True
                line += block.count(b"\n")
                block = file.read(_BLOCK_BYTES)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            # A code page would garble the UTF-8 part, and so split its claims and segments.
            if not stated_encoding and (has_utf8_accents or _UTF8_ACCENT.search(block)):
                line += block.count(b"\n", 0, error.start)
                raise InputError(
                    f"{name}, line {line}: not UTF-8, though other text in the file is. Mend that "
                    "line, or set encoding to the file's own."
                ) from None
            return stated_encoding or FALLBACK_ENCODING
    return "utf-8"


def _detect_delimiter(lines: list[str]) -> str:
    """Take the delimiter that a first line of `sep=;` declares, or else the commonest outside quotes."""
    if lines and (declaration := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declaration[1]
    unquoted_lines = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def score(delimiter: str) -> tuple[int, int]:
        """Count the lines that have the delimiter, and the most lines that have it equally often."""
        lines_by_count = Counter(line.count(delimiter) for line in unquoted_lines if delimiter in line)
        return lines_by_count.total(), max(lines_by_count.values(), default=0)

    best_delimiter = max(_DELIMITERS, key=score)
    lines_with_delimiter, _ = score(best_delimiter)
    return best_delimiter if lines_with_delimiter else ","
