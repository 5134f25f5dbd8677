"""Findings about the claims, from the faults and control totals in claim_summary."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from runoff import limits
from runoff.errors import listing
from runoff.findings import Finding, Severity, after_acceptance
from runoff.inputs.claims import NO_CAP, Calendar, rows_by_month
from runoff.inputs.mapping import labels
from runoff.inputs.summary.unpacked import Summary
from runoff.periods import first_day, last_day, month_of
from runoff.reading import LIMIT
from runoff.settings import Settings

_REUSED = (
    "If claim numbers repeat between segments, set columns.claim_id to both the number's column "
    "and the segment's."
)
_UNUSABLE = f"blank, not a number, or beyond the limit of {LIMIT}."
_ERRORS = {
    "blank_claim_id": "Some rows have no claim_id.",
    "blank_report_date": "{claims} no report_date.",
    "unknown_status": "{claims} a blank or unknown status. The setting statuses says what a word means.",
    "blank_paid": "{claims} a paid_to_date that is " + _UNUSABLE,
    "blank_estimate": "{claims}, while open, a case_reserve that is " + _UNUSABLE,
    "conflicting_duplicates": "{claims} two different rows for one valuation date, {amount} apart. If a "
    "claim has a row for each claimant or coverage, set columns.claim_part to the column that names it. "
    + _REUSED,
    "unreadable_transactions": "{claims} a transaction that is not a number, or is beyond the limit of "
    f"{LIMIT}.",
    "valued_before_report": "{claims} a row dated in a month before the report_date. "
    "Look for a mistyped date.",
    "segment_changed": "{claims} changed segment. " + _REUSED,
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
# Faults that share a finding's code. Each of the others is its own.
_CODES = {
    **dict.fromkeys(["blank_claim_id", "blank_report_date"], "blank_value"),
    **dict.fromkeys(["blank_paid", "blank_estimate", "unreadable_transactions"], "blank_amount"),
    **dict.fromkeys(["segment_changed", "report_date_changed", "accident_date_changed"], "claim_changed"),
}
_MANY = 30  # rows: enough that their absence or their repetition is no accident


def audit(source: str, summary: Summary, settings: Settings) -> list[Finding]:
    """Refuses an oversized book; otherwise every finding, errors included."""
    parameters, profile, cells, latest = summary.parameters, summary.profile, summary.cells, summary.latest
    first, last = cells.accident_origin.min(), parameters["valuation_month"]
    if pd.notna(first):
        limits.check_span(source, first, last, "accident, report and valuation dates")
        periods = int(last - cells.report_origin.min()) // parameters["grain"] + 1
        origins = int(last - first) // parameters["triangle_grain"] + 1
        limits.check_cells(source, profile.segment.nunique(), *[max(periods, origins)] * 2)

    rows, claims = int(profile.input_rows.sum()), int(latest.claims.sum())
    months = sorted(set(profile.period.astype(int)))
    missing = sorted(set(range(months[0], months[-1], parameters["spacing"])) - set(months))
    gaps = summary.gaps
    # A claim has skipped a valuation only if its segment had one. Format 1 does not give the segment.
    held = {*zip(profile.segment, profile.period, strict=True), *(("", month) for month in profile.period)}
    before = zip(gaps.segment.fillna(""), gaps.period - parameters["spacing"], strict=True)
    skipped = sum(claims for claims, month in zip(gaps.claims, before, strict=True) if month in held)
    every_period = not parameters["is_ledger"] and rows - claims >= 5 and skipped <= 0.02 * (rows - claims)
    # Rows that repeat the last one prove that the extract lists claims that did not move.
    certain = every_period and rows - summary.steps.sum() >= _MANY
    # Two- and four-monthly extracts that lose a claim are warned about: scheduled runs rely on that.
    certain &= parameters["spacing"] not in (2, 4)

    estimated = set(cells.segment[cells.has_estimates])
    by_count = settings.state_projection != "plain" and parameters["format_version"] > 1
    findings = []
    faults: Iterable[Any] = summary.faults.sort_values(["code", "segment"]).itertuples()
    for fault in faults:
        severity: Severity = "error" if fault.code in _ERRORS else "warning"
        code, message = _CODES.get(fault.code, fault.code), (_ERRORS | _WARNINGS)[fault.code]
        if code == "open_without_estimate" and by_count:
            severity, message = "info", _BY_COUNT
        if fault.code in ("blank_estimate", "open_without_estimate") and fault.segment not in estimated:
            continue
        if code == "open_claim_vanished" and not certain:
            if not every_period or months[-1] < last:
                continue
            # Between uneven runs, rows on change look the same, but leave many claims without a row.
            still_open = latest.claims[(latest.segment == fault.segment) & (latest.is_closed == 0)].sum()
            on_change = len(missing) > len(months) and fault.claims > still_open / 20
            severity = "info" if on_change else "warning"
            message += " They are kept open at their last position."
        count, amount = int(fault.claims), float(fault.amount)
        subject = f"{count:,} claims have" if count != 1 else "1 claim has"
        text = message.format(claims=subject, amount=f"{amount:,.2f}")
        named = [claim for claim in (fault.first_claim, fault.last_claim) if isinstance(claim, str)]
        examples = ", ".join(dict.fromkeys(named)) or None
        findings.append(
            Finding(severity, code, text, str(fault.segment), None, None, count, amount, examples)
        )
    doubts = list(_statuses(summary, every_period))
    is_explained = (months[-1] < last and certain) or (doubts and doubts[0].severity == "error")
    if is_explained:  # one cause, one message
        findings = [finding for finding in findings if finding.code != "open_claim_vanished"]
    findings += doubts
    findings += _payments(summary)
    findings += _calendar(summary, missing, every_period, certain, settings.as_of)
    findings += _stopping_early(profile, summary.calendars)
    findings += _coverage(summary)
    return after_acceptance(findings, settings.accept)


def _statuses(summary: Summary, every_period: bool) -> Iterator[Finding]:
    """A history in which claims are never seen to close."""
    cells, latest = summary.cells, summary.latest
    if (cells.flow == "settle").any() or not summary.parameters["has_status"]:
        return
    closed = latest.claims[latest.is_closed == 1].sum()
    vanished = summary.faults[summary.faults.code == "open_claim_vanished"]
    if not closed and every_period and vanished.claims.sum() > 1:
        message = (
            f"No claim is ever closed, and {vanished.claims.sum():,.0f} drop out while open. The extract "
            "seems to list open claims only, and so lacks what closed ones cost. Extract it again with the "
            "closed claims."
        )
        yield Finding("error", "open_claims_only", message)
    elif not closed and latest.claims.sum() >= 10 and cells.period.max() - cells.report_origin.min() >= 36:
        doubt = "If the extract leaves out closed claims, the reserve means nothing."
        yield Finding("warning", "no_closed_claims", f"No claim has ever closed. {doubt}")
    elif ((cells.flow == "closed") & cells.has_estimates).sum() > 1:
        message = (
            "No claim is ever seen to close, and closed claims hold case reserves that move. The status "
            "seems to be today's, on every row. Give each row the status that the claim had then."
        )
        yield Finding("error", "status_is_todays", message)


def _payments(summary: Summary) -> Iterator[Finding]:
    """Falls in paid that are too large to be recoveries."""
    latest, falls = summary.latest, summary.faults[summary.faults.code == "falling_paid"]
    paid, fallen, is_ledger = latest.paid.sum(), falls.amount.sum(), summary.parameters["is_ledger"]
    closed = summary.cells[summary.cells.flow == "closed_nil"]
    drops_to_nil = closed.paid_after.sum() < closed.paid_before.sum() / 10 and fallen > paid / 10
    if falls.claims.sum() < max(3, latest.claims.sum() / 5) or not (fallen > paid or drops_to_nil):
        return
    name = "paid_amount" if is_ledger else "paid_to_date"
    if paid < 0:
        message = (
            f"Paid comes to {paid:,.2f}. If payments are held as negative amounts, put a minus before the "
            f"column in columns.{name}."
        )
        yield Finding("error", "paid_falls_too_far", message)
    elif not is_ledger:
        message = (
            f"Paid to date falls by {fallen:,.2f} in all, and ends at {paid:,.2f}. If that column holds each "
            "period's payments, name it in the setting columns.paid_amount."
        )
        yield Finding("error", "paid_falls_too_far", message)


def _calendar(
    summary: Summary, missing: list[int], every_period: bool, certain: bool, as_of: dt.date | None
) -> Iterator[Finding]:
    profile, parameters = summary.profile, summary.parameters
    by_month = profile.groupby("period").input_rows.sum()
    end, last, spacing = (int(by_month.index[-1]), parameters["valuation_month"], parameters["spacing"])
    busy = [month for month in missing if by_month.loc[month - 12 : month].sum() >= 12 * 10]
    # Where many are missing the snapshots are uneven, which has a finding of its own.
    if (absent := missing if every_period else busy) and len(missing) < len(by_month) / 10 + 1:
        months = listing(f"{first_day(month):%Y-%m}" for month in absent)
        message = f"There are no rows for {months}. Claims hold their last position until their next row."
        yield Finding("warning", "missing_month", message, affected_count=len(absent))
    if end < last:
        expected = by_month.loc[end - 11 :].sum() / 12 * (last - end)
        message = f"The last row is dated {first_day(end):%Y-%m}, but the valuation is at {last_day(last)}."
        yield Finding("error" if certain or expected >= _MANY else "warning", "extract_ends_early", message)
    elif not as_of and len(by_month) > 1 and end - by_month.index[-2] > 2 * max(spacing, 6):
        advice = "If that date is mistyped, mend it or set as_of."
        message = f"The valuation date is {last_day(end)}, long after any other row. {advice}"
        yield Finding("warning", "stray_last_date", message)
    if as_of and month_of(as_of) > last:
        message = f"The last valuation by {as_of} is {last_day(last)}, so the reserve is as at then."
        yield Finding("warning", "valued_earlier", message)
    day = int(profile.day_of_month[profile.period == end].max())
    cut_short = as_of and month_of(as_of) == last and as_of < last_day(last)
    if end == last and (as_of.day if cut_short and as_of else day if not as_of else 31) < 25:
        effect = "The marts show the month's end, and the projection starts from there."
        message = f"Rows stop on day {day} of {first_day(end):%Y-%m}. {effect}"
        yield Finding("warning", "part_month", message)
    if parameters["grain"] < spacing:
        message = f"The input is valued every {spacing} months, which is coarser than grain."
        yield Finding("warning", "grain_too_fine", message)


def _stopping_early(profile: pd.DataFrame, calendars: dict[str, Calendar]) -> Iterator[Finding]:
    """A busy segment that falls silent while others go on."""
    for segment, rows in rows_by_month(profile).items():
        end, last = rows.index[-1], calendars[segment].valuation_month if segment in calendars else 0
        if end < profile.period.max() and rows.loc[end - 11 :].sum() / 12 * (last - end) >= _MANY:
            message = (
                f"This segment's last row is dated {first_day(end):%Y-%m}, but it is valued at "
                f"{last_day(last)}, as if nothing had moved since."
            )
            yield Finding("warning", "extract_ends_early", message, segment)


def _coverage(summary: Summary) -> Iterator[Finding]:
    cells, latest, parameters = summary.cells, summary.latest, summary.parameters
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
    segments = pd.Series(latest.segment.unique())
    if labels.BLANK_SEGMENT in set(segments):
        count = int(latest.claims[latest.segment == labels.BLANK_SEGMENT].sum())
        message = "Claims with no segment are reserved together."
        yield Finding("warning", "blank_segment", message, labels.BLANK_SEGMENT, affected_count=count)
    if len(twins := segments[segments.str.casefold().duplicated(keep=False)]):
        message = f"Segments {listing(sorted(twins))} differ only in case, and are reserved apart."
        yield Finding("warning", "similar_segments", message)
    is_first = cells.period == cells.groupby("segment").period.transform("min")
    for segment, rows in cells[is_first & (cells.flow == "late")].groupby("segment"):
        effect = "Cells before then are unknown, and their opening balances are not payments."
        message = f"History starts at {last_day(rows.period.iloc[0])} with claims reported earlier. {effect}"
        count, paid = int(rows.claims.sum()), float(rows.paid_after.sum())
        yield Finding("info", "opening_balances", message, str(segment), None, None, count, paid)
