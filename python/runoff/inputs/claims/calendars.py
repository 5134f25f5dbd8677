"""When each segment's claims were seen. A segment's calendar comes from that segment's rows alone.

Months are numbered as year * 12 + month - 1. `row_counts` holds a segment's number of input rows in each
month that has any, in order. A month without rows is called silent.
"""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.periods import GRAINS, month_of
from runoff.settings import Settings

_QUARTER = 3
_HALF_YEAR = 6
_YEAR = 12
# Silent months are no accident if they would have held this many rows.
_MISSED_ROWS = 5
# Evenly spaced months are no accident if they average this many rows, if the chance of their spacing is
# at most 10 ** -_CHANCE_DIGITS, or if there are this many of them at quarter ends.
_ROWS_IN_REAL_EXTRACT = 5
_CHANCE_DIGITS = 3
_FEWEST_QUARTER_ENDS = 4
# A small book may have snapshots if its median month has this many rows, and if more than this share of
# its claims are first seen late.
_ROWS_IN_SMALL_SNAPSHOT = 4
_LATE_SHARE_IN_SNAPSHOTS = 0.2


@dataclass(frozen=True)
class Calendar:
    valuation_month: int
    spacing: int  # the months between snapshots, or 1 if the snapshots are uneven
    grain: int  # the months in a period of the states


def of_segments(profile: pd.DataFrame, settings: Settings) -> dict[str, Calendar]:
    """Each segment's calendar, from the number of rows that the segment has in each month."""
    last_due_month = int(profile.period.max())
    if settings.as_of:
        last_whole_month = month_of(settings.as_of + dt.timedelta(days=1)) - 1
        last_due_month = max(last_due_month, last_whole_month)
    return {
        segment: _calendar(row_counts, last_due_month, settings)
        for segment, row_counts in rows_by_month(profile).items()
    }


def rows_by_month(profile: pd.DataFrame) -> dict[str, "pd.Series[int]"]:
    """The `row_counts` of each segment."""
    counts = profile.astype({"period": int, "input_rows": int}).sort_values("period").set_index("period")
    return {str(segment): row_counts for segment, row_counts in counts.groupby("segment").input_rows}


def _calendar(row_counts: "pd.Series[int]", last_due_month: int, settings: Settings) -> Calendar:
    spacing = _spacing(row_counts, settings)
    last_month = int(row_counts.index[-1])
    # This is the latest valuation that has fallen due, whether or not anything moved in it.
    valuation_month = last_month + (last_due_month - last_month) // spacing * spacing
    snapshot_gaps = np.diff(row_counts.index)[_is_gap_between_snapshots(row_counts)]
    if len(snapshot_gaps):
        is_uneven = row_counts.index[-2] < last_month - spacing
        next_snapshot_is_due = valuation_month - last_month >= snapshot_gaps[-1]
        if is_uneven and not next_snapshot_is_due:
            valuation_month = last_month
    return Calendar(valuation_month, spacing, _grain(spacing, settings))


def _grain(spacing: int, settings: Settings) -> int:
    triangle_grain = GRAINS[settings.triangle_grain or "year"]
    if settings.grain:
        return GRAINS[settings.grain]
    grain = _YEAR if spacing == _HALF_YEAR else spacing
    if triangle_grain % grain:
        return math.gcd(spacing, triangle_grain)
    return grain


def _spacing(row_counts: "pd.Series[int]", settings: Settings) -> int:
    months = row_counts.index.to_numpy()
    if len(months) <= 1:
        return 1
    spacing = math.gcd(_YEAR, *(months - months[0]))
    # A few rows on change can fall a quarter apart by chance, but a real extract has many claims.
    has_many_rows = row_counts.mean() >= _ROWS_IN_REAL_EXTRACT
    is_beyond_chance = (len(months) - 1) * math.log10(spacing) >= _CHANCE_DIGITS

    next_month = months[0] + 1
    fiscal_offset = settings.fiscal_year_start - 1
    at_quarter_ends = next_month % _QUARTER == 0 or (next_month - fiscal_offset) % _QUARTER == 0
    has_enough_months = len(months) >= _FEWEST_QUARTER_ENDS or spacing == _YEAR
    is_usual_calendar = spacing % _QUARTER == 0 and at_quarter_ends and has_enough_months
    return spacing if has_many_rows or is_beyond_chance or is_usual_calendar else 1


def _is_gap_between_snapshots(row_counts: "pd.Series[int]") -> np.ndarray:
    """For each month with rows after the first, whether it follows a silence that is no accident."""
    gaps = np.diff(row_counts.index)
    counts = row_counts.to_numpy()
    missed_rows = np.minimum(counts[:-1], counts[1:]) * (gaps - 1) / gaps
    is_between_snapshots: np.ndarray = missed_rows >= _MISSED_ROWS
    return is_between_snapshots


def unseen_months(row_counts: "pd.Series[int]", calendar: Calendar, late_share: float) -> list[int]:
    """The months between snapshots, in which nothing is known. In other silent months nothing moved.

    `late_share` is the share of claims that were first seen in a later month than they were reported in.
    """
    months = row_counts.index.to_numpy()
    silent_months = np.setdiff1d(np.arange(months[0], calendar.valuation_month), months)
    # In a small book no single gap proves anything, but many gaps and many claims seen late do.
    has_snapshots_throughout = (
        len(silent_months) >= len(months)
        and row_counts.median() >= _ROWS_IN_SMALL_SNAPSHOT
        and late_share > _LATE_SHARE_IN_SNAPSHOTS
    )
    gap_is_unseen = _is_gap_between_snapshots(row_counts) | has_snapshots_throughout
    gap_is_unseen = np.append(gap_is_unseen, False)  # for the months after the last row
    gap_numbers = np.searchsorted(months, silent_months) - 1
    is_off_calendar = (silent_months - months[0]) % calendar.spacing != 0
    return [int(month) for month in silent_months[gap_is_unseen[gap_numbers] | is_off_calendar]]


def diagonals(
    first_month: int, valuation_month: int, seen_months: set[int], origin_months: int, fiscal_offset: int
) -> list[int]:
    """The months of the ordinary triangles' diagonals, one in each origin period.

    The diagonals count back from the valuation. Where such a month was not seen, the nearest month that was
    seen in the same period is used, so that no diagonal holds stale figures under a later date.
    """
    is_regular = seen_months >= set(range(valuation_month, first_month - 1, -origin_months))
    stop_month = first_month - 1 if is_regular else first_month - origin_months
    diagonal_months = []
    for due_month in range(valuation_month, stop_month, -origin_months):
        period_start = due_month - (due_month - fiscal_offset) % origin_months
        seen_in_period = seen_months.intersection(range(period_start, period_start + origin_months))
        if seen_in_period:
            _, nearest_month = min((abs(month - due_month), month) for month in seen_in_period)
            diagonal_months.append(nearest_month)
    return diagonal_months
