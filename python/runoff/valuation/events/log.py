"""The events that were found in a book, and the actuary's decisions on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from runoff.assumptions import Row
from runoff.methods.arrays import Flags
from runoff.periods import last_day, month_of
from runoff.valuation.book import Cohorts, Context, segment_mask

# A backlog and lost business are two readings of one fall, so a decision on either applies to the fall.
_OTHER_READING = {"backlog": "lost_business", "lost_business": "backlog"}
_EARLIEST_DATE = last_day(12)  # January of the year 1, which sorts an undated decision first


@dataclass(frozen=True)
class Event:
    kind: str
    segment: int  # the segment's position in the batch
    first_month: int
    last_month: int
    status: str = "found"  # or undecided, confirmed, declared, denied, superseded or named
    decision: Row | None = None  # the row of event_decisions that set the status
    facts: dict[str, float] = field(default_factory=dict)  # the figures that its description quotes
    name: str | None = None  # only a catastrophe has a name

    @property
    def is_accepted(self) -> bool:
        """Whether the valuation takes the event to have happened."""
        return self.status not in ("undecided", "denied", "superseded")

    def stated(self, column: str) -> float | None:
        """The figure that the actuary's decision gives in this column, if there is one."""
        value: float | None = self.decision[column] if self.decision else None
        return value


class EventLog:
    """Every event of a batch of segments.

    Each kind of event is looked for once, and passed through `apply_decisions` before it is allowed for.
    """

    def __init__(self, context: Context, cohorts: Cohorts) -> None:
        self.cohorts = cohorts
        self.events: list[Event] = []
        # Decisions are applied in this order, so the narrowest prevails, and then the latest.
        self.decisions = sorted(
            context.assumptions.event_decisions,
            key=lambda row: (*row.narrowness("segment", "from_date"), row["decided_at"] or _EARLIEST_DATE),
        )

    def apply_decisions(
        self, kind: str, detected: Iterable[Event], is_possible: Callable[[Event], bool] | None = None
    ) -> list[Event]:
        """Apply the actuary's decisions to the detected events of one kind, and log and return the result.

        An event that fails `is_possible` is dropped, even if the actuary declared it.
        """
        events = list(detected)
        for row in self.decisions:
            if kind not in (row["kind"], _OTHER_READING.get(row["kind"])):
                continue
            first_month = month_of(row["from_date"]) if row["from_date"] else None
            last_month = month_of(row["to_date"]) if row["to_date"] else first_month
            if first_month is not None and first_month > self.cohorts.valuation:
                continue
            for segment in np.flatnonzero(segment_mask(row, self.cohorts.segments)):
                events = self._after_decision(events, row, int(segment), first_month, last_month)
        if is_possible is not None:
            events = [event for event in events if is_possible(event)]
        self.events += events
        return events

    def accepted(self, kind: str, detected: Iterable[Event]) -> list[Event]:
        """Apply the actuary's decisions, and return only the events that are to be allowed for."""
        return [event for event in self.apply_decisions(kind, detected) if event.is_accepted]

    def supersede(self, event: Event) -> None:
        """Set an event aside, because another event of its kind is allowed for instead."""
        self.events[self.events.index(event)] = replace(event, status="superseded")

    def _after_decision(
        self, events: list[Event], row: Row, segment: int, first_month: int | None, last_month: int | None
    ) -> list[Event]:
        """The events after one row of event_decisions is applied to one segment."""

        def is_matched(event: Event) -> bool:
            if event.segment != segment:
                return False
            if first_month is None or last_month is None:
                return True
            return first_month <= event.last_month and event.first_month <= last_month

        matched = [event for event in events if is_matched(event)]
        unmatched = [event for event in events if not is_matched(event)]
        if row["decision"] == "deny":
            return unmatched + [
                replace(event, status="denied", decision=row) if event.kind == row["kind"] else event
                for event in matched
            ]
        if matched and (row["decision"] == "confirm" or first_month is None):
            return unmatched + [
                replace(event, kind=row["kind"], status="confirmed", decision=row) for event in matched
            ]
        if first_month is None and row["decision"] == "confirm":
            return events
        valuation = self.cohorts.valuation
        last_month = min(last_month or valuation, valuation)
        declared = Event(row["kind"], segment, first_month or valuation, last_month, "declared", row)
        return [*unmatched, declared]

    def periods_of(self, events: Iterable[Event]) -> Flags:
        """`[segment, period]`: the periods that the events touch, from the first cohort to the valuation."""
        cohorts = self.cohorts
        ends = cohorts.ends
        touched = np.zeros((len(cohorts.segments), len(ends)), bool)
        for event in events:
            touched[event.segment] |= (ends >= event.first_month) & (ends - cohorts.grain < event.last_month)
        return touched

    def ages_of(self, events: Iterable[Event]) -> Flags:
        """`[segment, age]`: the ages of the cells whose next step arrives in a period of the events."""
        ages = np.roll(self.periods_of(events)[:, ::-1], 1, 1)
        ages[:, 0] = False
        return ages

    def events_at_ages(self, kind: str, ages: Flags) -> list[Event]:
        """An event for each run of consecutive ages. This is the reverse of `ages_of`."""

        def month(age: int) -> int:
            return self.cohorts.valuation - (age - 1) * self.cohorts.grain

        return [
            Event(kind, segment, month(oldest), month(youngest))
            for segment, youngest, oldest in runs_in(ages)
        ]


def runs_in(flags: Flags) -> list[tuple[int, int, int]]:
    """The segment, first position and last position of each run of true `flags[segment, position]`."""
    edges = np.diff(flags.astype(int), axis=1, prepend=0, append=0)
    segments, starts = np.nonzero(edges > 0)
    _, ends = np.nonzero(edges < 0)
    return list(zip(segments.tolist(), starts.tolist(), (ends - 1).tolist(), strict=True))
