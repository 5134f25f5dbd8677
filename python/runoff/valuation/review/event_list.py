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
from runoff.valuation.review.event_words import FINDING_CODES, description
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

_SLIGHT_SHARE = 0.02  # An event that moves the reserve by less than this share is only noted.
_CLEAR_SHIFT = 0.08  # A smaller shift in estimates can be chance.
_ALWAYS_WARNED = ("migration", "purge", "late_batch", "reopened_batch")  # These distort the triangles.
_STATUSES_WITHOUT_DECISION = ("found", "undecided", "named")


def event_rows(now: Estimates, blend: Blend, book: Book, context: Context) -> Iterator[Output]:
    """The events and their findings. `now` is on the booked basis."""
    events = _events_with_reserves(now.states) if now.states else []
    yield from _decision_outputs(now, events, context)
    if not events:
        return
    selected = np.nansum(now.reserve(SELECTED), 1)
    weight = blend.effective_weights.get(
        TRANSITIONAL[now.triangles.basis], np.zeros(now.triangles.to_date.shape)
    )
    rows = []
    for event, change in zip(events, _changes_if_reversed(events, now, book, context), strict=True):
        i = event.segment
        segment = str(now.triangles.segments[i])
        is_allowed_for = event.is_accepted and _changes_reserve(event, context)
        if_reversed = selected[i] + weight[i] @ change
        reserve_with = selected[i] if is_allowed_for else if_reversed
        reserve_without = if_reversed if is_allowed_for else selected[i]
        text = description(event, context.settings.restate_estimates)
        rows.append(_row(event, segment, is_allowed_for, text, reserve_with, reserve_without))
        yield _finding(event, segment, text, reserve_with, reserve_without)
    yield Rows("events", pa.Table.from_pylist(rows))


def _changes_reserve(event: Event, context: Context) -> bool:
    """Whether anything is done about an event of this kind when it is accepted."""
    if event.kind == "estimate_shift":
        return context.settings.restate_estimates
    return event.kind != "lost_business"


def _events_with_reserves(states: StateReserve) -> list[Event]:
    """The logged events and the named catastrophes, with their reserves added to their facts."""
    method = states.method
    reports = method.experience.reports
    events = [event for event in method.experience.log.events if method.runs[event.segment]]
    for event in events:
        if not event.is_accepted:
            continue
        i = event.segment
        if event.kind == "surge" and states.unreported:
            claims = reports.surge_claims([event])[i]
            reported = method.reserve[i] @ divide(claims, reports.count[i], 0.0)
            unreported = states.unreported.surge_cost[i] @ reports.months_of([event])[i]
            event.facts.update(claims=claims.sum(), reserve=reported + unreported)
        if event.kind == "backlog" and states.unreported:
            event.facts["reserve"] = event.facts["claims"] * states.unreported.cost_per_backlog_claim[i]
        if event.kind == "lifetime_claims" and method.annuities:
            reserve = method.loaded[LIFETIME][i].sum()
            event.facts.update(
                reserve=reserve,
                share=float(divide(reserve, states.cash[i].sum(), 0.0)),
                term=method.annuities.term[i],
                escalation=method.annuities.escalation[i],
            )
    events += _catastrophe_events(states)
    return sorted(events, key=lambda event: (event.segment, event.first_month, event.kind, event.name or ""))


def _catastrophe_events(states: StateReserve) -> Iterator[Event]:
    method = states.method
    catastrophes = method.catastrophes
    if not catastrophes:
        return
    large = method.experience.large
    uplift = method.uplift(method.payments[CATASTROPHE])[large.latest.segment, large.latest.cohort]
    claim_reserves = (catastrophes.reserve * uplift)[large.in_catastrophe]
    catastrophe_of_claim = catastrophes.catastrophe_of_claim[large.in_catastrophe]
    reported_reserve = summed((catastrophe_of_claim,), claim_reserves, catastrophes.segment.shape)

    # A segment's catastrophes share its reserve for their unreported claims by their cost in today's money.
    to_come = catastrophe_claims(method).sum(1) if states.unreported else np.zeros(len(catastrophes.segment))
    real_cost = to_come * catastrophes.cost_per_claim
    segment_cost = summed((catastrophes.segment,), real_cost, method.runs.shape)
    reserve_per_cost = divide(states.unreported_catastrophe_reserve.sum(1), segment_cost, 0.0)
    unreported_reserve = real_cost * reserve_per_cost[catastrophes.segment]

    for k, claims in enumerate(catastrophes.reported_claims):
        months = method.claims.accident_months[claims > 0]
        reserve = reported_reserve[k] + unreported_reserve[k]
        yield Event(
            kind="catastrophe",
            segment=int(catastrophes.segment[k]),
            first_month=months[0],
            last_month=months[-1],
            status="named",
            facts={"claims": claims.sum(), "to_come": to_come[k], "reserve": reserve},
            name=str(catastrophes.name[k]),
        )


