"""Seeded properties that hold for any triangle or history."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import awkward_history, triangle
from runoff.inputs.dates import parse_dates
from runoff.inputs.values import parse_numbers
from runoff.methods import link_ratios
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


@pytest.mark.parametrize("seed", [1, 2])
def test_any_triangle_publishes_and_scales_with_money(build, seed):
    rows = ragged_triangles(seed)
    settings = {"cumulative": True, "tail": 1.05, "expected_loss_ratio": 0.7}
    marts = build(rows, until="publish", simulations=100, **settings)  # which checks sums and NaN
    query = "select segment || method, sum(reserve) from reserves group by all"
    doubled = build(rows.assign(**{c: 2 * rows[c] for c in ("paid", "incurred", "premium")}), **settings)
    assert dict(doubled.rows(query)) == approx(
        {key: 2 * value for key, value in marts.rows(query)}, rel=1e-6, abs=1e-6
    )


def test_tiny_histories_publish_and_do_not_affect_one_another(build):
    books = [awkward_history(seed, f"b{seed}", claims=1 + seed**2 // 8, months=27) for seed in range(24)]
    together = build(pd.concat(books), until="publish", simulations=100, as_of="2024-03-31")
    for n in (9, 23):
        alone = build(books[n], simulations=100, as_of="2024-03-31")
        for mart, value in (("reserves", "reserve"), ("reserve_ranges", "standard_error")):
            query = f"select basis || method, sum({value}) from {mart} where segment = 'b{n}' group by all"
            assert dict(alone.rows(query)) == approx(dict(together.rows(query)), rel=1e-7)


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
