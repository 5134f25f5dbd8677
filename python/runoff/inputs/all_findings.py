"""Every finding about the input, once its claims are reduced."""

from collections.abc import Iterator

import pandas as pd

from runoff.assumptions import Assumptions
from runoff.findings import READ_BACK, Finding, after_acceptance
from runoff.inputs.claims import parameters
from runoff.inputs.intake_result import Intake
from runoff.inputs.read_back import control_total_errors, read_back, totals_of
from runoff.inputs.segment_calendars import calendars_of, prices_of
from runoff.inputs.summary import Summary, audit
from runoff.periods import last_day, this_month
from runoff.reading import check_unchanged
from runoff.settings import Settings


def input_findings(
    intake: Intake, summary: Summary, settings: Settings, assumptions: Assumptions
) -> list[Finding]:
    """Findings whose severity is error are returned with the rest, and are not raised."""
    check_unchanged(intake.name, intake.stamps)
    if intake.triangles:
        message = "The transitional method cannot run: it needs a claim history, not a triangle."
        findings = [Finding("info", "method_not_run", message, method="transitional_state")]
    else:
        parameters.check_profile(intake.name, summary.profile, settings)
        findings = audit(intake.name, summary, settings)
    calendars = calendars_of(intake, summary)
    findings += control_total_errors(totals_of(intake, summary), settings)
    if not any(finding.severity == "error" for finding in findings):
        findings += read_back(intake, summary, calendars, settings)

    latest_month = calendars.valuation_month.max()
    has_numbered_origins = any(finding.code == "plain_origins" for finding in intake.findings)
    if latest_month > this_month() and not has_numbered_origins:
        advice = "Look for a mistyped date or a placeholder, or set as_of."
        message = f"The valuation date, {last_day(latest_month)}, is in the future. {advice}"
        findings.append(Finding("warning", "future_valuation", message))
    if assumptions.exchange_rates and not intake.rates:
        message = "The exchange_rates were not used: that needs reporting_currency, and a currency column."
        findings.append(Finding("warning", "rates_not_used", message))
    findings += _segments_valued_earlier(calendars, latest_month)
    _, price_findings = prices_of(calendars, assumptions)
    findings += after_acceptance(price_findings, settings.accept)

    # read_back has already numbered the intake's READ_BACK lines among its other lines.
    intake_findings = [finding for finding in intake.findings if finding.code != READ_BACK]
    return intake_findings + findings


def _segments_valued_earlier(calendars: pd.DataFrame, latest_month: int) -> Iterator[Finding]:
    for segment, month in zip(calendars.segment, calendars.valuation_month, strict=True):
        if month < latest_month:
            message = f"This segment's cells end at {last_day(month)}, so it is valued then."
            yield Finding("warning", "valued_earlier", message, segment)
