"""Findings about the claims, from the faults and control totals in claim_summary."""

from collections.abc import Iterator

import pandas as pd

from runoff import limits
from runoff.errors import listing
from runoff.findings import Finding, after_acceptance
from runoff.inputs.claims import NO_CAP
from runoff.inputs.mapping import labels
from runoff.inputs.summary.dates import date_findings
from runoff.inputs.summary.faults import fault_findings
from runoff.inputs.summary.snapshots import Snapshots, snapshots_in
from runoff.inputs.summary.unpacked import Summary
from runoff.periods import last_day
from runoff.settings import Settings

# A book with this many claims over this many months should have closed some of them.
_CLAIMS_TO_EXPECT_CLOSING = 10
_MONTHS_TO_EXPECT_CLOSING = 36
# Falls in paid are widespread if they touch at least this many claims, and at least one claim in so many.
_FEWEST_FALLING_CLAIMS = 3
_FALLING_ONE_IN = 5


def audit(source: str, summary: Summary, settings: Settings) -> list[Finding]:
    """Every finding, errors included. Only a book that is over the size limits raises an error."""
    _check_size(source, summary)
    snapshots = snapshots_in(summary)
    findings = fault_findings(summary, snapshots, settings)
    status_findings = list(_never_closing(summary, snapshots))

    # Where another error explains why open claims vanish, that cause gets the only message.
    ends_early = snapshots.end_before_valuation and snapshots.are_proved_complete
    if ends_early or any(finding.severity == "error" for finding in status_findings):
        findings = [finding for finding in findings if finding.code != "open_claim_vanished"]
    findings += status_findings
    findings += _large_falls_in_paid(summary)
    findings += date_findings(summary, snapshots, settings.as_of)
    findings += _limitations(summary.parameters)
    findings += _segment_names(summary.latest)
    findings += _opening_balances(summary.cells)
    return after_acceptance(findings, settings.accept)


def _check_size(source: str, summary: Summary) -> None:
    parameters = summary.parameters
    first_month = summary.cells.accident_origin.min()
    valuation_month = parameters["valuation_month"]
    if pd.isna(first_month):
        return
    limits.check_span(source, first_month, valuation_month, "accident, report and valuation dates")
    periods = int(valuation_month - summary.cells.report_origin.min()) // parameters["grain"] + 1
    origins = int(valuation_month - first_month) // parameters["triangle_grain"] + 1
    triangle_side = max(periods, origins)
    limits.check_cells(source, summary.profile.segment.nunique(), triangle_side, triangle_side)


def _never_closing(summary: Summary, snapshots: Snapshots) -> Iterator[Finding]:
    """A history in which claims are never seen to close."""
    cells = summary.cells
    latest = summary.latest
    if (cells.flow == "settle").any() or not summary.parameters["has_status"]:
        return
    has_closed_claims = latest.claims[latest.is_closed == 1].sum() > 0
    vanished_claims = summary.faults.claims[summary.faults.code == "open_claim_vanished"].sum()
    should_have_closed_claims = (
        latest.claims.sum() >= _CLAIMS_TO_EXPECT_CLOSING
        and cells.period.max() - cells.report_origin.min() >= _MONTHS_TO_EXPECT_CLOSING
    )
    if not has_closed_claims and snapshots.seem_complete and vanished_claims > 1:
        message = (
            f"No claim is ever closed, and {vanished_claims:,.0f} drop out while open. The extract "
            "seems to list open claims only, and so lacks what closed ones cost. Extract it again with the "
            "closed claims."
        )
        yield Finding("error", "open_claims_only", message)
    elif not has_closed_claims and should_have_closed_claims:
        effect = "If the extract leaves out closed claims, the reserve means nothing."
        yield Finding("warning", "no_closed_claims", f"No claim has ever closed. {effect}")
    elif ((cells.flow == "closed") & cells.has_estimates).sum() > 1:
        message = (
            "No claim is ever seen to close, and closed claims hold case reserves that move. The status "
            "seems to be today's, on every row. Give each row the status that the claim had then."
        )
        yield Finding("error", "status_is_todays", message)


