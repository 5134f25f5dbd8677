"""Indemnity, expense and recoveries are projected apart, and add up."""

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history
from runoff.errors import InputError

EXPENSE, RECOVERED = [[10, 20, 30], [20, 40], [10]], [[0, 0, 33], [0, 53], [0]]
# Indemnity runs to 165, 330 and 495. Expense has factors of 2 and 1.5. Recoveries are a share of indemnity.
APART = {"indemnity": 225, "expense": 20 + 20, "recovery": -(53 / 495 * 495 + 33 / 165 * (330 + 495))}
CELLS = pd.DataFrame(
    {
        "Claim": f"c{i}",
        "Date of Loss": f"{2021 + i}-01-10",
        "Date Reported": f"{2021 + i}-02-10",
        "Valuation Date": f"{2021 + i + j}-12-31",
        "Status": "Open",
        "Paid Indemnity": SMALL[i][j],
        "Paid Expense": EXPENSE[i][j],
        "Recoveries": RECOVERED[i][j],
    }
    for i in range(3)
    for j in range(3 - i)
)
AMOUNTS = ["Paid Indemnity", "Paid Expense", "Recoveries"]


def as_lines():
    moves = CELLS.assign(**(CELLS[AMOUNTS] - CELLS.groupby("Claim")[AMOUNTS].shift(fill_value=0)))
    names = {
        "Paid Indemnity": "Indemnity Payment",
        "Paid Expense": "Expense Payment",
        "Recoveries": "Recovery",
    }
    lines = moves.rename(columns=names | {"Valuation Date": "Transaction Date"})
    return lines.melt(list(lines.columns[:5]), var_name="Transaction Type", value_name="Amount").query(
        "Amount != 0"
    )


FORMS = {
    "parts": (CELLS, {}),
    "with a total": (CELLS.assign(**{"Gross Paid": CELLS["Paid Indemnity"] + CELLS["Paid Expense"]}), {}),
    "typed lines": (as_lines(), {}),
    "named": (
        CELLS.rename(columns={"Paid Indemnity": "A", "Paid Expense": "B"}),
        {"columns.paid_to_date": "A + B - Recoveries", "columns.expense_paid": "B"},
    ),
    "abroad": (CELLS.assign(Currency="EUR", **2 * CELLS[AMOUNTS]), {"reporting_currency": "GBP"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_by_hand(build, form):
    rows, settings = FORMS[form]
    seeds = {"selection_weights": "method,weight,reason\nby_component,1,x"}
    seeds |= {"exchange_rates": "currency,date,rate\nEUR,2023-12-31,0.5"} if form == "abroad" else {}
    marts = build(rows, seeds, components=True, backtests=0, **settings)
    query = "select component, sum({}) from component_reserves where basis = 'accident' group by 1"
    assert dict(marts.rows(query.format("paid"))) == approx(
        {"indemnity": 765, "expense": 80, "recovery": -86}
    )
    assert dict(marts.rows(query.format("reserve"))) == approx(APART)
    assert marts.reserve("selected") == approx(sum(APART.values()))


def test_they_sum_to_whatever_is_selected_and_split_the_case_reserves(build):
    rows = awkward_history(1, "a", claims=300, months=42)
    split = rows.drop(columns=["paid_to_date", "case_reserve"]).assign(
        **{"Loss Paid": rows.paid_to_date, "ALAE Paid": rows.paid_to_date / 4},
        **{"Loss Reserve": rows.case_reserve, "ALAE Reserve": rows.case_reserve / 4},
    )
    marts = build(split, components=True, backtests=1)
    found = (
        marts.frame("select * from component_reserves where basis = 'accident'")
        .groupby("component")
        .sum(numeric_only=True)
    )
    assert list(found.loc["expense"]) == approx(list(found.loc["indemnity"] / 4), rel=1e-5)
    assert found.reserve.sum() == approx(marts.reserve("selected", "a")) and abs(found.adjustment.sum()) > 1
    assert marts.rows("from failed_checks") == []


def test_an_input_with_no_components_is_refused(build):
    with pytest.raises(InputError, match="no column of expense"):
        build(awkward_history(1, "a"), components=True)


def test_components_that_do_not_sum_fail_their_check(build):
    marts = build(CELLS, components=True)
    marts.spoil("component_reserves", "reserve")
    assert set(marts.column("select check_name from failed_checks")) == {"components_sum_to_reserve"}
