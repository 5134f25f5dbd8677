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
    reasons: np.ndarray  # [segment, origin, step], or a shape that broadcasts to that
    applied: list[Applied]


def excluded_from(method: str, amounts: Floats, triangles: Triangles, context: Context) -> Excluded:
    """Named ratios go first, then those past a threshold or outside a window, and last the extremes."""
    known = known_steps(amounts)
    rows_and_scopes = []
    for row in context.assumptions.exclusions:
        if row["claim_id"] or not row.covers(basis=triangles.basis, method=method):
            continue
        scope = known & _scope(row, triangles)
        if scope.any():
            rows_and_scopes.append((row, scope))

    excluded = np.zeros(known.shape, bool)
    reasons = np.full((1, 1, 1), None)
    if not rows_and_scopes:
        return Excluded(excluded, reasons, [])

    for stage in (_named, _past_threshold, _outside_window, _extreme):
        remaining = known & ~excluded
        for row, scope in rows_and_scopes:
            dropped = scope & stage(row, amounts, remaining)
            if dropped.any():
                excluded = excluded | dropped
                reasons = np.where(dropped, row["reason"], reasons)
    # A rule counts as applied even if it finds nothing to leave out at this valuation.
    applied = [Applied(row, triangles.segments[scope.any((1, 2))]) for row, scope in rows_and_scopes]
    return Excluded(excluded, reasons, applied)


def _scope(row: Row, triangles: Triangles) -> Flags:
    """[segment, origin, step]: the link ratios that a row covers.

    At another quarter-end a row's ages straddle two steps. The row covers both, as the movement that it was
    written to leave out may be in either.
    """
    steps = triangles.delays - 1
    scope = triangles.covered_by(row)[..., None] & within_ages(row, triangles.ages(steps), triangles.step)
    if row["delay"] is not None:
        scope &= np.arange(steps) == row["delay"]
    if row["valuation_date"]:
        scope &= triangles.dates[:, 1:] == month_of(row["valuation_date"])
    return scope


def _named(row: Row, amounts: Floats, remaining: Flags) -> Flags:
    """A row that gives no rule leaves out every ratio that it covers."""
    return np.zeros_like(remaining) if row.gives_any(*RULES) else remaining


def _past_threshold(row: Row, amounts: Floats, remaining: Flags) -> Flags:
    ratios = link_ratios(amounts)
    low, high = np.array([row["below"], row["above"]], float)  # a blank is NaN, which no ratio is past
    is_past: Flags = remaining & ((ratios < low) | (ratios > high))
    return is_past


def _outside_window(row: Row, amounts: Floats, remaining: Flags) -> Flags:
    return remaining & (from_the_end(remaining, axis=1) > (row["last_n"] or np.inf))


def _extreme(row: Row, amounts: Floats, remaining: Flags) -> Flags:
    return beyond_extremes(amounts, remaining, row["highest"] or 0, row["lowest"] or 0)
