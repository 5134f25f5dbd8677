"""The actuary's seeds: each changes what it should, says why, and must match something."""

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, triangle
from runoff.errors import InputError

INCURRED = [[160, 170, 170], [320, 340], [480]]
BOOK = pd.concat([triangle(SMALL, segment=name, incurred=INCURRED) for name in ("home", "motor")])


@pytest.fixture(scope="module")
def marts(build):
    return build(
        BOOK,
        {
            "factor_overrides": (
                "segment,method,delay,factor,reason\nmotor,paid_chain_ladder,0,2,New handlers\n"
                "motor,paid_chain_ladder,tail,1.1,Annuities"
            ),
            "selection_weights": "segment,origin,method,weight,reason\nhome,,paid_chain_ladder,1,Stable\n"
            "home,2023,paid_chain_ladder,0.25,Immature\nhome,2023,case_anchored,0.75,Immature",
            "premiums": (
                "segment,origin,premium,expected_loss_ratio\nhome,2021,200,0.8\nhome,2022,400,0.8\n"
                "home,2023,825,80%"
            ),
            "yield_curve": "years,rate\n0.5,0.02\n1.5,0.04",
        },
    )


def test_overridden_factors_say_where_they_came_from(marts):
    assert marts.reserve("paid_chain_ladder", "motor") == approx(16.5 + 63 + 300 * 2 * 1.1 * 1.1 - 300)
    assert marts.reserve("paid_chain_ladder", "home") == approx(225)
    query = (
        "select source, reason from development_factors "
        "where segment = 'motor' and method = 'paid_chain_ladder' order by delay"
    )
    assert marts.rows(query) == [
        ("override: factor_overrides.csv, line 2", "New handlers"),
        ("volume average", None),
        ("override: factor_overrides.csv, line 3", "Annuities"),
    ]
    assert marts.one("select count(*) from development_factors where source is null") == 0


def test_the_actuarys_weights_win_and_the_narrowest_wins_among_them(marts):
    assert marts.reserve("selected", "home") == approx(30 + 0.25 * 195 + 0.75 * 180)
    assert set(marts.column("select reason from selection_weights where segment = 'home'")) == {
        "Stable",
        "Immature",
    }
    assert set(marts.column("select source from selection_weights where segment = 'motor'")) == {"default"}


def test_premiums_from_their_table(marts):
    assert marts.reserve("bornhuetter_ferguson", "home") == approx(320 * (1 - 1 / 1.1) + 660 * (1 - 1 / 1.65))
    assert marts.reserve("bornhuetter_ferguson", "motor") is None


def test_discounting_on_a_curve(marts):
    first, second = 180 / 1.02**0.5, 45 / 1.04**1.5
    query = (
        "select present_value, duration from durations "
        "where segment = 'home' and method = 'paid_chain_ladder'"
    )
    assert marts.one(query) == approx((first + second, (0.5 * first + 1.5 * second) / (first + second)))


def test_a_diagonal_can_be_excluded(build):
    marts = build(
        triangle([[100, 120, 132], [100, 200], [100]]),
        {"exclusions": "valuation_date,delay,reason\n2023-12-31,0,Backlog cleared"},
    )
    assert marts.reserve("paid_chain_ladder") == approx(20 + 32)


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("exclusions", "origin,delay,reason\n2023,0,x", "line 2.*matches nothing"),
        ("exclusions", "segment,delay,reason\nmoter,0,x", "line 2.*matches nothing"),
        ("exclusions", "orign,delay,reason\n2021,0,x", "Did you mean 'origin'"),
        ("factor_overrides", "method,delay,factor,reason\npaid_chainladder,0,2,x", "line 2.*matches nothing"),
        (
            "factor_overrides",
            "method,delay,factor,reason\npaid_chain_ladder,0,2,",
            "line 2: 'reason' is blank",
        ),
        (
            "factor_overrides",
            "method,delay,factor,reason\npaid_chain_ladder,0,two,x",
            "line 2, column 'factor'",
        ),
        (
            "cell_corrections",
            "segment,origin,delay,measure,amount,reason\nhome,2023,1,paid,5,x",
            "matches nothing",
        ),
        ("selection_weights", "method,weight,reason\npaid_chain_ladder,0.7,x", "add up to 0.7"),
        ("selection_weights", "method,weight,reason\ncape_cod,1,x", "matches nothing"),
        ("state_overrides", "ratio,value,reason\nsettle_ratio,1.1,x", "matches nothing"),
        ("premiums", "origin,premium\n2021,100", "which segment"),
        ("inflation_index", "date,index\n2022-12-31,100\n2023-01-31,101", "index_too_short"),
        ("yield_curve", "years,rate,format_version\n1,0.02,2", "format_version"),
    ],
)
@pytest.mark.slow
def test_a_bad_row_is_refused(build, table, text, cause):
    with pytest.raises(InputError, match=cause):
        build(BOOK, {table: text}, until="findings")
