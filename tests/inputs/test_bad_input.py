"""What would make the reserve wrong is refused with its place and cause. The rest warns."""

import gzip

import duckdb
import pandas as pd
import pytest

from books import HEADER, as_ledger
from runoff.errors import InputError
from runoff.inputs.sources import text_table
from runoff.simulate import Dials, simulate

GOOD = HEADER + "A,2020-01-05,2020-01-20,2020-01-31,O,0,100\nA,2020-01-05,2020-01-20,2020-02-29,C,90,0\n"
MONTHLY = simulate(Dials(claims=60, months=12), dense=True, until=18)


def plus(row):
    return GOOD + row + "\n"


REFUSED = {
    "missing column": (
        GOOD.replace("report_date", "when"),
        {},
        "no column for report_date.*columns.report_date",
    ),
    "ambiguous column": (
        GOOD.replace("case_reserve", "Total Paid"),
        {},
        "could each be paid_to_date.*columns.paid_to_date",
    ),
    "unreadable amount": (
        plus("B,2020-01-05,2020-01-20,2020-01-31,O,12x,5"),
        {},
        "input.csv, line 4, column 'paid_to_date': '12x' is not a number",
    ),
    "infinite amount": (plus("B,2020-01-05,2020-01-20,2020-01-31,O,inf,5"), {}, "line 4.*not a number"),
    "blank amount": (plus("B,2020-01-05,2020-01-20,2020-01-31,O,,5"), {}, "blank.*For example: B"),
    "unreadable date": (
        plus("B,2020-01-05,2020-02-30,2020-03-31,O,1,5"),
        {},
        "line 4, column 'report_date'.*not a date",
    ),
    "ambiguous dates": (GOOD.replace("2020-01-05", "05/01/2020"), {}, "date_order"),
    "unknown status": (
        plus("B,2020-01-05,2020-01-20,2020-01-31,Litigated,1,5"),
        {},
        "line 4.*statuses.Litigated=open",
    ),
    "short line": (plus("B,2020-01-05,2020-01-20,2020-01-31,O,1"), {}, "line 4: 6 values under 7"),
    "conflicting duplicates": (
        plus("A,2020-01-05,2020-01-20,2020-02-29,C,95,0"),
        {},
        "two different rows.*5.00 apart.*A",
    ),
    "changed report date": (
        plus("A,2020-01-05,2020-02-20,2020-03-31,C,95,0"),
        {},
        "changed report_date.*accept=claim_changed",
    ),
    "mistyped year": (plus("B,2020-01-05,2020-01-20,2205-01-31,O,1,5"), {}, "2205.*limit of 100 years"),
    "mistyped accident": (plus("B,1020-01-05,2020-01-20,2020-01-31,O,1,5"), {}, "1020.*limit of 100 years"),
    "empty": ("", {}, "empty"),
    "header only": (HEADER, {}, "no rows"),
    "cut-off gzip": (gzip.compress(GOOD.encode() * 99)[:60], {}, "cannot be read"),
    "damaged parquet": (b"PAR1" + bytes(50), {}, "input.csv"),
    "as_of too early": (GOOD, {"as_of": "2019-12-31"}, "no rows dated on or before"),
    "unknown setting": (GOOD, {"tial": 1.1}, "Did you mean 'tail'"),
    "bad setting": (GOOD, {"discount_rate": 5}, "discount_rate.*must be a number from"),
    "query that writes": (GOOD, {"query": "delete from source"}, "one SELECT"),
    "two queries": (GOOD, {"query": "select * from source; select 1"}, "one SELECT"),
    "query of another file": (GOOD, {"query": "select * from read_csv('other.csv')"}, "only the input"),
    "mixed encodings": (
        plus("É,2020-01-05,2020-01-20,2020-01-31,O,1,5").encode() + b"\xc9",
        {},
        "line 5: not UTF-8",
    ),
    "stray byte": (
        plus("É,2020-01-05,2020-01-20,2020-01-31,O,1,5").encode() + b"\xff,",
        {},
        "line 5: not UTF-8",
    ),
    "mistyped development": ("origin,l2,24,36\n2021,1,2,3\n2022,1,2,", {}, "'l2' stands among the amounts"),
    "blanked development": ("origin,n/a,24,36\n2021,1,2,3\n2022,1,2,", {}, "'n/a' stands among the amounts"),
    "repeated triangle cell": ("origin,development,paid\n2020,0,1\n2020,0,2", {}, "line 3: a second value"),
}


