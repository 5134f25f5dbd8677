"""Every pound is used, proved part of a total, or warned of. The right totals are base_history.csv's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from runoff.errors import InputError

CASES = Path(__file__).parents[1] / "cases"
HISTORY, LEDGER = (pd.read_csv(CASES / f"base_{name}.csv") for name in ("history", "ledger"))
PAID, HELD, BACK = HISTORY["Total Paid"], HISTORY["Outstanding Reserve"], (HISTORY.Status == "Closed") * 2000
PAYMENT, CHANGE = LEDGER["Payment Amount"], LEDGER["Reserve Change"]
TO_DATE, BALANCE = (movements.groupby(LEDGER["Claim Number"]).cumsum() for movements in (PAYMENT, CHANGE))
MOVED = PAID - PAID.groupby(HISTORY["Claim Number"]).shift(fill_value=0)
DISCREPANCY = (HISTORY.index == 7) * 500


def history(**money):
    return HISTORY.iloc[:, :5].assign(**{name.replace("_", " "): amounts for name, amounts in money.items()})


def ledger(**money):
    return LEDGER.iloc[:, :4].assign(**{name.replace("_", " "): amounts for name, amounts in money.items()})


def lines(payment, reserve, column="Transaction_Type", change=CHANGE):
    return pd.concat(
        [ledger(**{column: payment}, Amount=PAYMENT), ledger(**{column: reserve}, Amount=change)]
    )


def totals(marts):
    return marts.one("select triangle_paid, triangle_case_reserve from reconciliation")


READ = {
    "parts of both": history(Loss_Paid=PAID * 0.75, ALAE_Paid=PAID / 4, Loss_OS=HELD / 2, ALAE_OS=HELD / 2),
    "parts of incurred": history(
        Ind_Paid=PAID / 2, Med_Paid=PAID / 2, Ind_Incurred=PAID / 2 + HELD, Med_Incurred=PAID / 2
    ),
    "an odd part that incurred proves": history(
        Paid_Loss=PAID * 0.75, Paid_Voc=PAID / 4, Reserve=HELD, Incurred=PAID + HELD
    ),
    "gross and net": history(Gross_Paid=PAID + BACK, Recoveries=BACK, Net_Paid=PAID, Reserve=HELD),
    "movements beside the total": history(Total_Paid=PAID, Paid_This_Period=MOVED, Reserve=HELD),
    "claimants and coverages": pd.concat(
        [
            history(Paid=PAID / 4, Reserve=HELD / 4, Claimant=who, Coverage=what)
            for who in "AB"
            for what in "XY"
        ]
    ),
    "running totals in a ledger": ledger(Total_Paid=TO_DATE, Outstanding=BALANCE),
    "running totals that incurred proves": ledger(
        Paid=TO_DATE, Outstanding=BALANCE, Incurred=TO_DATE + BALANCE
    ),
    "movements and balances": ledger(
        Payment=PAYMENT, Paid_to_Date=TO_DATE, Reserve_Change=CHANGE, Reserve_Balance=BALANCE
    ),
    "types in a column of any name": lines("Loss Payment", "Reserve Change", "Kind"),
    "increases and decreases": lines(
        "Payment", np.where(CHANGE > 0, "Reserve Increase", "Reserve Decrease"), change=CHANGE.abs()
    ),
}


@pytest.mark.parametrize("case", READ)
@pytest.mark.slow
def test_read_without_a_warning(build, case):
    marts = build(READ[case])
    assert totals(marts) == (168000, 54000)
    assert (
        marts.column("select code from input_findings where severity = 'warning' and code <> 'no_status'")
        == []
    )


# The input, what its error says, and the setting that following it gives.
ADVISED = {
    "a total or a part": (
        history(Paid=PAID * 0.75, Expense_Paid=PAID / 4, Reserve=HELD),
        "'Paid' \\+ 'Expense Paid' could each be",
        {"columns.paid_to_date": "Paid + Expense Paid"},
    ),
    "a cost with no measure": (
        history(Paid_Loss=PAID * 0.75, Legal_Fees=PAID / 4, Reserve=HELD),
        "'Legal Fees' may be part of paid",
        {"columns.paid_to_date": ["Paid Loss", "Legal Fees"]},
    ),
    "recoveries that incurred leaves out": (
        history(Total_Paid=PAID + BACK, Recoveries=BACK, Reserve=HELD, Incurred=PAID + BACK + HELD),
        "before or after 'Recoveries'",
        {"columns.paid_to_date": "Total Paid-Recoveries"},
    ),
    "a wrong incurred": (
        history(Paid=PAID, Reserve=HELD, Incurred=PAID + HELD + DISCREPANCY),
        "line 9 .claim C222 .*'Incurred' is not 'Paid' \\+ 'Reserve'",
        {"columns.paid_to_date": "Paid", "columns.case_reserve": "Reserve"},
    ),
    "a wrong total": (
        history(Paid_Loss=PAID * 0.75, Paid_Expense=PAID / 4, Total_Paid=PAID + DISCREPANCY, Reserve=HELD),
        "line 9 .*'Total Paid' is not",
        {"columns.paid_to_date": "Paid Loss + Paid Expense"},
    ),
    "movements called paid": (
        history(Paid=MOVED, Reserve=HELD),
        "columns.paid_amount",
        {"columns.paid_amount": "Paid"},
    ),
    "a running total called paid": (
        ledger(Paid=TO_DATE, Outstanding=BALANCE),
        "columns.paid_to_date",
        {"columns.paid_to_date": "Paid"},
    ),
    "negative payments": (
        ledger(Payment=-PAYMENT, Reserve_Change=CHANGE),
        "put a minus",
        {"columns.paid_amount": "-Payment"},
    ),
    "unknown types": (
        lines("P", "R"),
        "transaction_types.P",
        {"transaction_types": {"P": "payment", "R": "reserve"}},
    ),
    "claimants in a column of any name": (
        pd.concat([history(Paid=PAID / 2, Reserve=HELD / 2, Party=who) for who in "AB"]),
        "'Party'.*columns.claim_part",
        {"columns.claim_part": "Party"},
    ),
}


@pytest.mark.parametrize("case", ADVISED)
@pytest.mark.slow
def test_advice_leads_to_the_right_figure(build, case):
    rows, cause, settings = ADVISED[case]
    with pytest.raises(InputError, match=cause):
        build(rows)
    assert totals(build(rows, **settings)) == (168000, 54000)


def test_a_column_whose_name_holds_a_minus(build):
    rows = history(**{"A - x": PAID + BACK, "A": 1, "B": BACK, "C": HELD})
    marts = build(rows, columns={"paid_to_date": "A - x - B", "case_reserve": "C"})
    assert totals(marts) == (168000, 54000)


def test_unused_money_is_a_warning_with_its_total(build):
    rows = history(Paid=PAID, Reserve=HELD, Deductible=500, Levy="£120.50", Policy_Year=2021, Zip=90210)
    found = build(rows).rows(
        "select message, affected_amount from findings where code = 'money_not_used' order by 2"
    )
    assert [(message.split("'")[1], total) for message, total in found] == [
        ("Levy", 3615),
        ("Deductible", 15000),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (history(**{"Paid (USD)": PAID, "Reserve (EUR)": HELD}), "more than one currency"),
        (history(Paid=PAID + (DISCREPANCY > 0) * 1e14, Reserve=HELD), "line 9.*limit of 10\\^14"),
        (
            HISTORY.assign(Status=HISTORY.groupby("Claim Number").Status.transform("last")),
            "seems to be today's",
        ),
        (ledger(Payment=PAYMENT, Paid_to_Date=TO_DATE + 700, Reserve_Change=CHANGE), "opening balance"),
    ],
)
def test_refused(build, rows, cause):
    with pytest.raises(InputError, match=cause):
        build(rows)


def test_todays_reserves_alone_are_never_developed(build):
    marts = build(CASES / "claim_listing.csv")
    methods = set(marts.column("select method from reserves"))
    assert {"paid_chain_ladder", "case_anchored"} <= methods and "no_estimate_history" in marts.codes()
    assert not any("incurred" in method or "transitional" in method for method in methods)


def test_a_ledger_claim_counts_from_its_report(build):
    text = (
        "claim_id,report_date,transaction_date,paid_amount,reserve_change\n"
        "A,2024-01-05,2024-01-09,10,90\nB,2024-02-05,2024-05-20,0,50\nA,2024-01-05,2024-03-09,90,-90\n"
    )
    query = (
        "select sum(claim_count) from state_triangles where state in (1, 2) and valuation_date = '2024-02-29'"
    )
    for settings in ({}, {"as_of": "2024-03-31"}):
        assert build(text, **settings).one(query) == 2


def test_it_is_read_back(build):
    assert build(CASES / "loss_and_expense.csv").column("select text from input_reading order by line") == [
        "The input is a claim history: 30 rows for 12 claims, 6 of them open, in 1 segment.",
        "Paid is 'Paid Loss' + 'Paid Expense': 168,000.00 in all.",
        "Case reserves are 'Reserve' + 'Expense Reserve': 54,000.00 in all.",
        "It is valued at 2024-12-31. Origins are by year, the first starting 2021-01-01 and the last "
        "2024-01-01. States are by year.",
    ]
