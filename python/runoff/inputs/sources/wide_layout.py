"""Where the triangles are on a sheet whose development runs across.

A sheet is cut into blocks from top to bottom, and each block into panels from left to right. A panel of a
block is one triangle.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from runoff.errors import InputError
from runoff.inputs.mapping import labels, role_of, titles
from runoff.reading import BLANKS, TOTAL, UNSAVED, Sheet, SheetRow, is_number, squash
from runoff.settings import Settings

_SUMMARY_LABEL = re.compile(
    r"\b(ldfs?|cdfs?|factors?|ratios?|link|avg|average|mean|selected|weighted|wtd|tail|latest|last|ult"
    r"|ultimate|ata)\b|%",
    re.IGNORECASE,
)


@dataclass
class Block:
    """Rows under one header and one set of titles."""

    header: list[str]
    titles: list[list[str]]
    rows: list[SheetRow] = field(default_factory=list)


@dataclass(frozen=True)
class Panel:
    """One triangle's columns, by position."""

    development: dict[int, str]  # the label of each column of amounts
    other_columns: list[int]  # origins, segments, premiums and the like
    measure: str  # from labels such as "Paid 12"
    title_span: range  # the columns in which the panel's titles stand


def cell_at(cells: list[str], position: int) -> str:
    """The cell, or an empty string if the row stops short of it."""
    return cells[position] if position < len(cells) else ""


def has_banded_header(sheet: Sheet) -> bool:
    """Whether what passed for the header is a row of headings, merged over development periods below."""
    next_row = sheet.peek()
    _, header_cells = sheet.top[-1]
    development = [position for position, cell in enumerate(next_row) if labels.is_development_label(cell)]
    under_blanks = [position for position in development if not cell_at(header_cells, position)]
    is_mostly_merged = len(under_blanks) >= max(len(development) / 2, 2)
    return labels.is_wide(next_row) and is_mostly_merged and not re.search(r"\d", next_row[0])


def find_blocks(sheet: Sheet, left_out: list[int]) -> Iterator[Block]:
    """The sheet's blocks. The lines of any titles below the first header are added to `left_out`."""
    if not labels.is_wide(sheet.header):
        _merge_banded_header(sheet)
    block = Block(sheet.header, [cells for _, cells in sheet.headings])
    for line, cells in sheet.filled_rows():
        development = [i for i, name in enumerate(block.header) if labels.heads_development(name)]
        has_origin = any(map(_may_be_origin, cells[: min(development, default=1)]))
        values = [cell_at(cells, position) for position in development]
        repeats_header = values[:2] == [block.header[position] for position in development[:2]]
        is_header = (
            not has_origin and labels.is_wide(cells) and (repeats_header or "origin" in map(role_of, cells))
        )
        has_amounts = any(is_number(value) or value.startswith(("#", UNSAVED)) for value in values)
        if not is_header and (has_origin or has_amounts):
            block.rows.append((line, cells))
            continue
        if block.rows:
            yield block
            block = Block(block.header, [])
        if is_header:
            block.header = cells
        else:
            # A header of spans, such as 12-24, is a title too: it marks what follows as factors.
            first_value = next(filter(None, values), "")
            block.titles.append([first_value] if titles.is_of_factors(first_value) else cells)
            left_out.append(line)
    is_only_a_header = block.header is sheet.header and not left_out
    if block.rows or is_only_a_header:
        yield block


def _merge_banded_header(sheet: Sheet) -> None:
    """Make the row below the header the header, with its blank cells filled from above."""
    sheet.headings = list(sheet.top)
    sheet.top = [*sheet.top, next(sheet.filled_rows())]
    (_, upper_cells), (_, lower_cells) = sheet.top[-2:]
    sheet.header = [cell or cell_at(upper_cells, position) for position, cell in enumerate(lower_cells)]


def _may_be_origin(text: str) -> bool:
    long_words = re.findall(r"[^\W\d]{4,}", text)
    is_prose = len(long_words) > 1 or bool(titles.measures_in(text))
    is_dated = labels.PRIOR.search(text) or re.search(r"\d|^N$", text)
    return bool(is_dated) and not is_prose and not _SUMMARY_LABEL.search(text)


def find_panels(source: str, block: Block) -> list[Panel]:
    header = block.header
    groups = _development_groups(header)
    amount_columns = {position for _, development in groups for position in development}
    other_columns = [
        position
        for position in range(len(header))
        if position not in amount_columns and any(cell_at(cells, position) for _, cells in block.rows)
    ]
    panels = []
    start = 0
    for number, (measure, development) in enumerate(groups, 1):
        first, last = min(development), max(development)
        intruders = [position for position in other_columns if first < position < last]
        if intruders:
            raise _not_a_period_error(source, header[intruders[0]])
        end = len(header) if number == len(groups) else last + 1
        panel_columns = [position for position in other_columns if start <= position < end]
        if not any(position < first for position in panel_columns):
            # The panel has no origins, so it shares the columns at the left of the sheet.
            shared_columns = [position for position in other_columns if position < min(amount_columns)]
            panel_columns = shared_columns + panel_columns
        panels.append(Panel(development, panel_columns, measure, range(start, end)))
        start = end
    return panels


