"""A row knows the valuation that it was made for, and one that is used at another says so."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from books import SMALL, awkward_history, published, triangle
from runoff.errors import InputError

STEADY = pd.read_csv(Path(__file__).parents[1] / "made_up" / "midyear_steady.csv")
DECEMBER, JUNE = (STEADY[STEADY.valuation.str[5:7] == month] for month in ("12", "06"))
DATED = "method,from_age,to_age,factor,decided_at,until,reason\npaid_chain_ladder,12,24,2,{},{},x"


def messages(out, code):
    return [text for (text,) in published(out, f"select message from findings where code = '{code}'")]


@pytest.mark.parametrize(
    ("decided_at", "until", "code"),
    [
        ("2023-12-31", "2023-12-31", None),
        ("2022-12-31", "", None),
        ("", "2023-09-30", "judgement_expired"),
        ("2024-03-31", "", "judgement_not_yet_made"),
    ],
)
def test_a_row_applies_from_its_valuation_to_its_last(build, decided_at, until, code):
    marts = build(triangle(SMALL), {"factor_overrides": DATED.format(decided_at, until)})
    assert marts.reserve("selected") == approx(225 if code else 390)
    assert marts.one("select is_in_force from assumptions") == (not code)
    assert {found_code for found_code in marts.codes() if found_code.startswith("judgement")} == {code} - {
        None
    }


def test_every_table_of_judgement_can_expire(build):
    rows = {
        "premiums": "origin,premium\n2040,1",
        "exclusions": "origin\n2040",
        "cell_corrections": "origin,delay,measure,amount\n2021,0,paid,1",
        "state_overrides": "ratio,value\nsettle_ratio,2",
        "selection_weights": "method,weight\nlink_highest,1",
        "method_variants": "method,tail\npaid_chain_ladder,1.5",
        "selected_ultimates": "origin,ultimate\n2021,999",
        "adjustments": "kind,amount\nmargin,5",
        "treaties": "kind,share\nquota_share,0.5",
        "yield_curve": "years,rate\n1,0.1",
        "correlations": "segment_a,segment_b,correlation\nx,y,1",
    }
    seeds = {table: text.replace("\n", ",until,reason\n") + ",2022-12-31,x" for table, text in rows.items()}
    assert build(triangle(SMALL), seeds).rows("from booked_reserves") == build(triangle(SMALL)).rows(
        "from booked_reserves"
    )


def test_a_row_that_could_never_apply_is_refused(build):
    with pytest.raises(InputError, match="line 2: 'until' is before"):
        build(triangle(SMALL), {"factor_overrides": DATED.format("2023-12-31", "2022-12-31")})


def test_a_users_own_column_that_is_like_a_new_one_is_still_only_a_warning(build):
    seed = "method,delay,factor,reason,decided_by,unit\npaid_chain_ladder,0,2,x,Actuary,GBP"
    assert "column_not_read" in build(triangle(SMALL), {"factor_overrides": seed}).codes()


@pytest.mark.slow
def test_rows_by_delay_warn_when_their_ages_have_moved_and_a_rerun_does_not_hush_it(build, tmp_path):
    seeds = {
        "factor_overrides": "method,delay,factor,reason\npaid_chain_ladder,1,1.3,x\n"
        "paid_chain_ladder,tail,1.01,x",
        "exclusions": "origin,delay,reason\n2019,0,x",
    }
    for book in (DECEMBER[DECEMBER.valuation < "2024"], DECEMBER):
        build(book, seeds, out=tmp_path, until="publish", backtests=0)
        assert messages(tmp_path, "ages_have_moved") == []
    for _ in range(2):
        build(JUNE, seeds, out=tmp_path, until="publish", backtests=0)
        assert [text.partition(". ")[0] for text in sorted(messages(tmp_path, "ages_have_moved"))] == [
            "exclusions.csv, line 2: delay 0 was 12-24 months at 2024-12-31, and is now 6-18 months",
            "factor_overrides.csv, line 2: delay 1 was 24-36 months at 2024-12-31, and is now 18-30 months",
        ]
    query = "select factor from development_factors where method = 'paid_chain_ladder' and delay = 1"
    assert published(tmp_path, query) == [(1.3,)]


def test_a_dated_row_by_delay_needs_no_history_to_warn(build):
    seed = "method,delay,factor,decided_at,reason\npaid_chain_ladder,1,1.3,2024-12-31,x"
    assert "ages_have_moved" in build(JUNE, {"factor_overrides": seed}, backtests=0).codes()


@pytest.mark.slow
def test_amounts_that_are_carried_on_say_so_and_an_expiry_is_judgement(build, tmp_path):
    seeds = {
        "adjustments": "kind,amount,until,reason\nmargin,100,,x\nbest_estimate,300,2024-12-31,x",
        "selected_ultimates": "origin,ibnr,reason\n2018,50,x",
    }
    for book, carried in ((DECEMBER, 0), (JUNE, 2)):
        build(book, seeds, out=tmp_path, until="publish", backtests=0)
        assert len(messages(tmp_path, "amount_carried_on")) == carried
    assert published(tmp_path, "select severity from findings where code = 'judgement_expired'") == [
        ("warning",)
    ]
    assert published(tmp_path, "select sum(change_from_judgement) from roll_forward") == [(approx(-300),)]


def test_what_was_given_for_an_unfinished_origin_gives_a_warning_later(build, tmp_path):
    premiums = {"premiums": "origin,premium\n2023,16000\n2024,8000"}
    build(JUNE[JUNE.valuation < "2025"], premiums, out=tmp_path, until="publish", backtests=0)
    held = {"selected_ultimates": "origin,hold,reason\n2023,yes,x\n2024,yes,x"}
    build(DECEMBER, premiums | held, out=tmp_path, until="publish", backtests=0)
    (premium,) = messages(tmp_path, "premium_carried_on")
    assert premium.startswith("premiums.csv, line 3")
    assert {text.partition(":")[0] for text in messages(tmp_path, "implausible_judgement")} == {
        "selected_ultimates.csv, line 3"
    }


def test_a_recomputed_opening_is_not_moved_by_what_is_decided_today(build):
    rows = awkward_history(1, "a", months=36)
    claim = rows.loc[rows.paid_to_date.idxmax(), "claim_id"]
    seeds = {
        "factor_overrides": "method,delay,factor,decided_at,reason\nselected,tail,1.1,2024-12-31,x",
        "state_overrides": "ratio,value,decided_at,reason\nsettle_ratio,1.3,2024-12-31,x",
        "exclusions": f"claim_id,decided_at,reason\n{claim},2024-12-31,x",
    }
    query = "select sum(opening_reserve), sum(change_from_data), sum(change_from_judgement), "
    query += "sum(closing_reserve)"
    before, after = (
        build(rows, tables, backtests=1).one(f"{query} from roll_forward") for tables in ({}, seeds)
    )
    assert after[:2] == approx(before[:2]) and after[2] == approx(after[3] - before[3]) and after[2] > 1000
