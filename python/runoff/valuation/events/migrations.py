"""Finding a change of claims system, and which of the claims that it brought in are not new."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import migrations
from runoff.methods.arrays import Floats, or_nil
from runoff.methods.state_ratios import by_age, following
from runoff.valuation.book import Cohorts, Columns, summed
from runoff.valuation.events.log import Event, EventLog

_HANDOVER = 2  # months that may pass between the closing and the opening


@dataclass(frozen=True)
class Migration:
    """Claims that were given a new report date, and so stand in a cohort that is younger than they are."""

    segment: int
    cohort: int
    share: float  # of that cohort's claims
    origins: Floats  # [cohort]: the shares that came from each


def find(rows: Columns, log: EventLog) -> tuple[list[Event], Floats, list[Migration]]:
    """`rows` are of reporting_delays. Also gives the share of each row's claims that is really new."""
    cohorts = log.cohorts
    # Flows are by snapshot, and for each period since the one before, so that a gap makes no burst.
    seen = np.flatnonzero(cohorts.seen)
    gaps, snapshot = np.diff(seen, prepend=-1), np.searchsorted(cohorts.ends[seen], rows["period"])
    # Claims that were there at the first valuation did not come in then.
    claims = rows["claims"] * (rows["period"] > cohorts.first_period[rows["segment"]])
    entering = summed((rows["segment"], snapshot), claims, (len(cohorts.segments), len(seen))) / gaps
    extra = migrations.extra_entries(entering)
    events = log.standing("migration", _found(extra, cohorts) if extra.any() else [])

    is_new, moved = np.ones(len(claims)), list[Migration]()
    cohort = (rows["report_month"] - cohorts.origins[0]) // cohorts.grain
    for event in events:
        during, own = log.periods([event])[event.segment], rows["segment"] == event.segment
        lag = (rows["period"] - rows["accident_month"]) // (cohorts.grain * cohorts.longest_gap)
        by_lag = summed((snapshot[own], lag[own]), claims[own], (len(seen), lag.max() + 1)) / gaps[:, None]
        here = own & during[seen[snapshot]]
        for when in np.unique(snapshot[here]).tolist():
            then = own & (snapshot == when)
            is_new[then] = 1 - migrations.renumbered_share(by_lag, when)[lag[then]]
        old, every = (
            summed((cohort[own],), x[own], during.shape) for x in (claims * (1 - is_new) * here, claims)
        )
        event.facts["claims"] = old.sum()
        closed = _closed_estimates(cohorts, event.segment, np.flatnonzero(during))
        for new in np.flatnonzero(during & (old > every / 2)).tolist():
            if (origins := closed * (np.arange(len(closed)) < new)).any():
                moved.append(Migration(event.segment, new, old[new] / every[new], origins / origins.sum()))
    return events, is_new, moved


def _found(extra: Floats, cohorts: Cohorts) -> list[Event]:
    """`extra` is `[segment, snapshot]`."""
    states, seen, events = cohorts.states, np.flatnonzero(cohorts.seen), []
    gaps, ends = np.diff(seen, prepend=-1), cohorts.ends[seen].tolist()
    cost = following(states.settle_payments + states.settle_estimate)
    # By the snapshot that each step arrives at.
    settled, open_claims, cost = (
        np.roll(by_age(cells, states.age)[:, ::-1], 1, 1)[:, seen]
        for cells in (states.settling_count, states.open_count, cost)
    )
    for i, when in np.argwhere(extra).tolist():
        closures = migrations.Closures(settled[i] / gaps, open_claims[i], cost[i] / gaps)
        closed = migrations.closed_before(closures, when, extra[i, when], _HANDOVER // cohorts.grain)
        if closed is not None:
            events.append(Event("migration", i, ends[closed - 1] + cohorts.grain, ends[when]))
    return events


def _closed_estimates(cohorts: Cohorts, segment: int, periods: np.ndarray) -> Floats:
    """[cohort]: the estimates, or else the number, of the claims that closed in those periods."""
    states = cohorts.states
    is_closing = np.isin(states.periods - states.age, periods)
    estimates, claims = (
        (or_nil(cells[segment]) * is_closing).sum(1).clip(0)
        for cells in (states.estimate_2, states.settling_count)
    )
    found: Floats = estimates if estimates.any() else claims
    return found
