"""A seeded simulator of claim histories. Rows after the valuation date are the known outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.periods import month_ends, month_starts

Rows = dict[str, np.ndarray]


@dataclass(frozen=True)
class Dials:
    """One simulated book. Times are in months and rates are yearly."""

    claims: int = 2000
    months: int = 120  # of accidents
    start_year: int = 2015
    segment: str = "all"
    seed: int = 0
    growth: float = 0.0
    mean_cost: float = 20_000.0
    cost_sigma: float = 1.2
    report_months: float = 3.0
    settlement_months: float = 24.0
    part_payments: float = 0.1  # chance each month
    estimate_bias: float = 0.0  # -0.3: estimates are 30% too low
    estimate_noise: float = 0.4
    change_month: int = 96  # when the next three take effect
    practice_change: float = 0.0  # 0.2: estimates are marked up 20%
    cost_change: float = 0.0  # 0.2: all that is still unpaid costs 20% more
    speed_change: float = 0.0  # 0.2: claims settle 20% faster
    inflation: float = 0.0
    reopening: float = 0.0  # chance for each claim


def simulate(dials: Dials, dense: bool = False, until: int | None = None) -> pd.DataFrame:
    """A claim history: a row on each change or, if `dense`, each month while open."""
    return as_frame(list(monthly_rows(dials, dense, until)))


def as_frame(batches: Sequence[Rows]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([b[name] for b in batches]) for name in batches[0]})


def monthly_rows(dials: Dials, dense: bool, until: int | None) -> Iterator[Rows]:
    """Each month end's rows in turn, until all claims are settled or `until` months are done."""
    rng = np.random.default_rng(dials.seed)
    n, first = dials.claims, dials.start_year * 12
    volume = (1 + dials.growth) ** (np.arange(dials.months) / 12)
    accident = np.sort(rng.choice(dials.months, n, p=volume / volume.sum()))
    report = accident + (rng.random(n) + rng.exponential(dials.report_months, n)).astype(int)
    size = rng.standard_normal(n)
    unpaid = dials.mean_cost * np.exp(dials.cost_sigma * size - dials.cost_sigma**2 / 2)
    # Large claims take longer, which is what makes paid and incurred patterns differ.
    work = rng.gamma(2.0, dials.settlement_months / 2, n) * np.exp(0.3 * size - 0.045)
    error = dials.estimate_noise * rng.standard_normal(n)
    reopens = rng.random(n) < dials.reopening
    opens_at, is_open = report.copy(), np.zeros(n, bool)
    paid, estimate = np.zeros(n), np.zeros(n)

    ids = np.array([f"{dials.segment}-{i + 1:05d}" for i in range(n)], object)
    day = rng.integers(0, 28, n)
    accident_date = month_starts(first + accident) + day
    report_date = month_starts(first + report) + np.maximum(day, rng.integers(0, 28, n))

    month = 0
    while (is_open.any() or month <= opens_at.max()) and (until is None or month < until):
        changed = month >= dials.change_month
        prices = (1 + dials.inflation) ** (month / 12) * (1 + dials.cost_change * changed)
        is_open |= opens_at == month
        live = np.flatnonzero(is_open)
        fresh = opens_at[live] == month
        work[live] -= np.where(fresh, 0.5, 1.0) * (1 + dials.speed_change * changed)
        closes = work[live] <= 0

        part = (rng.random(live.size) < dials.part_payments) * rng.uniform(0.05, 0.3, live.size)
        payment = unpaid[live] * np.where(closes, 1.0, part)
        unpaid[live] -= payment
        paid[live] += np.round(payment * prices, 2)

        reviewed = fresh | (rng.random(live.size) < 0.12)
        error[live[reviewed & ~fresh]] *= 0.7  # handlers learn as the claim ages
        level = (1 + dials.estimate_bias) * (1 + dials.practice_change * changed) * prices
        restated = reviewed | (payment > 0) | closes
        guess = np.round(unpaid[live] * level * np.exp(error[live]), 2)
        estimate[live] = np.where(restated, guess, estimate[live])

        closed = live[closes]
        is_open[closed] = False
        again = closed[reopens[closed]]
        reopens[again] = False
        opens_at[again] = month + 1 + rng.poisson(5, again.size)
        unpaid[again] = paid[again] / prices * rng.uniform(0.1, 0.6, again.size)
        work[again] = rng.gamma(2.0, 3.0, again.size)

        rows = live if dense else live[restated]
        yield {
            "claim_id": ids[rows],
            "segment": np.array([dials.segment], object).repeat(rows.size),
            "accident_date": accident_date[rows],
            "report_date": report_date[rows],
            "valuation_date": month_ends([first + month]).repeat(rows.size),
            "status": np.array(["C", "O"], object)[is_open[rows].astype(int)],
            "paid_to_date": np.round(paid[rows], 2),
            "case_reserve": estimate[rows],
        }
        month += 1


def sample_book() -> pd.DataFrame:
    """The sample book in seeds/sample_claims.csv.gz: eight years to the end of 2025."""
    shared = {"months": 96, "start_year": 2018, "inflation": 0.03}
    books = [
        {
            "segment": "liability",
            "claims": 1200,
            "seed": 1,
            "settlement_months": 28.0,
            "estimate_bias": -0.25,
            "practice_change": 0.15,
            "change_month": 54,
            "reopening": 0.03,
        },
        {
            "segment": "motor",
            "claims": 2000,
            "seed": 2,
            "settlement_months": 12.0,
            "mean_cost": 8000.0,
            "cost_sigma": 1.0,
            "report_months": 1.0,
            "growth": 0.05,
        },
    ]
    histories = [simulate(Dials(**shared, **book), until=96) for book in books]  # type: ignore[arg-type]
    return pd.concat(histories, ignore_index=True)
