"""Putting a typed triangle's cells on an even grid."""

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
    """Each segment's, from its own diagonals."""
    origin, period = cells.origin_month.to_numpy(int), cells.period.to_numpy(int)
    return {
        str(segment): _spacing(source, origin[rows], period[rows], origin_months)
        for segment, rows in cells.groupby("segment").indices.items()
    }


def _spacing(source: str, origin: np.ndarray, period: np.ndarray, origin_months: int) -> Spacing:
    diagonals = np.unique(period)
    gaps = np.diff(diagonals)
    step = math.gcd(origin_months, *map(int, gaps))
    usual = int(np.bincount(gaps)[::-1].argmax()) if gaps.size else 0  # counted from the longest
    if not gaps.size or step >= min(gaps.max() - usual, origin_months):
        return Spacing(step)
    # A real diagonal holds the origins that those on both sides of it hold. A mistyped date does not.
    held = [set(origin[period == month]) for month in diagonals]
    for i, month in enumerate(diagonals[1:], 1):
        both_sides = held[i - 1] & held[i + 1] if i + 1 < len(held) else held[i - 1] - {min(held[i - 1])}
        if absent := both_sides - held[i]:
            raise InputError(
                f"{source}: the diagonals are not evenly spaced, and the one at {last_day(month)} has no "
                f"cell for origin {first_day(min(absent))}. Look for a mistyped date."
            )
    # The longest step that gives each diagonal a delay of its own.
    steps = [months for months in range(1, origin_months + 1) if origin_months % months == 0]
    step = max(months for months in steps if np.diff((diagonals - origin[0]) // months).all())
    return Spacing(step, tuple(map(int, diagonals)))


def coarsened(cells: pd.DataFrame, grain: int, offset: int) -> pd.DataFrame:
    """Longer origins, on the diagonals a whole number of them before the latest."""
    cells = cells.assign(start=cells.origin_month - (cells.origin_month - offset) % grain)
    if "expected_loss_ratio" in cells and "premium" in cells:
        cells["expected_loss_ratio"] *= cells.premium
    values = [name for name in (*TRIANGLE_VALUES, *ORIGIN_VALUES, "case_reserve") if name in cells]
    members = cells[["segment", "start", "origin_month"]].drop_duplicates()
    kept = cells[(cells.groupby("segment").period.transform("max") - cells.period) % grain == 0]
    wanted = members.merge(kept[["segment", "start", "period"]].drop_duplicates())
    wanted = wanted[wanted.origin_month <= wanted.period].merge(kept, how="left")
    # One unknown member makes the sum unknown.
    summed = wanted.groupby(["segment", "start", "period"])[values].sum(skipna=False).reset_index()
    if "expected_loss_ratio" in summed:
        summed["expected_loss_ratio"] /= summed.get("premium", np.nan)
    return summed.rename(columns={"start": "origin_month"})
