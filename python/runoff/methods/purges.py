"""A purge: dormant claims closed in a batch, at far less than claims usually settle for.

Left in the ratios, a purge is projected to happen again to the live claims that survived it. If it is left
out, the dormant share of new claims is forgotten. So the past is restated, as if each dormant claim had
been closed at the youngest delay that the purge reached.

An age is the number of periods before the valuation, as in `States.age`. A step has the age of the cell that
it leaves.
"""

from dataclasses import replace

import numpy as np

from runoff.methods.arrays import Flags, Floats, divide, or_nil
from runoff.methods.state_ratios import States, by_age, following

# A purge is above this multiple of the usual settlements, by this many Poisson deviations.
_TIMES_USUAL, _DEVIATIONS = 2, 5.0
_CHEAP = 0.6  # of the usual settle ratio
_LEAST_PERIODS = 5
_YOUNGEST_SHARE = 0.03  # of the purged claims are younger than the delay that the purge is taken to reach
_LEAST_SETTLE_RATIO = 1e-9


def one_off(s: States, per_year: int) -> Flags:
    """Find the purges that are not a habit.

    A purge has over twice the usual number of settlements, by five Poisson deviations, and they are cheap.
    Purges are a habit if another comes one to two years away.

    Args:
        s: The state triangles.
        per_year: The number of periods in a year.

    Returns:
        `[segment, age]` True for the steps that held such a purge.

    Source:
        Runoff's own.
    """
    cost = following(s.settle_payments + s.settle_estimate)
    known = ~np.isnan(cost + s.estimate_2)

    def total_by_age(cells: Floats) -> Floats:
        return by_age(np.where(known, cells, 0), s.age)

    settled = total_by_age(s.settling_count)
    open_claims = total_by_age(s.open_count)
    paid = total_by_age(cost)
    estimates = total_by_age(s.estimate_2)

    expected = open_claims * _usual_settling_share(settled, open_claims)
    has_many = settled > _TIMES_USUAL * expected + _DEVIATIONS * np.sqrt(np.abs(expected) + 0.5)
    usual_ratio = divide((paid * ~has_many).sum(1), (estimates * ~has_many).sum(1), 1.0)[:, None]
    is_purge = has_many & (paid < _CHEAP * usual_ratio * estimates)
    is_purge &= (open_claims > 0).sum(1, keepdims=True) >= _LEAST_PERIODS
    periods_apart = np.abs(np.subtract.outer(np.arange(s.periods), np.arange(s.periods)))
    is_habit = is_purge @ ((periods_apart >= per_year) & (periods_apart <= 2 * per_year))
    is_one_off: Flags = is_purge & ~is_habit
    return is_one_off


def _usual_settling_share(settled: Floats, open_claims: Floats) -> Floats:
    """`[segment, 1]`: the share of claims that settle in a period, without the busiest tenth of periods."""
    share = divide(settled, open_claims, 0.0)
    rank = np.argsort(np.argsort(-share, 1, kind="stable"), 1)
    is_quiet = rank >= np.ceil((open_claims > 0).sum(1, keepdims=True) / 10)
    return divide((settled * is_quiet).sum(1), (open_claims * is_quiet).sum(1), 0.0)[:, None]


def restated(s: States, purged: Flags) -> tuple[States, Floats]:
    """Restate the past as if the purged claims had been closed sooner.

    Args:
        s: The state triangles.
        purged: `[segment, age]` True for the steps that held a purge.

    Returns:
        The restated states, and `[segment]` the estimates that the dormant claims held.

    Source:
        Runoff's own.
    """
    states = replace(
        s,
        estimate_1=s.estimate_1.copy(),
        estimate_2=s.estimate_2.copy(),
        open_count=s.open_count.copy(),
        settling_count=s.settling_count.copy(),
    )
    cost = following(s.settle_payments + s.settle_estimate)
    released = np.zeros(len(purged))
    for i in np.flatnonzero(purged.any(1)):
        # These four are views, so changing them changes the new states.
        estimate_1 = states.estimate_1[i]
        estimate_2 = states.estimate_2[i]
        open_count = states.open_count[i]
        settling = states.settling_count[i]

        ordinary = (s.age > 0) & ~purged[i, s.age.clip(0)] & ~np.isnan(cost[i] + estimate_2)
        usual_ratio = float(divide(cost[i][ordinary].sum(), estimate_2[ordinary].sum(), 1.0))
        usual_ratio = max(usual_ratio, _LEAST_SETTLE_RATIO)
        usual_share = divide(
            np.where(ordinary, settling, 0).sum(0), np.where(ordinary, open_count, 0).sum(0), 0.0
        )
        extra_closures = np.where((s.age > 0) & ~ordinary, or_nil(settling - usual_share * open_count), 0)
        youngest = int(np.argmax(extra_closures.sum(0).cumsum() >= _YOUNGEST_SHARE * extra_closures.sum()))

        for cohort, delay in np.argwhere((extra_closures > 0) & (np.arange(s.periods) > youngest)):
            dormant_claims = extra_closures[cohort, delay]
            # The dormant estimates are those that the cost does not explain, as far as the cohort held them.
            unexplained = estimate_2[cohort, delay] - cost[i, cohort, delay] / usual_ratio
            dormant_estimate = max(np.fmin.reduce(estimate_1[cohort, youngest:delay], initial=unexplained), 0)

            estimate_1[cohort, youngest:delay] -= dormant_estimate
            estimate_2[cohort, delay] -= dormant_estimate
            estimate_2[cohort, youngest] += dormant_estimate
            open_count[cohort, youngest + 1 : delay + 1] -= dormant_claims
            settling[cohort, delay] -= dormant_claims
            settling[cohort, youngest] += dormant_claims
            released[i] += dormant_estimate
    return states, released
