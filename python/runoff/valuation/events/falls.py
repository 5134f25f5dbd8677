"""Finding a fall in the number of claims recorded, and how many claims a backlog still holds up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from runoff.methods import backlogs, unreported
from runoff.methods.arrays import Flags, Floats, Ints, divide, increments
from runoff.methods.backlogs import Usual
from runoff.valuation.book import summed
from runoff.valuation.events.log import Event, EventLog

_STARTS_TRIED = 3
_MIN_HISTORY_MONTHS = 3  # A declared backlog needs this much history before it.
# Where no accident month is short of claims, this weight spreads the waiting claims as the due claims are.
_FALLBACK_WEIGHT = 1e-6


@dataclass(frozen=True)
class Backlogs:
    waiting: Floats  # [segment, accident month]: the claims that are held up today
    variance: Floats  # [segment]: the variance of the number waiting
    undecided_claims: Floats  # [segment]: the claims that would wait if undecided falls were backlogs
    months: Flags  # [segment, month]: the months in which claims were held up or caught up

    @classmethod
    def none(cls, segments: int, months: int) -> "Backlogs":
        waiting = np.zeros((segments, months))
        return cls(waiting, np.zeros(segments), np.zeros(segments), waiting.astype(bool))


class _Fall(NamedTuple):
    """A fall in one segment. Its months count from the book's first month."""

    kind: str
    status: str
    start: int
    last: int


def find(
    recorded: Floats, known_from: Ints, first_month: int, window: int, log: EventLog, migrations: list[Event]
) -> Backlogs:
    """Log each segment's fall, and count the claims that are still waiting.

    In `recorded[segment, accident month, lag]`, the lag runs to the month in which the claim was keyed.
    `known_from[segment]` is the first month whose number of recorded claims is known.
    """
    segment_count, month_count = recorded.shape[:2]
    cells = np.nonzero(recorded)
    segment, accident_month, lag = cells
    totals = summed((segment, accident_month + lag), recorded[cells], (segment_count, month_count))
    usual = Usual.of(np.where(np.arange(month_count) >= known_from[:, None], totals, np.nan))
    starts, shortfalls = usual.falls()

    def spell_from(i: int, start: int) -> Spell:
        return Spell(recorded[i], usual.one(i), start, window)

    def is_measurable(event: Event) -> bool:
        return bool(event.first_month - first_month >= known_from[event.segment] + _MIN_HISTORY_MONTHS)

    detected = []
    for i in np.flatnonzero((shortfalls > backlogs.SUSPECT).any((1, 2))).tolist():
        fall = _classified_fall(starts, shortfalls[i], month_count, partial(spell_from, i))
        if fall is None:
            continue
        event = Event(fall.kind, i, first_month + fall.start, first_month + fall.last, fall.status)
        if not _is_within_migration(event, migrations, log.cohorts.grain):
            detected.append(event)

    result = Backlogs.none(segment_count, month_count)
    for event in log.apply_decisions("backlog", detected, is_measurable):
        i = event.segment
        start = event.first_month - first_month
        last = event.last_month - first_month
        spell = spell_from(i, start)
        waiting, error, caught_up_month = spell.still_waiting(last, event.stated("claims"))
        event.facts.update(claims=waiting, recorded=spell.share_recorded(last))
        if event.kind == "backlog" and event.is_accepted:
            result.waiting[i] += waiting * spell.waiting_shares
            result.variance[i] += error**2
            result.months[i, start : caught_up_month + 1] = True
        elif event.status == "undecided":
            result.undecided_claims[i] += waiting
    return result


def _is_within_migration(fall: Event, migrations: list[Event], grain: int) -> bool:
    """Between two snapshots, new claims cannot be told from renumbered claims month by month."""
    return any(
        migration.segment == fall.segment
        and migration.first_month - (grain - 1) <= fall.first_month
        and fall.last_month <= migration.last_month
        for migration in migrations
    )


