"""Factors that bring each origin's premium to the latest origin's rates, and its losses to that cost."""

import calendar
import datetime as dt
from collections.abc import Iterator

import numpy as np

from runoff.methods import earning
from runoff.methods.arrays import Floats
from runoff.periods import month_of
from runoff.valuation.book import Applied, Context, Triangles, broadest_first, segment_mask


def on_level_factors(triangles: Triangles, context: Context) -> Floats:
    """[segment, origin]: the latest origin's rate level over this origin's.

    A segment's rate change replaces a change for all segments on the same date.
    """
    factors = np.ones(triangles.to_date.shape)
    rows = broadest_first(context.assumptions.rate_changes, ("segment",), ("date",))
    if not rows:
        return factors
    start, end = _origin_periods(triangles)
    policy_months = None if triangles.is_underwriting else context.settings.policy_months
    for i, segment in enumerate(triangles.segments):
        changes = {_in_months(row["date"]): row["change"] for row in rows if row.covers(segment=segment)}
        if changes and triangles.has("premium")[i]:
            level = earning.rate_level(
                start, end, np.array(list(changes)), np.array(list(changes.values())), policy_months
            )
            factors[i] = level[_latest_origin(triangles)] / level
    return factors


def trend_factors(triangles: Triangles, context: Context) -> Floats:
    """[segment, origin]: growth at the setting loss_trend, from the origin's middle to the latest's."""
    middle = np.mean(_origin_periods(triangles), 0)
    years = (middle[_latest_origin(triangles)] - middle) / 12
    by_origin = (1 + (context.settings.loss_trend or 0)) ** years
    return np.tile(by_origin, (len(triangles.segments), 1))


def applied_rate_changes(triangles: Triangles, context: Context) -> Iterator[Applied]:
    """A rate change applies only to segments that have premium."""
    for row in context.assumptions.rate_changes:
        applies = segment_mask(row, triangles.segments) & triangles.has("premium")
        yield Applied(row, triangles.segments[applies])


def _origin_periods(triangles: Triangles) -> tuple[Floats, Floats]:
    """[origin]: the start and end in months. An unfinished origin ends at the valuation."""
    start = triangles.origins.astype(float)
    length = (triangles.valuation + 1 - start).clip(1, triangles.origin_months)
    return start, start + length


def _latest_origin(triangles: Triangles) -> int:
    return int(np.flatnonzero(triangles.due >= 0)[-1])


def _in_months(date: dt.date) -> float:
    _, days_in_month = calendar.monthrange(date.year, date.month)
    return month_of(date) + (date.day - 1) / days_in_month
