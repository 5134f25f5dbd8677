"""Putting a typed triangle's cells on a cumulative grid."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.errors import Refusal
from runoff.findings import Finding
from runoff.inputs.names import ORIGIN_VALUES, TRIANGLE_VALUES
from runoff.periods import first_day, last_day

_ROW = ["segment", "origin_month"]


def _measures(cells: pd.DataFrame) -> list[str]:
    return [name for name in TRIANGLE_VALUES if name in cells]


def without_zero_fill(cells: pd.DataFrame, origin_months: int, findings: list[Finding]) -> pd.DataFrame:
    """Spreadsheets pad the future with zeros, which would read as every claim being repaid."""
    by_segment = cells.groupby("segment")
    future = cells.period >= by_segment.origin_month.transform("max") + origin_months
    filled = cells[_measures(cells)].fillna(0).ne(0).any(axis=1)
    padding = future & ~(future & filled).groupby(cells.segment).transform("any")
    # A segment that is nil throughout has no say on where the diagonal is.
    if not (padding & filled.groupby(cells.segment).transform("any")).any():
        return cells
    last_filled = cells.period[filled].max()
    beyond = padding & ((cells.period > last_filled) | filled.groupby(cells.segment).transform("any"))
    message = "Zeros below the latest diagonal were read as cells not yet known."
    findings.append(Finding("info", "zero_fill", message, affected_count=int(beyond.sum())))
    return cells[~beyond]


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
            raise Refusal(
                f"{source}: the diagonals are not evenly spaced, and the one at {last_day(month)} has no "
                f"cell for origin {first_day(min(absent))}. Look for a mistyped date."
            )
    # The longest step that gives each diagonal a delay of its own.
    step = max(
        months
        for months in range(1, origin_months + 1)
        if origin_months % months == 0 and np.diff((diagonals - origin[0]) // months).all()
    )
    return Spacing(step, tuple(map(int, diagonals)))


def cumulated(
    source: str,
    cells: pd.DataFrame,
    spacings: dict[str, Spacing],
    cumulative: bool | None,
    findings: list[Finding],
) -> pd.DataFrame:
    cells = cells.sort_values([*_ROW, "period"])
    if cumulative is None:
        cumulative = not _looks_incremental(cells)
        if not cumulative:
            message = (
                "Amounts fall away along nearly every row, so they were read as incremental. "
                "Set cumulative to false to confirm that, or to true if they are running totals."
            )
            findings.append(Finding("warning", "read_as_incremental", message))
    if cumulative:
        return cells
    rows = cells.groupby(_ROW).period.min().reset_index()
    first_diagonal = rows.groupby("segment").period.transform("min")
    step = rows.segment.map({segment: spacing.step for segment, spacing in spacings.items()})
    cut_off = rows[first_diagonal >= rows.origin_month + step]
    # One origin alone may simply have paid nothing at first.
    cut_off = cut_off[
        cut_off.duplicated(["segment", "period"], keep=False)
        | (rows.groupby("segment").period.transform("size") == 1)[cut_off.index]
        | (first_diagonal[cut_off.index] >= cut_off.origin_month + 2 * step[cut_off.index])
    ]
    if len(cut_off):
        segment, origin = cut_off.iloc[0][_ROW]
        raise Refusal(
            f"{source}: segment '{segment}' lacks the first increments of origin "
            f"{first_day(origin)}, so its paid to date is unknown. Give zeros if nothing was "
            "paid, or give cumulative amounts, whose early cells may be missing."
        )
    oldest = (cells.period - cells.origin_month).groupby(cells.segment).max()
    latest = cells.groupby("segment").period.max()
    grid = pd.DataFrame(
        [
            (segment, origin, period)
            for segment, origin in rows[_ROW].itertuples(index=False)
            for period in spacings[segment].uneven
            or range(latest[segment], origin - 1, -spacings[segment].step)
            if 0 <= period - origin <= oldest[segment]
        ],
        columns=[*_ROW, "period"],
    )
    full = grid.merge(cells, how="left").sort_values([*_ROW, "period"])
    given = full.groupby("segment")[_measures(full)].transform("count") > 0
    absent = full[_measures(full)].isna() & given
    if absent.any(axis=None):
        message = "Increments that the file leaves out were read as zero."
        count = int(absent.any(axis=1).sum())
        findings.append(Finding("warning", "absent_increments", message, affected_count=count))
    full[_measures(full)] = full[_measures(full)].mask(absent, 0.0)
    full[_measures(full)] = full.groupby(_ROW)[_measures(full)].cumsum()
    return full


def _looks_incremental(cells: pd.DataFrame) -> bool:
    rows = cells.groupby(_ROW)[_measures(cells)[0]]
    steps = rows.diff().dropna()
    long_rows = rows.count() >= 3
    faded = (rows.last() < rows.max() / 2)[long_rows]
    return len(steps) >= 3 and len(faded) > 0 and (steps < 0).mean() > 0.4 and faded.mean() >= 0.5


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
