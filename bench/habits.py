"""Simulated books with the habits of real books. Runoff's defaults for such books were chosen on them.

Each book draws its size, speed, severity and estimating at random, and then takes one habit.
The order of the random draws fixes every book, so some values are drawn even where they are not used.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import repeat

import numpy as np
import pandas as pd

from runoff.periods import month_ends, month_starts

VALUATION = "2024-12-31"
NOW = 2024 * 12 + 11  # the month number of VALUATION
Position = tuple[int, bool, float, float]  # month, is open, paid, case reserve
Rng = np.random.Generator

_TYPICAL_COST = 5000
_MONTHLY_REVIEW_CHANCE = 0.15
_LIFE_GAMMA_SHAPE = 1.7
_REOPENED_MONTHS = 6


@dataclass(frozen=True)
class Book:
    claims: int = 1500
    months: int = 96
    life: float = 14.0  # months from report to settlement, on average
    report_lag: float = 2.0
    spread: float = 1.1  # the standard deviation of log cost
    pareto: float = 0.0  # if given, costs have a Pareto tail of this shape
    bias: float = 0.0  # the mean error of log estimates
    noise: float = 0.4  # the standard deviation of that error
    inflation: float = 0.0
    growth: float = 0.0
    part_payments: float = 0.1  # the chance of a payment in each month
    placeholder: float = 0.0  # a standard opening estimate
    placeholder_share: float = 0.0  # the share of claims that open with the placeholder
    placeholder_months: float = 4.0  # how long the placeholder stays, on average
    hidden_share: float = 0.0  # claims that turn out far dearer late in life
    exhausted_share: float = 0.0  # claims whose estimate is left at nil while they go on paying
    anchoring: float = 0.0  # how far a young claim's estimate is drawn to the typical claim's
    round_estimates: bool = False
    reopening: float = 0.0  # the chance that a closed claim reopens
    idle_share: float = 0.0  # claims that cost nothing, and stay open until purge_month
    purge_month: int = NOW
    surge: tuple[int, int] = (NOW, 0)  # an accident month and its extra claims
    snapshots: Callable[[int], bool] = lambda month: True  # whether the extract has a snapshot in a month
    extra: list[list[Position]] = field(default_factory=list)  # further claims, each given in full


def _open_spell(book: Book, rng: Rng, start: int, apparent_cost: float, months: int) -> list[Position]:
    """A claim's positions from the month in which it opens or reopens, until it closes `months` later."""
    log_error = book.bias + book.noise * rng.standard_normal()

    placeholder_until = rng.geometric(1 / book.placeholder_months)
    if rng.random() >= book.placeholder_share:
        placeholder_until = 0
    hidden_until = rng.uniform(0.3, 0.9) * months
    if rng.random() >= book.hidden_share:
        hidden_until = 0
    exhausted_from: float = months
    if rng.random() < book.exhausted_share:
        exhausted_from = rng.uniform(0.3, 1) * months
    cost = apparent_cost
    if hidden_until:
        cost = apparent_cost * np.exp(rng.exponential(1.0) % 4)

    positions = []
    paid = 0.0
    for age in range(months):
        known_cost = apparent_cost if age < hidden_until else cost
        is_paying = age > placeholder_until and rng.random() < book.part_payments
        payment_share = rng.uniform(0.05, 0.3)
        if is_paying:
            paid += payment_share * (known_cost - paid)
        is_reviewed = age in (0, placeholder_until) or rng.random() < _MONTHLY_REVIEW_CHANCE
        if is_reviewed and age > placeholder_until:
            log_error = _error_after_review(book, rng, log_error)
        if not is_reviewed and not is_paying:
            continue
        if age < placeholder_until:
            estimate = book.placeholder
        elif age >= exhausted_from:
            estimate = 0.0
        else:
            estimate = (known_cost - paid) * np.exp(log_error)
            estimate *= (_TYPICAL_COST / cost) ** (book.anchoring * (1 - age / months))
            if book.round_estimates:
                estimate = float(f"{estimate:.0e}")  # one significant figure
        positions.append((start + age, True, paid, estimate))
    return [*positions, (start + months, False, cost, 0.0)]


def _error_after_review(book: Book, rng: Rng, log_error: float) -> float:
    """A review moves the error a quarter of the way to half of the book's bias, and adds some noise."""
    lasting_bias = book.bias / 2
    return lasting_bias + 0.75 * (log_error - lasting_bias) + 0.2 * book.noise * rng.standard_normal()


