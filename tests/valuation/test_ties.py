"""Figures that must agree with each other, and books in which nothing happens."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import HEADER, MANUAL, SMALL, awkward_history, triangle
from runoff.periods import first_day, last_day

MADE_UP = Path(__file__).parents[1] / "made_up"
REVISION = "select sum(abs(actual_less_expected) + abs(change_of_estimate)) from roll_forward where is_booked"


def test_recoveries_are_discounted_when_they_come(build):
    marts = build(MADE_UP / "salvage_steady.csv", discount_rate=0.05)
    flows = [3000, -1000, -800, -400, -200, -100]
    by_hand = sum(amount / 1.05 ** (year + 0.5) for year, amount in enumerate(flows))
    assert marts.one("select sum(present_value) from reserve_summary") == approx(by_hand)
    assert marts.one("select count(*) from actual_vs_expected where is_unusual") == 0


def test_a_half_earned_premium_was_half_earned_a_year_ago_too(build):
    marts = build(
        MADE_UP / "midyear_steady.csv", {"premiums": (MADE_UP / "midyear_premiums.csv").read_text()}
    )
    # All that is left is the little that is paid beyond the triangle's edge.
    assert marts.one("select sum(actual_less_expected + change_of_estimate) from roll_forward") == approx(
        0, abs=10
    )
    query = """select sum(tested_reserve) / sum(hindsight_reserve) from backtest
        where method = 'bornhuetter_ferguson' and cut_date = (select max(cut_date) from backtest)"""
    assert marts.one(query) == approx(1, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_in_a_steady_book_nothing_is_a_surprise_and_nothing_is_released(build, seed):
    """Each month's accidents cost 1,000 after recoveries, and run off in three years."""
    rng, today = np.random.default_rng(seed), 2025 * 12 + 2 + 3 * seed
    recovered = rng.uniform(0, 0.3)
    paying = np.r_[rng.dirichlet(np.ones(18)) * (1 + recovered), rng.dirichlet(np.ones(18)) * -recovered]
    paid = 1000 * np.r_[paying.cumsum(), np.ones(120)]
    incurred = paid + (1000 * (1 + recovered) - paid).clip(0) * rng.uniform(0.6, 1) * (
        np.arange(len(paid)) < 18
    )
    rows = []
    for year in range(2017, 2026):
        for month in range(year * 12 + 2, today + 1, 3):
            ages = month - np.arange(year * 12, min(month + 1, year * 12 + 12))
            rows.append((year, last_day(month), paid[ages].sum(), incurred[ages].sum(), 1250 * len(ages)))
    book = pd.DataFrame(rows, columns=["origin", "valuation", "paid", "incurred", "premium"])
    marts = build(book, expected_loss_ratio=0.8, discount_rate=0.04)
    assert marts.one("select sum(ultimate) from reserve_summary") == approx(1000 * (today + 1 - 2017 * 12))
    assert marts.one("select count(*) from actual_vs_expected where is_unusual") == 0
    assert marts.one("select max(abs(difference)) from actual_vs_expected") < 0.01
    assert marts.one(REVISION) < 0.01 and marts.rows("from failed_checks") == []


def test_claims_that_are_paid_within_two_months_are_not_discounted_for_six(build):
    lines = []
    for month in range(2020 * 12, 2025 * 12):
        for claim in range(3):
            start = f"{month}-{claim},{first_day(month)},{first_day(month)}"
            lines += [
                f"{start},{last_day(month)},open,0,1000",
                f"{start},{last_day(month + 1)},closed,1000,0",
            ]
    marts = build(HEADER + "\n".join(lines), discount_rate=0.1, as_of="2024-12-31", backtests=0)
    share = marts.one("select sum(present_value) / sum(reserve) from reserve_summary")
    assert share == approx(1.1 ** (-0.5 / 12))