def _classified_fall(
    starts: Ints, shortfalls: Floats, month_count: int, spell_from: Callable[[int], "Spell"]
) -> _Fall | None:
    """One segment's fall, if it has one. A fall that lasts to the valuation is tried before the deepest.

    `shortfalls[start, months on]` is the segment's shortfall of claims, in standard errors.
    """
    ends = starts[:, None] + np.arange(shortfalls.shape[1])
    valuation_month = month_count - 1
    end_of_deepest = int(ends.flat[shortfalls.argmax()])
    last_months = [valuation_month]
    if end_of_deepest != valuation_month:
        last_months.append(end_of_deepest)

    for last in last_months:
        is_current = last == valuation_month
        shortfall = np.where(ends == last, shortfalls, 0).max(1)  # [start]
        min_shortfall = backlogs.SUSPECT if is_current else backlogs.CLEAR
        candidates = np.argsort(-shortfall, kind="stable")[:_STARTS_TRIED]
        candidates = candidates[shortfall[candidates] > min_shortfall]
        if not len(candidates):
            continue
        odds = np.array([spell_from(int(start)).backlog_odds(last) for start in starts[candidates]])
        best = (shortfall[candidates] ** 2 / 2 + odds).argmax()
        if backlogs.is_backlog(shortfall[candidates[best]], odds[best]):
            return _Fall("backlog", "found", int(starts[candidates[best]]), last)
        deepest = candidates[0]
        if is_current and shortfall[deepest] > backlogs.CLEAR:
            if odds[best] < -backlogs.DECISIVE:
                return _Fall("lost_business", "found", int(starts[deepest]), last)
            return _Fall("backlog", "undecided", int(starts[deepest]), last)
    return None


class Spell:
    """One segment's recorded claims from the month `start` to the valuation, against the claims expected."""

    def __init__(self, recorded: Floats, usual: Usual, start: int, window: int) -> None:
        month_count = len(recorded)
        spell_length = month_count - start
        self.start = start

        # The claims that were recorded before the spell, and in each month since it began.
        lag = np.arange(month_count) - np.arange(month_count)[:, None]  # [accident month, month]
        by_month = np.take_along_axis(recorded, lag.clip(0), 1) * (lag >= 0)
        self.recorded_before = by_month[:, :start].sum(1)
        self.recorded_since = by_month[:, start:]

        # The reporting pattern and each accident month's ultimate count, as known when the spell began.
        month = np.add.outer(np.arange(start), np.arange(start))  # [accident month, lag]
        known_at_start = (recorded[:start, :start] * (month < start))[None]
        is_spike = usual.typical[0] < usual.recorded[0]
        left_out = is_spike[month.clip(max=month_count - 1)]
        reported_share = unreported.reported_share(known_at_start, window, left_out)
        no_surges = np.zeros((1, start), bool)
        ultimate_counts, _ = unreported.rates(known_at_start.sum(-1), reported_share, no_surges)
        padding = np.zeros(spell_length)
        ultimate_count = np.append(ultimate_counts[0], padding)
        share_by_lag = np.append(increments(reported_share)[0], padding)

        # The claims that would have been recorded at the usual pace.
        expected = usual.expected(np.array([start]), spell_length)
        self.expected = expected[0, 0]
        self.error = usual.error(expected)[0, 0]
        self.shortfall = np.cumsum(self.expected - self.recorded_since.sum(0))
        self.due_since = backlogs.notices(ultimate_count, share_by_lag, start, self.expected)
        self.due_before = ultimate_count * np.append(reported_share[0, ::-1], padding)

    def backlog_odds(self, last: int) -> float:
        """The log odds of a backlog against fewer accidents, for a fall that ends in the month `last`."""
        during = slice(last - self.start + 1)
        return backlogs.held_up(
            self.recorded_before, self.recorded_since[:, during], self.due_before, self.due_since[:, during]
        )

    def share_recorded(self, last: int) -> float:
        during = slice(last - self.start + 1)
        return float(divide(self.recorded_since[:, during].sum(), self.expected[during].sum(), 1.0))

    def still_waiting(self, last: int, stated_claims: float | None) -> tuple[float, float, int]:
        """The number of claims waiting today, its standard error, and the month by which all were keyed.

        `stated_claims` is the actuary's figure for the claims that were waiting in the month `last`.
        """
        deepest = last - self.start
        latest = len(self.shortfall) - 1
        shortfall = self.shortfall
        error = self.error
        if stated_claims is not None:
            shortfall = shortfall - shortfall[deepest] + stated_claims
            error = np.sqrt((error**2 - error[deepest] ** 2).clip(0))
        is_taken_as_lost = np.arange(len(shortfall)) > deepest + backlogs.LONGEST
        is_cleared = backlogs.caught_up(shortfall, error, deepest) | is_taken_as_lost
        if is_cleared.any():
            return 0.0, 0.0, self.start + min(int(is_cleared.argmax()) + 1, latest)
        return max(float(shortfall[-1]), 0.0), float(error[-1]), self.start + latest

    @property
    def waiting_shares(self) -> Floats:
        """`[accident month]`: each month's share of the claims that are waiting."""
        due = self.due_since.sum(1)
        missing = (due - self.recorded_since.sum(1)).clip(0) + _FALLBACK_WEIGHT * due
        return divide(missing, missing.sum(), 0.0)
