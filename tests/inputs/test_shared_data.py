"""The public data sets: SPLICE (Avanzi, Taylor, Wang and Ho) and ausautoBI8999 (CASdatasets)."""

import pandas as pd
import pytest
from pytest import approx

from books import cells_of

AS_OF = "1999-12-31"


@pytest.fixture(scope="module")
def splice(build, shared):
    return build(shared / "splice_5.csv.gz", as_of=AS_OF)


def test_the_latest_diagonal_to_the_cent(splice):
    query = (
        "select state, sum(claim_count), round(sum(paid), 2), round(sum(estimate), 2) "
        "from state_triangles where valuation_date = ? group by 1 order by 1"
    )
    assert splice.rows(query, AS_OF) == [
        (1, 821, 56_885_114.33, 252_464_901.24),
        (3, 33, 12_804_321.94, 0),
        (4, 2608, 575_275_156.35, 0),
    ]


def test_later_rows_change_nothing(build, shared, splice):
    rows = pd.read_csv(shared / "splice_5.csv.gz", dtype=str)
    query = "select * from reserves order by all"
    assert build(rows[rows.valuation_date <= AS_OF], as_of=AS_OF).rows(query) == splice.rows(query)


def test_the_ledger_gives_the_same_triangles(build, shared, splice):
    assert cells_of(build(shared / "splice_5_transactions.csv.gz", as_of=AS_OF)) == cells_of(splice)


def test_real_claims_without_estimates(build, shared):
    marts = build(shared / "australian_injury.csv.gz", until="publish", simulations=200)
    totals = marts.column(
        "select sum(paid) from (select arg_max(paid, delay) as paid, basis from triangles "
        "group by segment, basis, origin) group by basis"
    )
    assert totals == approx([845_459_957.81] * 2, abs=0.005)
    segments = marts.column("select segment from reconciliation order by 1")
    assert all(marts.reserve("paid_chain_ladder", segment) > 0 for segment in segments)
    assert marts.rows("select * from reserves where method like 'transitional%'") == []
    query = "select segment from findings where contains(message, 'history of case estimates') order by 1"
    assert marts.column(query) == segments
    assert marts.one("select code from findings where rank = 1") == "no_open_claims"


@pytest.mark.parametrize(
    ("name", "reserve"),
    [
        ("bolviken_incremental", 392.23),
        ("lecture_premium", 15_111.00),
        ("manual", None),
        ("lecture_intro", None),
        ("lecture_averages", None),
        ("lecture_settlement", None),
        ("lecture_outlier", None),
    ],
)
def test_each_worked_file_is_published(build, shared, name, reserve):
    marts = build(shared / "worked" / f"{name}.csv", until="publish", simulations=100)
    assert marts.reserve("selected") > 0
    if reserve:
        assert marts.reserve("paid_chain_ladder") == approx(reserve, abs=0.02)


def test_real_four_monthly_loss_runs(build, shared):
    """lossrx, from Jimmy Briggs's R package. Its auto liability has 16.8 million paid in nine years."""
    marts = build(shared / "lossrx.csv.gz", simulations=200)
    case = marts.one("select sum(case_reserve) from reserve_summary where segment = 'AL'")
    assert case < marts.reserve("selected", "AL") < 18e6
    assert marts.one("select min(p05) from reserve_ranges where model = 'calibrated'") > 0
    assert marts.column("select distinct month(valuation_date) from state_triangles order by 1") == [4, 8, 12]
    assert marts.rows("select * from failed_checks") == []
