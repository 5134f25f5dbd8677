"""Deciding, for each of a triangle's measures, whether it holds increments, and adding increments up."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from runoff.errors import AmbiguousInput, InputError
from runoff.findings import Finding
from runoff.inputs.triangles.triangle_cells import Spacing
from runoff.inputs.triangles.triangle_padding import ROW, by_row
from runoff.periods import first_day
from runoff.settings import Settings

_MEASURES = ("paid", "incurred", "reported_count", "closed_count", "case_reserve", "premium")
# A step is a fall, or a large fall, if it loses this share of the cell before.
_FALL = 0.02
_LARGE_FALL = 0.15
# Incurred covers paid if it is at least this share of paid.
_NEARLY_ALL = 0.98


def incremental_measures(
    source: str,
    cells: pd.DataFrame,
    is_named_incremental: Mapping[str, bool],
    settings: Settings,
    findings: list[Finding],
) -> list[str]:
    """The measures that hold increments. `cells` must be sorted.

    `is_named_incremental` has only the measures whose names say whether they are incremental or cumulative.
    """
    measures = [measure for measure in _MEASURES if measure in cells]
    if settings.incremental is not None:
        return [measure for measure in measures if measure in settings.incremental]

    first, *later_measures = measures
    is_first_named = first in is_named_incremental
    names_agree = len(set(is_named_incremental.values())) == 1
    setting_decides = not is_first_named or not later_measures or names_agree
    is_incremental = {}
    if settings.cumulative is not None and setting_decides:
        is_incremental[first] = not settings.cumulative
    elif is_first_named:
        is_incremental[first] = is_named_incremental[first]
    else:
        is_incremental[first] = _is_shaped_like_increments(source, cells, first, findings)
    if is_first_named and settings.cumulative is None:
        _check_name_fits_figures(source, cells, first, is_named_incremental[first])

    for measure in later_measures:
        if measure in is_named_incremental:
            is_incremental[measure] = is_named_incremental[measure]
        elif measure == "incurred":
            is_incremental[measure] = _is_incurred_incremental(source, cells, is_incremental["paid"])
        elif measure == "case_reserve":
            is_incremental[measure] = False  # a case reserve is a balance unless its name says otherwise
        else:
            is_incremental[measure] = is_incremental[first] and _is_also_incremental(cells, measure)
    return [measure for measure in measures if is_incremental[measure]]


def _positive_rows(cells: pd.DataFrame, measure: str) -> Any:
    """The known amounts, grouped by row. A segment of negative amounts, such as recoveries, is negated."""
    amounts = cells[measure].dropna()
    segment_signs = np.sign(amounts.groupby(cells.segment).transform("sum"))
    return by_row(amounts * segment_signs, cells)


def _falls_away(rows: Any) -> bool:
    """Whether many steps fall, and at least half of the longer rows end below half of their peak."""
    falls = rows.diff().dropna() < 0
    ends_low = (rows.last() < rows.max() / 2)[rows.count() >= 3]
    has_evidence = len(falls) >= 3 and len(ends_low) > 0
    return bool(has_evidence and falls.mean() > 0.4 and ends_low.mean() >= 0.5)


def _levels_off(rows: Any, cells: pd.DataFrame) -> bool:
    """Whether the rows never fall, mostly rise, and in some long row end with a small step."""
    steps = rows.diff().dropna()
    last_step_shares = (by_row(rows.diff(), cells).last() / rows.last())[rows.count() >= 4]
    rises_steadily = len(steps) >= 10 and (steps >= 0).all() and (steps > 0).mean() > 0.5
    return bool(rises_steadily and last_step_shares.min() < 0.1)


def _check_name_fits_figures(source: str, cells: pd.DataFrame, measure: str, is_incremental: bool) -> None:
    """A name does not override the figures: running totals level off, and increments fall away."""
    rows = _positive_rows(cells, measure)
    if is_incremental and _levels_off(rows, cells):
        conflict = "incremental, but never falls"
    elif not is_incremental and measure == "paid" and _falls_away(rows):
        conflict = "cumulative, but falls away along its rows"
    else:
        return
    message = f"{source}: {measure} is called {conflict}. Set cumulative."
    raise AmbiguousInput(message, "cumulative", ["true", "false"])


def _is_shaped_like_increments(
    source: str, cells: pd.DataFrame, measure: str, findings: list[Finding]
) -> bool:
    rows = _positive_rows(cells, measure)
    if _falls_away(rows):
        message = (
            "Amounts fall away along nearly every row, so they were read as incremental. "
            "Set cumulative to false to confirm that, or to true if they are running totals."
        )
        findings.append(Finding("warning", "read_as_incremental", message))
        return True
    steps = rows.diff().dropna()
    previous_cells = rows.shift().dropna().abs()
    falls = steps < -_FALL * previous_cells
    large_falls = steps < -_LARGE_FALL * previous_cells
    if measure == "paid":
        mostly_falls = falls.sum() > 3 and falls.mean() > 0.5
        often_falls_far = large_falls.sum() > 1 and large_falls.mean() > 0.15
        is_ambiguous = mostly_falls or often_falls_far
    else:  # incurred may fall more often, as case reserves are often taken down
        is_ambiguous = large_falls.sum() > 2 and large_falls.mean() > 0.3
    if is_ambiguous:
        raise AmbiguousInput(
            f"{source}: {measure} falls at {falls.mean():.0%} of its steps, which running totals "
            "seldom do. Set cumulative to false if each cell is one period's amount, or else to true.",
            "cumulative",
            ["true", "false"],
        )
    return False


def _is_incurred_incremental(source: str, cells: pd.DataFrame, is_paid_incremental: bool) -> bool:
    """Incurred to date is not below paid to date, but one period's change in incurred soon is."""
    paid_to_date = by_row(cells.paid, cells).cumsum() if is_paid_incremental else cells.paid
    incurred_rows = by_row(cells.incurred, cells)
    is_after_first_cell = incurred_rows.cumcount() > 0
    is_comparable = cells.incurred.notna() & (paid_to_date > 0) & is_after_first_cell
    if not is_comparable.any():
        return is_paid_incremental
    share_covered_as_given = (cells.incurred >= _NEARLY_ALL * paid_to_date)[is_comparable].mean()
    share_covered_if_added_up = (incurred_rows.cumsum() >= _NEARLY_ALL * paid_to_date)[is_comparable].mean()
    if share_covered_as_given < 0.5 and share_covered_if_added_up >= 0.8:
        return True
    if share_covered_as_given >= 0.9 or not is_paid_incremental:
        return False
    raise AmbiguousInput(
        f"{source}: paid is incremental, but incurred may be either. Name the measures that are, as in "
        "incremental=paid or incremental=paid,incurred.",
        "incremental",
        ["paid", "paid,incurred"],
    )


