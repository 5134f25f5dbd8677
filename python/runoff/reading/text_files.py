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
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK_ENCODING = "cp1252"
_UTF8_ACCENT = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
_DAMAGED = (OSError, EOFError, zlib.error)


@dataclass(frozen=True)
class TextFile:
    path: Path
    name: str  # for messages
    encoding: str
    delimiter: str

    def rows(self) -> Iterator[SheetRow]:
        line = 0
        try:
            with _open(self.path, "rt", encoding=self.encoding, newline="") as text:
                reader = csv.reader(_lines(text, self.name), delimiter=self.delimiter, skipinitialspace=True)
                for cells in reader:
                    if reader.line_num - line > 20:
                        raise csv.Error("a quotation mark is not closed")
                    yield line + 1, cells
                    line = reader.line_num
        except UnicodeError:
            advice = "Set encoding to the file's own, such as cp1250"
            raise InputError(f"{self.name}, after line {line}: not {self.encoding} text. {advice}.") from None
        except (csv.Error, *_DAMAGED) as error:
            raise InputError(f"{self.name}, line {line + 1}: cannot be read: {error}.") from None


def _lines(text: IO[str], name: str) -> Iterator[str]:
    for number, line in enumerate(iter(partial(text.readline, limits.LINE), ""), 1):
        if len(line) == limits.LINE:
            raise OverLimit(f"{name}, line {number}: longer than the limit of {limits.LINE:,} characters.")
        yield line


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _open(path: Path, mode: str, **options: Any) -> IO[Any]:
    file: Any = (gzip.open if is_gzipped(path) else open)(path, mode, **options)
    return file


def open_text(path: Path, name: str, encoding: str | None) -> TextFile:
    try:
        encoding = _encoding(path, name, encoding)
        with _open(path, "rt", encoding=encoding, errors="replace") as text:
            lines = [line for line in islice(_lines(text, name), 60) if line.strip()]
    except LookupError:
        raise InputError(f"Setting 'encoding' is '{encoding}', which is not an encoding.") from None
    except (UnicodeError, *_DAMAGED) as error:
        raise InputError(f"{name}: cannot be read: {error}.") from None
    is_json_or_markup = re.match(r'\s*(\[\s*)?\{\s*"|\s*<[?!a-z]', "".join(lines[:3]))
    if is_json_or_markup or any("\x00" in line for line in lines):
        raise InputError(f"{name}: not a table of text. Save it as CSV, Parquet or .xlsx.")
    return TextFile(path, name, encoding, _delimiter(lines))


def _encoding(path: Path, name: str, stated: str | None) -> str:
    with _open(path, "rb") as file:
        block = file.read(1 << 20)
        for mark, marked in _MARKS:
            if block.startswith(mark):
                return marked
        if block[:200].count(0) > len(block[:200]) // 3:
            return "utf-16-le" if block[0] else "utf-16-be"
        # UTF-8 is tried even when a code page is stated: the setting covers several files.
        decoder, accented, line = codecs.getincrementaldecoder("utf-8")(), False, 1
        try:
            while block:
                accented |= not decoder.decode(block).isascii()
                line += block.count(b"\n")
                block = file.read(1 << 22)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            # A code page would garble the UTF-8 part, and so split its claims and segments.
            if not stated and (accented or _UTF8_ACCENT.search(block)):
                line += block.count(b"\n", 0, error.start)
                raise InputError(
                    f"{name}, line {line}: not UTF-8, though other text in the file is. Mend that "
                    "line, or set encoding to the file's own."
                ) from None
            return stated or FALLBACK_ENCODING
    return "utf-8"


def _delimiter(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def score(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in bare if delimiter in line)
        return counts.total(), max(counts.values(), default=0)

    # The comma comes last: on a tie it is more likely a decimal mark.
    best = max("\t;|,", key=score)
    return best if score(best)[0] else ","
