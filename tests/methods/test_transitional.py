"""Lovick's method: its ratios, its projection, and its reserve on books with a known outcome."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bench.portfolios import later_paid
from books import HEADER, awkward_history
from runoff.methods.state_projection import step
from runoff.periods import last_day
from runoff.simulate import Dials, simulate

AS_OF = "2020-12-31"
PLAIN = Dials(claims=2500, months=72, cost_sigma=0.6, settlement_months=12, estimate_noise=0, change_month=52)
BOOKS = {
    "low": replace(PLAIN, estimate_bias=-0.3),
    "reopening": replace(PLAIN, reopening=0.3, seed=1),
    "practice": replace(PLAIN, practice_change=0.3, estimate_noise=0.2, seed=2),
    "cost": replace(PLAIN, cost_change=0.3, estimate_noise=0.2, seed=3),
    "inflation": replace(PLAIN, inflation=0.1, seed=4),
}
HISTORY = pd.concat([simulate(replace(dials, segment=name)) for name, dials in BOOKS.items()])
OUTCOME = later_paid(HISTORY, AS_OF)


@pytest.fixture(scope="module")
def marts(build):
    index = f"segment,date,index\ninflation,2014-12-31,100\ninflation,2020-12-31,{100 * 1.1**6}"
    return build(HISTORY, {"inflation_index": index}, as_of=AS_OF, simulations=500, backtests=2)


def test_estimates_30_per_cent_too_low_still_give_the_right_reserve(marts):
    assert marts.reserve("case_anchored", "low", "report") == approx(0.7 * OUTCOME["low"], rel=1e-4)
    assert marts.reserve("transitional_state", "low", "report") == approx(OUTCOME["low"], rel=0.005)
    adequacy = marts.column(
        "select value from estimate_adequacy where segment = 'low' and ratio = 'settle_ratio'"
    )
    assert adequacy == approx([1 / 0.7] * len(adequacy), rel=1e-4) and len(adequacy) > 20


@pytest.mark.parametrize("name", BOOKS)
def test_reserves_come_close_to_the_outcome(marts, name):
    assert marts.reserve("transitional_state", name, "report") == approx(OUTCOME[name], rel=0.05)
    outcome = later_paid(HISTORY, AS_OF, "accident_date")[name]
    assert marts.reserve("transitional_state_with_ibnr", name) == approx(outcome, rel=0.08)


@pytest.mark.slow
def test_a_declared_shift_takes_the_place_of_one_found_at_another_date(build):
    header, declared = "kind,decision,from_date,reason\n", "estimate_shift,declare,2017-03,A new manual\n"
    denied = "estimate_shift,deny,2019-05,Chance\n"
    book, settings = HISTORY[HISTORY.segment == "practice"], {"as_of": AS_OF, "backtests": 0}
    both = build(book, {"event_decisions": header + declared}, **settings)
    only_declared = build(book, {"event_decisions": header + declared + denied}, **settings)

    shifts = "select year(from_date), status, is_allowed_for from events where kind = 'estimate_shift'"
    assert sorted(both.rows(shifts)) == [(2017, "declared", True), (2019, "superseded", False)]
    assert "estimates_shifted" in both.codes()
    reserves = [marts.reserve("selected", "practice") for marts in (both, only_declared)]
    assert reserves[0] == approx(reserves[1])


def test_a_shift_in_estimates_is_found_and_told_from_a_real_one(marts):
    messages = dict(marts.rows("select segment, message from findings where code = 'estimates_shifted'"))
    assert messages.keys() == {"practice", "cost"}
    assert all("2019-05" in message for message in messages.values())
    share = {name: int(text.split("suggest that ")[1].split("%")[0]) for name, text in messages.items()}
    assert share["cost"] < 20 and share["practice"] > 80


def test_without_restating_the_shift_is_projected_again(build):
    marts = build(HISTORY[HISTORY.segment == "practice"], as_of=AS_OF, restate_estimates=False, backtests=0)
    assert marts.reserve("transitional_state", "practice", "report") > 1.1 * OUTCOME["practice"]


def test_the_projection_runs_off_and_ties_to_the_reserve(marts):
    ends = (
        marts.frame("""
        select segment, sum(paid) as paid, sum(estimate) as estimate from (
            select segment, origin, valuation_date, paid, estimate from state_projection
            union all select segment, origin, valuation_date, paid, estimate from state_triangles)
        group by segment, origin, valuation_date
        qualify valuation_date = max(valuation_date) over (partition by segment, origin)
    """)
        .groupby("segment")
        .sum()
    )
    ultimate = marts.rows(
        "select segment, sum(ultimate) from reserves where method = 'transitional_state' group by 1"
    )
    assert dict(ends.paid) == approx(dict(ultimate))
    assert ends.estimate.abs().max() < 0.005


def test_each_open_claim_has_a_share(marts):
    last = HISTORY[HISTORY.valuation_date <= AS_OF].groupby("claim_id").last()
    assert set(marts.column("select claim_id from claim_reserves")) == set(last.index[last.status == "O"])
    assert marts.one("select sum(reserve) from claim_reserves") == approx(
        marts.one("select sum(reserve) from reserves where method = 'transitional_state'")
    )


def test_ranges_are_ordered_and_centred(marts):
    rows = marts.frame("select * from reserve_ranges")
    assert set(rows.model) == {"mack", "one_year", "bootstrap", "claims", "calibrated"}
    assert (np.diff(rows[["p05", "p50", "p75", "p95", "p995"]]) >= 0).all()
    for row in rows[rows.model == "claims"].itertuples():
        assert row.mean == approx(marts.reserve(row.method, row.segment, row.basis), rel=0.01)


def cells_and_ratios(marts):
    cells, ratios = defaultdict(lambda: np.zeros((2, 4))), defaultdict(lambda: defaultdict(float))
    for origin, delay, state, *amounts in marts.rows(
        "select origin, delay, state, paid, estimate from state_triangles"
    ):
        cells[origin, delay][:, state - 1] = amounts
    for origin, delay, ratio, value in marts.rows("select origin, delay, ratio, value from state_ratios"):
        ratios[origin, delay][ratio] = value or 0
    return cells, ratios


def test_a_cells_own_ratios_give_back_the_next_cell(build):
    rows = awkward_history(5, "a", claims=900, months=12).sort_values("valuation_date")
    # Keep the claims on the paper's paths, each with an estimate throughout.
    rows["case_reserve"] += 10
    by_claim = rows.groupby("claim_id")
    on_time = by_claim.valuation_date.transform("min").map(lambda d: d.replace(day=1)) == rows.report_date
    reopened = (
        ((rows.status == "O") & (by_claim.status.shift() == "C")).groupby(rows.claim_id).transform("any")
    )
    cells, ratios = cells_and_ratios(build(rows[on_time & ~reopened], backtests=0))
    checked = [(o, d) for o, d in ratios if (o, d + 2) in cells and cells[o, d][1, 2:].any()]
    for origin, delay in checked:
        assert np.array(step(*cells[origin, delay], ratios[origin, delay])) == approx(
            cells[origin, delay + 1], abs=1e-4
        )
    assert len(checked) > 40
    # The step into the latest diagonal cannot say who is about to close.
    assert not any("next_est" in ratios[o, d] for o, d in list(ratios) if (o, d + 2) not in cells)


def clockwork(positions):
    """Twelve monthly cohorts of claims that all follow the same (status, paid, estimate) path."""
    rows = [
        f"{month}-{n},2020-{month + 1:02}-01,2020-{month + 1:02}-01,"
        f"{last_day(2020 * 12 + month + delay)},{status},{paid},{estimate}"
        for month in range(12)
        for n in range(5)
        for delay, (status, paid, estimate) in enumerate(positions)
    ]
    return HEADER + "\n".join(rows)


@pytest.mark.parametrize(
    ("positions", "per_claim"),
    [
        ([("O", 0, 100), ("O", 10, 100), ("C", 130, 0)], 130 + 120),
        ([("O", 0, 100), ("C", 100, 0), ("C", 107, 0)], 107 + 7),  # pays after closing, on no estimate
        ([("O", 0, 100), ("C", 100, 0), ("O", 100, 20), ("C", 130, 0)], 130 + 30 + 30),  # reopens
        ([("O", 0, 100), ("C", 90, 20), ("C", 105, 0)], 105 + 15),  # closes with costs outstanding
    ],
)
@pytest.mark.slow
def test_reserve_by_hand(build, positions, per_claim):
    marts = build(clockwork(positions), as_of=AS_OF, state_min_claims=1, backtests=0)
    assert marts.reserve("transitional_state", basis="report") == approx(5 * per_claim)


def test_an_overridden_ratio_reaches_the_reserve_with_its_reason(build):
    book = clockwork([("O", 0, 100), ("O", 10, 100), ("C", 130, 0)])
    marts = build(
        book,
        {"state_overrides": "ratio,delay,value,reason\nsettle_ratio,1,1.5,New tariff"},
        as_of=AS_OF,
        state_min_claims=1,
    )
    assert marts.reserve("transitional_state", basis="report") == approx(5 * (160 + 150))
    assert marts.one("select value, source from state_selections where reason = 'New tariff'") == (
        1.5,
        "override: state_overrides.csv, line 2",
    )


def test_estimates_that_never_fall_are_run_off_by_the_guard(build):
    growing = [
        f"g,2019-01-01,2019-01-01,{last_day(2019 * 12 + m)},O,0,{1e6 * 1.05**m:.2f}" for m in range(24)
    ]
    book = clockwork([("O", 0, 100), ("C", 100, 0)]) + "\n" + "\n".join(growing)
    marts = build(book, as_of=AS_OF, backtests=0)
    assert "run_off_guard" in marts.codes()
    assert marts.reserve("transitional_state", basis="report") == approx(1e6 * 1.05**23, rel=0.01)