def _large_falls_in_paid(summary: Summary) -> Iterator[Finding]:
    """Falls in paid that are too large to be recoveries."""
    falls = summary.faults[summary.faults.code == "falling_paid"]
    if falls.claims.sum() < max(_FEWEST_FALLING_CLAIMS, summary.latest.claims.sum() / _FALLING_ONE_IN):
        return
    total_paid = summary.latest.paid.sum()
    total_fall = falls.amount.sum()
    # Closed claims lose over nine tenths of their paid, and the falls come to over a tenth of all paid.
    closed_cells = summary.cells[summary.cells.flow == "closed_nil"]
    drops_to_nil = (
        closed_cells.paid_after.sum() < closed_cells.paid_before.sum() / 10 and total_fall > total_paid / 10
    )
    if not (total_fall > total_paid or drops_to_nil):
        return

    is_ledger = summary.parameters["is_ledger"]
    if total_paid < 0:
        setting = "paid_amount" if is_ledger else "paid_to_date"
        message = (
            f"Paid comes to {total_paid:,.2f}. If payments are held as negative amounts, put a minus before "
            f"the column in columns.{setting}."
        )
        yield Finding("error", "paid_falls_too_far", message)
    elif not is_ledger:
        message = (
            f"Paid to date falls by {total_fall:,.2f} in all, and ends at {total_paid:,.2f}. If that column "
            "holds each period's payments, name it in the setting columns.paid_amount."
        )
        yield Finding("error", "paid_falls_too_far", message)


def _limitations(parameters: dict[str, int]) -> Iterator[Finding]:
    """What the results will lack, because of the input's columns, its export format or a cap."""
    if parameters["format_version"] == 2:
        message = (
            "These cells were exported in format 2, which shows neither catastrophes nor claims that pay for "
            "life. If the book has either, export them again."
        )
        yield Finding("info", "export_lacks_events", message)
    if parameters["format_version"] == 1:
        message = (
            "These cells were exported in format 1, which does not tell large claims or nominal "
            "estimates apart, so one claim can move the ratios a long way. Nor do they name the claims that "
            "moved, or count nil claims. Export them again."
        )
        yield Finding("warning", "old_export", message)
    if not parameters["list_open_claims"]:
        message = "claim_reserves has no row per claim: only cells and large claims came back."
        yield Finding("info", "claims_not_listed", message)
    if not parameters["has_accident_dates"]:
        message = "Without accident_date there is no accident basis and no unreported claims."
        yield Finding("warning", "no_accident_dates", message)
    if not parameters["has_status"]:
        message = "Without status or close_date, a claim is closed when its case reserve is nil."
        yield Finding("warning", "no_status", message)
    if parameters["claim_cap"] != NO_CAP:
        effect = "Triangles and reserves leave out the excess, which is in the mart excess."
        message = f"Each claim is capped at {parameters['claim_cap']:,}. {effect}"
        yield Finding("info", "claims_capped", message)


def _segment_names(latest: pd.DataFrame) -> Iterator[Finding]:
    segments = pd.Series(latest.segment.unique())
    if labels.BLANK_SEGMENT in set(segments):
        claim_count = int(latest.claims[latest.segment == labels.BLANK_SEGMENT].sum())
        message = "Claims with no segment are reserved together."
        yield Finding("warning", "blank_segment", message, labels.BLANK_SEGMENT, affected_count=claim_count)
    similar_segments = segments[segments.str.casefold().duplicated(keep=False)]
    if len(similar_segments):
        message = f"Segments {listing(sorted(similar_segments))} differ only in case, and are reserved apart."
        yield Finding("warning", "similar_segments", message)


def _opening_balances(cells: pd.DataFrame) -> Iterator[Finding]:
    is_first_period = cells.period == cells.groupby("segment").period.transform("min")
    for segment, opening_cells in cells[is_first_period & (cells.flow == "late")].groupby("segment"):
        start_date = last_day(opening_cells.period.iloc[0])
        effect = "Cells before then are unknown, and their opening balances are not payments."
        yield Finding(
            "info",
            "opening_balances",
            f"History starts at {start_date} with claims reported earlier. {effect}",
            segment=str(segment),
            affected_count=int(opening_cells.claims.sum()),
            affected_amount=float(opening_cells.paid_after.sum()),
        )
