"""Which of a triangle's measures are increments, each judged apart; and adding those up."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.findings import Finding
from runoff.inputs.triangles.triangle_cells import Spacing
from runoff.inputs.triangles.triangle_padding import ROW
from runoff.periods import first_day
from runoff.settings import Settings

_MEASURES = ("paid", "incurred", "reported_count", "closed_count", "case_reserve", "premium")
_FALL, _LARGE_FALL = 0.02, 0.15  # of the cell before


def incremental(
    source: str, cells: pd.DataFrame, named: Mapping[str, bool], settings: Settings, findings: list[Finding]
) -> list[str]:
    """`named` says, of the measures whose names tell, whether they are increments. `cells` are in order."""
    present = [measure for measure in _MEASURES if measure in cells]
    if settings.incremental is not None:
        return [measure for measure in present if measure in settings.incremental]
    first, found = present[0], {}
    setting_decides = first not in named or len(present) == 1 or len(set(named.values())) == 1
    if settings.cumulative is not None and setting_decides:
        found[first] = not settings.cumulative
    else:
        found[first] = named[first] if first in named else _by_its_shape(source, cells, first, findings)
    if first in named and settings.cumulative is None:
        _check_named(source, cells, first, named[first])
    for measure in present[1:]:
        own = named.get(measure)
        if own is None and measure == "incurred":
            own = _beside_paid(source, cells, found["paid"])
        elif own is None and measure != "case_reserve":  # which is a balance unless it says otherwise
            own = found[first] and _follows(cells, measure)
        found[measure] = bool(own)
    return [measure for measure in present if found[measure]]


def _rows(cells: pd.DataFrame, measure: str) -> Any:
    """Recoveries may be held as negative amounts, which grow downwards."""
    amounts = cells[measure].dropna()
    upright = amounts * np.sign(amounts.groupby(cells.segment).transform("sum"))
    return upright.groupby([cells[key] for key in ROW])


def _falls_away(rows: Any) -> bool:
    steps, faded = rows.diff().dropna(), (rows.last() < rows.max() / 2)[rows.count() >= 3]
    return bool(len(steps) >= 3 and len(faded) > 0 and (steps < 0).mean() > 0.4 and faded.mean() >= 0.5)


def _check_named(source: str, cells: pd.DataFrame, measure: str, is_incremental: bool) -> None:
    """A word does not settle it against the figures. Running totals rise, and then level off."""
    rows = _rows(cells, measure)
    steps, long = rows.diff().dropna(), rows.count() >= 4
    last_steps = (rows.diff().groupby([cells[key] for key in ROW]).last() / rows.last())[long]
    levels_off = (
        len(steps) >= 10 and (steps >= 0).all() and (steps > 0).mean() > 0.5 and last_steps.min() < 0.1
    )
    if levels_off if is_incremental else measure == "paid" and _falls_away(rows):
        said = (
            "incremental, but never falls" if is_incremental else "cumulative, but falls away along its rows"
        )
        raise AmbiguousInput(
            f"{source}: {measure} is called {said}. Set cumulative.", "cumulative", ["true", "false"]
        )


def _by_its_shape(source: str, cells: pd.DataFrame, measure: str, findings: list[Finding]) -> bool:
    rows = _rows(cells, measure)
    steps = rows.diff().dropna()
    if _falls_away(rows):
        message = (
            "Amounts fall away along nearly every row, so they were read as incremental. "
            "Set cumulative to false to confirm that, or to true if they are running totals."
        )
        findings.append(Finding("warning", "read_as_incremental", message))
        return True
    before = rows.shift().dropna().abs()
    large_falls, falls = steps < -_LARGE_FALL * before, steps < -_FALL * before
    if measure == "paid":
        often_falls = falls.sum() > 3 and falls.mean() > 0.5
        is_doubtful = often_falls or (large_falls.sum() > 1 and large_falls.mean() > 0.15)
    else:  # case reserves are often taken down
        is_doubtful = large_falls.sum() > 2 and large_falls.mean() > 0.3
    if is_doubtful:
        raise AmbiguousInput(
            f"{source}: {measure} falls at {falls.mean():.0%} of its steps, which running totals "
            "seldom do. Set cumulative to false if each cell is one period's amount, or else to true.",
            "cumulative",
            ["true", "false"],
        )
    return False


def _beside_paid(source: str, cells: pd.DataFrame, paid_is_incremental: bool) -> bool:
    """Incurred to date is not below paid to date. One period's change in it soon is."""
    keys = [cells[key] for key in ROW]
    paid = cells.paid.groupby(keys).cumsum() if paid_is_incremental else cells.paid
    later = cells.incurred.notna() & (paid > 0) & (cells.incurred.groupby(keys).cumcount() > 0)
    if not later.any():
        return paid_is_incremental
    as_given = (cells.incurred >= 0.98 * paid)[later].mean()
    added_up = (cells.incurred.groupby(keys).cumsum() >= 0.98 * paid)[later].mean()
    if as_given < 0.5 and added_up >= 0.8:
        return True
    if as_given >= 0.9 or not paid_is_incremental:
        return False
    raise AmbiguousInput(
        f"{source}: paid is incremental, but incurred may be either. Name the measures that are, as in "
        "incremental=paid or incremental=paid,incurred.",
        "incremental",
        ["paid", "paid,incurred"],
    )


def _follows(cells: pd.DataFrame, measure: str) -> bool:
    """Beside increments, counts and premiums are increments too, unless they never fall."""
    steps = _rows(cells, measure).diff().dropna()
    if len(steps) >= 3 or measure == "premium":
        return bool((steps < 0).mean() > 0.1)
    return bool((steps != 0).any())


def cumulated(
    source: str,
    cells: pd.DataFrame,
    measures: list[str],
    spacings: dict[str, Spacing],
    findings: list[Finding],
) -> pd.DataFrame:
    rows = cells.dropna(subset=measures, how="all").groupby(ROW).period.min().reset_index()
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
        segment, origin = cut_off.iloc[0][ROW]
        raise InputError(
            f"{source}: segment '{segment}' lacks the first increments of origin "
            f"{first_day(origin)}, so its paid to date is unknown. Give zeros if nothing was "
            "paid, or give cumulative amounts, whose early cells may be missing."
        )
    oldest = (cells.period - cells.origin_month).groupby(cells.segment).max()
    latest = cells.groupby("segment").period.max()
    grid = []
    for segment, origin in rows[ROW].itertuples(index=False):
        periods = spacings[segment].uneven or range(latest[segment], origin - 1, -spacings[segment].step)
        grid += [(segment, origin, period) for period in periods if 0 <= period - origin <= oldest[segment]]
    full = pd.DataFrame(grid, columns=[*ROW, "period"]).merge(cells, how="outer")
    full = full.sort_values([*ROW, "period"])
    given = full.groupby("segment")[measures].transform("count") > 0
    absent = full[measures].isna() & given
    if absent.any(axis=None):
        message = "Increments that the file leaves out were read as zero."
        count = int(absent.any(axis=1).sum())
        findings.append(Finding("warning", "absent_increments", message, affected_count=count))
    full[measures] = full[measures].mask(absent, 0.0)
    full[measures] = full.groupby(ROW)[measures].cumsum()
    return full
