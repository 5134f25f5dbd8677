"""What handlers did once, and are not expected to do again: purges, batches and shifts in estimates."""

from dataclasses import fields

import numpy as np

from runoff.methods import batches, level_shift, purges
from runoff.methods.arrays import Flags, Floats, divide
from runoff.methods.level_shift import LevelShift
from runoff.methods.state_ratios import States, Terms, by_age
from runoff.valuation.events.log import Event, EventLog

_BATCHES = {"late_batch": "late", "reopened_batch": "reopen"}


def without_purges(states: States, log: EventLog, explained: Flags) -> tuple[States, Flags]:
    """And `[segment, age]` where they were. What happened at the ages `explained` is another event."""
    found = purges.one_off(states, log.cohorts.per_year) & ~explained
    events = log.standing("purge", log.in_ages("purge", found))
    purged = log.ages(events)
    if not events:
        return states, purged
    closing = by_age(states.estimate_2, states.age) * purged
    states, released = purges.restated(states, purged)
    for event in events:
        share = divide((closing * log.ages([event])).sum(), closing[event.segment].sum(), 0.0)
        event.facts["amount"] = released[event.segment] * share
    return states, purged


def shift_in(states: States, log: EventLog, window: int, gap: int) -> LevelShift:
    cohorts = log.cohorts
    shift = level_shift.find(states, window, cohorts.per_year, gap)
    starts = cohorts.ends[shift.start]
    found = [
        Event("estimate_shift", i, start, min(start + 12 - cohorts.grain, cohorts.valuation))
        for i, start in enumerate(starts.tolist())
        if shift.start[i] >= 0
    ]
    # Only one shift is restated in a segment: the latest that is declared, or else the one that was found.
    standing: dict[int, Event] = {}
    shifts = log.standing("estimate_shift", found)
    for event in sorted(shifts, key=lambda event: (event.status == "declared", event.first)):
        if event.segment in standing:
            log.supersede(standing[event.segment])
        standing[event.segment] = event
    declared = log.periods(event for event in standing.values() if event.status == "declared")
    is_ruled = declared.any(1) | ((shift.start >= 0) & ~np.isin(np.arange(len(starts)), list(standing)))
    if is_ruled.any():
        stated = level_shift.find(states, window, cohorts.per_year, gap, declared)
        for field in fields(shift):
            getattr(shift, field.name)[is_ruled] = getattr(stated, field.name)[is_ruled]
    for i, event in standing.items():
        event.facts.update(size=shift.size[i], practice=shift.practice[i])
    return shift


def cut_batches(
    terms: Terms, states: States, log: EventLog, one_claim: Floats, migrating: Flags, held_up: Flags
) -> None:
    """Claims that were recorded late, or reopened, all at once are cut down in `terms`.

    So are those recorded late at the ages `held_up[segment, age]`, as a backlog is allowed for by count.
    """
    per_year = log.cohorts.per_year
    for kind, flow in _BATCHES.items():
        share = batches.kept_share(
            states, flow, one_claim, max(per_year // 4, log.cohorts.longest_gap), per_year
        )
        known = held_up & (flow == "late")
        is_own = ~((share < 1) & (migrating | known)).any(1, keepdims=True)
        events = log.standing(kind, log.in_ages(kind, (share < 1) & is_own))
        share = np.where(log.ages(events), share, 1)
        if (known := known | log.ages(event for event in events if event.status == "declared")).any():
            share = np.where(known, batches.cut_to_usual(states, flow, known), share)
        for name in (name for name in terms if name.startswith(flow) and (share < 1).any()):
            terms[name] = terms[name][0] * share[:, states.age.clip(0)], terms[name][1]
