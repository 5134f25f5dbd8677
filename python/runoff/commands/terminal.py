"""Printing rows as a table, CSV or JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Sequence
from decimal import Decimal

_NUMBERS = (int, float, Decimal)
Rows = Sequence[Sequence[object]]


def printable(text: str) -> str:
    """Control characters in users' text are shown, not obeyed."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def show(header: Sequence[str], rows: Rows, style: str = "table", places: int | None = None) -> None:
    if style in ("csv", "spreadsheet"):
        _show_csv([header, *rows], is_for_spreadsheet=style == "spreadsheet")
    elif style == "json":
        records = [dict(zip(header, map(_for_json, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str, indent=2))
    else:
        columns = [_column(name, [row[i] for row in rows], places) for i, name in enumerate(header)]
        for line in zip(*columns, strict=True):
            print("  ".join(line).rstrip())


def _show_csv(rows: Rows, is_for_spreadsheet: bool) -> None:
    """Programs need text as it is. A spreadsheet would run some of it, unless it has an apostrophe first."""

    def is_formula(value: object) -> bool:
        return isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))

    if is_for_spreadsheet:
        rows = [[f"'{value}" if is_formula(value) else value for value in row] for row in rows]
    elif risky := next((str(value) for row in rows for value in row if is_formula(value)), None):
        warning = f"a spreadsheet would take '{printable(risky)}' for a formula"
        print(f"runoff: warning: {warning}. To open this in one, use --format spreadsheet.", file=sys.stderr)
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def _for_json(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _column(name: str, values: Sequence[object], places: int | None) -> list[str]:
    numbers = [abs(float(v)) for v in values if isinstance(v, _NUMBERS) and not isinstance(v, bool)]
    if places is None:
        largest = max(filter(math.isfinite, numbers), default=0)
        places = 2 if largest >= 100 else 4
        if 1e-9 < largest < 0.01:  # such as claims per pound of payroll
            places = 3 - math.floor(math.log10(largest))

    def text(value: object) -> str:
        if isinstance(value, float | Decimal):
            return f"{value:z,.{places}f}"
        return "" if value is None else printable(str(value)).replace("\n", "\\n")

    texts = [text(name), *map(text, values)]
    width = max(map(len, texts))
    texts.insert(1, "-" * width)
    return [t.rjust(width) if numbers else t.ljust(width) for t in texts]
