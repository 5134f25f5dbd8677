"""The flow of reports, cleared of each event in turn, and the claims that are still to come."""

from functools import cached_property

import numpy as np

from runoff.methods import surges, unreported
from runoff.methods.arrays import Flags, Floats, Ints, divide
from runoff.valuation.book import Claims, Columns, Context, summed
from runoff.valuation.events import falls, migrations
from runoff.valuation.events.log import Event, EventLog, runs_in

# A cohort is left out of the ratios if surges make up more than this share of its claims.
_SURGE_COHORT_SHARE = 1 / 3
# A book has no reporting delay if this share is reported in the accident month, as under claims-made cover.
_NO_DELAY_SHARE = 0.99
_CATCH_UP_MONTHS = 3  # A backlog is taken to be keyed over this many months.


class Reports:
    """Arrays are `[segment, accident month]` unless noted. The plain projection looks for no events."""

    def __init__(self, claims: Claims, context: Context, log: EventLog) -> None:
        self.claims = claims
        self.log = log
        self.window = context.settings.state_window
        is_adjusted = context.settings.state_projection != "plain"
        detects_events = is_adjusted and "accident" in claims.cohorts.bases

        # 1. Leave out the claims of named catastrophes, and renumbered claims, which are not new.
        rows = _delays_without(claims, claims.in_catastrophes(context))
        self.migrations: list[Event] = []
        self.renumbered_cohorts: list[migrations.RenumberedCohort] = []
        if is_adjusted:
            self.migrations, new_share, self.renumbered_cohorts = migrations.find(rows, log)
            rows = rows | {"claims": rows["claims"] * new_share}
        self.rows = rows
        self.by_lag = self._by_lag(rows["report_month"])
        self.count = self._by_cohort(rows["claims"])  # [segment, cohort]

        # 2. Project a surge from its own count alone, and do not use it as a guide to other months.
        reported = self.by_lag.sum(-1)
        self.reported_share = unreported.reported_share(self.by_lag, self.window)  # [segment, lag]
        stands_alone = unreported.stands_out(reported, self.reported_share)
        ultimate_count, usual_count = unreported.rates(reported, self.reported_share, stands_alone)
        self.surges: list[Event] = []
        has_grown = np.zeros(reported.shape, bool)
        if detects_events:
            bursts = surges.one_off(stands_alone, ultimate_count, usual_count)
            detected, has_grown = self._surges_or_growth(bursts, ultimate_count, usual_count)
            self.surges = log.accepted("surge", detected)
            stands_alone = stands_alone & ~bursts
        is_surge = self.months_of(self.surges)
        stands_alone = stands_alone | is_surge
        if self.surges or has_grown.any():
            ultimate_count, usual_count = unreported.rates(
                reported, self.reported_share, stands_alone, has_grown
            )
        # This is the share of each month's claims that belongs to a surge.
        self.surge_share = (1 - divide(usual_count, ultimate_count, 1.0)).clip(0) * is_surge

        # 3. Count the claims that a backlog holds up, including any claims of a surge.
        self.backlogs = self._backlogs() if detects_events else falls.Backlogs.none(*reported.shape)
        self.held_up_odds = np.zeros(reported.shape)  # the claims waiting for each claim recorded
        for i in np.flatnonzero(self.backlogs.waiting.any(1)):
            self.held_up_odds[i] = surges.held_up_odds(self.backlogs.waiting[i], reported[i], is_surge[i])
        self.surge_claims_waiting = self.held_up_odds * reported * self.surge_share

        # 4. Leave surges and backlogs out of the reporting pattern.
        if self.surges or self.backlogs.months.any():
            months = np.arange(len(claims.accident_months))
            report_month = np.add.outer(months, months).clip(max=len(months) - 1)  # [accident month, lag]
            left_out = is_surge[..., None] | self.backlogs.months[:, report_month]
            window = self.window + self.backlogs.months.sum(1)[:, None, None]
            self.reported_share = unreported.reported_share(self.by_lag, window, left_out)
            with_waiting = reported + self.backlogs.waiting + self.surge_claims_waiting
            ultimate_count, _ = unreported.rates(with_waiting, self.reported_share, stands_alone, has_grown)
        self.ultimate_count = ultimate_count

    def _surges_or_growth(
        self, bursts: Flags, ultimate_count: Floats, usual_count: Floats
    ) -> tuple[list[Event], Flags]:
        """A surge for each burst that passed, and a flag on the first month of each burst that lasted."""
        months = self.claims.accident_months
        detected = []
        has_grown = np.zeros(bursts.shape, bool)
        for i, first, last in runs_in(bursts):
            later_counts = divide(self.by_lag[i].sum(-1), self.reported_share[i, ::-1], 0.0)[last + 1 :]
            if surges.has_lasted(later_counts, ultimate_count[i, first], usual_count[i, first]):
                has_grown[i, first] = True
            else:
                detected.append(Event("surge", i, months[first], months[last]))
        return detected, has_grown

    def _backlogs(self) -> falls.Backlogs:
        # Where claims are dated as they are keyed, a surge may be a backlog being caught up. So a surge's
        # claims are left out only where there is a reporting delay.
        has_delay = self.reported_share[:, :1] < _NO_DELAY_SHARE
        ordinary_share = 1 - self.surge_share * has_delay
        keyed = self._by_lag(self._keyed_month()) * ordinary_share[..., None]
        first_month = self.claims.accident_months[0]
        known_from = self.claims.cohorts.first_period + 1 - first_month
        return falls.find(keyed, known_from, first_month, self.window, self.log, self.migrations)

    def _by_lag(self, month: Ints) -> Floats:
        """`[segment, accident month, lag]`: the claims, by the months from the accident to `month[row]`."""
        rows = self.rows
        months = self.claims.accident_months
        cells = rows["segment"], rows["accident_month"] - months[0], month - rows["accident_month"]
        return summed(cells, rows["claims"], (len(self.claims.cohorts.segments), len(months), len(months)))

    def _by_cohort(self, claims: Floats) -> Floats:
        cohorts = self.claims.cohorts
        cells = self.rows["segment"], (self.rows["report_month"] - cohorts.origins[0]) // cohorts.grain
        return summed(cells, claims, (len(cohorts.segments), len(cohorts.origins)))

    def _keyed_month(self) -> Ints:
        """`[row]`: the report month or, if later, the month after the last snapshot that lacked the claim."""
        rows = self.rows
        cohorts = self.claims.cohorts
        snapshot_months = cohorts.ends[cohorts.seen]
        last_missed = np.append(0, snapshot_months)[np.searchsorted(snapshot_months, rows["period"])]
        is_opening = rows["period"] <= cohorts.first_period[rows["segment"]]
        return np.where(is_opening, rows["report_month"], np.maximum(rows["report_month"], last_missed + 1))

    def months_of(self, events: list[Event]) -> Flags:
        months = self.claims.accident_months
        in_events = np.zeros(self.by_lag.shape[:2], bool)
        for event in events:
            in_events[event.segment] |= (months >= event.first_month) & (months <= event.last_month)
        return in_events

    def surge_claims(self, events: list[Event]) -> Floats:
        """`[segment, cohort]`: the number of reported claims that belong to these surges."""
        rows = self.rows
        share = self.surge_share * self.months_of(events)
        month = rows["accident_month"] - self.claims.accident_months[0]
        return self._by_cohort(rows["claims"] * share[rows["segment"], month])

    @cached_property
    def is_surge_cohort(self) -> Flags:
        """`[segment, cohort]`: so many of the cohort's claims are a surge's that the ratios must omit it."""
        is_dominated: Flags = self.surge_claims(self.surges) > _SURGE_COHORT_SHARE * self.count
        return is_dominated

    @cached_property
    def left_out(self) -> Flags:
        """`[segment, cohort, delay]`: the steps that a migration or a surge takes out of the ratios."""
        age = self.claims.cohorts.states.age.clip(0)
        return self.log.ages_of(self.migrations)[:, age] | self.is_surge_cohort[..., None]

    @property
    def backlog_ages(self) -> Flags:
        """`[segment, age]`: the steps in which claims were held up or caught up."""
        months = self.claims.accident_months
        spells = runs_in(self.backlogs.months)
        return self.log.ages_of(Event("backlog", i, months[first], months[last]) for i, first, last in spells)

    @cached_property
    def arriving(self) -> Floats:
        """`[segment, accident month, months ahead]`: the share of the month's claims to be reported then."""
        return unreported.arriving(self.reported_share)

    @property
    def catch_up_shares(self) -> Floats:
        """`[months ahead]`: the share of the claims now held up that will be keyed in each month."""
        is_catching_up = np.arange(self.by_lag.shape[1]) < _CATCH_UP_MONTHS
        return divide(is_catching_up, is_catching_up.sum())


def _delays_without(claims: Claims, left_out: Flags) -> Columns:
    """The rows of reporting_delays, plus a row of -1 claims for each listed claim that is left out."""
    listed = claims.listed
    reversals = {
        "segment": listed.segment,
        "accident_month": listed.accident_month,
        "report_month": listed.report_month,
        "period": listed.entered,
        "claims": np.full(len(left_out), -1),
    }
    return {name: np.append(claims.delays[name], values[left_out]) for name, values in reversals.items()}
