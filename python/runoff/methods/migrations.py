"""A change of claims system: open claims are closed, and opened again under new numbers.

Left in the ratios, the closures pass for savings, and the new numbers pass for claims reported very late.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from runoff.methods.arrays import Floats, divide
from runoff.methods.state_ratios import States

_DEVIATIONS = 5.0  # Poisson deviations above the usual number
_LEAST_PERIODS = 3  # before a migration, to know what is usual
_PERIODS_COMPARED = 12
_FEWEST_ENTRIES, _MOST_ENTRIES = 0.5, 2  # extra claims entered, for each extra closure
# The fields of States that record a claim as new.
_NEW_CLAIM_FIELDS = (
    "entered_count",
    "new_open_paid",
    "new_open_estimate",
    "new_closed_paid",
    "new_closed_estimate",
)


class Closures(NamedTuple):
    """One segment's closures.

    Attributes:
        settled: `[period]` The number of claims that closed.
        open_claims: `[period]` The number of claims open at the period's start.
        cost: `[period]` The cost of the closures.

    Source:
        Runoff's own.
    """

    settled: Floats
    open_claims: Floats
    cost: Floats


def _earlier(values: Floats, period: int) -> Floats:
    """Take the periods that the stated period is compared with."""
    return values[max(period - _PERIODS_COMPARED, 0) : period]


def extra_entries(entering: Floats) -> Floats:
    """Find the periods in which far more claims than usual were first recorded.

    Args:
        entering: `[segment, period]` The number of claims first recorded.

    Returns:
        `[segment, period]` The claims beyond the usual number in those periods, and nil in the others.

    Source:
        Runoff's own.
    """
    period = np.arange(entering.shape[1])
    entered_before = np.cumsum(entering, 1) - entering
    periods = np.minimum(np.cumsum(entered_before > 0, 1), _PERIODS_COMPARED)
    entered_lately = entered_before - entered_before[:, (period - _PERIODS_COMPARED).clip(0)]
    usual = divide(entered_lately, periods, 0.0)
    stands_out = (entering > usual + _DEVIATIONS * np.sqrt(usual + 1)) & (periods >= _LEAST_PERIODS)
    return (entering - usual) * stands_out


def closed_before(closures: Closures, period: int, extra: float, longest: int) -> int | None:
    """Look for a burst of closures at no cost that matches a burst of new claims.

    Args:
        closures: The segment's closures.
        period: The period in which the extra claims were first recorded.
        extra: The number of extra claims, from `extra_entries`.
        longest: The most periods by which the closures may come before the new claims.

    Returns:
        The latest period in which about that many extra claims closed at no cost, or None.

    Source:
        Runoff's own.
    """
    earliest = max(period - longest, _LEAST_PERIODS)
    for candidate in range(period, earliest - 1, -1):
        past_settled = _earlier(closures.settled, candidate).sum()
        past_open = _earlier(closures.open_claims, candidate).sum()
        past_cost = _earlier(closures.cost, candidate).sum()
        usual = closures.open_claims[candidate] * divide(past_settled, past_open, 0.0)
        extra_closures = closures.settled[candidate] - usual
        stands_out = extra_closures > _DEVIATIONS * np.sqrt(usual + 0.5)
        # The extra closures count as free if they cost at most half as much as usual.
        average_cost = divide(past_cost, past_settled, 0.0)
        is_free = closures.cost[candidate] <= average_cost * (usual + extra_closures / 2)
        if stands_out and _FEWEST_ENTRIES < extra / extra_closures < _MOST_ENTRIES and is_free:
            return candidate
    return None


def renumbered_share(entering: Floats, period: int) -> Floats:
    """Estimate how many of a period's new claim numbers belong to old claims.

    Args:
        entering: `[period, lag]` The claims first recorded, by the time since their accident.
        period: The period of the migration.

    Returns:
        `[lag]` The share of that period's claims that is beyond the usual number, and so is not new.

    Source:
        Runoff's own.
    """
    earlier = _earlier(entering, period)
    usual = divide(earlier.sum(0), (earlier.sum(1) > 0).sum(), 0.0)
    return (1 - divide(usual, entering[period], 1.0)).clip(0, 1)


def shared_back(s: States, segment: int, cohort: int, share: float, origins: Floats) -> States:
    """Move renumbered claims back to the cohorts that they came from.

    Args:
        s: The state triangles.
        segment: The index of the segment that migrated.
        cohort: The index of the cohort in which the renumbered claims now stand.
        share: The share of that cohort that was renumbered.
        origins: `[cohort]` The share of the renumbered claims that came from each earlier cohort.

    Returns:
        The states with those claims at their real age.

    Source:
        Runoff's own.
    """
    restated = {}
    for field in fields(s):
        cells = getattr(s, field.name).copy()
        moved = share * cells[segment, cohort, : s.periods - cohort]
        cells[segment, cohort, : len(moved)] -= moved
        if field.name in _NEW_CLAIM_FIELDS and not np.isnan(moved[0]):
            moved[0] = 0  # the claims are not new to the cohorts that they return to
        for earlier in np.flatnonzero(origins):
            cells[segment, earlier, cohort - earlier : s.periods - earlier] += origins[earlier] * moved
        restated[field.name] = cells
    return replace(s, **restated)
