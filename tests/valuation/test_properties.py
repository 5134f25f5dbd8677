"""Seeded properties that hold for any triangle or history."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench import habits
from books import awkward_history, triangle
from runoff.methods import link_ratios
from runoff.reading.dates import parse_dates
from runoff.reading.values import parse_numbers
from runoff.simulate import Dials, simulate


def ragged_triangles(seed):
    """With zeros, falls, holes and different sizes."""
    rng, parts = np.random.default_rng(seed), []
    for n in range(60):
        size = int(rng.integers(1, 9))
        steps = rng.gamma(1, 100, (size, size)) * rng.choice([0, 1, 1, 1, -0.3], (size, size))
        paid = steps.cumsum(1).round(2)
        rows = [
            [None if j < size - i - 1 and rng.random() < 0.05 else paid[i, j] for j in range(size - i)]
            for i in range(size)
        ]
        incurred = (paid + rng.gamma(1, 50, paid.shape).round(2)).tolist()
        parts.append(
            triangle(
                rows,
                2025 - size,
                f"t{n}",
                incurred=incurred,
                premium=list(rng.choice([0.0, 900, 1100], size)),
            )
        )
    return pd.concat(parts)


@pytest.mark.slow
def test_any_triangle_publishes_and_scales_with_money(build):
    rows = ragged_triangles(1)
    settings = {"cumulative": True, "tail": 1.05, "expected_loss_ratio": 0.7}
    marts = build(rows, until="publish", simulations=100, **settings)  # which checks sums and NaN
    query = "select segment || method, sum(reserve) from reserves group by all"
    doubled = build(rows.assign(**{c: 2 * rows[c] for c in ("paid", "incurred", "premium")}), **settings)
    assert dict(doubled.rows(query)) == approx(
        {key: 2 * value for key, value in marts.rows(query)}, rel=1e-6, abs=1e-6
    )


@pytest.mark.slow
def test_tiny_histories_publish_and_do_not_affect_one_another(build):
    books = [
        awkward_history(seed, f"b{seed}", claims=1 + seed**2 // 8, months=27) for seed in range(1, 24, 2)
    ]
    together = build(pd.concat(books), until="publish", simulations=100, as_of="2024-03-31")
    for n in (9, 23):
        alone = build(books[n // 2], simulations=100, as_of="2024-03-31")
        for mart, value in (("reserves", "reserve"), ("reserve_ranges", "standard_error")):
            query = f"select basis || method, sum({value}) from {mart} where segment = 'b{n}' group by all"
            assert dict(alone.rows(query)) == approx(dict(together.rows(query)), rel=1e-7)


def habit_books(names, seed):
    """Small simulated books, one for each habit, as far as the valuation."""
    rng = np.random.default_rng(seed)
    book = habits.Book(claims=250, months=60, life=10, bias=-0.3)
    rows = pd.concat([habits.history(habits.HABITS[name](rng, book), name, seed) for name in names])
    return rows[rows.valuation_date <= habits.VALUATION]


@pytest.mark.parametrize(("seed", "scale"), [(1, 1e6), (2, 0.37)])
@pytest.mark.slow
def test_scaling_all_money_scales_the_reserve(build, seed, scale):
    rows = habit_books(
        ["giant", "heavy_formula", "token", "exhausted", "tiny_formula", "purge", "uneven"], seed
    )
    scaled = rows.assign(**{c: (scale * rows[c]).round(4) for c in ("paid_to_date", "case_reserve")})
    before, after = (build(given, backtests=2, as_of=habits.VALUATION) for given in (rows, scaled))
    for query in (
        "select segment || basis || method, sum(reserve) from reserves group by all",
        "select segment || basis || model || method, p95 from reserve_ranges",
    ):
        expected = {key: scale * value for key, value in before.rows(query)}
        assert dict(after.rows(query)) == approx(expected, rel=1e-6)


@pytest.mark.slow
def test_with_real_habits_a_backtest_is_a_fresh_run_and_neighbours_move_nothing(build):
    names = ["giant", "heavy_formula", "token", "exhausted", "tiny_formula", "purge", "young"]
    rows, then = habit_books(names, 4), "2023-12-31"
    together = build(rows, as_of=habits.VALUATION, backtests=2, simulations=100)
    query = "select segment || basis || method, sum(reserve) from reserves where segment like ? group by all"
    tested = together.rows(
        "select segment || basis || method, reserve from backtest where cut_date = ?", then
    )
    assert dict(tested) == approx(dict(build(rows, as_of=then, backtests=2).rows(query, "%")), rel=1e-7)
    for name in ("token", "tiny_formula", "young"):
        alone = build(rows[rows.segment == name], as_of=habits.VALUATION, backtests=2, simulations=100)
        for segment_query in (
            query,
            "select basis || method || model, p95 from reserve_ranges where segment = ?",
        ):
            assert dict(alone.rows(segment_query, name)) == approx(
                dict(together.rows(segment_query, name)), rel=1e-7
            )


@pytest.mark.parametrize("habit", ["steady", "heavy_formula", "token", "tiny_formula"])
@pytest.mark.slow
def test_one_changed_claim_moves_the_reserve_by_a_bounded_multiple(build, habit):
    """From some row on, one claim's estimate or paid is higher by 20 to 20,000 typical claims."""
    rows, rng = habit_books([habit], 3).reset_index(drop=True), np.random.default_rng(3)
    books, changes = [rows.assign(segment="same")], {}
    for n in range(16):
        still_open = rows.groupby("claim_id").status.transform("last") == "open"
        row = rows[still_open | (n % 4 > 1)].sample(random_state=n).iloc[0]
        later = (rows.claim_id == row.claim_id) & (rows.valuation_date >= row.valuation_date)
        changed, changes[f"c{n}"] = rows.assign(segment=f"c{n}"), round(10 ** rng.uniform(5, 8))
        column = "paid_to_date" if n % 2 else "case_reserve"
        changed.loc[later & ((rows.status == "open") | (n % 2 == 1)), column] += changes[f"c{n}"]
        books.append(changed)
    every = pd.concat(books)
    marts = build(every.assign(claim_id=every.segment + every.claim_id), backtests=2, as_of=habits.VALUATION)
    moved = {name: marts.reserve("selected", name) - marts.reserve("selected", "same") for name in changes}
    assert max(abs(moved[name]) / change for name, change in changes.items()) < 3


