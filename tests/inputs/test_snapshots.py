"""Snapshots that are four-monthly, uneven, or differ between segments; and short diagonals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.habits import NOW, VALUATION, Book, history
from books import triangle
from runoff.errors import InputError
from runoff.methods import snapshots

BOOK = Book(claims=4000, months=60, life=6, report_lag=1, spread=0.6, noise=0.2, bias=-0.3)
CALENDARS = {
    "monthly": lambda month: True,
    "quarterly": lambda month: month % 3 == 2,
    "four_monthly": lambda month: month % 4 == 3,
    "then_monthly": lambda month: month % 3 == 2 or month > NOW - 12,
    "then_quarterly": lambda month: month % 3 == 2 or month < NOW - 12,
    "ragged": lambda month: month % 7 in (0, 2),
    "short_last": lambda month: month % 12 == 2,
}
# The same claims, seen at different dates.
HISTORY = pd.concat([history(replace(BOOK, snapshots=seen), name) for name, seen in CALENDARS.items()])


@pytest.fixture(scope="module")
def marts(build):
    return build(HISTORY, as_of=VALUATION, backtests=1, simulations=100)


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.slow
def test_the_calendar_hardly_moves_the_reserve(marts, name):
    assert marts.reserve("selected", name) == approx(marts.reserve("selected", "monthly"), rel=0.04)
    incurred = [marts.reserve("incurred_chain_ladder", segment) for segment in (name, "monthly")]
    assert incurred[0] == approx(incurred[1], rel=0.15)


def test_cells_stand_only_where_there_were_snapshots(marts):
    def months(mart, segment):
        query = (
            f"select distinct month(valuation_date) from {mart} where segment = ? and "
            "year(valuation_date) = 2023"
        )
        return sorted(marts.column(query, segment))

    assert months("state_triangles", "four_monthly") == [4, 8, 12]
    assert months("state_triangles", "quarterly") == [3, 6, 9, 12]
    assert months("triangles", "short_last") == [3]
    assert ("short_last",) in marts.rows("select segment from findings where code = 'uneven_diagonals'")
    assert marts.rows("select * from failed_checks") == []


def test_rows_on_change_between_uneven_runs_raise_no_alarm(build):
    rows = history(replace(BOOK, claims=600, life=30, snapshots=CALENDARS["short_last"]))
    assert "open_claim_vanished" not in build(rows, as_of=VALUATION, backtests=0).codes()


def test_claims_that_waited_for_a_snapshot_are_not_late(marts):
    assert marts.one("select max(abs(value)) from state_selections where starts_with(ratio, 'late')") == 0


@pytest.mark.parametrize("name", ["quarterly", "then_monthly", "short_last"])
@pytest.mark.slow
def test_neighbours_move_nothing(build, marts, name):
    alone = build(HISTORY[HISTORY.segment == name], as_of=VALUATION, backtests=1, simulations=100)
    for mart, value in (("reserves", "reserve"), ("reserve_ranges", "p95"), ("selection_weights", "weight")):
        query = f"select basis || method, sum({value}) from {mart} where segment = ? group by all"
        assert dict(alone.rows(query, name)) == approx(dict(marts.rows(query, name)), rel=1e-9)
    query = "select * from state_triangles where segment = ? order by all"
    assert alone.rows(query, name) == marts.rows(query, name)


@pytest.mark.slow
def test_a_quarterly_segment_is_not_carried_to_its_neighbours_month(build):
    marts = build(HISTORY[HISTORY.segment.isin(["monthly", "quarterly"])], as_of="2024-11-30", backtests=0)
    dates = marts.rows("select distinct segment, valuation_date::varchar from reserves order by 1")
    assert dates == [("monthly", "2024-11-30"), ("quarterly", "2024-09-30")]
    assert "valued_earlier" in marts.codes() and marts.rows("select * from failed_checks") == []


def test_a_balance_is_joined_by_a_line_and_a_flow_is_shared():
    nan, seen = np.nan, np.array([True, False, False, True])
    cells = np.array([[90, 90, 90, 30], [0, 0, 50, nan], [0, 20, nan, nan], [10, nan, nan, nan]])
    assert snapshots.balances(cells, seen)[:2] == approx(
        np.array([[90, 70, 50, 30], [nan, nan, 50, nan]]), nan_ok=True
    )
    assert snapshots.flows(np.where(cells == 90, 0, cells), seen)[0] == approx([0, 10, 10, 10])


def test_a_short_last_diagonal_is_read_and_its_cells_are_retained(build):
    marts = build(Path(__file__).parents[1] / "cases" / "short_last_diagonal.csv")
    assert marts.one("select max(valuation_date)::varchar, sum(paid) from reserve_summary") == (
        "2024-09-30",
        4060,
    )
    assert marts.column("select paid from triangles where year(origin) = 2021 order by delay") == [
        400,
        800,
        1000,
        1100,
    ]
    assert "uneven_diagonals" in marts.codes()


@pytest.mark.parametrize("cumulative", [True, False])
def test_a_short_diagonal_is_not_taken_for_a_whole_step(build, cumulative):
    """Each origin pays 10 a month, from the average accident date."""
    dates = {"2021-12-31": 12, "2022-12-31": 24, "2023-12-31": 36, "2024-03-31": 39}
    rows = pd.DataFrame(
        [
            (2021 + n, date, 10 * (age - 12 * n - 6))
            for date, age in dates.items()
            for n in range(3)
            if age > 12 * n
        ],
        columns=["origin", "valuation", "paid"],
    )
    if not cumulative:
        rows["paid"] -= rows.groupby("origin").paid.shift(fill_value=0)
    query = "select reserve from reserves where method = 'paid_chain_ladder' order by origin"
    assert build(rows, cumulative=cumulative).column(query) == approx([0, 120, 240])


def test_a_mistyped_diagonal_is_still_refused(build):
    text = (
        "origin,valuation,paid\n2020,2020-12-31,1\n2020,2021-12-31,2\n2020,2022-12-31,3\n2020,2023-12-31,4\n"
    )
    text += "2021,2021-12-31,1\n2021,2022-11-30,2\n2021,2023-12-31,3"
    with pytest.raises(InputError, match="2022-11-30.*mistyped"):
        build(text)


@pytest.mark.slow
def test_triangles_with_different_steps_stand_apart(build):
    yearly = triangle([[100, 150, 165], [200, 300], [300]], segment="yearly")
    yearly["valuation"] = (yearly.origin + yearly.pop("development")).astype(str) + "-12-31"
    halves = pd.DataFrame(
        {
            "segment": "halves",
            "origin": [2022] * 4 + [2023] * 2,
            "valuation": ["2022-06-30", "2022-12-31", "2023-06-30", "2023-12-31", "2023-06-30", "2023-12-31"],
            "paid": [10, 40, 60, 80, 20, 80],
        }
    )
    marts = build(pd.concat([yearly, halves]))
    assert [marts.reserve("paid_chain_ladder", name) for name in ("yearly", "halves")] == approx([225, 80])
