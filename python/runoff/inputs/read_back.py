"""What was understood of the input, in a few plain lines."""

from collections.abc import Iterator

import pandas as pd

from runoff.findings import READ_BACK, Finding
from runoff.inputs.intake import Intake
from runoff.inputs.summary import Summary
from runoff.methods.arrays import or_nil
from runoff.periods import first_day, grain_name, last_day
from runoff.settings import Settings

_SHAPES = {"history": "a claim history", "transactions": "a ledger", "triangle": "a triangle"}
_AMOUNTS = {"paid": "Paid is", "case_reserve": "Case reserves are", "incurred": "Incurred is"}


def totals_of(intake: Intake, summary: Summary) -> dict[str, float]:
    """Paid, case reserves and incurred at the valuation, as far as the input has them."""
    if not intake.triangles:
        return {"paid": summary.latest.paid.sum(), "case_reserve": summary.latest.case_reserve.sum()}
    cells = intake.triangles.cells.sort_values("period")
    latest = cells.groupby(["segment", "origin_month"])[["paid", "incurred"]].last()
    totals = latest.assign(case_reserve=latest.incurred - latest.paid).sum(min_count=1).dropna()
    return {str(name): total for name, total in totals.items()}


def control_faults(totals: dict[str, float], settings: Settings) -> Iterator[Finding]:
    for name, stated in settings.control_totals.items():
        # A total in whole units was rounded to them.
        if abs(gap := totals.get(name, 0) - stated) > (0.005 if stated % 1 else 0.5) + 1e-12 * abs(stated):
            message = (
                f"{_AMOUNTS[name]} {totals.get(name, 0):,.2f}, and control_totals.{name} is {stated:,.2f}"
            )
            yield Finding(
                "error", "control_total", f"{message}: a difference of {gap:,.2f}.", affected_amount=gap
            )


def read_back(intake: Intake, summary: Summary, calendars: pd.DataFrame, settings: Settings) -> list[Finding]:
    if intake.triangles:
        cells = intake.triangles.cells
        size, first, last = _counted(len(cells), "cell"), cells.origin_month.min(), cells.origin_month.max()
    else:
        latest, cells = summary.latest, summary.cells
        rows = _counted(summary.profile.input_rows.sum(), "row")
        claims = _counted(latest.claims.sum(), "claim")
        size = f"{rows} for {claims}, {latest.claims[latest.is_closed == 0].sum():,.0f} of them open"
        first, last = cells.accident_origin.min(), cells.last_accident_origin.max()

    shape, totals = _SHAPES.get(intake.shape, "exported cells"), totals_of(intake, summary)
    lines = [f"The input is {shape}: {size}, in {_counted(len(calendars), 'segment')}."]
    lines += [finding.message for finding in intake.findings if finding.code == READ_BACK]
    for name, subject in _AMOUNTS.items():
        agrees = " That agrees with the control total." * (name in settings.control_totals)
        if name in intake.made_of:
            lines.append(f"{subject} {intake.made_of[name]}: {totals.get(name, 0):,.2f} in all.{agrees}")
        elif totals.get(name):
            lines.append(f"{subject} {totals[name]:,.2f} in all.{agrees}")
        elif name != "incurred":
            lines.append("There is no paid." if name == "paid" else "There are no case reserves.")
    home = str(settings.reporting_currency).upper()
    lines += ["All history is converted at the valuation date's rates."] * bool(intake.rates)
    for code, *converted in summary.currencies.sort_values("code").itertuples(index=False):
        if (rate := intake.rates.get(code)) and code != home:
            paid, case = (f"{own / rate:,.2f} to {own:,.2f}" for own in map(or_nil, converted))
            worth = f"1 {code} is {rate:.6g} {home}, and 1 {home} is {1 / rate:.6g} {code}"
            lines.append(f"{worth}. That takes its paid from {paid}, and its case reserves from {case}.")
    steps = " or ".join(map(grain_name, sorted(set(calendars.grain))))
    origins = "underwriting " * bool(calendars.is_underwriting.any()) + grain_name(
        calendars.triangle_grain.max()
    )
    lines.append(
        f"It is valued at {last_day(calendars.valuation_month.max())}. Origins are by "
        f"{origins}, the first starting {first_day(first)} and the last "
        f"{first_day(last)}. {'Development is' if intake.triangles else 'States are'} by {steps}."
    )
    return [Finding("info", READ_BACK, text, affected_count=number) for number, text in enumerate(lines, 1)]


def _counted(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}" + ("" if number == 1 else "s")
