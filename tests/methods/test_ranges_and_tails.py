"""Triangles that give a range or a tail too little to stand on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from books import SMALL, triangle
from runoff.methods import large_claims, ranges

CASES = Path(__file__).parents[1] / "cases"


def test_a_range_wider_than_its_mean_stays_lognormal():
    """With an error of sqrt(e - 1) times the mean, sigma is 1."""
    found = ranges.percentiles(np.array([100.0]), np.array([100 * (np.e - 1) ** 0.5]), [0.05, 0.5, 0.95])
    assert found[:, 0] == approx(100 * np.exp([-0.5 - 1.6449, -0.5, -0.5 + 1.6449]), rel=1e-4)


def test_only_recoveries_make_a_range_negative(build):
    rising = [[100, 101, 102, 102], [100, 300, 301], [100, 101], [1]]
    falling = [[100, 101, 60, 60], [100, 300, 420], [100, 101], [1]]
    marts = build(
        pd.concat([triangle(rising, segment="rising"), triangle(falling, segment="falling")]), simulations=500
    )
    lowest = dict(marts.rows("select segment, min(p05) from reserve_ranges group by 1"))
    assert lowest["falling"] < 0 <= lowest["rising"]


def test_a_chain_ladder_below_nil_without_recoveries_has_no_range(build):
    paid = [[10, 20, 30, 40], [10, 22, 31], [10, 19], [10]]
    marts = build(triangle(paid, incurred=[[900, 800, 700, 40], [50, 48, 40], [50, 45], [50]]))
    assert marts.reserve("incurred_chain_ladder") < 0 < marts.one("select min(p05) from reserve_ranges")


def test_a_pareto_tail_gives_its_own_one_in_twenty():
    """Shape 2 above 100, and five claims to come: 100 x (20 x 5) ^ (1 / 2) is 1,000."""
    excess = 100 * (np.linspace(0, 1, 4001)[1::2] ** -0.5 - 1)
    found = large_claims.one_in_twenty(
        excess, np.zeros(2000, int), np.array([100.0]), 5 * excess.mean(keepdims=True)
    )
    assert found == approx([900], rel=0.01)


def test_a_selected_reserve_has_a_range_however_short_the_history(build):
    marts = build(triangle([[100, 150], [200]]))
    assert marts.one("select mean, standard_error from reserve_ranges where method = 'selected'") == approx(
        (100, 30)
    )
    assert "range_assumed" in marts.codes()


@pytest.mark.slow
def test_a_wild_bootstrap_is_withheld_with_a_warning(build):
    for seed in range(1, 4):
        marts = build(CASES / "wild_bootstrap.csv", simulations=1000, seed=seed)
        assert set(marts.column("select model from reserve_ranges")) == {"mack", "one_year", "calibrated"}
        assert "erratic_triangle" in marts.codes()


def tails(marts):
    query = "select segment, factor from development_factors where is_tail and method = 'paid_chain_ladder'"
    return dict(marts.rows(query))


def test_a_triangle_that_has_run_off_is_given_no_fitted_tail(build):
    marts = build(CASES / "tail_after_run_off.csv", tail="sherman")
    assert tails(marts) == {"all": 1} and "tail_fit" in marts.codes()


def test_a_factor_of_all_but_one_does_not_drag_the_curve(build):
    marts = build(CASES / "tail_fits.csv", tail="exponential")
    assert tails(marts)["tiny_last"] == approx(1.0106, abs=5e-5)  # as chainladder has it
    told = marts.column("select distinct segment from findings where code = 'tail_fit'")
    assert sorted(told) == ["dip", "late_recoveries", "run_off", "tiny_last"]


def test_a_young_long_tail_triangle_is_not_taken_as_developed(build):
    rows = triangle([[10, 11], [10]], incurred=[[900, 1000], [900]], premium=[1200, 1200])
    assert build(rows).reserve("selected") == approx(989 + 990, rel=0.01)


def test_cape_cod_on_counts_by_hand(build):
    """Factors of 1.5 and 1.1, and ten claims a year."""
    developed = np.array([1, 1 / 1.1, 1 / 1.65])
    each_year = (165 + 300 + 300) / developed.sum()
    marts = build(triangle(SMALL, ultimate_count=[10] * 3))
    assert marts.reserve("cape_cod_counts") == approx(each_year * (1 - developed).sum())


def test_a_reserve_far_below_case_reserves_gives_a_warning(build):
    rows = triangle(SMALL, incurred=[[900, 900, 900], [900, 900], [900]])
    marts = build(rows, {"selection_weights": "method,weight,reason\npaid_chain_ladder,1,Prefer paid"})
    assert marts.one("select code, affected_amount from findings where rank = 1") == (
        "implausible_reserve",
        approx(2700 - 765 - 225),
    )
