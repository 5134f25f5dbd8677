"""The actuary's exclusions and overrides, as they reach the transitional ratios."""

from typing import NamedTuple

import numpy as np

from runoff.assumptions import RULES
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


def excluded_steps(context: Context, cohorts: Cohorts, triangles: Triangles) -> tuple[Flags, list[Applied]]:
    """`[segment, cohort, delay]`: the cells whose next step is left out; and the rows that say so.

    A row that names no method counts delays and diagonals as the triangles `triangles` do, and stands for
    all the states' steps within those. A row that names the transitional method counts as the states do.
    """
    states = cohorts.states
    ends = cohorts.valuation - (states.age - 1) * cohorts.grain
    origin = (cohorts.origins - (cohorts.origins - triangles.origins[0]) % triangles.origin_months)[:, None]
    diagonal = triangles.next_diagonal(ends)
    excluded, applied = np.zeros(states.paid_1.shape, bool), []
    for row in context.assumptions.exclusions:
        is_rule = any(row.narrowness(*RULES))  # those are about link ratios
        if row["claim_id"] or is_rule or row["method"] not in (None, *TRANSITIONAL.values()):
            continue
        as_states = row["method"] is not None
        hit = segment_mask(row, cohorts.segments)[:, None, None] & (states.age > 0) & ~np.isnan(states.paid_1)
        if row["origin"]:
            month = month_of(row["origin"])
            hit &= (origin == month) | (cohorts.origins[:, None] == month)
        if row["delay"] is not None:
            hit &= row["delay"] == (
                np.arange(states.periods) if as_states else (diagonal - origin) // triangles.step - 1
            )
        if row["from_age"]:
            began = cohorts.origins[:, None] if as_states else origin
            hit &= within_ages(row, ends - cohorts.grain - began + 1, cohorts.grain)
        if row["valuation_date"]:
            month = month_of(row["valuation_date"])
            hit &= (ends == month) | ((diagonal == month) & (not as_states))
        if hit.any() and row["basis"] in (None, *cohorts.bases):
            applied.append(Applied(row, cohorts.segments[hit.any((1, 2))]))
            excluded |= hit
    return excluded, applied


class Overridden(NamedTuple):
    ratios: Ratios
    rows: dict[str, np.ndarray]  # the row behind each ratio `[segment, delay]`, or None
    applied: list[Applied]


def overridden(context: Context, ratios: Ratios, segments: np.ndarray, oldest: Ints) -> Overridden:
    """`oldest` is -1 where nothing runs."""
    ratios = {name: values.copy() for name, values in ratios.items()}
    rows = {name: np.full(values.shape, None) for name, values in ratios.items()}
    delay, applied = np.arange(ratios["open_liab"].shape[1]), []
    ordered = broadest_first(context.assumptions.state_overrides, ("segment", "delay"), ("ratio", "to_delay"))
    for row in sorted(
        ordered, key=lambda row: (*row.narrowness("segment", "delay"), row["to_delay"] is None)
    ):
        if row["ratio"].startswith(("next", "split")) and not 0 <= row["value"] <= 1:
            raise InputError(f"{row.location}: {row['ratio']} is a share, from 0 to 1.")
        last = row["to_delay"] if row["to_delay"] is not None else row["delay"]
        hit = segment_mask(row, segments)[:, None] & (delay <= oldest[:, None])
        hit &= (delay >= (row["delay"] or 0)) & (delay <= (np.inf if last is None else last))
        if hit.any():
            applied.append(Applied(row, segments[hit.any(1)]))
            ratios[row["ratio"]][hit], rows[row["ratio"]][hit] = row["value"], row
    return Overridden(ratios, rows, applied)
