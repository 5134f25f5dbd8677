"""Adding and removing rows in a seed's text, with every other byte left as it was."""

import codecs
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from runoff.assumptions import TAIL, Row
from runoff.errors import InputError
from runoff.inputs.judgement import column_names, open_table, read_rows
from runoff.reading import TextFile, is_gzipped
from runoff.settings import Settings
from runoff.workbench.form import Values


class SeedText:
    """`content` is read from `copy`, a scratch file with the seed's name, by the reader that a run uses."""

    def __init__(self, table: str, content: bytes, copy: Path, settings: Settings) -> None:
        self.table, self.content, self._copy = table, content, copy
        self._as_read = lru_cache(2)(lambda edited: SeedText(table, edited, copy, settings))
        copy.write_bytes(content)
        self._sheet = open_table(copy, table, settings)
        self.rows = read_rows(self._sheet, table, settings)
        self._file = None if is_gzipped(copy) else self._sheet.file
        self._starts = [line for line, _ in self._file.rows()] if self._file else []

    def edited(self, removed: Collection[Row], added: Sequence[Values]) -> "SeedText":
        """Only a text that reads back as exactly the rows intended is given."""
        if not self._file:
            raise InputError(
                f"The workbench writes only plain CSV. Save {self._copy.name} as that, and reload."
            )
        if any(row.line is None for row in self.rows):
            raise InputError(
                f"{self._copy.name} has its values across, so make this change in the file by hand."
            )
        kept = [row for row in self.rows if row not in removed]
        intended = [(row.given, row["reason"]) for row in (*kept, *(Row("", values) for values in added))]
        why = "its rows would not read back as they should"
        for mark in ",." if self._file.delimiter == ";" else ".,":
            try:
                content = self._with_rows(self._file, removed, added, mark)
            except UnicodeEncodeError as error:
                letter = error.object[error.start : error.end]
                raise InputError(
                    f"{self._copy.name} is in {self._file.encoding}, which has no '{letter}'."
                ) from None
            with suppress(InputError):
                text = self._as_read(content)
                if [(row.given, row["reason"]) for row in text.rows] == intended:
                    return text
        raise InputError(f"{self._copy.name} cannot take this change: {why}. Make it in the file by hand.")

    def _with_rows(
        self, file: TextFile, removed: Collection[Row], added: Sequence[Values], mark: str
    ) -> bytes:
        codec = _exact_codec(self.content, file.encoding)
        lines = io.StringIO(self.content.decode(codec), newline="").readlines()
        ends = [*self._starts[1:], len(lines) + 1]
        records = {
            start: "".join(lines[start - 1 : end - 1]) for start, end in zip(self._starts, ends, strict=True)
        }
        newline = next((found[0] for line in lines if (found := re.search(r"\r\n|\r|\n", line))), "\n")
        header, own = self._sheet.header_line, [_line(row) for row in self.rows]

        # A seed from an earlier release may lack a column.
        names = column_names(self._sheet.header, self.table)
        given = dict.fromkeys(name for values in added for name, value in values.items() if value is not None)
        lacking = [name for name in given if name not in names]
        if lacking and records[header].rstrip("\r\n") == file.delimiter.join(names) and not own:
            names = sorted([*names, *lacking], key="reason".__eq__)
            records[header], lacking = file.delimiter.join(names) + newline, []
        for name in lacking:
            names.append(name)
            for line in (header, *own):
                text = records[line].rstrip("\r\n")
                records[line] = text + file.delimiter + name * (line == header) + records[line][len(text) :]

        last = max([header, *own])
        if added and not records[last].endswith(("\r", "\n")):
            records[last] += newline
        records |= dict.fromkeys(map(_line, removed), "")
        for values in added:
            cells = (_cell(name, values.get(name), mark, file.delimiter) for name in names)
            records[last] += file.delimiter.join(cells) + newline
        return "".join(records.values()).encode(codec)


def _line(row: Row) -> int:
    assert row.line is not None
    return row.line


def _exact_codec(content: bytes, encoding: str) -> str:
    """One that keeps a byte order mark as a character, and so writes it back."""
    if encoding == "utf-16":
        return "utf-16-le" if content.startswith(codecs.BOM_UTF16_LE) else "utf-16-be"
    return {"utf-8-sig": "utf-8", "utf-32": "utf-32-le"}.get(encoding, encoding)


def _cell(column: str, value: object, mark: str, delimiter: str) -> str:
    text = "" if value is None else "tail" if column == "delay" and value == TAIL else str(value)
    if value is True:
        text = "yes"
    elif isinstance(value, float):
        text = np.format_float_positional(value, trim="-")
        text += "0" * (delimiter != "," and text[-4:-3] == ".")  # 1,125 could be a thousand and more
        text = text.replace(".", mark)
    elif isinstance(value, str) and text.startswith(("=", "+", "-", "@")):
        text = f" {text}"  # a spreadsheet then takes it as text, and Runoff trims it
    needs_quotes = delimiter in text or (isinstance(value, str) and re.search(r'^ |[,;|\t"\r\n]', text))
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
