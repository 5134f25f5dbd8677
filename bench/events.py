"""Simulated books to which something has happened, and their look-alikes. Events were designed on these.

Each starts as a habit book, with its size, speed and estimating drawn at random.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bench.habits import NOW, Book, Position, Rng, any_book, history
from runoff.periods import month_ends, month_starts

QUEUES = ("at_random", "in_order", "one_source")
Story = Callable[[Rng, Book], pd.DataFrame]


def months(dates: "pd.Series[pd.Timestamp]") -> "pd.Series[int]":
    return dates.dt.year * 12 + dates.dt.month - 1


def held_up(
    rows: pd.DataFrame, rng: Rng, spell: range, keyed: float, queue: str, keeps_date: bool = False
) -> pd.DataFrame:
    """During the `spell`, only the share `keyed` of the usual work is done. All is caught up just after."""
    notified = months(rows.groupby("claim_id").report_date.first())
    notified = notified[notified.between(spell[0], spell[-1])].sample(frac=1, random_state=rng).sort_values()
    done = {
        "at_random": notified + rng.geometric(keyed, len(notified)) - 1,
        "in_order": spell[0] + np.arange(len(notified)) // (keyed * len(notified) / len(spell)),
        "one_source": notified + 99 * (rng.random(len(notified)) > keyed),
    }[queue]
    wait = (np.minimum(np.array(done), spell[-1] + 1) - notified).clip(0).astype(int)
    late = rows.claim_id.map(wait).fillna(0).astype(int)
    return rows.assign(
        valuation_date=month_ends(months(rows.valuation_date) + late),
        report_date=month_starts(months(rows.report_date) + late * (not keeps_date)),
    )


def thinned(rows: pd.DataFrame, rng: Rng, kept: Callable[[int], float]) -> pd.DataFrame:
    """Only the share `kept` of each month's accidents happens."""
    chance = months(rows.groupby("claim_id").accident_date.first()).map(kept)
    return rows[rows.claim_id.map(chance > rng.random(len(chance)))]


def with_storm(
    rows: pd.DataFrame, storm: Book, month: int, claims: int, cost: float, seed: int
) -> pd.DataFrame:
    """Its claims cost so many times the usual, and are named in the column event."""
    own = history(replace(storm, claims=0, surge=(month, claims)), "storm", seed)
    own[["paid_to_date", "case_reserve"]] = (own[["paid_to_date", "case_reserve"]] * cost).round(2)
    return pd.concat([rows, own.assign(segment=rows.segment.iloc[0], event="Storm")], ignore_index=True)


def renumbered(
    rows: pd.DataFrame, month: int, keeps_date: bool = False, carries_paid: bool = False
) -> pd.DataFrame:
    """Open claims are closed, and opened under new numbers. The column previous_claim_id joins them."""
    day = pd.Timestamp(month_ends(pd.Series([month]))[0])
    then = rows[rows.valuation_date <= day].groupby("claim_id", as_index=False).last()
    then = then[then.status == "open"].assign(valuation_date=day)
    is_moved = rows.claim_id.isin(then.claim_id) & (rows.valuation_date >= day)
    new = pd.concat([then, rows[is_moved & (rows.valuation_date > day)]])
    left_behind = new.claim_id.map(then.set_index("claim_id").paid_to_date) * (not carries_paid)
    new = new.assign(
        previous_claim_id=new.claim_id,
        claim_id="N" + new.claim_id,
        paid_to_date=(new.paid_to_date - left_behind).round(2),
        report_date=new.report_date if keeps_date else day,
    )
    return pd.concat(
        [rows[~is_moved], then.assign(status="closed", case_reserve=0.0), new], ignore_index=True
    )


