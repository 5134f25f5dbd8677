"""Finding a change of claims system, and which of the claims that it brought in are not new."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import migrations
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.methods.state_ratios import by_age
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
    period = (rows["period"] - cohorts.origins[0]) // cohorts.grain
    shape = len(cohorts.segments), len(cohorts.origins)
    # Claims that were there at the first valuation did not come in then.
    claims = rows["claims"] * (rows["period"] > cohorts.first_period[rows["segment"]])
    extra = migrations.extra_entries(summed((rows["segment"], period), claims, shape))
    events = log.standing("migration", _found(extra, cohorts) if extra.any() else [])

    is_new, moved = np.ones(len(period)), []
    cohort, lag = (
        (rows["report_month"] - cohorts.origins[0]) // cohorts.grain,
        rows["period"] - rows["accident_month"],
    )
    for event in events:
        own, periods = rows["segment"] == event.segment, np.flatnonzero(log.periods([event])[event.segment])
        entering = summed((period[own], lag[own]), claims[own], (shape[1], lag.max() + 1))
        closed = _closed_estimates(cohorts, event.segment, periods)
        for when in periods.tolist():
            here = own & (period == when)
            is_new[here] = 1 - migrations.renumbered_share(entering, when)[lag[here]]
            anew, origins = here & (cohort == when), closed * (np.arange(shape[1]) < when)
            share = 1 - float(divide((claims * is_new)[anew].sum(), claims[anew].sum(), 1.0))
            if share > 0.5 and origins.any():
                moved.append(Migration(event.segment, when, share, origins / origins.sum()))
        event.facts["claims"] = (claims * (1 - is_new))[own & np.isin(period, periods)].sum()
    return events, is_new, moved


def _found(extra: Floats, cohorts: Cohorts) -> list[Event]:
    states, events = cohorts.states, []
    # By the period that each step arrives in.
    settled, open_claims = (
        np.roll(by_age(cells, states.age)[:, ::-1], 1, 1)
        for cells in (states.settling_count, states.open_count)
    )
    ends = (cohorts.valuation - cohorts.delay * cohorts.grain).tolist()
    for i, period in np.argwhere(extra).tolist():
        closed = migrations.closed_before(
            settled[i], open_claims[i], period, extra[i, period], _HANDOVER // cohorts.grain
        )
        if closed is not None:
            events.append(Event("migration", i, ends[closed], ends[period]))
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
