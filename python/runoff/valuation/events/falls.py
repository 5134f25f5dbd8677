"""Finding a fall in the claims that are recorded, and how many claims it is still holding up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from runoff.methods import backlogs, unreported
from runoff.methods.arrays import Flags, Floats, divide, increments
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


def find(recorded: Floats, known_from: np.ndarray, first_month: int, window: int, log: EventLog) -> Backlogs:
    """`recorded[segment, accident month, lag]` is by the month of keying. `known_from` is by segment."""
    segments, months = recorded.shape[:2]
    at = np.nonzero(recorded)
    totals = summed((at[0], at[1] + at[2]), recorded[at], (segments, months))
    usual = Usual.of(np.where(np.arange(months) >= known_from[:, None], totals, np.nan))
    starts, falls = usual.falls()

    def spell(segment: int, start: int) -> Spell:
        return Spell(recorded[segment], usual.one(segment), start, window)

    events = []
    for i in np.flatnonzero((falls > backlogs.SUSPECT).any((1, 2))).tolist():
        for start, last, fall in _candidates(starts, falls[i], months):
            tried = [(own, spell(i, own).odds(last)) for own in start]
            best = max(range(len(tried)), key=lambda k: fall[k] ** 2 / 2 + tried[k][1])
            (began, odds), is_current = tried[best], last == months - 1
            if backlogs.is_backlog(fall[best], odds):
                kind, status = "backlog", "found"
            elif is_current and fall[0] > backlogs.CLEAR:
                began, is_lost = start[0], odds < -backlogs.DECISIVE
                kind, status = ("lost_business", "found") if is_lost else ("backlog", "undecided")
            else:
                continue
            events.append(Event(kind, i, first_month + began, first_month + last, status))
            break
    events = log.rule(
        "backlog", events, lambda own: own.first - first_month >= known_from[own.segment] + _LEAST_DECLARED
    )

    found = Backlogs(
        np.zeros((segments, months)), *np.zeros((2, segments)), np.zeros((segments, months), bool)
    )
    for event in events:
        i, start, last = event.segment, event.first - first_month, event.last - first_month
        own = spell(i, start)
        waiting, error, until = own.still_waiting(last, event.stated("claims"))
        fall = divide(own.short[last - start], own.expected[: last - start + 1].sum(), 0.0)
        event.facts.update(claims=waiting, fall=float(fall))
        if event.kind == "backlog" and event.stands:
            found.waiting[i] += waiting * own.shares
            found.variance[i] += error**2
            found.months[i, start : until + 1] = True
        elif event.status == "undecided":
            found.in_doubt[i] += waiting
    return found


def _candidates(
    starts: np.ndarray, falls: Floats, months: int
) -> Iterator[tuple[list[int], int, list[float]]]:
    """The deepest fall that goes on to the valuation, and then any deeper one that has ended.

    Each has its likeliest starts, its last month, and the shortfall from each start in errors.
    """
    ends = starts[:, None] + np.arange(falls.shape[1])
    deepest = int(ends.flat[falls.argmax()])
    for last in dict.fromkeys([months - 1, deepest]):
        each = np.where(ends == last, falls, 0).max(1)
        least = backlogs.SUSPECT if last == months - 1 else backlogs.CLEAR
        if best := [k for k in np.argsort(-each, kind="stable")[:_STARTS_TRIED] if each[k] > least]:
            yield starts[best].tolist(), last, each[best].tolist()


class Spell:
    """One segment from the month `start` to the valuation, against what its past until then led one to expect."""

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
