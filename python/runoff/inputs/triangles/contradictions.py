"""Readings of a triangle that its figures contradict, whatever its titles say."""

import re

import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.inputs.mapping import titles
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles.triangle_amounts import LOSS_RATIO_MEASURES
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.inputs.triangles.triangle_table import KEYS, TextTable
from runoff.sql_text import identifier, literal

_ONE_DIGIT_OR_PERCENTAGE = re.compile(r"-?\d?([.,]\d+(e[-+]?\d+)?)?|.*%")
_BELOW_300 = re.compile(r"-?[12]?\d?\d?([.,]\d+(e0)?)?%?")
# A triangle is more like incurred than paid if this share of its steps fall and its rows grow by less.
_INCURRED_SHARE_OF_FALLS = 0.2
_INCURRED_GROWTH = 1.3
# A total is recognised only in amounts that are this many times larger than their rounding.
_LEAST_MULTIPLE_OF_ROUNDING = 100
# If no cell is this young, in months, the numbers that were taken for origins are really ages.
_OLDEST_FIRST_AGE = 36


def check_not_ratios(table: TextTable) -> None:
    """This check runs before the cells are read as numbers, as a ratio may have a per cent sign."""
    if table.settings.measure or "amount" not in table.columns:
        return
    cells = _filled_texts(table, "amount")
    premiums = _filled_texts(table, "premium")
    are_small = all(map(_ONE_DIGIT_OR_PERCENTAGE.fullmatch, cells))
    are_premiums_large = bool(premiums) and all(map(_reaches_thousands, premiums))
    look_like_ratios = are_small and (are_premiums_large or any("%" in text for text in cells))

    all_titles = " ".join(title for sheet in table.source.sheets.values() for title in titles.of_sheet(sheet))
    are_titled_as_ratios = (
        re.search(r"(?i)loss ratio|% of (\w+ )?premium", all_titles)
        and len(table.columns["amount"]) == 1
        and all(map(_BELOW_300.fullmatch, cells))
    )
    if are_titled_as_ratios or look_like_ratios:
        message = f"{table.source.name}: its cells look like loss ratios, and not money. Set measure."
        raise AmbiguousInput(message, "measure", [*LOSS_RATIO_MEASURES, "paid", "incurred"])


def _filled_texts(table: TextTable, role: str) -> list[str]:
    texts = []
    for column in table.columns.get(role, []):
        texts += [text for text in table.frame[column] if text]
    return texts


def _reaches_thousands(text: str) -> bool:
    return len(re.sub(r"\D", "", text.split(".")[0])) > 3


def check_is_paid(table: TextTable, cells: pd.DataFrame) -> None:
    """A triangle that was assumed to be paid must look like paid.

    Paid starts low and seldom falls. Incurred starts near its final value.
    """
    if not any(finding.code == "measure_assumed" for finding in table.findings):
        return
    rows = cells.dropna(subset="paid").assign(paid=cells.paid.abs()).groupby(ROW).paid
    falls = rows.diff().dropna() < 0
    growth = (rows.max() / rows.first())[rows.count() > 1]
    if falls.sum() > 1 and falls.mean() >= _INCURRED_SHARE_OF_FALLS and growth.median() < _INCURRED_GROWTH:
        cause = "nothing says what the triangle holds, and it falls too often to be taken for paid"
        raise AmbiguousInput(f"{table.source.name}: {cause}. Set measure.", "measure", ["incurred", "paid"])


def _total_segment(cells: pd.DataFrame) -> str | None:
    """The one segment whose every cell is the sum of the other segments' cells, to within rounding."""
    if cells.segment.nunique() < 3:
        return None
    measures = [name for name in ("paid", "incurred") if name in cells]
    amounts = cells.set_index(KEYS)[measures].stack()
    by_segment = pd.DataFrame(amounts.unstack("segment")).fillna(0)
    all_segments = by_segment.sum(axis=1)
    rounding = 0.5 * by_segment.shape[1]
    # A segment that is the sum of the others is half of the sum of them all.
    is_half = (2 * by_segment).sub(all_segments, axis=0).abs().le(rounding).all()
    is_large_enough = all_segments.abs().max() > _LEAST_MULTIPLE_OF_ROUNDING * rounding
    totals = is_half.index[is_half]
    return str(totals[0]) if is_large_enough and len(totals) == 1 else None


def check_no_total(table: TextTable, cells: pd.DataFrame) -> None:
    segment = _total_segment(cells)
    if segment is None:
        return
    message = f"{table.source.name}: '{segment}' is the sum of the other segments, so all would count twice."
    if len(table.columns["segment"]) > 1:
        raise InputError(f"{message} Leave it out with the setting where.")
    (column,) = table.columns["segment"]
    if column in (wide.BOOK, wide.SHEET):
        sheets = table.frame[wide.SHEET][table.frame[column] == segment].unique()
        advice = "Give its sheets as ignore in the setting tables."
        raise AmbiguousInput(f"{message} {advice}", "tables", list(sheets))
    condition = f"{identifier(column)} is distinct from {literal(segment)}"
    raise AmbiguousInput(f"{message} Leave it out with the setting where.", "where", [condition])


def check_origins_run_down(table: TextTable, cells: pd.DataFrame) -> None:
    are_origins_numbered = any(finding.code == "plain_origins" for finding in table.findings)
    if not are_origins_numbered or wide.ACROSS not in table.frame:
        return
    if (cells.period - cells.origin_month).abs().min() > _OLDEST_FIRST_AGE:
        raise InputError(f"{table.source.name}: its origins seem to run across, and its development down.")
