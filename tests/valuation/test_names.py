"""What the actuary calls a variant or an adjustment changes no figure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import MANUAL, awkward_history, triangle
from runoff.errors import InputError
from runoff.project import ROOT
from runoff.project import marts as catalog

# Words that the standard methods, and the steps of the build-up, have in their names.
WORDS = (
    "incurred paid chain_ladder transitional transitional_state generalised cape_cod benktander real "
    "selected margin best_estimate tail worst log link reported"
).split()
SEEDS = {
    "method_variants": "method,measure,average,last_n,tail,reason\n"
    "{0},incurred,volume,,,A\n{1},paid,volume,2,sherman,B\n{2},incurred,simple,,1.02,C",
    "selection_weights": "method,weight,reason\n{0},0.5,A\n{1},0.3,B\n{2},0.2,C",
    "factor_overrides": "method,delay,factor,decided_at,reason\n{1},0,1.7,2023-12-31,D",
    "exclusions": "method,origin,delay,reason\n{2},2022,0,E",
    "adjustments": "kind,name,amount,reason\n"
    "best_estimate,{3},900,F\nbest_estimate,{4},-200,G\nmargin,{5},500,H",
}
PLAIN = ["first", "second", "third", "fourth", "fifth", "sixth"]
CLAIMS = awkward_history(1, "a", claims=150, months=42)


def figures(build, names):
    """Every mart that `verify` compares, with each of the names put back to its plain one."""
    marts = build(
        CLAIMS, {table: text.format(*names) for table, text in SEEDS.items()}, grain="quarter", backtests=1
    )
    tables = {}
    for name, mart in catalog().items():
        if mart.is_verified and not mart.is_history:
            rows = marts.frame(f"from {name}").replace(dict(zip(names, PLAIN, strict=True)))
            numbers = [column for column in rows.select_dtypes("number") if column not in mart.keys]
            tables[name] = rows[mart.keys + numbers].sort_values(mart.keys + numbers, ignore_index=True)
    tables["findings"] = marts.frame(
        "select severity, code, count(*) from findings group by all order by all"
    )
    return tables


@pytest.fixture(scope="module")
def plainly_named(build):
    return figures(build, PLAIN)


@pytest.mark.parametrize("seed", range(3))
def test_renaming_at_random_changes_no_figure(build, plainly_named, seed):
    rng = np.random.default_rng(seed)
    names = ["_".join([*rng.choice(WORDS, 2), letter, *rng.choice(WORDS, 2)]) for letter in "abcdef"]
    names[seed] += "_chain_ladder"
    renamed = figures(build, names)
    assert plainly_named["booked_reserves"].risk_margin.sum() > 0
    for mart, rows in plainly_named.items():
        pd.testing.assert_frame_equal(renamed[mart], rows, obj=mart, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize(("name", "measure"), [("my_reported", "incurred"), ("not_incurred", "paid")])
@pytest.mark.slow
def test_a_variant_has_the_range_of_the_chain_ladder_that_it_copies(build, name, measure):
    incurred = [
        [amount + 2000 // (delay + 1) + 37 * origin**2 for delay, amount in enumerate(row)]
        for origin, row in enumerate(MANUAL)
    ]

    def risk_margin(method):
        seeds = {
            "method_variants": f"method,measure,reason\n{name},{measure},A copy",
            "selection_weights": f"method,weight,reason\n{method},1,Alone",
        }
        return build(triangle(MANUAL, incurred=incurred), seeds).one(
            "select risk_margin from booked_reserves"
        )

    assert risk_margin(name) == approx(risk_margin(f"{measure}_chain_ladder"))


def test_a_variant_cannot_take_the_name_of_a_components_pattern(build):
    claims = ROOT / "tests" / "cases" / "loss_and_expense.csv"
    with pytest.raises(InputError, match="'expense_paid' is a standard method"):
        build(
            claims,
            {"method_variants": "method,reason\nexpense_paid,Mine"},
            components=True,
            until="valuation",
        )