def _development_groups(header: list[str]) -> list[tuple[str, dict[int, str]]]:
    """Each triangle's measure, and its development labels by position.

    A new triangle starts where a development period comes round again, or where the measure changes.
    """
    groups: list[tuple[str, dict[int, str]]] = []
    current_measure = None
    current_labels: dict[int, str] = {}
    for position, name in enumerate(header):
        measure, label = labels.split_label(name)
        if not labels.is_development_label(label):
            continue
        if measure != current_measure or label in current_labels.values():
            current_measure = measure
            current_labels = {}
            groups.append((measure, current_labels))
        current_labels[position] = label
    if len({measure for measure, _ in groups}) <= 1:
        return groups
    # The measures may alternate, as in Paid 12, Incurred 12, Paid 24.
    by_measure: dict[str, dict[int, str]] = {}
    for measure, development in groups:
        by_measure.setdefault(measure, {}).update(development)
    return list(by_measure.items())


def origin_column(source: str, block: Block, panel: Panel, settings: Settings) -> int:
    """The position of the column that is named for origins or, failing that, the first column of periods."""
    header = block.header
    leading = [position for position in panel.other_columns if position < min(panel.development)]
    if not leading:
        raise InputError(f"{source}: a wide triangle needs its origins in a column before the amounts.")
    stated_origins = set(map(squash, settings.columns.get("origin", [])))
    by_setting = [position for position in leading if squash(header[position]) in stated_origins]
    by_name = [position for position in leading if role_of(header[position]) == "origin"]
    without_role = [i for i in leading if i not in by_setting and not role_of(header[i])]
    by_value = [position for position in without_role if _may_be_origin(cell_at(block.rows[0][1], position))]
    origin = (by_setting or by_name or by_value or leading[-1:])[0]

    # A mistyped first development period must not cost the triangle a column.
    stated_names = {squash(name) for names in settings.columns.values() for name in names}
    for position in without_role:
        if position > origin and squash(header[position]) not in stated_names:
            values = [cell_at(cells, position) for _, cells in block.rows]
            if all(is_number(value) for value in values if value):
                raise _not_a_period_error(source, header[position])
    return origin


def _not_a_period_error(source: str, column: str) -> InputError:
    return InputError(
        f"{source}: column '{column}' stands among the amounts, but is not a development period."
    )


def titles_above(block: Block, panel: Panel, panel_count: int) -> list[str]:
    """The panel's titles, nearest first. Panels that stand side by side each have the cells above them."""
    texts = []
    for cells in reversed(block.titles):
        if panel_count > 1:
            cells = cells[panel.title_span.start : panel.title_span.stop]
        texts.append(" ".join(filter(None, cells)))
    return texts


def origin_rows(block: Block, panel: Panel, origin: int, left_out: list[int]) -> Iterator[SheetRow]:
    """The panel's rows, less totals and factors, whose lines are added to `left_out`.

    A row with a mistyped origin stays, so that it gives an error later.
    """
    rows = [(line, cells) for line, cells in block.rows if _has_values(cells, panel)]
    origin_lines = [line for line, cells in rows if _may_be_origin(cell_at(cells, origin))]
    last_origin_line = max(origin_lines, default=0)
    previous_row: list[str] = []
    for line, cells in rows:
        label_cells = [cell_at(cells, position) for position in (origin, *panel.other_columns)]
        label = next(filter(None, label_cells), "")
        is_footer = line > last_origin_line and not re.search(r"\d", label)
        if TOTAL.match(label) or _SUMMARY_LABEL.search(label) or is_footer:
            left_out.append(line)
            continue
        # A pivot table names a segment or a measure only on its first row.
        leading_cells = [cell or cell_at(previous_row, i) for i, cell in enumerate(cells[:origin])]
        previous_row = leading_cells + cells[origin:]
        yield line, _without_fillers(previous_row, panel)


def _has_values(cells: list[str], panel: Panel) -> bool:
    return any(cell_at(cells, position).lower() not in BLANKS for position in panel.development)


def _without_fillers(cells: list[str], panel: Panel) -> list[str]:
    """Blank the XXX and #N/A that fill the future. An #N/A among known cells stays, and gives an error."""
    numbers = [position for position in panel.development if is_number(cell_at(cells, position))]
    last_number = max(numbers, default=len(cells))
    cleaned = list(cells)
    for position in panel.development:
        cell = cell_at(cells, position)
        if cell.lower() == "xxx" or (cell == "#N/A" and position > last_number):
            cleaned[position] = ""
    return cleaned


def check_width(sheet: Sheet, block: Block, panels: list[Panel]) -> None:
    """An origin's row must not have values beyond the last column name."""
    for line, cells in block.rows:
        if not any(cells[len(block.header) :]):
            continue
        if any(map(_may_be_origin, cells[: min(panels[0].development)])):
            raise InputError(
                f"{sheet.name}, line {line}: {len(cells)} values under {len(block.header)} column names. "
                "A value that holds the separator may lack quotes."
            )
