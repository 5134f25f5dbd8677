"""A roll-forward over part of a year shows no surprise in a steady book."""

from dataclasses import replace

import duckdb
import pandas as pd
import pytest
from pytest import approx

from bench.habits import NOW, Book, history

FAST = Book(claims=6000, months=48, life=3, report_lag=0.6, spread=0.6, noise=0.2)
STORM = replace(FAST, surge=(NOW - 7, 1500))
HISTORY = pd.concat(
    [
        history(FAST, "steady"),
        history(STORM, "storm"),
        history(FAST, "paid_only").assign(case_reserve=0.0),
    ]
)


def moves(marts):
    rows = marts.frame("select * from roll_forward where basis = 'accident'")
    return rows.groupby("segment").sum(numeric_only=True)


@pytest.fixture(scope="module")
def quarters(build, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    dates = ("2023-12-31", "2024-03-31", "2024-06-30")
    return [moves(build(HISTORY, as_of=date, out=out, until="publish", backtests=0)) for date in dates][1:]


@pytest.mark.parametrize("segment", ["steady", "paid_only"])
@pytest.mark.slow
def test_a_steady_first_quarter_pays_what_was_expected(quarters, segment):
    moved = quarters[0].loc[segment]
    assert moved.expected_payments > 0.5 * moved.opening_reserve  # a quarter of the year would be far less
    assert abs(moved.actual_less_expected) < 0.1 * moved.opening_reserve


def test_a_storm_in_may_is_new_claims_and_not_deterioration(quarters):
    moved, rows = quarters[1].loc["storm"], HISTORY[HISTORY.segment == "storm"]
    new = rows[rows.accident_date.between("2024-04-01", "2024-06-30")].groupby("claim_id").paid_to_date.last()
    assert moved.new_claims == approx(new.sum(), rel=0.05)
    assert abs(moved.actual_less_expected + moved.change_of_estimate) < 0.15 * moved.opening_reserve


@pytest.mark.slow
def test_a_history_without_monthly_payments_goes_by_time_and_says_so(build, tmp_path):
    rows = HISTORY[HISTORY.segment == "steady"]
    opening = build(rows, as_of="2023-12-31", out=tmp_path, until="publish", backtests=0)
    with duckdb.connect(tmp_path / "reserves.duckdb") as con:
        con.execute("drop table marts.expected_payments")  # as release bace25e left it
    marts = build(rows, as_of="2024-03-31", out=tmp_path, backtests=0)
    year = opening.one(
        "select sum(amount) from cash_flows where method = 'selected' and basis = "
        "'accident' and year(payment_date) = 2024"
    )
    assert moves(marts).expected_payments["steady"] == approx(year / 4)
    assert "expected_by_time" in marts.codes()


def test_a_triangles_new_claims_have_paid_what_the_origin_had_at_their_age(build, tmp_path):
    """Each quarter's claims pay 10 in that quarter and 30 in the next."""
    ends = pd.date_range("2022-03-31", periods=10, freq="QE")
    paid = [10, 50, 90, 130, *[160] * 6]
    rows = pd.DataFrame(
        [
            (2022 + n, date, amount)
            for n in range(3)
            for date, amount in zip(ends[4 * n :], paid, strict=False)
        ],
        columns=["origin", "valuation", "paid"],
    )
    build(rows, as_of="2024-03-31", out=tmp_path, until="publish")
    moved = moves(build(rows, out=tmp_path)).loc["all"]
    assert (moved.new_claims, moved.payments) == approx((40, 40))
    assert (moved.actual_less_expected, moved.change_of_estimate) == approx((0, 0), abs=1e-6)