def pensions(
    rng: Rng, book: Book, count: int, term: Callable[[], float], years_held: float | None, every: int = 1
) -> list[list[Position]]:
    """Claims that go on to pay `every` so many months. Without `years_held`, their estimates are right."""
    claims, rise, noise = [], 1 + book.inflation / 2, rng.choice([0, 0.1, 0.2])
    for start in NOW - rng.integers(0, book.months, count):
        award, yearly = start + int(rng.gamma(2, 8)) + 1, 9000 * rng.lognormal(0, 0.5)
        due = np.arange(award + every, award + int(12 * term()) + every + 1, every)
        level = yearly * rise ** ((due - NOW) // 12)
        paid = np.cumsum(level * every / 12 * rng.lognormal(0, noise * (every == 1), len(due)))
        held = years_held * level if years_held else paid[-1] - paid
        positions = [(start, True, 0.0, 2e4), (award, True, 0.0, held[0])]
        positions += [(due[k], True, paid[k], held[k]) for k in range(len(due) - 1) if due[k] <= NOW + 12]
        claims.append([*positions, (due[-1], False, paid[-1], 0.0)])
    return claims


def with_salvage(rows: pd.DataFrame, rng: Rng, share: float) -> pd.DataFrame:
    """That share of claims gets part of its cost back, some months after closing."""
    back = rows.groupby("claim_id", as_index=False).last().sample(frac=share, random_state=rng)
    back["paid_to_date"] = (back.paid_to_date * rng.uniform(0.1, 0.8, len(back))).round(2)
    back["valuation_date"] = month_ends(months(back.valuation_date) + rng.integers(1, 14, len(back)))
    return pd.concat([rows, back], ignore_index=True)


def _plain(rng: Rng, book: Book) -> pd.DataFrame:
    return history(book, seed=int(rng.integers(10**6)))


def _quick(book: Book) -> Book:
    return replace(book, claims=book.claims + 1500, life=book.life / 3 + 1, report_lag=book.report_lag / 2.5)


def _backlog(ago: int) -> Story:
    def story(rng: Rng, book: Book) -> pd.DataFrame:
        last = NOW - int(rng.integers(0, ago + 1)) - bool(ago)
        spell, queue = range(last - int(rng.integers(1, 7)), last + 1), QUEUES[rng.integers(3)]
        return held_up(
            _plain(rng, _quick(book)), rng, spell, rng.uniform(0.1, 0.5), queue, rng.random() < 0.3
        )

    return story


def _lost_business(rng: Rng, book: Book) -> pd.DataFrame:
    since, left, over = NOW - rng.integers(1, 12), rng.uniform(0.1, 0.7), rng.choice([1, 12])
    rows = _plain(rng, _quick(book))
    return thinned(rows, rng, lambda month: float(np.interp(month, (since - 1, since + over - 1), (1, left))))


def _seasons(rng: Rng, book: Book) -> pd.DataFrame:
    peak, rows = rng.integers(12), _plain(rng, replace(_quick(book), claims=book.claims + 4000))
    return thinned(rows, rng, lambda month: 0.65 + 0.35 * np.cos((month - peak) * np.pi / 6))


def _storm(is_named: bool) -> Story:
    def story(rng: Rng, book: Book) -> pd.DataFrame:
        book, month = _quick(book), NOW - int(rng.choice([0, 0, 1, 2, 4, 14]))
        storm = replace(book, bias=book.bias + rng.normal(-0.1, 0.15), life=book.life * rng.uniform(1, 2))
        storm = replace(storm, report_lag=book.report_lag * rng.lognormal(0, 0.2))
        size, cost = int(book.claims * rng.uniform(0.05, 0.3)), rng.lognormal(0.3, 0.6)
        rows = with_storm(_plain(rng, book), storm, month, size, cost, int(rng.integers(10**6)))
        return rows if is_named else rows.drop(columns="event")

    return story


def _migration(is_linked: bool) -> Story:
    def story(rng: Rng, book: Book) -> pd.DataFrame:
        rows = renumbered(_plain(rng, book), NOW - int(rng.integers(0, 36)), rng.random() < 0.3)
        return rows if is_linked else rows.drop(columns="previous_claim_id")

    return story


def _for_life(rng: Rng, book: Book) -> pd.DataFrame:
    mean, shape = rng.uniform(12, 30), rng.choice([1, 1.5])
    count, held, every = int(rng.integers(20, 120)), rng.uniform(3, 15), int(rng.choice([1, 1, 3, 12]))
    extra = pensions(rng, book, count, lambda: min(rng.gamma(shape, mean / shape), 65), held, every)
    return _plain(rng, replace(book, extra=extra))


def _instalments(rng: Rng, book: Book) -> pd.DataFrame:
    years, held = rng.uniform(2, 9), rng.choice([0, 2])
    term = (lambda: rng.exponential(years / 3)) if held else (lambda: years)
    return _plain(rng, replace(book, extra=pensions(rng, book, int(rng.integers(20, 120)), term, held)))


STORIES: dict[str, Story] = {
    "steady": _plain,
    "seasons": _seasons,
    "backlog": _backlog(0),
    "cleared_backlog": _backlog(12),
    "lost_business": _lost_business,
    "storm": _storm(is_named=False),
    "named_storm": _storm(is_named=True),
    "migration": _migration(is_linked=False),
    "linked_migration": _migration(is_linked=True),
    "for_life": _for_life,
    "instalments": _instalments,
    "salvage": lambda rng, book: with_salvage(_plain(rng, _quick(book)), rng, rng.uniform(0.1, 0.5)),
}


def books(seeds: range) -> pd.DataFrame:
    """A segment named STORY.SEED for each story and seed."""
    found = []
    for number, (name, story) in enumerate(STORIES.items()):
        for seed in seeds:
            rng, segment = np.random.default_rng([seed, number, 22]), f"{name}.{seed}"
            rows = story(rng, any_book(rng)).assign(segment=segment)
            for column in {"claim_id", "previous_claim_id"} & set(rows):
                rows[column] = segment + "-" + rows[column]
            found.append(rows)
    return pd.concat(found, ignore_index=True)
