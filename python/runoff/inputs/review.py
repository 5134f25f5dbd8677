"""What the rest of the graph needs to know about the input, once its claims are reduced."""

from dataclasses import dataclass

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.findings import Finding, after_acceptance
from runoff.inputs import calendars, parameters
from runoff.inputs.audit import audit
from runoff.inputs.intake import Intake
from runoff.inputs.prices import price_factors
from runoff.inputs.triangles import TriangleInput
from runoff.settings import Settings


@dataclass(frozen=True)
class Reviewed:
    grid: dict[str, int]  # what all segments share
    # By segment: valuation_month, grain, development_months, the months that were `unseen`
    # between snapshots, and whether its diagonals are `uneven`.
    calendars: pd.DataFrame
    diagonals: pd.DataFrame  # segment and period, for the triangles that are made from claims
    price_factors: pd.DataFrame
    findings: list[Finding]


def review(intake: Intake, summary: pd.DataFrame, settings: Settings, assumptions: Assumptions) -> Reviewed:
    if intake.files:
        intake.files.check_unchanged()
    if given := intake.triangles:
        first, findings = given.cells.groupby("segment").period.min(), []
        own, diagonals = _of_triangles(given), pd.DataFrame()
        grid = {
            "valuation_month": int(given.cells.period.max()),
            "triangle_grain": given.origin_months,
            "fiscal_offset": 0,
            "has_accident_dates": 1,
            "has_claims": 0,
        }
    else:
        parameters.check_profile(intake.name, summary[summary.part == "input"], settings)
        findings = audit(intake.name, summary, settings)
        first = summary[summary.part == "cell"].groupby("segment").period.min()
        grid = parameters.in_summary(summary) | {"has_claims": 1}
        own = _of_claims(summary, grid)
        diagonals = own[["segment", "period"]].explode("period")
    own = own.assign(triangle_grain=grid["triangle_grain"], fiscal_offset=grid["fiscal_offset"])
    valued = dict(zip(own.segment, own.valuation_month, strict=True))
    factors, price_findings = price_factors(assumptions, first, valued)
    findings = intake.findings + findings + after_acceptance(price_findings, settings.accept)
    return Reviewed(grid, own, diagonals, factors, findings)


def _of_triangles(given: TriangleInput) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "segment": segment,
            "valuation_month": valuation,
            "grain": given.spacings[str(segment)].step,
            "development_months": given.spacings[str(segment)].step,
            "unseen": (),
            "uneven": bool(given.spacings[str(segment)].uneven),
        }
        for segment, valuation in given.cells.groupby("segment").period.max().items()
    )


def _of_claims(summary: pd.DataFrame, grid: dict[str, int]) -> pd.DataFrame:
    rows, cells = calendars.rows_by_month(summary[summary.part == "input"]), summary[summary.part == "cell"]
    first = cells.groupby("segment").period.min()
    entries = cells[cells.code.isin(["new", "late"]) & (cells.period > cells.segment.map(first))]
    late_share = (entries.claims * (entries.code == "late")).groupby(entries.segment).sum()
    late_share /= entries.groupby("segment").claims.sum()
    months, found = grid["triangle_grain"], []
    for segment, calendar in parameters.calendars_in_summary(summary).items():
        if segment not in first:
            continue  # all of its claims moved to another segment
        start, valuation = int(first[segment]), calendar.valuation_month
        unseen = set(calendars.unseen_months(rows[segment], calendar, late_share.get(segment, 0.0)))
        # Cells exist only at the ends of the states' periods.
        ends = set(range(valuation, start - 1, -calendar.grain))
        periods = calendars.diagonals(start, valuation, ends - unseen, months, grid["fiscal_offset"])
        found.append(
            {
                "segment": segment,
                "valuation_month": valuation,
                "grain": calendar.grain,
                "development_months": months,
                "unseen": tuple(sorted(unseen & ends)),
                "uneven": periods != list(range(valuation, start - 1, -months)),
                "period": periods,
            }
        )
    return pd.DataFrame(found)
