"""Projecting the eight state triangles to run-off, by Lovick's reverse formulae."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from runoff.methods.arrays import Flags, Floats, Ints
from runoff.methods.state_ratios import RATIOS as RATIOS  # released under this name too
from runoff.methods.state_ratios import SIDE_RATIOS
from runoff.methods.state_selection import Ratios

SPENT = 1e-3  # of a cohort's highest estimate: what is left then settles at once
LONGEST_YEARS = 80
_PAID_1, _ESTIMATE_1 = 0, 4  # where state 1 is in a position; the other states follow it


@dataclass(frozen=True)
class RunOff:
    """`[state, segment, cohort, step]`; step 0 is the start."""

    paid: Floats
    estimate: Floats

    @property
    def payments(self) -> Floats:
        """[segment, cohort, future period]"""
        paid = self.paid.sum(0)
        payments = np.diff(paid)
        return payments * (
            np.abs(payments) > 1e-14 * np.abs(paid[..., 1:])
        )  # moving between states leaves dust


def step(paid: Floats, estimate: Floats, r: Ratios, volume: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The next period's four states from this one's `[state, ...]`."""
    (paid1, paid2, paid3, paid4), (est1, est2, est3, est4) = paid, estimate
    closed_paid = paid3 + paid4
    closed_est = (est3 + est4) * (1 - r["reopen_released"])

    # The paper divides by next_paid here, which is often zero.
    open_paid = r["open_paid"] * est1 + paid1
    open_est = (r["open_liab"] - r["open_paid"]) * est1
    carried = r["reopen_carried"] * closed_paid
    joining_paid = carried + r["reopen_paid"] * closed_paid + r["late_open_paid"] * volume
    joining_est = r["reopen_est"] * closed_paid + r["late_open_est"] * volume
    next_paid2 = open_paid * r["next_paid"] + joining_paid * r["split_paid"]
    next_est2 = r["next_est"] * est1 + joining_est * r["split_est"]
    return np.array(
        [
            open_paid + joining_paid - next_paid2,
            next_paid2,
            (r["settle_ratio"] - r["settle_est"]) * est2 + paid2 + r["late_closed_paid"] * volume,
            (r["closed_liab"] - r["closed_est"]) * closed_est + (1 + r["nil_paid"]) * closed_paid - carried,
        ]
    ), np.array(
        [
            open_est + joining_est - next_est2,
            next_est2,
            r["settle_est"] * est2 + r["late_closed_est"] * volume,
            r["closed_est"] * closed_est + r["nil_est"] * closed_paid,
        ]
    )


def _bounded(ratios: Ratios) -> Ratios:
    """No more can move to state 2 than is open."""
    still_open = np.maximum(ratios["open_liab"] - ratios["open_paid"], 0)
    return ratios | {"next_est": np.minimum(ratios["next_est"], still_open)}


