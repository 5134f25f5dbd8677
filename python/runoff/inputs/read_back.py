"""What was understood of the input, in a few plain lines."""

import pandas as pd

from runoff.findings import READ_BACK, Finding
from runoff.inputs.intake import Intake
from runoff.inputs.summary import Summary
from runoff.periods import first_day, grain_name, last_day

_SHAPES = {"history": "a claim history", "transactions": "a ledger", "triangle": "a triangle"}
_AMOUNTS = {"paid": "Paid is", "case_reserve": "Case reserves are", "incurred": "Incurred is"}


def read_back(intake: Intake, summary: Summary, calendars: pd.DataFrame) -> list[Finding]:
    if intake.triangles:
        cells = intake.triangles.cells
        latest = cells.sort_values("period").groupby(["segment", "origin_month"])[["paid", "incurred"]].last()
        totals = latest.assign(case_reserve=latest.incurred - latest.paid).sum(min_count=1).dropna().to_dict()
        size, first, last = _counted(len(cells), "cell"), cells.origin_month.min(), cells.origin_month.max()
    else:
        latest, cells = summary.latest, summary.cells
        totals = {"paid": latest.paid.sum(), "case_reserve": latest.case_reserve.sum()}
        rows = _counted(summary.profile.input_rows.sum(), "row")
        claims = _counted(latest.claims.sum(), "claim")
        size = f"{rows} for {claims}, {latest.claims[latest.is_closed == 0].sum():,.0f} of them open"
        first, last = cells.accident_origin.min(), cells.accident_origin.max()

    shape = _SHAPES.get(intake.shape, "exported cells")
    lines = [f"The input is {shape}: {size}, in {_counted(len(calendars), 'segment')}."]
    for name, subject in _AMOUNTS.items():
        if name in intake.made_of:
            lines.append(f"{subject} {intake.made_of[name]}: {totals.get(name, 0):,.2f} in all.")
        elif totals.get(name):
            lines.append(f"{subject} {totals[name]:,.2f} in all.")
        elif name != "incurred":
            lines.append("There is no paid." if name == "paid" else "There are no case reserves.")
    if intake.rates:
        rates = ", ".join(f"{code} at {rate:g}" for code, rate in intake.rates.items())
        lines.append(f"All history is converted at the valuation date's rates: {rates}.")
    steps = " or ".join(map(grain_name, sorted(set(calendars.grain))))
    lines.append(
        f"It is valued at {last_day(calendars.valuation_month.max())}. Origins are by "
        f"{grain_name(calendars.triangle_grain.max())}, the first starting {first_day(first)} and the last "
        f"{first_day(last)}. {'Development is' if intake.triangles else 'States are'} by {steps}."
    )
    return [Finding("info", READ_BACK, text, affected_count=number) for number, text in enumerate(lines, 1)]


def _counted(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}" + ("" if number == 1 else "s")