def test_every_average_lies_within_its_ratios():
    cumulative = np.random.default_rng(0).gamma(2, 50, (200, 6, 4)).cumsum(-1)
    ratios, used = link_ratios.link_ratios(cumulative), link_ratios.known_steps(cumulative)
    for name in set(link_ratios.AVERAGES) - {"trend"}:
        factors = link_ratios.AVERAGES[name](cumulative, used)[:, 0]
        assert (factors >= ratios.min(1) - 1e-12).all() and (factors <= ratios.max(1) + 1e-12).all()


def test_numbers_and_dates_survive_being_written_out():
    rng = np.random.default_rng(0)
    amounts = (rng.standard_normal(300) * 10.0 ** rng.integers(0, 9, 300)).round(2)
    for swap in ({}, {44: ".", 46: ","}, {44: " ", 46: ","}):
        texts = {f"{amount:,.2f}".translate(swap): amount for amount in amounts}
        assert parse_numbers(texts, None, None).values == texts
    days = [
        day.date() for day in pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, 15_000, 300), "D")
    ]
    for style in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%Y%m%d", "%B %d, %Y"):
        texts = {day.strftime(style): day for day in days}
        assert parse_dates(texts, None) == texts


def test_the_simulator_is_seeded_and_settles_every_claim():
    dials = Dials(claims=200, months=12, reopening=0.2)
    rows = simulate(dials)
    assert rows.equals(simulate(dials)) and not rows.equals(simulate(Dials(claims=200, months=12, seed=1)))
    assert set(rows.groupby("claim_id").status.last()) == {"C"}
