"""Findings about the dates of the input's rows: months that are missing, and an extract that ends early."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from runoff.errors import listing
from runoff.findings import Finding
from runoff.inputs.claims import rows_by_month
from runoff.inputs.summary.snapshots import MANY_ROWS, Snapshots
from runoff.inputs.summary.unpacked import Summary
from runoff.periods import first_day, last_day, month_of

_YEAR = 12
_HALF_YEAR = 6
_BUSY_MONTH_ROWS = 10  # After a year that averages this many rows a month, an empty month is missing.
_FEW_MISSING_ONE_IN = 10  # Missing months are few if there is about one for this many months with rows.
_FIRST_DAY_OF_MONTH_END = 25  # Rows that reach this day of the month count as a whole month.


def date_findings(summary: Summary, snapshots: Snapshots, as_of: dt.date | None) -> Iterator[Finding]:
    row_counts = summary.profile.groupby("period").input_rows.sum()
    yield from _missing_months(row_counts, snapshots)
    yield from _last_month(row_counts, summary, snapshots, as_of)
    yield from _part_month(summary, int(row_counts.index[-1]), as_of)
    spacing = summary.parameters["spacing"]
    if summary.parameters["grain"] < spacing:
        message = f"The input is valued every {spacing} months, which is coarser than grain."
        yield Finding("warning", "grain_too_fine", message)
    yield from _segments_ending_early(summary)


def _missing_months(row_counts: "pd.Series[int]", snapshots: Snapshots) -> Iterator[Finding]:
    # Where many months are missing the snapshots are uneven, and another finding says so.
    if len(snapshots.missing_months) >= len(row_counts) / _FEW_MISSING_ONE_IN + 1:
        return
    missing_months = snapshots.missing_months
    if not snapshots.seem_complete:
        missing_months = [
            month
            for month in missing_months
            if row_counts.loc[month - _YEAR : month].sum() >= _YEAR * _BUSY_MONTH_ROWS
        ]
    if missing_months:
        months = listing(f"{first_day(month):%Y-%m}" for month in missing_months)
        message = f"There are no rows for {months}. Claims hold their last position until their next row."
        yield Finding("warning", "missing_month", message, affected_count=len(missing_months))


def _last_month(
    row_counts: "pd.Series[int]", summary: Summary, snapshots: Snapshots, as_of: dt.date | None
) -> Iterator[Finding]:
    """Compare the month of the last row with the valuation month, and with as_of."""
    last_month = int(row_counts.index[-1])
    valuation_month = summary.parameters["valuation_month"]
    valuation_date = last_day(valuation_month)
    if last_month < valuation_month:
        is_certain = snapshots.are_proved_complete or _rows_expected(row_counts, valuation_month) >= MANY_ROWS
        message = (
            f"The last row is dated {first_day(last_month):%Y-%m}, but the valuation is at {valuation_date}."
        )
        yield Finding("error" if is_certain else "warning", "extract_ends_early", message)
    elif not as_of and len(row_counts) > 1:
        longest_usual_gap = 2 * max(summary.parameters["spacing"], _HALF_YEAR)
        if last_month - row_counts.index[-2] > longest_usual_gap:
            advice = "If that date is mistyped, mend it or set as_of."
            message = f"The valuation date is {last_day(last_month)}, long after any other row. {advice}"
            yield Finding("warning", "stray_last_date", message)
    if as_of and month_of(as_of) > valuation_month:
        message = f"The last valuation by {as_of} is {valuation_date}, so the reserve is as at then."
        yield Finding("warning", "valued_earlier", message)


def _rows_expected(row_counts: "pd.Series[int]", valuation_month: int) -> float:
    """How many rows would have come after the last row, at the rate of the year up to that row."""
    last_month = row_counts.index[-1]
    rows_in_last_year = row_counts.loc[last_month - _YEAR + 1 :].sum()
    return rows_in_last_year / _YEAR * (valuation_month - last_month)


def _part_month(summary: Summary, last_month: int, as_of: dt.date | None) -> Iterator[Finding]:
    if last_month != summary.parameters["valuation_month"]:
        return
    profile = summary.profile
    last_row_day = int(profile.day_of_month[profile.period == last_month].max())
    if as_of:
        stops_early = month_of(as_of) == last_month and as_of.day < _FIRST_DAY_OF_MONTH_END
    else:
        stops_early = last_row_day < _FIRST_DAY_OF_MONTH_END
    if stops_early:
        effect = "The marts show the month's end, and the projection starts from there."
        message = f"Rows stop on day {last_row_day} of {first_day(last_month):%Y-%m}. {effect}"
        yield Finding("warning", "part_month", message)


def _segments_ending_early(summary: Summary) -> Iterator[Finding]:
    """A busy segment whose rows stop while the rows of other segments go on."""
    last_month_of_book = summary.profile.period.max()
    for segment, row_counts in rows_by_month(summary.profile).items():
        last_month = row_counts.index[-1]
        if segment not in summary.calendars or last_month == last_month_of_book:
            continue
        valuation_month = summary.calendars[segment].valuation_month
        if _rows_expected(row_counts, valuation_month) >= MANY_ROWS:
            message = (
                f"This segment's last row is dated {first_day(last_month):%Y-%m}, but it is valued at "
                f"{last_day(valuation_month)}, as if nothing had moved since."
            )
            yield Finding("warning", "extract_ends_early", message, segment)
