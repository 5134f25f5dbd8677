"""The mart events and its findings: what has happened to each segment, and the reserve either way."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from runoff.assumptions import Row
from runoff.findings import Finding
from runoff.methods.arrays import Floats, divide, or_nil
from runoff.periods import last_day
from runoff.valuation.book import (
    SELECTED,
    TRANSITIONAL,
    Applied,
    Book,
    Context,
    Notes,
    Output,
    Rows,
    segment_mask,
    summed,
)
from runoff.valuation.estimates import Estimates
from runoff.valuation.events import Event
from runoff.valuation.review.event_words import CODES, description
from runoff.valuation.selection import Blend
from runoff.valuation.transitional import (
    CATASTROPHE,
    LIFETIME,
    Experience,
    StateReserve,
    Transitional,
    catastrophe_claims,
    on_basis,
)

_SLIGHT = 0.02  # of the reserve: an event that moves it by less is only noted
_CLEAR_SHIFT = 0.08  # smaller ones can be chance
_ALWAYS_WARNED = ("migration", "purge", "late_batch", "reopened_batch")  # they distort the triangles


def event_rows(now: Estimates, blend: Blend, book: Book, context: Context) -> Iterator[Output]:
    """For the booked basis."""
    states, segments = now.states, now.triangles.segments
    events = _listed(states) if states else []
    yield from _rulings(now, events, context)
    if not states or not events:
        return
    selected = np.nansum(now.reserve(SELECTED), 1)
    weight = blend.reaching.get(TRANSITIONAL[now.triangles.basis], np.zeros(now.triangles.to_date.shape))
    rows = []
    for event, change in zip(events, _other_way(events, now, book, context), strict=True):
        i, is_restated = event.segment, context.settings.restate_estimates
        is_allowed_for = event.stands and event.kind != "lost_business"
        is_allowed_for &= is_restated or event.kind != "estimate_shift"
        other = selected[i] + weight[i] @ change
        both = (selected[i], other) if is_allowed_for else (other, selected[i])
        words = description(event, is_restated)
        rows.append(_row(event, str(segments[i]), is_allowed_for, words, both))
        yield _finding(event, str(segments[i]), words, *both)
    yield Rows("events", pa.Table.from_pylist(rows))


def _listed(states: StateReserve) -> list[Event]:
    """With what each has come to."""
    method, reports = states.method, states.method.experience.reports
    events = [event for event in method.experience.log.events if method.runs[event.segment]]
    for event in (event for event in events if event.stands):
        i = event.segment
        if event.kind == "surge" and states.unreported:
            claims = reports.surge_claims([event])[i]
            reported = method.reserve[i] @ divide(claims, reports.count[i], 0.0)
            event.facts.update(
                claims=claims.sum(),
                reserve=reported + states.unreported.of_surges[i] @ reports.months_of([event])[i],
            )
        if event.kind == "backlog" and states.unreported:
            event.facts["reserve"] = event.facts["claims"] * states.unreported.each[i]
        if event.kind == "lifetime_claims" and method.annuities:
            reserve = method.loaded[LIFETIME][i].sum()
            event.facts.update(reserve=reserve, share=float(divide(reserve, states.cash[i].sum(), 0.0)))
            event.facts.update(term=method.annuities.term[i], escalation=method.annuities.escalation[i])
    return sorted(
        [*events, *_catastrophes(states)], key=lambda own: (own.segment, own.first, own.kind, own.name or "")
    )


def _catastrophes(states: StateReserve) -> Iterator[Event]:
    method, months = states.method, states.method.claims.accident_months
    if not (named := method.catastrophes):
        return
    large, own = method.experience.large.latest, named.number >= 0
    in_money = named.reserve * method.uplift(method.payments[CATASTROPHE])[large.segment, large.cohort]
    reserve = summed((named.number[own],), in_money[own], named.cost.shape)
    to_come = catastrophe_claims(method).sum(1) * bool(states.unreported)
    late = to_come * named.cost
    late *= divide(states.late_catastrophes.sum(1), summed((named.segment,), late, method.runs.shape), 0.0)[
        named.segment
    ]
    for k, claims in enumerate(named.claims):
        first, last = months[claims > 0][[0, -1]]
        facts = {"claims": claims.sum(), "to_come": to_come[k], "reserve": reserve[k] + late[k]}
        yield Event(
            "catastrophe", int(named.segment[k]), first, last, "named", None, facts, str(named.name[k])
        )


def _other_way(events: list[Event], now: Estimates, book: Book, context: Context) -> list[Floats]:
    """For each event, `[origin]`: the change in the transitional reserve if it were ruled the other way.

    Segments do not affect one another, so one fit serves an event of each.
    """
    assert now.states and book.claims
    method, standing, segments = now.states.method, now.states.cash.sum(-1), now.triangles.segments
    changes, turns = [np.full(standing.shape[1], np.nan)] * len(events), defaultdict(list)
    for k, event in enumerate(events):
        if event.status == "superseded":  # to confirm it would change nothing while the other stands
            continue
        if event.kind not in ("catastrophe", "lost_business") and (
            event.kind != "estimate_shift" or context.settings.restate_estimates
        ):
            turns[event.segment].append(k)
    for turn in range(max(map(len, turns.values()), default=0)):
        own = [each[turn] for each in turns.values() if turn < len(each)]
        rows = [*context.assumptions.event_decisions, *(_reversed(events[k], segments) for k in own)]
        other = replace(context, assumptions=replace(context.assumptions, event_decisions=rows))
        if turn not in method.experience.other_ways:
            method.experience.other_ways[turn] = Experience(other, book.claims, book.triangles["report"])
        refitted = Transitional(other, book.claims, method.experience.other_ways[turn])
        change = or_nil(on_basis(refitted, now.triangles).cash.sum(-1) - standing)
        for k in own:
            changes[k] = change[events[k].segment]
    return changes


def _reversed(event: Event, segments: np.ndarray) -> Row:
    ruling = {
        "segment": segments[event.segment],
        "kind": event.kind,
        "decision": "deny" if event.stands else "confirm",
    }
    dates = {"from_date": last_day(event.first), "to_date": last_day(event.last)}
    return Row("", ruling | dates | {"decided_at": dt.date.max})  # so that it has the last word


def _row(
    event: Event, segment: str, is_allowed_for: bool, words: str, both: tuple[float, float]
) -> dict[str, Any]:
    facts = {name: event.facts.get(name, np.nan) for name in ("claims", "reserve", "term", "escalation")}
    figures = facts | dict(zip(("reserve_with", "reserve_without"), both, strict=True))
    return {name: None if np.isnan(value) else float(value) for name, value in figures.items()} | {
        "segment": segment,
        "kind": event.kind,
        "name": event.name,
        "first_month": int(event.first),
        "last_month": int(event.last),
        "status": event.status,
        "is_allowed_for": is_allowed_for,
        "description": words,
        "source": event.row and event.row.location,
        "reason": event.row and event.row["reason"],
    }


def _finding(event: Event, segment: str, words: str, with_it: float, without: float) -> Finding:
    stake = event.facts.get("reserve", 0.0) if np.isnan(with_it - without) else with_it - without
    size = max(abs(stake), event.facts.get("reserve", 0))
    is_warning = size > _SLIGHT * np.fmin(abs(with_it), abs(without)) or event.kind in _ALWAYS_WARNED
    if event.kind == "estimate_shift":
        is_warning = abs(event.facts.get("size", 0)) >= _CLEAR_SHIFT
    is_warning &= event.status in ("found", "undecided", "named") and event.kind != "lost_business"
    is_warning |= event.status == "superseded"
    code = CODES.get(event.kind, event.kind)
    if event.status == "undecided":
        code = "fall_in_reports" if event.kind == "backlog" else code
        words += (
            f" The selected reserve is {without:,.0f} as it stands, and {with_it:,.0f} the other way. "
            "Confirm or deny it in event_decisions."
        )
    return Finding("warning" if is_warning else "info", code, words, segment, affected_amount=float(stake))


def _rulings(now: Estimates, events: list[Event], context: Context) -> Iterator[Output]:
    """What is found changes from one valuation to the next, so a row that meets nothing is not refused."""
    segments = now.triangles.segments
    for row in context.assumptions.event_decisions:
        own, why = (
            segment_mask(row, segments),
            f"{row.location}: events are found in claims, and this is a triangle.",
        )
        yield Applied(row, segments[own], unmet=None if now.states else why)
        own &= ~np.isin(np.arange(len(segments)), [event.segment for event in events if event.row is row])
        kind, is_declared = row["kind"].replace("_", " "), row["decision"] == "declare"
        message = f"{row.location}: no {kind} {'can be measured' if is_declared else 'was found'} there"
        message += " with state_projection=plain" * (context.settings.state_projection == "plain")
        tell = Notes(segments).note if row["decision"] == "deny" else Notes(segments).warn
        yield from tell(
            own & (bool(row["segment"]) or is_declared),
            "event_not_found",
            f"{message}, so this row does nothing.",
        )
