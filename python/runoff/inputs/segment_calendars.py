"""Each segment's calendar and price factors, as the rest of the graph takes them."""

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.findings import Finding
from runoff.inputs.claims import calendars
from runoff.inputs.intake_result import Intake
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
    table = _of_triangles(intake.triangles) if intake.triangles else _of_claims(summary)
    return table.assign(has_estimate_history=intake.has_estimate_history)


def prices_of(calendars: pd.DataFrame, assumptions: Assumptions) -> tuple[pd.DataFrame, list[Finding]]:
    valuation_months = dict(zip(calendars.segment, calendars.valuation_month, strict=True))
    return price_factors(assumptions, calendars.set_index("segment").first_month, valuation_months)


def _of_triangles(triangles: TriangleInput) -> pd.DataFrame:
    periods = triangles.cells.groupby("segment").period
    table = periods.agg(first_month="min", valuation_month="max").reset_index()
    spacings = [triangles.spacings[segment] for segment in table.segment]
    steps = [spacing.step for spacing in spacings]
    no_months = pd.Series([[] for _ in spacings])
    return table.assign(
        grain=steps,
        development_months=steps,
        uneven=[bool(spacing.uneven) for spacing in spacings],
        unseen=no_months,
        diagonals=no_months,
        is_underwriting=triangles.is_underwriting,
        is_premium_earned=triangles.is_premium_earned,
        triangle_grain=triangles.origin_months,
        fiscal_offset=0,
        has_accident_dates=1,
        has_claims=0,
    )


def _of_claims(summary: Summary) -> pd.DataFrame:
    origin_months = summary.parameters["triangle_grain"]
    fiscal_offset = summary.parameters["fiscal_offset"]
    row_counts = calendars.rows_by_month(summary.profile)
    first_months = summary.cells.groupby("segment").period.min()
    late_shares = _late_shares(summary.cells, first_months)

    rows = []
    for segment, calendar in summary.calendars.items():
        if segment not in first_months:
            continue  # All of this segment's claims moved to another segment.
        first_month = int(first_months[segment])
        valuation_month = calendar.valuation_month
        unseen_months = set(
            calendars.unseen_months(row_counts[segment], calendar, late_shares.get(segment, 0.0))
        )
        # Cells exist only at the ends of the states' periods.
        period_ends = set(range(valuation_month, first_month - 1, -calendar.grain))
        diagonals = calendars.diagonals(
            first_month, valuation_month, period_ends - unseen_months, origin_months, fiscal_offset
        )
        is_uneven = diagonals != list(range(valuation_month, first_month - 1, -origin_months))
        unseen_ends = sorted(unseen_months & period_ends)
        rows.append(
            (segment, first_month, valuation_month, calendar.grain, unseen_ends, diagonals, is_uneven)
        )

    columns = ["segment", "first_month", "valuation_month", "grain", "unseen", "diagonals", "uneven"]
    return pd.DataFrame(rows, columns=columns).assign(
        development_months=origin_months,
        has_claims=1,
        triangle_grain=origin_months,
        fiscal_offset=fiscal_offset,
        has_accident_dates=summary.parameters["has_accident_dates"],
        is_underwriting=False,
        is_premium_earned=False,
    )


def _late_shares(cells: pd.DataFrame, first_months: "pd.Series[int]") -> "pd.Series[float]":
    """Of the claims that enter each segment after its first period, the share that is first seen late."""
    is_after_first_period = cells.period > cells.segment.map(first_months)
    entries = cells[cells.flow.isin(["new", "late"]) & is_after_first_period]
    late_claims = entries.claims.where(entries.flow == "late", 0)
    return late_claims.groupby(entries.segment).sum() / entries.groupby("segment").claims.sum()
