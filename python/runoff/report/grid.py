"""A worksheet laid out from the top down, in labelled rows and in tables with a row for each origin."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any

from runoff.report.formulas import Term, call, cell_at, span
from runoff.report.sheet_rows import fitted

Content = Term | float | str | dt.date | None
Style = tuple[str, ...]  # each item is the name of one of _LOOKS, or else a number format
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
_LABEL_WIDTH = 30
_FIGURE_WIDTH = 14


class Grid:
    def __init__(self, origins: Sequence[dt.date]) -> None:
        self.origins = origins
        self.row = 0  # the next free row
        self._cells: dict[tuple[int, int], tuple[Content, Style]] = {}
        self._heading_row = 0  # of the latest table
        self._last_column = 0  # of the latest table

    def put(self, row: int, column: int, content: Content, *style: str) -> Term:
        """Fill a cell, and return a reference to it for other formulas to use."""
        if isinstance(content, int | float):
            style = (*style, "value")
        self._cells[row, column] = content, style
        value = content.value if isinstance(content, Term) else content
        return cell_at(row, column, value if isinstance(value, int | float) else None)

    def line(self, label: str, contents: Sequence[Content] = (), *style: str) -> list[Term]:
        """Add a labelled row, and return its cells."""
        looks = [name for name in style if name in _LOOKS]  # the label takes no number format
        self.put(self.row, 0, label, *looks)
        cells = [self.put(self.row, column, content, *style) for column, content in enumerate(contents, 1)]
        self.row += 1
        return cells

    def table(self, title: str, has_total: bool = False) -> None:
        """Start a table. Its columns are then added one by one, and later lines go below the table."""
        self.row += 1
        self.line(title, (), "title")
        self._heading_row = self.row
        self._last_column = 0
        self.line("Origin", (), "heading")
        for i, origin in enumerate(self.origins):
            self.put(self.row + i, 0, origin, "date")
        self.row += len(self.origins)
        if has_total:
            self.line("Total", (), "total")

    def column(
        self,
        heading: str,
        contents: Sequence[Content],
        number_format: str,
        looks: Mapping[int, str] | None = None,
    ) -> list[Term]:
        """Add a column to the latest table, and return its cells. `looks` marks cells by their position."""
        self._last_column += 1
        self.put(self._heading_row, self._last_column, heading, "heading", "right")
        cells = []
        for i, content in enumerate(contents):
            style = [number_format]
            if looks and looks.get(i):
                style.append(looks[i])
            cells.append(self.put(self._heading_row + 1 + i, self._last_column, content, *style))
        return cells

    def summed(self, heading: str, contents: Sequence[Content], number_format: str) -> list[Term]:
        """Add a column that has a total."""
        cells = self.column(heading, contents, number_format)
        total_row = self._heading_row + 1 + len(cells)
        self.put(total_row, self._last_column, call("SUM", span(cells)), number_format, "total")
        return cells

    def write(self, workbook: Any, name: str, formats: dict[Style, Any]) -> None:
        """Write the grid as a sheet. All the grids of a workbook share `formats`."""
        sheet = workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.freeze_panes(0, 1)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, max(column for _, column in self._cells), _FIGURE_WIDTH)
        for (row, column), (content, style) in sorted(self._cells.items()):
            if style not in formats:
                formats[style] = workbook.add_format(_properties(style))
            if isinstance(content, Term):
                value = float(content.value) if math.isfinite(content.value) else "#DIV/0!"
                sheet.write_formula(row, column, f"={content.text}", formats[style], value)
            elif isinstance(content, str):
                sheet.write_string(row, column, fitted(content), formats[style])
            else:
                sheet.write(row, column, content, formats[style])


def _properties(style: Style) -> dict[str, Any]:
    """The style as XlsxWriter's format properties."""
    properties: dict[str, Any] = {}
    for item in style:
        properties |= _LOOKS.get(item, {"num_format": item})
    return properties
