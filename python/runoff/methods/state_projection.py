"""Projecting the eight state triangles to run-off, by Lovick's reverse formulae.

A cohort's position is nine amounts: the paid of the four states, their four estimates, and the claim volume
on which the late flows are based.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.state_ratios import RATIOS as RATIOS  # released under this name too
from runoff.methods.state_ratios import SIDE_RATIOS
from runoff.methods.state_selection import Ratios

SPENT = 1e-3  # of a cohort's highest estimate: when no more is left, the rest settles at once
LONGEST_YEARS = 80
_ROUNDING = 1e-14  # of the paid to date

# The index of each amount in a position.
_POSITION_SIZE = 9
_PAID_1, _PAID_2, _PAID_3, _PAID_4 = 0, 1, 2, 3
_ESTIMATE_1, _ESTIMATE_2, _ESTIMATE_3, _ESTIMATE_4 = 4, 5, 6, 7
_VOLUME = 8
_ALL_PAID = slice(_PAID_1, _PAID_4 + 1)
_ALL_ESTIMATES = slice(_ESTIMATE_1, _ESTIMATE_4 + 1)


@dataclass(frozen=True)
class RunOff:
    """The projected states. Period 0 is the valuation.

    Attributes:
        paid: `[state, segment, cohort, period]` The cumulative payments.
        estimate: `[state, segment, cohort, period]` The estimates.

    Source:
        Lovick (1998), "Recalculation of Paid and Estimate triangles".
    """

    paid: Floats
    estimate: Floats

    @property
    def payments(self) -> Floats:
        """The projected cash flows.

        Returns:
            `[segment, cohort, future period]` The payments of all states together.

        Source:
            Plain array handling.
        """
        paid = self.paid.sum(0)
        payments = np.diff(paid)
        # Moving paid between states leaves rounding errors, which are not payments.
        is_real = np.abs(payments) > _ROUNDING * np.abs(paid[..., 1:])
        return payments * is_real


def step(paid: Floats, estimate: Floats, r: Ratios, volume: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Carry the four states forward by one period.

    Args:
        paid: `[state, ...]` The cumulative payments in each of the four states.
        estimate: `[state, ...]` The estimates in each of the four states.
        r: `[...]` for each name in RATIOS: the ratio for this step.
        volume: `[...]` or a number. The base of the late flows, from `state_ratios.claim_volume`.

    Returns:
        `[state, ...]` twice: the next period's paid and estimates.

    Example:
        State 1's estimates of 1000 are revised to 1100, of which 200 is paid. Its paid is then 400, and a
        quarter of that moves to state 2. So do 300 of the 900 estimates that remain. State 2 settles for
        1.25 * 400, and so moves to state 3 with 50 + 500 paid.

        >>> r = dict.fromkeys(RATIOS, 0.0)
        >>> r.update(open_liab=1.1, open_paid=0.2, next_paid=0.25, next_est=0.3, settle_ratio=1.25)
        >>> paid, estimate = step(np.array([200.0, 50, 0, 0]), np.array([1000.0, 400, 0, 0]), r)
        >>> paid.round(6).tolist(), estimate.round(6).tolist()
        ([300.0, 100.0, 550.0, 0.0], [600.0, 300.0, 0.0, 0.0])

    Source:
        Lovick (1998), "Recalculation of Paid and Estimate triangles". The side flows are Runoff's own.
    """
    paid1, paid2, paid3, paid4 = paid
    est1, est2, est3, est4 = estimate
    closed_paid = paid3 + paid4
    closed_est = (est3 + est4) * (1 - r["reopen_released"])

    # Claims that stay open.
    open_paid = r["open_paid"] * est1 + paid1
    open_est = (r["open_liab"] - r["open_paid"]) * est1

    # Claims that join them, by reopening or by being recorded late.
    carried = r["reopen_carried"] * closed_paid
    joining_paid = carried + r["reopen_paid"] * closed_paid + r["late_open_paid"] * volume
    joining_est = r["reopen_est"] * closed_paid + r["late_open_est"] * volume

    # State 1 is what state 2 leaves. The paper finds it by dividing by next_paid, which is often zero.
    next_paid2 = open_paid * r["next_paid"] + joining_paid * r["split_paid"]
    next_est2 = r["next_est"] * est1 + joining_est * r["split_est"]
    next_paid1 = open_paid + joining_paid - next_paid2
    next_est1 = open_est + joining_est - next_est2

    next_paid3 = (r["settle_ratio"] - r["settle_est"]) * est2 + paid2 + r["late_closed_paid"] * volume
    next_est3 = r["settle_est"] * est2 + r["late_closed_est"] * volume

    paid_from_estimates = (r["closed_liab"] - r["closed_est"]) * closed_est
    next_paid4 = paid_from_estimates + (1 + r["nil_paid"]) * closed_paid - carried
    next_est4 = r["closed_est"] * closed_est + r["nil_est"] * closed_paid

    return (
        np.array([next_paid1, next_paid2, next_paid3, next_paid4]),
        np.array([next_est1, next_est2, next_est3, next_est4]),
    )


