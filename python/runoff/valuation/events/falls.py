"""Finding a fall in the claims that are recorded, and how many claims it is still holding up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import filterfalse, islice

import numpy as np

from runoff.methods import backlogs, unreported
from runoff.methods.arrays import Flags, Floats, Ints, divide, increments
from runoff.methods.backlogs import Usual
from runoff.valuation.book import summed
from runoff.valuation.events.log import Event, EventLog

_STARTS_TRIED = 3
_LEAST_DECLARED = 3  # months of history before a backlog that is declared


@dataclass(frozen=True)
class Backlogs:
    waiting: Floats  # [segment, accident month]: claims that are held up today
    variance: Floats  # [segment]: of their number
    in_doubt: Floats  # [segment]: claims that would be waiting, if falls that are undecided were backlogs
    months: Flags  # [segment, month]: when claims were held up or caught up

    @classmethod
    def none(cls, segments: int, months: int) -> "Backlogs":
        waiting = np.zeros((segments, months))
        return cls(waiting, np.zeros(segments), np.zeros(segments), waiting.astype(bool))


def find(
    recorded: Floats, known_from: Ints, first_month: int, window: int, log: EventLog, migrations: list[Event]
) -> Backlogs:
    """`recorded[segment, accident month, lag]` is by the month of keying. `known_from` is by segment."""
    segments, months = recorded.shape[:2]
    segment, happened, lag = at = np.nonzero(recorded)
    totals = summed((segment, happened + lag), recorded[at], (segments, months))
    usual = Usual.of(np.where(np.arange(months) >= known_from[:, None], totals, np.nan))
    starts, falls = usual.falls()

    def spell(i: int, start: int) -> Spell:
        return Spell(recorded[i], usual.one(i), start, window)

    def is_measurable(event: Event) -> bool:
        return bool(event.first - first_month >= known_from[event.segment] + _LEAST_DECLARED)

    def is_migration(event: Event) -> bool:
        """Between two snapshots, new claims cannot be told from renumbered ones month by month."""
        since = log.cohorts.grain - 1
        return any(
            own.segment == event.segment and own.first - since <= event.first and event.last <= own.last
            for own in migrations
        )

    events = [
        Event(kind, i, first_month + start, first_month + last, status)
        for i in np.flatnonzero((falls > backlogs.SUSPECT).any((1, 2))).tolist()
        for kind, status, start, last in islice(_explained(starts, falls[i], months, partial(spell, i)), 1)
    ]
    found = Backlogs.none(segments, months)
    for event in log.rule("backlog", filterfalse(is_migration, events), is_measurable):
        i, start, last = event.segment, event.first - first_month, event.last - first_month
        own = spell(i, start)
        waiting, error, until = own.still_waiting(last, event.stated("claims"))
        event.facts.update(claims=waiting, recorded=own.share_recorded(last))
        if event.kind == "backlog" and event.stands:
            found.waiting[i] += waiting * own.shares
            found.variance[i] += error**2
            found.months[i, start : until + 1] = True
        elif event.status == "undecided":
            found.in_doubt[i] += waiting
    return found


def _explained(
    starts: Ints, falls: Floats, months: int, spell: Callable[[int], "Spell"]
) -> Iterator[tuple[str, str, int, int]]:
    """Of a fall that goes on to the valuation, and then of the deepest: its kind, status, start and end.

    `falls[start, months on]` is one segment's shortfall, in errors.
    """
    ends = starts[:, None] + np.arange(falls.shape[1])
    for last in dict.fromkeys([months - 1, int(ends.flat[falls.argmax()])]):
        is_current, each = last == months - 1, np.where(ends == last, falls, 0).max(1)
        tried = np.argsort(-each, kind="stable")[:_STARTS_TRIED]
        tried = tried[each[tried] > (backlogs.SUSPECT if is_current else backlogs.CLEAR)]
        if not len(tried):
            continue
        odds = np.array([spell(int(start)).odds(last) for start in starts[tried]])
        best = (each[tried] ** 2 / 2 + odds).argmax()
        if backlogs.is_backlog(each[tried[best]], odds[best]):
            yield "backlog", "found", int(starts[tried[best]]), last
        elif is_current and each[tried[0]] > backlogs.CLEAR and odds[best] < -backlogs.DECISIVE:
            yield "lost_business", "found", int(starts[tried[0]]), last
        elif is_current and each[tried[0]] > backlogs.CLEAR:
            yield "backlog", "undecided", int(starts[tried[0]]), last


class Spell:
    """One segment from the month `start` to the valuation, against what was expected then."""

    def __init__(self, recorded: Floats, usual: Usual, start: int, window: int) -> None:
        months, self.start = len(recorded), start
        lag = np.arange(months) - np.arange(months)[:, None]  # [accident month, month]
        by_month = np.take_along_axis(recorded, lag.clip(0), 1) * (lag >= 0)
        self.before, self.since = by_month[:, :start].sum(1), by_month[:, start:]

        month = np.add.outer(np.arange(start), np.arange(start))  # [accident month, lag]
        then, is_spike = (
            (recorded[:start, :start] * (month < start))[None],
            usual.typical[0] < usual.recorded[0],
        )
        share = unreported.reported_share(then, window, is_spike[month.clip(max=months - 1)])
        rate = unreported.rates(then.sum(-1), share, np.zeros((1, start), bool))[0][0]
        rate, lags = (np.append(own, np.zeros(months - start)) for own in (rate, increments(share)[0]))
        expected = usual.expected(np.array([start]), months - start)
        self.expected, self.error = expected[0, 0], usual.error(expected)[0, 0]
        self.short = np.cumsum(self.expected - self.since.sum(0))
        self.due = backlogs.notices(rate, lags, start, self.expected)
        self.due_before = rate * np.append(share[0, ::-1], np.zeros(months - start))

    def odds(self, last: int) -> float:
        during = slice(last - self.start + 1)
        return backlogs.held_up(self.before, self.since[:, during], self.due_before, self.due[:, during])

    def share_recorded(self, last: int) -> float:
        during = slice(last - self.start + 1)
        return float(divide(self.since[:, during].sum(), self.expected[during].sum(), 1.0))

    def still_waiting(self, last: int, stated: float | None) -> tuple[float, float, int]:
        """The claims, their error, and the month by which all was caught up. `stated` waited at `last`."""
        deepest, latest = last - self.start, len(self.short) - 1
        short, error = self.short, self.error
        if stated is not None:
            short, error = short - short[deepest] + stated, np.sqrt((error**2 - error[deepest] ** 2).clip(0))
        is_clear = backlogs.caught_up(short, error, deepest) | (
            np.arange(len(short)) > deepest + backlogs.LONGEST
        )
        if is_clear.any():
            return 0.0, 0.0, self.start + min(int(is_clear.argmax()) + 1, latest)
        return max(float(short[-1]), 0.0), float(error[-1]), self.start + latest

    @property
    def shares(self) -> Floats:
        """[accident month]: of the claims that are waiting."""
        due = self.due.sum(1)
        missing = (due - self.since.sum(1)).clip(0) + 1e-6 * due
        return divide(missing, missing.sum(), 0.0)
