"""Each segment's calendar and price factors, as the rest of the graph takes them."""

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.findings import Finding
from runoff.inputs.claims import calendars
from runoff.inputs.intake import Intake
from runoff.inputs.judgement import price_factors
from runoff.inputs.summary import Summary
from runoff.inputs.triangles import TriangleInput
from runoff.tables import schema

# Nothing is known of `unseen` months, which fall between snapshots. Triangles that are made from
# claims have their `diagonals` in the months given.
CALENDARS = schema(
    "segment varchar, first_month integer, valuation_month integer, grain integer, "
    "development_months integer, triangle_grain integer, fiscal_offset integer, unseen integer[], "
    "diagonals integer[], uneven boolean, has_accident_dates integer, has_claims integer, "
    "has_estimate_history boolean, is_underwriting boolean, is_premium_earned boolean"
)
PRICE_FACTORS = schema("segment varchar, period integer, factor double")


def calendars_of(intake: Intake, summary: Summary) -> pd.DataFrame:
    own = _of_triangles(intake.triangles) if intake.triangles else _of_claims(summary)
    return own.assign(has_estimate_history=intake.has_estimate_history)


def prices_of(calendars: pd.DataFrame, assumptions: Assumptions) -> tuple[pd.DataFrame, list[Finding]]:
    valued = dict(zip(calendars.segment, calendars.valuation_month, strict=True))
    return price_factors(assumptions, calendars.set_index("segment").first_month, valued)


def _of_triangles(given: TriangleInput) -> pd.DataFrame:
    own = given.cells.groupby("segment").period.agg(first_month="min", valuation_month="max").reset_index()
    spacings = [given.spacings[segment] for segment in own.segment]
    own["grain"] = own["development_months"] = [spacing.step for spacing in spacings]
    own["uneven"] = [bool(spacing.uneven) for spacing in spacings]
    own["unseen"] = own["diagonals"] = pd.Series([[] for _ in spacings])
    own["is_underwriting"], own["is_premium_earned"] = given.is_underwriting, given.is_premium_earned
    return own.assign(triangle_grain=given.origin_months, fiscal_offset=0, has_accident_dates=1, has_claims=0)


def _of_claims(summary: Summary) -> pd.DataFrame:
    grid = summary.parameters
    rows, cells = calendars.rows_by_month(summary.profile), summary.cells
    first = cells.groupby("segment").period.min()
    entries = cells[cells.flow.isin(["new", "late"]) & (cells.period > cells.segment.map(first))]
    late_share = (entries.claims * (entries.flow == "late")).groupby(entries.segment).sum()
    late_share /= entries.groupby("segment").claims.sum()
    months, found = grid["triangle_grain"], []
    for segment, calendar in summary.calendars.items():
        if segment not in first:
            continue  # all of its claims moved to another segment
        start, valuation = int(first[segment]), calendar.valuation_month
        unseen = set(calendars.unseen_months(rows[segment], calendar, late_share.get(segment, 0.0)))
        # Cells exist only at the ends of the states' periods.
        ends = set(range(valuation, start - 1, -calendar.grain))
        periods = calendars.diagonals(start, valuation, ends - unseen, months, grid["fiscal_offset"])
        uneven = periods != list(range(valuation, start - 1, -months))
        found.append((segment, start, valuation, calendar.grain, sorted(unseen & ends), periods, uneven))
    names = ["segment", "first_month", "valuation_month", "grain", "unseen", "diagonals", "uneven"]
    shared = {name: grid[name] for name in ("triangle_grain", "fiscal_offset", "has_accident_dates")}
    shared |= {"is_underwriting": False, "is_premium_earned": False}
    return pd.DataFrame(found, columns=names).assign(development_months=months, has_claims=1, **shared)
