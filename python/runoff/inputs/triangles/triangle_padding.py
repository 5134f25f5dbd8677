"""Cells that a spreadsheet filled in for the future: zeros, or each row's last total carried on."""

from typing import Any

import pandas as pd

from runoff.errors import InputError
from runoff.periods import last_day, this_month

ROW = ["segment", "origin_month"]  # the keys of one row of a triangle
_RUNNING_TOTAL_SHARE = 0.9  # in running totals, more than this share of the steps do not fall


def by_row(values: pd.Series | pd.DataFrame, cells: pd.DataFrame) -> Any:
    """Group values that share the index of `cells` by the row of the triangle that they are in."""
    return values.groupby([cells[key] for key in ROW])


def without_padding(
    source: str, cells: pd.DataFrame, measures: list[str], origin_months: int, valuation_month: int | None
) -> pd.DataFrame:
    """`valuation_month` is the month that as_of or a title gives, if any."""
    cells = cells.sort_values([*ROW, "period"])
    values = cells[measures].fillna(0)
    previous_values = by_row(values, cells).shift().fillna(0)
    is_zero = (values == 0).all(axis=1)
    has_moved = ((values != 0) & (values != previous_values)).any(axis=1)
    if not has_moved.any():
        return cells
    last_move = int(cells.period[has_moved].max())
    is_after_last_move = cells.period > last_move
    if is_zero[is_after_last_move].all() and _are_running_totals(cells[~is_after_last_move], measures[0]):
        is_padding = is_after_last_move  # a running total does not really drop to zero
    elif valuation_month is not None and valuation_month >= last_move:
        is_padding = cells.period > valuation_month
    elif is_after_last_move.any() and _is_filled_in(source, cells, has_moved, is_zero, origin_months):
        is_padding = is_after_last_move
    else:
        is_padding = pd.Series(False, cells.index)
    return cells[~(is_padding | _is_after_segment_end(cells, is_zero, origin_months))]


def _is_filled_in(
    source: str, cells: pd.DataFrame, has_moved: pd.Series, is_zero: pd.Series, origin_months: int
) -> bool:
    """Whether the cells after the last movement are padding, and not periods in which nothing happened."""
    last_move = int(cells.period[has_moved].max())
    is_after_last_move = cells.period > last_move
    age = cells.period - cells.origin_month
    oldest_origin = cells.origin_month.min()
    newest_origin = cells.origin_month[has_moved].max()
    is_square = age[cells.origin_month == newest_origin].max() == age.max() and newest_origin > oldest_origin
    # On a triangle's latest diagonal, the newest origin is at its start or the oldest is at the last column.
    is_newest_at_start = last_move < newest_origin + origin_months
    is_oldest_at_end = last_move == oldest_origin + age.max()
    if is_zero[is_after_last_move].all() and is_newest_at_start:
        return True
    runs_into_future = cells.period.max() > this_month() >= last_move
    if runs_into_future or (is_square and (is_newest_at_start or is_oldest_at_end)):
        return True
    is_quiet_for_a_year = cells.period.max() - last_move >= 12 and cells.origin_month.max() <= last_move
    others_moved_at_those_ages = age[has_moved].max() >= age[is_after_last_move].min()
    if (is_square or is_quiet_for_a_year) and others_moved_at_those_ages:
        raise InputError(
            f"{source}: nothing moves after {last_day(last_move)}, though cells run to "
            f"{last_day(cells.period.max())}. They may only fill the table. Set as_of to the date that the "
            "triangle was valued at."
        )
    return False


def _are_running_totals(cells: pd.DataFrame, measure: str) -> bool:
    steps = by_row(cells[measure].abs(), cells).diff().dropna()
    return len(steps) > 0 and bool((steps >= 0).mean() > _RUNNING_TOTAL_SHARE)


def _is_after_segment_end(cells: pd.DataFrame, is_zero: pd.Series, origin_months: int) -> pd.Series:
    """Mark the zeros that follow the newest origin of a segment that ends earlier than the other segments.

    A segment that is zero throughout is left as it is.
    """
    newest_origin = cells.groupby("segment").origin_month.transform("max")
    is_after_newest_origin = cells.period >= newest_origin + origin_months
    segment_has_amounts = (~is_zero).groupby(cells.segment).transform("any")
    segment_goes_on = (is_after_newest_origin & ~is_zero).groupby(cells.segment).transform("any")
    return is_after_newest_origin & segment_has_amounts & ~segment_goes_on
