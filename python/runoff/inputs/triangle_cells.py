"""Putting a typed triangle's cells on an even, cumulative grid."""

import math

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


def development_step(source: str, cells: pd.DataFrame, origin_months: int) -> int:
    """Months between diagonals."""
    periods = np.unique(cells.period)
    gaps = np.diff(periods)
    step = math.gcd(origin_months, *map(int, gaps))
    usual = int(np.bincount(gaps).argmax()) if gaps.size else step
    if step < min(usual, origin_months) or (gaps.size == 2 and gaps[0] > gaps[1]):
        odd = periods[1:][gaps != gaps[0]][0] if (gaps != gaps[0]).any() else periods[-1]
        raise Refusal(
            f"{source}: diagonals must be evenly spaced, but the one at {last_day(odd)} is not. "
            "For a mid-year valuation, give every diagonal at that time of year."
        )
    return step


def cumulated(
    source: str, cells: pd.DataFrame, step: int, cumulative: bool | None, findings: list[Finding]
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
    cut_off = rows[first_diagonal >= rows.origin_month + step]
    # One origin alone may simply have paid nothing at first.
    cut_off = cut_off[
        cut_off.duplicated(["segment", "period"], keep=False)
        | (rows.groupby("segment").period.transform("size") == 1)[cut_off.index]
        | (first_diagonal[cut_off.index] >= cut_off.origin_month + 2 * step)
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
            for period in range(latest[segment], origin - 1, -step)
            if period - origin <= oldest[segment]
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
