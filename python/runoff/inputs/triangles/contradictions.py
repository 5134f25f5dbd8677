"""Readings of a triangle that its own figures contradict, whatever its titles say."""

import re

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.inputs.mapping import titles
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.inputs.triangles.triangle_table import KEYS, TextTable
from runoff.settings import MEASURES
from runoff.sql_text import identifier, literal


def check_not_ratios(table: TextTable) -> None:
    """Before the cells are read as numbers, as a ratio may be written with a per cent sign."""
    if table.settings.measure or "amount" not in table.columns:
        return
    cells = [text for column in table.columns["amount"] for text in table.frame[column] if text]
    is_small = all(re.fullmatch(r"-?\d?([.,]\d+(e[-+]?\d+)?)?|.*%", text) for text in cells)
    said = " ".join(title for sheet in table.source.sheets.values() for title in titles.of_sheet(sheet))
    premiums = [text for column in table.columns.get("premium", []) for text in table.frame[column] if text]
    is_dwarfed = bool(premiums) and all(len(re.sub(r"\D", "", text.split(".")[0])) > 3 for text in premiums)
    is_called_ratio = (
        re.search(r"(?i)loss ratio|% of (\w+ )?premium", said) and len(table.columns["amount"]) == 1
    )
    is_called_ratio = is_called_ratio and all(
        re.fullmatch(r"-?[12]?\d?\d?([.,]\d+(e0)?)?%?", text) for text in cells
    )
    if is_called_ratio or (is_small and (is_dwarfed or any("%" in text for text in cells))):
        message = f"{table.source.name}: its cells look like loss ratios, and not money. Set measure."
        raise AmbiguousInput(message, "measure", [*MEASURES[2:], *MEASURES[:2]])


def check_is_paid(table: TextTable, cells: pd.DataFrame) -> None:
    """Where nothing names it. Paid starts low and seldom falls. Incurred starts near its end."""
    if not any(finding.code == "measure_assumed" for finding in table.findings):
        return
    rows = cells.dropna(subset="paid").assign(paid=cells.paid.abs()).groupby(ROW).paid
    steps, growth = rows.diff().dropna(), (rows.max() / rows.first())[rows.count() > 1]
    if (steps < 0).sum() > 1 and (steps < 0).mean() >= 0.2 and growth.median() < 1.3:
        cause = "nothing says what the triangle holds, and it falls too often to be taken for paid"
        raise AmbiguousInput(f"{table.source.name}: {cause}. Set measure.", "measure", ["incurred", "paid"])


def _totals_among(cells: pd.DataFrame) -> list[str]:
    """A segment whose every cell is the sum of all the others', to within their rounding."""
    if cells.segment.nunique() < 3:
        return []
    amounts = cells.set_index(KEYS)[[name for name in ("paid", "incurred") if name in cells]].stack()
    by_segment = pd.DataFrame(amounts.unstack("segment")).fillna(0)
    whole, slack = by_segment.sum(axis=1), 0.5 * by_segment.shape[1]
    is_total = (2 * by_segment).sub(whole, axis=0).abs().le(slack).all() & (whole.abs().max() > 100 * slack)
    return [str(name) for name in is_total.index[is_total]] if is_total.sum() == 1 else []


def check_no_total(table: TextTable, cells: pd.DataFrame) -> None:
    for segment in _totals_among(cells):
        (column, *more), frame = table.columns["segment"], table.frame
        message = (
            f"{table.source.name}: '{segment}' is the sum of the other segments, so all would count twice."
        )
        if column in (wide.BOOK, wide.SHEET) and not more:
            sheets = frame[wide.SHEET][frame[column] == segment].unique()
            raise AmbiguousInput(
                f"{message} Give its sheets as ignore in the setting tables.", "tables", list(sheets)
            )
        if more:
            raise InputError(f"{message} Leave it out with the setting where.")
        test = f"{identifier(column)} is distinct from {literal(segment)}"
        raise AmbiguousInput(f"{message} Leave it out with the setting where.", "where", [test])


def check_origins_run_down(table: TextTable, cells: pd.DataFrame) -> None:
    is_numbered = any(finding.code == "plain_origins" for finding in table.findings)
    if is_numbered and (cells.period - cells.origin_month).abs().min() > 36 and wide.ACROSS in table.frame:
        raise InputError(f"{table.source.name}: its origins seem to run across, and its development down.")
