"""Backtests, the selected reserve and the roll-forward."""

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, triangle
from runoff.simulate import Dials, simulate

SIMULATED = simulate(
    Dials(
        claims=900,
        months=72,
        start_year=2019,
        segment="s",
        reopening=0.1,
        practice_change=0.3,
        change_month=30,
    ),
    until=72,
)
BOOK = pd.concat(
    [SIMULATED.astype(str), awkward_history(4, "converted", months=36, conversion=5).astype(str)]
)
INDEX = {"inflation_index": "date,index\n2018-12-31,100\n2021-12-31,104\n2024-12-31,135"}


@pytest.mark.parametrize(("now", "then"), [("2024-12-31", "2022-12-31"), ("2024-06-30", "2023-06-30")])
@pytest.mark.slow
def test_a_backtest_equals_a_fresh_run_at_that_date(build, now, then):
    tested = build(BOOK, INDEX, as_of=now).rows(
        "select segment, basis, method, reserve from backtest where cut_date = ?", then
    )
    fresh = build(BOOK[BOOK.valuation_date <= then], INDEX, as_of=then).rows(
        "select segment, basis, method, sum(reserve) from reserves group by all"
    )
    assert {row[:3]: row[3] for row in tested} == approx({row[:3]: row[3] for row in fresh}, rel=1e-7)
    assert {"selected", "transitional_state", "transitional_state_with_ibnr"} <= {row[2] for row in tested}


ROWS = [[100, 150, 165], [200, 300, 340], [300, 500], [400]]


def test_backtest_and_roll_forward_by_hand(build):
    marts = build(triangle(ROWS))
    query = (
        "select reserve, forecast_paid, actual_paid from backtest "
        "where method = 'paid_chain_ladder' and year(cut_date) = 2023"
    )
    assert marts.one(query) == approx((225, 180, 240))
    first, second = 950 / 600, 505 / 450
    moves = marts.frame("select * exclude (miss_on_new_claims, is_booked) from roll_forward").sum(
        numeric_only=True
    )
    assert dict(moves) == approx(
        {
            "opening_reserve": 225,
            "payments": 640,
            "expected_payments": 180,
            "actual_less_expected": 60,
            "new_claims": 400 * first * second,
            "change_of_estimate": 500 * (second - 1) - 45,
            "closing_reserve": 500 * (second - 1) + 400 * (first * second - 1),
            "change_from_data": 500 * (second - 1) + 400 * (first * second - 1) - 225,
            "change_from_judgement": 0,
            "exchange_effect": 0,
        }
    )


def test_an_opening_date_is_used_or_warned_about(build):
    marts = build(triangle(ROWS), opening_date="2022-12-31")
    assert marts.one("select max(opening_date)::varchar, sum(opening_reserve) from roll_forward") == (
        "2022-12-31",
        100,
    )
    marts = build(triangle(ROWS), opening_date="2023-06-30")
    assert marts.rows("select * from roll_forward") == [] and "no_roll_forward" in marts.codes()


@pytest.mark.slow
def test_the_roll_forward_opens_with_what_was_published(build, tmp_path):
    build(
        triangle(SMALL),
        {"factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,1,1.2,Prudence"},
        out=tmp_path,
        until="publish",
    )
    marts = build(triangle(ROWS), out=tmp_path)
    assert marts.one("select sum(opening_reserve), sum(expected_payments) from roll_forward") == approx(
        (60 + 240, 60 + 150)
    )
    assert marts.one("select distinct source[:4] from roll_forward") == "run "
    assert "history_restated" not in marts.codes()
    assert (
        "history_restated"
        in build(triangle([[2 * paid for paid in row] for row in ROWS]), out=tmp_path).codes()
    )


@pytest.mark.slow
def test_a_roll_forward_over_one_quarter_adds_up(build, tmp_path):
    opening = build(SIMULATED, as_of="2024-03-31", out=tmp_path, until="publish", backtests=0)
    marts = build(SIMULATED, as_of="2024-06-30", out=tmp_path, backtests=0)
    moves = marts.frame("select * from roll_forward where basis = 'accident'").sum(numeric_only=True)
    assert moves.opening_reserve == approx(opening.reserve("selected", "s"))
    assert moves.payments == approx(
        marts.one("select input_paid from reconciliation")
        - opening.one("select input_paid from reconciliation")
    )
    change = moves.actual_less_expected + moves.new_claims + moves.change_of_estimate - moves.payments
    assert moves.opening_reserve + change == approx(marts.reserve("selected", "s"), abs=1e-6)


def test_hindsight_moves_weight_to_the_method_that_has_been_right(build):
    def book(segment, origins):
        paid = [[100, 200, 250, 250][: origins - i] for i in range(origins)]
        incurred = [[[900, 250][i % 2], [260, 700][i % 2], 250, 250][: origins - i] for i in range(origins)]
        return triangle(paid, 2024 - origins, segment, incurred=incurred)

    short = triangle([[100, 200], [100]], 2022, "short", incurred=[[200, 200], [200]])
    marts = build(pd.concat([book("long", 10), short]))
    weight = dict(
        marts.rows(
            "select segment, min(weight) from selection_weights where method = 'paid_chain_ladder' group by 1"
        )
    )
    assert weight["long"] > 0.9
    assert weight["short"] == approx(1 / 3)  # half developed against fully, and no backtest to move it
    assert marts.column("select sum(weight) from selection_weights group by segment, origin") == approx(
        [1] * 12
    )
