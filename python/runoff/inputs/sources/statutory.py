"""Solvency II's S.19.01 and Schedule P, as they are filed, laid out again as plain titled triangles."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.reading import BadValue, Sheet, SheetRow, parse_numbers

_STATUTORY_HINT = re.compile(
    r"(?i)\bS\.19\.01|\bC0[0-9]{2}0\b|years in which losses were incurred|^xxx$|schedule p\b"
)
_ORIGIN = re.compile(r"(?i)(?:\d\d?\.\s*)?(prior|(?:19|20)\d\d|n(?: ?[-–] ?\d\d?)?)[\s.]*")
_COLUMN = re.compile(r"(?:\d\d?\s+)?(?P<year>(?:19|20)\d\d)|(?P<delay>\d\d?)(?: ?& ?\+)?")
_FILLER = re.compile(r"(?i)^\W*x{3}\W*$")  # Schedule P writes XXX in cells that cannot have a value


class _Kind(Enum):
    """What a triangle holds. The value is its title on the new sheet."""

    CASE_RESERVES = "case reserves"
    INCREMENTAL_PAID = "incremental paid"
    CUMULATIVE_PAID = "cumulative paid"
    CUMULATIVE_INCURRED = "cumulative incurred"
    # These two are never laid out. Their difference is case-incurred.
    INCURRED_WITH_BULK = "incurred with bulk"
    BULK = "bulk"


# The first pattern that a title matches gives its kind. None marks a triangle that is not read.
_SOLVENCY_KINDS = {
    r"reinsur|\bnet\b|best estimate": None,
    r"rbns|not settled": _Kind.CASE_RESERVES,
    r"paid": _Kind.INCREMENTAL_PAID,
}
_SCHEDULE_P_KINDS = {
    r"part 4|bulk": _Kind.BULK,
    r"part 3|\bpaid": _Kind.CUMULATIVE_PAID,
    r"part 2|incurred": _Kind.INCURRED_WITH_BULK,
}


@dataclass
class _Triangle:
    title: str
    line: int  # of its header
    development: dict[int, str]  # the label at each position in the header
    rows: dict[str, SheetRow] = field(default_factory=dict)  # by origin


def as_triangles(sheet: Sheet) -> Sheet:
    """Lay out a statutory return as plain triangles. Any other sheet is returned as it is."""
    first_rows = [*dict(sheet.top).values(), sheet.peek()]
    if not any(_STATUTORY_HINT.search(cell) for cells in first_rows for cell in cells):
        return sheet
    body = list(sheet.filled_rows())
    sheet.rest = iter(body)
    rows = [*sheet.top, *body]
    text = " ".join(cell for _, cells in rows for cell in cells).lower()
    is_solvency = bool(re.search(r"\br0\d\d0\b|s\.19\.01", text))
    is_schedule_p = bool(re.search(r"years in which|schedule p\b", text))
    triangles = _find_triangles(rows, by_year=not is_solvency)
    if not triangles or not (is_solvency or is_schedule_p):
        return sheet
    is_in_thousands = bool(re.search(r"000 omitted|in thousands", text))
    return _lay_out(sheet, _triangles_by_kind(sheet, triangles, is_solvency), is_in_thousands)


def _find_triangles(rows: list[SheetRow], by_year: bool) -> list[_Triangle]:
    """`by_year` says that the columns are calendar years, as in Schedule P, and not delays from 0."""
    triangles: list[_Triangle] = []
    title_cells: list[str] = []
    for line, cells in rows:
        development = _development_labels(cells, by_year)
        numbers = [int(label) for label in development.values()]
        origin = _origin_label(cells)
        are_consecutive = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        is_header = are_consecutive and (by_year or (numbers[0] == 0 and not origin))
        if is_header:
            triangles.append(_Triangle(" ".join(title_cells), line, development))
            title_cells = []
        elif triangles and origin:
            triangle = triangles[-1]
            amounts = [cells[position] if position < len(cells) else "" for position in triangle.development]
            triangle.rows[origin] = (line, [origin, *(_FILLER.sub("", amount) for amount in amounts)])
            title_cells = []
        else:
            title_cells += [cell for cell in cells if cell]
    return [triangle for triangle in triangles if triangle.rows]


def _development_labels(cells: list[str], by_year: bool) -> dict[int, str]:
    group = "year" if by_year else "delay"
    labels = {}
    for position, cell in enumerate(cells):
        match = _COLUMN.fullmatch(cell)
        if match and match[group]:
            labels[position] = match[group]
    return labels


def _origin_label(cells: list[str]) -> str | None:
    for cell in cells[:2]:
        if match := _ORIGIN.fullmatch(cell):
            return match[1]
    return None


def _triangles_by_kind(sheet: Sheet, triangles: list[_Triangle], is_solvency: bool) -> dict[_Kind, _Triangle]:
    """The triangles that can be used. Each of the others gives a warning."""
    kinds = _SOLVENCY_KINDS if is_solvency else _SCHEDULE_P_KINDS
    by_kind: dict[_Kind, _Triangle] = {}
    for triangle in triangles:
        title = triangle.title.lower().replace("losses were incurred", "") or sheet.tab.lower()
        kind = next((kind for pattern, kind in kinds.items() if re.search(pattern, title)), None)
        if kind is None:
            reason = "is neither paid nor case reserves"
            if is_solvency:
                reason += ", gross"
            _warn_not_read(sheet, triangle, reason)
        elif kind in by_kind:
            raise InputError(
                f"{sheet.name}, line {triangle.line}: a second line of business. Give each its own sheet."
            )
        else:
            by_kind[kind] = triangle

    with_bulk = by_kind.pop(_Kind.INCURRED_WITH_BULK, None)
    bulk = by_kind.pop(_Kind.BULK, None)
    if with_bulk and bulk:
        by_kind[_Kind.CUMULATIVE_INCURRED] = _subtract_bulk(sheet, with_bulk, bulk)
    elif unpaired := with_bulk or bulk:
        reason = "includes IBNR: case-incurred needs both Part 2 and Part 4, on one sheet"
        _warn_not_read(sheet, unpaired, reason)
    if not by_kind:
        raise InputError(sheet.findings[-1].message)
    return by_kind


def _warn_not_read(sheet: Sheet, triangle: _Triangle, reason: str) -> None:
    message = f"{sheet.name}, line {triangle.line}: this triangle was not read, as it {reason}."
    sheet.findings.append(Finding("warning", "triangle_not_read", message))


def _subtract_bulk(sheet: Sheet, with_bulk: _Triangle, bulk: _Triangle) -> _Triangle:
    """Case-incurred is Schedule P's Part 2 less its Part 4."""
    has_same_columns = list(with_bulk.development.values()) == list(bulk.development.values())
    if not has_same_columns or with_bulk.rows.keys() != bulk.rows.keys():
        raise InputError(f"{sheet.name}, line {bulk.line}: Part 4 has other years than Part 2.")
    rows = {}
    for origin, (line, incurred_cells) in with_bulk.rows.items():
        bulk_line, bulk_cells = bulk.rows[origin]
        pairs = list(zip(incurred_cells[1:], bulk_cells[1:], strict=True))
        texts = [text for pair in pairs for text in pair if text]
        try:
            values = parse_numbers(texts, "point", None).values
        except BadValue as bad_value:
            raise bad_value.at(f"{sheet.name}, line {line} or {bulk_line}") from None
        cells = [origin]
        for incurred_text, bulk_text in pairs:
            if incurred_text:
                cells.append(f"{values[incurred_text] - values.get(bulk_text, 0):.2f}")
            else:
                cells.append("")
        rows[origin] = (line, cells)
    return replace(with_bulk, rows=rows)


def _lay_out(sheet: Sheet, triangles: dict[_Kind, _Triangle], is_in_thousands: bool) -> Sheet:
    """A sheet with a title, a header and rows for each triangle, below any title that gives the date."""
    rows: list[SheetRow] = []
    for kind, triangle in triangles.items():
        title = f"{kind.value} in thousands" if is_in_thousands else kind.value
        rows.append((triangle.line, [title]))
        rows.append((triangle.line, ["origin", *triangle.development.values()]))
        rows += triangle.rows.values()
    first_title, header_row, *body = rows
    titles = [
        (line, cells) for line, cells in sheet.headings if re.search(r"(?i)\bas (at|of)\b", " ".join(cells))
    ]
    titles.append(first_title)
    return replace(sheet, top=[*titles, header_row], header=header_row[1], rest=iter(body), headings=titles)
