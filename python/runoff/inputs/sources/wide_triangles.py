"""Triangles with development across, stacked or side by side, as one long table."""

from collections.abc import Iterator, Sequence

import pandas as pd

from runoff.errors import InputError
from runoff.inputs.mapping import labels, titles
from runoff.inputs.sources import named_tables, wide_layout
from runoff.inputs.sources.added_columns import ACROSS, AMOUNT, BOOK, NAMED, ORIGIN, SHEET, TITLE
from runoff.inputs.sources.wide_layout import Block, Panel, cell_at
from runoff.reading import Sheet, from_1904
from runoff.settings import Settings

Record = dict[str, object]


def is_wide_sheet(sheet: Sheet) -> bool:
    return labels.is_wide(sheet.header) or wide_layout.has_banded_header(sheet)


def lengthened(sheets: Sequence[Sheet], settings: Settings) -> pd.DataFrame:
    """The sheets' triangles as a table of text, with a row for each cell."""
    records = [record for sheet in sheets for record in _sheet_records(sheet, settings)]
    if not records:
        raise InputError(f"{sheets[0].name}: there are column names but no rows.")
    frame = pd.DataFrame(records)
    return frame.fillna("").astype({name: "str" for name in frame if name != "_line"})


def _sheet_records(sheet: Sheet, settings: Settings) -> Iterator[Record]:
    left_out: list[int] = []
    blocks = list(wide_layout.find_blocks(sheet, left_out))
    if not blocks:
        raise InputError(f"{sheet.name}: there are column names but no rows of amounts.")
    # Titles that name no measure are about the whole sheet.
    top_titles = [" ".join(cells) for cells in reversed(blocks[0].titles)]
    sheet_titles = [title for title in top_titles if not titles.measures_in(title)] + titles.names_of(sheet)
    sheet_name = titles.short_name(sheet)
    stated = named_tables.stated_measure_and_book(sheet, settings)
    stated_measure, book = stated or ("", titles.book_name(sheet_name))

    # By panel number. A triangle whose titles say nothing takes the name of the triangle above it.
    amount_names: dict[int, str] = {}
    for block in blocks:
        panels = wide_layout.find_panels(sheet.name, block)
        for number, panel in enumerate(panels):
            origin = wide_layout.origin_column(sheet.name, block, panel, settings)
            panel_titles = wide_layout.titles_above(block, panel, len(panels))
            nearest_title = next(filter(None, panel_titles), "")
            if titles.is_of_factors(nearest_title) and (len(blocks) > 1 or number > 0):
                if len(panels) == 1:
                    left_out += [line for line, _ in block.rows]
                continue
            name_above = amount_names.get(number, "")
            amount_names[number] = titles.column_name(
                [
                    stated_measure,
                    panel.measure,
                    block.header[origin],
                    *panel_titles,
                    name_above,
                    *sheet_titles,
                ]
            )
            description = {NAMED: amount_names[number], SHEET: sheet_name, BOOK: book, TITLE: nearest_title}
            yield from _panel_records(sheet, block, panel, origin, description, left_out)
        wide_layout.check_width(sheet, block, panels)
    sheet.note_left_out(sorted(set(left_out)))


def _panel_records(
    sheet: Sheet, block: Block, panel: Panel, origin: int, description: dict[str, str], left_out: list[int]
) -> Iterator[Record]:
    """A record for each cell of one triangle. `origin` is the position of its column of origins."""
    with_usual_serial = from_1904 if sheet.is_1904 else str
    detail_positions = {}
    for position in panel.other_columns:
        if position != origin:
            detail_positions[block.header[position] or f"column {position + 1}"] = position
    for line, cells in wide_layout.origin_rows(block, panel, origin, left_out):
        sheet.check_saved(
            [cell_at(cells, position) for position in (*panel.other_columns, *panel.development)]
        )
        details = {name: cell_at(cells, position) for name, position in detail_positions.items()}
        for position, label in panel.development.items():
            yield {
                ORIGIN: with_usual_serial(cell_at(cells, origin)),
                ACROSS: with_usual_serial(label),
                AMOUNT: cell_at(cells, position),
                **details,
                **description,
                "_file": sheet.name,
                "_line": line,
            }