def _transitions(ratios: Ratios) -> Floats:
    """`step` is linear, so at each delay it is a matrix, `[delay, segment, after, before]`.

    A position is the four states' paid, their four estimates, and the volume, which stays as it is.
    """
    one_of_each = np.eye(9)[..., None, None]
    paid, estimate = step(one_of_each[:4], one_of_each[4:8], _bounded(ratios), one_of_each[8])
    volume = np.broadcast_to(one_of_each[8:], paid[:1].shape)
    return np.concatenate([paid, estimate, volume]).transpose(3, 2, 0, 1).copy()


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
    """Run off `[state, segment, cohort]` positions that stand at `delay[cohort]`.

    Open claims arrive all in state 1, and are first split by the share seen at their delay.
    `volume[segment, cohort]` is the base of the late flows. `arrivals[2, segment, cohort, step]`
    holds what claims from outside the states pay, and the open estimates with which they join.
    Unless `by_state`, the result has a single state, which holds all paid and the open estimates.
    """
    arrivals = np.zeros((2, *volume.shape, 0)) if arrivals is None else arrivals
    transitions, last = _transitions(ratios), ratios["open_liab"].shape[1] - 1
    start = np.concatenate([paid, estimate, volume[None]]).swapaxes(0, 1)  # [segment, position, cohort]
    for state_1, name in ((_PAID_1, "split_paid"), (_ESTIMATE_1, "split_est")):
        start[:, state_1 + 1] = start[:, state_1] * ratios[name][:, np.minimum(delay, last)]
        start[:, state_1] -= start[:, state_1 + 1]

    # From this delay on, nothing new comes to a cohort from side flows or arrivals.
    has_side_flows = np.any([ratios[name] for name in SIDE_RATIOS], 0)
    joined = np.flatnonzero(arrivals.any((0, 1, 3)))
    quiet_from = np.maximum(_length(has_side_flows)[:, None], np.add(delay, _length(arrivals.any(0))))

    # All cohorts take the same ratios at one delay, so they go through the delays together.
    kept = np.eye(8, 9) if by_state else np.array([[1.0] * 4 + [0] * 5, [0] * 4 + [1, 1, 0, 0, 0]])
    position, peak, path, has_estimates = np.zeros(start.shape), np.zeros(volume.shape), [], []
    oldest, all_quiet, last_step = (
        delay.max(initial=0),
        quiet_from.max(initial=0),
        delay + LONGEST_YEARS * per_year,
    )
    arrivals_end = (delay + _length(arrivals.any((0, 1))))[joined].max(initial=0)
    for now in count():
        if now <= oldest:
            entering = np.flatnonzero(delay == now)
            position[..., entering] = start[..., entering]
        path.append(np.empty((len(delay), len(volume), len(kept))))
        np.matmul(position.swapaxes(1, 2), kept.T, out=path[-1].swapaxes(0, 1))
        left = np.abs(position[:, _ESTIMATE_1:8]).sum(1)
        has_estimates.append((left > 0).any(0))
        if now >= max(oldest, all_quiet) and not has_estimates[-1].any():
            break
        np.maximum(peak, left, out=peak)
        position = transitions[min(now, last)] @ position
        spent = (left <= SPENT * peak) | (now >= last_step)
        still_open = (left > 0) | (position[:, _PAID_1] != 0)
        _settle(position, spent & still_open & (now >= quiet_from))
        if now < arrivals_end:
            due = joined[(now >= delay[joined]) & (now < delay[joined] + arrivals.shape[-1])]
            payments, joining = arrivals[:, :, due, now - delay[due]]
            settling = joining * ratios["split_est"][:, min(now + 1, last), None]
            position[:, _PAID_1 + 2, due] += payments
            position[:, _ESTIMATE_1, due] += joining - settling
            position[:, _ESTIMATE_1 + 1, due] += settling
    still_from = np.maximum(_length(np.transpose(has_estimates)), quiet_from.max(0, initial=0))
    return RunOff(*np.split(_by_step(np.array(path), delay, (still_from - delay).max(initial=1)), 2))


def _length(flags: Flags | np.bool_) -> Ints:
    """Along the last axis, up to and including the last that is set."""
    length: Ints = (flags * np.arange(1, flags.shape[-1] + 1)).max(-1, initial=0)
    return length


def _settle(position: Floats, ending: Flags) -> None:
    """For `ending[segment, cohort]`: open claims all settle next, and closed claims' estimates are paid."""
    if ending.any():
        segment, cohort = np.nonzero(ending)
        emptied, filled = [_PAID_1, _ESTIMATE_1, _ESTIMATE_1 + 3], [_PAID_1 + 1, _ESTIMATE_1 + 1, _PAID_1 + 3]
        own = position[segment, :, cohort]
        own[:, filled] += own[:, emptied]
        own[:, emptied] = 0
        position[segment, :, cohort] = own


def _by_step(path: Floats, delay: Ints, steps: int) -> Floats:
    """From `[delay, cohort, segment, amount]` to `[amount, segment, cohort, step]`."""
    reached = np.minimum(delay + np.arange(steps + 1)[:, None], len(path) - 1)
    return path[reached, np.arange(len(delay))].transpose()


def cost_per_estimate(ratios: Ratios) -> Floats:
    """[segment, delay]: the future payments on one unit of open estimate, until it settles."""
    r = _bounded(ratios)
    stays = r["open_liab"] - r["open_paid"] - r["next_est"]
    settles = r["settle_ratio"]
    state_1 = np.zeros(stays.shape)
    state_1[:, -1] = (r["open_paid"] + r["next_est"] * settles)[:, -1] / (1 - stays[:, -1])
    for d in reversed(range(stays.shape[1] - 1)):
        onward = r["next_est"][:, d] * settles[:, d + 1] + stays[:, d] * state_1[:, d + 1]
        state_1[:, d] = r["open_paid"][:, d] + onward
    return r["split_est"] * settles + (1 - r["split_est"]) * state_1
