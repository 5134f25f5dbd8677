"""Simulated books to which something has happened, and their look-alikes.

Runoff's treatment of events was designed on these books. Each starts as a habit book, with its size, speed
and estimating drawn at random. The order of the random draws fixes every book.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bench.habits import NOW, Book, Position, Rng, any_book, history
from runoff.periods import month_ends, month_starts

QUEUES = ("at_random", "in_order", "one_source")  # the ways in which a backlog picks the claims that wait
Scenario = Callable[[Rng, Book], pd.DataFrame]

_LONGER_THAN_ANY_SPELL = 99  # months
_TYPICAL_YEARLY_PENSION = 9000
_ESTIMATE_BEFORE_AWARD = 2e4
_LONGEST_PENSION_YEARS = 65


def months(dates: "pd.Series[pd.Timestamp]") -> "pd.Series[int]":
    """Each date's month number."""
    return dates.dt.year * 12 + dates.dt.month - 1


def held_up(
    rows: pd.DataFrame, rng: Rng, spell: range, entered_share: float, queue: str, keeps_date: bool = False
) -> pd.DataFrame:
    """Add a backlog. In the months of `spell`, claims are entered at `entered_share` of the usual rate.

    The backlog is cleared in the month after the spell. With `keeps_date`, a claim that waited still has its
    true report date.
    """
    report_months = months(rows.groupby("claim_id").report_date.first())
    report_months = report_months[report_months.between(spell[0], spell[-1])]
    report_months = report_months.sample(frac=1, random_state=rng).sort_values()  # shuffled within each month
    count = len(report_months)

    # Both are drawn for every queue, so that later draws do not depend on the queue.
    months_to_enter = rng.geometric(entered_share, count)
    is_from_held_source = rng.random(count) > entered_share
    entry_months: np.ndarray
    if queue == "at_random":
        entry_months = report_months.to_numpy() + months_to_enter - 1
    elif queue == "in_order":
        entered_per_month = entered_share * count / len(spell)
        entry_months = spell[0] + np.arange(count) // entered_per_month
    elif queue == "one_source":
        entry_months = report_months.to_numpy() + np.where(is_from_held_source, _LONGER_THAN_ANY_SPELL, 0)
    else:
        raise ValueError(f"The queue must be one of {QUEUES}.")

    clearing_month = spell[-1] + 1
    entry_by_claim = pd.Series(np.minimum(entry_months, clearing_month), index=report_months.index)
    wait_by_claim = (entry_by_claim - report_months).clip(0).astype(int)
    wait = rows.claim_id.map(wait_by_claim).fillna(0).astype(int)
    report_wait = 0 if keeps_date else wait
    return rows.assign(
        valuation_date=month_ends(months(rows.valuation_date) + wait),
        report_date=month_starts(months(rows.report_date) + report_wait),
    )


def thinned(rows: pd.DataFrame, rng: Rng, retained_share: Callable[[int], float]) -> pd.DataFrame:
    """Drop claims at random. `retained_share` gives the share that remains of each accident month."""
    chance = months(rows.groupby("claim_id").accident_date.first()).map(retained_share)
    is_retained = chance > rng.random(len(chance))
    return rows[rows.claim_id.map(is_retained)]


def with_storm(
    rows: pd.DataFrame, storm: Book, month: int, claims: int, cost_multiple: float, seed: int
) -> pd.DataFrame:
    """Add a storm's claims. They cost `cost_multiple` times the usual, and are named in the column event."""
    storm_rows = history(replace(storm, claims=0, surge=(month, claims)), "storm", seed)
    amounts = ["paid_to_date", "case_reserve"]
    storm_rows[amounts] = (storm_rows[amounts] * cost_multiple).round(2)
    storm_rows = storm_rows.assign(segment=rows.segment.iloc[0], event="Storm")
    return pd.concat([rows, storm_rows], ignore_index=True)


