"""A worksheet's rows. Text is never written as a formula or a link."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

Values = Sequence[object]
_LONGEST_TEXT = 32_767  # the characters that Excel holds in a cell
_CUT_NOTICE = " [Cut short to fit a cell. The mart has it whole.]"
_DAY_ZERO = dt.date(1899, 12, 30)  # Excel's dates count from here
_FIRST_PLAIN_DATE = dt.date(1900, 3, 1)  # before it, Excel has a 29 February 1900


def fitted(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - len(_CUT_NOTICE)] + _CUT_NOTICE


def write_rows(sheet: Any, rows: Sequence[Values], styles: Sequence[Any], date_style: Any) -> None:
    """Write the rows below the heading. A float takes its column's style."""
    for row_number, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if value is None:
                continue
            if isinstance(value, str):
                sheet.write_string(row_number, column, fitted(value))
            elif type(value) is dt.date and value >= _FIRST_PLAIN_DATE:  # quicker than write_datetime
                sheet.write_number(row_number, column, (value - _DAY_ZERO).days, date_style)
            elif isinstance(value, dt.date):
                sheet.write_datetime(row_number, column, value, date_style)
            else:
                style = styles[column] if type(value) is float else None
                sheet.write_number(row_number, column, value, style)
