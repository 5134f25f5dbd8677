"""A seeded simulator of claim histories. Rows after the valuation date are the known outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.periods import month_ends, month_starts

Rows = dict[str, np.ndarray]  # for each column of a claim history: its values

_DAYS_IN_EVERY_MONTH = 28
_DURATION_SHAPE = 2.0  # of the gamma distribution of a claim's time to settle
_SIZE_EFFECT = 0.3  # on the log of that time, for each standard deviation of log cost
_FIRST_MONTH_PROGRESS = 0.5  # a claim opens, on average, in the middle of a month
_PART_PAYMENT_SHARES = (0.05, 0.3)  # of what is unpaid
_REVIEW_CHANCE = 0.12  # each month
_ERROR_AFTER_REVIEW = 0.7  # of an estimate's log error: handlers learn as the claim ages
_MONTHS_CLOSED = 5  # the mean number of whole months between closing and reopening
_REOPENED_COST_SHARES = (0.1, 0.6)  # of what has been paid
_REOPENED_MONTHS = 6.0  # the mean time to settle again


@dataclass(frozen=True)
class Dials:
    """The settings of one simulated book. Times are in months and rates are yearly.

    Attributes:
        claims: The number of claims.
        months: The number of accident months.
        start_year: The year in whose January the accidents start.
        segment: The segment's name, which also starts each claim's id.
        seed: The seed of the random numbers.
        growth: The growth in the number of accidents.
        mean_cost: The mean cost of a claim, in the first month's money.
        cost_sigma: The standard deviation of the log of a claim's cost.
        report_months: The mean time from accident to report.
        settlement_months: The mean time from report to settlement.
        part_payments: The chance that an open claim makes a payment in a month.
        estimate_bias: The bias in the estimates. With -0.3, they are 30% too low.
        estimate_noise: The standard deviation of the log error in a first estimate.
        change_month: The month, counted from 0, in which the next three settings take effect.
        practice_change: With 0.2, estimates are marked up by 20%.
        cost_change: With 0.2, all that is still unpaid costs 20% more.
        speed_change: With 0.2, claims settle 20% faster.
        inflation: The growth in prices.
        reopening: The chance that a claim reopens.
    """

    claims: int = 2000
    months: int = 120
    start_year: int = 2015
    segment: str = "all"
    seed: int = 0
    growth: float = 0.0
    mean_cost: float = 20_000.0
    cost_sigma: float = 1.2
    report_months: float = 3.0
    settlement_months: float = 24.0
    part_payments: float = 0.1
    estimate_bias: float = 0.0
    estimate_noise: float = 0.4
    change_month: int = 96
    practice_change: float = 0.0
    cost_change: float = 0.0
    speed_change: float = 0.0
    inflation: float = 0.0
    reopening: float = 0.0


def simulate(dials: Dials, dense: bool = False, until: int | None = None) -> pd.DataFrame:
    """Simulate a claim history.

    Args:
        dials: The book's settings.
        dense: True for a row in every month that a claim is open. False for a row only when the claim is
            reviewed, pays or closes.
        until: The number of months to simulate. None runs until every claim has settled.

    Returns:
        The rows, in the columns that Runoff reads.
    """
    return as_frame(list(monthly_rows(dials, dense, until)))


def as_frame(batches: Sequence[Rows]) -> pd.DataFrame:
    """Join months of rows into one table.

    Args:
        batches: The rows of each month, from `monthly_rows`.

    Returns:
        All the rows.
    """
    return pd.DataFrame({name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]})


def monthly_rows(dials: Dials, dense: bool, until: int | None) -> Iterator[Rows]:
    """Simulate a claim history one month at a time.

    Args:
        dials: The book's settings.
        dense: As for `simulate`.
        until: As for `simulate`.

    Yields:
        The rows of each month end in turn.
    """
    rng = np.random.default_rng(dials.seed)
    claims = dials.claims
    first_month = dials.start_year * 12

    # 1. Draw each claim's dates, cost and time to settle.
    volume = (1 + dials.growth) ** (np.arange(dials.months) / 12)
    accident_month = np.sort(rng.choice(dials.months, claims, p=volume / volume.sum()))
    report_lag = (rng.random(claims) + rng.exponential(dials.report_months, claims)).astype(int)
    report_month = accident_month + report_lag
    size_score = rng.standard_normal(claims)
    unpaid = dials.mean_cost * np.exp(dials.cost_sigma * size_score - dials.cost_sigma**2 / 2)
    # Large claims take longer, which is what makes paid and incurred patterns differ.
    months_to_settle = rng.gamma(_DURATION_SHAPE, dials.settlement_months / _DURATION_SHAPE, claims)
    months_to_settle *= np.exp(_SIZE_EFFECT * size_score - _SIZE_EFFECT**2 / 2)
    estimate_error = dials.estimate_noise * rng.standard_normal(claims)
    will_reopen = rng.random(claims) < dials.reopening

    ids = np.array([f"{dials.segment}-{i + 1:05d}" for i in range(claims)], object)
    accident_day = rng.integers(0, _DAYS_IN_EVERY_MONTH, claims)
    report_day = np.maximum(accident_day, rng.integers(0, _DAYS_IN_EVERY_MONTH, claims))
    accident_date = month_starts(first_month + accident_month) + accident_day
    report_date = month_starts(first_month + report_month) + report_day

    opening_month = report_month.copy()
    is_open = np.zeros(claims, bool)
    paid = np.zeros(claims)
    estimate = np.zeros(claims)
    month = 0
    while (is_open.any() or month <= opening_month.max()) and (until is None or month < until):
        # 2. Set this month's prices, speed of settlement and level of estimates.
        prices = (1 + dials.inflation) ** (month / 12)
        speed = 1.0
        estimate_level = 1 + dials.estimate_bias
        if month >= dials.change_month:
            prices *= 1 + dials.cost_change
            speed += dials.speed_change
            estimate_level *= 1 + dials.practice_change

        # 3. Open this month's claims, and move every open claim towards settlement.
        is_open |= opening_month == month
        live = np.flatnonzero(is_open)
        just_opened = opening_month[live] == month
        months_to_settle[live] -= np.where(just_opened, _FIRST_MONTH_PROGRESS, 1.0) * speed
        closes = months_to_settle[live] <= 0

        # 4. Pay. A claim that closes pays all that is left.
        pays_part = rng.random(live.size) < dials.part_payments
        part_share = np.where(pays_part, rng.uniform(*_PART_PAYMENT_SHARES, live.size), 0.0)
        payment = unpaid[live] * np.where(closes, 1.0, part_share)
        unpaid[live] -= payment
        paid[live] += np.round(payment * prices, 2)

        # 5. Revise the estimates of the claims that are reviewed, pay or close.
        is_reviewed = just_opened | (rng.random(live.size) < _REVIEW_CHANCE)
        estimate_error[live[is_reviewed & ~just_opened]] *= _ERROR_AFTER_REVIEW
        is_revised = is_reviewed | (payment > 0) | closes
        new_estimate = np.round(unpaid[live] * (estimate_level * prices) * np.exp(estimate_error[live]), 2)
        estimate[live] = np.where(is_revised, new_estimate, estimate[live])

        # 6. Close claims, and plan their reopenings. A claim reopens at most once.
        closed = live[closes]
        is_open[closed] = False
        reopening = closed[will_reopen[closed]]
        will_reopen[reopening] = False
        opening_month[reopening] = month + 1 + rng.poisson(_MONTHS_CLOSED, reopening.size)
        unpaid[reopening] = paid[reopening] / prices * rng.uniform(*_REOPENED_COST_SHARES, reopening.size)
        months_to_settle[reopening] = rng.gamma(
            _DURATION_SHAPE, _REOPENED_MONTHS / _DURATION_SHAPE, reopening.size
        )

        rows = live if dense else live[is_revised]
        yield {
            "claim_id": ids[rows],
            "segment": np.array([dials.segment], object).repeat(rows.size),
            "accident_date": accident_date[rows],
            "report_date": report_date[rows],
            "valuation_date": month_ends([first_month + month]).repeat(rows.size),
            "status": np.array(["C", "O"], object)[is_open[rows].astype(int)],
            "paid_to_date": np.round(paid[rows], 2),
            "case_reserve": estimate[rows],
        }
        month += 1


def sample_book() -> pd.DataFrame:
    """Simulate the sample book in seeds/sample_claims.csv.gz.

    Returns:
        The claim history of two segments, for the eight years to the end of 2025.
    """
    months = 96
    liability = Dials(
        segment="liability",
        claims=1200,
        seed=1,
        months=months,
        start_year=2018,
        inflation=0.03,
        settlement_months=28.0,
        estimate_bias=-0.25,
        practice_change=0.15,
        change_month=54,
        reopening=0.03,
    )
    motor = Dials(
        segment="motor",
        claims=2000,
        seed=2,
        months=months,
        start_year=2018,
        inflation=0.03,
        settlement_months=12.0,
        mean_cost=8000.0,
        cost_sigma=1.0,
        report_months=1.0,
        growth=0.05,
    )
    return pd.concat([simulate(liability, until=months), simulate(motor, until=months)], ignore_index=True)
