"""Events as they were found, and as the actuary has ruled on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from runoff.assumptions import Row
from runoff.methods.arrays import Flags
from runoff.periods import last_day, month_of
from runoff.valuation.book import Cohorts, Context, segment_mask

_OPPOSITE = {"backlog": "lost_business", "lost_business": "backlog"}


@dataclass(frozen=True)
class Event:
    kind: str
    segment: int  # its position
    first: int  # month
    last: int
    status: str = "found"  # or undecided, confirmed, declared, denied or superseded
    row: Row | None = None  # that ruled on it
    facts: dict[str, float] = field(default_factory=dict)  # for its description
    name: str | None = None  # of a catastrophe

    @property
    def stands(self) -> bool:
        return self.status not in ("undecided", "denied", "superseded")

    def stated(self, column: str) -> float | None:
        value: float | None = self.row[column] if self.row else None
        return value


class EventLog:
    """Each kind of event is looked for once, and passed through `rule` before anything is done about it."""

    def __init__(self, context: Context, cohorts: Cohorts) -> None:
        self.cohorts, self.events = cohorts, list[Event]()
        # So that the narrowest, and then the latest, has the last word.
        self.rows = sorted(
            context.assumptions.event_decisions,
            key=lambda row: (*row.narrowness("segment", "from_date"), row["decided_at"] or last_day(12)),
        )

    def rule(
        self, kind: str, found: Iterable[Event], possible: Callable[[Event], bool] = bool
    ) -> list[Event]:
        """The events of that kind, after the actuary's rows. One is declared only where that is `possible`.

        A backlog and lost business are two readings of one fall.
        """
        events = list(found)
        for row in (row for row in self.rows if kind in (row["kind"], _OPPOSITE.get(row["kind"]))):
            first = month_of(row["from_date"]) if row["from_date"] else None
            last = month_of(row["to_date"]) if row["to_date"] else first
            if (first or 0) <= self.cohorts.valuation:
                for segment in np.flatnonzero(segment_mask(row, self.cohorts.segments)):
                    events = self._ruled(events, row, int(segment), first, last)
        events = list(filter(possible, events))
        self.events += events
        return events

    def standing(self, kind: str, found: Iterable[Event]) -> list[Event]:
        """Those of them that are to be allowed for."""
        return [event for event in self.rule(kind, found) if event.stands]

    def supersede(self, event: Event) -> None:
        """Set an event aside, because another of its kind is allowed for in its place."""
        self.events[self.events.index(event)] = replace(event, status="superseded")

    def _ruled(
        self, events: list[Event], row: Row, segment: int, first: int | None, last: int | None
    ) -> list[Event]:
        def is_met(event: Event) -> bool:
            overlaps = first is None or last is None or (first <= event.last and event.first <= last)
            return event.segment == segment and overlaps

        met, others = [own for own in events if is_met(own)], [own for own in events if not is_met(own)]
        now = self.cohorts.valuation
        if row["decision"] == "deny":
            return others + [
                replace(own, status="denied", row=row) if own.kind == row["kind"] else own for own in met
            ]
        if met and (row["decision"] == "confirm" or first is None):
            return others + [replace(own, kind=row["kind"], status="confirmed", row=row) for own in met]
        if first is None and row["decision"] == "confirm":
            return events
        return [*others, Event(row["kind"], segment, first or now, min(last or now, now), "declared", row)]

    def periods(self, events: Iterable[Event]) -> Flags:
        """`[segment, period]`: those that the events touch, from the first cohort's to the valuation's."""
        cohorts = self.cohorts
        ends = cohorts.ends
        touched = np.zeros((len(cohorts.segments), len(ends)), bool)
        for event in events:
            touched[event.segment] |= (ends >= event.first) & (ends - cohorts.grain < event.last)
        return touched

    def ages(self, events: Iterable[Event]) -> Flags:
        """`[segment, age]`: the steps that leave cells of that age arrive in those periods."""
        ages = np.roll(self.periods(events)[:, ::-1], 1, 1)
        ages[:, 0] = False
        return ages

    def in_ages(self, kind: str, ages: Flags) -> list[Event]:
        """The reverse: an event for each run of them."""

        def month(age: int) -> int:
            return self.cohorts.valuation - (age - 1) * self.cohorts.grain

        return [
            Event(kind, segment, month(oldest), month(youngest))
            for segment, youngest, oldest in runs_in(ages)
        ]


def runs_in(flags: Flags) -> list[tuple[int, int, int]]:
    """From `[segment, position]` to each run's segment, first position and last."""
    edges = np.diff(flags.astype(int), axis=1, prepend=0, append=0)
    (segments, starts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    return list(zip(segments.tolist(), starts.tolist(), (ends - 1).tolist(), strict=True))
