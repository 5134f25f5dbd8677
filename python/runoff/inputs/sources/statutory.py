"""Solvency II's S.19.01 and Schedule P, as they stand, laid out again as plain titled triangles."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.reading import BadValue, Sheet, SheetRow, parse_numbers

_SIGNS = re.compile(r"(?i)\bS\.19\.01|\bC0[0-9]{2}0\b|years in which losses were incurred|^xxx$|schedule p\b")
_ORIGIN = re.compile(r"(?i)(?:\d\d?\.\s*)?(prior|(?:19|20)\d\d|n(?: ?[-–] ?\d\d?)?)[\s.]*")
_COLUMN = re.compile(r"(?:\d\d?\s+)?((?:19|20)\d\d)|(\d\d?)(?: ?& ?\+)?")
_SOLVENCY = {
    r"reinsur|\bnet\b|best estimate": None,
    r"rbns|not settled": "case reserves",
    r"paid": "incremental paid",
}
_SCHEDULE_P = {r"part 4|bulk": "bulk", r"part 3|\bpaid": "cumulative paid", r"part 2|incurred": "with bulk"}


@dataclass
class _Part:
    title: str
    line: int
    across: dict[int, str]
    rows: dict[str, SheetRow] = field(default_factory=dict)  # by origin


def as_triangles(sheet: Sheet) -> Sheet:
    """Any other sheet is given back as it is."""
    if not any(_SIGNS.search(cell) for cells in (*dict(sheet.top).values(), sheet.peek()) for cell in cells):
        return sheet
    below = list(sheet.filled_rows())
    sheet.rest, rows = iter(below), [*sheet.top, *below]
    text = " ".join(cell for _, cells in rows for cell in cells).lower()
    is_solvency = bool(re.search(r"\br0\d\d0\b|s\.19\.01", text))
    parts = [part for part in list(_parts(rows, by_year=not is_solvency)) if part.rows]
    if not parts or not (is_solvency or re.search("years in which|schedule p\\b", text)):
        return sheet

    named: dict[str, _Part] = {}
    for part in parts:
        kinds = (_SOLVENCY if is_solvency else _SCHEDULE_P).items()
        title = part.title.lower().replace("losses were incurred", "") or sheet.tab.lower()
        if not (kind := next((kind for pattern, kind in kinds if re.search(pattern, title)), None)):
            _pass_over(sheet, part, "is neither paid nor case reserves" + ", gross" * is_solvency)
        elif named.setdefault(kind, part) is not part:
            raise InputError(
                f"{sheet.name}, line {part.line}: a second line of business. Give each its own sheet."
            )
    whole, bulk = named.pop("with bulk", None), named.pop("bulk", None)
    if whole and bulk:
        named["cumulative incurred"] = _less(sheet, whole, bulk)
    elif lone := whole or bulk:
        _pass_over(sheet, lone, "includes IBNR: case-incurred needs both Part 2 and Part 4, on one sheet")
    if not named:
        raise InputError(sheet.findings[-1].message)

    scale = " in thousands" * bool(re.search(r"000 omitted|in thousands", text))
    laid_out: list[SheetRow] = []
    for kind, part in named.items():
        laid_out += [
            (part.line, [kind + scale]),
            (part.line, ["origin", *part.across.values()]),
            *part.rows.values(),
        ]
    dated = [row for row in sheet.headings if re.search(r"(?i)\bas (at|of)\b", " ".join(row[1]))]
    titles = [*dated, laid_out[0]]
    return replace(
        sheet, top=[*titles, laid_out[1]], header=laid_out[1][1], rest=iter(laid_out[2:]), headings=titles
    )


def _parts(rows: list[SheetRow], by_year: bool) -> Iterator[_Part]:
    part, above = None, list[str]()
    for line, cells in rows:
        found = {
            at: own[1 if by_year else 2] for at, cell in enumerate(cells) if (own := _COLUMN.fullmatch(cell))
        }
        across = {at: label for at, label in found.items() if label}
        numbers = [int(label) for label in across.values()]
        origin = next((own[1] for cell in cells[:2] if (own := _ORIGIN.fullmatch(cell))), None)
        is_run = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        if is_run and (by_year or (numbers[0] == 0 and not origin)):
            part, above = _Part(" ".join(above), line, across), []
            yield part
        elif part and origin:
            amounts = [re.sub(r"(?i)^\W*x{3}\W*$", "", "".join(cells[at : at + 1])) for at in part.across]
            part.rows[origin], above = (line, [origin, *amounts]), []
        else:
            above += [cell for cell in cells if cell]


def _pass_over(sheet: Sheet, part: _Part, why: str) -> None:
    message = f"{sheet.name}, line {part.line}: this triangle was not read, as it {why}."
    sheet.findings.append(Finding("warning", "triangle_not_read", message))


def _less(sheet: Sheet, whole: _Part, bulk: _Part) -> _Part:
    if list(whole.across.values()) != list(bulk.across.values()) or whole.rows.keys() != bulk.rows.keys():
        raise InputError(f"{sheet.name}, line {bulk.line}: Part 4 has other years than Part 2.")
    rows = {}
    for origin, (line, (_, *cells)) in whole.rows.items():
        pairs = list(zip(cells, bulk.rows[origin][1][1:], strict=True))
        try:
            values = parse_numbers([text for pair in pairs for text in pair if text], "point", None).values
        except BadValue as bad:
            raise bad.at(f"{sheet.name}, line {line} or {bulk.rows[origin][0]}") from None
        rows[origin] = (
            line,
            [origin, *(one and f"{values[one] - values.get(other, 0):.2f}" for one, other in pairs)],
        )
    return replace(whole, rows=rows)
