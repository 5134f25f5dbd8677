"""The actuary's exclusions and overrides, as they reach the transitional ratios."""

from typing import NamedTuple

import numpy as np

from runoff.assumptions import RULES, Row
from runoff.errors import InputError
from runoff.methods.arrays import Flags, Ints
from runoff.methods.state_selection import Ratios
from runoff.periods import month_of
from runoff.valuation.book import (
    TRANSITIONAL,
    Applied,
    Cohorts,
    Context,
    Triangles,
    broadest_first,
    segment_mask,
    within_ages,
)
from runoff.valuation.events import SHARE_RATIOS


def excluded_steps(context: Context, cohorts: Cohorts, triangles: Triangles) -> tuple[Flags, list[Applied]]:
    """The cells `[segment, cohort, delay]` whose next step is excluded, and the rows that exclude them.

    A row that names no method counts delays and diagonals as `triangles` does, and covers all the states'
    steps within them. A row that names the transitional method counts delays and diagonals as the states do.
    """
    states = cohorts.states
    step_end = cohorts.valuation - (states.age - 1) * cohorts.grain  # [cohort, delay]
    cohort_start = cohorts.origins[:, None]
    triangle_origin = cohort_start - (cohort_start - triangles.origins[0]) % triangles.origin_months
    triangle_diagonal = triangles.next_diagonal(step_end)
    excluded = np.zeros(states.paid_1.shape, bool)
    applied = []
    for row in context.assumptions.exclusions:
        is_link_ratio_rule = any(row.narrowness(*RULES))
        if row["claim_id"] or is_link_ratio_rule or row["method"] not in (None, *TRANSITIONAL.values()):
            continue
        counts_as_states = row["method"] is not None
        in_segment = segment_mask(row, cohorts.segments)[:, None, None]
        matched = in_segment & (states.age > 0) & ~np.isnan(states.paid_1)
        if row["origin"]:
            month = month_of(row["origin"])
            matched &= (triangle_origin == month) | (cohort_start == month)
        if row["delay"] is not None:
            if counts_as_states:
                delay = np.arange(states.periods)
            else:
                delay = (triangle_diagonal - triangle_origin) // triangles.step - 1
            matched &= delay == row["delay"]
        if row["from_age"]:
            origin = cohort_start if counts_as_states else triangle_origin
            matched &= within_ages(row, step_end - cohorts.grain - origin + 1, cohorts.grain)
        if row["valuation_date"]:
            month = month_of(row["valuation_date"])
            on_diagonal = step_end == month
            if not counts_as_states:
                on_diagonal |= triangle_diagonal == month
            matched &= on_diagonal
        if matched.any() and row["basis"] in (None, *cohorts.bases):
            applied.append(Applied(row, cohorts.segments[matched.any((1, 2))]))
            excluded |= matched
    return excluded, applied


class Overridden(NamedTuple):
    ratios: Ratios
    rows: dict[str, np.ndarray]  # by ratio, `[segment, delay]`: the row of state_overrides, or None
    applied: list[Applied]


def overridden(context: Context, ratios: Ratios, segments: np.ndarray, oldest_delay: Ints) -> Overridden:
    """The ratios after state_overrides. `oldest_delay[segment]` is -1 where the method does not run."""
    ratios = {name: values.copy() for name, values in ratios.items()}
    rows = {name: np.full(values.shape, None) for name, values in ratios.items()}
    delay = np.arange(ratios["open_liab"].shape[1])
    applied = []
    ordered = broadest_first(context.assumptions.state_overrides, ("segment", "delay"), ("ratio", "to_delay"))
    for row in sorted(ordered, key=_precedence):
        ratio = row["ratio"]
        if ratio in SHARE_RATIOS and not 0 <= row["value"] <= 1:
            raise InputError(f"{row.location}: {ratio} is a share, from 0 to 1.")
        first_delay = row["delay"] or 0
        last_delay = row["to_delay"] if row["to_delay"] is not None else row["delay"]
        matched = segment_mask(row, segments)[:, None] & (delay <= oldest_delay[:, None])
        matched &= delay >= first_delay
        if last_delay is not None:
            matched &= delay <= last_delay
        if matched.any():
            applied.append(Applied(row, segments[matched.any(1)]))
            ratios[ratio][matched] = row["value"]
            rows[ratio][matched] = row
    return Overridden(ratios, rows, applied)


def _precedence(row: Row) -> tuple[bool, ...]:
    """Later overrides prevail, so a narrower row sorts later, and a single delay after a range of delays."""
    return *row.narrowness("segment", "delay"), row["to_delay"] is None