def renumbered(
    rows: pd.DataFrame, month: int, keeps_date: bool = False, carries_paid: bool = False
) -> pd.DataFrame:
    """Close the claims that are open at the end of `month`, and open them again under new numbers.

    The column previous_claim_id joins each new claim to the old claim. The new claim has the old report date
    only with `keeps_date`, and the earlier payments only with `carries_paid`.
    """
    day = pd.Timestamp(month_ends(pd.Series([month]))[0])
    positions = rows[rows.valuation_date <= day].groupby("claim_id", as_index=False).last()
    open_claims = positions[positions.status == "open"].assign(valuation_date=day)
    is_moved = rows.claim_id.isin(open_claims.claim_id) & (rows.valuation_date >= day)

    new_rows = pd.concat([open_claims, rows[is_moved & (rows.valuation_date > day)]])
    paid = new_rows.paid_to_date
    if not carries_paid:
        paid = paid - new_rows.claim_id.map(open_claims.set_index("claim_id").paid_to_date)
    new_rows = new_rows.assign(
        previous_claim_id=new_rows.claim_id,
        claim_id="N" + new_rows.claim_id,
        paid_to_date=paid.round(2),
        report_date=new_rows.report_date if keeps_date else day,
    )
    closing_rows = open_claims.assign(status="closed", case_reserve=0.0)
    return pd.concat([rows[~is_moved], closing_rows, new_rows], ignore_index=True)