def _bounded(ratios: Ratios) -> Ratios:
    """No more estimate can move to state 2 than is still open."""
    still_open = np.maximum(ratios["open_liab"] - ratios["open_paid"], 0)
    return ratios | {"next_est": np.minimum(ratios["next_est"], still_open)}


def _transitions(ratios: Ratios) -> Floats:
    """`step` is linear, so at each delay it is a matrix on positions: `[delay, segment, after, before]`."""
    identity = np.eye(_POSITION_SIZE)[..., None, None]
    paid, estimate = step(identity[_ALL_PAID], identity[_ALL_ESTIMATES], _bounded(ratios), identity[_VOLUME])
    unchanged_volume = np.broadcast_to(identity[_VOLUME:], paid[:1].shape)
    return np.concatenate([paid, estimate, unchanged_volume]).transpose(3, 2, 0, 1).copy()


def _outputs(by_state: bool) -> Floats:
    """`[amount, position]`: the matrix that takes a position to the amounts that a RunOff holds."""
    if by_state:
        return np.eye(_POSITION_SIZE)[:_VOLUME]
    totals = np.zeros((2, _POSITION_SIZE))
    totals[0, _ALL_PAID] = 1
    totals[1, [_ESTIMATE_1, _ESTIMATE_2]] = 1
    return totals


def project(
    paid: Floats,
    estimate: Floats,
    delay: Ints,
    ratios: Ratios,
    volume: Floats,
    per_year: int,
    arrivals: Floats | None = None,
    by_state: bool = True,
) -> RunOff:
    """Repeat `step` until every cohort's estimates are spent.

    Open claims all start in state 1, and are first split between states 1 and 2 by the share seen at their
    delay. The last delay's ratios repeat for as long as they are needed.

    Args:
        paid: `[state, segment, cohort]` The cumulative payments at the valuation.
        estimate: `[state, segment, cohort]` The estimates at the valuation.
        delay: `[cohort]` The delay that each cohort has reached.
        ratios: `[segment, delay]` for each name in RATIOS.
        volume: `[segment, cohort]` The base of the late flows, from `state_ratios.claim_volume`.
        per_year: The number of periods in a year.
        arrivals: `[2, segment, cohort, future period]` For claims from outside the states: their payments,
            and the open estimates with which they join. None means that there are no such claims.
        by_state: If False, the result has a single state, which holds all paid and the open estimates.

    Returns:
        The projected states.

    Source:
        Lovick (1998), "Recalculation of Paid and Estimate triangles". The first split, and running on past
        the triangle's edge, are Runoff's own.
    """
    if arrivals is None:
        arrivals = np.zeros((2, *volume.shape, 0))
    transitions = _transitions(ratios)
    outputs = _outputs(by_state)
    last_delay = ratios["open_liab"].shape[1] - 1
    start = np.concatenate([paid, estimate, volume[None]]).swapaxes(0, 1)  # [segment, position, cohort]
    for state_1, state_2, split in (
        (_PAID_1, _PAID_2, ratios["split_paid"]),
        (_ESTIMATE_1, _ESTIMATE_2, ratios["split_est"]),
    ):
        start[:, state_2] = start[:, state_1] * split[:, np.minimum(delay, last_delay)]
        start[:, state_1] -= start[:, state_2]

    # From the delay quiet_from[segment, cohort] on, nothing new comes from side flows or arrivals.
    has_side_flows = np.any([ratios[name] for name in SIDE_RATIOS], 0)
    quiet_from = np.maximum(_length(has_side_flows)[:, None], np.add(delay, _length(arrivals.any(0))))
    with_arrivals = np.flatnonzero(arrivals.any((0, 1, 3)))
    arrivals_end = (delay + _length(arrivals.any((0, 1))))[with_arrivals].max(initial=0)
    oldest = delay.max(initial=0)
    earliest_end = max(oldest, quiet_from.max(initial=0))
    deadline = delay + LONGEST_YEARS * per_year

    # All cohorts take the same ratios at one delay, so they go through the delays together.
    position = np.zeros(start.shape)
    peak_estimate = np.zeros(volume.shape)
    path = []  # for each delay: [cohort, segment, amount]
    has_estimates = []  # for each delay: [cohort]
    for current_delay in count():
        if current_delay <= oldest:
            entering = np.flatnonzero(delay == current_delay)
            position[..., entering] = start[..., entering]
        path.append(np.empty((len(delay), len(volume), len(outputs))))
        np.matmul(position.swapaxes(1, 2), outputs.T, out=path[-1].swapaxes(0, 1))
        estimate_left = np.abs(position[:, _ALL_ESTIMATES]).sum(1)
        has_estimates.append((estimate_left > 0).any(0))
        if current_delay >= earliest_end and not has_estimates[-1].any():
            break

        np.maximum(peak_estimate, estimate_left, out=peak_estimate)
        position = transitions[min(current_delay, last_delay)] @ position
        is_spent = (estimate_left <= SPENT * peak_estimate) | (current_delay >= deadline)
        still_open = (estimate_left > 0) | (position[:, _PAID_1] != 0)
        _settle(position, is_spent & still_open & (current_delay >= quiet_from))

        if current_delay < arrivals_end:
            periods_on = current_delay - delay[with_arrivals]
            due = with_arrivals[(periods_on >= 0) & (periods_on < arrivals.shape[-1])]
            payments, joining = arrivals[:, :, due, current_delay - delay[due]]
            settling = joining * ratios["split_est"][:, min(current_delay + 1, last_delay), None]
            position[:, _PAID_3, due] += payments
            position[:, _ESTIMATE_1, due] += joining - settling
            position[:, _ESTIMATE_2, due] += settling

    finished_from = np.maximum(_length(np.transpose(has_estimates)), quiet_from.max(0, initial=0))
    periods = (finished_from - delay).max(initial=1)
    projected_paid, projected_estimate = np.split(_by_period(np.array(path), delay, periods), 2)
    return RunOff(projected_paid, projected_estimate)