@pytest.mark.parametrize("case", REFUSED)
@pytest.mark.slow
def test_refused(build, case):
    text, settings, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"(?s){cause}"):
        build(text, **settings)


def test_duckdbs_own_reader_names_the_same_line(build, monkeypatch):
    monkeypatch.setattr(text_table, "LARGE_FILE", 0)
    with pytest.raises(InputError, match="line 5, column 'paid_to_date'"):
        build(plus("\nB,2020-01-05,2020-01-20,2020-01-31,O,12x,5"))


def test_claim_numbers_as_segments_are_refused(build):
    rows = simulate(Dials(claims=12_000, months=3, report_months=0.1), until=4)
    with pytest.raises(InputError, match="limit of 10,000 segments"):
        build(rows.assign(segment=rows.claim_id))


def test_too_many_cells_are_refused(build):
    rows = simulate(Dials(claims=3000, months=120), until=120)
    with pytest.raises(InputError, match="limit of 25,000,000 cells"):
        build(rows.assign(segment=rows.claim_id))


def test_nan_in_a_typed_ledger_is_not_taken_for_nothing(build, tmp_path):
    rows = as_ledger(MONTHLY).reset_index(drop=True)
    duckdb.from_df(rows).project(
        "* replace (if(paid_amount > 9000, 'nan', paid_amount) as paid_amount)"
    ).to_parquet(str(tmp_path / "a.parquet"))
    with pytest.raises(InputError, match="column 'paid_amount': 'nan' is not a number"):
        build(tmp_path / "a.parquet")


def finding(marts, code):
    return marts.one(
        "select severity, affected_count, affected_amount, examples from findings where code = ?", code
    )


def test_warnings_carry_counts_amounts_and_examples(build):
    marts = build(
        plus("A,2020-01-05,2020-01-20,2020-03-31,C,60,0\nB,2020-02-05,2020-01-20,2020-01-31,O,1,5\n" * 2)
    )
    assert finding(marts, "falling_paid") == ("warning", 1, 30, "A")
    assert finding(marts, "report_before_accident") == ("warning", 1, 6, "B")
    assert finding(marts, "exact_duplicates")[:2] == ("warning", 2)
    assert marts.one(
        "select input_rows, input_claims, triangle_paid, paid_difference from reconciliation"
    ) == (6, 2, 61, 0)


def test_a_new_accident_year_without_reports_is_not_a_silent_zero(build):
    marts = build(plus("A,2020-01-05,2020-01-20,2021-02-28,C,95,0"))
    basis, message = marts.one("select basis, message from findings where code = 'nil_on_diagonal'")
    assert basis == "accident" and "2021-01-01" in message


def test_a_claim_that_changes_segment(build):
    rows = MONTHLY.copy()
    moved = rows.claim_id.value_counts().index[0]
    rows.loc[rows[rows.claim_id == moved].index[-2:], "segment"] = "other"
    with pytest.raises(InputError, match=f"changed segment.*{moved}"):
        build(rows)
    marts = build(rows, accept="claim_changed")
    assert marts.one(
        "select min(claim_count), max(n) from (select sum(claim_count) claim_count, sum(claim_count) "
        "n from state_triangles where segment = 'other' group by valuation_date)"
    ) == (1, 1)
    assert marts.rows("select * from failed_checks") == []


def test_an_open_claim_that_vanishes_from_a_monthly_extract(build):
    gone = MONTHLY[MONTHLY.status == "O"].claim_id.iloc[-1]
    rows = MONTHLY.drop(MONTHLY[MONTHLY.claim_id == gone].index[-2:])
    with pytest.raises(InputError, match=f"vanished.*{gone}"):
        build(rows)
    held = rows[rows.claim_id == gone].case_reserve.iloc[-1]
    assert finding(build(rows, accept="open_claim_vanished"), "open_claim_vanished") == (
        "warning",
        1,
        held,
        gone,
    )


def test_a_missing_month_warns_and_a_stale_extract_stops(build):
    marts = build(MONTHLY[MONTHLY.valuation_date != pd.Timestamp("2015-09-30")])
    assert "2015-09" in marts.one("select message from findings where code = 'missing_month'")
    with pytest.raises(InputError, match="extract_ends_early"):
        build(MONTHLY, as_of="2016-12-31")
