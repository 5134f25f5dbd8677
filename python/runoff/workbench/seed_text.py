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
    """A seed's bytes and its rows.

    `content` is written to `copy`, a scratch file with the seed's name, and is read by a run's own reader.
    """

    def __init__(self, table: str, content: bytes, copy: Path, settings: Settings) -> None:
        self.table = table
        self.content = content
        self._copy = copy
        self._read_back = lru_cache(2)(lambda edited: SeedText(table, edited, copy, settings))
        copy.write_bytes(content)
        self._sheet = open_table(copy, table, settings)
        self.rows = read_rows(self._sheet, table, settings)
        self._file = None if is_gzipped(copy) else self._sheet.file
        self._first_lines = [line for line, _ in self._file.rows()] if self._file else []  # of each record

    def edited(self, removed: Collection[Row], added: Sequence[Values]) -> "SeedText":
        """The seed after the edit. The new text must read back as exactly the rows that are intended."""
        if not self._file:
            raise InputError(
                f"The workbench writes only plain CSV. Save {self._copy.name} as that, and reload."
            )
        if any(row.line is None for row in self.rows):
            raise InputError(
                f"{self._copy.name} has its values across, so make this change in the file by hand."
            )
        intended_rows = [row for row in self.rows if row not in removed]
        intended_rows += [Row("", values) for values in added]
        intended = _comparable(intended_rows)
        # The likelier decimal mark is tried first.
        decimal_marks = (",", ".") if self._file.delimiter == ";" else (".", ",")
        for decimal_mark in decimal_marks:
            try:
                content = self._with_rows(self._file, removed, added, decimal_mark)
            except UnicodeEncodeError as error:
                letter = error.object[error.start : error.end]
                raise InputError(
                    f"{self._copy.name} is in {self._file.encoding}, which has no '{letter}'."
                ) from None
            with suppress(InputError):
                text = self._read_back(content)
                if _comparable(text.rows) == intended:
                    return text
        raise InputError(
            f"{self._copy.name} cannot take this change: its rows would not read back as they should. "
            "Make it in the file by hand."
        )

    def _with_rows(
        self, file: TextFile, removed: Collection[Row], added: Sequence[Values], decimal_mark: str
    ) -> bytes:
        codec = _exact_codec(self.content, file.encoding)
        text = self.content.decode(codec)
        first_newline = re.search(r"\r\n|\r|\n", text)
        newline = first_newline[0] if first_newline else "\n"
        records = self._records(text)
        columns = self._add_missing_columns(records, added, file.delimiter, newline)

        last_line = max([self._sheet.header_line, *map(_line, self.rows)])
        if added and not records[last_line].endswith(("\r", "\n")):
            records[last_line] += newline
        for row in removed:
            records[_line(row)] = ""
        for values in added:
            cells = [_cell(column, values.get(column), decimal_mark, file.delimiter) for column in columns]
            records[last_line] += file.delimiter.join(cells) + newline
        return "".join(records.values()).encode(codec)

    def _records(self, text: str) -> dict[int, str]:
        """Each record's text, by its first line. A quoted cell can make a record span several lines."""
        lines = io.StringIO(text, newline="").readlines()
        ends = [*self._first_lines[1:], len(lines) + 1]
        return {
            start: "".join(lines[start - 1 : end - 1])
            for start, end in zip(self._first_lines, ends, strict=True)
        }

    def _add_missing_columns(
        self, records: dict[int, str], added: Sequence[Values], delimiter: str, newline: str
    ) -> list[str]:
        """Add to `records` any column that the new rows need, and return all the columns in order.

        A seed from an earlier release may lack a column.
        """
        columns = column_names(self._sheet.header, self.table)
        missing = []
        for values in added:
            for column, value in values.items():
                if value is not None and column not in columns and column not in missing:
                    missing.append(column)
        if not missing:
            return columns

        header_line = self._sheet.header_line
        has_plain_header = records[header_line].rstrip("\r\n") == delimiter.join(columns)
        if has_plain_header and not self.rows:
            # The header of an empty seed is written afresh, so that the reason stays last.
            columns = sorted([*columns, *missing], key=lambda column: column == "reason")
            records[header_line] = delimiter.join(columns) + newline
            return columns

        for column in missing:
            records[header_line] = _with_cell(records[header_line], column, delimiter)
            for row in self.rows:
                records[_line(row)] = _with_cell(records[_line(row)], "", delimiter)
        return [*columns, *missing]


def _comparable(rows: Sequence[Row]) -> list[tuple[Values, str | None]]:
    return [(row.given, row["reason"]) for row in rows]


def _line(row: Row) -> int:
    assert row.line is not None
    return row.line


def _with_cell(record: str, cell: str, delimiter: str) -> str:
    """The record with one more cell before its line ending."""
    cells = record.rstrip("\r\n")
    line_ending = record[len(cells) :]
    return cells + delimiter + cell + line_ending


def _exact_codec(content: bytes, encoding: str) -> str:
    """A codec that reads a byte order mark as a character, and so writes the mark back."""
    if encoding == "utf-16":
        return "utf-16-le" if content.startswith(codecs.BOM_UTF16_LE) else "utf-16-be"
    return {"utf-8-sig": "utf-8", "utf-32": "utf-32-le"}.get(encoding, encoding)


def _cell(column: str, value: object, decimal_mark: str, delimiter: str) -> str:
    if value is None:
        text = ""
    elif value is True:
        text = "yes"
    elif isinstance(value, float):
        text = _number_text(value, decimal_mark, delimiter)
    elif column == "delay" and value == TAIL:
        text = "tail"
    elif isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        text = f" {value}"  # the space makes a spreadsheet take the cell as text, and Runoff trims the space
    else:
        text = str(value)
    needs_quotes = delimiter in text or (isinstance(value, str) and re.search(r'^ |[,;|\t"\r\n]', text))
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _number_text(value: float, decimal_mark: str, delimiter: str) -> str:
    text = np.format_float_positional(value, trim="-")
    _, _, decimals = text.partition(".")
    if delimiter != "," and len(decimals) == 3:
        text += "0"  # 1,125 could be read as over a thousand, but 1,1250 cannot
    return text.replace(".", decimal_mark)