def _claim(book: Book, rng: Rng, accident_month: int, report_month: int) -> list[Position]:
    if book.pareto:
        relative_size = min(1 + rng.pareto(book.pareto), 3000) / 2
    else:
        relative_size = rng.lognormal(0, book.spread)
    cost = _TYPICAL_COST * relative_size * (1 + book.inflation) ** ((accident_month - NOW) / 12)
    # Larger claims stay open for longer.
    typical_months = rng.gamma(_LIFE_GAMMA_SHAPE, book.life / _LIFE_GAMMA_SHAPE)
    months = int(typical_months * min(relative_size**0.2, 3) * relative_size ** (book.anchoring / 5))
    positions = _open_spell(book, rng, report_month, cost, months)

    if rng.random() < book.idle_share:
        _, _, _, opening_estimate = positions[0]
        closing_month = max(book.purge_month, report_month + int(rng.integers(6, 18)))
        return [(report_month, True, 0.0, opening_estimate or cost), (closing_month, False, 0.0, 0.0)]

    while rng.random() < book.reopening:
        closing_month, _, paid_at_closing, _ = positions[-1]
        reopening_month = closing_month + int(rng.integers(1, 20))
        further_cost = cost * rng.uniform(0.1, 0.7)
        reopened = _open_spell(book, rng, reopening_month, further_cost, _REOPENED_MONTHS)
        for month, is_open, further_paid, estimate in reopened:
            positions.append((month, is_open, paid_at_closing + further_paid, estimate))
    return positions


def _next_snapshot(book: Book, month: int) -> int:
    """The month in which a change is first seen. Every month from NOW onwards has a snapshot."""
    while month < NOW and not book.snapshots(month):
        month += 1
    return month


def history(book: Book, segment: str = "all", seed: int = 0) -> pd.DataFrame:
    """The book's claim rows, followed to settlement. Rows after VALUATION are the outcome."""
    rng = np.random.default_rng([seed, 7])
    volume = (1 + book.growth) ** (np.arange(book.months) / 12)
    first_month = NOW + 1 - book.months
    accident_months = list(first_month + rng.choice(book.months, book.claims, p=volume / volume.sum()))
    surge_month, surge_claims = book.surge
    accident_months.extend(repeat(surge_month, surge_claims))

    claims = []
    for accident_month in accident_months:
        report_month = accident_month + int(rng.random() + rng.exponential(book.report_lag))
        claims.append((accident_month, report_month, _claim(book, rng, accident_month, report_month)))
    for positions in book.extra:
        opening_month, _, _, _ = positions[0]
        claims.append((opening_month, opening_month, positions))

    records = []
    for number, (accident_month, report_month, positions) in enumerate(claims):
        for position in positions:
            records.append((f"{segment}-{number}", accident_month, report_month, *position))
    rows = pd.DataFrame(
        records, columns=["claim_id", "accident", "report", "month", "is_open", "paid", "estimate"]
    )
    snapshot_months = {month: _next_snapshot(book, month) for month in set(rows.month)}
    rows = rows.assign(month=rows.month.map(snapshot_months))
    rows = rows.drop_duplicates(["claim_id", "month"], keep="last")
    return pd.DataFrame(
        {
            "segment": segment,
            "claim_id": rows.claim_id,
            "accident_date": month_starts(rows.accident),
            "report_date": month_starts(rows.report),
            "valuation_date": month_ends(rows.month),
            "status": np.where(rows.is_open, "open", "closed"),
            "paid_to_date": rows.paid.round(2),
            "case_reserve": rows.estimate.round(2),
        }
    )


def _giant(rng: Rng, book: Book) -> Book:
    """Add one claim of 100 to 1,500 times the typical cost."""
    start = NOW - int(rng.integers(37, 60))
    event = NOW - int(rng.integers(1, 30))
    size = _TYPICAL_COST * rng.uniform(100, 1500)
    settlement = NOW + 20
    modest = 2e4
    opening = (start, True, 0.0, modest)

    re_reserved = [opening, (event, True, 0.0, size), (settlement, False, size, 0.0)]
    won = [(start, True, 0.0, size), (event, False, 0.0, 0.0)]
    paid_without_warning = [opening, (event, False, size, 0.0)]
    mistyped = [
        opening,
        (event - 1, True, 0.0, size),
        (event, True, 0.0, modest),
        (settlement, False, modest, 0.0),
    ]
    claims = [re_reserved, won, paid_without_warning, mistyped]
    return replace(book, extra=[claims[rng.integers(len(claims))]])


