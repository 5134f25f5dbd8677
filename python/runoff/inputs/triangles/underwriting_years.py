"""Whether a triangle's origins are the years in which accidents happened or in which policies began."""

import re

import pandas as pd

from runoff.findings import Finding
from runoff.inputs.mapping import titles
from runoff.inputs.sources import wide_triangles as wide
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.inputs.triangles.triangle_table import TextTable
from runoff.reading import words

_UNDERWRITING = re.compile(
    r"\b(underwriting|u ?w) ?(year|yr|period|quarter|month)|\b(uw|uwy|uy|yoa|years? of account)\b"
)
_POLICY_YEAR = re.compile(r"\bpolicy (year|yr)")
_ACCIDENT = re.compile(r"\b(accident|loss|occurrence|report) (year|yr|period|quarter|month)|\bay\b")
_DATE_RANGE = re.compile(r"\d[/.]\d+[/.]\d.*[-–]| to ")
# Premium that grows by more than this factor after its origin has ended marks underwriting years.
_UNDERWRITING_GROWTH = 1.5
# Premium that grows by more than this factor along its row is still developing.
_DEVELOPING_GROWTH = 1.05


def are_underwriting(table: TextTable, cells: pd.DataFrame, origin_months: int) -> bool:
    """Decide by the setting `origins`, or else by the headings, or else by how premium grows."""
    if table.settings.origins:
        return table.settings.origins == "underwriting"
    origin_column = table.columns["origin"][0]
    for headings in _headings_about_origins(table, origin_column):
        text = " | ".join(" ".join(words(heading)) for heading in headings)
        if _ACCIDENT.search(text):
            return False
        if _UNDERWRITING.search(text):
            return True
        if _POLICY_YEAR.search(text):
            # A range of dates is one insured's policy, whose accidents all fall within that range.
            return not _DATE_RANGE.search(table.frame[origin_column].iloc[0])
    after_origin_end = cells[cells.period >= cells.origin_month + origin_months - 1]
    grows = _premium_grows(after_origin_end, _UNDERWRITING_GROWTH)
    return bool(len(grows) and grows.all())


def _headings_about_origins(table: TextTable, origin_column: str) -> list[list[str]]:
    """Groups of headings that may say what the origins are, with the most telling group first."""
    sheet_headings = []
    for sheet in table.source.sheets.values():
        sheet_headings += [*titles.of_sheet(sheet), *sheet.header]
    if origin_column == wide.ORIGIN:
        return [table.source.header, sheet_headings]
    if origin_column.lower() == "origin":
        return [[origin_column], sheet_headings]
    return [[origin_column]]


def _premium_grows(cells: pd.DataFrame, factor: float) -> "pd.Series[bool]":
    """By segment, whether the premium of at least half of the origins grows by more than this factor."""
    rows = cells.reindex(columns=[*ROW, "premium"]).dropna().groupby(ROW).premium
    row_grows = (rows.last() > factor * rows.first())[rows.count() > 1]
    return row_grows.groupby("segment").mean() >= 0.5


def is_premium_earned(table: TextTable) -> bool:
    return any("earned" in words(column) for column in table.columns.get("premium", []))


def developing_premium(cells: pd.DataFrame) -> list[Finding]:
    """Warnings for accident years, whose premium is taken as it stands even if it is still developing."""
    message = (
        "Premium is still developing, so the newest origins' is not yet whole. The methods on premium use it "
        "as it stands, and fall short. Give each origin's ultimate premium in the table premiums or, if "
        "these are underwriting years, set origins=underwriting."
    )
    grows = _premium_grows(cells, _DEVELOPING_GROWTH)
    return [Finding("warning", "premium_developing", message, str(segment)) for segment in grows.index[grows]]