def _length(flags: Flags | np.bool_) -> Ints:
    """Count along the last axis, up to and including the last flag that is set."""
    length: Ints = (flags * np.arange(1, flags.shape[-1] + 1)).max(-1, initial=0)
    return length


def _settle(position: Floats, ending: Flags) -> None:
    """Where `ending[segment, cohort]`, open claims all settle next, and closed claims' estimates are paid."""
    if ending.any():
        segment, cohort = np.nonzero(ending)
        sources = [_PAID_1, _ESTIMATE_1, _ESTIMATE_4]
        destinations = [_PAID_2, _ESTIMATE_2, _PAID_4]
        amounts = position[segment, :, cohort]
        amounts[:, destinations] += amounts[:, sources]
        amounts[:, sources] = 0
        position[segment, :, cohort] = amounts


def _by_period(path: Floats, delay: Ints, periods: int) -> Floats:
    """Turn `[delay, cohort, segment, amount]` into `[amount, segment, cohort, period]`."""
    delay_reached = np.minimum(delay + np.arange(periods + 1)[:, None], len(path) - 1)
    return path[delay_reached, np.arange(len(delay))].transpose()


def cost_per_estimate(ratios: Ratios) -> Floats:
    """Value one unit of open estimate, without projecting it. The last delay's ratios repeat for ever.

    Args:
        ratios: `[segment, delay]` for each ratio.

    Returns:
        `[segment, delay]` The cost of that unit, up to and including its settlement.

    Example:
        In each period 0.1 is paid, 0.4 goes on to settle at 1.25, and 0.5 stays. So the cost is
        (0.1 + 0.4 * 1.25) / (1 - 0.5).

        >>> ratios = {"open_liab": 1, "open_paid": 0.1, "next_est": 0.4, "settle_ratio": 1.25, "split_est": 0}
        >>> cost_per_estimate({name: np.array([[ratio]]) for name, ratio in ratios.items()}).round(6).tolist()
        [[1.2]]

    Source:
        Runoff's own sum of the reverse formulae of Lovick (1998).
    """
    ratios = _bounded(ratios)
    open_paid = ratios["open_paid"]
    next_est = ratios["next_est"]
    settle_ratio = ratios["settle_ratio"]
    staying = ratios["open_liab"] - open_paid - next_est
    state_1_cost = np.zeros(staying.shape)
    state_1_cost[:, -1] = (open_paid + next_est * settle_ratio)[:, -1] / (1 - staying[:, -1])
    for j in reversed(range(staying.shape[1] - 1)):
        later_cost = next_est[:, j] * settle_ratio[:, j + 1] + staying[:, j] * state_1_cost[:, j + 1]
        state_1_cost[:, j] = open_paid[:, j] + later_cost
    return ratios["split_est"] * settle_ratio + (1 - ratios["split_est"]) * state_1_cost
