"""What finance takes: the booked figures' history, the development table and the allocation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, triangle
from runoff.errors import InputError

# Each origin pays 100, 50 and 30, so every estimate is right.
STEADY = triangle([[100, 150, 180, 180, 180][: 5 - i] for i in range(5)], 2019)


@pytest.mark.slow
def test_the_booked_roll_forward_by_hand(build, tmp_path):
    def judgement(margin):
        return {
            "treaties": "kind,share\nquota_share,0.5",
            "adjustments": f"kind,amount,reason\nmargin,{margin},Board",
        }

    build(STEADY, judgement(10), out=tmp_path, until="publish", as_of="2022-12-31", discount_rate=0.1)
    marts = build(STEADY, judgement(25), out=tmp_path, discount_rate=0.2)
    moved = marts.frame("from booked_roll_forward").sum(numeric_only=True)

    def value(rate):
        return (80 * (1 + rate) ** -0.5 + 30 * (1 + rate) ** -1.5) / 2

    assert (moved.opening_booked, moved.closing_booked) == approx((value(0.1) + 10, value(0.2) + 25))
    assert (moved.net_payments, moved.net_new_claims, moved.net_revision) == approx((90, 90, 0), abs=1e-9)
    assert moved.unwinding == approx((80 + 30 * 1.1**-0.5) / 2 - value(0.1))
    assert (moved.change_of_rate, moved.change_of_margin) == approx((value(0.2) - value(0.1), 15))
    changes = "select assumption, status from judgement_changes where status != 'unchanged' order by all"
    assert marts.rows(changes) == [("adjustments", "changed"), ("settings", "changed")]


@pytest.mark.slow
def test_claims_development_is_what_was_booked_and_nothing_else(build, tmp_path):
    chosen = {
        "selected_ultimates": "origin,ultimate,reason\n2022,999,Feared",
        "treaties": "kind,share\nquota_share,0.5",
    }
    build(STEADY, chosen, out=tmp_path, until="publish", as_of="2022-12-31")
    past = "origin,valuation_date,ultimate\n2019,2019-12-31,170\n2022,2022-12-31,1"
    marts = build(STEADY, {"past_valuations": past}, out=tmp_path)
    query = """select year(valuation_date), ultimate, net_ultimate from claims_development
        where year(origin) = {} order by 1"""
    assert marts.rows(query.format(2022)) == [approx((2022, 999, 499.5)), approx((2023, 180, 180))]
    assert marts.rows(query.format(2019)) == [
        (2019, 170, None),
        approx((2022, 180, 90)),
        approx((2023, 180, 180)),
    ]
    with pytest.raises(InputError, match="line 2: 2019-06-30 is not the end of a financial year"):
        build(
            STEADY,
            {"past_valuations": "origin,valuation_date,ultimate\n2019,2019-06-30,170"},
            until="valuation",
        )


@pytest.mark.parametrize(("seed", "basis"), list(enumerate(["incurred", "case_reserve", "paid", "claims"])))
@pytest.mark.slow
def test_the_allocation_sums_to_the_cent(build, seed, basis):
    rows, rng = pd.concat([awkward_history(seed, "a"), awkward_history(9, "b")]), np.random.default_rng(seed)
    claims = rows.claim_id.unique()
    for name, values in (("Legal entity", ["=1+1", "O'Neil", None]), ('the "broker"', ["x", "y"])):
        rows[name] = rows.claim_id.map(dict(zip(claims, rng.choice(values, len(claims)), strict=True)))
    marts = build(rows, report_by=["Legal entity", 'the "broker"'], allocate_by=basis, backtests=0)
    found = marts.frame("from allocated_reserves")
    last = rows.sort_values("valuation_date").groupby("claim_id").last()
    by_broker = found.groupby('the "broker"')[["paid", "case_reserve"]].sum().to_numpy()
    assert by_broker == approx(
        last.groupby('the "broker"')[["paid_to_date", "case_reserve"]].sum().to_numpy(), abs=1e-6
    )
    by_origin = found.groupby(["segment", "origin"]).ibnr.sum().to_numpy()
    assert by_origin == approx(
        marts.column("select ibnr from reserve_summary order by segment, origin"), abs=1e-6
    )
    assert found["Legal entity"].nunique() == 3 and marts.rows("from failed_checks") == []
    if basis == "case_reserve":
        shared = found[found.allocated_by == basis]
        totals = shared.groupby(["segment", "origin"])[["ibnr", "case_reserve"]].transform("sum")
        assert shared.ibnr.to_numpy() == approx(
            (totals.ibnr * shared.case_reserve / totals.case_reserve).to_numpy(), abs=0.03
        )


def test_the_columns_of_a_segment_stay_apart(build):
    rows = pd.concat([triangle(SMALL).assign(line="motor", country=name) for name in ("UK", "Eire")])
    marts = build(rows, columns={"segment": ["line", "country"]})
    query = "select line, country, sum(reserve) from allocated_reserves group by all order by all"
    assert marts.rows(query) == [("motor", "Eire", approx(225)), ("motor", "UK", approx(225))]
    with pytest.raises(InputError, match="needs claims"):
        build(rows, columns={"segment": ["line", "country"]}, report_by="broker")
    with pytest.raises(InputError, match="no column 'brokr'"):
        build(awkward_history(1, "a"), report_by="brokr")
