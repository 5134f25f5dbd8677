"""What handlers did once, and are not expected to do again: purges, batches and shifts in estimates."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np

from runoff.methods import batches, level_shift, purges
from runoff.methods.arrays import Flags, Floats, divide
from runoff.methods.level_shift import LevelShift
from runoff.methods.state_ratios import States, Terms, by_age
from runoff.valuation.events.log import Event, EventLog
from runoff.valuation.events.ratio_groups import LATE_REPORT_RATIOS, REOPENING_RATIOS


class _BatchKind(NamedTuple):
    kind: str  # the kind of event
    flow: str  # a key of batches.FLOWS
    ratios: tuple[str, ...]  # the ratios that measure the flow
    includes_backlogs: bool  # whether a backlog's claims arrive in this flow when they are keyed


_BATCH_KINDS = (
    _BatchKind("late_batch", "late", LATE_REPORT_RATIOS, includes_backlogs=True),
    _BatchKind("reopened_batch", "reopen", REOPENING_RATIOS, includes_backlogs=False),
)


def without_purges(states: States, log: EventLog, migration_ages: Flags) -> tuple[States, Flags]:
    """The states restated for any purges, and the ages `[segment, age]` of those purges.

    Closures at `migration_ages` belong to a migration, so they are not taken for a purge.
    """
    detected_ages = purges.one_off(states, log.cohorts.per_year) & ~migration_ages
    events = log.accepted("purge", log.events_at_ages("purge", detected_ages))
    purge_ages = log.ages_of(events)
    if not events:
        return states, purge_ages
    closing_estimates = by_age(states.estimate_2, states.age) * purge_ages
    states, released = purges.restated(states, purge_ages)
    for event in events:
        in_this_purge = (closing_estimates * log.ages_of([event])).sum()
        share = divide(in_this_purge, closing_estimates[event.segment].sum(), 0.0)
        event.facts["amount"] = released[event.segment] * share
    return states, purge_ages


def find_estimate_shift(states: States, log: EventLog, window: int, snapshot_gap: int) -> LevelShift:
    """Each segment's shift in the level of its case estimates, after the actuary's decisions."""
    cohorts = log.cohorts
    shift = level_shift.find(states, window, cohorts.per_year, snapshot_gap)
    is_detected = shift.start >= 0
    detected = []
    for i in np.flatnonzero(is_detected).tolist():
        first_month = int(cohorts.ends[shift.start[i]])
        last_month = min(first_month + 12 - cohorts.grain, cohorts.valuation)
        detected.append(Event("estimate_shift", i, first_month, last_month))

    # Only one shift is restated in a segment: the latest declared shift, or else the detected shift.
    chosen: dict[int, Event] = {}
    accepted = log.accepted("estimate_shift", detected)
    for event in sorted(accepted, key=lambda event: (event.status == "declared", event.first_month)):
        if event.segment in chosen:
            log.supersede(chosen[event.segment])
        chosen[event.segment] = event

    # Where a shift is declared or the detected shift is denied, only the declared periods are measured.
    declared_periods = log.periods_of(event for event in chosen.values() if event.status == "declared")
    is_denied = is_detected & ~np.isin(np.arange(len(is_detected)), list(chosen))
    is_replaced = declared_periods.any(1) | is_denied
    if is_replaced.any():
        declared_shift = level_shift.find(states, window, cohorts.per_year, snapshot_gap, declared_periods)
        for field in fields(shift):
            getattr(shift, field.name)[is_replaced] = getattr(declared_shift, field.name)[is_replaced]
    for i, event in chosen.items():
        event.facts.update(size=shift.size[i], practice=shift.practice[i])
    return shift


def cut_batches(
    terms: Terms,
    states: States,
    log: EventLog,
    large_threshold: Floats,
    migration_ages: Flags,
    backlog_ages: Flags,
) -> None:
    """Scale down the numerators in `terms` for claims that were recorded late, or reopened, all at once.

    Claims recorded late at `backlog_ages[segment, age]` are scaled down too, because a backlog is allowed
    for by count.
    """
    per_year = log.cohorts.per_year
    batch_periods = max(per_year // 4, log.cohorts.longest_gap)  # a quarter, or the gap between snapshots
    for kind, flow, ratios, includes_backlogs in _BATCH_KINDS:
        known_ages = backlog_ages if includes_backlogs else np.zeros_like(backlog_ages)
        retained_share = batches.kept_share(states, flow, large_threshold, batch_periods, per_year)
        in_batch = retained_share < 1
        is_another_event = (in_batch & (migration_ages | known_ages)).any(1, keepdims=True)
        events = log.accepted(kind, log.events_at_ages(kind, in_batch & ~is_another_event))
        retained_share = np.where(log.ages_of(events), retained_share, 1)

        known_ages = known_ages | log.ages_of(event for event in events if event.status == "declared")
        if known_ages.any():
            usual_share = batches.cut_to_usual(states, flow, known_ages)
            retained_share = np.where(known_ages, usual_share, retained_share)

        if (retained_share < 1).any():
            share_by_cell = retained_share[:, states.age.clip(0)]
            for ratio in ratios:
                numerator, denominator = terms[ratio]
                terms[ratio] = numerator * share_by_cell, denominator
