"""Factors, exclusions and tails that are stated by age keep their meaning at any quarter-end."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, triangle
from runoff.errors import InputError

STEADY = pd.read_csv(Path(__file__).parents[1] / "made_up" / "midyear_steady.csv")
BY_AGE = "method,origin,from_age,to_age,delay,factor,decided_at,reason\n"
FACTORS = "select from_age, to_age, factor from development_factors where method = 'paid_chain_ladder' "
FACTORS += "and basis = 'accident' order by delay"
# Every first link ratio is different, and each later one is 1.1.
RATIOS = [1.2, 1.9, 1.4, 1.5, 1.3]
VARIED = triangle([[100, 100 * ratio, 110 * ratio] for ratio in RATIOS[:-1]] + [[100, 130], [100]], 2018)


def at(month):
    return STEADY[STEADY.valuation.str[5:7] == month]


def picked(build, given, *rows, **settings):
    text = BY_AGE + "".join(f"paid_chain_ladder,{row},Judged\n" for row in rows)
    return build(given, {"factor_overrides": text}, backtests=0, **settings)


@pytest.mark.parametrize("june", [STEADY, at("06")], ids=["every quarter", "June's diagonals alone"])
@pytest.mark.slow
def test_decembers_own_factor_hardly_moves_junes_reserve(build, june):
    from_age, to_age, factor = build(at("12"), backtests=0).rows(FACTORS)[0]
    assert (from_age, to_age) == (12, 24)
    before, after = (
        build(june),
        build(june, {"factor_overrides": f"{BY_AGE}paid_chain_ladder,,12,24,,{factor},,x"}),
    )
    for method in ("paid_chain_ladder", "selected"):
        assert after.reserve(method) == approx(before.reserve(method), rel=0.01)
    assert after.one("select count(*) from development_factors where source like '%from 12-24 months'") > 1
    assert after.codes() == before.codes()
    # Not because it is ignored: a tenth more is a tenth on the ultimate of the newest origin.
    more = picked(build, june, f",12,24,,{1.1 * factor},")
    newest = "select ultimate from reserves where method = 'paid_chain_ladder' and year(origin) = 2025"
    assert more.one(newest) == approx(1.1 * after.one(newest))


def test_on_real_loss_runs_decembers_factor_hardly_moves_april(build, shared):
    given, newest = shared / "lossrx.csv.gz", "segment = 'WC' and basis = 'accident' and year(origin) = 2019"
    seeds = {
        "factor_overrides": "segment,method,from_age,to_age,factor,reason\nWC,paid_chain_ladder,12,24,2.07,x"
    }
    query = f"select reserve from reserves where method = 'paid_chain_ladder' and {newest}"
    assert build(given, seeds, as_of="2019-04-30", backtests=0).one(query) == approx(3_164_426, rel=0.02)


def test_a_pick_for_one_origin_reaches_only_that_origin(build):
    marts = picked(build, triangle(SMALL), ",24,36,,1.2,", "2023,24,36,,1.3,")
    query = "select ultimate from reserves where method = 'paid_chain_ladder' order by origin"
    assert marts.column(query) == approx([165, 300 * 1.2, 300 * 1.5 * 1.3])
    assert marts.rows(FACTORS) == [(12, 24, 1.5), (24, 36, 1.2), (36, None, 1)]
    assert "pick_has_passed" in picked(build, triangle(SMALL), "2021,12,24,,1.6,").codes()


def test_picks_run_past_the_edge_and_a_stated_tail_follows_them(build):
    marts = picked(build, triangle(SMALL), ",36,48,,1.04,", ",60,72,,1.01,", ",,,tail,1.05,")
    assert marts.rows(FACTORS)[2:] == [(36, 48, 1.04), (48, 60, 1), (60, 72, 1.01), (72, None, approx(1.05))]
    assert marts.reserve("paid_chain_ladder") == approx(990 * 1.04 * 1.01 * 1.05 - 765)
    oldest = "select amount from cash_flows where method = 'paid_chain_ladder' and year(origin) = 2021"
    assert marts.column(f"{oldest} order by payment_date")[:2] == approx([165 * 0.04, 165 * 1.04 * 0.01])


def test_picks_alone_develop_a_lone_origin(build):
    assert picked(build, triangle([[100]]), ",12,24,,2,", ",24,36,,1.5,").reserve("selected") == approx(200)


def test_a_later_decision_wins_where_two_overlap_and_one_date_is_refused(build):
    rows = [",12,36,,2.7225,2022-12-31", ",24,36,,1.2,2023-12-31"]
    assert [row[2] for row in picked(build, triangle(SMALL), *rows).rows(FACTORS)] == approx([2.25, 1.2, 1])
    with pytest.raises(InputError, match=r"line 3: repeats or overlaps .* line 2"):
        picked(build, triangle(SMALL), ",12,36,,2,", ",,,1,1.2,").rows(FACTORS)


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ({"highest": 1}, [1.2, 1.4, 1.5, 1.3]),
        ({"highest": 1, "lowest": 2}, [1.4, 1.5]),
        ({"highest": 3, "lowest": 2}, RATIOS),  # it would leave none
        ({"above": 1.45}, [1.2, 1.4, 1.3]),
        ({"below": 1.25, "above": 1.8}, [1.4, 1.5, 1.3]),
        ({"above": 5}, RATIOS),
        ({"last_n": 2}, [1.5, 1.3]),
        ({"last_n": 3, "highest": 1}, [1.4, 1.3]),
    ],
)
@pytest.mark.slow
def test_exclusion_by_rule(build, rule, left):
    seed = f"from_age,to_age,{','.join(rule)},reason\n12,24,{','.join(map(str, rule.values()))},A rule"
    marts = build(VARIED, {"exclusions": seed}, backtests=0)
    assert [row[2] for row in marts.rows(FACTORS)] == approx([sum(left) / len(left), 1.1, 1])
    assert marts.one("select count(*) from link_ratios where reason = 'A rule'") == len(RATIOS) - len(left)


def test_an_exclusion_by_age_takes_both_steps_that_it_straddles(build):
    seeds = {"exclusions": "origin,from_age,to_age,reason\n2020,12,24,A large claim"}
    query = "select from_age from link_ratios where status = 'excluded' and measure = 'paid' order by 1"
    assert [build(at(month), seeds, backtests=0).column(query) for month in ("12", "06")] == [[12], [6, 18]]


@pytest.mark.slow
def test_at_a_year_end_an_exclusion_by_age_is_the_one_by_delay_in_every_method(build):
    rows = awkward_history(1, "a", months=36)
    by_delay, by_age, neither = (
        build(rows, {"exclusions": seed}, backtests=0).column("select reserve from reserves order by all")
        for seed in ("origin,delay,reason\n2022,0,x", "origin,from_age,to_age,reason\n2022,12,24,x", "reason")
    )
    assert by_age == by_delay != neither


def decaying():
    """Growth halves each year, but for a first factor and a last that are off the curve."""
    levels = [100.0]
    for factor in (5, 1.4, 1.2, 1.1, 1.3):
        levels.append(levels[-1] * factor)
    return triangle([levels[: 6 - i] for i in range(6)], 2018)


def test_a_curve_has_a_fitting_range_and_an_attachment_age_by_setting_or_by_row(build):
    terms = {"fit_from_age": 24, "fit_to_age": 60, "attach_age": 60}
    by_setting = build(
        decaying(), tail="exponential", tail_years=2, **{f"tail_{k}": v for k, v in terms.items()}
    )
    seed = f"method,delay,curve,{','.join(terms)},reason\npaid_chain_ladder,tail,exponential,24,60,60,x"
    for marts in (by_setting, build(decaying(), {"factor_overrides": seed}, tail_years=2)):
        assert [row[2] for row in marts.rows(FACTORS)] == approx([5, 1.4, 1.2, 1.1, 1.05, 1.025 * 1.0125])
        query = "select min(from_age) from development_factors where method = 'paid_chain_ladder'"
        assert marts.one(f"{query} and source like '%exponential curve%'") == 60


def test_a_curve_that_cannot_be_fitted_is_refused(build):
    seed = "method,delay,curve,fit_from_age,reason\npaid_chain_ladder,tail,weibull,48,x"
    with pytest.raises(InputError, match="line 2: a curve needs two falling factors"):
        build(decaying(), {"factor_overrides": seed}, until="findings")


@pytest.mark.slow
def test_a_tail_that_hardly_reaches_the_selected_reserve_says_how_much(build):
    rows = awkward_history(1, "a", months=36)
    seed = "method,delay,factor,reason\npaid_chain_ladder,tail,1.1,x\nincurred_chain_ladder,tail,1.1,x"
    before, after = build(rows, backtests=1), build(rows, {"factor_overrides": seed}, backtests=1)
    moved = after.reserve("selected", "a") - before.reserve("selected", "a")
    message = after.one("select message from findings where code = 'reaches_little' and severity = 'warning'")
    assert f"by only {moved:+,.0f}" in message and "put the tail on the method 'selected'" in message
    weights = "method,weight,reason\npaid_chain_ladder,1,x"
    assert (
        "reaches_little" not in build(rows, {"factor_overrides": seed, "selection_weights": weights}).codes()
    )


@pytest.mark.parametrize("row", [",12,24,,15,", ",24,36,,1.5,", ",,,tail,5,", ",,,tail,0.6,", ",48,60,,2,"])
@pytest.mark.slow
def test_an_implausible_pick_is_a_warning_that_names_its_line(build, row):
    found = picked(build, triangle(SMALL), row).one(
        "select message from findings where code like 'implausible_j%'"
    )
    assert found.startswith("factor_overrides.csv, line 2: ")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",,,tail,5%,", "line 2: a tail of 0.05 would take 95% off every ultimate. To add 5%, give 1.05"),
        (",,,2,1.1,", "matches nothing.*give from_age and to_age"),
        (",12,,,1.1,", "give both"),
        (",24,12,,1.1,", "a later 'to_age'"),
        (",12,24,0,1.1,", "either 'delay'"),
        (",1,2,,1.1,", "matches nothing"),
        ("2030,12,24,,1.1,", "matches nothing"),
        (",,,,1.1,", "'delay' or 'from_age' is blank"),
    ],
)
def test_a_bad_pick_is_refused(build, row, cause):
    with pytest.raises(InputError, match=cause):
        picked(build, triangle(SMALL), row).rows(FACTORS)
