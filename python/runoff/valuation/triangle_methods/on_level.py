"""What brings each origin's premium to the latest origin's rates, and its losses to that origin's cost."""

import calendar
import datetime as dt
from collections.abc import Iterator

import numpy as np

from runoff.methods import earning
from runoff.methods.arrays import Floats
from runoff.periods import month_of
from runoff.valuation.book import Applied, Context, Triangles, broadest_first, segment_mask


def on_level_factors(triangles: Triangles, context: Context) -> Floats:
    """`[segment, origin]`. A segment's own change stands in place of one for all on the same date."""
    factors, rows = (
        np.ones(triangles.to_date.shape),
        broadest_first(context.assumptions.rate_changes, ("segment",), ("date",)),
    )
    start, end = _periods(triangles)
    policy = None if triangles.is_underwriting else context.settings.policy_months
    for i, segment in enumerate(triangles.segments if rows else []):
        changes = {_in_months(row["date"]): row["change"] for row in rows if row.covers(segment=segment)}
        if changes and triangles.has("premium")[i]:
            level = earning.rate_level(
                start, end, np.array(list(changes)), np.array(list(changes.values())), policy
            )
            factors[i] = level[_latest(triangles)] / level
    return factors


def trend_factors(triangles: Triangles, context: Context) -> Floats:
    """`[segment, origin]`: at the setting loss_trend, between the origins' middles."""
    middle = np.mean(_periods(triangles), 0)
    years = (middle[_latest(triangles)] - middle) / 12
    found: Floats = (1 + (context.settings.loss_trend or 0)) ** years * np.ones(triangles.to_date.shape)
    return found


def applied_changes(triangles: Triangles, context: Context) -> Iterator[Applied]:
    """Without a premium, a change of rates has nothing to act on."""
    for row in context.assumptions.rate_changes:
        yield Applied(
            row, triangles.segments[segment_mask(row, triangles.segments) & triangles.has("premium")]
        )


def _periods(triangles: Triangles) -> tuple[Floats, Floats]:
    start = triangles.origins.astype(float)
    return start, (triangles.valuation + 1 - start).clip(1, triangles.origin_months) + start


def _latest(triangles: Triangles) -> int:
    return int(np.flatnonzero(triangles.due >= 0)[-1])


def _in_months(date: dt.date) -> float:
    return month_of(date) + (date.day - 1) / calendar.monthrange(date.year, date.month)[1]