def pensions(
    rng: Rng,
    book: Book,
    count: int,
    draw_term_years: Callable[[], float],
    years_reserved: float | None,
    months_apart: int = 1,
) -> list[list[Position]]:
    """Claims that are settled by regular payments, `months_apart`.

    The case reserve is `years_reserved` years of payments. Without that, it is exactly what remains to pay.
    """
    escalation = 1 + book.inflation / 2
    payment_noise = rng.choice([0, 0.1, 0.2])
    if months_apart != 1:
        payment_noise = 0
    claims = []
    for report_month in NOW - rng.integers(0, book.months, count):
        award_month = report_month + int(rng.gamma(2, 8)) + 1
        yearly_amount_now = _TYPICAL_YEARLY_PENSION * rng.lognormal(0, 0.5)
        term_months = int(12 * draw_term_years())
        first_due = award_month + months_apart
        due_months = np.arange(first_due, first_due + term_months + 1, months_apart)
        yearly_amounts = yearly_amount_now * escalation ** ((due_months - NOW) // 12)
        payments = yearly_amounts * months_apart / 12 * rng.lognormal(0, payment_noise, len(due_months))
        paid = np.cumsum(payments)
        case_reserves = years_reserved * yearly_amounts if years_reserved else paid[-1] - paid

        positions = [
            (report_month, True, 0.0, _ESTIMATE_BEFORE_AWARD),
            (award_month, True, 0.0, case_reserves[0]),
        ]
        # From a year after the valuation, only the final position is listed.
        for i, month in enumerate(due_months[:-1]):
            if month <= NOW + 12:
                positions.append((month, True, paid[i], case_reserves[i]))
        positions.append((due_months[-1], False, paid[-1], 0.0))
        claims.append(positions)
    return claims


def with_salvage(rows: pd.DataFrame, rng: Rng, share: float) -> pd.DataFrame:
    """This share of the claims recovers part of its cost, some months after closing."""
    recoveries = rows.groupby("claim_id", as_index=False).last().sample(frac=share, random_state=rng)
    unrecovered_share = rng.uniform(0.1, 0.8, len(recoveries))
    months_after_closing = rng.integers(1, 14, len(recoveries))
    recoveries["paid_to_date"] = (recoveries.paid_to_date * unrecovered_share).round(2)
    recoveries["valuation_date"] = month_ends(months(recoveries.valuation_date) + months_after_closing)
    return pd.concat([rows, recoveries], ignore_index=True)


def _draw_seed(rng: Rng) -> int:
    return int(rng.integers(10**6))


def _steady(rng: Rng, book: Book) -> pd.DataFrame:
    return history(book, seed=_draw_seed(rng))


def _short_tailed(book: Book) -> Book:
    return replace(book, claims=book.claims + 1500, life=book.life / 3 + 1, report_lag=book.report_lag / 2.5)


def _backlog(is_cleared: bool) -> Scenario:
    def scenario(rng: Rng, book: Book) -> pd.DataFrame:
        last_month = NOW
        if is_cleared:
            last_month = NOW - 1 - int(rng.integers(0, 13))
        spell = range(last_month - int(rng.integers(1, 7)), last_month + 1)
        queue = QUEUES[rng.integers(len(QUEUES))]
        rows = _steady(rng, _short_tailed(book))
        entered_share = rng.uniform(0.1, 0.5)
        keeps_date = rng.random() < 0.3
        return held_up(rows, rng, spell, entered_share, queue, keeps_date)

    return scenario


def _lost_business(rng: Rng, book: Book) -> pd.DataFrame:
    first_month = NOW - rng.integers(1, 12)
    remaining_share = rng.uniform(0.1, 0.7)
    months_of_decline = rng.choice([1, 12])
    decline = (first_month - 1, first_month + months_of_decline - 1)
    rows = _steady(rng, _short_tailed(book))
    return thinned(rows, rng, lambda month: float(np.interp(month, decline, (1, remaining_share))))


def _seasons(rng: Rng, book: Book) -> pd.DataFrame:
    peak_month = rng.integers(12)
    rows = _steady(rng, replace(_short_tailed(book), claims=book.claims + 4000))
    return thinned(rows, rng, lambda month: 0.65 + 0.35 * np.cos((month - peak_month) * np.pi / 6))


def _storm(is_named: bool) -> Scenario:
    def scenario(rng: Rng, book: Book) -> pd.DataFrame:
        book = _short_tailed(book)
        month = NOW - int(rng.choice([0, 0, 1, 2, 4, 14]))
        storm = replace(
            book,
            bias=book.bias + rng.normal(-0.1, 0.15),
            life=book.life * rng.uniform(1, 2),
            report_lag=book.report_lag * rng.lognormal(0, 0.2),
        )
        claims = int(book.claims * rng.uniform(0.05, 0.3))
        cost_multiple = rng.lognormal(0.3, 0.6)
        rows = _steady(rng, book)
        rows = with_storm(rows, storm, month, claims, cost_multiple, _draw_seed(rng))
        return rows if is_named else rows.drop(columns="event")

    return scenario


def _migration(is_linked: bool) -> Scenario:
    def scenario(rng: Rng, book: Book) -> pd.DataFrame:
        rows = _steady(rng, book)
        month = NOW - int(rng.integers(0, 36))
        rows = renumbered(rows, month, keeps_date=rng.random() < 0.3)
        return rows if is_linked else rows.drop(columns="previous_claim_id")

    return scenario


def _for_life(rng: Rng, book: Book) -> pd.DataFrame:
    mean_years = rng.uniform(12, 30)
    gamma_shape = rng.choice([1, 1.5])
    count = int(rng.integers(20, 120))
    years_reserved = rng.uniform(3, 15)
    months_apart = int(rng.choice([1, 1, 3, 12]))

    def draw_term_years() -> float:
        return min(rng.gamma(gamma_shape, mean_years / gamma_shape), _LONGEST_PENSION_YEARS)

    claims = pensions(rng, book, count, draw_term_years, years_reserved, months_apart)
    return _steady(rng, replace(book, extra=claims))


def _instalments(rng: Rng, book: Book) -> pd.DataFrame:
    """Either every term is the same and is reserved exactly, or terms vary and two years are reserved."""
    years = rng.uniform(2, 9)
    years_reserved = rng.choice([0, 2])
    count = int(rng.integers(20, 120))

    def draw_term_years() -> float:
        return rng.exponential(years / 3) if years_reserved else years

    claims = pensions(rng, book, count, draw_term_years, years_reserved)
    return _steady(rng, replace(book, extra=claims))


def _salvage(rng: Rng, book: Book) -> pd.DataFrame:
    rows = _steady(rng, _short_tailed(book))
    return with_salvage(rows, rng, share=rng.uniform(0.1, 0.5))


SCENARIOS: dict[str, Scenario] = {
    "steady": _steady,
    "seasons": _seasons,
    "backlog": _backlog(is_cleared=False),
    "cleared_backlog": _backlog(is_cleared=True),
    "lost_business": _lost_business,
    "storm": _storm(is_named=False),
    "named_storm": _storm(is_named=True),
    "migration": _migration(is_linked=False),
    "linked_migration": _migration(is_linked=True),
    "for_life": _for_life,
    "instalments": _instalments,
    "salvage": _salvage,
}


def books(seeds: range) -> pd.DataFrame:
    """A segment named SCENARIO.SEED for each scenario and seed."""
    histories = []
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        for seed in seeds:
            rng = np.random.default_rng([seed, number, 22])
            segment = f"{name}.{seed}"
            rows = scenario(rng, any_book(rng)).assign(segment=segment)
            for column in ("claim_id", "previous_claim_id"):
                if column in rows:
                    rows[column] = segment + "-" + rows[column]
            histories.append(rows)
    return pd.concat(histories, ignore_index=True)