def _is_also_incremental(cells: pd.DataFrame, measure: str) -> bool:
    """Beside incremental amounts, counts and premiums are increments too, unless they hardly ever fall."""
    steps = _positive_rows(cells, measure).diff().dropna()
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
    """The cells with these measures as running totals. An increment that is left out counts as zero."""
    first_cells = cells.dropna(subset=measures, how="all").groupby(ROW).period.min().reset_index()
    _check_first_increments(source, first_cells, spacings)
    cells = _full_grid(cells, first_cells[ROW], spacings).merge(cells, how="outer")
    cells = cells.sort_values([*ROW, "period"])
    segment_has_measure = cells.groupby("segment")[measures].transform("count") > 0
    is_absent = cells[measures].isna() & segment_has_measure
    if is_absent.any(axis=None):
        message = "Increments that the file leaves out were read as zero."
        absent_count = int(is_absent.any(axis=1).sum())
        findings.append(Finding("warning", "absent_increments", message, affected_count=absent_count))
    cells[measures] = cells[measures].mask(is_absent, 0.0)
    cells[measures] = cells.groupby(ROW)[measures].cumsum()
    return cells


def _check_first_increments(source: str, first_cells: pd.DataFrame, spacings: dict[str, Spacing]) -> None:
    """Increments cannot be added up for an origin that began before its segment's first diagonal."""
    segment_periods = first_cells.groupby("segment").period
    first_diagonal = segment_periods.transform("min")
    step = first_cells.segment.map({segment: spacing.step for segment, spacing in spacings.items()})
    late_cells = first_cells[first_diagonal >= first_cells.origin_month + step]
    # One origin among several, if it starts only one step late, may simply have paid nothing at first.
    starts_with_another = late_cells.duplicated(["segment", "period"], keep=False)
    is_only_origin = (segment_periods.transform("size") == 1)[late_cells.index]
    lacks_two_steps = first_diagonal[late_cells.index] >= late_cells.origin_month + 2 * step[late_cells.index]
    truncated = late_cells[starts_with_another | is_only_origin | lacks_two_steps]
    if len(truncated):
        segment, origin = truncated.iloc[0][ROW]
        raise InputError(
            f"{source}: segment '{segment}' lacks the first increments of origin "
            f"{first_day(origin)}, so its paid to date is unknown. Give zeros if nothing was "
            "paid, or give cumulative amounts, whose early cells may be missing."
        )


def _full_grid(cells: pd.DataFrame, rows: pd.DataFrame, spacings: dict[str, Spacing]) -> pd.DataFrame:
    """The keys of every cell that these rows should have, up to each segment's oldest age."""
    oldest_age = (cells.period - cells.origin_month).groupby(cells.segment).max()
    latest_period = cells.groupby("segment").period.max()
    keys = []
    for segment, origin in rows.itertuples(index=False):
        spacing = spacings[segment]
        periods = spacing.uneven or range(latest_period[segment], origin - 1, -spacing.step)
        keys += [
            (segment, origin, period) for period in periods if 0 <= period - origin <= oldest_age[segment]
        ]
    return pd.DataFrame(keys, columns=[*ROW, "period"])
