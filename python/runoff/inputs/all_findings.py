"""Every finding about the input, once its claims are reduced."""

from runoff.assumptions import Assumptions
from runoff.findings import READ_BACK, Finding, after_acceptance
from runoff.inputs.claims import parameters
from runoff.inputs.intake import Intake
from runoff.inputs.read_back import control_faults, read_back, totals_of
from runoff.inputs.segment_calendars import calendars_of, prices_of
from runoff.inputs.summary import Summary, audit
from runoff.periods import last_day, this_month
from runoff.reading import check_unchanged
from runoff.settings import Settings


def input_findings(
    intake: Intake, summary: Summary, settings: Settings, assumptions: Assumptions
) -> list[Finding]:
    """Errors included."""
    check_unchanged(intake.name, intake.stamps)
    if intake.triangles:
        message = "The transitional method cannot run: it needs a claim history, not a triangle."
        findings = [Finding("info", "method_not_run", message, method="transitional_state")]
    else:
        parameters.check_profile(intake.name, summary.profile, settings)
        findings = audit(intake.name, summary, settings)
    own = calendars_of(intake, summary)
    findings += control_faults(totals_of(intake, summary), settings)
    if not any(finding.severity == "error" for finding in findings):
        findings += read_back(intake, summary, own, settings)
    is_numbered = any(finding.code == "plain_origins" for finding in intake.findings)
    latest = own.valuation_month.max()
    if latest > this_month() and not is_numbered:
        advice = "Look for a mistyped date or a placeholder, or set as_of."
        message = f"The valuation date, {last_day(latest)}, is in the future. {advice}"
        findings.append(Finding("warning", "future_valuation", message))
    if assumptions.exchange_rates and not intake.rates:
        message = "The exchange_rates were not used: that needs reporting_currency, and a currency column."
        findings.append(Finding("warning", "rates_not_used", message))
    for segment, month in zip(own.segment, own.valuation_month, strict=True):
        if month < latest:
            message = f"This segment's cells end at {last_day(month)}, so it is valued then."
            findings.append(Finding("warning", "valued_earlier", message, segment))
    _, price_findings = prices_of(own, assumptions)
    return [
        *(own for own in intake.findings if own.code != READ_BACK),
        *findings,
        *after_acceptance(price_findings, settings.accept),
    ]
