"""What the rest of the graph needs to know about the input, once its claims are reduced."""

from collections.abc import Iterator

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.findings import Finding, after_acceptance
from runoff.inputs.claims import calendars, parameters
from runoff.inputs.intake import Intake
from runoff.inputs.judgement import price_factors
from runoff.inputs.read_back import read_back
from runoff.inputs.summary import audit
from runoff.inputs.triangles import TriangleInput
from runoff.periods import last_day, this_month
from runoff.reading import check_unchanged
from runoff.settings import Settings
from runoff.tables import schema

# Nothing is known of `unseen` months, which fall between snapshots. Triangles that are made from
# claims have their `diagonals` in the months given.
CALENDARS = schema(
    "segment varchar, first_month integer, valuation_month integer, grain integer, "
    "development_months integer, triangle_grain integer, fiscal_offset integer, unseen integer[], "
    "diagonals integer[], uneven boolean, has_accident_dates integer, has_claims integer, "
    "has_estimate_history boolean"
)
PRICE_FACTORS = schema("segment varchar, period integer, factor double")


def review(
    intake: Intake, summary: pd.DataFrame, settings: Settings, assumptions: Assumptions
) -> list[Finding]:
    """Every finding about the input, errors included."""
    check_unchanged(intake.name, intake.stamps)
    if intake.triangles:
        message = "The transitional method cannot run: it needs a claim history, not a triangle."
        findings = [Finding("info", "method_not_run", message, method="transitional_state")]
    else:
        parameters.check_profile(intake.name, summary[summary.part == "input"], settings)
        findings = audit(intake.name, summary, settings)
    own = calendars_of(intake, summary)
    if not any(finding.severity == "error" for finding in findings):
        findings += read_back(intake, summary, own)
    is_numbered = any(finding.code == "plain_origins" for finding in intake.findings)
    if own.valuation_month.max() > this_month() and not is_numbered:
        message = (
            f"The valuation date, {last_day(own.valuation_month.max())}, is in the future. Look for a "
            "mistyped date or a placeholder, or set as_of."
        )
        findings.append(Finding("warning", "future_valuation", message))
    if assumptions.exchange_rates and not intake.rates:
        message = "The exchange_rates were not used: that needs reporting_currency, and a currency column."
        findings.append(Finding("warning", "rates_not_used", message))
    _, price_findings = prices_of(own, assumptions)
    return [
        *intake.findings,
        *findings,
        *_valued_earlier(own),
        *after_acceptance(price_findings, settings.accept),
    ]


def calendars_of(intake: Intake, summary: pd.DataFrame) -> pd.DataFrame:
    own = _of_triangles(intake.triangles) if intake.triangles else _of_claims(summary)
    return own.assign(has_estimate_history=intake.has_estimate_history)


def prices_of(calendars: pd.DataFrame, assumptions: Assumptions) -> tuple[pd.DataFrame, list[Finding]]:
    valued = dict(zip(calendars.segment, calendars.valuation_month, strict=True))
    return price_factors(assumptions, calendars.set_index("segment").first_month, valued)


def _valued_earlier(own: pd.DataFrame) -> Iterator[Finding]:
    earlier = own[own.valuation_month < own.valuation_month.max()]
    for segment, month in zip(earlier.segment, earlier.valuation_month, strict=True):
        message = f"This segment's cells end at {last_day(month)}, so it is valued then."
        yield Finding("warning", "valued_earlier", message, segment)


def _of_triangles(given: TriangleInput) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "segment": segment,
            "first_month": periods.min(),
            "valuation_month": periods.max(),
            "grain": given.spacings[str(segment)].step,
            "development_months": given.spacings[str(segment)].step,
            "triangle_grain": given.origin_months,
            "fiscal_offset": 0,
            "unseen": [],
            "diagonals": [],
            "uneven": bool(given.spacings[str(segment)].uneven),
            "has_accident_dates": 1,
            "has_claims": 0,
        }
        for segment, periods in given.cells.groupby("segment").period
    )


def _of_claims(summary: pd.DataFrame) -> pd.DataFrame:
    grid = parameters.in_summary(summary)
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
                "first_month": start,
                "valuation_month": valuation,
                "grain": calendar.grain,
                "development_months": months,
                "unseen": sorted(unseen & ends),
                "diagonals": periods,
                "uneven": periods != list(range(valuation, start - 1, -months)),
                "has_claims": 1,
            }
            | {name: grid[name] for name in ("triangle_grain", "fiscal_offset", "has_accident_dates")}
        )
    return pd.DataFrame(found)
