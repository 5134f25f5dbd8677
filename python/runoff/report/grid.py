"""A worksheet laid out from the top down, in labelled rows and in tables with a row for each origin."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any

from runoff.report.formulas import Term, call, cell_at, span
from runoff.report.sheet_rows import fitted

Content = Term | float | str | dt.date | None
Style = tuple[str, ...]  # a number format, or the names of looks
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13, "font_color": "#1F3A5F"},
    "heading": {
        "bold": True,
        "bg_color": "#1F3A5F",
        "font_color": "white",
        "text_wrap": True,
        "valign": "top",
    },
    "right": {"align": "right"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "value": {"font_color": "#1155CC"},
    "total": {"bold": True, "top": 1},
    "excluded": {"font_strikeout": True, "bg_color": "#FDECEA"},
    "not used": {"italic": True, "font_color": "#8B96A2"},
    "overridden": {"bg_color": "#FFE08A"},
}


class Grid:
    def __init__(self, origins: Sequence[dt.date]) -> None:
        self.origins, self.row = origins, 0
        self._cells: dict[tuple[int, int], tuple[Content, Style]] = {}
        self._top = self._column = 0  # of the open table's heading, and of its last column

    def put(self, row: int, column: int, content: Content, *style: str) -> Term:
        """Gives the cell, for other formulas to use."""
        is_number = isinstance(content, int | float)
        self._cells[row, column] = content, (*style, *["value"] * is_number)
        value = content.value if isinstance(content, Term) else content
        return cell_at(row, column, value if isinstance(value, int | float) else None)

    def line(self, label: str, contents: Sequence[Content] = (), *style: str) -> list[Term]:
        self.put(self.row, 0, label, *[own for own in style if own in _LOOKS])
        cells = [self.put(self.row, at, content, *style) for at, content in enumerate(contents, 1)]
        self.row += 1
        return cells

    def table(self, title: str, has_total: bool = False) -> None:
        """Its columns are then added one by one. Lines go below it."""
        self.row += 1
        self.line(title, (), "title")
        self._top, self._column = self.row, 0
        self.line("Origin", (), "heading")
        for at, origin in enumerate(self.origins):
            self.put(self.row + at, 0, origin, "date")
        self.row += len(self.origins)
        if has_total:
            self.line("Total", (), "total")

    def column(
        self, heading: str, contents: Sequence[Content], number: str, marks: Mapping[int, str] | None = None
    ) -> list[Term]:
        self._column += 1
        self.put(self._top, self._column, heading, "heading", "right")
        return [
            self.put(
                self._top + 1 + at, self._column, content, number, *filter(None, [(marks or {}).get(at)])
            )
            for at, content in enumerate(contents)
        ]

    def summed(self, heading: str, contents: Sequence[Content], number: str) -> list[Term]:
        cells = self.column(heading, contents, number)
        self.put(self._top + 1 + len(cells), self._column, call("SUM", span(cells)), number, "total")
        return cells

    def write(self, book: Any, name: str, formats: dict[Style, Any]) -> None:
        """`formats` is shared by the book's grids."""
        sheet = book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.freeze_panes(0, 1)
        sheet.set_column(0, 0, 30)
        sheet.set_column(1, max(column for _, column in self._cells), 14)
        for (row, column), (content, style) in sorted(self._cells.items()):
            if style not in formats:
                looks = [_LOOKS.get(own, {"num_format": own}) for own in style]
                formats[style] = book.add_format({key: own[key] for own in looks for key in own})
            if isinstance(content, Term):
                value = float(content.value) if math.isfinite(content.value) else "#DIV/0!"
                sheet.write_formula(row, column, f"={content.text}", formats[style], value)
            elif isinstance(content, str):
                sheet.write_string(row, column, fitted(content), formats[style])
            else:
                sheet.write(row, column, content, formats[style])
