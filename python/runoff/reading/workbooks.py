"""Excel sheets as rows of text."""

import datetime as dt
import zipfile
from pathlib import Path

from runoff.errors import Refusal
from runoff.reading.text_files import Row


def read_sheets(path: Path) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most runs have no workbook

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state a size that hides rows
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                sheets[sheet.title] = [(n, [cell_text(cell) for cell in row]) for n, row in rows]
            return sheets
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise Refusal(f"{path}: not a readable .xlsx workbook: {error}.") from None


def cell_text(value: object) -> str:
    """A typed cell as text that can be read only one way."""
    if value is None or value != value:
        return ""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # The exponent keeps 1.234 from being taken for a thousand and more.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return str(value)
