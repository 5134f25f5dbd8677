"""Findings about individual claims, from the rows of the model claim_faults."""

from collections.abc import Iterable
from typing import Any

from runoff.findings import Finding, Severity
from runoff.inputs.summary.snapshots import Snapshots
from runoff.inputs.summary.unpacked import Summary
from runoff.reading import LIMIT
from runoff.settings import Settings

_REUSED_NUMBERS = (
    "If claim numbers repeat between segments, set columns.claim_id to both the number's column "
    "and the segment's."
)
_UNUSABLE = f"blank, not a number, or beyond the limit of {LIMIT}."
# The message for each fault. {claims} becomes words such as "3 claims have".
_ERRORS = {
    "blank_claim_id": "Some rows have no claim_id.",
    "blank_report_date": "{claims} no report_date.",
    "unknown_status": "{claims} a blank or unknown status. The setting statuses says what a word means.",
    "blank_paid": "{claims} a paid_to_date that is " + _UNUSABLE,
    "blank_estimate": "{claims}, while open, a case_reserve that is " + _UNUSABLE,
    "conflicting_duplicates": "{claims} two different rows for one valuation date, {amount} apart. If a "
    "claim has a row for each claimant or coverage, set columns.claim_part to the column that names it. "
    + _REUSED_NUMBERS,
    "unreadable_transactions": "{claims} a transaction that is not a number, or is beyond the limit of "
    f"{LIMIT}.",
    "valued_before_report": "{claims} a row dated in a month before the report_date. "
    "Look for a mistyped date.",
    "segment_changed": "{claims} changed segment. " + _REUSED_NUMBERS,
    "report_date_changed": "{claims} changed report_date.",
    "accident_date_changed": "{claims} changed accident_date.",
    "open_claim_vanished": "{claims} vanished from the extract while open, holding {amount} of case "
    "reserves.",
}
_WARNINGS = {
    "exact_duplicates": "{claims} repeated rows, counted once.",
    "repeated_transactions": "{claims} identical payments on one day. All are counted; the repeats come to "
    "{amount}.",
    "report_before_accident": "{claims} a report_date before the accident_date, with {amount} incurred. "
    "The report date stands in for the accident date.",
    "blank_accident_date": "{claims} no accident_date, with {amount} incurred. "
    "The report date stands in for it.",
    "falling_paid": "{claims} a paid to date that falls, by {amount} in all. Falls count as recoveries.",
    "negative_estimate": "{claims} a negative case reserve, {amount} in all.",
    "open_without_estimate": "{claims} a nil case reserve while still open, and so no reserve.",
}
_BY_COUNT = "{claims} a nil case reserve while still open. The transitional method values them by count."
# The faults that share a finding's code. For any other fault, the finding's code is the fault's name.
_SHARED_CODES = {
    "blank_claim_id": "blank_value",
    "blank_report_date": "blank_value",
    "blank_paid": "blank_amount",
    "blank_estimate": "blank_amount",
    "unreadable_transactions": "blank_amount",
    "segment_changed": "claim_changed",
    "report_date_changed": "claim_changed",
    "accident_date_changed": "claim_changed",
}
# These are no faults in a segment that has no case reserves at all.
_ESTIMATE_FAULTS = ("blank_estimate", "open_without_estimate")
# An extract may have rows only on change if more than one in this many open claims has no latest row.
_ON_CHANGE_ONE_IN = 20


def fault_findings(summary: Summary, snapshots: Snapshots, settings: Settings) -> list[Finding]:
    segments_with_estimates = set(summary.cells.segment[summary.cells.has_estimates])
    values_by_count = settings.state_projection != "plain" and summary.parameters["format_version"] > 1
    findings = []
    faults: Iterable[Any] = summary.faults.sort_values(["code", "segment"]).itertuples()
    for fault in faults:
        if fault.code in _ESTIMATE_FAULTS and fault.segment not in segments_with_estimates:
            continue
        severity: Severity = "error" if fault.code in _ERRORS else "warning"
        template = (_ERRORS | _WARNINGS)[fault.code]
        if fault.code == "open_without_estimate" and values_by_count:
            severity = "info"
            template = _BY_COUNT
        if fault.code == "open_claim_vanished" and not snapshots.are_proved_complete:
            if not snapshots.seem_complete or snapshots.end_before_valuation:
                continue
            severity = "info" if _may_be_rows_on_change(fault, summary, snapshots) else "warning"
            template += " They are kept open at their last position."
        findings.append(_finding(fault, severity, template))
    return findings


def _may_be_rows_on_change(fault: Any, summary: Summary, snapshots: Snapshots) -> bool:
    """Between uneven runs, rows on change look like snapshots, but leave many open claims without a row."""
    latest = summary.latest
    open_claims = latest.claims[(latest.segment == fault.segment) & (latest.is_closed == 0)].sum()
    is_uneven = len(snapshots.missing_months) > len(snapshots.months)
    return is_uneven and fault.claims > open_claims / _ON_CHANGE_ONE_IN


def _finding(fault: Any, severity: Severity, template: str) -> Finding:
    claim_count = int(fault.claims)
    amount = float(fault.amount)
    subject = "1 claim has" if claim_count == 1 else f"{claim_count:,} claims have"
    examples = [claim for claim in (fault.first_claim, fault.last_claim) if isinstance(claim, str)]
    return Finding(
        severity,
        _SHARED_CODES.get(fault.code, fault.code),
        template.format(claims=subject, amount=f"{amount:,.2f}"),
        segment=str(fault.segment),
        affected_count=claim_count,
        affected_amount=amount,
        examples=", ".join(dict.fromkeys(examples)) or None,
    )
