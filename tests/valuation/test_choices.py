"""Chosen ultimates, adjustments, margins and a tail on the selected reserve."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, published, triangle
from runoff.errors import InputError

# Both chain ladders give ultimates of 165, 330 and 495.
BOOK = triangle(SMALL, incurred=[[165, 165, 165], [330, 330], [495]], premium=[200, 400, 600])
CHOSEN = "segment,origin,ultimate,ibnr,loss_ratio,hold,reason\n"
ADJUSTED = "segment,kind,name,origin,amount,reason\n"
TAIL = "method,delay,factor,reason\nselected,tail,1.1,Annuities"
ULTIMATES = "select ultimate from ultimates order by origin"


@pytest.fixture(scope="module")
def chosen(build):
    seeds = {
        "selected_ultimates": CHOSEN + ",2021,,10,,,Late claim\n,2023,,,90%,,Priced",
        "adjustments": ADJUSTED + ",best_estimate,Ogden,,12,Discount rate\n,Margin,Prudence,,50,Board",
        "treaties": "kind,share\nquota_share,0.25",
    }
    return build(BOOK, seeds, discount_rate=0.05)


def test_choices_by_hand_with_the_methods_figure_beside_them(chosen):
    assert chosen.rows("select method_ultimate, ultimate from ultimates order by origin") == [
        approx(pair) for pair in ((165, 175), (330, 342), (495, 540))
    ]
    assert chosen.one("select sum(method_reserve), sum(reserve) from reserve_summary") == approx((225, 292))
    assert chosen.reserve("paid_chain_ladder") == approx(225)
    query = "select kind, name, sum(amount) from choices group by all order by 1"
    assert chosen.rows(query) == [
        ("best_estimate", "Ogden", approx(12)),
        ("ibnr", None, approx(10)),
        ("loss_ratio", None, approx(45)),
        ("margin", "Prudence", approx(50)),
    ]


def test_choices_flow_into_cash_the_build_up_net_figures_and_the_roll_forward(chosen):
    flows = (
        "select amount from cash_flows where method = 'selected' and year(origin) = ? order by payment_date"
    )
    assert chosen.column(flows, 2023) == approx([150 * 240 / 195, 45 * 240 / 195])
    assert chosen.column(flows, 2021) == approx([10])
    steps = dict(chosen.rows("select component, sum(amount) from reserve_build_up group by 1"))
    assert steps == approx(
        {"case_reserves": 225, "development": 0, "chosen_ultimates": 55, "adjustments": 12}
    )
    assert chosen.one("select sum(net_reserve) from net_reserves") == approx(0.75 * 292)
    query = "select sum(closing_reserve), sum(change_from_judgement) from roll_forward"
    assert chosen.one(query) == approx((292, 67))
    assert chosen.rows("from failed_checks") == []


def test_a_margin_is_booked_apart_and_does_not_recentre_the_range(build):
    without_margin, prudent = build(BOOK), build(BOOK, {"adjustments": ADJUSTED + ",margin,,,50,Board"})
    for same in ("reserve_summary", "reserve_ranges", "total_ranges", "cash_flows", "roll_forward"):
        assert prudent.rows(f"from {same} order by all") == without_margin.rows(f"from {same} order by all")
    before, after = (
        run.one("select booked_reserve, margin from booked_reserves") for run in (without_margin, prudent)
    )
    assert (after[0] - before[0], before[1], after[1]) == approx((50, 0, 50))


def test_a_chosen_figure_does_recentre_the_range(chosen):
    assert chosen.one("select mean from total_ranges") == approx(292)


def test_a_margin_on_the_whole_book_is_shared_and_not_repeated(build):
    book = pd.concat([triangle([[n * c for c in row] for row in SMALL], segment=f"x{n}") for n in (1, 3)])
    marts = build(book, {"adjustments": ADJUSTED + ",margin,,,100,Board\nx1,margin,,2023,7,Young"})
    assert marts.column("select margin from booked_reserves order by segment") == approx([32, 75])


def test_a_tail_on_selected_counts_in_full_and_is_paid_after_the_edge(build):
    marts = build(
        BOOK, {"factor_overrides": TAIL, "selected_ultimates": CHOSEN + ",2022,340,,,,x"}, tail_years=1
    )
    assert marts.column(ULTIMATES) == approx([165 * 1.1, 340, 495 * 1.1])
    flows = "select amount from cash_flows where method = 'selected' and year(origin) = 2023"
    assert marts.column(f"{flows} order by payment_date") == approx([150, 45, 49.5])
    assert (
        "two_tails" not in marts.codes()
        and "two_tails" in build(BOOK, {"factor_overrides": TAIL}, tail=1.05).codes()
    )


def test_a_chosen_origin_is_not_sensitive_to_the_factors(build):
    every = CHOSEN + ",2021,170,,,,x\n,2022,340,,,,x\n,2023,500,,,,x"
    assert build(BOOK, {"selected_ultimates": every}).column("select assumption from sensitivities") == [
        "future_inflation"
    ]


def test_where_no_method_runs_the_actuarys_figure_stands_alone(build):
    marts = build(triangle([[20]], premium=[200]), {"selected_ultimates": CHOSEN + ",2021,,,0.7,,A new line"})
    assert marts.reserve("selected") == approx(120) and marts.rows("from failed_checks") == []


@pytest.mark.slow
def test_the_last_published_ultimate_is_held(build, tmp_path):
    build(BOOK, {"selected_ultimates": CHOSEN + ",2023,520,,,,x"}, out=tmp_path, until="publish")
    later = triangle([[100, 150, 165, 165], [200, 300, 350], [300, 400], [90]])
    build(
        later,
        {"selected_ultimates": CHOSEN + ",2023,,,,yes,Too soon to release"},
        out=tmp_path,
        until="publish",
    )
    query = "select ultimate, change, method_ultimate from ultimates where year(origin) = 2023"
    assert published(tmp_path, query) == [approx((520, 0, 400 * 515 / 450))]
    assert published(tmp_path, "select sum(change_from_judgement) from roll_forward") == [(approx(0),)]


@pytest.mark.parametrize("row", [",2023,250,,,,x", ",2023,4950,,,,x", ",2023,,,7.5,,x"])
def test_an_implausible_ultimate_is_a_warning(build, row):
    assert "implausible_judgement" in build(BOOK, {"selected_ultimates": CHOSEN + row}).codes()


@pytest.mark.parametrize(
    ("table", "row", "cause"),
    [
        ("selected_ultimates", "home,2023,500,5,,,x", "only one of"),
        ("selected_ultimates", "home,2023,,,,no,x", "is blank"),
        ("selected_ultimates", ",2023,500,,,,x", "which segment"),
        ("selected_ultimates", "Home,2023,500,,,,x", "Did you mean 'home'"),
        ("selected_ultimates", "home,2024,500,,,,x", "matches nothing"),
        ("selected_ultimates", "home,2023,,5,,,x", "no case reserves"),
        ("selected_ultimates", "home,2023,,,0.7,,x", "no premium"),
        ("selected_ultimates", "home,2023,,,70,,x", "from 0 to 10"),
        ("selected_ultimates", "home,2023,,,,yes,x", "no ultimate published"),
        ("adjustments", ",best_estimate,,,5,x", "which segment"),
        ("adjustments", "home,prudence,,,5,x", "best_estimate or margin"),
        ("adjustments", "hom,margin,,,5,x", "matches nothing"),
        ("adjustments", "home,margin,,2030,5,x", "matches nothing"),
    ],
)
@pytest.mark.slow
def test_a_bad_choice_is_refused(build, table, row, cause):
    book = pd.concat([triangle(SMALL, segment=name) for name in ("home", "motor")])
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        build(book, {table: (ADJUSTED if table == "adjustments" else CHOSEN) + row}, until="findings")


@pytest.mark.parametrize("segment", ["", "all"])
def test_a_margin_needs_a_booked_reserve(build, segment):
    incurred = triangle(SMALL).rename(columns={"paid": "incurred"})
    with pytest.raises(InputError, match="line 2: without paid"):
        build(incurred, {"adjustments": f"{ADJUSTED}{segment},margin,,,5,x"}, until="findings")


def test_the_check_of_choices_can_fail(build):
    marts = build(BOOK, {"adjustments": ADJUSTED + ",best_estimate,,2023,5,x"})
    marts.spoil("choices", "amount")
    assert marts.column("select check_name from failed_checks") == ["choices_sum_to_reserve"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_any_choices_are_booked_to_the_cent_and_every_total_adds_up(build, seed):
    rng = np.random.default_rng(seed)
    book = pd.concat(
        [awkward_history(seed + n, name, 80, int(rng.integers(27, 37))) for n, name in enumerate("ab")]
    )
    book = book[book.valuation_date <= book.groupby("segment").valuation_date.max().min()]
    premiums = "".join(f"{name},{year},90000\n" for name in "ab" for year in (2021, 2022, 2023, 2024))
    others = {"premiums": "segment,origin,premium\n" + premiums}
    others["treaties"] = "kind,share,retention,limit\nexcess_of_loss,1,2500,2000\nquota_share,0.2,,"
    settings = {"backtests": 1, "discount_rate": 0.03, "handling_expense_rate": 0.02, "grain": "quarter"}
    without_overrides = build(book, others, **settings)
    origins = without_overrides.frame("from ultimates where basis = 'accident' order by all").set_index(
        ["segment", "origin"]
    )

    tail, rows, wanted = round(rng.uniform(1, 1.2), 3), [], {}
    for (segment, origin), origin_row in origins.iterrows():
        kind, amount, ratio = (
            rng.integers(5),
            round(rng.uniform(0, 2) * origin_row.ultimate, 2),
            round(rng.random(), 4),
        )
        if kind < 3:
            rows.append(f"{segment},{origin.year},{[f'{amount},,', f',{amount},', f',,{ratio}'][kind]},,x\n")
            wanted[segment, origin] = [amount, origin_row.incurred + amount, 90000 * ratio][kind]
    free = origins.drop(list(wanted))
    adjusted = {name: round(rng.uniform(-9e3, 9e3), 2) for name in sorted({name for name, _ in free.index})}
    margin = round(rng.uniform(0, 9e3), 2)
    lines = [f"{name},best_estimate,,,{amount},x\n" for name, amount in adjusted.items()]
    seeds = {
        "selected_ultimates": CHOSEN + "".join(rows),
        "adjustments": ADJUSTED + "".join(lines) + f",margin,,,{margin},x",
        "factor_overrides": f"method,delay,factor,reason\nselected,tail,{tail},x",
    }
    marts = build(book, others | seeds, **settings)

    found = marts.frame("from reserve_summary").set_index(["segment", "origin"])
    assert wanted and all(abs(found.ultimate[at] - amount) < 0.005 for at, amount in wanted.items())
    reserve = sum(wanted.values()) + tail * free.ultimate.sum() + sum(adjusted.values()) - origins.paid.sum()
    for total in (
        "sum(reserve) from reserve_summary",
        "sum(amount) from cash_flows where method = 'selected' and basis = 'accident'",
        "sum(amount) from reserve_build_up where basis = 'accident'",
        "sum(net_reserve + ceded_reserve) from net_reserves",
        "sum(closing_reserve) from roll_forward where basis = 'accident'",
        "sum(booked_reserve + ceded_reserve - handling_expense - discount - risk_margin - margin) "
        "from booked_reserves",
        "mean from total_ranges",
    ):
        assert marts.one(f"select {total}") == approx(reserve, abs=0.005), total
    methods = without_overrides.one("select sum(reserve) from reserve_summary")
    assert found.method_reserve.sum() == approx(methods, abs=0.005)
    assert marts.one("select sum(margin) from booked_reserves") == approx(margin, abs=0.005)
    query = "select sum(change_from_judgement) from roll_forward where basis = 'accident'"
    undated_tail = (tail - 1) * origins.ultimate.sum()  # which the recomputed opening has too
    assert marts.one(query) == approx(reserve - methods - undated_tail, abs=0.005)
    assert marts.rows("from failed_checks") == []


def test_open_claims_take_their_part_of_a_choice(build):
    rows, weights = awkward_history(1, "a", months=36), "basis,method,weight,reason\n"
    seeds = {"selection_weights": weights + "accident,transitional_state_with_ibnr,1,x"}
    without_overrides = build(rows, seeds, backtests=0)
    paid, reserve = without_overrides.one(
        "select paid, reserve from reserve_summary where year(origin) = 2024"
    )
    marts = build(
        rows, seeds | {"selected_ultimates": CHOSEN + f",2024,{paid + 2 * reserve},,,,x"}, backtests=0
    )
    before, after = (
        run.frame("from claim_reserves").set_index("claim_id").reserve for run in (without_overrides, marts)
    )
    accidents = pd.to_datetime(rows.groupby("claim_id").accident_date.first())[before.index]
    assert after.tolist() == approx(
        (before * np.where(accidents.dt.year == 2024, 2, 1))[after.index].tolist()
    )
