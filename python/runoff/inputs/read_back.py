"""What was understood of the input, in a few plain lines."""

from collections.abc import Iterator

import pandas as pd

from runoff.findings import READ_BACK, Finding
from runoff.inputs.intake_result import Intake
from runoff.inputs.summary import Summary
from runoff.methods.arrays import or_nil
from runoff.periods import first_day, grain_name, last_day
from runoff.settings import Settings

_SHAPES = {"history": "a claim history", "transactions": "a ledger", "triangle": "a triangle"}
_AMOUNTS = {"paid": "Paid is", "case_reserve": "Case reserves are", "incurred": "Incurred is"}
_ABSENT_AMOUNTS = {"paid": "There is no paid.", "case_reserve": "There are no case reserves."}
_HALF_CENT = 0.005
_HALF_UNIT = 0.5
_RELATIVE_FLOAT_ERROR = 1e-12


def totals_of(intake: Intake, summary: Summary) -> dict[str, float]:
    """Paid, case reserves and incurred at the valuation, as far as the input has them."""
    if not intake.triangles:
        return {"paid": summary.latest.paid.sum(), "case_reserve": summary.latest.case_reserve.sum()}
    cells = intake.triangles.cells.sort_values("period")
    latest = cells.groupby(["segment", "origin_month"])[["paid", "incurred"]].last()
    totals = latest.assign(case_reserve=latest.incurred - latest.paid).sum(min_count=1).dropna()
    return {str(name): total for name, total in totals.items()}


def control_total_errors(totals: dict[str, float], settings: Settings) -> Iterator[Finding]:
    for name, control_total in settings.control_totals.items():
        total = totals.get(name, 0)
        difference = total - control_total
        # A control total in whole units was rounded to whole units.
        rounding = _HALF_CENT if control_total % 1 else _HALF_UNIT
        if abs(difference) > rounding + _RELATIVE_FLOAT_ERROR * abs(control_total):
            message = (
                f"{_AMOUNTS[name]} {total:,.2f}, and control_totals.{name} is {control_total:,.2f}: "
                f"a difference of {difference:,.2f}."
            )
            yield Finding("error", "control_total", message, affected_amount=difference)


def read_back(intake: Intake, summary: Summary, calendars: pd.DataFrame, settings: Settings) -> list[Finding]:
    """One finding for each line. Its affected_count is the line's number."""
    lines = [_size_line(intake, summary, len(calendars))]
    lines += [finding.message for finding in intake.findings if finding.code == READ_BACK]
    lines += _amount_lines(intake, summary, settings)
    lines += _currency_lines(intake, summary, settings)
    lines.append(_calendar_line(intake, summary, calendars))
    return [Finding("info", READ_BACK, text, affected_count=number) for number, text in enumerate(lines, 1)]


def _size_line(intake: Intake, summary: Summary, segment_count: int) -> str:
    if intake.triangles:
        size = _counted(len(intake.triangles.cells), "cell")
    else:
        latest = summary.latest
        rows = _counted(summary.profile.input_rows.sum(), "row")
        claims = _counted(latest.claims.sum(), "claim")
        size = f"{rows} for {claims}, {latest.claims[latest.is_closed == 0].sum():,.0f} of them open"
    shape = _SHAPES.get(intake.shape, "exported cells")
    return f"The input is {shape}: {size}, in {_counted(segment_count, 'segment')}."


def _amount_lines(intake: Intake, summary: Summary, settings: Settings) -> Iterator[str]:
    totals = totals_of(intake, summary)
    for name, subject in _AMOUNTS.items():
        total = totals.get(name, 0)
        agreement = " That agrees with the control total." if name in settings.control_totals else ""
        if name in intake.made_of:
            yield f"{subject} {intake.made_of[name]}: {total:,.2f} in all.{agreement}"
        elif total:
            yield f"{subject} {total:,.2f} in all.{agreement}"
        elif name in _ABSENT_AMOUNTS:
            yield _ABSENT_AMOUNTS[name]


def _currency_lines(intake: Intake, summary: Summary, settings: Settings) -> Iterator[str]:
    if intake.rates:
        yield "All history is converted at the valuation date's rates."
    reporting_code = str(settings.reporting_currency).upper()
    for code, paid, case_reserve in summary.currencies.sort_values("code").itertuples(index=False):
        rate = intake.rates.get(code)
        if rate and code != reporting_code:
            yield (
                f"1 {code} is {rate:.6g} {reporting_code}, and 1 {reporting_code} is {1 / rate:.6g} {code}. "
                f"That takes its paid from {_before_and_after(paid, rate)}, "
                f"and its case reserves from {_before_and_after(case_reserve, rate)}."
            )


def _before_and_after(converted_amount: float, rate: float) -> str:
    amount = or_nil(converted_amount)
    return f"{amount / rate:,.2f} to {amount:,.2f}"


def _calendar_line(intake: Intake, summary: Summary, calendars: pd.DataFrame) -> str:
    if intake.triangles:
        first_origin = intake.triangles.cells.origin_month.min()
        last_origin = intake.triangles.cells.origin_month.max()
        development_subject = "Development is"
    else:
        first_origin = summary.cells.accident_origin.min()
        last_origin = summary.cells.last_accident_origin.max()
        development_subject = "States are"
    development_grains = " or ".join(map(grain_name, sorted(set(calendars.grain))))
    origin_grain = grain_name(calendars.triangle_grain.max())
    if calendars.is_underwriting.any():
        origin_grain = f"underwriting {origin_grain}"
    return (
        f"It is valued at {last_day(calendars.valuation_month.max())}. Origins are by {origin_grain}, "
        f"the first starting {first_day(first_origin)} and the last {first_day(last_origin)}. "
        f"{development_subject} by {development_grains}."
    )


def _counted(number: float, noun: str) -> str:
    plural = "" if number == 1 else "s"
    return f"{number:,.0f} {noun}{plural}"