def _changes_if_reversed(events: list[Event], now: Estimates, book: Book, context: Context) -> list[Floats]:
    """For each event, `[origin]`: the change in the transitional reserve if it were decided the other way.

    Segments do not affect one another, so one fit reverses the first event of every segment, the next fit
    reverses the second, and so on. The change is NaN for an event that cannot be reversed.
    """
    assert now.states and book.claims
    reserve = now.states.cash.sum(-1)
    changes = [np.full(reserve.shape[1], np.nan)] * len(events)
    reversible_by_segment = defaultdict(list)  # The lists hold indices into `events`.
    for k, event in enumerate(events):
        # Confirming a superseded event would change nothing while the event that superseded it is accepted.
        if event.status != "superseded" and event.kind != "catastrophe" and _changes_reserve(event, context):
            reversible_by_segment[event.segment].append(k)

    cached_fits = now.states.method.experience.reversed_fits
    fit_count = max(map(len, reversible_by_segment.values()), default=0)
    for fit in range(fit_count):
        to_reverse = [indices[fit] for indices in reversible_by_segment.values() if fit < len(indices)]
        reversals = [_reversing_decision(events[k], now.triangles.segments) for k in to_reverse]
        decisions = [*context.assumptions.event_decisions, *reversals]
        what_if = replace(context, assumptions=replace(context.assumptions, event_decisions=decisions))
        if fit not in cached_fits:
            cached_fits[fit] = Experience(what_if, book.claims, book.triangles["report"])
        refitted = Transitional(what_if, book.claims, cached_fits[fit])
        change = or_nil(on_basis(refitted, now.triangles).cash.sum(-1) - reserve)
        for k in to_reverse:
            changes[k] = change[events[k].segment]
    return changes


def _reversing_decision(event: Event, segments: np.ndarray) -> Row:
    """A row of event_decisions that decides the event the other way."""
    values = {
        "segment": segments[event.segment],
        "kind": event.kind,
        "decision": "deny" if event.is_accepted else "confirm",
        "from_date": last_day(event.first_month),
        "to_date": last_day(event.last_month),
        "decided_at": dt.date.max,  # The latest decision prevails.
    }
    return Row("", values)


def _row(
    event: Event, segment: str, is_allowed_for: bool, text: str, reserve_with: float, reserve_without: float
) -> dict[str, Any]:
    figures = {name: event.facts.get(name, np.nan) for name in ("claims", "reserve", "term", "escalation")}
    figures |= {"reserve_with": reserve_with, "reserve_without": reserve_without}
    nullable_figures = {name: None if np.isnan(value) else float(value) for name, value in figures.items()}
    return nullable_figures | {
        "segment": segment,
        "kind": event.kind,
        "name": event.name,
        "first_month": int(event.first_month),
        "last_month": int(event.last_month),
        "status": event.status,
        "is_allowed_for": is_allowed_for,
        "description": text,
        "source": event.decision.location if event.decision else None,
        "reason": event.decision["reason"] if event.decision else None,
    }


def _finding(event: Event, segment: str, text: str, reserve_with: float, reserve_without: float) -> Finding:
    affected_amount = reserve_with - reserve_without
    if np.isnan(affected_amount):
        affected_amount = event.facts.get("reserve", 0.0)
    smaller_reserve = np.fmin(abs(reserve_with), abs(reserve_without))
    is_warning = _is_warning(event, affected_amount, smaller_reserve)
    code = FINDING_CODES.get(event.kind, event.kind)
    if event.status == "undecided":
        if event.kind == "backlog":
            code = "fall_in_reports"
        text += (
            f" The selected reserve is {reserve_without:,.0f} as it stands, and {reserve_with:,.0f} the "
            "other way. Confirm or deny it in event_decisions."
        )
    return Finding(
        "warning" if is_warning else "info", code, text, segment, affected_amount=float(affected_amount)
    )


def _is_warning(event: Event, affected_amount: float, selected_reserve: float) -> bool:
    if event.status == "superseded":
        return True
    if event.status not in _STATUSES_WITHOUT_DECISION or event.kind == "lost_business":
        return False
    if event.kind in _ALWAYS_WARNED:
        return True
    if event.kind == "estimate_shift":
        return abs(event.facts.get("size", 0)) >= _CLEAR_SHIFT
    size = max(abs(affected_amount), event.facts.get("reserve", 0))
    return size > _SLIGHT_SHARE * selected_reserve


def _decision_outputs(now: Estimates, events: list[Event], context: Context) -> Iterator[Output]:
    """Record each row of event_decisions as applied, and give a finding where it matches no event.

    The events that are found change from one valuation to the next, so an unmatched row is not an error.
    """
    segments = now.triangles.segments
    notes = Notes(segments)
    for row in context.assumptions.event_decisions:
        in_scope = segment_mask(row, segments)
        error = None if now.states else f"{row.location}: events are found in claims, and this is a triangle."
        yield Applied(row, segments[in_scope], unmet=error)

        # A row that confirms or denies for all segments is not expected to match an event in each.
        is_declared = row["decision"] == "declare"
        if not row["segment"] and not is_declared:
            continue
        matched_segments = [event.segment for event in events if event.decision is row]
        is_unmatched = in_scope & ~np.isin(np.arange(len(segments)), matched_segments)
        kind = row["kind"].replace("_", " ")
        outcome = "can be measured" if is_declared else "was found"
        message = f"{row.location}: no {kind} {outcome} there"
        if context.settings.state_projection == "plain":
            message += " with state_projection=plain"
        message += ", so this row does nothing."
        report = notes.note if row["decision"] == "deny" else notes.warn
        yield from report(is_unmatched, "event_not_found", message)
