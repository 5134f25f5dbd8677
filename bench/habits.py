"""Simulated books with the habits of real ones. The defaults for such books were chosen on these.

Each book draws its size, speed, severity and estimating at random, and then takes one habit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from runoff.periods import month_ends, month_starts

VALUATION = "2024-12-31"
NOW = 2024 * 12 + 11
Position = tuple[int, bool, float, float]  # month, is open, paid, case reserve
Rng = np.random.Generator


@dataclass(frozen=True)
class Book:
    claims: int = 1500
    months: int = 96
    life: float = 14.0  # months from report to settlement, on average
    report_lag: float = 2.0
    spread: float = 1.1  # of log cost
    pareto: float = 0.0  # if given, the shape of the costs' tail
    bias: float = 0.0  # of log estimates
    noise: float = 0.4
    inflation: float = 0.0
    growth: float = 0.0
    part_payments: float = 0.1  # chance each month
    placeholder: float = 0.0  # the opening estimate of
    placeholder_share: float = 0.0  # this share of claims,
    placeholder_months: float = 4.0  # for about so long
    hidden_share: float = 0.0  # claims that turn out far dearer late in life
    exhausted_share: float = 0.0  # claims whose estimate is left at nil while they go on paying
    anchoring: float = 0.0  # how far a young claim's estimate is drawn to the typical claim's
    round_estimates: bool = False
    reopening: float = 0.0
    idle_share: float = 0.0  # claims that cost nothing, and stay open
    purge_month: int = NOW  # until this month
    surge: tuple[int, int] = (NOW, 0)  # an accident month and its extra claims
    snapshots: Callable[[int], bool] = lambda month: True
    extra: list[list[Position]] = field(default_factory=list)


def _life(book: Book, rng: Rng, start: int, cost: float, months: int) -> list[Position]:
    error = book.bias + book.noise * rng.standard_normal()
    held_for = rng.geometric(1 / book.placeholder_months) * (rng.random() < book.placeholder_share)
    hidden_for = rng.uniform(0.3, 0.9) * months * (rng.random() < book.hidden_share)
    exhausted_from = rng.uniform(0.3, 1) * months if rng.random() < book.exhausted_share else months
    seen, cost = cost, cost * (np.exp(rng.exponential(1.0) % 4) if hidden_for else 1)
    rows, paid = [], 0.0
    for age in range(months):
        paying = age > held_for and rng.random() < book.part_payments
        paid += paying * rng.uniform(0.05, 0.3) * ((seen if age < hidden_for else cost) - paid)
        reviewed = age in (0, held_for) or rng.random() < 0.15
        if reviewed and age > held_for:
            error = book.bias / 2 + 0.75 * (error - book.bias / 2) + 0.2 * book.noise * rng.standard_normal()
        estimate = ((seen if age < hidden_for else cost) - paid) * np.exp(error)
        estimate *= (5000 / cost) ** (book.anchoring * (1 - age / months))
        if book.round_estimates:
            estimate = float(f"{estimate:.0e}")
        if reviewed or paying:
            estimate = book.placeholder if age < held_for else estimate * (age < exhausted_from)
            rows.append((start + age, True, paid, estimate))
    return [*rows, (start + months, False, cost, 0.0)]


def _claim(book: Book, rng: Rng, accident: int, report: int) -> list[Position]:
    size = min(1 + rng.pareto(book.pareto), 3000) / 2 if book.pareto else rng.lognormal(0, book.spread)
    cost = 5000 * size * (1 + book.inflation) ** ((accident - NOW) / 12)
    rows = _life(
        book,
        rng,
        report,
        cost,
        int(rng.gamma(1.7, book.life / 1.7) * min(size**0.2, 3) * size ** (book.anchoring / 5)),
    )
    if rng.random() < book.idle_share:
        reviewed = max(book.purge_month, report + int(rng.integers(6, 18)))
        return [(report, True, 0.0, rows[0][3] or cost), (reviewed, False, 0.0, 0.0)]
    while rng.random() < book.reopening:
        month, _, paid, _ = rows[-1]
        again = _life(book, rng, month + int(rng.integers(1, 20)), cost * rng.uniform(0.1, 0.7), 6)
        rows += [(m, is_open, paid + more, estimate) for m, is_open, more, estimate in again]
    return rows


def history(book: Book, segment: str = "all", seed: int = 0) -> pd.DataFrame:
    """Followed to settlement. Rows after VALUATION are the outcome."""
    rng = np.random.default_rng([seed, 7])
    volume = (1 + book.growth) ** (np.arange(book.months) / 12)
    accidents = NOW + 1 - book.months + rng.choice(book.months, book.claims, p=volume / volume.sum())
    claims = []
    for accident in [*accidents, *[book.surge[0]] * book.surge[1]]:
        report = accident + int(rng.random() + rng.exponential(book.report_lag))
        claims.append((accident, report, _claim(book, rng, accident, report)))
    claims += [(positions[0][0], positions[0][0], positions) for positions in book.extra]
    rows = pd.DataFrame(
        [(f"{segment}-{n}", *claim[:2], *row) for n, claim in enumerate(claims) for row in claim[2]],
        columns=["claim_id", "accident", "report", "month", "is_open", "paid", "estimate"],
    )
    seen = {m: next(k for k in range(m, m + 99) if k >= NOW or book.snapshots(k)) for m in set(rows.month)}
    rows = rows.assign(month=rows.month.map(seen)).drop_duplicates(["claim_id", "month"], keep="last")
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
    """One claim, 100 to 1,500 times the typical one: re-reserved, won, paid without warning or mistyped."""
    start, event = NOW - int(rng.integers(37, 60)), NOW - int(rng.integers(1, 30))
    size = 5000 * rng.uniform(100, 1500)
    opens, settles = (start, True, 0.0, 2e4), NOW + 20
    stories = [
        [opens, (event, True, 0.0, size), (settles, False, size, 0.0)],
        [(start, True, 0.0, size), (event, False, 0.0, 0.0)],
        [opens, (event, False, size, 0.0)],
        [opens, (event - 1, True, 0.0, size), (event, True, 0.0, 2e4), (settles, False, 2e4, 0.0)],
    ]
    return replace(book, extra=[stories[rng.integers(4)]])


def _placeholders(amount: float) -> Callable[[Rng, Book], Book]:
    return lambda rng, book: replace(
        book,
        placeholder=amount,
        placeholder_share=min(rng.uniform(0.4, 1.4), 1),
        placeholder_months=float(rng.choice([2, 5, 12, 200])),
    )


def _uneven(rng: Rng, book: Book) -> Book:
    every, change = int(rng.choice([3, 4, 6, 12])), NOW - int(rng.integers(0, 30))
    chance = rng.random(400) < 0.35
    patterns = [
        lambda month: month % every == every - 1 or month > change,
        lambda month: month % every == every - 1 or month < change,
        lambda month: month % 12 == 2,
        lambda month: bool(chance[month % 400]),
    ]
    return replace(book, snapshots=patterns[rng.integers(4)])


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
    found = []
    for number, (name, habit) in enumerate(HABITS.items()):
        for seed in seeds:
            rng = np.random.default_rng([seed, number])
            found.append(history(habit(rng, any_book(rng)), f"{name}.{seed}", 100 * seed + number))
    return pd.concat(found, ignore_index=True)
