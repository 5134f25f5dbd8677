"""A change of claims system: open claims are closed, and opened again under new numbers.

Left in, the closures pass for savings, and the new numbers for claims reported very late.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from runoff.methods.arrays import Floats, divide
from runoff.methods.state_ratios import States

_DEVIATIONS = 5.0
_LEAST_PERIODS = 3  # before it, to know what is usual
_COMPARED = 12  # periods


class Closures(NamedTuple):
    """One segment's, by period."""

    settled: Floats
    open_claims: Floats  # at the period's start
    cost: Floats  # of those settlements


def _earlier(values: Floats, period: int) -> Floats:
    return values[max(period - _COMPARED, 0) : period]


def extra_entries(entering: Floats) -> Floats:
    """`[segment, period]`: claims first recorded beyond the usual number, where they are far beyond it."""
    running, period = np.cumsum(entering, 1), np.arange(entering.shape[1])
    before = running - entering
    periods = np.minimum(np.cumsum(before > 0, 1), _COMPARED)
    usual = divide(before - before[:, (period - _COMPARED).clip(0)], periods, 0.0)
    stands_out = (entering > usual + _DEVIATIONS * np.sqrt(usual + 1)) & (periods >= _LEAST_PERIODS)
    return (entering - usual) * stands_out


def closed_before(closures: Closures, period: int, extra: float, longest: int) -> int | None:
    """When about those `extra` claims were closed at no cost, up to `longest` periods before; if ever."""
    for closed in range(period, max(period - longest, _LEAST_PERIODS) - 1, -1):
        settled, open_claims, cost = (_earlier(own, closed).sum() for own in closures)
        usual = closures.open_claims[closed] * divide(settled, open_claims, 0.0)
        beyond = closures.settled[closed] - usual
        is_free = closures.cost[closed] <= divide(cost, settled, 0.0) * (usual + beyond / 2)
        if beyond > _DEVIATIONS * np.sqrt(usual + 0.5) and 0.5 < extra / beyond < 2 and is_free:
            return closed
    return None


def renumbered_share(entering: Floats, period: int) -> Floats:
    """`[lag]`: of the claims `entering[period, months since the accident]`, the share that is not new."""
    usual = divide(_earlier(entering, period).sum(0), (_earlier(entering, period).sum(1) > 0).sum(), 0.0)
    return (1 - divide(usual, entering[period], 1.0)).clip(0, 1)


def shared_back(s: States, segment: int, cohort: int, share: float, origins: Floats) -> States:
    """That `share` of a cohort goes back to where its claims came from, in the shares `origins[cohort]`."""
    moved = {}
    for field in fields(s):
        cells = moved[field.name] = getattr(s, field.name).copy()
        own = share * cells[segment, cohort, : s.periods - cohort]
        cells[segment, cohort, : len(own)] -= own
        own[0] *= not field.name.startswith(("new", "entered"))
        for earlier in np.flatnonzero(origins):
            cells[segment, earlier, cohort - earlier : s.periods - earlier] += origins[earlier] * own
    return replace(s, **moved)
