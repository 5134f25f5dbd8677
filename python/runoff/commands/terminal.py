"""Printing rows as a table, CSV or JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain

_NUMBERS = (int, float, Decimal)
_SMALLEST_AMOUNT = 100
_SMALLEST_RATIO = 0.01
_ROUNDING_ERROR = 1e-9
Rows = Sequence[Sequence[object]]


def printable(text: str) -> str:
    """Escape the control characters in users' text, so that a terminal shows them and does not obey them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def show(header: Sequence[str], rows: Rows, style: str = "table", decimals: int | None = None) -> None:
    if style in ("csv", "spreadsheet"):
        _show_csv([header, *rows], is_for_spreadsheet=style == "spreadsheet")
    elif style == "json":
        records = [dict(zip(header, map(_for_json, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str, indent=2))
    else:
        columns = [_column(name, [row[i] for row in rows], decimals) for i, name in enumerate(header)]
        for line in zip(*columns, strict=True):
            print("  ".join(line).rstrip())


def _show_csv(rows: Rows, is_for_spreadsheet: bool) -> None:
    """Programs need text as it is. For a spreadsheet, an apostrophe stops text from running as a formula."""

    def is_formula(value: object) -> bool:
        return isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))

    if is_for_spreadsheet:
        rows = [[f"'{value}" if is_formula(value) else value for value in row] for row in rows]
    elif formula := next(filter(is_formula, chain.from_iterable(rows)), None):
        warning = f"a spreadsheet would take '{printable(str(formula))}' for a formula"
        print(f"runoff: warning: {warning}. To open this in one, use --format spreadsheet.", file=sys.stderr)
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def _for_json(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _column(name: str, values: Sequence[object], decimals: int | None) -> list[str]:
    """A column's lines, all of one width: the heading, a rule and the values."""
    sizes = [abs(float(value)) for value in values if isinstance(value, _NUMBERS) and type(value) is not bool]
    if decimals is None:
        decimals = _decimals_for(max(filter(math.isfinite, sizes), default=0))

    def as_text(value: object) -> str:
        if isinstance(value, float | Decimal):
            return f"{value:z,.{decimals}f}"
        return "" if value is None else printable(str(value)).replace("\n", "\\n")

    lines = [as_text(name), *map(as_text, values)]
    width = max(map(len, lines))
    lines.insert(1, "-" * width)
    has_numbers = bool(sizes)
    return [line.rjust(width) if has_numbers else line.ljust(width) for line in lines]


def _decimals_for(largest: float) -> int:
    """Amounts get two decimals, and ratios get four. Very small figures get four significant digits."""
    if largest >= _SMALLEST_AMOUNT:
        return 2
    if _ROUNDING_ERROR < largest < _SMALLEST_RATIO:  # such as claims per pound of payroll
        return 3 - math.floor(math.log10(largest))
    return 4
