"""All history is converted at the valuation date's rates."""

import pandas as pd
import pytest
from pytest import approx

from bench.habits import VALUATION, Book, history
from books import HEADER, SMALL, as_ledger, triangle
from runoff.errors import InputError

RATES = "currency,date,rate\nEUR,2023-12-31,0.8\nEUR,2024-12-02,0.7\nEUR,2024-12-30,0.9\n"
CLAIMS = (
    HEADER.strip()
    + """,currency
home,2023-02-01,2023-03-01,2023-12-31,O,100,300,GBP
home,2023-02-01,2023-03-01,2024-12-31,O,150,250,GBP
away,2023-02-01,2023-03-01,2023-12-31,O,1000,2000,eur
away,2023-02-01,2023-03-01,2024-12-31,O,1500,1500,eur
old,2022-02-01,2022-03-01,2022-12-31,O,10,90,GBP
old,2022-02-01,2022-03-01,2023-12-31,C,100,0,GBP
"""
)
SEEDS = {"exchange_rates": RATES, "selection_weights": "method,weight,reason\ncase_anchored,1,By hand"}
MOVES = (
    "select sum(opening_reserve), sum(exchange_effect), sum(payments), "
    "sum(actual_less_expected + change_of_estimate), sum(closing_reserve), sum(change_from_data) "
    "from roll_forward where basis = 'accident'"
)


@pytest.mark.parametrize("is_stored", [True, False])
@pytest.mark.slow
def test_the_roll_forward_shows_the_exchange_effect_and_no_development(build, tmp_path, is_stored):
    if is_stored:
        build(CLAIMS, SEEDS, reporting_currency="GBP", as_of="2023-12-31", out=tmp_path, until="publish")
    marts = build(CLAIMS, SEEDS, reporting_currency="GBP", out=tmp_path, until="publish")
    assert marts.column(
        "select incurred from triangles where basis = 'accident' and year(origin) = 2023"
    ) == [3100, 3100]
    assert marts.one(MOVES) == approx((300 + 1600, 200, 50 + 450, 0, 250 + 1350, -500), abs=1e-6)
    assert not {"history_restated", "no_opening_rate"} & marts.codes()


def test_a_changed_rate_is_not_served_from_the_last_runs_cells(build, tmp_path):
    (path := tmp_path / "claims.csv").write_text(CLAIMS)
    for rate in (0.9, 0.5):
        seeds = SEEDS | {"exchange_rates": f"currency,date,rate\nEUR,2024-12,{rate}"}
        marts = build(path, seeds, reporting_currency="GBP", out=tmp_path / "out")
        assert marts.reserve("selected") == approx(250 + 1500 * rate) and "no_opening_rate" in marts.codes()


@pytest.mark.parametrize(
    ("claims", "rates", "message"),
    [
        (CLAIMS, "EUR,2024-11-30,0.9", "no rate for EUR in the month to 2024-12-31"),
        (CLAIMS, "EUR,2024-12-31,0.9\nEUR,2024-12-31,0.8", "another rate"),
        (CLAIMS, "EUR,2024-12-31,1\nGBP,2024-12-31,1.1", "must be 1"),
        (CLAIMS.replace("2000,eur", "2000,"), "EUR,2024-12-31,0.9", "line 4.*blank"),
        (CLAIMS.replace("paid_to_date", "Paid (GBP)"), "EUR,2024-12-31,0.9", "converted already"),
    ],
)
def test_what_cannot_be_converted_stops_the_run(build, claims, rates, message):
    with pytest.raises(InputError, match=message):
        build(claims, {"exchange_rates": f"currency,date,rate\n{rates}"}, reporting_currency="GBP")


@pytest.mark.parametrize("form", [lambda rows: rows, lambda rows: as_ledger(rows).drop(columns="status")])
@pytest.mark.slow
def test_half_the_claims_in_another_currency_give_the_same_reserve(build, form):
    book = Book(claims=600, months=60, placeholder=1000, placeholder_share=0.5)
    rows = (
        history(book).query(f"valuation_date <= '{VALUATION}'").round({"paid_to_date": 2, "case_reserve": 2})
    )
    abroad, amounts = rows.claim_id.str[-1].isin(list("02468")), ["paid_to_date", "case_reserve"]
    restated = rows.assign(currency=abroad.map({True: "JPY", False: "GBP"}))
    restated.loc[abroad, amounts] = (rows.loc[abroad, amounts] / 0.00537).round(2)
    seeds = {"exchange_rates": "currency,date,rate\nJPY,2024-12-31,0.00537"}
    converted, plain = (
        build(form(restated), seeds, reporting_currency="GBP", backtests=1),
        build(form(rows), backtests=1),
    )
    assert converted.reserve("selected") == approx(plain.reserve("selected"), abs=0.005)


def test_each_segment_of_a_triangle_has_its_currency(build):
    rows = pd.concat([triangle(SMALL, 2022, name).assign(currency=name) for name in ("EUR", "GBP")])
    marts = build(rows, {"exchange_rates": RATES}, reporting_currency="GBP")
    assert (marts.reserve("selected", "EUR"), marts.reserve("selected", "GBP")) == approx((0.9 * 225, 225))
    assert marts.one(MOVES + " and segment = 'EUR'")[:2] == approx((80, 10))
    with pytest.raises(InputError, match="add that column to columns.segment"):
        build(rows.drop(columns="segment"), {"exchange_rates": RATES}, reporting_currency="GBP")
