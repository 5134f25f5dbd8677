"""Projecting the eight state triangles to run-off, by Lovick's reverse formulae."""

from dataclasses import dataclass

import numpy as np

from runoff.methods.arrays import Floats, Ints
from runoff.methods.state_ratios import RATIOS, SIDE_RATIOS
from runoff.methods.state_selection import Ratios

SPENT = 1e-3  # of a cohort's highest estimate: what is left then settles at once
LONGEST_YEARS = 80


@dataclass(frozen=True)
class RunOff:
    """`[state, segment, cohort, step]`; step 0 is the start."""

    paid: Floats
    estimate: Floats

    @property
    def payments(self) -> Floats:
        """[segment, cohort, future period]"""
        return np.diff(self.paid.sum(0), axis=-1)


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


def project(
    paid: Floats,
    estimate: Floats,
    delay: Ints,
    ratios: Ratios,
    volume: Floats,
    per_year: int,
    arrivals: Floats | None = None,
) -> RunOff:
    """Run off `[state, segment, cohort]` positions that stand at `delay[cohort]`.

    Open claims arrive all in state 1, and are first split by the share seen at their delay.
    `volume[segment, cohort]` is the base of the late flows. `arrivals[2, segment, cohort, step]`
    holds what claims from outside the states pay, and the open estimates with which they join.
    """
    arrivals = np.zeros((2, *volume.shape, 0)) if arrivals is None else arrivals
    arrived_by = (arrivals.any(0) * np.arange(1, arrivals.shape[-1] + 1)).max(-1, initial=0)
    table = np.array([_bounded(ratios)[name] for name in RATIOS])
    last = table.shape[-1] - 1
    side = np.abs(table[[RATIOS.index(name) for name in SIDE_RATIOS]]).sum(0) > 0
    quiet_from = np.where(side, np.arange(last + 1) + 1, 0).max(1)[:, None]

    def at(delays: Ints) -> Ratios:
        return dict(zip(RATIOS, table[:, :, np.minimum(delays, last)], strict=True))

    paid, estimate = paid.copy(), estimate.copy()
    for amounts, share in ((paid, at(delay)["split_paid"]), (estimate, at(delay)["split_est"])):
        amounts[1] = amounts[0] * share
        amounts[0] -= amounts[1]
    paths, peak = [(paid, estimate)], np.zeros(volume.shape)
    while True:
        now, left = delay + len(paths) - 1, np.abs(estimate).sum(0)
        quiet = (now >= quiet_from) & (len(paths) > arrived_by)
        if not (left > 0).any() and quiet.all():
            break
        peak = np.maximum(peak, left)
        spent = (left <= SPENT * peak) | (len(paths) > LONGEST_YEARS * per_year)
        r, ending = at(now), spent & quiet
        if ending.any():
            r["next_est"] = np.where(ending, r["open_liab"] - r["open_paid"], r["next_est"])
            r["next_paid"] = np.where(ending, 1.0, r["next_paid"])
            r["closed_est"] = np.where(ending, 0.0, r["closed_est"])
        paid, estimate = step(paid, estimate, r, volume)
        if len(paths) <= arrivals.shape[-1]:
            payments, joining = arrivals[..., len(paths) - 1]
            settling = joining * table[RATIOS.index("split_est")][:, np.minimum(now + 1, last)]
            paid[2] += payments
            estimate[:2] += joining - settling, settling
        paths.append((paid, estimate))
    if len(paths) == 1:
        paths.append((paid, estimate))
    return RunOff(*(np.moveaxis(np.array(path), 0, -1) for path in zip(*paths, strict=True)))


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
