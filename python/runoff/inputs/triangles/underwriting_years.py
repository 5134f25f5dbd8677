"""Are a triangle's origins the years in which accidents happened, or those in which policies began?"""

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
_SPAN = re.compile(r"\d[/.]\d+[/.]\d.*[-–]| to ")  # one insured's own policy, whose accidents fall within it


def are_underwriting(table: TextTable, cells: pd.DataFrame, origin_months: int) -> bool:
    """By the setting origins; by their heading; or because their premium grows after they end."""
    if table.settings.origins:
        return table.settings.origins == "underwriting"
    origin = table.columns["origin"][0]
    headings = [origin] if origin != wide.ORIGIN else table.source.header
    titled = [
        text for sheet in table.source.sheets.values() for text in (*titles.of_sheet(sheet), *sheet.header)
    ]
    for texts in (headings, titled if origin == wide.ORIGIN or origin.lower() == "origin" else []):
        said = " | ".join(" ".join(words(text)) for text in texts)
        if _ACCIDENT.search(said):
            return False
        if _UNDERWRITING.search(said):
            return True
        if _POLICY_YEAR.search(said):
            return not _SPAN.search(table.frame[origin].iloc[0])
    ended = cells[cells.period >= cells.origin_month + origin_months - 1]
    return bool(len(growing := _growing(ended, 1.5)) and growing.all())


def _growing(cells: pd.DataFrame, times: float) -> "pd.Series[bool]":
    """By segment: most origins' premium has grown by over that much."""
    rows = cells.reindex(columns=[*ROW, "premium"]).dropna().groupby(ROW).premium
    return (rows.last() > times * rows.first())[rows.count() > 1].groupby("segment").mean() >= 0.5


def is_premium_earned(table: TextTable) -> bool:
    return any("earned" in words(column) for column in table.columns.get("premium", []))


def developing_premium(cells: pd.DataFrame) -> list[Finding]:
    """For accident years, whose premium is taken as it stands."""
    message = (
        "Premium is still developing, so the newest origins' is not yet whole. The methods on premium use it "
        "as it stands, and fall short. Give each origin's ultimate premium in the table premiums or, if "
        "these are underwriting years, set origins=underwriting."
    )
    growing = _growing(cells, 1.05)
    return [Finding("warning", "premium_developing", message, str(own)) for own in growing.index[growing]]
