"""The link ratios that the actuary leaves out: by name, or by a rule."""

from typing import NamedTuple

import numpy as np

from runoff.assumptions import RULES, Row
from runoff.methods.arrays import Flags, Floats, from_the_end
from runoff.methods.link_ratios import beyond_extremes, known_steps, link_ratios
from runoff.periods import month_of
from runoff.valuation.book import Applied, Context, Triangles, within_ages


class Excluded(NamedTuple):
    steps: Flags  # [segment, origin, step]
    reasons: np.ndarray  # likewise, or of a shape that broadcasts to it
    applied: list[Applied]


def excluded_from(method: str, amounts: Floats, triangles: Triangles, context: Context) -> Excluded:
    """Named ratios go first, then those past a threshold or outside a window, and last the extremes."""
    known, rows = known_steps(amounts), context.assumptions.exclusions
    excluded, reasons = np.zeros(known.shape, bool), np.full((1, 1, 1), None)
    own = (row for row in rows if not row["claim_id"] and row.covers(basis=triangles.basis, method=method))
    reached = [(row, reach) for row in own if (reach := known & _reach(row, triangles)).any()]
    for stage in (_named, _past_threshold, _outside_window, _extreme) if reached else ():
        left = known & ~excluded
        for row, reach in reached:
            if (hit := reach & stage(row, amounts, left)).any():
                excluded, reasons = excluded | hit, np.where(hit, row["reason"], reasons)
    # A rule that finds nothing to leave out this time is no slip.
    applied = [Applied(row, triangles.segments[reach.any((1, 2))]) for row, reach in reached]
    return Excluded(excluded, reasons, applied)


def _reach(row: Row, triangles: Triangles) -> Flags:
    """At another quarter-end, a row's ages straddle two steps. What it left out may be in either."""
    steps = triangles.delays - 1
    reach = triangles.covered_by(row)[..., None] & within_ages(row, triangles.ages(steps), triangles.step)
    if row["delay"] is not None:
        reach &= np.arange(steps) == row["delay"]
    if row["valuation_date"]:
        reach &= triangles.dates[:, 1:] == month_of(row["valuation_date"])
    return reach


def _named(row: Row, amounts: Floats, left: Flags) -> Flags:
    return left & (not any(row.narrowness(*RULES)))


def _past_threshold(row: Row, amounts: Floats, left: Flags) -> Flags:
    ratios, (low, high) = link_ratios(amounts), np.array([row["below"], row["above"]], float)
    past: Flags = left & ((ratios < low) | (ratios > high))
    return past


def _outside_window(row: Row, amounts: Floats, left: Flags) -> Flags:
    return left & (from_the_end(left, axis=1) > (row["last_n"] or np.inf))


def _extreme(row: Row, amounts: Floats, left: Flags) -> Flags:
    return beyond_extremes(amounts, left, row["highest"] or 0, row["lowest"] or 0)
