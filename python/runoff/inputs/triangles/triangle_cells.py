"""Putting a ready-made triangle's cells on an even grid."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.errors import InputError
from runoff.periods import first_day, last_day
from runoff.tables import ORIGIN_VALUES, TRIANGLE_VALUES


@dataclass(frozen=True)
class Spacing:
    step: int  # months in a delay
    uneven: tuple[int, ...] = ()  # the months of the diagonals, if they are not whole steps apart


def spacings(source: str, cells: pd.DataFrame, origin_months: int) -> dict[str, Spacing]:
    """Each segment's spacing, from that segment's diagonals."""
    origins = cells.origin_month.to_numpy(int)
    periods = cells.period.to_numpy(int)
    return {
        str(segment): _spacing(source, origins[rows], periods[rows], origin_months)
        for segment, rows in cells.groupby("segment").indices.items()
    }


def _spacing(source: str, origins: np.ndarray, periods: np.ndarray, origin_months: int) -> Spacing:
    diagonals = np.unique(periods)
    gaps = np.diff(diagonals)
    if not gaps.size:
        return Spacing(origin_months)
    step = math.gcd(origin_months, *map(int, gaps))
    gap_counts = np.bincount(gaps)
    usual_gap = np.flatnonzero(gap_counts == gap_counts.max())[-1]  # of equally common gaps, the longest
    if step >= min(usual_gap, origin_months):
        return Spacing(step)

    _check_uneven_diagonals(source, origins, periods, diagonals)
    # Take the longest step that gives each diagonal a different delay.
    divisors = [months for months in range(1, origin_months + 1) if origin_months % months == 0]
    step = max(months for months in divisors if np.diff((diagonals - origins[0]) // months).all())
    return Spacing(step, tuple(map(int, diagonals)))


def _check_uneven_diagonals(
    source: str, origins: np.ndarray, periods: np.ndarray, diagonals: np.ndarray
) -> None:
    """A real diagonal has every origin that the diagonals on both sides have. A mistyped date does not."""
    origins_on = [set(origins[periods == month]) for month in diagonals]
    for i in range(1, len(diagonals)):
        previous = origins_on[i - 1]
        is_last = i + 1 == len(diagonals)
        # By the last diagonal, the oldest origin may have passed the last column.
        expected = previous - {min(previous)} if is_last else previous & origins_on[i + 1]
        if absent := expected - origins_on[i]:
            raise InputError(
                f"{source}: the diagonals are not evenly spaced, and the one at {last_day(diagonals[i])} has "
                f"no cell for origin {first_day(min(absent))}. Look for a mistyped date."
            )


def coarsened(cells: pd.DataFrame, grain: int, fiscal_offset: int) -> pd.DataFrame:
    """The cells added up into origins of `grain` months.

    Only the diagonals that are a whole number of those origins before the latest diagonal remain.
    """
    cells = cells.assign(start=cells.origin_month - (cells.origin_month - fiscal_offset) % grain)
    if "expected_loss_ratio" in cells and "premium" in cells:  # so that the ratios are weighted by premium
        cells["expected_loss_ratio"] *= cells.premium
    values = [name for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES, "case_reserve") if name in cells]
    months_before_latest = cells.groupby("segment").period.transform("max") - cells.period
    on_grid = cells[months_before_latest % grain == 0]
    short_origins = cells[["segment", "start", "origin_month"]].drop_duplicates()
    long_cells = on_grid[["segment", "start", "period"]].drop_duplicates()
    members = short_origins.merge(long_cells)
    members = members[members.origin_month <= members.period].merge(on_grid, how="left")
    # One unknown member makes the sum unknown.
    sums = members.groupby(["segment", "start", "period"])[values].sum(skipna=False).reset_index()
    if "expected_loss_ratio" in sums:
        sums["expected_loss_ratio"] /= sums.get("premium", np.nan)
    return sums.rename(columns={"start": "origin_month"})
