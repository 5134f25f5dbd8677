"""Cells that a spreadsheet filled in for the future: zeros, or each row's last total carried on."""

import pandas as pd

from runoff.errors import InputError
from runoff.periods import last_day, this_month

ROW = ["segment", "origin_month"]


def without_padding(
    source: str, cells: pd.DataFrame, measures: list[str], origin_months: int, valued: int | None
) -> pd.DataFrame:
    """`valued` is the month that as_of or a title gives, if any."""
    cells = cells.sort_values([*ROW, "period"])
    values = cells[measures].fillna(0)
    before = values.groupby([cells[key] for key in ROW]).shift().fillna(0)
    is_zero, moves = (values == 0).all(axis=1), ((values != 0) & (values != before)).any(axis=1)
    if not moves.any():
        return cells
    last_move = int(cells.period[moves].max())
    is_after_all = cells.period > last_move
    if is_zero[is_after_all].all() and _never_falls(cells[~is_after_all], measures[0]):
        padding = is_after_all
    elif valued is not None and valued >= last_move:
        padding = cells.period > valued
    elif is_after_all.any() and _is_filled_in(source, cells, moves, is_zero, origin_months):
        padding = is_after_all
    else:
        padding = pd.Series(False, cells.index)
    return cells[~(padding | _zeros_after_own_end(cells, is_zero, origin_months))]


def _is_filled_in(
    source: str, cells: pd.DataFrame, moves: pd.Series, is_zero: pd.Series, origin_months: int
) -> bool:
    """Whether the cells after the last movement are padding, and not periods in which nothing happened."""
    last_move = int(cells.period[moves].max())
    age, later = cells.period - cells.origin_month, cells.period > last_move
    newest = cells.origin_month[moves].max()
    is_square = age[cells.origin_month == newest].max() == age.max() and newest > cells.origin_month.min()
    # The newest origin is at its start, or the oldest is at the last column, as in any triangle.
    is_triangle = last_move < newest + origin_months or last_move == cells.origin_month.min() + age.max()
    if is_zero[later].all() and last_move < newest + origin_months:
        return True
    if cells.period.max() > this_month() >= last_move or (is_square and is_triangle):
        return True
    is_long_quiet = cells.period.max() - last_move >= 12 and cells.origin_month.max() <= last_move
    if (is_square or is_long_quiet) and age[moves].max() >= age[later].min():
        raise InputError(
            f"{source}: nothing moves after {last_day(last_move)}, though cells run to "
            f"{last_day(cells.period.max())}. They may only fill the table. Set as_of to the date that the "
            "triangle was valued at."
        )
    return False


def _never_falls(cells: pd.DataFrame, measure: str) -> bool:
    """Running totals, for which a later zero cannot be real."""
    steps = cells[measure].abs().groupby([cells[key] for key in ROW]).diff().dropna()
    return len(steps) > 0 and bool((steps >= 0).mean() > 0.9)


def _zeros_after_own_end(cells: pd.DataFrame, is_zero: pd.Series, origin_months: int) -> pd.Series:
    """A segment may end earlier than its neighbours. One that is nil throughout has no say."""
    future = cells.period >= cells.groupby("segment").origin_month.transform("max") + origin_months
    has_amounts = (~is_zero).groupby(cells.segment).transform("any")
    goes_on = (future & ~is_zero).groupby(cells.segment).transform("any")
    return future & has_amounts & ~goes_on
