"""A purge: dormant claims closed in a batch, at far less than claims usually settle for.

Left in, a purge is projected to happen again to the live claims that survived it. Left out, the
dormant share of new claims is forgotten. So the past is restated, as if each dormant claim had
been closed at the youngest age that the purge reached.
"""

from dataclasses import replace

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.methods.state_ratios import States, by_age, following

_DEVIATIONS = 5.0
_CHEAP = 0.6  # of the usual settle ratio
_LEAST_PERIODS = 5
_YOUNGEST_SHARE = 0.03  # of the purged claims are younger than the age that it is taken to have reached


def one_off(s: States, per_year: int) -> Flags:
    """`[segment, age]`: the steps that left cells of that age held a purge, and purges are no habit.

    Settlements must be over twice the usual number, by five Poisson deviations, and cheap.
    """
    cost = following(s.settle_payments + s.settle_estimate)
    known = ~np.isnan(cost + s.estimate_2)
    settled, open_claims, paid, estimates = (
        by_age(np.where(known, cells, 0), s.age)
        for cells in (s.settling_count, s.open_count, cost, s.estimate_2)
    )
    expected = open_claims * _usual(settled, open_claims)
    many = settled > 2 * expected + _DEVIATIONS * np.sqrt(np.abs(expected) + 0.5)
    usual_ratio = divide((paid * ~many).sum(1), (estimates * ~many).sum(1), 1.0)[:, None]
    purge = many & (paid < _CHEAP * usual_ratio * estimates)
    purge &= (open_claims > 0).sum(1, keepdims=True) >= _LEAST_PERIODS
    apart = np.abs(np.subtract.outer(np.arange(s.periods), np.arange(s.periods)))
    habit = purge @ ((apart >= per_year) & (apart <= 2 * per_year))
    found: Flags = purge & ~habit
    return found


def _usual(settled: Floats, open_claims: Floats) -> Floats:
    """[segment, 1]: the share that settle in a period, without the busiest tenth of periods."""
    share = divide(settled, open_claims, 0.0)
    place = np.argsort(np.argsort(-share, 1, kind="stable"), 1)
    quiet = place >= np.ceil((open_claims > 0).sum(1, keepdims=True) / 10)
    return divide((settled * quiet).sum(1), (open_claims * quiet).sum(1), 0.0)[:, None]


def restated(s: States, purged: Flags) -> tuple[States, Floats]:
    """The states with the `purged[segment, age]` claims closed sooner, and `[segment]` their estimates."""
    cells = {
        name: getattr(s, name).copy() for name in ("estimate_1", "estimate_2", "open_count", "settling_count")
    }
    cost, released = following(s.settle_payments + s.settle_estimate), np.zeros(len(purged))
    for i in np.flatnonzero(purged.any(1)):
        estimate_1, estimate_2, open_count, settling = (values[i] for values in cells.values())
        ordinary = (s.age > 0) & ~purged[i, s.age.clip(0)] & ~np.isnan(cost[i] + estimate_2)
        usual_ratio = max(float(divide(cost[i][ordinary].sum(), estimate_2[ordinary].sum(), 1.0)), 1e-9)
        usual_share = divide(
            np.where(ordinary, settling, 0).sum(0), np.where(ordinary, open_count, 0).sum(0), 0.0
        )
        extra = np.where((s.age > 0) & ~ordinary, or_nil(settling - usual_share * open_count), 0)
        youngest = int(np.argmax(extra.sum(0).cumsum() >= _YOUNGEST_SHARE * extra.sum()))
        for cohort, delay in zip(*np.nonzero((extra > 0) & (np.arange(s.periods) > youngest)), strict=True):
            waited = cohort, slice(youngest, delay)
            unpaid = estimate_2[cohort, delay] - cost[i, cohort, delay] / usual_ratio
            dormant = max(np.fmin.reduce(estimate_1[waited], initial=unpaid), 0)
            estimate_1[waited] -= dormant
            open_count[cohort, youngest + 1 : delay + 1] -= extra[cohort, delay]
            for about_to_settle, amount in ((estimate_2, dormant), (settling, extra[cohort, delay])):
                about_to_settle[cohort, delay] -= amount
                about_to_settle[cohort, youngest] += amount
            released[i] += dormant
    return replace(s, **cells), released
