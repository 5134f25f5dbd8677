"""A worksheet's rows, written straight to XlsxWriter's stream. Cell by cell it takes five times as long."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

Values = Sequence[object]
_LONGEST_TEXT = 32_767  # that Excel holds in a cell
_CUT = " [Cut short to fit a cell. The mart has it whole.]"


def fitted(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - len(_CUT)] + _CUT


def write_rows(sheet: Any, rows: Sequence[Values], styles: Sequence[Any], date_style: Any) -> None:
    """Below the heading, which must be all that `sheet` holds. Text is never a formula or a link."""
    if not rows:
        return
    columns = [(xl_col_to_name(at), f'" s="{style._get_xf_index()}"><v>') for at, style in enumerate(styles)]

    @cache
    def content(value: object) -> str:
        if isinstance(value, str):
            text = escape(sheet._escape_control_characters(fitted(value)))
            return f'" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
        if isinstance(value, dt.date):
            return f'" s="{date_style._get_xf_index()}"><v>{sheet._convert_date_time(value):.16g}</v></c>'
        return f'"><v>{value}</v></c>'

    sheet.write_blank(1, 0, None, date_style)  # a cell in a later row sends the heading to the stream
    sheet.table.clear()
    for number, row in enumerate(rows, 2):
        at = str(number)
        cells = [
            f'<c r="{column}{at}{style}{value:.16g}</v></c>'
            if type(value) is float
            else f'<c r="{column}{at}{content(value)}'
            for (column, style), value in zip(columns, row, strict=True)
            if value is not None
        ]
        sheet.fh.write(f'<row r="{at}">{"".join(cells)}</row>')
    sheet.dim_rowmax = len(rows)