@pytest.mark.parametrize(
    ("treaty", "retained_share"), [(None, 1), ("quota_share,0.25,,", 0.75), ("excess_of_loss,1,4000,", 0)]
)
def test_case_reserves_above_the_cap_are_booked_unless_a_treaty_takes_them(build, treaty, retained_share):
    rows = awkward_history(1, "a")
    last = rows.sort_values("valuation_date").groupby("claim_id").last()
    above = (last.paid_to_date + last.case_reserve - 4000).clip(0) - (last.paid_to_date - 4000).clip(0)
    seeds = {"treaties": f"kind,share,retention,limit\n{treaty}"} if treaty else {}
    marts = build(rows, seeds, claim_cap=4000, backtests=0)
    assert above.sum() > 1000 and marts.one("select above_cap from booked_reserves") == approx(
        retained_share * above.sum(), abs=0.01
    )
    assert marts.one(
        "select booked_reserve - net_reserve - risk_margin - above_cap from booked_reserves"
    ) == approx(0, abs=1e-6)


def test_a_segment_that_has_gone_is_in_the_change_and_the_review(build, tmp_path):
    both = pd.concat([triangle(MANUAL, 2018, name) for name in ("kept", "sold")])
    opening = build(both, out=tmp_path, until="publish", as_of="2022-12-31").reserve("selected", "sold")
    marts = build(both[both.segment == "kept"], out=tmp_path)
    moved = (
        "select sum(closing_reserve - opening_reserve) from roll_forward where is_booked and segment = 'sold'"
    )
    assert marts.one(moved) == approx(-opening)
    assert marts.rows("select segment, needs_review, revision from segment_review where rank = 1") == [
        ("sold", True, approx(-opening))
    ]
    assert marts.one("select affected_amount from findings where code = 'segment_has_gone'") == approx(
        opening
    )
    assert marts.rows("from failed_checks") == []


def test_a_corrected_cell_changes_no_balance(build):
    rows = triangle(
        [[500, 900, 1100], [600, 1100], [1000]], incurred=[[1000, 1100, 1150], [1200, 1300], [1700]]
    )
    marts = build(
        rows, {"cell_corrections": "origin,delay,measure,amount,reason\n2023,0,paid,800,Paid twice"}
    )
    assert marts.rows("select paid, case_reserve from reserve_summary where year(origin) = 2023") == [
        (1000, 700)
    ]
    assert marts.one("select payments from roll_forward where year(origin) = 2023") == 1000
    assert (
        marts.one("select actual from actual_vs_expected where year(origin) = 2023 and measure = 'paid'")
        == 1000
    )
    ultimate = "select ultimate from reserves where year(origin) = 2023 and method = 'paid_chain_ladder'"
    assert marts.one(ultimate) == approx(800 * 2000 / 1100 * 1100 / 900)


@pytest.mark.slow
def test_a_bridge_joins_the_two_misses_on_an_unfinished_origin(build, tmp_path):
    rows = awkward_history(1, "a", 300, 36)
    build(rows, out=tmp_path, until="publish", as_of="2024-08-31", backtests=1)
    marts = build(rows, out=tmp_path, backtests=1)
    older, newer = marts.rows(
        "select sum(actual_less_expected), sum(miss_on_new_claims) from roll_forward where is_booked"
    )[0]
    whole = marts.one(
        "select sum(difference) from actual_vs_expected where measure = 'paid' and basis = 'accident'"
    )
    assert abs(newer) > 1 and older + newer == approx(whole)


def test_negative_ibnr_on_an_old_origin_is_found(build):
    incurred = [[paid + 300 for paid in row] for row in MANUAL]
    chosen = {"selected_ultimates": "origin,ultimate,reason\n2022,3900,Too low"}
    query = "select severity, message from findings where code = 'negative_ibnr'"
    ((severity, message),) = build(triangle(MANUAL, incurred=incurred), chosen).rows(query)
    assert severity == "warning" and "2022" in message


@pytest.mark.parametrize(
    ("mart", "column"),
    [
        ("booked_reserves", "gross_reserve"),
        ("allocated_reserves", "paid"),
        ("reconciliation", "triangle_paid"),
    ],
)
def test_the_check_between_marts_can_fail(build, mart, column):
    marts = build(triangle(SMALL))
    marts.spoil(mart, column)
    assert "marts_agree" in marts.column("select check_name from failed_checks")
