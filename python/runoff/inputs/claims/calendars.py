"""When each segment's claims were seen. A segment's calendar comes from its own rows alone."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.periods import GRAINS, month_of
from runoff.settings import Settings

# Rows that the silent months would have held, for their silence to be no accident.
_MISSED_ROWS = 5
_BUSY_SNAPSHOT = 4  # rows


@dataclass(frozen=True)
class Calendar:
    valuation_month: int
    spacing: int  # months between snapshots; 1 if they are uneven
    grain: int  # months in a period of the states


def of_segments(profile: pd.DataFrame, settings: Settings) -> dict[str, Calendar]:
    """From the rows that each segment has in each month."""
    due = int(profile.period.max())
    if settings.as_of:
        due = max(due, month_of(settings.as_of + dt.timedelta(days=1)) - 1)
    return {segment: _calendar(rows, due, settings) for segment, rows in rows_by_month(profile).items()}


def rows_by_month(profile: pd.DataFrame) -> dict[str, "pd.Series[int]"]:
    counts = profile.astype({"period": int, "input_rows": int}).sort_values("period").set_index("period")
    return {str(segment): rows for segment, rows in counts.groupby("segment").input_rows}


def _calendar(rows: "pd.Series[int]", due: int, settings: Settings) -> Calendar:
    spacing, last = _spacing(rows, settings), int(rows.index[-1])
    # The latest valuation that has fallen due, whether or not anything moved in it.
    valuation = last + (due - last) // spacing * spacing
    gaps = np.diff(rows.index)[_busy_gaps(rows)]
    if len(gaps) and valuation - last < gaps[-1] and rows.index[-2] < last - spacing:
        valuation = last  # uneven snapshots, and the next is not yet due
    triangle_grain = GRAINS[settings.triangle_grain or "year"]
    grain = {6: 12}.get(spacing, spacing)
    if triangle_grain % grain:
        grain = math.gcd(spacing, triangle_grain)
    return Calendar(valuation, spacing, GRAINS[settings.grain] if settings.grain else grain)


def _spacing(rows: "pd.Series[int]", settings: Settings) -> int:
    months = rows.index.to_numpy()
    spacing = math.gcd(12, *(months - months[0]))
    # A few rows on change can fall a quarter apart by chance; a real extract has many claims.
    many = rows.mean() >= 5 or (len(months) - 1) * math.log10(spacing) >= 3
    at_period_ends = months[0] % 3 == 2 or (months[0] + 2 - settings.fiscal_year_start) % 3 == 0
    usual = spacing % 3 == 0 and at_period_ends and (len(months) >= 4 or spacing == 12)
    return spacing if len(months) > 1 and (many or usual) else 1


def _busy_gaps(rows: "pd.Series[int]") -> np.ndarray:
    """For each month with rows after the first: it follows a silence that is no accident."""
    gap, counts = np.diff(rows.index), rows.to_numpy()
    busy: np.ndarray = np.minimum(counts[:-1], counts[1:]) * (gap - 1) / gap >= _MISSED_ROWS
    return busy


def unseen_months(rows: "pd.Series[int]", calendar: Calendar, late_share: float) -> list[int]:
    """Months between snapshots, in which nothing is known. In other silent months nothing moved.

    `late_share` is the share of claims first seen in a later month than they were reported in.
    """
    months = rows.index.to_numpy()
    silent = np.setdiff1d(np.arange(months[0], calendar.valuation_month), months)
    # In a small book no one gap proves anything, but many gaps and claims seen late do.
    throughout = len(silent) >= len(months) and rows.median() >= _BUSY_SNAPSHOT and late_share > 0.2
    unseen = np.append(_busy_gaps(rows) | throughout, False)[np.searchsorted(months, silent) - 1]
    return [int(month) for month in silent[unseen | ((silent - months[0]) % calendar.spacing != 0)]]


def diagonals(first: int, valuation: int, seen: set[int], months: int, fiscal_offset: int) -> list[int]:
    """The months of the ordinary triangles' diagonals, one in each origin period of `months`.

    They count back from the valuation. Where that month was not `seen`, the nearest one that was
    stands in its place, so that no diagonal holds stale figures under a later date.
    """
    found = []
    regular = seen >= set(range(valuation, first - 1, -months))
    for month in range(valuation, first - (1 if regular else months), -months):
        start = month - (month - fiscal_offset) % months
        if near := seen.intersection(range(start, start + months)):
            found.append(min((abs(other - month), other) for other in near)[1])
    return found