def _placeholders(amount: float) -> Callable[[Rng, Book], Book]:
    return lambda rng, book: replace(
        book,
        placeholder=amount,
        placeholder_share=min(rng.uniform(0.4, 1.4), 1),
        placeholder_months=float(rng.choice([2, 5, 12, 200])),
    )


def _uneven(rng: Rng, book: Book) -> Book:
    """Leave some months without a snapshot."""
    interval = int(rng.choice([3, 4, 6, 12]))
    change_month = NOW - int(rng.integers(0, 30))
    random_months = rng.random(400) < 0.35

    def monthly_after_change(month: int) -> bool:
        return month % interval == interval - 1 or month > change_month

    def monthly_before_change(month: int) -> bool:
        return month % interval == interval - 1 or month < change_month

    def each_march(month: int) -> bool:
        return month % 12 == 2

    def at_random(month: int) -> bool:
        return bool(random_months[month % len(random_months)])

    patterns = [monthly_after_change, monthly_before_change, each_march, at_random]
    return replace(book, snapshots=patterns[rng.integers(len(patterns))])


HABITS: dict[str, Callable[[Rng, Book], Book]] = {
    "steady": lambda rng, book: book,
    "giant": _giant,
    "heavy_tail": lambda rng, book: replace(book, pareto=rng.uniform(1.2, 1.8)),
    "heavy_formula": lambda rng, book: replace(
        book, pareto=rng.uniform(1.2, 1.8), placeholder=6000, placeholder_share=1, placeholder_months=9
    ),
    "late_jumps": lambda rng, book: replace(book, hidden_share=rng.uniform(0.03, 0.15)),
    "nil": _placeholders(0),
    "token": _placeholders(1),
    "formula": _placeholders(3000),
    "exhausted": lambda rng, book: replace(book, exhausted_share=rng.uniform(0.2, 0.7)),
    "round": lambda rng, book: replace(book, round_estimates=True),
    "tiny": lambda rng, book: replace(book, claims=int(rng.integers(25, 150)), life=book.life + 8),
    "tiny_formula": lambda rng, book: replace(
        book, claims=int(rng.integers(25, 150)), life=book.life + 8, placeholder=2000, placeholder_share=1
    ),
    "purge": lambda rng, book: replace(
        book, idle_share=rng.uniform(0.1, 0.3), purge_month=NOW - int(rng.integers(1, 30))
    ),
    "young": lambda rng, book: replace(
        book, months=int(rng.integers(14, 40)), claims=book.claims // 3, life=40, part_payments=0.02
    ),
    "surge": lambda rng, book: replace(book, surge=(NOW - int(rng.integers(0, 9)), book.claims // 4)),
    "reopening": lambda rng, book: replace(book, reopening=rng.uniform(0.1, 0.35)),
    "uneven": _uneven,
    "step_ladder": lambda rng, book: replace(
        book, anchoring=rng.uniform(0.4, 0.9), spread=rng.uniform(1.5, 2), months=int(rng.integers(36, 120))
    ),
}


def any_book(rng: Rng) -> Book:
    return Book(
        claims=int(np.exp(rng.uniform(np.log(700), np.log(5000)))),
        months=12 * int(rng.integers(6, 11)),
        life=float(np.exp(rng.uniform(np.log(4), np.log(30)))),
        report_lag=rng.uniform(0.5, 4),
        spread=rng.uniform(0.8, 1.5),
        bias=rng.uniform(-0.6, 0.2),
        noise=rng.uniform(0.1, 0.6),
        inflation=rng.uniform(0, 0.07),
        growth=rng.uniform(-0.05, 0.1),
        part_payments=rng.uniform(0.02, 0.2),
    )


def books(seeds: range) -> pd.DataFrame:
    """A segment named HABIT.SEED for each habit and seed."""
    histories = []
    for number, (name, habit) in enumerate(HABITS.items()):
        for seed in seeds:
            rng = np.random.default_rng([seed, number])
            book = habit(rng, any_book(rng))
            histories.append(history(book, segment=f"{name}.{seed}", seed=100 * seed + number))
    return pd.concat(histories, ignore_index=True)
