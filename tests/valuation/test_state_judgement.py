"""Judgement on a claim history: it is obeyed, and it moves no weight."""

from dataclasses import replace
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from bench.habits import NOW, Book, history
from books import awkward_history, cells_of
from runoff.errors import InputError
from runoff.inputs.summary.export import export_sql
from runoff.settings import Settings

BOOK = Book(claims=500, months=48, life=10, spread=0.8)
GIANT = [(NOW - 30, True, 0.0, 2e4), (NOW - 14, True, 1e5, 3e6), (NOW + 9, False, 3e6, 0.0)]
WITHOUT, WITH = (
    rows[rows.valuation_date <= "2024-12-31"]
    for rows in (history(BOOK), history(replace(BOOK, extra=[GIANT])))
)
WEIGHTS = "select basis, origin, method, weight from selection_weights order by all"


@pytest.fixture(scope="module")
def unjudged(build):
    return build(WITHOUT, backtests=2)


@pytest.mark.parametrize(
    ("seeds", "settings"),
    [
        ({"state_overrides": "ratio,value,reason\nsettle_ratio,2.5,Awards"}, {}),
        ({"factor_overrides": "method,delay,factor,reason\nincurred_chain_ladder,0,3,Backlog"}, {}),
        ({"exclusions": "valuation_date,reason\n2023-12-31,New system"}, {}),
        ({}, {"tail": 1.5}),
    ],
)
@pytest.mark.slow
def test_judgement_moves_the_reserve_and_no_weight(build, unjudged, seeds, settings):
    judged = build(WITHOUT, seeds, backtests=2, **settings)
    assert judged.reserve("selected") != approx(unjudged.reserve("selected"), rel=1e-3)
    for ours, theirs in zip(judged.rows(WEIGHTS), unjudged.rows(WEIGHTS), strict=True):
        assert ours[:3] == theirs[:3] and ours[3] == approx(theirs[3], abs=1e-12)


@pytest.mark.parametrize(
    ("row", "included_sql"),
    [
        (",,,2023-12-31", "year(r.valuation_date) <> 2023"),
        (",2022,,", "year(r.origin) <> 2022"),
        (",,0,", "year(r.valuation_date) <> year(r.origin) + 1"),
        ("transitional_state,,,2023-12-31", "r.valuation_date <> '2023-12-31'"),
        ("paid_chain_ladder,,,2023-12-31", "true"),
    ],
)
@pytest.mark.slow
def test_an_exclusion_reaches_the_transitional_ratios(build, row, included_sql):
    seeds = {"exclusions": f"method,origin,delay,valuation_date,reason\n{row},Not typical"}
    marts = build(WITHOUT, seeds, backtests=0, state_projection="plain")
    value, pooled = marts.one(
        f"""select any_value(s.value), sum(r.numerator) / sum(r.denominator)
        from state_selections s join state_ratios r using (segment, ratio)
        where ratio = 'open_liab' and s.delay = 3 and r.delay between s.first_delay and s.last_delay
            and r.valuation_date > '2021-12-31' and {included_sql}"""
    )
    assert value == approx(pooled)


def test_an_excluded_claim_is_in_no_ratio_and_stays_at_its_case_reserve(build, unjudged):
    marts = build(WITH, {"exclusions": "claim_id,reason\nall-500,Reserved by counsel"}, backtests=2)
    for method in ("paid_chain_ladder", "incurred_chain_ladder", "link_highest"):
        assert marts.reserve(method) == approx(unjudged.reserve(method) + 3e6)
    others = marts.reserve("transitional_state", basis="report") - 3e6
    assert others == approx(unjudged.reserve("transitional_state", basis="report"), rel=0.01)
    assert marts.one("select claim_id, reserve from large_claims where is_excluded") == (
        "all-500",
        approx(3e6),
    )
    assert marts.one("select sum(paid) from reserve_summary") == approx(
        unjudged.one("select sum(paid) from reserve_summary") + 1e5
    )
    assert marts.rows("select * from failed_checks") == []


def test_a_small_claim_can_be_named_and_a_rerun_notices(build, tmp_path):
    claim = WITHOUT.groupby("claim_id").case_reserve.max().idxmin()
    rows = WITHOUT.assign(claim_id=WITHOUT.claim_id.replace(claim, "007'; --"))
    rows.to_csv(tmp_path / "claims.csv", index=False)
    build(tmp_path / "claims.csv", out=tmp_path, backtests=0)
    marts = build(
        tmp_path / "claims.csv", {"exclusions": "claim_id,reason\n007'; --,Fraud"}, out=tmp_path, backtests=0
    )
    assert marts.column("select claim_id from large_claims where is_excluded") == ["007'; --"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("claim_id,reason\nnobody,x", "line 2.*matches nothing"),
        ("segment,claim_id,reason\nother,all-1,x", "line 2.*matches nothing"),
        ("claim_id,delay,reason\nall-1,0,x", "line 2.*give only its claim_id"),
    ],
)
def test_a_claim_exclusion_that_cannot_be_obeyed_is_refused(build, text, cause):
    with pytest.raises(InputError, match=cause):
        build(WITHOUT, {"exclusions": text}, backtests=0, until="findings")


def test_exported_cells_carry_large_and_named_claims(build):
    seeds = {"exclusions": "claim_id,reason\nall-1,Fraud"}
    with duckdb.connect() as con:
        con.register("claims", WITH)
        cells = con.sql(export_sql(Settings(), "duckdb", None, ["all-1"])).df().convert_dtypes()
    there, here = (build(rows, seeds, backtests=1) for rows in (cells, WITH))
    assert there.reserve("selected") == approx(here.reserve("selected"))
    assert "old_export" not in there.codes()


def test_cells_exported_in_format_1_load_with_a_finding(build):
    """The file is what release bace25e exported for these claims. Never edit it."""
    marts = build(Path(__file__).parents[1] / "stored" / "cells_format_1.csv")
    assert cells_of(marts) == cells_of(build(awkward_history(7, "a", claims=40, months=15)))
    assert marts.reserve("selected", "a") > 0 and "old_export" in marts.codes()
    assert marts.rows("select * from failed_checks") == []
