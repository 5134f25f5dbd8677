"""Simulated books with the habits of real ones. Each is held to its outcome, or to a twin's reserve."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from bench.habits import NOW, VALUATION, Book, history
from bench.portfolios import later_paid

pytestmark = pytest.mark.slow

STEADY = Book(claims=1500, months=72, life=10, spread=0.8, noise=0.2, bias=-0.2)
GIANT = 5e6
OPENS = (NOW - 50, True, 0.0, 2e4)
ONE_MORE_CLAIM = {
    "re_reserved": [OPENS, (NOW - 5, True, 0.0, GIANT), (NOW + 30, False, GIANT, 0.0)],
    "paid": [OPENS, (NOW - 14, False, GIANT, 0.0)],
    "won": [(NOW - 50, True, 0.0, GIANT), (NOW - 5, False, 0.0, 0.0)],
    "slip": [OPENS, (NOW - 12, True, 0.0, GIANT), (NOW - 11, True, 0.0, 2e4), (NOW + 9, False, 2e4, 0.0)],
}
BOOKS = {name: replace(STEADY, extra=[claim]) for name, claim in ONE_MORE_CLAIM.items()} | {
    "steady": STEADY,
    "nil": replace(STEADY, placeholder_share=1),
    "token": replace(STEADY, placeholder=1, placeholder_share=0.995, placeholder_months=500),
    "exhausted": replace(STEADY, exhausted_share=0.8),
    "injury": replace(STEADY, pareto=1.3, placeholder=6000, placeholder_share=1, placeholder_months=9),
    "tiny": replace(STEADY, claims=30, life=24, spread=1.4, placeholder=500, placeholder_share=1),
    "purge": replace(STEADY, idle_share=0.2, purge_month=NOW - 6),
    "young": replace(STEADY, claims=400, months=24, life=400, part_payments=0.002, noise=0, bias=0),
    "storm": replace(STEADY, life=3, report_lag=0.6, surge=(NOW, 1000)),
    "reopening": replace(STEADY, reopening=0.3),
}
HISTORY = pd.concat([history(book, name) for name, book in BOOKS.items()])
OUTCOME = later_paid(HISTORY, VALUATION, "accident_date")
WITH_IBNR = "transitional_state_with_ibnr"


@pytest.fixture(scope="module")
def marts(build):
    return build(HISTORY, as_of=VALUATION, simulations=200, backtests=2)


def build_up(marts, segment):
    query = (
        "select component, sum(amount) from reserve_build_up where segment = ? and "
        "basis = 'accident' group by 1"
    )
    return dict(marts.rows(query, segment))


@pytest.mark.parametrize("name", ONE_MORE_CLAIM)
def test_one_claim_adds_its_own_reserve_and_little_more(marts, name):
    claim_reserve = OUTCOME[name] - OUTCOME["steady"]
    steady = marts.reserve("selected", "steady")
    assert marts.reserve(WITH_IBNR, name) - claim_reserve == approx(steady, rel=0.08)
    assert marts.reserve("selected", name) == approx(steady + claim_reserve, rel=0.08)


@pytest.mark.parametrize(
    ("name", "within"),
    [("steady", 0.1), ("nil", 0.1), ("token", 0.15), ("exhausted", 0.1), ("purge", 0.15), ("young", 0.05)]
    + [("storm", 0.15), ("reopening", 0.1), ("injury", 0.35), ("tiny", 0.6)],
)
def test_the_reserve_comes_near_the_outcome(marts, name, within):
    assert marts.reserve("selected", name) == approx(OUTCOME[name], rel=within)


def test_the_plain_setting_gives_the_papers_projection_and_the_same_ratios(build, marts):
    rows = HISTORY[HISTORY.segment.isin(["re_reserved", "nil"])]
    plain = build(rows, as_of=VALUATION, state_projection="plain", backtests=2)
    assert plain.reserve(WITH_IBNR, "re_reserved") > 2 * OUTCOME["re_reserved"]
    assert plain.column("select distinct own_reserve from claim_reserves where case_reserve = 0") == [0]
    assert plain.rows("select * from large_claims") == plain.rows("select * from nominal_claims") == []
    for mart in ("state_triangles", "state_ratios"):
        query = f"select * from {mart} where segment in ('re_reserved', 'nil') order by all"
        assert plain.rows(query) == marts.rows(query)
    # Each selection is its observed cells pooled, with no credibility.
    value, pooled = plain.one(
        """select any_value(s.value), sum(r.numerator) / sum(r.denominator)
        from state_selections s join state_ratios r using (segment, ratio)
        where segment = 're_reserved' and ratio = 'open_liab' and s.delay = 44
            and r.delay between s.first_delay and s.last_delay and r.valuation_date > '2021-12-31'"""
    )
    assert value == approx(pooled)
    # The blend catches a method that has run wild.
    assert plain.reserve("selected", "re_reserved") < 0.5 * plain.reserve(WITH_IBNR, "re_reserved")


def test_a_giant_is_shown_apart_and_held_at_about_its_estimate(marts):
    claim, case, reserve = marts.one(
        "select claim_id, case_reserve, reserve from large_claims where segment = "
        "'re_reserved' order by peak desc limit 1"
    )
    assert (claim, case, reserve) == ("re_reserved-1500", GIANT, approx(GIANT, rel=0.01))
    assert marts.one("select own_reserve from claim_reserves where claim_id = ?", claim) == approx(reserve)
    assert claim in marts.one(
        "select message from findings where code = 'dominant_claim' and segment = 're_reserved'"
    )


def test_the_setting_says_which_claims_are_large(build):
    rows = HISTORY[(HISTORY.segment == "injury") & (HISTORY.valuation_date <= VALUATION)]
    size = rows.groupby("claim_id").paid_to_date.diff().fillna(rows.paid_to_date) + rows.case_reserve
    marts = build(rows, large_claim=15_000, backtests=0)
    assert set(marts.column("select claim_id from large_claims")) == set(rows.claim_id[size > 15_000])
    assert marts.column("select distinct threshold from large_claims") == [15_000]
    # What the low threshold takes out of the ratios comes back as a loading.
    assert marts.reserve("selected", "injury") == approx(OUTCOME["injury"], rel=0.35)
    assert build_up(marts, "injury")["large_claims"] > 0.1 * marts.reserve("selected", "injury")


def test_the_build_up_names_what_each_book_needs(marts):
    assert marts.rows("select * from failed_checks") == []
    largest = {}
    for name in ("steady", "nil", "token", "storm"):
        parts = build_up(marts, name)
        case = marts.one("select sum(case_reserve) from reserve_summary where segment = ?", name)
        assert parts.pop("case_reserves") == approx(case)
        largest[name] = max(parts, key=parts.get)
    assert largest == {
        "steady": "unreported_claims",
        "nil": "nominal_claims",
        "token": "nominal_claims",
        "storm": "unreported_claims",
    }
    assert build_up(marts, "steady")["reopenings"] == 0
    assert build_up(marts, "reopening")["reopenings"] > 0.1 * OUTCOME["reopening"]
    # Estimates are a fifth too low at first, and the handlers learn half of that.
    assert (
        0.1
        < build_up(marts, "steady")["expected_revision"] / build_up(marts, "steady")["case_reserves"]
        < 0.3
    )


def test_each_open_placeholder_is_counted(marts):
    last = HISTORY[HISTORY.valuation_date <= VALUATION].groupby("claim_id").last()
    for name, amount, kind in (("token", 1, "nominal"), ("injury", 6000, "formula"), ("nil", 0, "nominal")):
        held = last[(last.segment == name) & (last.status == "open") & (last.case_reserve == amount)]
        query = "select sum(claim_count) from nominal_claims where segment = ? and kind = ?"
        assert marts.one(query, name, kind) == len(held) > 20
    assert (
        marts.one(
            "select min(reserve) from claim_reserves where segment = 'nil' and case_reserve = 0 and paid = 0"
        )
        > 1000
    )


def test_a_young_book_gives_paid_no_say(marts):
    query = (
        "select coalesce(max(weight), 0) from selection_weights where segment = 'young' and "
        "method in ('paid_chain_ladder', 'cape_cod_counts')"
    )
    assert marts.one(query) < 0.01


def test_every_selected_reserve_has_a_skewed_range_above_nil(marts):
    ranges = marts.frame("select * from reserve_ranges where model = 'calibrated'")
    assert len(ranges) == 2 * len(BOOKS)
    assert (ranges.p05 > 0).all() and (ranges.p95 - ranges["mean"] > ranges["mean"] - ranges.p05).all()


def test_an_error_that_was_put_right_leaves_the_range_alone(marts):
    query = (
        "select p05, p95 from reserve_ranges where segment = ? and basis = "
        "'accident' and model = 'calibrated'"
    )
    assert marts.one(query, "slip") == approx(marts.one(query, "steady"), rel=0.12)


def test_only_what_matters_is_warned_about(marts):
    told = marts.rows("select distinct segment, code from findings where severity = 'warning'")
    assert [row for row in told if row[0] in ("steady", "storm", "injury", "nil", "token", "reopening")] == [
        ("storm", "surge")
    ]
    assert ("young", "settlement_speed") not in told
    assert "2024-06" in marts.one("select message from findings where code = 'purge'")


def test_findings_are_ranked_by_money(marts):
    amounts = marts.column(
        "select abs(affected_amount) from findings where severity = 'warning' order by rank"
    )
    assert len(amounts) > 2 and amounts == sorted(amounts, reverse=True)


def test_a_purge_every_year_is_a_habit(build):
    rows = HISTORY[HISTORY.segment == "steady"]
    idle = history(replace(STEADY, claims=500, idle_share=1, purge_month=0), "idle").assign(segment="steady")
    closed = idle.status == "closed"
    idle.loc[closed, "valuation_date"] += pd.offsets.YearEnd(0)
    marts = build(pd.concat([rows, idle]), as_of=VALUATION, backtests=0)
    assert "purge" not in marts.codes()
    assert marts.reserve("selected", "steady") == approx(OUTCOME["steady"], rel=0.15)


def test_a_backlog_loaded_once_is_not_expected_again(build, marts):
    """Two fifths of the claims reported in 2021 and 2022 first appear in March 2023."""
    rows = HISTORY[HISTORY.segment == "steady"].copy()
    held_back = rows.report_date.dt.year.isin([2021, 2022]) & (rows.claim_id.str[-1] < "4")
    rows.loc[held_back, "valuation_date"] = rows.valuation_date.clip(lower=pd.Timestamp("2023-03-31"))
    late = build(
        rows.drop_duplicates(["claim_id", "valuation_date"], keep="last"), as_of=VALUATION, backtests=0
    )
    assert late.reserve(WITH_IBNR, "steady") == approx(marts.reserve(WITH_IBNR, "steady"), rel=0.04)
    assert "batch" in late.codes()


def test_a_real_change_of_speed_is_still_found(build):
    slow, quick = (history(replace(STEADY, life=life), name) for name, life in (("a", 20), ("b", 6)))
    rows = pd.concat([slow[slow.report_date < "2023-07"], quick[quick.report_date >= "2023-07"]])
    marts = build(rows.assign(segment="all"), as_of=VALUATION, backtests=0)
    assert "faster" in marts.one("select min(message) from findings where code = 'settlement_speed'")


def test_a_book_younger_than_its_reporting_delay_says_so(build):
    rows = history(replace(STEADY, claims=300, months=8, report_lag=6))
    assert "reporting_unfinished" in build(rows, as_of=VALUATION).codes()


def test_settled_claims_alone_give_the_first_warning(build):
    rows = HISTORY[(HISTORY.segment == "steady") & (HISTORY.status == "closed")]
    assert (
        build(rows, as_of=VALUATION, backtests=0).one("select code from findings where rank = 1")
        == "no_open_claims"
    )


def test_no_claim_is_given_more_than_the_cap(build):
    marts = build(HISTORY[HISTORY.segment == "re_reserved"], as_of=VALUATION, claim_cap=12_000, backtests=0)
    assert marts.one("select max(paid + reserve) from claim_reserves") == approx(12_000)
    assert marts.rows("select * from failed_checks") == []
