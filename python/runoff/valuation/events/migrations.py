"""Finding a change of claims system, and which of the claims that it brought in are not new."""

from dataclasses import dataclass

import numpy as np

from runoff.methods import migrations
from runoff.methods.arrays import Floats, or_nil
from runoff.methods.state_ratios import by_age, following
from runoff.valuation.book import Cohorts, Columns, summed
from runoff.valuation.events.log import Event, EventLog

_HANDOVER_MONTHS = 2  # This long may pass between closing the old claims and opening the new ones.


@dataclass(frozen=True)
class RenumberedCohort:
    """A cohort that is mostly of older claims, to which a migration gave a new report date."""

    segment: int
    cohort: int
    share: float  # the share of the cohort's claims that were renumbered
    source_shares: Floats  # [cohort]: the share of the renumbered claims that came from each cohort


def find(rows: Columns, log: EventLog) -> tuple[list[Event], Floats, list[RenumberedCohort]]:
    """The migrations, the share of each row's claims that is really new, and the renumbered cohorts.

    `rows` are the rows of reporting_delays.
    """
    cohorts = log.cohorts
    # Each snapshot's flows are divided by the periods since the last snapshot, so a gap makes no burst.
    seen_periods = np.flatnonzero(cohorts.seen)
    gaps = np.diff(seen_periods, prepend=-1)
    snapshot_of_row = np.searchsorted(cohorts.ends[seen_periods], rows["period"])
    # Claims that were there at the first valuation did not come in then.
    claims = rows["claims"] * (rows["period"] > cohorts.first_period[rows["segment"]])
    shape = len(cohorts.segments), len(seen_periods)
    entering = summed((rows["segment"], snapshot_of_row), claims, shape) / gaps
    extra_entries = migrations.extra_entries(entering)
    detected = _detected_migrations(extra_entries, cohorts) if extra_entries.any() else []
    events = log.accepted("migration", detected)

    new_share = np.ones(len(claims))
    renumbered_cohorts: list[RenumberedCohort] = []
    cohort_of_row = (rows["report_month"] - cohorts.origins[0]) // cohorts.grain
    for event in events:
        event_periods = log.periods_of([event])[event.segment]
        in_segment = rows["segment"] == event.segment
        in_event = in_segment & event_periods[seen_periods[snapshot_of_row]]

        # At each lag from the accident, the claims beyond the usual number are taken to be renumbered.
        lag = (rows["period"] - rows["accident_month"]) // (cohorts.grain * cohorts.longest_gap)
        cells = snapshot_of_row[in_segment], lag[in_segment]
        by_lag = summed(cells, claims[in_segment], (len(seen_periods), lag.max() + 1)) / gaps[:, None]
        for snapshot in np.unique(snapshot_of_row[in_event]).tolist():
            in_snapshot = in_segment & (snapshot_of_row == snapshot)
            new_share[in_snapshot] = 1 - migrations.renumbered_share(by_lag, snapshot)[lag[in_snapshot]]

        renumbered_by_row = claims * (1 - new_share) * in_event
        cohort_index = (cohort_of_row[in_segment],)
        renumbered_claims = summed(cohort_index, renumbered_by_row[in_segment], event_periods.shape)
        all_claims = summed(cohort_index, claims[in_segment], event_periods.shape)
        event.facts["claims"] = renumbered_claims.sum()

        # The renumbered claims came from the earlier cohorts whose claims closed in the migration.
        closed = _closed_estimates(cohorts, event.segment, np.flatnonzero(event_periods))
        for cohort in np.flatnonzero(event_periods & (renumbered_claims > all_claims / 2)).tolist():
            sources = closed * (np.arange(len(closed)) < cohort)
            if sources.any():
                share = renumbered_claims[cohort] / all_claims[cohort]
                renumbered_cohorts.append(
                    RenumberedCohort(event.segment, cohort, share, sources / sources.sum())
                )
    return events, new_share, renumbered_cohorts


def _detected_migrations(extra_entries: Floats, cohorts: Cohorts) -> list[Event]:
    """A migration for each burst of `extra_entries[segment, snapshot]` that follows as many closures."""
    states = cohorts.states
    seen_periods = np.flatnonzero(cohorts.seen)
    gaps = np.diff(seen_periods, prepend=-1)
    snapshot_months = cohorts.ends[seen_periods].tolist()

    def by_snapshot(cells: Floats) -> Floats:
        """`[segment, snapshot]`: the total of the cells whose next step arrives at each snapshot."""
        return np.roll(by_age(cells, states.age)[:, ::-1], 1, 1)[:, seen_periods]

    settled = by_snapshot(states.settling_count)
    open_claims = by_snapshot(states.open_count)
    cost = by_snapshot(following(states.settle_payments + states.settle_estimate))
    handover_periods = _HANDOVER_MONTHS // cohorts.grain
    events = []
    for i, snapshot in np.argwhere(extra_entries).tolist():
        closures = migrations.Closures(settled[i] / gaps, open_claims[i], cost[i] / gaps)
        closing = migrations.closed_before(closures, snapshot, extra_entries[i, snapshot], handover_periods)
        if closing is not None:
            first_month = snapshot_months[closing - 1] + cohorts.grain
            events.append(Event("migration", i, first_month, snapshot_months[snapshot]))
    return events


def _closed_estimates(cohorts: Cohorts, segment: int, periods: np.ndarray) -> Floats:
    """`[cohort]`: the estimates of the claims that closed in `periods`, or their number if they held none."""
    states = cohorts.states
    is_closing = np.isin(states.periods - states.age, periods)

    def closing_total(cells: Floats) -> Floats:
        total: Floats = (or_nil(cells[segment]) * is_closing).sum(1).clip(0)
        return total

    estimates = closing_total(states.estimate_2)
    return estimates if estimates.any() else closing_total(states.settling_count)
