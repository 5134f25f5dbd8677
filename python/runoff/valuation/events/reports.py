"""The flow of reports, cleared of each event in turn, and the claims that are still to come."""

from functools import cached_property

import numpy as np

from runoff.methods import surges, unreported
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.valuation.book import Claims, Columns, Context, summed
from runoff.valuation.events import falls, migrations
from runoff.valuation.events.log import Event, EventLog, runs_in

_DOMINANT = 1 / 3  # of a cohort's claims: a surge with more than this takes the cohort out of the ratios
_AT_ONCE = 0.99  # of claims reported in the month of their accident, as when cover is on claims made
_CATCHING_UP = 3  # months over which a backlog is taken to be keyed


class Reports:
    """Arrays are `[segment, accident month]` unless said. The plain projection looks for nothing."""

    def __init__(self, claims: Claims, context: Context, log: EventLog) -> None:
        self.claims, self.log, self.window = claims, log, context.settings.state_window
        cohorts, months = claims.cohorts, claims.accident_months
        is_adjusted = context.settings.state_projection != "plain"

        # 1. Claims of a named catastrophe are not the book's own, and nor are renumbered ones new.
        rows = _without(claims, claims.in_catastrophes(context))
        self.migrations: list[Event] = []
        self.moved: list[migrations.Migration] = []
        if is_adjusted:
            self.migrations, is_new, self.moved = migrations.find(rows, log)
            rows = rows | {"claims": rows["claims"] * is_new}
        self.rows, self.by_lag = rows, self._by_lag(rows, rows["report_month"])
        self.count = self._by_cohort(rows["claims"])  # [segment, cohort]

        # 2. A surge stands on its own count, and is no guide to other months.
        count, self.share = self.by_lag.sum(-1), unreported.reported_share(self.by_lag, self.window)
        on_own_count = unreported.stands_out(count, self.share)
        rate, usual = unreported.rates(count, self.share, on_own_count)
        looks = is_adjusted and "accident" in cohorts.bases
        bursts = surges.one_off(on_own_count, rate, usual) & looks
        found, has_grown = self._surges_or_growth(bursts, rate, usual)
        self.surges = log.standing("surge", found) if looks else []
        is_surge = self.months_of(self.surges)
        on_own_count = on_own_count & ~bursts | is_surge
        if self.surges or has_grown.any():
            rate, usual = unreported.rates(count, self.share, on_own_count, has_grown)
        self.of_surges = (1 - divide(usual, rate, 1.0)).clip(0) * is_surge  # their share of each month

        # 3. A backlog's claims are put back, those of a surge too.
        self.backlogs = self._backlogs() if looks else falls.Backlogs.none(*count.shape)
        self.held_up_odds = np.zeros(count.shape)
        for i in np.flatnonzero(self.backlogs.waiting.any(1)):
            self.held_up_odds[i] = surges.held_up_odds(self.backlogs.waiting[i], count[i], is_surge[i])
        self.surges_waiting = self.held_up_odds * count * self.of_surges

        # 4. Both are kept out of the pace of reporting.
        if self.surges or self.backlogs.months.any():
            month = np.add.outer(np.arange(len(months)), np.arange(len(months))).clip(max=len(months) - 1)
            left_out = is_surge[..., None] | self.backlogs.months[:, month]
            window = self.window + self.backlogs.months.sum(1)[:, None, None]
            self.share = unreported.reported_share(self.by_lag, window, left_out)
            count = count + self.backlogs.waiting + self.surges_waiting
            rate, _ = unreported.rates(count, self.share, on_own_count, has_grown)
        self.rate = rate  # all that each month will come to

    def _surges_or_growth(self, bursts: Flags, rate: Floats, usual: Floats) -> tuple[list[Event], Flags]:
        """The bursts that passed, and the first month of each that lasted."""
        months, found, has_grown = self.claims.accident_months, [], np.zeros(bursts.shape, bool)
        for i, first, last in runs_in(bursts):
            afterwards = divide(self.by_lag[i].sum(-1), self.share[i, ::-1], 0.0)[last + 1 :]
            if surges.has_lasted(afterwards, rate[i, first], usual[i, first]):
                has_grown[i, first] = True
            else:
                found.append(Event("surge", i, months[first], months[last]))
        return found, has_grown

    def _backlogs(self) -> falls.Backlogs:
        # Where claims are dated as they are keyed, a surge may be a backlog being caught up.
        own = 1 - self.of_surges * (self.share[:, :1] < _AT_ONCE)
        keyed = self._by_lag(self.rows, self._keyed_month(self.rows)) * own[..., None]
        first_month = self.claims.accident_months[0]
        known_from = self.claims.cohorts.first_period + 1 - first_month
        return falls.find(keyed, known_from, first_month, self.window, self.log, self.migrations)

    def _by_lag(self, rows: Columns, month: Ints) -> Floats:
        """`[segment, accident month, months from then to that]`"""
        months = self.claims.accident_months
        at = rows["segment"], rows["accident_month"] - months[0], month - rows["accident_month"]
        return summed(at, rows["claims"], (len(self.claims.cohorts.segments), len(months), len(months)))

    def _by_cohort(self, claims: Floats) -> Floats:
        cohorts = self.claims.cohorts
        at = self.rows["segment"], (self.rows["report_month"] - cohorts.origins[0]) // cohorts.grain
        return summed(at, claims, (len(cohorts.segments), len(cohorts.origins)))

    def _keyed_month(self, rows: Columns) -> Ints:
        """The report month, unless a valuation went by without the claim."""
        cohorts = self.claims.cohorts
        seen = cohorts.ends[cohorts.seen]
        last_missed = np.append(0, seen)[np.searchsorted(seen, rows["period"])]
        is_opening = rows["period"] <= cohorts.first_period[rows["segment"]]
        return np.where(is_opening, rows["report_month"], np.maximum(rows["report_month"], last_missed + 1))

    def months_of(self, events: list[Event]) -> Flags:
        months, found = self.claims.accident_months, np.zeros(self.by_lag.shape[:2], bool)
        for event in events:
            found[event.segment] |= (months >= event.first) & (months <= event.last)
        return found

    def surge_claims(self, events: list[Event]) -> Floats:
        """`[segment, cohort]`: the claims reported of those surges."""
        share, rows = self.of_surges * self.months_of(events), self.rows
        month = rows["accident_month"] - self.claims.accident_months[0]
        return self._by_cohort(rows["claims"] * share[rows["segment"], month])

    @cached_property
    def in_surges(self) -> Flags:
        """`[segment, cohort]`: it is too much a surge's to teach the ratios anything."""
        found: Flags = self.surge_claims(self.surges) > _DOMINANT * self.count
        return found

    @cached_property
    def left_out(self) -> Flags:
        """`[segment, cohort, delay]`: the steps that a migration or a surge keeps from the ratios."""
        return (
            self.log.ages(self.migrations)[:, self.claims.cohorts.states.age.clip(0)]
            | self.in_surges[..., None]
        )

    @property
    def held_up_ages(self) -> Flags:
        """`[segment, age]`: the steps in which claims were held up or caught up."""
        months = self.claims.accident_months
        spells = runs_in(self.backlogs.months)
        return self.log.ages(Event("backlog", i, months[first], months[last]) for i, first, last in spells)

    @cached_property
    def arriving(self) -> Floats:
        """`[segment, accident month, months ahead]`: the share of that month's claims."""
        return unreported.arriving(self.share)

    @property
    def catching_up(self) -> Floats:
        """[months ahead]: the share of the claims now held up that will be keyed then."""
        ahead = np.arange(self.by_lag.shape[1]) < _CATCHING_UP
        return divide(ahead, ahead.sum())


def _without(claims: Claims, left_out: Flags) -> Columns:
    """The rows of reporting_delays, and one that takes back each of those listed claims."""
    listed = claims.listed
    own = {
        "segment": listed.segment,
        "accident_month": listed.accident_month,
        "report_month": listed.report_month,
    }
    own |= {"period": listed.entered, "claims": np.full(len(left_out), -1)}
    return {name: np.append(claims.delays[name], values[left_out]) for name, values in own.items()}
