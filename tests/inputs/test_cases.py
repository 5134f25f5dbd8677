"""Small made-up files in the forms that insurers export. cases/expected.csv gives the right totals."""

import csv
from pathlib import Path

import pytest
from pytest import approx

from runoff.errors import InputError

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = {row["file"]: row for row in csv.DictReader((CASES / "expected.csv").open())}
# The others may be refused, but Runoff reads them.
REFUSED = ("mixed_currency.csv", "open_only.csv", "formula_ledger.xlsx", "tri_formula_diagonal.xlsx")
FIGURES = {
    "paid": "select triangle_paid from reconciliation",
    "case_reserve": "select triangle_case_reserve from reconciliation",
    "paid_chain_ladder": "select sum(reserve) from reserves where method = 'paid_chain_ladder'",
    "open_claims": "select sum(open_count) from triangles where basis = 'accident' and valuation_date = "
    "'2024-12-31'",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_case(build, name):
    expected = EXPECTED[name]
    settings = dict([expected["setting"].split("=")] if expected["setting"] else [])
    if name in REFUSED:
        with pytest.raises(InputError, match=expected["or_refused_naming"]):
            build(CASES / name, **settings)
        return
    marts = build(CASES / name, backtests=0, **settings)
    for figure in (figure for figure in FIGURES if expected[figure]):
        assert marts.one(FIGURES[figure]) == approx(float(expected[figure]), abs=0.05), figure
    if expected["valuation_date"]:
        assert marts.one("select valuation_date::varchar from this_run") == expected["valuation_date"]
    assert marts.rows("from input_findings where code = 'money_not_used'") == []
